"""Values that an equation needs but does not fit: from the user, the table or a library, in that order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.quantities import QUANTITIES
from fitkit._chemistry.solvents import is_water, library_values
from fitkit._chemistry.substances import substance
from fitkit._equations.equation import Constant, Data
from fitkit._errors import InputError
from fitkit._frames.deriver import Deriver
from fitkit._frames.surroundings import named_solvents, of_solvent

_STILL_WATER = 0.03  # how far the user's value may be from water's, for the other properties to be taken as water's
_SOLVENT_OPTIONS = {"permittivity": "permittivity", "viscosity": "eta"}


@dataclass(frozen=True)
class Setting:
    """What a value may be found from."""

    columns: Deriver
    along: str  # the column of the first variable
    known: Mapping[str, Array]  # those found before it, by row
    chosen: Mapping[str, float]  # all that the user has given


@dataclass(frozen=True)
class Supplied:
    """One value a fit."""

    name: str
    word: str
    unit: str
    find: Callable[[Setting], tuple[Array, list[str]]]  # a value for each row or NaN, and where they come from
    possible: tuple[float, float] = (-inf, inf)
    tolerance: float = 0.015  # how far it may differ between the rows of one fit, relative
    follows_temperature: bool = False

    @property
    def key(self) -> str:
        """Among the data. No variable can have such a name."""
        return f"the supplied {self.name}"

    def __call__(self, data: Data) -> Array:
        """For each series; NaN where no row has it."""
        values = data.get(self.key, np.full((1, 1), np.nan))
        least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        return np.where(least == most, least, np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1))

    def constant(self, latex: str | None = None) -> Constant:
        return Constant(self.name, self.unit, given=True, default=self, latex=latex)

    def expected(self) -> str:
        unit = "" if self.unit == "1" else f" {self.unit}"
        return f"the {self.word} lies between {self.possible[0]:g} and {self.possible[1]:g}{unit}"


def _temperatures(setting: Setting) -> tuple[Array, list[str]]:
    columns = setting.columns
    return columns["T"] if columns.has("T") else np.full(len(columns.table), np.nan), []


TEMPERATURE = Supplied("T", "temperature", "K", _temperatures, (100, 3000), tolerance=0.002)


def solvent_property(option: str, library: str = "any") -> Supplied:
    """The permittivity or the viscosity."""
    name = _SOLVENT_OPTIONS[option]

    def find(setting: Setting) -> tuple[Array, list[str]]:
        temperatures = setting.known.get("T")
        return of_solvent(setting.columns, name, temperatures, library if _may_be_known(setting) else "none")

    quantity = QUANTITIES["eta_solvent" if name == "eta" else name]
    possible = (0.05, 1e7) if name == "eta" else quantity.possible
    return Supplied(option, quantity.word, quantity.unit, find, possible, follows_temperature=True)


def _may_be_known(setting: Setting) -> bool:
    """A solvent that is not named is water, unless something else that is known of it says otherwise."""
    columns = setting.columns
    if named_solvents(columns) is not None:
        return True
    temperatures = setting.known.get("T", _temperatures(setting)[0])
    for option, name in (*_SOLVENT_OPTIONS.items(), ("d_solvent", "d")):
        own = setting.chosen.get(option, of_solvent(columns, name, temperatures, "none")[0])
        if (
            np.isfinite(own).any()
            and (np.abs(own / library_values(name, "H2O", temperatures) - 1) > _STILL_WATER).any()
        ):
            return False
    return True


def in_water(setting: Setting) -> Array:
    """The mask of the rows whose solvent is water, or is taken to be."""
    named = named_solvents(setting.columns)
    if named is None:
        return np.full(len(setting.columns.table), _may_be_known(setting))
    return np.array([is_water(solvent) for solvent in named], bool)


def ionic_strengths(columns: Deriver) -> Array:
    """Each row's ionic strength over its concentration: 1 for NaCl, 3 for CaCl2; NaN where its ions are not known."""

    def strength(salt: str) -> float:
        try:
            return substance(salt).strength
        except InputError:
            return np.nan

    table, salts = columns.table, columns.provenance.salt
    if not salts and "salt" in columns.present:
        return table["salt"].astype(str).map(lambda salt: strength(str(salt))).to_numpy(float)
    return np.full(len(table), strength(salts[0]) if len(salts) == 1 else np.nan)
