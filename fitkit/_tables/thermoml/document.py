"""NIST ThermoML files, XML or JSON, as one tidy table."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from fitkit._chemistry.quantities import QUANTITIES
from fitkit._chemistry.substances import substance
from fitkit._errors import InputError
from fitkit._frames.provenance import Provenance, attach
from fitkit._messages import counted, listing
from fitkit._tables.raw_bytes import Source
from fitkit._tables.thermoml.states import Compound, joined, state_columns

_PROPERTIES = {
    title: (name, standard) for name, quantity in QUANTITIES.items() for title, standard in quantity.thermoml.items()
}
_SALT_NAME = re.compile(r"ium\b")


def is_thermoml(source: Source) -> bool:
    """Any XML or JSON: no table starts like this, and the parser says what is wrong with it."""
    head = source.content[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return re.match(rb'<[?!]|<(\w+:)?DataReport|\{\s*"', head) is not None


def read_thermoml(source: Source) -> pd.DataFrame:
    try:
        report = _document(source)
        if not isinstance(report, dict) or "Compound" not in report:
            raise InputError(
                f"{source.name} is XML or JSON, but not ThermoML. Give a table, or a file from the archive."
            )
        compounds = {_number(entry): _compound(entry) for entry in _each(report, "Compound")}
        skipped: Counter[str] = Counter()
        rows = [row for block in _each(report, "PureOrMixtureData") for row in _rows(block, compounds, skipped)]
        citation = _citation(_each(report, "Citation")[0]) if "Citation" in report else ""
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, SyntaxError, RecursionError, ZeroDivisionError) as error:
        raise InputError(f"{source.name} is not complete, valid ThermoML ({error!r}). Download it again.") from error
    if not rows:
        raise InputError(
            f"{source.name} has no conductivity or density of a liquid, only {listing(skipped) or 'other data'}."
        )
    table = pd.DataFrame(joined(rows))
    labels = ["system", "salt", "solvent"]
    order = [*labels, *(name for name in QUANTITIES if name in table)]
    table = table[[*order, *(name for name in table if name not in order)]].assign(citation=citation)
    table.index = pd.RangeIndex(1, len(table) + 1)
    provenance = Provenance(source.name, citation=citation)
    provenance.columns = [{"header": name, "name": name, "unit": provenance.unit_of(name)} for name in table]
    if skipped:
        others = listing(f"{name} ({counted(count, 'value')})" for name, count in skipped.items())
        provenance.notices.append(f"Not read from {source.name}: {others}.")
    return attach(table, provenance)


def _document(source: Source) -> Any:
    if b"{" in source.content[:8] or source.content.lstrip()[:1] == b"{":
        return json.loads(source.content)
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        return _as_mapping(fromstring(source.content))
    except DefusedXmlException as error:
        raise InputError(
            f"{source.name} defines XML entities, which ThermoML never does; it may be an entity bomb. It was not read."
        ) from error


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


def _compound(entry: dict[str, Any]) -> Compound:
    formula = entry.get("sFormulaMolec", "")
    name = next(iter(_each(entry, "sCommonName")), formula)
    try:
        known = substance(formula)
    except InputError:
        return Compound(name, formula or name, np.nan, bool(_SALT_NAME.search(name)))
    return Compound(name, known.formula, known.mass, bool(np.isfinite(known.equivalents) or _SALT_NAME.search(name)))


def _citation(entry: dict[str, Any]) -> str:
    authors = "; ".join(re.sub(r"\[.*?\]", "", author) for author in _each(entry, "sAuthor"))
    doi = f"doi:{entry['sDOI']}" if "sDOI" in entry else ""
    return ", ".join(
        str(part) for part in (authors, entry.get("sTitle"), entry.get("sPubName"), entry.get("yrPubYr"), doi) if part
    )


def _condition(identity: dict[str, Any], key: str) -> tuple[str, str]:
    """What a variable or constraint is, and the number of the compound that it concerns."""
    return next(text for tag, text in identity[key].items() if tag != "tml_elements"), _number(identity)


def _rows(block: dict[str, Any], compounds: dict[str, Compound], skipped: Counter[str]) -> list[dict[str, Any]]:
    components = {number: compounds[number] for number in sorted(map(_number, _each(block, "Component")))}
    held = {
        _condition(entry["ConstraintID"], "ConstraintType"): float(entry["nConstraintValue"])
        for entry in _each(block, "Constraint")
    }
    variables = {
        str(entry["nVarNumber"]): _condition(entry["VariableID"], "VariableType") for entry in _each(block, "Variable")
    }
    properties = {}
    for entry in _each(block, "Property"):
        group = next(
            value for tag, value in entry["Property-MethodID"]["PropertyGroup"].items() if tag != "tml_elements"
        )
        name = group["ePropName"].split(",")[0]
        phases = [phase.get("ePropPhase", "Liquid") for phase in _each(entry, "PropPhaseID")]
        if not entry.get("ePresentation", "Direct").startswith("Direct"):
            name += " as a difference or ratio"
        elif any(not phase.startswith(("Liquid", "Solution", "Fluid")) for phase in phases):
            name += f" of {phases[0].lower()}"
        properties[str(entry["nPropNumber"])] = name
    rows = []
    for point in _each(block, "NumValues"):
        state = held | {
            variables[str(entry["nVarNumber"])]: float(entry["nVarValue"]) for entry in _each(point, "VariableValue")
        }
        for entry in _each(point, "PropertyValue"):
            name = properties[str(entry["nPropNumber"])]
            if name in _PROPERTIES and "nPropValue" in entry:
                column, standard = _PROPERTIES[name]
                rows.append({**state_columns(state, components), column: standard(float(entry["nPropValue"]))})
            else:
                skipped[name.lower()] += 1
    return rows
