"""The conditions of a ThermoML point as columns, and the joining of points that share them."""

from dataclasses import dataclass
from typing import Any

from fitkit._chemistry.composition import MELT
from fitkit._chemistry.quantities import CONCENTRATIONS, PROPERTIES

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
_PRESSURE = "p (kPa)"


@dataclass(frozen=True)
class Compound:
    name: str
    formula: str
    mass: float
    is_salt: bool


def state_columns(state: dict[tuple[str, str], float], components: dict[str, Compound]) -> dict[str, Any]:
    salts = [number for number, compound in components.items() if compound.is_salt]
    solvents = [number for number in components if number not in salts]
    row: dict[str, Any] = {
        "system": " + ".join(components[number].name for number in (*salts, *solvents)),
        "salt": ",".join(components[number].formula for number in salts) or None,
        "solvent": ",".join(components[number].formula for number in solvents) or MELT,
    }
    amounts: dict[str, tuple[str, float]] = {}
    for (kind, number), value in state.items():
        scale = kind.split(",")[0]
        if kind == "Temperature, K":
            row["T"] = value
        elif kind == "Pressure, kPa":
            row[_PRESSURE] = value
        else:
            whose = "the salt" if [number] == salts else components[number].name if number in components else ""
            row[f"{scale} of {whose}{kind[len(scale) :]}" if whose else kind] = value
            if scale in _SCALES and number in components:
                name, standard = _SCALES[scale]
                amounts[number] = name, standard(value, components[number].mass)
    return row | _composition(amounts, salts, solvents)


def _composition(amounts: dict[str, tuple[str, float]], salts: list[str], solvents: list[str]) -> dict[str, float]:
    """fitkit's own composition columns, where they mean just what the file says."""
    scales = {name for name, _ in amounts.values()}
    if len(scales) != 1:
        return {}
    (scale,), values = scales, {number: value for number, (_, value) in amounts.items()}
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


def joined(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Put the properties of one solution in one row. Repeated measurements keep a row each."""
    by_state: dict[tuple[Any, ...], dict[str, list[float]]] = {}
    described: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows:
        state = {name: value for name, value in row.items() if name not in PROPERTIES}
        # 100, 101 and 101.325 kPa all mean an open vessel.
        same = state | {_PRESSURE: None if 80 < state.get(_PRESSURE, 100) < 110 else state[_PRESSURE]}
        key = tuple(sorted((name, value) for name, value in same.items() if name not in CONCENTRATIONS))
        described.setdefault(key, state)
        for name in row.keys() & set(PROPERTIES):
            by_state.setdefault(key, {}).setdefault(name, []).append(row[name])
    joined = []
    for key, measured in by_state.items():
        conductivities = max(len(measured.get(name, ())) for name in ("kappa", "Lambda"))
        for repeat in range(max(map(len, measured.values()))):
            row = {name: values[repeat] for name, values in measured.items() if repeat < len(values)}
            shared = {name: measured[name][-1] for name in ("d", "Vm") if name in measured and repeat < conductivities}
            joined.append(described[key] | shared | row)
    return joined
