"""The conditions of a ThermoML point as columns, and the joining of points that share them."""

from collections.abc import Hashable
from dataclasses import dataclass

from fitkit._chemistry.composition import MELT
from fitkit._chemistry.quantities import CONCENTRATIONS, CONDUCTIVITIES
from fitkit._frames.provenance import PHASE
from fitkit._tables.thermoml.amounts import Compound, Condition, composition

LIQUID = "Liquid"
_PRESSURE = "p (kPa)"
Row = dict[str, str | float | None]


@dataclass(frozen=True)
class Point:
    """One measured value."""

    state: Row
    name: str
    value: float
    restated: dict[str, str]  # the columns of the state that say no more than one of fitkit's


def state_columns(state: dict[Condition, float], components: dict[str, Compound]) -> tuple[Row, dict[str, str]]:
    """Also gives the columns that are restated."""
    salts = [number for number, compound in components.items() if compound.is_salt]
    solvents = [number for number in components if number not in salts]
    row: Row = {
        "system": " + ".join(components[number].name for number in (*salts, *solvents)),
        "salt": ",".join(components[number].formula for number in salts) or None,
        "solvent": ",".join(components[number].formula for number in solvents) or MELT,
    }
    amounts, restated = composition(state, components), {}
    for condition, value in state.items():
        kind, number, scale = condition.kind, condition.compound, condition.kind.split(",")[0]
        whose = "the salt" if [number] == salts else components[number].name if number in components else ""
        title = f"{scale} of {whose}{kind[len(scale) :]}" if whose else kind
        row[{"Temperature, K": "T", "Pressure, kPa": _PRESSURE}.get(kind, title)] = value
        if amounts and whose and (number in salts or len(solvents) == 1):
            restated[title] = next(iter(amounts))
    return row | amounts, restated


def _key(state: Row, frequency: bool) -> tuple[Hashable, ...]:
    """What makes two points one state. 100, 101 and 101.325 kPa all mean an open vessel."""
    pressure = state.get(_PRESSURE)
    same = state | {
        _PRESSURE: pressure if isinstance(pressure, float) and not 80 < pressure < 110 else None,
        PHASE: str(state[PHASE]).lower().removeprefix("metastable "),
    }
    names = sorted(
        name for name in same if name not in CONCENTRATIONS and (frequency or not name.startswith("Frequency"))
    )
    return tuple((name, same[name]) for name in names)


def joined(points: list[Point]) -> list[Row]:
    """Put the properties of one solution in one row. Repeated measurements and other frequencies keep a row each."""
    by_state: dict[Hashable, dict[str, list[Point]]] = {}
    for point in points:
        by_state.setdefault(_key(point.state, frequency=False), {}).setdefault(point.name, []).append(point)
    rows: list[Row] = []
    for measured in by_state.values():
        by_frequency: dict[Hashable, dict[str, list[Point]]] = {}
        for point in (point for name in CONDUCTIVITIES for point in measured.get(name, ())):
            by_frequency.setdefault(_key(point.state, frequency=True), {}).setdefault(point.name, []).append(point)
        conducting = [
            [series[repeat] for series in own.values() if repeat < len(series)]
            for own in by_frequency.values()
            for repeat in range(max(map(len, own.values())))
        ]
        others = [series for name, series in measured.items() if name not in CONDUCTIVITIES]
        first = next(iter(measured.values()))[0].state
        for repeat in range(max([len(conducting), *map(len, others)])):
            own = conducting[repeat] if repeat < len(conducting) else []
            beside = [series[min(repeat, len(series) - 1)] for series in others if own or repeat < len(series)]
            state = {name: value for name, value in first.items() if not name.startswith("Frequency")}
            state |= {name: value for point in own for name, value in point.state.items() if name not in state}
            rows.append(state | {point.name: point.value for point in (*own, *beside)})
    return rows
