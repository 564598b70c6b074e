"""`fitkit.read`, and the same reading for the functions that take a table."""

import inspect
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any, TypeAlias

import pandas as pd

from fitkit._api import density as densities
from fitkit._api.published import Published
from fitkit._chemistry.quantities import PROPERTIES
from fitkit._errors import InputError
from fitkit._fitting import storage
from fitkit._fitting.dataset import GENERATED_NOTICE
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.prediction import predict
from fitkit._frames.deriver import with_components, with_derived, without_derived
from fitkit._frames.provenance import attach, provenance_of, was_read
from fitkit._frames.selection import select
from fitkit._messages import announce
from fitkit._published.systems import builders
from fitkit._tables.columns.assembly import Choices
from fitkit._tables.reader import is_generated, is_tidy, needs_reading, read_source, without_duplicates

TableSource: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame


def read(
    source: TableSource,
    *,
    salt: str | Iterable[str] | None = None,
    solvent: str | None = None,
    equivalents: float | str | Iterable[float] | None = None,
    density: Any = None,
    unit: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    cell_constant: float | str | None = None,
    drop_duplicates: bool = False,
    as_printed: bool = False,
) -> pd.DataFrame:
    """Read a table as it was saved, and give it in fitkit's names and units.

    These are T (K); x, z and w (fractions); m (mol/kg); c (mol/L); kappa (S/m); d (g/cm³); Lambda and Lambda_eq
    (S cm²/mol); and Vm (cm³/mol). Other columns keep their names. The index is each row's line in the file.

    Args:
        source: A text table, workbook or ThermoML file; "-" for standard input; "doi:..."; the name of a bundled
            dataset; or a DataFrame.
        salt: One or two formulas, as in "Ca(NO3)2,KNO3". With it, every column that can be derived is added.
        solvent: A formula (H2O if not given), or "none" for a melt.
        equivalents: Per mole of each salt, where fitkit does not know the ions.
        density: A fit of d, a published system or its name, or a table of densities on another grid.
        unit: Units that the file lacks, as in {"kappa": "mS/cm"}.
        column: Which column is which, by header or number, as in {"T": "Temp 2"}.
        where: Keep only some rows, as in "T=298.15" or ["c>0.5", "salt=CuSO4"].
        sheet: The sheet of a workbook.
        decimal: "." or ",", where the file does not show it.
        encoding: Of a text file, if the detected one is wrong.
        cell_constant: In 1/cm, to get kappa from a resistance or conductance.
        drop_duplicates: Leave out rows that repeat an earlier one exactly.
        as_printed: Leave the misprints in a paper's table.

    Raises:
        InputError: The file, its temperature or its main property cannot be read without guessing. A fault in
            another column is a notice here, and an error once a fit needs that column.
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    table = as_table(source, options, rederive=True)
    problems = {name: text for name, text in provenance_of(table).problems.items() if name not in table}
    main = next((name for name in PROPERTIES if name in problems or name in table), None)
    for name in ("T", main):
        if name in problems:
            raise InputError(problems[name])
    announce([*problems.values(), *[GENERATED_NOTICE] * is_generated(table)])
    return table


READ_OPTIONS = tuple(inspect.signature(read).parameters)[1:]


def as_table(source: TableSource, options: Mapping[str, Any], rederive: bool = False) -> pd.DataFrame:
    """Faults in single columns wait until that column is needed."""
    if not options and is_tidy(source):
        return source
    get = options.get
    choices = Choices(get("unit") or {}, get("column") or {}, get("decimal"), get("cell_constant"))
    if choices == Choices() and is_tidy(source):
        table = attach(source.copy(deep=False), replace(provenance_of(source)))
        known = len(provenance_of(table).notices)
        if rederive or any(get(name) is not None for name in ("salt", "solvent", "equivalents", "density")):
            table = without_derived(table)
    elif isinstance(source, pd.DataFrame) and was_read(source):
        raise InputError(
            "This table is already in fitkit's units. Give unit, column, decimal and cell_constant when the file is"
            " read."
        )
    else:
        table, known = read_source(source, choices, get("sheet"), get("encoding"), bool(get("as_printed"))), 0
    table = attach(table, with_components(provenance_of(table), get("salt"), get("solvent"), get("equivalents")))
    if get("drop_duplicates"):
        table = without_duplicates(table)
    where = get("where")
    if get("density") is not None:
        if where is not None:  # first if it can be, so that only the chosen rows need a density
            with suppress(InputError):
                table, where = select(table, where), None
        table = densities.with_density(table, _densities(options["density"], table))
    if provenance_of(table).salt:
        table = with_derived(table)
    if where is not None:
        table = select(table, where)
    announce(provenance_of(table).notices[known:])
    return table


def _densities(given: Any, table: pd.DataFrame) -> Any:
    if isinstance(given, str) and not os.path.exists(given) and given in builders():
        given = Published(given)
    if isinstance(given, Published):
        return partial(densities.from_model, given.predict, f"the published constants of {given.name}")
    if isinstance(given, str | os.PathLike) and storage.is_saved_fit(given):
        fits, group = storage.load(given, None)
        if group is None:
            raise InputError(
                f"{given} holds a fit for each group, but --density takes one. Give the file of densities itself."
            )
        return partial(
            densities.from_model,
            partial(predict, Estimate(fits, group)),
            f"the fit in {given}",
        )
    if hasattr(given, "predict"):
        return partial(densities.from_model, given.predict, "the given fit")
    own = provenance_of(table)
    measured = (
        attach(given.copy(deep=False), provenance_of(given))
        if isinstance(given, pd.DataFrame) and not needs_reading(given.columns)
        else read_source(given, Choices())
    )
    theirs = provenance_of(measured)
    if own.checksum and theirs.checksum:  # repeating the fit takes both files
        attach(table, replace(own, checksum=f"{own.checksum}; {theirs.source}: {theirs.checksum}"))
    attach(
        measured,
        replace(
            theirs, salt=theirs.salt or own.salt, solvent=theirs.solvent or own.solvent, equivalents=own.equivalents
        ),
    )
    return partial(densities.from_measurements, measured)
