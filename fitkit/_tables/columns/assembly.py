"""Decide which column is which quantity, and assemble the DataFrame."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit._chemistry.quantities import QUANTITIES, UNCERTAINTY_PREFIX
from fitkit._chemistry.units import converted, parse_unit
from fitkit._errors import InputError
from fitkit._frames.provenance import LINE, Provenance, attach
from fitkit._messages import listing, require_choice, unknown
from fitkit._tables.columns.cell_constant import find_cell_constant
from fitkit._tables.columns.conversion import Column, Converted, convert
from fitkit._tables.grid.cells import Cell, decimal_marks, is_empty, is_number, parse_numbers, text_of
from fitkit._tables.headers.header import parse_header
from fitkit._tables.headers.vocabulary import UNIT_COLUMN, folded
from fitkit._tables.regions.layout import Block

_SAMPLE = 200


@dataclass(frozen=True)
class Choices:
    """The user's answers to what a file leaves open."""

    unit: Mapping[str, str] = field(default_factory=dict)
    column: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    cell_constant: str | float | None = None


def tidy(block: Block, choices: Choices) -> pd.DataFrame:
    provenance = Provenance(block.source, left_out=block.left_out, notices=block.notices)
    columns = _parsed_columns(block, choices.decimal)
    _apply_choices(columns, choices, provenance)
    cell_constant = find_cell_constant(block, columns, choices.cell_constant)
    found: dict[int, tuple[str, Converted]] = {}
    for name in QUANTITIES:
        try:
            if winner := _choose_column(name, columns, cell_constant, provenance):
                found[id(winner[0])] = name, winner[1]
        except InputError as error:
            provenance.problems[name] = str(error)

    data: dict[str, Any] = {}
    previous = None
    for column in columns:
        record: dict[str, Any] = {
            "header": column.title,
            "unit": column.header.unit_text,
            "symbol": column.header.symbol,
        }
        if id(column) in found:
            previous, result = found[id(column)]
            name, data[previous] = previous, result.values
            if result.uncertainties is not None:
                data[UNCERTAINTY_PREFIX + name] = result.uncertainties
            if result.unit is None:
                provenance.unitless.append(name)
            if result.linear:
                record |= (
                    {"factor": result.unit.factor, "offset": result.unit.offset}
                    if result.unit
                    else {"factor": 1.0, "offset": 0.0}
                )
            record["unit"] = record["unit"] or listing(dict.fromkeys(column.numbers.units.values()), most=3)
            provenance.notices += column.notices
        elif (spread := _as_uncertainty(column, previous, dict(found.values()))) and spread[0] not in data:
            name, data[spread[0]] = spread
        else:
            name = column.title
            while name in data or name in QUANTITIES:
                name += " (as written)" if name in QUANTITIES else " (again)"
            data[name], previous = column.as_written(), None
            if column.ambiguity:
                provenance.problems[name] = column.ambiguity
        provenance.columns.append({**record, "name": name})
    return attach(pd.DataFrame(data, index=pd.Index(block.lines, name=LINE)), provenance)


