"""Derive the columns that a table lacks from those it has and the formulas of its components.

Besides the public names, the rules use: Ms and e, the mean molar mass and the equivalents of the salt;
M1, M2, e1 and e2, those of each salt; and M0, the molar mass of the solvent.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fitkit._errors import InputError
from fitkit._messages import listing, names, unknown
from fitkit._tables.expansion import carried_densities
from fitkit._tables.glossary import CONCENTRATIONS, QUANTITIES
from fitkit._tables.reading import LINE, Reading, attach, reading_of
from fitkit._tables.salts import substance

MELT = "none"
Rule = tuple[str, str, Callable[..., Any]]


def _blend(first: Any, second: Any, share: Any) -> Any:
    return (1 - share) * first + share * second


_ANY: list[Rule] = [
    ("Lambda", "Lambda_eq e", lambda per_equivalent, e: per_equivalent * e),
    ("Lambda", "kappa c", lambda kappa, c: 10 * kappa / c),
    ("Lambda_eq", "Lambda e", lambda molar, e: molar / e),
    ("kappa", "Lambda c", lambda molar, c: molar * c / 10),
]
_SOLUTION: list[Rule] = [
    ("Ms", "M1 M2 z", _blend),
    ("e", "e1 e2 z", _blend),
    ("x", "m M0", lambda m, solvent: m * solvent / (1000 + m * solvent)),
    ("m", "x M0", lambda x, solvent: 1000 * x / ((1 - x) * solvent)),
    ("w", "x Ms M0", lambda x, salt, solvent: x * salt / _blend(solvent, salt, x)),
    ("w", "m Ms", lambda m, salt: m * salt / (1000 + m * salt)),
    ("w", "c d Ms", lambda c, d, salt: c * salt / (1000 * d)),
    ("x", "w Ms M0", lambda w, salt, solvent: w / salt / (w / salt + (1 - w) / solvent)),
    ("m", "w Ms", lambda w, salt: 1000 * w / ((1 - w) * salt)),
    ("c", "w d Ms", lambda w, d, salt: 1000 * w * d / salt),
    ("Vm", "x d Ms M0", lambda x, d, salt, solvent: _blend(solvent, salt, x) / d),
    ("d", "x Vm Ms M0", lambda x, volume, salt, solvent: _blend(solvent, salt, x) / volume),
]
_MELT: list[Rule] = [
    ("x", "w M1 M2", lambda w, first, second: w / second / (w / second + (1 - w) / first)),
    ("Ms", "M1 M2 x", _blend),
    ("e", "e1 e2 x", _blend),
    ("w", "x M2 Ms", lambda x, second, mean: x * second / mean),
    ("Vm", "Ms d", lambda mean, d: mean / d),
    ("d", "Ms Vm", lambda mean, volume: mean / volume),
    ("c", "Vm", lambda volume: 1000 / volume),
]
_STARTING_POINTS = (*CONCENTRATIONS, "salt", "Vm")
_REMEDIES = {
    "x": "m, or from w or c and d with --salt",
    "m": "x, or from w or c and d with --salt",
    "w": "m, x, or c and d, with --salt",
    "c": "m, x or w with --salt and the density (a column d, or --density)",
    "kappa": "Lambda and c",
    "d": "Vm with --salt, or be given by --density",
    "Lambda": "kappa and c, or from kappa, the composition, --salt and the density (a column d, or --density)",
    "Lambda_eq": (
        "kappa, the composition, --salt and the density (a column d, or --density); a salt whose ions fitkit does not"
        " know also needs --equivalents"
    ),
    "Vm": "d, the composition and --salt",
}


def numeric_column(table: pd.DataFrame, name: str) -> NDArray[Any]:
    column = table[name]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"The table has several columns called '{name}'. Keep one.")
    if column.dtype == np.float64:
        return column.to_numpy()
    if column.dtype.kind in "cmM":
        raise InputError(f"Column '{name}' holds {column.dtype} values. Convert it to real numbers.")
    if name in reading_of(table).problems:
        raise InputError(reading_of(table).problems[name])
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (text := np.isnan(values) & column.notna().to_numpy()).any():
        position = int(text.argmax())
        place = reading_of(table).place(table.index[position], table.index.name == LINE)
        raise InputError(
            f"{place}, column '{name}': '{column.iloc[position]}' is not a number. Correct it, or leave the cell empty."
        )
    return values


class Deriver:
    """Gives any column of a table that is there or follows from the others."""

    def __init__(self, table: pd.DataFrame, ignoring: Collection[str] = ()) -> None:
        self.table, self.reading = table, reading_of(table)
        self.present = set(table.columns.tolist()).difference(ignoring)
        self.notices: list[str] = []
        self.assumptions: list[str] = []  # those of the notices that stay with a table once it has the derived column
        self._values: dict[str, Any] = {}
        self._routes: dict[str, Rule] | None = None

    def routes(self) -> dict[str, Rule]:
        """How each derivable column is had. Unreadable columns count, so that needing one raises its error."""
        if self._routes is None:
            melt, components = _components(self.table, self.reading)
            self._values.update(components)
            usable = self.present.intersection(QUANTITIES).difference(self.reading.unitless)
            self._routes, known = {}, usable | set(components)
            taken = self.present | set(self.reading.problems)
            rules = [rule for rule in [*(_MELT if melt else _SOLUTION), *_ANY] if rule[0] not in taken]
            for last_resort in ((), self.reading.problems):
                known.update(last_resort)
                while ready := [rule for rule in rules if rule[0] not in known and known.issuperset(rule[1].split())]:
                    self._routes[ready[0][0]] = ready[0]
                    known.add(ready[0][0])
        return self._routes

    def measured(self, candidates: Iterable[str]) -> list[str]:
        """Those that the table came with, and that were not derived for it."""
        return [name for name in candidates if name in self.present and name not in self.reading.derived]

    def has(self, name: str) -> bool:
        if name in self.present or name in self.reading.problems:
            return True
        # Every rule needs a composition or a salt, and most tables have neither: answer without any chemistry.
        hopeless = not self.reading.salt and self.present.isdisjoint(_STARTING_POINTS) and not self.reading.problems
        return name in _REMEDIES and not hopeless and name in self.routes()

    def sources(self, name: str) -> set[str]:
        """The table's own columns behind a name."""
        if name in self.present or name not in self.routes():
            return {name} & set(QUANTITIES)
        return set().union(*map(self.sources, self.routes()[name][1].split()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            if name in self.present:
                self._values[name] = numeric_column(self.table, name)
            elif name in self.reading.problems:
                raise InputError(self.reading.problems[name])
            elif name in self.routes():
                _, needs, function = self.routes()[name]
                if "M0" in needs and self.reading.solvent is None and "solvent" not in self.present:
                    self.notices.append(f"{name} was derived for water as the solvent; --solvent changes that.")
                inputs = (
                    self._density_for_molarity() if (name, need) == ("c", "d") else self[need] for need in needs.split()
                )
                with np.errstate(all="ignore"):
                    values = function(*inputs) + np.zeros(len(self.table))
                self._values[name] = np.where(np.isfinite(values), values, np.nan)
            else:
                raise self.missing(name)
        return self._values[name]

    def _density_for_molarity(self) -> NDArray[Any]:
        """d itself keeps its gaps, so that no estimate is ever fitted as a measured density."""
        density, table = self["d"], self.table
        if not np.isnan(density).any() or "T" not in self.present:
            return density
        named = self.reading.solvent is None and "solvent" in table
        solvents = table["solvent"].astype(str) if named else pd.Series(self.reading.solvent or "H2O", table.index)
        systems = [table[name] for name in ("salt", "system", "z") if name in table]
        density, notices = carried_densities(density, self["T"], solvents, systems, [self["w"]])
        self.notices += notices
        self.assumptions += notices
        return density

    def remedy(self, name: str) -> str:
        reading, advice = self.reading, f"It can be derived from {_REMEDIES[name]}."
        if reading.unitless:
            return f"{advice} That needs the unit of {listing(reading.unitless)}: add --unit {reading.unitless[0]}=..."
        if reading.salt and reading.solvent != MELT and (len(reading.salt) == 2) != ("z" in self.present):
            return f"{advice} Two salts in a solvent need both formulas and a column z; a melt needs --solvent none."
        return advice

    def missing(self, name: str) -> InputError:
        titles = [str(title) for title in self.table.columns]
        if name not in QUANTITIES:
            return unknown("column", name, titles)
        message = (
            f"{self.reading.source or 'The table'} has no column {name} ({QUANTITIES[name].word}); it has"
            f" {listing(titles, 12)}."
        )
        if name in _REMEDIES:
            message += f" {self.remedy(name)}"
        return InputError(f'{message} If a column holds it under another name, add --column {name}="HEADER".')


def _components(table: pd.DataFrame, reading: Reading) -> tuple[bool, dict[str, Any]]:
    """Whether it is a melt, and its masses and charges: from the options, or else from columns `salt` and `solvent`."""
    components: dict[str, Any] = {}
    solvents = [reading.solvent or "H2O"]
    solvent_of_row: Any = 0
    if reading.solvent is None and "solvent" in table:
        solvent_of_row, solvents = pd.factorize(table["solvent"].astype(str), use_na_sentinel=False)
    melt = all(str(solvent).lower() == MELT for solvent in solvents)
    components["M0"] = np.array([_property(solvent, "mass") for solvent in solvents])[solvent_of_row]

    systems, system_of_row = [tuple(reading.salt)], 0
    if not reading.salt and "salt" in table:
        system_of_row, written = pd.factorize(table["salt"].astype(str), use_na_sentinel=False)
        systems = [system if 0 < len(system) <= 2 else ("",) for system in (names(str(text)) for text in written)]
    two = any(len(system) == 2 for system in systems)
    if all(systems) and (two or melt or "z" not in table or not numeric_column(table, "z").any()):
        for key, which, attribute in (
            ("M1", 0, "mass"),
            ("M2", -1, "mass"),
            ("e1", 0, "equivalents"),
            ("e2", -1, "equivalents"),
        ):
            components[key] = np.array([_property(system[which], attribute) for system in systems])[system_of_row]
        if reading.equivalents:
            components["e1"], components["e2"] = reading.equivalents[0], reading.equivalents[-1]
        if not two:
            components["Ms"], components["e"] = components.pop("M1"), components.pop("e1")
    return melt, {key: value for key, value in components.items() if np.isfinite(value).any()}


def _property(formula: Any, attribute: str) -> float:
    """NaN for a name in a column that is not a formula; the options were checked when they were given."""
    try:
        return float(getattr(substance(str(formula)), attribute))
    except InputError:
        return np.nan


def with_components(
    reading: Reading, salt: str | Iterable[str] | None, solvent: str | None, equivalents: Any
) -> Reading:
    if salt is not None:
        formulas = list(names(salt))
        if not 0 < len(formulas) <= 2:
            raise InputError(f"--salt takes one or two formulas, not {len(formulas)}. Write it like 'Ca(NO3)2,KNO3'.")
        for formula in formulas:
            substance(formula)
        reading = replace(reading, salt=formulas)
    if solvent is not None:
        if solvent.lower() != MELT:
            substance(solvent)
        reading = replace(reading, solvent=MELT if solvent.lower() == MELT else solvent)
    if equivalents is not None:
        parts = pd.to_numeric(
            pd.Series(names(equivalents) if isinstance(equivalents, str) else np.ravel(equivalents)), errors="coerce"
        )
        if len(parts) != len(reading.salt) or not (parts > 0).all():
            raise InputError(
                "--equivalents takes one positive number for each formula in --salt: 1 for LiCl, 2 for MgSO4."
            )
        reading = replace(reading, equivalents=[float(part) for part in parts])
    return reading


def without_derived(table: pd.DataFrame) -> pd.DataFrame:
    reading = reading_of(table)
    return attach(table.drop(columns=reading.derived, errors="ignore"), replace(reading, derived=[]))


def with_derived(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every column added that follows from it."""
    deriver, reading = Deriver(table), reading_of(table)
    added = {
        name: deriver[name]
        for name in QUANTITIES
        if name in deriver.routes() and deriver.sources(name) <= deriver.present
    }
    notices = list(dict.fromkeys([*reading.notices, *deriver.assumptions]))
    return attach(table.assign(**added), replace(reading, derived=[*reading.derived, *added], notices=notices))
