"""A table of cells, as it is handed from the regions to the columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell, is_empty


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
    above: list[str] = field(default_factory=list)  # the row over the header, cell by cell
    subheadings: list[list[str]] = field(default_factory=list)  # rows between the header and the data, likewise
    repeated: Sequence[str] = ()  # the headers of columns whose cells stand in several rows

    def take(self, rows: Sequence[int]) -> Block:
        columns: list[Sequence[Cell]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])


@dataclass(frozen=True)
class Series:
    """Columns that were measured under the same conditions."""

    titles: Mapping[int, str]  # by the column's position
    conditions: Mapping[str, str]  # a cell for each header


def in_long_form(block: Block, side: Sequence[int], series: Sequence[Series], by_line: bool = True) -> list[Block]:
    """A row for each line and series, with the `side` columns. Series with the same titles share a block."""
    alike: dict[tuple[str, ...], list[Series]] = {}
    for one in series:
        alike.setdefault((*one.conditions, *one.titles.values()), []).append(one)
    parts, lines = [], range(len(block.lines))
    for titles, members in alike.items():
        pairs = (
            [(row, one) for row in lines for one in members]
            if by_line
            else [(row, one) for one in members for row in lines]
        )
        rows = [
            (block.lines[row], [block.columns[index][row] for index in side], one.conditions.values(), own)
            for row, one in pairs
            if not all(map(is_empty, own := [block.columns[index][row] for index in one.titles]))
        ]
        if rows:
            columns: list[Sequence[Cell]] = list(
                zip(*([*shared, *held, *own] for _, shared, held, own in rows), strict=True)
            )
            headers = [block.headers[index] for index in side]
            part = replace(block, headers=[*headers, *titles], columns=columns, repeated=headers)
            parts.append(replace(part, lines=[line for line, *_ in rows]))
    if not parts:
        raise NoTableError(f"{block.source} has a header but no rows of data. Give a file with measurements in it.")
    return parts
