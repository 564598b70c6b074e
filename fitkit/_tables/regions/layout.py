"""Find the table in a grid: its header, its rows of data, and the lines that are neither."""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from fitkit._chemistry.units import parse_unit
from fitkit._errors import InputError
from fitkit._messages import listing
from fitkit._tables.grid.cells import Cell, is_number, text_of
from fitkit._tables.grid.text import Grid
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.block import Block, NoTableError
from fitkit._tables.regions.conditions import SERIES, conditions_in
from fitkit._tables.regions.rows import (
    HEAD_ROWS,
    is_blank,
    is_comment,
    is_data,
    is_units_row,
    is_word,
    names_a_summary,
    numeric_columns,
    quoted,
    tally,
    texts,
)
from fitkit._tables.regions.stacked import Titles, section_titles

_HEADER_REACH = 5  # rows above the data in which the names may stand
_TAIL_ROWS = 12
_SCRATCH_ROWS = 2  # of numbers among notes below the table; more would be another series


def _header_merit(row: Sequence[Cell], numeric: Sequence[int]) -> float:
    cells = texts(row)
    names = {
        cells[position]
        for position in numeric
        if position < len(cells) and cells[position] and not is_number(cells[position])
    }
    unnamed_index = len(numeric) == 2 and not (cells and cells[0])
    # Names recur in tables side by side. One text in every cell is a merged title.
    named = (
        sum(cells[position] in names for position in numeric if position < len(cells)) if len(names) > 1 else len(names)
    )
    if 2 * named <= len(numeric) - unnamed_index:
        return 0.0
    headers = [parse_header(name) for name in names]
    known = sum(
        header.named is not None
        or header.resembles is not None
        or (header.unit is not None and parse_unit(name) is None)
        for header, name in zip(headers, names, strict=True)
    )
    return known + named / len(numeric) - 0.5 * is_units_row(row, [""] * len(row)) - 0.1 * is_comment(row)


