"""Numbers as people write them, a column at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.units import parse_unit, plain
from fitkit._tables.grid.bulk import Cell, LongColumn

EMPTY = frozenset(
    {"", "-", "--", "---", "...", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "#n/a", "#nv", "null", "none"}
)
_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?!\d)(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)"
_EXPONENT = r"(?:[eEdD]([-+]?\d{1,3})|\s?[x×*·]\s?10\^?([-+]?\d{1,3}))?"
_CELL = re.compile(
    rf"([-+]?)\s?({_DIGITS})(?:\((\d+)\))?{_EXPONENT}(?:\s*(?:±|\+/?-)\s*({_DIGITS}){_EXPONENT})?\s*(.*?)[*†‡]*",
    re.DOTALL,
)
_USUAL = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?")  # most cells, which need no more thought
_FOOTNOTE_LETTERS = "ᵃᵇᶜᵈᵉ"
_LONGEST = 100  # characters of a number with its error and unit


def _decimal_evidence(mark: str, other: str) -> re.Pattern[str]:
    """Numbers in which `mark` can only be the decimal sign."""
    mark, other = re.escape(mark), re.escape(other)
    forms = (
        rf"\d*{mark}(?:\d{{1,2}}|\d{{4,}})|(?:0?|\d{{4,}}){mark}\d{{3}}|\d+{mark}\d{{3}}(?=[eEdD][-+]?\d|\(\d|\s?[×x]\s?10)|"
        rf"\d{{1,3}}(?:[{other} ']\d{{3}})+{mark}\d+|\d{{1,3}}(?:{other}\d{{3}}){{2,}}"
    )
    return re.compile(rf"^[-+]?(?:{forms})(?![\d.,:/-])", re.MULTILINE)


_EVIDENCE = {".": _decimal_evidence(".", ","), ",": _decimal_evidence(",", ".")}
_WELL_FORMED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?") for mark, other in (".,", ",.")
}


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and plain(cell).lower() in EMPTY


def _matched(text: str) -> re.Match[str] | None:
    return _CELL.fullmatch(plain(text)) if len(text) <= _LONGEST else None


def number_and_unit(cell: Cell) -> tuple[str, str] | None:
    """The two parts of a cell that is a number, with or without a unit."""
    match = _matched(text_of(cell))
    if match is None or not any(form.fullmatch(match[2]) for form in _WELL_FORMED.values()):
        return None
    return (match[0][: match.start(9)], match[9]) if not match[9] or parse_unit(match[9]) else None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_USUAL.fullmatch(cell)) or number_and_unit(cell) is not None


@dataclass
class Numbers:
    values: Array
    uncertainties: Array | None = None
    units: dict[int, str] = field(default_factory=dict)  # by position
    unreadable: list[int] = field(default_factory=list)
    grouped: int | None = None  # the first cell whose point or comma was taken to group thousands


def decimal_marks(cells: Sequence[Cell]) -> tuple[set[str], set[str]]:
    """The marks that these cells prove to be decimal, and the marks that they use at all."""
    if isinstance(cells, LongColumn):  # a bulk of numbers has only the mark that the ends have settled
        cells = cells.labels[0] if cells.labels else cells.ends
    joined = plain("\n".join(cell.strip() for cell in cells if isinstance(cell, str)))
    used = {mark for mark in ".," if mark in joined and re.search(rf"^[-+]?[\d.,' ]*[{mark}]\d", joined, re.MULTILINE)}
    return {mark for mark in ".," if used and _EVIDENCE[mark].search(joined)}, used


def parse_numbers(cells: Sequence[Cell], decimal: str) -> Numbers:
    if isinstance(cells, LongColumn) and (numbers := _parse_long(cells, decimal)) is not None:
        return numbers
    quick = _parse_plainly(cells, decimal)
    if quick is not None:
        return Numbers(quick)
    numbers = Numbers(np.full(len(cells), np.nan))
    for position, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers.values[position] = cell
        elif not is_empty(cell) and not _parse_cell(cell, decimal, numbers, position):
            numbers.unreadable.append(position)
    return numbers


def _parse_long(cells: LongColumn, decimal: str) -> Numbers | None:
    if cells.labels is None:
        ends = _parse_plainly(cells.ends, decimal) if decimal == cells.mark else None
        return None if ends is None else Numbers(cells.spliced(ends, np.asarray(cells.middle)))
    labels, of_row = cells.labels
    few = parse_numbers(labels, decimal)
    if few.units or few.uncertainties is not None or few.grouped is not None:
        return None
    return Numbers(few.values[of_row], unreadable=np.flatnonzero(np.isin(of_row, few.unreadable)).tolist())


def _parse_plainly(cells: Sequence[Any], decimal: str) -> Array | None:
    try:
        joined = "\n".join(cells)
    except TypeError:
        return None
    if re.search(rf"[^\d\s{decimal}eE+-]", joined) or joined.count("\n") != len(cells) - 1:
        return None
    try:
        values = np.array([float(cell or "nan") for cell in joined.replace(",", ".").split("\n")])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _parse_cell(cell: str, decimal: str, numbers: Numbers, position: int) -> bool:
    match = _matched(cell.strip().rstrip(_FOOTNOTE_LETTERS).lstrip("'’"))
    if match is None:
        return False
    sign, digits, last_digits, exponent, ten_power, error, error_exponent, error_ten_power, unit = match.groups()
    if not all(_WELL_FORMED[decimal].fullmatch(part) for part in (digits, error or "0")) or (
        unit and not parse_unit(unit)
    ):
        return False
    own, errors_own = exponent or ten_power, error_exponent or error_ten_power
    if errors_own and not own and not error_exponent:
        return False  # "5.1 ± 0.2 × 10⁻³": the power may belong to both or to one

    def value(text: str, power: str | None) -> float:
        return float(re.sub(rf"[^\d{decimal}]", "", text).replace(",", ".") + f"e{power or 0}")

    number = value(digits, own) * (-1 if sign == "-" else 1)
    if not np.isfinite(number):
        return False
    numbers.values[position] = number
    if numbers.grouped is None and decimal not in digits and ".,".replace(decimal, "") in digits:
        numbers.grouped = position
    if unit:
        numbers.units[position] = unit
    if error or last_digits:
        if numbers.uncertainties is None:
            numbers.uncertainties = np.full(len(numbers.values), np.nan)
        places = len(digits.partition(decimal)[2])
        numbers.uncertainties[position] = (
            value(error, errors_own) if error else value(last_digits, str(int(own or 0) - places))
        )
    return True
