"""A long text file, read from its two ends and the bulk between them, where that gives what reading it all would."""

from dataclasses import replace
from functools import cache

import numpy as np

from fitkit._errors import InputError
from fitkit._tables.grid.bulk import LongColumn, parse_bulk
from fitkit._tables.grid.cells import Cell, decimal_marks, is_number
from fitkit._tables.grid.text import COMMENT, Grid, Separator, parts_at_any_space, separator_of, split_lines
from fitkit._tables.regions.block import Block
from fitkit._tables.regions.layout import find_table
from fitkit._tables.regions.rows import HEAD_ROWS, names_a_summary, numeric_columns
from fitkit._tables.regions.wide import find_wide_table

_HEAD, _TAIL = 2 * HEAD_ROWS + 10, HEAD_ROWS + 10  # lines: as many as any step samples
SHORTEST = 3000  # lines


def long_table(name: str, text: str, given: str | None, properties: list[str]) -> Block | None:
    """None if the file is short, or anything in it needs the careful way. `properties` are those with a --unit."""
    *head, rest = text.split("\n", _HEAD)
    middle, *tail = rest.rsplit("\n", _TAIL)
    del rest
    count = middle.count("\n") + 1
    if len(head) + count + len(tail) <= SHORTEST:
        return None
    separator = separator_of(head + tail, given)
    try:
        grid = split_lines(name, head + tail, separator)
        grid.lines = [line + count * (line > _HEAD) for line in grid.lines]
        block = None if find_wide_table(grid, properties) else find_table(grid)
    except InputError:
        return None
    if block is None or _HEAD not in block.lines or _HEAD + count + 1 not in block.lines:
        return None
    return _with_middle(block, grid, middle, count, separator)


def _with_middle(block: Block, grid: Grid, middle: str, count: int, separator: Separator) -> Block | None:
    cut, width = block.lines.index(_HEAD) + 1, len(block.columns)
    found = numeric_columns(grid.rows[:HEAD_ROWS] + grid.rows[HEAD_ROWS:][-HEAD_ROWS // 4 :])
    numeric = [index in found for index in range(width)]
    if len(grid.rows[grid.lines.index(_HEAD)]) != width or sum(numeric) != len(found) or len(found) < 2:
        return None
    if (mark := _decimal_mark(block, numeric)) is None or mark == separator:
        return None
    if callable(separator) and not (middle.isascii() and parts_at_any_space(separator, middle) and "+/-" not in middle):
        return None

    @cache
    def cells() -> list[list[Cell]]:
        lines = middle.split("\n")
        return list(map(separator, lines)) if callable(separator) else split_lines(block.source, lines, separator).rows

    bulk = parse_bulk(middle, count, None if callable(separator) else separator, numeric, mark, cells)
    if bulk is None:
        return None
    for index, column in enumerate(bulk.columns):
        labels = [] if isinstance(column, np.ndarray) else column.categories
        if any(names_a_summary(label) or (index == 0 and COMMENT.match(label)) for label in labels):
            return None
    lines = np.insert(block.lines, cut, np.arange(count) + _HEAD + 1)
    columns = [LongColumn(ends, cut, bulk, index) for index, ends in enumerate(block.columns)]
    return replace(block, columns=list(columns), lines=lines)  # type: ignore[arg-type]


def _decimal_mark(block: Block, numeric: list[bool]) -> str | None:
    """That of the numbers, if the ends leave no room for the middle to change how any column is read."""
    marks = [decimal_marks(cells) for cells in block.columns]
    used = set().union(*(proven | used for proven, used in marks))
    if "," not in used:
        return "."
    plain = (
        all(map(is_number, cells[:200])) and is_numeric
        for cells, is_numeric in zip(block.columns, numeric, strict=True)
    )
    return "," if used == {","} and any(proven and own for (proven, _), own in zip(marks, plain, strict=True)) else None
