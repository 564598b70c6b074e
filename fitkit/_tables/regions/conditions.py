"""The conditions that a title holds: `m = 1.0 mol/kg`, `1 M LiCl`, `25 °C`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from fitkit._chemistry.quantities import CONDITIONS
from fitkit._chemistry.substances import is_salt, is_solvent
from fitkit._chemistry.units import parse_unit
from fitkit._tables.headers.header import parse_header
from fitkit._tables.headers.markup import without_markup

AXES = (*CONDITIONS, "concentration")
SERIES = "series"  # the header for a title, or the part of one, that is only a label
_LONGEST = 120
_NUMBER = r"(?P<number>[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"


@lru_cache(maxsize=4096)
def conditions_in(title: str) -> dict[str, str]:
    """A header and a cell for each. Do not change the result."""
    if len(title) > _LONGEST:
        return {SERIES: title[:_LONGEST]}
    found: dict[str, str] = {}
    labels = []
    for part in filter(None, map(str.strip, re.split(r";|,(?!\d)|\b(?:at|in|bei)\b|@", without_markup(title)))):
        said = _condition(part.rstrip(":"))
        if said and found.keys().isdisjoint(said):
            found |= said
        else:
            labels.append(part)
    return found | ({SERIES: ", ".join(labels) if found else title} if labels else {})


def _condition(part: str) -> dict[str, str] | None:
    substance = re.sub(r"(?i)^(salt|solvent) ?[:=] ?", "", part)
    if is_solvent(substance) or (substance[:1].isupper() and is_salt(substance)):
        return {"solvent" if is_solvent(substance) else "salt": substance}
    if named := re.fullmatch(rf"(?P<name>.+?)(?P<joint> ?[=:] ?| ){_NUMBER} ?(?P<unit>[^\d=\s][^=]*)?", part):
        unit = _unit(named["unit"] or "")
        header = f"{named['name']} ({unit})" if unit else named["name"]
        if parse_header(header).quantity() in AXES and (unit or named["joint"] != " " or parse_header(header).unit):
            salt = parse_header(header).remarks.salt
            if parse_header(header).named is None and salt:  # LiCl 1 M
                return _condition(f"{named['number']} {unit} {salt}")
            return {header: named["number"]}
        if "=" in named["joint"]:
            return {header: named["number"]}
    if bare := re.fullmatch(rf"{_NUMBER} ?(?P<unit>.+)", part):
        head, _, last = bare["unit"].rpartition(" ")
        unit, of_salt = (_unit(head), {"salt": last}) if head and is_salt(last) else (_unit(bare["unit"]), {})
        if (parsed := parse_unit(unit)) and parsed.kind in CONDITIONS:
            return {parsed.kind: f"{bare['number']} {unit}", **of_salt}
    return None


def _unit(text: str) -> str:
    return "mol/kg" if text.strip() == "m" else text.strip()


def conditions_in_cells(cells: Sequence[str]) -> dict[str, str]:
    """A title may be cut in two, as in `m (mol/kg)`, `1.0`, or have a remark in another cell."""
    whole, apart = conditions_in(" ".join(cells)), conditions_in("; ".join(cells))
    return apart if apart.keys() - {SERIES} else whole
