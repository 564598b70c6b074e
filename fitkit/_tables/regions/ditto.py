"""Cells that are left blank, or hold a ditto mark, for "as above"."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fitkit._chemistry.quantities import CONCENTRATIONS
from fitkit._messages import listing
from fitkit._tables.grid.cells import Cell, is_number
from fitkit._tables.headers.header import parse_header
from fitkit._tables.headers.vocabulary import folded
from fitkit._tables.regions.block import Block
from fitkit._tables.regions.conditions import AXES

_MARKS = ('"', "″", "〃", "”", "''", "ditto", "idem")
_GROUPING = re.compile(
    r"salt|solvent|system|sample|series|electrolyte|liquid|solution|compound|(p|pressure)( \w?(pa|bar))"
)


def filled_down(block: Block) -> Block:
    kinds = [parse_header(title).quantity() for title in block.headers]
    axes = [index for index, kind in enumerate(kinds) if kind in AXES]
    if len({kinds[index] for index in axes}) < len(axes):
        return block  # tables side by side, which may differ in length
    labels = [index for index, title in enumerate(block.headers) if _GROUPING.fullmatch(folded(title))]
    complete = [index for index in axes if "" not in block.columns[index]]
    columns, filled = list(block.columns), []
    for index in (*axes, *labels):
        cells = columns[index]
        # c is often given at one temperature only, beside a molality on every row.
        beside_another = kinds[index] in CONCENTRATIONS and any(kinds[other] in CONCENTRATIONS for other in complete)
        signs: tuple[str, ...] = _MARKS if any(mark in cells for mark in _MARKS) else ()
        if (
            "" in cells
            and not beside_another
            and _heads_groups(cells, [columns[other] for other in complete], index in labels)
        ):
            signs += ("",)
        if signs and cells[0] not in ("", *_MARKS) and (index in labels or is_number(cells[0])):
            columns[index] = _carried(cells, signs)
            filled.append(f"'{block.headers[index]}'")
    notice = f"In {block.source}, the blank or ditto cells of {listing(filled)} were filled from the row above."
    return replace(block, columns=columns, notices=[*block.notices, notice]) if filled else block


def _carried(cells: Sequence[Cell], signs: Sequence[str]) -> list[Cell]:
    carried: list[Cell] = []
    for cell in cells:
        carried.append(carried[-1] if cell in signs else cell)
    return carried


def _heads_groups(cells: Sequence[Cell], others: Sequence[Sequence[Cell]], is_label: bool) -> bool:
    """Whether each value opens a group of rows, in which another condition starts afresh. Stray gaps do not."""
    starts = [row for row, cell in enumerate(cells) if cell != ""]
    followed = sum(cells[row + 1 : row + 2] in ([""], ("",)) for row in starts)
    if not starts or 3 * followed < 2 * len(starts):
        return False
    return is_label or any(len(starts) == 1 or _starts_afresh(other) for other in others)


def _starts_afresh(cells: Sequence[Cell]) -> bool:
    """In a scan it goes on in one direction instead."""
    try:
        values = [float(str(cell).replace(",", ".").replace("−", "-")) for cell in cells]
    except ValueError:
        return len(set(cells)) < len(cells)
    return values != sorted(values) and values != sorted(values, reverse=True)
