"""What a column header says: the quantity, its unit, and what was done to the values."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from fitkit._chemistry.quantities import CONCENTRATIONS
from fitkit._chemistry.units import POWER_OF_TEN, Unit, parse_unit, plain, power_of
from fitkit._tables.headers import vocabulary
from fitkit._tables.headers.vocabulary import folded

_LONGEST = 200
_CONDUCTION = ("kappa", "resistivity", "conductance", "resistance", "Lambda", "Lambda_eq")
# The kinds of unit that a column of this name may have. The unit then decides the quantity.
_ADMITS = {
    **dict.fromkeys((*CONCENTRATIONS, "concentration"), CONCENTRATIONS),
    **dict.fromkeys(_CONDUCTION, _CONDUCTION),
    "d": ("d", "resistivity"),
}
_KNOWN_BY_UNIT = (*CONCENTRATIONS, "T", "kappa", "Lambda", "Lambda_eq")


@dataclass(frozen=True)
class Header:
    """The column holds transform(quantity) * 10**power, in `unit`."""

    symbol: str
    named: str | None = None
    weak: bool = False
    unit: Unit | None = None
    unit_text: str = ""  # also set where it was not understood
    power: int = 0
    transform: str = ""  # log10, ln or reciprocal
    uncertainty: bool = False
    other: bool = False  # its words make it something that fitkit has no name for
    doubt: str = ""

    def quantity(self) -> str | None:
        """What the name and the unit together say. The unit may still be missing or unsuitable."""
        if self.other or self.unit is None:
            return None if self.other else self.named
        kind = "T" if self.unit.kind == "1/T" and self.transform == "reciprocal" else self.unit.kind
        if self.named is None:
            return kind if kind in _KNOWN_BY_UNIT else None
        if (self.named, kind) == ("Lambda_eq", "Lambda"):
            return self.named  # the unit is often written per mole for both
        overrules = kind in _KNOWN_BY_UNIT and kind != "Lambda" and self.named != "x"
        return kind if overrules or kind in _ADMITS.get(self.named, (self.named,)) else self.named

    def suits(self, unit: Unit) -> bool:
        return unit.suits(self.quantity())

    def with_unit(self, text: str) -> "Header":
        return replace(self, unit=parse_unit(text), unit_text=text)


@lru_cache(maxsize=4096)
def parse_header(written: str) -> Header:
    text = re.sub(r"\s+", " ", plain(written)).strip("\"' ")
    if len(text) > _LONGEST:
        return Header(text)
    if logarithm := re.fullmatch(r"(ln|lg|log_?10|log)(?![a-z]{2})[ _]*(.+)", text, re.IGNORECASE):
        inner = logarithm[2]
        header = parse_header(inner[1:-1] if _is_bracketed(inner) else re.sub(r"^\((\w+)\)", r"\1", inner))
        return replace(header, transform="ln" if logarithm[1].lower() == "ln" else "log10")
    if reciprocal := re.match(
        rf"(?:{POWER_OF_TEN}|1) ?[·*]?(?P<kelvin>K)? ?(?:/ ?\(?T\b(?: ?/ ?K\))?|T\^?-1)(?P<rest>.*)",
        text,
        re.IGNORECASE,
    ):
        power = power_of(reciprocal) if any(reciprocal.groups()[:4]) else 0
        rest = reciprocal["rest"].strip(" /,")
        unit = parse_unit(rest) if rest else Unit("1/T")
        if unit is not None and unit.kind in ("1/T", "T") and not unit.offset:
            # "1000/T (10⁻³/K)" says the same power twice.
            return Header(text, "T", True, Unit("1/T", 1.0 if power else unit.factor), "1/K", power, "reciprocal")
    name, unit_text, joint = _split_unit(text)
    name, power, trailing = _split_power(name)
    header = replace(_named(name), power=power)
    if unit_text:
        header = header.with_unit(unit_text)
    if trailing and power < 0 and joint != "/":
        header = replace(
            header, doubt=f"'× 10^{power}' may mean that the values were multiplied by it, or that they should be"
        )
    if header.named in ("c", "concentration") and header.unit and header.unit.kind == "d":
        header = replace(header, doubt="it is a mass per volume, which fitkit does not convert")
    return header


def _is_bracketed(text: str) -> bool:
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth == 0:
            return position == len(text) - 1 and position > 0
    return False


def _split_unit(text: str) -> tuple[str, str, str]:
    """The name, the unit, and the character that joins them."""
    for joint in re.finditer(r"[(\[{]|[/,_]| in | en | |(?=[°%])", text):
        name, rest = (
            text[: joint.start()].strip(" /,_"),
            text[joint.start() if joint[0] in "([{" else joint.end() :].strip(),
        )
        if (
            name
            and parse_unit(rest)
            and (rest not in ("1", "-") or joint[0] == "/")
            and not _is_subscript(name, rest, joint[0])
        ):
            whole = parse_unit(text)
            if whole is None or whole.kind not in ("x", "w") or name.lower() in ("x", "w"):
                return (
                    name,
                    rest.strip() if not _is_bracketed(rest) else rest[1:-1].strip(),
                    "/" if "/" in text[len(name) : joint.end() + 1] else joint[0],
                )
    # mol % KNO3, and "Conductivity (mS/cm) sample 2"
    if leading := re.match(r"((?:mole?|wt|mass|gew)[-. ]*%) ?(.*)", text, re.IGNORECASE):
        return leading[2], leading[1], " "
    for inner in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", text):
        if inner[1] != "1" and parse_unit(inner[1]) and not _is_subscript(text[: inner.start()].strip(), inner[0], "("):
            return text[: inner.start()] + text[inner.end() :], inner[1], "("
    unknown = re.fullmatch(r"(.+?) ?(?:[(\[](.+)[)\]]|/(.+))", text)
    if unknown and _named(unknown[1]).named not in (None, "x", "w", "z") and not _named(text).uncertainty:
        return unknown[1], unknown[2] or unknown[3], "("
    return text, "", ""


def _is_subscript(name: str, rest: str, joint: str) -> bool:
    """u(c) and T_c have no unit."""
    letter = rest.strip("()")
    if name.lower() in ("u", "σ", "δ", "sd", "s"):
        return letter in ("c", "m", "k", "M", "C")
    return (
        joint in ("_", " ")
        and letter in ("M", "C", "F", "c", "f")
        and _named(name).named not in ("T", "c", "concentration")
    )


def _split_power(name: str) -> tuple[str, int, bool]:
    if before := re.fullmatch(rf"\(?{POWER_OF_TEN} ?[x×*·]? ?(?P<name>[^\d\s)].*?)\)?", name):
        return before["name"], power_of(before), False
    if after := re.fullmatch(rf"\(?(?P<name>.+?) ?(?:[×*·]| x|(?<=\S)x) ?{POWER_OF_TEN}\)?", name):
        return after["name"], power_of(after), True
    return name, 0, False


def _named(name: str) -> Header:
    symbol = name.strip()
    words = folded(re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", symbol))
    remainder = vocabulary.UNCERTAINTY.sub("", words).strip()
    if remainder != words:
        return replace(_named(remainder), symbol=symbol, uncertainty=True)
    # A product or a power, such as σT or c^0.5, is not the quantity itself.
    if vocabulary.OTHER.search(words) or re.search(r"[*·×^√]\s*\S|\bsqrt\b", words):
        return Header(symbol, other=True)
    if symbol == "M":
        return Header(symbol, "c")
    for weak, patterns in ((False, vocabulary.WORDS), (True, vocabulary.WEAK_WORDS)):
        for quantity, pattern in patterns.items():
            if pattern.search(words):
                return Header(symbol, quantity, weak)
    return Header(symbol, weak=True, other=words in ("σt", "κt", "sigmat", "sigma t", "σ t", "κ t"))