def _parsed_columns(block: Block, decimal: str | None) -> list[Column]:
    if decimal is not None:
        require_choice("decimal sign", decimal, (".", ","))
    named: list[tuple[str, list[Cell]]] = []
    for position, (title, cells) in enumerate(zip(block.headers, block.columns, strict=True)):
        title = re.sub(r"\s+", " ", title)
        filled = [cell for cell in cells[:_SAMPLE] if not is_empty(cell)]
        if not title and not filled and all(map(is_empty, cells)):
            continue
        if (
            named
            and filled
            and UNIT_COLUMN.search(folded(title))
            and all(parse_unit(text_of(cell)) and not is_number(cell) for cell in filled)
        ):
            before, values = named.pop()
            named.append(
                (
                    before,
                    [
                        value if is_empty(value) else f"{text_of(value)} {unit}"
                        for value, unit in zip(values, cells, strict=True)
                    ],
                )
            )
        else:
            named.append((title or f"column {position + 1}", list(cells)))

    marks = [decimal_marks(cells) for _, cells in named]
    proven_anywhere = set().union(
        *(proven for (proven, _), (_, cells) in zip(marks, named, strict=True) if _mostly_numbers(cells))
    )
    columns = []
    for (title, cells), (proven, used) in zip(named, marks, strict=True):
        evidence = {decimal} if decimal else proven or proven_anywhere
        ambiguous = "," in used and len(evidence) != 1
        mark = next(iter(evidence)) if len(evidence) == 1 else "."
        numbers = parse_numbers(cells, mark)
        column = Column(block.source, title, parse_header(title), cells, block.lines, numbers)
        if ambiguous and _mostly_numbers(cells):
            position = next(index for index, cell in enumerate(cells) if isinstance(cell, str) and "," in cell)
            why = (
                "other cells have a decimal point. Use one sign throughout"
                if len(proven) > 1
                else "it could be a decimal comma or separate thousands. Add --decimal , or --decimal ."
            )
            column.ambiguity = str(column.error(f"'{text_of(cells[position])}' has a comma, and {why}", position))
        if numbers.grouped is not None and not decimal:
            column.notices.append(
                f"In column '{title}', '{text_of(cells[numbers.grouped])}' was read as"
                f" {numbers.values[numbers.grouped]:g}; --decimal changes that."
            )
        if numbers.units and column.header.unit is None:
            column.header = replace(column.header, unit=parse_unit(next(iter(numbers.units.values()))), unit_text="")
        columns.append(column)
    return columns


