"""NIST ThermoML files, XML or JSON, as one tidy table."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fitkit._chemistry.formulas import parsed
from fitkit._chemistry.quantities import CONDUCTIVITIES, PROPERTIES, QUANTITIES, TITLED
from fitkit._chemistry.substances import substance
from fitkit._errors import InputError
from fitkit._frames.provenance import PHASE, Provenance, attach
from fitkit._messages import counted, listing
from fitkit._tables.raw_bytes import Source
from fitkit._tables.thermoml.amounts import Compound, Condition
from fitkit._tables.thermoml.states import LIQUID, Point, joined, state_columns

_PROPERTIES = {
    title: (name, standard) for name, quantity in QUANTITIES.items() for title, standard in quantity.thermoml.items()
}
_SALT_NAME = re.compile(r"(?<!deuter)(?<!hel)(?<!trit)ium\b|\bcholine \w")
_LIQUIDS = ("Liquid", "Metastable liquid", "Solution", "Fluid")


def is_thermoml(source: Source) -> bool:
    """Any XML or JSON: no table starts like this, and the parser says what is wrong with it."""
    head = source.content[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return re.match(rb'<[?!]|<(\w+:)?DataReport|\{\s*"', head) is not None


def read_thermoml(source: Source, every_phase: bool = False) -> pd.DataFrame:
    """Liquids, supercooled ones too. Glasses and crystals only with `every_phase`."""
    try:
        report = _document(source)
        if not isinstance(report, dict) or "Compound" not in report:
            raise InputError(
                f"{source.name} is XML or JSON, but not ThermoML. Give a table, or a file from the archive."
            )
        compounds = {_number(entry): _compound(entry) for entry in _each(report, "Compound")}
        skipped: Counter[str] = Counter()
        blocks = _each(report, "PureOrMixtureData")
        points = [point for block in blocks for point in _points(block, compounds, every_phase, skipped)]
        citation = _citation(_each(report, "Citation")[0]) if "Citation" in report else ""
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, SyntaxError, RecursionError, ZeroDivisionError) as error:
        raise InputError(f"{source.name} is not complete, valid ThermoML ({error!r}). Download it again.") from error
    if not points:
        raise InputError(
            f"{source.name} has no conductivity, density or viscosity of a liquid, only"
            f" {listing(skipped) or 'other data'}."
        )
    points.sort(key=lambda point: point.name in TITLED)  # so that the rows of κ and d keep their numbers
    table = pd.DataFrame(joined(points))
    if not every_phase and (table[PHASE] == LIQUID).all():
        table = table.drop(columns=PHASE)
    labels = ["system", "salt", "solvent"]
    order = [*labels, *(name for name in QUANTITIES if name in table)]
    table = table[[*order, *(name for name in table if name not in order)]].assign(citation=citation)
    table.index = pd.RangeIndex(1, len(table) + 1)
    provenance = Provenance(source.name, citation=citation)
    provenance.columns = [{"header": name, "name": name, "unit": provenance.unit_of(name)} for name in table]
    restated = {title: name for point in points for title, name in point.restated.items()}
    restated = {
        title: name
        for title, name in restated.items()
        if all(title in point.restated for point in points if title in point.state)
    }
    for record in provenance.columns:
        if record["name"] in restated:
            record["same_as"] = restated[record["name"]]
        if record["name"] in PROPERTIES and record["name"] not in CONDUCTIVITIES:
            record["repeated"] = bool(
                table[record["name"]].count() > sum(point.name == record["name"] for point in points)
            )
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
    layers = entry.get("sStandardInChI", "").split("/")
    charged = len(layers) > 1 and "." in layers[1] and any(layer[:1] in ("q", "p") for layer in layers[2:])
    is_salt = charged or bool(_SALT_NAME.search(name))
    try:
        known = substance(formula)
    except InputError:
        # The archive's formulas are true ones, however they look.
        return Compound(name, formula or name, (parsed(formula) or (None, np.nan))[1], is_salt)
    # A molecule can have the atoms of a salt, as methyl formate has those of acetic acid and thiourea those of NH4SCN.
    cation = known.ions[0] if known.ions else ""
    if not is_salt and (cation == "NH4" or (cation == "H" and "C" in formula.replace("Cl", ""))) and "acid" not in name:
        return Compound(name, formula, known.mass, False)
    return Compound(name, known.formula, known.mass, is_salt or bool(np.isfinite(known.equivalents)))


def _citation(entry: dict[str, Any]) -> str:
    authors = "; ".join(re.sub(r"\[.*?\]", "", author) for author in _each(entry, "sAuthor"))
    doi = f"doi:{entry['sDOI']}" if "sDOI" in entry else ""
    return ", ".join(
        str(part) for part in (authors, entry.get("sTitle"), entry.get("sPubName"), entry.get("yrPubYr"), doi) if part
    )


def _condition(entry: dict[str, Any], kind: str, usual_solvent: tuple[str, ...]) -> Condition:
    """`kind` is Variable or Constraint."""
    identity = entry[f"{kind}ID"]
    what = next(text for tag, text in identity[f"{kind}Type"].items() if tag != "tml_elements")
    return Condition(what, _number(identity), _solvent(entry) or usual_solvent)


def _solvent(entry: dict[str, Any]) -> tuple[str, ...]:
    """The numbers of the compounds that count as the solvent, if it says."""
    return tuple(_number({"RegNum": number}) for one in _each(entry, "Solvent") for number in _each(one, "RegNum"))


def _property(entry: dict[str, Any]) -> tuple[str, str]:
    """Its name and its phase."""
    group = next(value for tag, value in entry["Property-MethodID"]["PropertyGroup"].items() if tag != "tml_elements")
    direct = entry.get("ePresentation", "Direct").startswith("Direct")
    phase = next((phase.get("ePropPhase", LIQUID) for phase in _each(entry, "PropPhaseID")), LIQUID)
    return group["ePropName"].split(",")[0] + ("" if direct else " as a difference or ratio"), phase


def _points(
    block: dict[str, Any], compounds: dict[str, Compound], every_phase: bool, skipped: Counter[str]
) -> Iterator[Point]:
    components = {number: compounds[number] for number in sorted(map(_number, _each(block, "Component")))}
    solvent = next(filter(None, map(_solvent, _each(block, "Property"))), ())
    held = {
        _condition(entry, "Constraint", solvent): float(entry["nConstraintValue"])
        for entry in _each(block, "Constraint")
    }
    variables = {str(entry["nVarNumber"]): _condition(entry, "Variable", solvent) for entry in _each(block, "Variable")}
    properties = {str(entry["nPropNumber"]): _property(entry) for entry in _each(block, "Property")}
    for point in _each(block, "NumValues"):
        state = held | {
            variables[str(entry["nVarNumber"])]: float(entry["nVarValue"]) for entry in _each(point, "VariableValue")
        }
        for entry in _each(point, "PropertyValue"):
            name, phase = properties[str(entry["nPropNumber"])]
            if name not in _PROPERTIES or "nPropValue" not in entry:
                skipped[name.lower()] += 1
            elif not every_phase and not phase.startswith(_LIQUIDS):
                skipped[f'{name.lower()} of {phase.lower()}, which --where "{PHASE}={phase}" reads'] += 1
            else:
                column, standard = _PROPERTIES[name]
                columns, restated = state_columns(state, components)
                yield Point(columns | {PHASE: phase}, column, standard(float(entry["nPropValue"])), restated)
