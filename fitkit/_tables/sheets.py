"""From a grid, or the sheets of a workbook, to one tidy table."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit._chemistry.quantities import PROPERTIES, QUANTITIES
from fitkit._errors import InputError
from fitkit._frames.provenance import NO_UNIT, provenance_of
from fitkit._frames.selection import line_filter, meeting
from fitkit._messages import listing, unknown
from fitkit._tables.columns.assembly import joined, tidy
from fitkit._tables.columns.choices import Choices
from fitkit._tables.grid.text import Grid, separator_of, split_lines, with_plain_line_ends
from fitkit._tables.grid.workbook import sheets_of
from fitkit._tables.headers.header import parse_header
from fitkit._tables.long_text import long_table
from fitkit._tables.raw_bytes import Source
from fitkit._tables.regions.across import property_across, side_by_side
from fitkit._tables.regions.block import Block, NoTableError
from fitkit._tables.regions.ditto import filled_down
from fitkit._tables.regions.layout import find_table
from fitkit._tables.regions.transposed import upright
from fitkit._tables.regions.wide import find_wide_table


def read_text(name: str, text: str, separator: str | None, notices: list[str], choices: Choices) -> pd.DataFrame:
    text = with_plain_line_ends(name, text)
    if not line_filter(choices.where) and (block := long_table(name, text, separator, _declared(choices))):
        return _read_block(replace(block, notices=[*notices, *block.notices]), choices)
    lines = text.split("\n")
    return read_grid(replace(split_lines(name, lines, separator_of(lines, separator)), notices=notices), choices)


def _declared(choices: Choices) -> list[str]:
    return [name for name in choices.unit if name in PROPERTIES]


def read_grid(grid: Grid, choices: Choices) -> pd.DataFrame:
    grid = replace(upright(grid), wanted=line_filter(choices.where))
    parts = find_wide_table(grid, _declared(choices))
    return _read_block(find_table(grid), choices) if parts is None else _read_parts(parts, choices)


def _read_block(block: Block, choices: Choices) -> pd.DataFrame:
    block, picked = filled_down(block), {*map(str, choices.column.values()), *choices.in_use}
    if not any(block.headers):
        block.notices.append(f"{block.source} has no header. Name its columns by number: --column T=1 --unit T=K.")
    if parts := side_by_side(block, picked):
        return _read_parts(list(map(filled_down, parts)), choices, by_line=False)
    return _read_parts(property_across(block, picked) or [block], choices)


def _read_parts(parts: list[Block], choices: Choices, by_line: bool = True) -> pd.DataFrame:
    tables = [_chosen_rows(part, _for_part(choices, part) if len(parts) > 1 else choices) for part in parts]
    return joined([table for table in tables if table is not None] or [tidy(parts[0], choices)], by_line)


def _for_part(choices: Choices, part: Block) -> Choices:
    """Without the units of quantities that only other parts hold."""
    held = {*part.headers, *(parse_header(title).quantity() for title in part.headers), *choices.column}
    return replace(choices, unit={name: text for name, text in choices.unit.items() if name in held})


def _chosen_rows(block: Block, choices: Choices) -> pd.DataFrame | None:
    """A fault in a row that --where leaves out blocks nothing. None if it leaves out all."""
    table = tidy(block, choices)
    if not provenance_of(table).problems:
        return table
    chosen = np.ones(len(table), bool)
    for condition in choices.where:
        with suppress(InputError):  # it concerns the faulty column itself, or one that is yet to be derived
            chosen &= meeting(table, condition)
    if chosen.all() or not chosen.any():
        return table if chosen.any() else None
    return tidy(block.take(np.flatnonzero(chosen).tolist()), choices)


def read_workbook(source: Source, choices: Choices, sheet: str | None) -> pd.DataFrame:
    grids = sheets_of(source)
    if sheet is not None:
        if sheet not in grids:
            raise unknown(f"sheet in {source.name} called", sheet, grids)
        grids = {sheet: grids[sheet]}
    outcomes: dict[str, pd.DataFrame | InputError] = {}
    for name, grid in grids.items():
        try:
            outcomes[name] = read_grid(grid, choices)
        except NoTableError:
            if sheet is not None:
                raise
        except InputError as error:
            outcomes[name] = error
    # A sheet that fails may be the one that was meant, so it counts if it names a property.
    measured = [
        name
        for name, outcome in outcomes.items()
        if (_names_a_property(grids[name]) if isinstance(outcome, InputError) else _may_hold_measurements(outcome))
    ]
    candidates = measured or list(outcomes)
    if len(candidates) > 1:
        raise InputError(
            f"{source.name} has tables on the sheets {listing(map(repr, candidates))}. Choose one with --sheet."
        )
    if not candidates:
        raise InputError(
            f"{source.name} has no table of numbers on any sheet. Give a workbook with measurements in it."
        )
    outcome = outcomes[candidates[0]]
    if isinstance(outcome, InputError):
        raise outcome
    provenance_of(outcome).notices.insert(0, f"Read the sheet '{candidates[0]}' of {source.name}.")
    return outcome


def _may_hold_measurements(table: pd.DataFrame) -> bool:
    """One known quantity and another column of numbers are enough, since that may be the one that is meant."""
    provenance = provenance_of(table)
    known = {*table.columns, *provenance.problems}.intersection(QUANTITIES)
    numeric = [name for name in table.select_dtypes("number") if not name.endswith(NO_UNIT)]
    resembling = any("resembles" in record for record in provenance.columns)
    return len(known) > 1 or (bool(known or resembling) and len(numeric) > 1 and len(table) > 1)


def _names_a_property(grid: Grid) -> bool:
    return any(
        isinstance(cell, str) and parse_header(cell).quantity() in PROPERTIES
        for row in grid.rows[:30]
        for cell in row[:30]
    )
