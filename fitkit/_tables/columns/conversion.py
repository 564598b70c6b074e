"""One column of cells to numbers in fitkit's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.quantities import COLDEST_KELVIN, PROPERTIES, QUANTITIES, ZERO_CELSIUS
from fitkit._chemistry.units import Unit, converted, parse_unit
from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell, Numbers, is_empty, text_of
from fitkit._tables.headers.header import Header

# What a column stands for in the end, where that is not its own name.
TARGETS = {"resistivity": "kappa", "resistance": "kappa", "conductance": "kappa", "concentration": "c"}
_DENSEST = 25.0  # g/cm³


@dataclass
class Column:
    source: str
    title: str
    header: Header
    cells: Sequence[Cell]
    lines: Sequence[int]
    numbers: Numbers
    ambiguity: str = ""  # about the decimal sign
    chosen: bool = False
    notices: list[str] = field(default_factory=list)

    @property
    def target(self) -> str | None:
        quantity = self.header.quantity()
        return TARGETS.get(quantity or "", quantity)

    def error(self, message: str, position: int | None = None) -> InputError:
        line = "" if position is None else f", line {self.lines[position]}"
        return InputError(f"{self.source}{line}, column '{self.title}': {message}")

    def ask_for_unit(self, why: str) -> InputError:
        name = self.target if self.header.quantity() in (self.target, "concentration") else f"'{self.title}'"
        example = (QUANTITIES[name].example_unit or QUANTITIES[name].unit) if name in QUANTITIES else "UNIT"
        return self.error(f"{why}. Give its unit, for instance --unit {name}={example}.")

    def as_written(self) -> Any:
        """Numbers where the cells are plain numbers, and the text elsewhere."""
        odd = [*self.numbers.unreadable, *self.numbers.units]
        if not odd and not self.ambiguity:
            return self.numbers.values
        cells = np.array([None if is_empty(cell) else text_of(cell) for cell in self.cells], dtype=object)
        if not self.ambiguity and 2 * len(odd) < np.isfinite(self.numbers.values).sum():
            readable = np.isfinite(self.numbers.values)
            readable[odd] = False
            cells[readable] = self.numbers.values[readable]
        return cells


@dataclass
class Converted:
    values: Array
    uncertainties: Array | None
    unit: Unit | None  # as written; None where it is unknown
    linear: bool


def convert(column: Column, cell_constant: Any) -> Converted:
    """`cell_constant` is in 1/m, or the error to raise if it is needed."""
    header, numbers = column.header, column.numbers
    if column.ambiguity:
        raise InputError(column.ambiguity)
    if numbers.unreadable:
        position = numbers.unreadable[0]
        raise column.error(
            f"'{text_of(column.cells[position])}' is not a number. Correct it, or leave the cell empty.", position
        )
    if header.doubt:
        raise column.ask_for_unit(header.doubt)
    if header.unit_text and (header.unit is None or not header.suits(header.unit)):
        raise column.ask_for_unit(f"'{header.unit_text}' is not a unit that fitkit knows for {_word(header)}")
    unit = header.unit or _assumed_unit(column)
    factor, offset = _factors(column, unit)

    def standard(values: Array) -> Array:
        with np.errstate(all="ignore"):
            values = {"log10": lambda: 10.0**values, "ln": lambda: np.exp(values)}.get(
                header.transform, lambda: values
            )()
            values = converted(values, factor * 10.0**-header.power, offset)
            if header.transform == "reciprocal" or header.quantity() in ("resistivity", "resistance"):
                values = 1 / values
            if header.quantity() in ("resistance", "conductance"):
                if isinstance(cell_constant, InputError):
                    raise column.error(str(cell_constant))
                values = values * cell_constant
        return values

    values = standard(numbers.values)
    if np.isinf(values).any():
        raise column.error(
            "this value gives an infinite result. Correct it, or leave the cell empty.", int(np.isinf(values).argmax())
        )
    linear = not header.transform and header.quantity() not in TARGETS and not numbers.units
    spread = numbers.uncertainties
    if spread is not None:
        spread = converted(
            np.abs(standard(numbers.values + spread / 1024) - standard(numbers.values - spread / 1024)), 512
        )
    if header.transform == "log10":
        column.notices.append(f"Column '{column.title}' was taken as a logarithm to base 10.")
    if (
        unit is not None
        and unit.factor == 0.01
        and column.target in ("x", "w", "z")
        and np.nanmax(numbers.values) <= 1
        and not isinstance(column.cells[0], str)
    ):
        column.notices.append(
            f"Column '{column.title}' is in % and never above 1. If its cells are formatted as percentages, add --unit"
            f" {column.target}=1."
        )
    return Converted(values, spread, unit and replace(unit, factor=unit.factor * 10.0**-header.power), linear)


def _word(header: Header) -> str:
    name = header.quantity() or "this column"
    return QUANTITIES[name].word if name in QUANTITIES else name


def _factors(column: Column, unit: Unit | None) -> tuple[Any, Any]:
    """Units in the cells come before the header's."""
    if not column.numbers.units:
        return (unit.factor, unit.offset) if unit else (1.0, 0.0)
    from_cells = column.header.unit_text == ""
    factor = np.full(len(column.cells), np.nan if from_cells or unit is None else unit.factor)
    offset = np.full(len(column.cells), unit.offset if unit else 0.0)
    for position, text in column.numbers.units.items():
        own = parse_unit(text)
        if own is None or not column.header.suits(own):
            raise column.error(
                f"'{text_of(column.cells[position])}' is not a {_word(column.header)}. Correct it.", position
            )
        factor[position], offset[position] = own.factor, own.offset
    if (bare := np.isnan(factor) & np.isfinite(column.numbers.values)).any():
        raise column.error(
            "this cell has no unit, unlike others. Add it, or put one in the header.", int(bare.argmax())
        )
    return factor, offset


def _assumed_unit(column: Column) -> Unit | None:
    header, quantity = column.header, column.header.quantity()
    values = column.numbers.values * 10.0**-header.power
    least, most = np.nanmin(values), np.nanmax(values)

    def assume(text: str, unit: Unit) -> Unit:
        column.notices.append(
            f"Column '{column.title}' has no unit and was taken as {text}; --unit {column.target}=... changes that."
        )
        return unit

    if quantity == "T" and not header.transform:
        if most < COLDEST_KELVIN:
            return assume("°C", Unit("T", 1.0, ZERO_CELSIUS))
        if header.symbol == "T" and least > COLDEST_KELVIN:
            return assume("K", Unit("T"))
        raise column.error(
            f"it has no unit, and {least:g}–{most:g} could be kelvin or °C. Add --unit T=K or --unit T=°C."
        )
    if quantity in ("x", "z", "w"):
        return Unit(quantity)
    if quantity in ("m", "c"):
        return assume(QUANTITIES[quantity].unit, Unit(quantity))
    if quantity == "d" and not header.transform and (most < _DENSEST or least > 10 * _DENSEST):
        return assume("g/cm³", Unit("d")) if most < _DENSEST else assume("kg/m³", Unit("d", 1e-3))
    if quantity in PROPERTIES and quantity != "d":
        column.notices.append(
            f"Column '{column.title}' has no unit. It is fitted as it stands; what depends on its unit needs --unit"
            f" {quantity}=..."
        )
        return None
    raise column.ask_for_unit(f"it has no unit, which is needed to tell what kind of {_word(header)} it is")