def find_table(grid: Grid, header_row: int | None = None) -> Block:
    """`header_row` is given for wide tables, whose headers look like data."""
    rows = grid.rows
    numeric = numeric_columns(rows[(header_row or -1) + 1 :][:HEAD_ROWS] + rows[HEAD_ROWS:][-HEAD_ROWS // 4 :])
    if not numeric:
        raise NoTableError(f"{grid.source} holds no table of numbers. Give a file with a header and rows of data.")
    header_at, first = (header_row, header_row + 1) if header_row is not None else _locate(rows, numeric)
    block = Block(grid.source, [] if header_at is None else texts(rows[header_at]), [], [], notices=list(grid.notices))
    titles: Titles = {}
    if header_at is not None:
        while first < len(rows) - 1 and _is_subheading(rows[first], block.headers, numeric):
            first += 1
        titles = section_titles(grid, header_at, numeric)
        while first in titles:
            first += 1
        titles = _if_complete(titles, first, grid, block)
        block.above = texts(rows[header_at - 1]) if header_at and not grid.aligned else []
    heading = _read_head(grid, block, header_at, first, titles)
    _collect(_without_unwanted_lines(grid, first), block, first, numeric, heading, titles)
    return _with_titles(block, {grid.lines[position]: said for position, said in titles.items()})


def _is_subheading(row: Sequence[Cell], headers: list[str], numeric: list[int]) -> bool:
    """Origin's row of comments, such as 0.5 M, 1 M, 2 M under three conductivities."""
    pairs = [(cell, title) for cell, title in zip(texts(row), headers, strict=False) if cell]
    return (
        len(pairs) > 1
        and not any(texts(row)[numeric[0] :][:1])
        and all(conditions_in(cell).keys() - {SERIES, parse_header(title).quantity()} for cell, title in pairs)
    )


def _if_complete(titles: Titles, first: int, grid: Grid, block: Block) -> Titles:
    """Titles count only if the first rows have one too. A single label says nothing."""
    stating = [position for position, said in titles.items() if said.keys() - {SERIES}]
    if titles and min(titles) < first and (stating or max(titles) > first):
        return titles
    if comments := [grid.lines[position] for position in stating if is_comment(grid.rows[position])]:
        block.notices.append(
            f"Warning: in {grid.source}, line {listing(comments)} states a condition, but the rows above it have none."
            " All rows were read as one series. If they are not, give the first rows a title too."
        )
    return {}


def _read_head(grid: Grid, block: Block, header_at: int | None, first: int, titles: Titles) -> list[list[str]]:
    """Work the units into the headers, and note the other rows above the data. Gives the rows that may be repeated."""
    for position, row in enumerate(grid.rows[:first]):
        under_header = header_at is not None and position > header_at
        if position == header_at or position in titles or is_blank(row):
            continue
        if under_header and is_units_row(row, block.headers):
            if grid.aligned and len(row) != len(block.headers):
                raise InputError(
                    f"{grid.source}, line {grid.lines[position]}: it is not clear which unit belongs to which column."
                    " Write - where a column has none."
                )
            for column, (unit, name) in enumerate(zip(texts(row), block.headers, strict=False)):
                if unit and unit not in (name, "-"):
                    block.headers[column] = f"{name} {unit}" if unit[0] in "([/" else f"{name} ({unit})"
            continue
        block.subheadings += [texts(row)] if under_header and not grid.aligned else []
        block.preamble.append([cell for cell in texts(row) if cell])
        block.left_out.append((grid.lines[position], "comment" if is_comment(row) else "above the table", quoted(row)))
    return [] if header_at is None else [texts(row) for row in grid.rows[header_at:first]]


def _without_unwanted_lines(grid: Grid, first: int) -> Grid:
    """What --where leaves out by its line cannot block the rest."""
    if grid.wanted is None or not (wanted := grid.wanted(grid.lines))[first:].any():
        return grid
    return replace(grid, rows=[row if keep else [] for row, keep in zip(grid.rows, wanted, strict=True)])


def _with_titles(block: Block, titles: Titles) -> Block:
    """`titles` are by line here."""
    starts = sorted(titles)
    of_row = [titles[starts[bisect(starts, line) - 1]] for line in block.lines] if titles else []
    names = list(dict.fromkeys(name for said in titles.values() for name in said))
    for name in names:
        block.headers.append(name)
        block.columns.append([said.get(name, "") for said in of_row])
    if titles:
        block.notices.append(
            f"In {block.source}, the titles on line {listing(starts)} give {listing(names)} for their rows."
        )
    return block


def _locate(rows: list[list[Cell]], numeric: list[int]) -> tuple[int | None, int]:
    """The row of names and the first row of data. A preamble can hold numbers too, so the best names decide."""
    best: tuple[float, int | None, int] | None = None
    above: list[int] = []
    for position, row in enumerate(rows[:HEAD_ROWS]):
        if is_blank(row):
            continue
        if not is_data(row, numeric) or (above and is_units_row(row, [""] * len(row))):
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
            and all(is_data(row, numeric) for row in rows[position - 3 : position])
        ):
            break
        above = []
    return (best[1], best[2]) if best else (None, 0)


def _collect(
    grid: Grid, block: Block, first: int, numeric: list[int], heading: list[list[str]], titles: Titles
) -> None:
    rows, key = grid.rows, numeric[0]
    if first >= len(rows):
        raise NoTableError(f"{grid.source} has a header but no rows of data. Give a file with measurements in it.")
    widths = Counter(len(row) for row in rows[first : first + HEAD_ROWS] if is_data(row, numeric))
    width = len(block.headers) or (widths.most_common(1)[0][0] if widths else 0)
    last = next(
        (position for position in range(len(rows) - 1, first - 1, -1) if _is_last_data(rows[position], numeric)),
        first - 1,
    )
    # Where the very first row is labelled `mean`, the label says how all of them were had.
    labels = sorted(
        set(range(width)) - set(numeric) - {i for i, cell in enumerate(rows[first]) if names_a_summary(cell)}
    )
    kept: list[list[Cell]] = []
    lines, in_notes = [], False
    for position in range(first, len(rows)):
        row = rows[position]
        if position in titles:
            continue
        if labels and len(row) == width and any(names_a_summary(row[index]) for index in labels):
            block.left_out.append((grid.lines[position], "summary row", quoted(row)))
            continue
        lead = row[key] if len(row) == width > key else ""
        ordinary = (not isinstance(lead, str) or lead[:1].isdigit()) and position < last - _TAIL_ROWS
        if in_notes or not ordinary or (key and is_comment(row)):
            if is_blank(row):
                continue
            place = f"{grid.source}, line {grid.lines[position]}"
            in_notes = in_notes or (texts(row) not in heading and _starts_notes(rows, position, numeric, len(kept)))
            if reason := _why_not_data(row, numeric, heading, position > last, in_notes, place):
                block.left_out.append((grid.lines[position], reason, quoted(row)))
                continue
            if not is_blank(row[width:]) or (grid.aligned and len(row) < width):
                advice = (
                    "Write - for an empty cell."
                    if len(row) < width
                    else "Is a decimal comma splitting a number, or a header missing?"
                )
                raise InputError(
                    f"{place} has {len(row)} cells, but the table has {width} columns: '{quoted(row)}'. {advice}"
                )
            row = [*row[:width], *[""] * (width - len(row))]
        kept.append(row)
        lines.append(grid.lines[position])
    if not kept:
        raise NoTableError(f"{grid.source} has a header but no rows of data. Give a file with measurements in it.")
    block.headers = block.headers or [""] * width
    block.columns, block.lines = [[row[column] for row in kept] for column in range(width)], lines


def _is_last_data(row: Sequence[Cell], numeric: list[int]) -> bool:
    """Stricter than `is_data`, since a footnote can hold a number too."""
    lead = row[numeric[0]] if len(row) > numeric[0] else ""
    numbers, words = tally(row, numeric)
    return (
        is_data(row, numeric)
        and not is_word(lead)
        and (numbers > 1 or (not words and (len(numeric) == 1 or not any(map(is_word, row)))))
    )


def _starts_notes(rows: list[list[Cell]], position: int, numeric: list[int], kept: int) -> bool:
    """Words after an empty line end the table, unless a series of numbers follows."""
    lead = next(cell for cell in rows[position] if text_of(cell))
    if not is_blank(rows[position - 1]) or not is_word(lead) or tally(rows[position], numeric)[0] > 1:
        return False
    if numeric[0] and not tally(rows[position], numeric)[1] and is_data(rows[position], numeric):
        return False
    later = (index for index in range(position, len(rows)) if _is_last_data(rows[index], numeric))
    count = len(list(islice(later, _SCRATCH_ROWS + 1)))
    return count <= _SCRATCH_ROWS and 2 * count < kept and not is_comment(rows[position])


def _why_not_data(
    row: Sequence[Cell], numeric: list[int], heading: list[list[str]], below: bool, in_notes: bool, place: str
) -> str | None:
    if is_comment(row):
        return "comment"
    words = [text_of(cell) for cell in row if is_word(cell)]
    if words and names_a_summary(words[0]) and tally(row, numeric)[1] + (len(row) <= numeric[-1]):
        return "summary row"
    if in_notes:
        return "below the table"
    if texts(row) in heading:
        return "repeated header"
    numbers, misplaced = tally(row, numeric)
    complete = len(row) > numeric[-1]
    if below:
        mistyped = complete and numbers and len(words) == 1 and (len(words[0].split()) == 1 or words[0][0].isdigit())
        return None if mistyped else "below the table"
    labels_only = complete and numeric[0] and not misplaced and any(map(text_of, row[1:]))  # a sample not yet measured
    if is_data(row, numeric) or labels_only or not words:
        return None
    raise InputError(
        f"{place}: '{quoted(row)}' stands in the middle of the table. If it starts another series, give the first"
        " series a title too, and the same header; if it is only a remark, put # in front of it."
    )
