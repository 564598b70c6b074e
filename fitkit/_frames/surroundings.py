"""What the rows of a table say about each other: which are of one liquid, and which are its solvent or pure ends."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.quantities import CONCENTRATIONS, QUANTITIES
from fitkit._chemistry.solvents import is_water, library_values
from fitkit._frames.conditions import FREQUENCY, PRESSURE, condition_columns, is_ambient
from fitkit._frames.provenance import PHASE

if TYPE_CHECKING:
    from fitkit._frames.deriver import Deriver

# How far the temperature of a pure row may be from that of the row it serves, in K. Water's density changes by
# 5e-6 g/cm³ in 0.02 K, which is as much as an apparent volume can bear.
_NEAR = {"d": 0.02, "Vm": 0.05, "kappa": 0.5}
_USUALLY_NEAR = 0.1
_OF_THE_SALT = re.compile(r"(?i)(salt|salz|solute|electrolyte|cation|anion)s?\b")
_OWN_COLUMNS = {"d": "d_solvent", "eta": "eta_solvent", "permittivity": "permittivity"}


def system_codes(columns: Deriver, more: Iterable[str] = (), without: Collection[str] = ()) -> Array:
    """One number for the rows that agree in their salt, solvent, pressure and such, and in `more` columns."""
    table, keys = columns.table, {}
    for title, kind in condition_columns(table).items():
        values = table[title]
        if kind == PRESSURE and pd.api.types.is_numeric_dtype(values):  # an open vessel is one pressure
            values = values.mask(values.map({level: is_ambient(np.array([level])) for level in values.unique()}))
        if kind != FREQUENCY and title != PHASE and title not in without and values.ndim == 1:
            keys[title] = values.to_numpy()
    keys |= {name: table[name].to_numpy() if name in columns.present else columns[name] for name in more}
    if not keys:
        return np.zeros(len(table), np.intp)
    return pd.DataFrame(keys).groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()


def salt_free(columns: Deriver) -> Array:
    """The mask of the rows of pure solvent."""
    table, found = columns.table, np.zeros(len(columns.table), bool)
    for name in columns.measured(CONCENTRATIONS):
        found |= columns[name] == 0
    if {"system", "salt", "solvent"} <= columns.present and columns.provenance.citation:  # as ThermoML lists them
        found |= table["salt"].isna().to_numpy() & ~table["solvent"].astype(str).str.contains(",").to_numpy()
    return found


def at_end(columns: Deriver, name: str, end: int) -> Array:
    """For each row, the mean of a quantity over the rows at x = `end` of its own system and temperature, or NaN."""
    values = columns[name]
    pure = (columns["x"] == 1 if end else salt_free(columns)) & np.isfinite(values)
    found = np.full(len(values), np.nan)
    if not pure.any():
        return found
    temperatures = columns["T"] if columns.has("T") else np.zeros(len(values))
    # One row of pure solvent serves every salt in it.
    of_salts = [title for title in condition_columns(columns.table) if _OF_THE_SALT.match(title)]
    of_salts += ["system"] * ("solvent" in columns.present)
    for without in ((), of_salts) if of_salts and not end else ((),):
        ratio = ["z"] if end and "z" in columns.present else []
        rows = pd.DataFrame({"system": system_codes(columns, ratio, without), "T": temperatures, "value": values})
        ends = rows[pure].groupby(["T", "system"], as_index=False).mean()
        wanted = rows.loc[np.isnan(found) & np.isfinite(temperatures), ["T", "system"]].sort_values("T")
        near = _NEAR.get(name, _USUALLY_NEAR) + 1e-9
        matched = pd.merge_asof(wanted, ends, on="T", by="system", tolerance=near, direction="nearest")
        found[wanted.index] = matched["value"]
    return found


def named_solvents(columns: Deriver) -> Array | None:
    """Each row's; None if neither the options nor the table name it."""
    table = columns.table
    if columns.provenance.solvent is not None:
        return np.full(len(table), columns.provenance.solvent, dtype=object)
    return table["solvent"].astype(str).to_numpy(dtype=object) if "solvent" in columns.present else None


def of_solvent(
    columns: Deriver, name: str, temperatures: Array | None = None, library: str = "any"
) -> tuple[Array, list[str]]:
    """The solvent's d, eta or permittivity for each row, or NaN, and where the values come from.

    Its own column comes first, then the rows without salt, then the `library`, for "any" solvent, "water" or "none".
    """
    found, sources, own = np.full(len(columns.table), np.nan), [], _OWN_COLUMNS[name]

    def fill(values: Array, source: str, rows: Array | bool = True) -> None:
        if (gaps := np.isnan(found) & np.isfinite(values) & rows).any():
            found[gaps] = values[gaps]
            sources.append(source)

    if columns.has(own) and own not in columns.provenance.unitless:
        title = columns.provenance.column(own)["header"] or own
        known = pd.Series(columns[own])  # it may be written only once for its temperature
        keys = [system_codes(columns, ["T"] * columns.has("T"))]
        fill(known.fillna(known.groupby(keys).transform("mean")).to_numpy(), f"the column '{title}'")
    if name != own and columns.has(name) and name not in columns.provenance.unitless:
        fill(at_end(columns, name, 0), "the rows without salt")
    if temperatures is None and columns.has("T"):
        temperatures = columns["T"]
    if library != "none" and temperatures is not None and np.isnan(found).any():
        named = named_solvents(columns)
        at_rest = _in_an_open_vessel(columns)
        for solvent in ["H2O"] if named is None else pd.unique(named):
            if library == "any" or is_water(solvent):
                source = "IAPWS, for water" if is_water(solvent) else f"handbook correlations for {solvent}"
                source += " (no --solvent was given)" * (named is None)
                fill(library_values(name, solvent, temperatures), source, at_rest & (named is None or named == solvent))
    return found, sources


def _in_an_open_vessel(columns: Deriver) -> Array:
    """The rows for which a library's values hold: those at no other pressure."""
    rows = np.ones(len(columns.table), bool)
    for title, kind in condition_columns(columns.table).items():
        if kind == PRESSURE:
            pressures = pd.to_numeric(columns.table[title], errors="coerce")
            rows &= pressures.map({level: is_ambient(np.array([level])) for level in pressures.unique()}).to_numpy(bool)
    return rows


def origin_notice(word: str, values: Array, unit: str, sources: Iterable[str]) -> str:
    least, most = (f"{value:.7g}" for value in (np.nanmin(values), np.nanmax(values)))
    amount = f"{least if least == most else f'{least} to {most}'} {unit.removeprefix('1')}".strip()
    return f"The {word} is {amount}, from {' and '.join(sources)}."


def solvent_density(columns: Deriver) -> Array:
    values, sources = of_solvent(columns, "d")
    if sources:
        quantity = QUANTITIES["d_solvent"]
        columns.notices.append(origin_notice(quantity.word, values, quantity.unit, sources))
    return values