def _mostly_numbers(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells[:_SAMPLE] if not is_empty(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def _find(columns: list[Column], title: str) -> Column | None:
    tests = (
        lambda column: column.title == title,
        lambda column: folded(column.title) == folded(title),
        lambda column: folded(column.header.symbol) == folded(title),
        lambda column: (
            title.isdigit() and column is columns[min(int(title), len(columns)) - 1] and 0 < int(title) <= len(columns)
        ),
    )
    for test in tests:
        matches = [column for column in columns if test(column)]
        if len(matches) > 1:
            raise InputError(f"{columns[0].source} has several columns '{title}'. Give the column's number instead.")
        if matches:
            return matches[0]
    return None


def _apply_choices(columns: list[Column], choices: Choices, provenance: Provenance) -> None:
    titles = [column.title for column in columns]
    for name, title in choices.column.items():
        require_choice("quantity", name, list(QUANTITIES))
        column = _find(columns, str(title))
        if column is None:
            raise unknown(f"column in {provenance.source} called", title, titles)
        if column.target != name:
            column.header = replace(column.header, named=name, other=False)
        column.header, column.chosen = replace(column.header, uncertainty=False), True
        if column.target != name and name not in choices.unit:
            raise column.error(
                f"its unit, {column.header.unit_text}, makes it {column.target}, not {name}. Use --column"
                f" {column.target}=..., or correct the unit with --unit."
            )
        if column.target != name:
            column.header = replace(column.header, unit=None, unit_text="")
    for name, text in choices.unit.items():
        if parse_unit(text) is None:
            raise InputError(
                f"--unit {name}={text}: fitkit does not know that unit. Write it like mS/cm, °C, mol/kg, g/cm3 or wt%."
            )
        matches = _contenders(name, columns) or [match for match in [_find(columns, name)] if match]
        if not matches and name in ("m", "x", "w"):
            matches = [column for column in columns if column.header.quantity() == "concentration"]
        if not matches:
            raise InputError(
                f"--unit {name}={text}: {provenance.source} has no such column. Its columns are {listing(titles, 20)};"
                f" --column {name}=... names one."
            )
        for column in matches:
            header = column.header
            if header.unit is not None and header.unit_text and header.unit != parse_unit(text):
                provenance.notices.append(
                    f"Column '{column.title}' says {header.unit_text}, but was read as {text}, as asked."
                )
            column.header = replace(header.with_unit(text), doubt="", power=0 if header.doubt else header.power)


def _rank(column: Column) -> tuple[bool, bool, bool, bool]:
    header = column.header
    direct = header.quantity() not in ("resistance", "conductance") and header.transform != "reciprocal"
    return (
        column.chosen,
        direct,
        not header.weak or (header.named is not None and header.unit is not None),
        header.unit is not None and header.suits(header.unit),
    )


def _contenders(name: str, columns: list[Column]) -> list[Column]:
    """The columns with the best claim to a quantity."""
    claims = [
        column
        for column in columns
        if column.target == name
        and not column.header.uncertainty
        and (column.chosen or np.isfinite(column.numbers.values).any())
        and (
            column.header.unit is not None
            or column.header.quantity() not in ("resistance", "conductance")
            or len(column.header.symbol) > 1
        )
    ]
    best = max(map(_rank, claims), default=None)
    claims = [column for column in claims if _rank(column) == best]
    if any(folded(column.header.symbol) in ("kappa", "κ") for column in claims):
        return [column for column in claims if not column.header.weak]  # beside κ, σ is its uncertainty
    return claims


def _choose_column(
    name: str, columns: list[Column], cell_constant: Any, provenance: Provenance
) -> tuple[Column, Converted] | None:
    contenders = _contenders(name, columns)
    if not contenders:
        return None
    if not np.isfinite(contenders[0].numbers.values).any():
        raise contenders[0].error("it holds no numbers. Choose another column.")
    results = [convert(column, cell_constant) for column in contenders]
    # The same values in two units are no conflict; 273 in place of 273.15 is allowed for.
    closeness = (
        {"atol": 0.151, "rtol": 0}
        if name == "T" and len({result.unit for result in results}) > 1
        else {"atol": 0, "rtol": 1e-9}
    )
    if not all(np.allclose(result.values, results[0].values, equal_nan=True, **closeness) for result in results):
        titles = [f"'{column.title}'" for column in contenders]
        choice = (
            f'"{contenders[-1].title}"'
            if len(set(titles)) > 1
            else str([id(column) for column in columns].index(id(contenders[-1])) + 1)
        )
        raise InputError(
            f"{provenance.source}: the columns {listing(titles)} could each be the {QUANTITIES[name].word}. Choose one,"
            f" for instance --column {name}={choice}."
        )
    winner = contenders[0]
    others = [
        f"'{column.title}'"
        for column in columns
        if column.target == name
        and column is not winner
        and not column.header.uncertainty
        and np.isfinite(column.numbers.values).any()
        and column.header.quantity() not in ("resistance", "conductance")
    ]
    if others and not winner.chosen:
        winner.notices.append(
            f"Column '{winner.title}' was taken for {name}, not {listing(others, last='or')}; --column changes that."
        )
    elif winner.header.named is None and not winner.chosen:
        winner.notices.append(f"Column '{winner.title}' was taken for {name} because of its unit.")
    return winner, results[0]


def _as_uncertainty(column: Column, previous: str | None, found: Mapping[str, Converted]) -> tuple[str, Any] | None:
    """A column such as u(κ), or a bare ± after its quantity, in that quantity's standard unit."""
    header = column.header
    name = column.target if header.named else previous
    if (
        not header.uncertainty
        or name is None
        or name not in found
        or column.numbers.unreadable
        or column.numbers.units
        or column.ambiguity
    ):
        return None
    owner, values = found[name], column.numbers.values * 10.0**-header.power
    if header.unit is not None and header.unit.kind == "fraction" and name not in ("x", "z", "w"):
        return UNCERTAINTY_PREFIX + name, values * header.unit.factor * np.abs(owner.values)
    if header.unit is not None and owner.unit is not None and header.unit.suits(name):
        return UNCERTAINTY_PREFIX + name, converted(values, header.unit.factor)
    if not header.unit_text and owner.linear and not re.match(r"u ?r\b", folded(header.symbol)):
        return UNCERTAINTY_PREFIX + name, converted(values, owner.unit.factor if owner.unit else 1.0)
    return None
