"""Give the columns that a table lacks, from those it has and the formulas of its components."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.composition import MELT, derivations, needed
from fitkit._chemistry.expansion import carried_densities
from fitkit._chemistry.quantities import CONCENTRATIONS, CONDUCTIVITIES, QUANTITIES, TITLED, Rule
from fitkit._errors import InputError
from fitkit._frames.components import MASSES_NOTICE, components_of, doubts_about_components, masses_notice
from fitkit._frames.conditions import FREQUENCY, PRESSURE, condition_columns, condition_kind, is_ambient
from fitkit._frames.provenance import LINE, attach, provenance_of
from fitkit._frames.surroundings import at_end, solvent_density
from fitkit._messages import listing, unknown

_STARTING_POINTS = (*CONCENTRATIONS, "salt", "Vm", "molar_mass", "eta_kinematic")


def _is_derivable(name: str) -> bool:
    return name in QUANTITIES and bool(QUANTITIES[name].rules)


def numeric_column(table: pd.DataFrame, name: str) -> Array:
    column = table[name]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"The table has several columns called '{name}'. Keep one.")
    if column.dtype == np.float64:
        return column.to_numpy()
    if column.dtype.kind in "cmM":
        raise InputError(f"Column '{name}' holds {column.dtype} values. Convert it to real numbers.")
    if name in provenance_of(table).problems:
        raise InputError(provenance_of(table).problems[name])
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (text := np.isnan(values) & column.notna().to_numpy()).any():
        position = int(text.argmax())
        place = provenance_of(table).place(table.index[position], table.index.name == LINE)
        raise InputError(
            f"{place}, column '{name}': '{column.iloc[position]}' is not a number. Correct it, or leave the cell empty."
        )
    return values


class Deriver:
    """Gives any column of a table that is there or follows from the others."""

    def __init__(self, table: pd.DataFrame, ignoring: Collection[str] = ()) -> None:
        self.table, self.provenance = table, provenance_of(table)
        self.present = set(table.columns.tolist()).difference(ignoring)
        self.notices: list[str] = []
        self.assumptions: list[str] = []  # those of the notices that stay with a table once it has the derived column
        self._values: dict[str, Any] = {}
        self._used: set[str] = set()  # all that a rule has needed
        self._routes: dict[str, Rule] | None = None

    def routes(self) -> dict[str, Rule]:
        """How each derivable column is had. Unreadable columns count, so that needing one raises its error."""
        if self._routes is None:
            melt, components = components_of(self.table, self.provenance)
            self._values.update(components)
            usable = self.present.intersection(QUANTITIES).difference(self.provenance.unitless)
            problems = self.provenance.problems
            self._routes = derivations(usable | set(components), problems, self.present | set(problems), melt)
        return self._routes

    def measured(self, candidates: Iterable[str]) -> list[str]:
        """Those that the table came with, and that were not derived for it."""
        return [name for name in candidates if name in self.present and name not in self.provenance.derived]

    def has(self, name: str) -> bool:
        if name in self.present or name in self.provenance.problems:
            return True
        # Every rule needs a composition or a salt, and most tables have neither: answer without any chemistry.
        hopeless = (
            not self.provenance.salt and self.present.isdisjoint(_STARTING_POINTS) and not self.provenance.problems
        )
        return _is_derivable(name) and not hopeless and name in self.routes()

    def has_values(self, name: str) -> bool:
        """Whether some row has it. A column that cannot be read counts, so that its error is raised."""
        try:
            return self.has(name) and not np.isnan(self[name]).all()
        except InputError:
            return True

    def sources(self, name: str) -> set[str]:
        """The table's own columns behind a name."""
        if name in self.present or name not in self.routes():
            return {name} & set(QUANTITIES)
        return set().union(*map(self.sources, needed(self.routes()[name])))

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            if name in self.present:
                self._values[name] = numeric_column(self.table, name)
            elif name in self.provenance.problems:
                raise InputError(self.provenance.problems[name])
            elif name in self.routes():
                needs, function = self.routes()[name].needs, self.routes()[name].function
                self._used.update(needs.split())
                if "M0" in needs and self.provenance.solvent is None and "solvent" not in self.present:
                    self.notices.append(f"{name} was derived for water as the solvent; --solvent changes that.")
                inputs = [self._input(name, need) for need in needs.split()]
                with np.errstate(all="ignore"):
                    values = function(*inputs) + np.zeros(len(self.table))
                self._values[name] = np.where(np.isfinite(values), values, np.nan)
            else:
                raise self.missing(name)
        return self._values[name]

    def _input(self, name: str, need: str) -> Array:
        if (name, need) == ("c", "d"):
            return self._density_for_molarity()
        if need == "Ms" and "molar_mass" in self.present:  # for the salts whose formulas are not known
            return np.where(np.isnan(self["Ms"]), self["molar_mass"], self["Ms"])
        quantity, _, end = need.partition("@")
        return solvent_density(self) if need == "d@0" else at_end(self, quantity, int(end)) if end else self[need]

    def _density_for_molarity(self) -> Array:
        """d itself keeps its gaps, so that no estimate is ever fitted as a measured density."""
        density, table = self["d"], self.table
        if not np.isnan(density).any() or "T" not in self.present:
            return density
        named = self.provenance.solvent is None and "solvent" in table
        solvents = table["solvent"].astype(str) if named else pd.Series(self.provenance.solvent or "H2O", table.index)
        systems = [
            table[name]
            for name in ("z", *condition_columns(table))
            if name in table and condition_kind(name) != FREQUENCY
        ]
        for name, kind in condition_columns(table).items():  # an open vessel is one pressure, whatever the weather
            if kind == PRESSURE and is_ambient(pd.to_numeric(table[name], errors="coerce").to_numpy()):
                systems = [column for column in systems if column.name != name]
        density, notices = carried_densities(density, self["T"], solvents, systems, [self["w"]])
        self.notices += notices
        self.assumptions += notices
        return density

    def masses_notice(self) -> list[str]:
        """The molar masses and equivalents that have been used so far."""
        return masses_notice(self.table, self.provenance, self._used) if self._used else []

    def remedy(self, name: str) -> str:
        provenance, advice = self.provenance, f"It can be derived from {QUANTITIES[name].derived_from}."
        if provenance.unitless:
            lacking = provenance.unitless
            return f"{advice} That needs the unit of {listing(lacking)}: add --unit {lacking[0]}=..."
        if provenance.salt and provenance.solvent != MELT and (len(provenance.salt) == 2) != ("z" in self.present):
            return f"{advice} Two salts in a solvent need both formulas and a column z; a melt needs --solvent none."
        return " ".join([advice, *doubts_about_components(self.table, provenance)])

    def missing(self, name: str) -> InputError:
        titles = [str(title) for title in self.table.columns]
        if name not in QUANTITIES:
            return unknown("column", name, titles)
        message = (
            f"{self.provenance.source or 'The table'} has no column {name} ({QUANTITIES[name].word}); it has"
            f" {listing(titles, 12)}."
        )
        family = CONCENTRATIONS if name in CONCENTRATIONS else CONDUCTIVITIES if name in CONDUCTIVITIES else (name,)
        if hints := [record["hint"] for record in self.provenance.columns if record.get("resembles") in family]:
            return InputError(" ".join([message, *hints[:3]]))
        if _is_derivable(name):
            message += f" {self.remedy(name)}"
        return InputError(
            f'{message} If a column holds it under another name, add --column {name}="HEADER", and if need be'
            f" --unit {name}=UNIT."
        )


def without_derived(table: pd.DataFrame) -> pd.DataFrame:
    provenance = provenance_of(table)
    return attach(table.drop(columns=provenance.derived, errors="ignore"), replace(provenance, derived=[]))


def with_derived(table: pd.DataFrame, volumes: bool = False) -> pd.DataFrame:
    """The table with every column added that follows from it. Apparent `volumes` cost a look-up, so must be wanted."""
    deriver, provenance = Deriver(table), provenance_of(table)
    added = {
        name: deriver[name]
        for name in QUANTITIES
        if name in deriver.routes() and deriver.sources(name) <= deriver.present and (volumes or name != "V_phi")
    }
    added = {name: values for name, values in added.items() if name not in TITLED or np.isfinite(values).any()}
    masses = deriver.masses_notice()
    earlier = [notice for notice in provenance.notices if not (masses and notice.startswith(MASSES_NOTICE))]
    notices = list(dict.fromkeys([*earlier, *masses, *deriver.assumptions]))
    return attach(table.assign(**added), replace(provenance, derived=[*provenance.derived, *added], notices=notices))
