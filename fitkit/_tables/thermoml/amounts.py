"""The composition of a ThermoML point on fitkit's scales."""

from dataclasses import dataclass

import numpy as np

# Each gives one of fitkit's scales from the value and the solute's molar mass. The others keep their own names.
_SCALES = {
    "Mole fraction": ("x", lambda value, _: value),
    "Mass fraction": ("w", lambda value, _: value),
    "Molality": ("m", lambda value, _: value),
    "Amount concentration (molarity)": ("c", lambda value, _: value),
    "Ratio of amount of solute to mass of solution": ("w", lambda value, mass: value * mass / 1000),
    "Ratio of mass of solute to volume of solution": ("c", lambda value, mass: value / mass),
    "Amount ratio of solute to solvent": ("x", lambda value, _: value / (1 + value)),
    "Mass ratio of solute to solvent": ("w", lambda value, _: value / (1 + value)),
}
_OF_SOLVENT = "Solvent: "
# The archive may count the salt to the solvent of a second solute. On these scales it is still the salt's amount.
_OF_A_SOLUTE = ("Molality", "Amount concentration (molarity)")
_PER_SOLVENT = ("Molality", "Amount ratio of solute to solvent", "Mass ratio of solute to solvent")


@dataclass(frozen=True)
class Compound:
    name: str
    formula: str
    mass: float
    is_salt: bool


@dataclass(frozen=True)
class Condition:
    """A variable or a constraint."""

    kind: str
    compound: str  # the number of the one that it concerns, if any
    solvent: tuple[str, ...] = ()  # the numbers of those that count as the solvent, if the file says

    @property
    def scale(self) -> str:
        return self.kind.split(",")[0].removeprefix(_OF_SOLVENT)

    @property
    def within_solvent(self) -> bool:
        return self.kind.startswith(_OF_SOLVENT)


def composition(state: dict[Condition, float], components: dict[str, Compound]) -> dict[str, float]:
    """The file's own numbers where they mean what fitkit's do, and otherwise the mole fractions they amount to."""
    salts = [number for number, compound in components.items() if compound.is_salt]
    solvents = [number for number in components if number not in salts]
    stated = {one: value for one, value in state.items() if one.scale in _SCALES and one.compound in components}
    of_salts = {one: value for one, value in stated.items() if one.compound in salts}
    another_solvent = any(
        one.scale in _PER_SOLVENT and one.solvent and not one.within_solvent and set(one.solvent) != set(solvents)
        for one in of_salts
    )
    ratios = len(components) > 2 and any("solute to solvent" in one.scale for one in of_salts) and len(salts) > 1
    direct = {} if another_solvent or ratios else _as_stated(of_salts or stated, components, salts, solvents)
    if direct or not 0 < len(salts) <= 2 or (moles := _mole_fractions(stated, components)) is None:
        return direct
    total, last = sum(moles[number] for number in salts), moles[salts[-1]]
    if not solvents:
        return {"x": last} if len(salts) == 2 else {}
    return {"x": total} | ({"z": last / total if total else 0.0} if len(salts) == 2 else {})


def _as_stated(
    stated: dict[Condition, float], components: dict[str, Compound], salts: list[str], solvents: list[str]
) -> dict[str, float]:
    scales = {_SCALES[one.scale][0] for one in stated}
    if len(scales) != 1 or any(
        one.within_solvent and (one.scale not in _OF_A_SOLUTE or one.compound not in salts) for one in stated
    ):
        return {}
    (scale,) = scales
    values = {
        one.compound: _SCALES[one.scale][1](value, components[one.compound].mass) for one, value in stated.items()
    }
    fraction, binary = scale in ("x", "w"), len(salts) + len(solvents) == 2
    solute = salts[-1] if salts else None
    if binary and solute and (solute in values and (solvents or fraction)):
        return {scale: values[solute]}
    if binary and solute and fraction:
        return {scale: 1 - next(iter(values.values()))}
    if len(salts) == 1 and solute in values:
        return {scale: values[salts[0]]}
    if len(salts) == 2 and solvents and set(values) == set(salts) and scale != "w":
        total = sum(values.values())
        return {scale: total, "z": values[salts[1]] / total if total else 0.0}
    return {}


def _mole_fractions(stated: dict[Condition, float], components: dict[str, Compound]) -> dict[str, float] | None:
    """Each statement is a linear equation in the amounts, unless it is per volume. None if they leave them open."""
    numbers = np.array(list(components))
    masses, ones = np.array([compound.mass for compound in components.values()]), np.ones(len(numbers))
    unstated = [number for number in components if all(one.compound != number or one.within_solvent for one in stated)]
    equations = [ones]
    for one, value in stated.items():
        own, solvent = numbers == one.compound, np.isin(numbers, one.solvent or unstated)
        whole = solvent if one.within_solvent else ones
        medium = solvent & ~own
        sides = {
            "Mole fraction": (own, whole),
            "Mass fraction": (own * masses, whole * masses),
            "Molality": (own, medium * masses / 1000),
            "Ratio of amount of solute to mass of solution": (own, whole * masses / 1000),
            "Amount ratio of solute to solvent": (own, medium),
            "Mass ratio of solute to solvent": (own * masses, medium * masses),
        }.get(one.scale)
        if sides is not None:
            equations.append(sides[0] - value * sides[1])
    if len(equations) != len(numbers) or not np.isfinite(equations).all():
        return None
    moles, _, rank, _ = np.linalg.lstsq(np.array(equations), np.eye(len(numbers))[0])
    if rank < len(numbers) or moles.min() < -1e-9:
        return None
    return {number: round(abs(float(share)), 14) for number, share in zip(components, moles, strict=True)}
