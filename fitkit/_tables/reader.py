"""From anything that holds a table to a tidy DataFrame."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeGuard

import pandas as pd

from fitkit._bundled import catalogue, cite
from fitkit._chemistry.quantities import PROPERTIES, QUANTITIES
from fitkit._errors import InputError
from fitkit._frames.provenance import GENERATED, LINE, ORIGIN, attach, provenance_of, was_read
from fitkit._messages import counted, listing, unknown
from fitkit._parallel import with_clock
from fitkit._tables import bundled
from fitkit._tables.columns.assembly import Choices, tidy
from fitkit._tables.grid.cells import Cell
from fitkit._tables.grid.text import Grid, decode, split_text
from fitkit._tables.grid.workbook import is_workbook, sheets_of
from fitkit._tables.headers.header import parse_header
from fitkit._tables.raw_bytes import Source, fetch
from fitkit._tables.regions.layout import Block, NoTableError, find_table
from fitkit._tables.regions.wide import find_wide_table
from fitkit._tables.thermoml.document import is_thermoml, read_thermoml


@with_clock("Reading")
def read_source(
    place: Any, choices: Choices, sheet: str | None = None, encoding: str | None = None, as_printed: bool = False
) -> pd.DataFrame:
    """Columns that cannot be read do not raise here: their errors wait in the table's Reading."""
    if isinstance(place, pd.DataFrame):
        return _read_frame(place, choices)
    if not isinstance(place, str | os.PathLike) and not hasattr(place, "read"):
        raise InputError(f"Expected a file name, a dataset's name or a DataFrame, not {type(place).__name__}.")
    if (
        isinstance(place, str)
        and place != "-"
        and not place.lower().startswith("doi:")
        and not os.path.exists(Path(place).expanduser())
    ):
        if place in catalogue():
            return _read_bundled(place, choices, as_printed)
        if not Path(place).suffix and os.sep not in place:
            raise unknown("file or dataset", place, catalogue())
    source = fetch(place)
    if is_workbook(source):
        table = _read_workbook(source, choices, sheet)
    elif sheet is not None:
        raise InputError(f"{source.name} is not a workbook, so it has no sheet '{sheet}'. Leave out --sheet.")
    elif is_thermoml(source):
        if choices.unit or choices.column:
            raise InputError(
                f"{source.name} is ThermoML, which states its own columns and units. Leave out --unit and --column."
            )
        table = read_thermoml(source)
        if repeats := int(table.duplicated().sum()):
            provenance_of(table).notices.append(
                f"{source.name} lists {counted(repeats, 'row')} twice, exactly; --drop-duplicates leaves the repeats"
                " out."
            )
    else:
        table = _read_text(source, choices, encoding)
    provenance = provenance_of(table)
    provenance.checksum = source.checksum()
    if skipped := [line for line, reason, _ in provenance.left_out if reason in ("summary row", "below the table")]:
        provenance.notices.append(
            f"Not data, and left out: line{'s' * (len(skipped) > 1)} {listing(skipped)} of {provenance.source}."
        )
    return table


def _read_text(source: Source, choices: Choices, encoding: str | None) -> pd.DataFrame:
    text, notices = decode(source, encoding)
    grid = split_text(source.name, text)
    grid.notices += notices
    return _read_grid(grid, choices)


def _read_grid(grid: Grid, choices: Choices) -> pd.DataFrame:
    block = find_wide_table(grid, [name for name in choices.unit if name in PROPERTIES]) or find_table(grid)
    if not any(block.headers):
        block.notices.append(f"{grid.source} has no header. Name its columns by number: --column T=1 --unit T=K.")
    return tidy(block, choices)


def _read_workbook(source: Source, choices: Choices, sheet: str | None) -> pd.DataFrame:
    grids = sheets_of(source)
    if sheet is not None:
        if sheet not in grids:
            raise unknown(f"sheet in {source.name} called", sheet, grids)
        return _read_grid(grids[sheet], choices)
    outcomes: dict[str, pd.DataFrame | InputError] = {}
    for name, grid in grids.items():
        try:
            outcomes[name] = _read_grid(grid, choices)
        except NoTableError:
            continue
        except InputError as error:
            outcomes[name] = error
    # A sheet that fails may be the one that was meant, so it counts if it names a property.
    measured = [
        name
        for name, outcome in outcomes.items()
        if (_names_a_property(grids[name]) if isinstance(outcome, InputError) else len(_quantities(outcome)) > 1)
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
    return outcome


def _quantities(table: pd.DataFrame) -> set[str]:
    return {*table.columns, *provenance_of(table).problems}.intersection(QUANTITIES)


def _names_a_property(grid: Grid) -> bool:
    return any(
        isinstance(cell, str) and parse_header(cell).quantity() in PROPERTIES
        for row in grid.rows[:30]
        for cell in row[:30]
    )


def _read_bundled(name: str, choices: Choices, as_printed: bool) -> pd.DataFrame:
    entry = catalogue()[name]
    source = Source(name, bundled.path_of(name).read_bytes())
    table = _read_text(source, choices, None) if entry.get("generated") else bundled.printed_table(name, not as_printed)
    cited = cite(name.partition("-")[0])
    return attach(
        table,
        replace(
            provenance_of(table),
            checksum=source.checksum(),
            citation=cited,
            salt=entry.get("salt", []),
            solvent=entry.get("solvent"),
        ),
    )


def needs_reading(titles: Iterable[Any]) -> bool:
    """Whether a DataFrame that the user built has headers such as 'T (K)' in place of fitkit's names."""
    titles = list(titles)
    others = (parse_header(title) for title in titles if isinstance(title, str) and title not in QUANTITIES)
    return any(
        header.quantity() is not None
        and header.quantity() not in titles
        and (header.unit is not None or len(header.symbol) > 1)
        for header in others
    )


def is_tidy(source: Any) -> TypeGuard[pd.DataFrame]:
    """Whether it is a DataFrame that is already in fitkit's names and units."""
    return isinstance(source, pd.DataFrame) and (was_read(source) or not needs_reading(source.columns))


def _read_frame(frame: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    """Columns that already have fitkit's names are in fitkit's units, unless the options say otherwise."""

    def cells(column: pd.Series) -> list[Cell]:
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=float("nan")).tolist()
        return ["" if pd.isna(cell) else cell if isinstance(cell, float) else str(cell) for cell in column]

    titles = [str(title) for title in frame.columns]
    standard = {
        name: QUANTITIES[name].unit
        for name in titles
        if name in QUANTITIES and name not in choices.column and name not in choices.column.values()
    }
    block = Block("the table", titles, [cells(frame.iloc[:, index]) for index in range(len(titles))], list(frame.index))
    table = tidy(
        block,
        replace(
            choices, unit={**standard, **choices.unit}, column={**{name: name for name in standard}, **choices.column}
        ),
    )
    table.index = frame.index
    return table


def is_generated(table: pd.DataFrame) -> bool:
    return ORIGIN in table and bool(table[ORIGIN].isin((GENERATED, "generated")).any())


def without_duplicates(table: pd.DataFrame) -> pd.DataFrame:
    repeated, provenance = table.duplicated(), provenance_of(table)
    notices = [notice for notice in provenance.notices if "--drop-duplicates" not in notice]
    if repeated.any():
        places = f"{'lines' if table.index.name == LINE else 'rows'} {listing(table.index[repeated])}"
        notices.append(f"Left out {counted(int(repeated.sum()), 'exact duplicate')}: {places}.")
    return attach(table[~repeated], replace(provenance, notices=notices))
