"""NIST ThermoML files, XML or JSON, as one tidy table."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitkit._errors import InputError
from fitkit._messages import counted, listing
from fitkit._tables.composition import MELT
from fitkit._tables.glossary import CONCENTRATIONS, PROPERTIES, QUANTITIES
from fitkit._tables.reading import Reading, attach
from fitkit._tables.salts import substance
from fitkit._tables.sources import Source

_PROPERTIES = {
    "Electrical conductivity": ("kappa", lambda value: value),
    "Molar conductivity": ("Lambda", lambda value: value * 1e4),
    "Mass density": ("d", lambda value: value / 1000),
    "Specific volume": ("d", lambda value: 1e-3 / value),
    "Molar volume": ("Vm", lambda value: value * 1e6),
}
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
_SALT_NAME = re.compile(r"ium\b")


@dataclass(frozen=True)
class _Compound:
    name: str
    formula: str
    mass: float
    is_salt: bool


def is_thermoml(source: Source) -> bool:
    """Any XML or JSON: no table starts like this, and the parser says what is wrong with it."""
    head = source.content[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return re.match(rb'<[?!]|<(\w+:)?DataReport|\{\s*"', head) is not None


def read_thermoml(source: Source) -> pd.DataFrame:
    try:
        report = _document(source)
        if not isinstance(report, dict) or "Compound" not in report:
            raise InputError(f"{source.name} is XML or JSON, but not ThermoML. Give a table, or a file from the archive.")
        compounds = {_number(entry): _compound(entry) for entry in _each(report, "Compound")}
        skipped: Counter[str] = Counter()
        rows = [row for block in _each(report, "PureOrMixtureData") for row in _rows(block, compounds, skipped)]
        citation = _citation(_each(report, "Citation")[0]) if "Citation" in report else ""
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, SyntaxError, RecursionError, ZeroDivisionError) as error:
        raise InputError(f"{source.name} is not complete, valid ThermoML ({error!r}). Download it again.") from error
    if not rows:
        raise InputError(f"{source.name} has no conductivity or density of a liquid, only {listing(skipped) or 'other data'}.")
    table = pd.DataFrame(_joined(rows))
    labels = ["system", "salt", "solvent"]
    order = [*labels, *(name for name in QUANTITIES if name in table)]
    table = table[[*order, *(name for name in table if name not in order)]].assign(citation=citation)
    table.index = pd.RangeIndex(1, len(table) + 1)
    reading = Reading(source.name, citation=citation)
    reading.columns = [{"header": name, "name": name, "unit": reading.unit_of(name)} for name in table]
    if skipped:
        others = listing(f"{name} ({counted(count, 'value')})" for name, count in skipped.items())
        reading.notices.append(f"Not read from {source.name}: {others}.")
    return attach(table, reading)


def _document(source: Source) -> Any:
    if b"{" in source.content[:8] or source.content.lstrip()[:1] == b"{":
        return json.loads(source.content)
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        return _as_mapping(fromstring(source.content))
    except DefusedXmlException as error:
        raise InputError(f"{source.name} defines XML entities, which ThermoML never does; it may be an entity bomb. It was not read.") from error


def _as_mapping(element: Any) -> Any:
    """The XML in the shape of the archive's JSON."""
    if not len(element):
        return (element.text or "").strip()
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(_as_mapping(child))
    return {tag: values[0] if len(values) == 1 else values for tag, values in children.items()}


def _each(parent: Any, key: str) -> list[Any]:
    found = parent.get(key, []) if isinstance(parent, dict) else []
    return found if isinstance(found, list) else [found]


def _number(entry: dict[str, Any]) -> str:
    registry = entry.get("RegNum", {})
    return str(registry.get("nOrgNum") or registry.get("nCASRNum") or entry.get("nCompIndex", ""))


def _compound(entry: dict[str, Any]) -> _Compound:
    formula = entry.get("sFormulaMolec", "")
    name = next(iter(_each(entry, "sCommonName")), formula)
    try:
        known = substance(formula)
    except InputError:
        return _Compound(name, formula or name, np.nan, bool(_SALT_NAME.search(name)))
    return _Compound(name, known.formula, known.mass, bool(np.isfinite(known.equivalents) or _SALT_NAME.search(name)))


def _citation(entry: dict[str, Any]) -> str:
    authors = "; ".join(re.sub(r"\[.*?\]", "", author) for author in _each(entry, "sAuthor"))
    doi = f"doi:{entry['sDOI']}" if "sDOI" in entry else ""
    return ", ".join(str(part) for part in (authors, entry.get("sTitle"), entry.get("sPubName"), entry.get("yrPubYr"), doi) if part)


def _condition(identity: dict[str, Any], key: str) -> tuple[str, str]:
    """What a variable or constraint is, and the number of the compound that it concerns."""
    return next(text for tag, text in identity[key].items() if tag != "tml_elements"), _number(identity)


def _rows(block: dict[str, Any], compounds: dict[str, _Compound], skipped: Counter[str]) -> list[dict[str, Any]]:
    components = {number: compounds[number] for number in sorted(map(_number, _each(block, "Component")))}
    held = {_condition(entry["ConstraintID"], "ConstraintType"): float(entry["nConstraintValue"]) for entry in _each(block, "Constraint")}
    variables = {str(entry["nVarNumber"]): _condition(entry["VariableID"], "VariableType") for entry in _each(block, "Variable")}
    properties = {}
    for entry in _each(block, "Property"):
        group = next(value for tag, value in entry["Property-MethodID"]["PropertyGroup"].items() if tag != "tml_elements")
        name = group["ePropName"].split(",")[0]
        phases = [phase.get("ePropPhase", "Liquid") for phase in _each(entry, "PropPhaseID")]
        if not entry.get("ePresentation", "Direct").startswith("Direct"):
            name += " as a difference or ratio"
        elif any(not phase.startswith(("Liquid", "Solution", "Fluid")) for phase in phases):
            name += f" of {phases[0].lower()}"
        properties[str(entry["nPropNumber"])] = name
    rows = []
    for point in _each(block, "NumValues"):
        state = held | {variables[str(entry["nVarNumber"])]: float(entry["nVarValue"]) for entry in _each(point, "VariableValue")}
        for entry in _each(point, "PropertyValue"):
            name = properties[str(entry["nPropNumber"])]
            if name in _PROPERTIES and "nPropValue" in entry:
                column, standard = _PROPERTIES[name]
                rows.append({**_state_columns(state, components), column: standard(float(entry["nPropValue"]))})
            else:
                skipped[name.lower()] += 1
    return rows


def _state_columns(state: dict[tuple[str, str], float], components: dict[str, _Compound]) -> dict[str, Any]:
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
            row[f"{scale} of {whose}{kind[len(scale):]}" if whose else kind] = value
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


def _joined(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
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
