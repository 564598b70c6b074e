"""Find the table in a grid: its header, its rows of data, and the lines that are neither."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fitkit._chemistry.units import parse_unit
from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell, is_empty, is_number, text_of
from fitkit._tables.grid.text import COMMENT, Grid
from fitkit._tables.headers.header import parse_header
from fitkit._tables.headers.vocabulary import SUMMARY, folded

HEAD_ROWS = 400
_HEADER_REACH = 5  # rows above the data in which the names may stand
_TAIL_ROWS = 12


class NoTableError(InputError):
    """Nothing here looks like a table."""


@dataclass
class Block:
    """A table of cells, by column."""

    source: str
    headers: list[str]
    columns: list[Sequence[Cell]]
    lines: Sequence[int]
    left_out: list[tuple[int, str, str]] = field(default_factory=list)
    preamble: list[list[str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def texts(row: Sequence[Cell]) -> list[str]:
    """The cells as text, without a leading comment mark."""
    cells = [text_of(cell) for cell in row]
    mark = COMMENT.match(cells[0]) if cells else None
    return [cells[0][mark.end() :].strip(), *cells[1:]] if mark else cells


def is_blank(row: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and not cell.strip(" \t\xa0-=_:+") for cell in row)


def _is_comment(row: Sequence[Cell]) -> bool:
    return bool(row) and isinstance(row[0], str) and COMMENT.match(row[0]) is not None


def _is_word(cell: Cell) -> bool:
    """Text that no slip of the finger makes of a number."""
    return (
        isinstance(cell, str)
        and not is_empty(cell)
        and not is_number(cell)
        and not re.fullmatch(r"\s*[-+−<>~]?[\dOoIl.,]*\d\S{0,3}\s*|#\S+", cell)
    )


def _numeric_columns(rows: Sequence[Sequence[Cell]]) -> list[int]:
    """The columns that hold numbers in the commonest kind of row."""
    patterns = Counter(
        tuple(position for position, cell in enumerate(row) if is_number(cell)) for row in rows if not _is_comment(row)
    )
    return list(max(patterns, key=lambda pattern: patterns[pattern] * len(pattern) ** 2, default=()))


def _tally(row: Sequence[Cell], numeric: Sequence[int]) -> tuple[int, int]:
    """The numbers and the words that a row has in the columns of numbers."""
    cells = [row[position] for position in numeric if position < len(row)]
    return sum(map(is_number, cells)), sum(map(_is_word, cells))


def _is_data(row: Sequence[Cell], numeric: Sequence[int]) -> bool:
    numbers, words = _tally(row, numeric)
    return not _is_comment(row) and numbers > 0 and numbers >= words


def _header_merit(row: Sequence[Cell], numeric: Sequence[int]) -> float:
    cells = texts(row)
    names = {
        cells[position]
        for position in numeric
        if position < len(cells) and cells[position] and not is_number(cells[position])
    }
    unnamed_index = len(numeric) == 2 and not (cells and cells[0])
    if 2 * len(names) <= len(numeric) - unnamed_index:
        return 0.0
    headers = [parse_header(name) for name in names]
    known = sum(
        header.named is not None or (header.unit is not None and parse_unit(name) is None)
        for header, name in zip(headers, names, strict=True)
    )
    return known + len(names) / len(numeric) - 0.5 * _is_units_row(row, [""] * len(row)) - 0.1 * _is_comment(row)


def _is_units_row(row: Sequence[Cell], header: Sequence[str]) -> bool:
    cells = [cell for cell, above in zip(texts(row), header, strict=False) if cell and cell != above]
    understood = sum(parse_unit(cell.lstrip("/ ")) is not None or cell[0] + cell[-1] in ("()", "[]") for cell in cells)
    return bool(cells) and not any(is_number(cell) and cell != "1" for cell in cells) and 2 * understood >= len(cells)


def find_table(grid: Grid, header_row: int | None = None) -> Block:
    """`header_row` is given for wide tables, whose headers look like data."""
    rows = grid.rows
    numeric = _numeric_columns(rows[(header_row or -1) + 1 :][:HEAD_ROWS] + rows[HEAD_ROWS:][-HEAD_ROWS // 4 :])
    if not numeric:
        raise NoTableError(f"{grid.source} holds no table of numbers. Give a file with a header and rows of data.")
    header_at, first = (header_row, header_row + 1) if header_row is not None else _locate(rows, numeric)
    headers = texts(rows[header_at]) if header_at is not None else []
    block = Block(grid.source, headers, [], [], notices=list(grid.notices))
    for position in range(first):
        row = rows[position]
        if position == header_at or is_blank(row):
            continue
        if header_at is not None and position > header_at and _is_units_row(row, headers):
            if grid.aligned and len(row) != len(headers):
                raise InputError(
                    f"{grid.source}, line {grid.lines[position]}: it is not clear which unit belongs to which column."
                    " Write - where a column has none."
                )
            for column, (unit, name) in enumerate(zip(texts(row), headers, strict=False)):
                if unit and unit not in (name, "-"):
                    headers[column] = f"{name} {unit}" if unit[0] in "([/" else f"{name} ({unit})"
        else:
            block.preamble.append([cell for cell in texts(row) if cell])
            block.left_out.append(
                (grid.lines[position], "comment" if _is_comment(row) else "above the table", _quoted(row))
            )
    _collect(grid, block, first, numeric, [] if header_at is None else [texts(row) for row in rows[header_at:first]])
    return block


def _locate(rows: list[list[Cell]], numeric: list[int]) -> tuple[int | None, int]:
    """The row of names and the first row of data. A preamble can hold numbers too, so the best names decide."""
    best: tuple[float, int | None, int] | None = None
    above: list[int] = []
    for position, row in enumerate(rows[:HEAD_ROWS]):
        if is_blank(row):
            continue
        if not _is_data(row, numeric) or (above and _is_units_row(row, [""] * len(row))):
            above.append(position)
            continue
        merit, header = max(
            ((_header_merit(rows[index], numeric), index) for index in above[-_HEADER_REACH:]), default=(0.0, 0)
        )
        if best is None or merit > best[0]:
            best = (merit, header if merit > 0 else None, position)
        if (
            best[1] is not None
            and position - best[2] >= 3
            and all(_is_data(row, numeric) for row in rows[position - 3 : position])
        ):
            break
        above = []
    return (best[1], best[2]) if best else (None, 0)


def _quoted(row: Sequence[Cell]) -> str:
    return " ".join(text for text in map(text_of, row) if text)[:120]


def _collect(grid: Grid, block: Block, first: int, numeric: list[int], heading: list[list[str]]) -> None:
    rows, key = grid.rows, numeric[0]
    widths = Counter(len(row) for row in rows[first : first + HEAD_ROWS] if _is_data(row, numeric))
    width = len(block.headers) or (widths.most_common(1)[0][0] if widths else 0)
    last = next(
        (position for position in range(len(rows) - 1, first - 1, -1) if _is_last_data(rows[position], numeric)),
        first - 1,
    )
    kept, lines = [], []
    for position in range(first, len(rows)):
        row = rows[position]
        lead = row[key] if len(row) == width > key else ""
        ordinary = (not isinstance(lead, str) or lead[:1].isdigit()) and position < last - _TAIL_ROWS
        if not ordinary or (key and _is_comment(row)):
            if is_blank(row):
                continue
            place = f"{grid.source}, line {grid.lines[position]}"
            if reason := _why_not_data(row, numeric, heading, position > last, place):
                block.left_out.append((grid.lines[position], reason, _quoted(row)))
                continue
            if not is_blank(row[width:]) or (grid.aligned and len(row) < width):
                advice = (
                    "Write - for an empty cell."
                    if len(row) < width
                    else "Is a decimal comma splitting a number, or a header missing?"
                )
                raise InputError(
                    f"{place} has {len(row)} cells, but the table has {width} columns: '{_quoted(row)}'. {advice}"
                )
            row = [*row[:width], *[""] * (width - len(row))]
        kept.append(row)
        lines.append(grid.lines[position])
    if not kept:
        raise NoTableError(f"{grid.source} has a header but no rows of data. Give a file with measurements in it.")
    block.headers = block.headers or [""] * width
    block.columns, block.lines = [[row[column] for row in kept] for column in range(width)], lines


def _is_last_data(row: Sequence[Cell], numeric: list[int]) -> bool:
    """Stricter than `_is_data`, since a footnote can hold a number too."""
    lead = row[numeric[0]] if len(row) > numeric[0] else ""
    numbers, words = _tally(row, numeric)
    return (
        _is_data(row, numeric)
        and not _is_word(lead)
        and (numbers > 1 or (not words and (len(numeric) == 1 or not any(map(_is_word, row)))))
    )


def _why_not_data(
    row: Sequence[Cell], numeric: list[int], heading: list[list[str]], below: bool, place: str
) -> str | None:
    if _is_comment(row):
        return "comment"
    words = [text_of(cell) for cell in row if _is_word(cell)]
    if words and SUMMARY.fullmatch(folded(words[0])) and text_of(row[0]) in ("", words[0]):
        return "summary row"
    if texts(row) in heading:
        return "repeated header"
    numbers, misplaced = _tally(row, numeric)
    complete = len(row) > numeric[-1]
    if below:
        mistyped = complete and numbers and len(words) == 1 and (len(words[0].split()) == 1 or words[0][0].isdigit())
        return None if mistyped else "below the table"
    labels_only = complete and numeric[0] and not misplaced and any(map(text_of, row[1:]))  # a sample not yet measured
    if _is_data(row, numeric) or labels_only or not words:
        return None
    raise InputError(
        f"{place}: '{_quoted(row)}' stands in the middle of the table. If it starts another series, give each row "
        "its value in a column, or use one file a series; if it is only a remark, put # in front of it."
    )
