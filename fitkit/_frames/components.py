"""The salts and the solvent of a table, from the options or from its columns, as molar masses and charges."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit._arrays import Values
from fitkit._chemistry.composition import MELT
from fitkit._chemistry.substances import substance
from fitkit._errors import InputError
from fitkit._frames.provenance import Provenance
from fitkit._messages import listing, names

MASSES_NOTICE = "Derived with "
_MOST_SHOWN = 40


def components_of(table: pd.DataFrame, provenance: Provenance) -> tuple[bool, dict[str, Values]]:
    """Whether it is a melt, and its masses and charges: from the options, or else from columns `salt` and `solvent`."""
    components: dict[str, Values] = {}
    solvents = [provenance.solvent or "H2O"]
    solvent_of_row = 0
    if provenance.solvent is None and "solvent" in table:
        solvent_of_row, solvents = pd.factorize(table["solvent"].astype(str), use_na_sentinel=False)
    melt = all(str(solvent).lower() == MELT for solvent in solvents)
    components["M0"] = np.array([_property(solvent, "mass") for solvent in solvents])[solvent_of_row]

    systems, system_of_row = [tuple(provenance.salt)], 0
    if not provenance.salt and "salt" in table:
        system_of_row, written = pd.factorize(table["salt"].astype(str), use_na_sentinel=False)
        systems = [system if 0 < len(system) <= 2 else ("",) for system in (names(str(text)) for text in written)]
    two = any(len(system) == 2 for system in systems)
    if all(systems) and (
        two or melt or "z" not in table or not pd.to_numeric(table["z"], errors="coerce").to_numpy().any()
    ):
        for key, which, attribute in (
            ("M1", 0, "mass"),
            ("M2", -1, "mass"),
            ("e1", 0, "equivalents"),
            ("e2", -1, "equivalents"),
        ):
            components[key] = np.array([_property(system[which], attribute) for system in systems])[system_of_row]
        if provenance.equivalents:
            components["e1"], components["e2"] = provenance.equivalents[0], provenance.equivalents[-1]
        if not two:
            components["Ms"], components["e"] = components.pop("M1"), components.pop("e1")
    return melt, {key: value for key, value in components.items() if np.isfinite(value).any()}


def _property(formula: object, attribute: str) -> float:
    """NaN for a name in a column that is not a formula; the options were checked when they were given."""
    try:
        return float(getattr(substance(str(formula)), attribute))
    except InputError:
        return np.nan


def with_components(
    provenance: Provenance,
    salt: str | Iterable[str] | None,
    solvent: str | None,
    equivalents: float | str | Iterable[float] | None,
) -> Provenance:
    if salt is not None:
        formulas = list(names(salt))
        if not 0 < len(formulas) <= 2:
            raise InputError(f"--salt takes one or two formulas, not {len(formulas)}. Write it like 'Ca(NO3)2,KNO3'.")
        for formula in formulas:
            substance(formula)
        provenance = replace(provenance, salt=formulas)
    if solvent is not None:
        if solvent.lower() != MELT:
            substance(solvent)
        provenance = replace(provenance, solvent=MELT if solvent.lower() == MELT else solvent)
    if equivalents is not None:
        parts = pd.to_numeric(
            pd.Series(names(equivalents) if isinstance(equivalents, str) else np.ravel(np.asarray(equivalents))),
            errors="coerce",
        )
        if len(parts) != len(provenance.salt) or not (parts > 0).all():
            raise InputError(
                "--equivalents takes one positive number for each formula in --salt: 1 for LiCl, 2 for MgSO4."
            )
        provenance = replace(provenance, equivalents=[float(part) for part in parts])
    return provenance


def _named(table: pd.DataFrame, provenance: Provenance) -> tuple[list[str], list[str]]:
    """The salts and the solvents."""

    def in_column(name: str) -> list[str]:
        return [str(cell) for cell in table[name].dropna().unique()] if name in table else []

    salts = provenance.salt or list(dict.fromkeys(salt for cell in in_column("salt") for salt in names(cell)))
    solvents = [provenance.solvent] if provenance.solvent else in_column("solvent") or ["H2O"]
    return salts, [solvent for solvent in solvents if solvent.lower() != MELT]


def masses_notice(table: pd.DataFrame, provenance: Provenance, used: Collection[str]) -> list[str]:
    """The molar masses and equivalents among the `used` components."""
    salts, solvents = _named(table, provenance)
    parts = []
    for position, salt in enumerate(salts if {"Ms", "M1", "M2", "e", "e1"}.intersection(used) else ()):
        count = provenance.equivalents[position] if provenance.equivalents else _property(salt, "equivalents")
        parts.append(_described(salt) + (f", {count:g} equivalent{'s' * (count != 1)}" if np.isfinite(count) else ""))
    parts += ["the table's molar masses"] * ("molar_mass" in used)
    parts += [f"the solvent {_described(solvent)}" for solvent in solvents if "M0" in used]
    return [f"{MASSES_NOTICE}{'; '.join(parts[:_MOST_SHOWN])}{'; …' * (len(parts) > _MOST_SHOWN)}."] if parts else []


def _described(name: str) -> str:
    mass = _property(name, "mass")
    return f"{name}, {mass:.2f} g/mol" if np.isfinite(mass) else f"{name}, whose molar mass is not known"


def doubts_about_components(table: pd.DataFrame, provenance: Provenance) -> Iterator[str]:
    """Why a name in the column `salt` or `solvent` gives no molar mass."""
    salts, solvents = _named(table, provenance)
    unknown = [name for name in (*salts, *solvents) if np.isnan(_property(name, "mass"))]
    for name in unknown[:1]:
        try:
            substance(name)
        except InputError as error:
            yield f"Nothing that needs the molar mass of {listing(unknown)} can be derived. {error}"
