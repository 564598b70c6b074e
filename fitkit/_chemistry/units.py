"""Units as people write them.

pint takes longer to load than a whole fit from the command line may, so the few units of fitkit's own quantities are
worked out here, and a test holds them to pint. It converts all others.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from fitkit._arrays import Array, Values
from fitkit._chemistry.quantities import QUANTITIES, TITLED, ZERO_CELSIUS


@dataclass(frozen=True)
class Unit:
    """value * factor + offset is in the standard unit of this kind."""

    kind: str
    factor: float = 1.0
    offset: float = 0.0
    readings: tuple[str, ...] = ()  # plain spellings of what it could mean, where its own is ambiguous

    def suits(self, quantity: str | None) -> bool:
        if quantity in ("x", "z", "w") and self.kind == "fraction":
            return True
        if quantity in TITLED and QUANTITIES[quantity].unit == "1":
            return self == Unit("fraction")
        if quantity in TITLED:
            return _STANDARD.get(self.kind) == _STANDARD[quantity]
        return self.kind == quantity or (quantity, self.kind) in (("Lambda_eq", "Lambda"), ("T", "1/T"), ("z", "x"))


LONGEST_UNIT = 48  # characters
_STANDARD = {
    **{name: quantity.dimension for name, quantity in QUANTITIES.items() if quantity.dimension},
    "resistivity": "ohm*meter",
    "conductance": "siemens",
    "resistance": "ohm",
    "cell constant": "1/meter",
    "1/T": "1/kelvin",
}
_PREFIXES = {"": "", "m": "milli", "u": "micro", "n": "nano", "k": "kilo", "d": "deci", "c": "centi"}
_BASES = {
    "siemens": ("s siemens mho mhos", "munkd"),
    "ohm": ("ohm ohms ω", "mk"),
    "meter": ("m", "mdc"),
    "liter": ("l liter litre", "m"),
    "gram": ("g", "mk"),
    "mole": ("mol mole moles eq equiv val", "muk"),
}
_ATOMS = {
    prefix + spelling: _PREFIXES[prefix] + base
    for base, (spellings, prefixes) in _BASES.items()
    for spelling in spellings.split()
    for prefix in ("", *prefixes)
} | {"cc": "milliliter", "k": "kelvin", "kk": "kilokelvin", "megohm": "megaohm", "megasiemens": "megasiemens"}
_CYRILLIC = {
    "мкСм": "uS",
    "мксм": "uS",
    "МОм": "MΩ",
    "кОм": "kΩ",
    "Ом": "Ω",
    "ом": "Ω",
    "кмоль": "kmol",
    "мСм": "mS",
    "См": "S",
    "моль": "mol",
    "кг": "kg",
    "см": "cm",
    "дм": "dm",
    "г": "g",
    "л": "l",
    "м": "m",
    "°С": "°C",
    "К": "K",
    "М": "M",
}
_DECADES = {"": 0, "milli": -3, "micro": -6, "nano": -9, "kilo": 3, "deci": -1, "centi": -2, "mega": 6}
_DEFINITIONS: dict[str, tuple[float, dict[str, int]]] = {
    **{base: (1.0, {base: 1}) for base in ("siemens", "meter", "gram", "mole", "kelvin", "pascal", "second")},
    "ohm": (1.0, {"siemens": -1}),
    "liter": (1e-3, {"meter": 3}),
}
_TEMPERATURES = {
    **dict.fromkeys(("k", "kelvin"), Unit("T")),
    **dict.fromkeys(("c", "celsius"), Unit("T", 1.0, ZERO_CELSIUS)),
    **dict.fromkeys(("f", "fahrenheit"), Unit("T", float(f"{5 / 9:.13g}"), round(459.67 * 5 / 9, 11))),
}
_FRACTIONS = {
    r"(mol|mole|molar|at)[-. ]*(%|percent|pct)|% ?(mol|molar|molaire)": Unit("x", 0.01),
    r"(wt|weight|mass|masse|massen|ma|gew|w/w|w)[-. ]*(%|percent|pct)": Unit("w", 0.01),
    r"% ?(wt|w/w|m/m|mass[ae]?|massique|peso)|g/100 ?g": Unit("w", 0.01),
    r"mol/mol|mol mol\^?-1|mole? fraction": Unit("x"),
    r"(k?g)/\1|(k?g) \2\^?-1|(mass|weight) fraction": Unit("w"),
    r"%|percent|pct": Unit("fraction", 0.01),
    r"1|-|dimensionless": Unit("fraction"),
    r"molal": Unit("m"),
    r"molar": Unit("c"),
}
# Viscosities have their own table, since s is a second there and a siemens everywhere else.
_VISCOSITIES = {
    r"m[Pp][Aa]s(ec)?|c[Pp]s?|(?i:centipoise)|mNs(/m2|m-2)": Unit("eta"),
    r"[Pp][Aa]s(ec)?|Ns(/m2|m-2)|kg(/m/?s|m-1s-1)": Unit("eta", 1000.0),
    r"P|(?i:poise)|dPas|g(/cm/?s|cm-1s-1)": Unit("eta", 100.0),
    r"mP|(?i:millipoise)": Unit("eta", 0.1),
    r"[μu]Pas": Unit("eta", 1e-3),
    r"kPas": Unit("eta", 1e6),
    r"MP[Aa]s": Unit("eta", readings=("mPa s", "1e6 Pa s")),
    r"mm2(/s|s-1)|c[Ss]t|(?i:centistokes?)": Unit("eta_kinematic"),
    r"cm2(/s|s-1)|St|(?i:stokes)": Unit("eta_kinematic", 100.0),
    r"m2(/s|s-1)": Unit("eta_kinematic", 1e6),
}
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIGNS = str.maketrans(
    {
        "−": "-",
        "–": "-",
        "—": "-",
        "‐": "-",
        "‑": "-",
        "⋅": "·",
        "∙": "·",
        "⁄": "/",
        "∕": "/",
        "∗": "*",
        "✕": "×",
        "⨯": "×",
        "∆": "Δ",
        "•": "·",
        "’": "'",
        "\u200b": None,
        "\ufeff": None,
        "\u200e": None,
    }
)
POWER_OF_TEN = (
    r"(?:10\s*\^\s*[({]?(?P<power>[-+]?\d{1,2})[)}]?|10(?P<negative>-\d{1,2})|"
    r"1[eE](?P<exponent>[-+]?\d{1,2})|1(?P<zeros>0{2,6}))(?!\d)"
)


def plain(text: str) -> str:
    """Typographic variants reduced to one spelling, with superscripts written as ^n."""
    if text.isascii():
        return text.strip()
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text.replace("º", "°").replace("˚", "°"))
    return (
        unicodedata.normalize("NFKC", text.replace("½", "^1/2").replace("^^", "^").replace("ᐟ^", "/"))
        .translate(_SIGNS)
        .strip()
    )


def unbracketed(text: str) -> str:
    """Without the brackets that enclose all of it."""
    text = text.strip()
    while len(text) > 2 and text[0] + text[-1] in ("()", "[]", "{}") and is_balanced(text[1:-1]):
        text = text[1:-1].strip()
    return text


def is_balanced(text: str) -> bool:
    depths = [0, *accumulate((character in "([{") - (character in ")]}") for character in text)]
    return min(depths) == depths[-1] == 0


def power_of(match: re.Match[str]) -> int:
    return len(match["zeros"]) if match["zeros"] else int(match["power"] or match["negative"] or match["exponent"])


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=4096)
def parse_unit(written: str) -> Unit | None:
    """None for anything that is not a unit of a quantity that fitkit knows."""
    text = plain(written)
    if len(text) > LONGEST_UNIT or not (text := unbracketed(text)):
        return None
    if tenths := re.fullmatch(r"(10|0\.0*1) +(\D.*)", text):
        unit = parse_unit(tenths[2])
        return unit and replace(unit, factor=unit.factor * float(tenths[1]))
    if scaled := re.match(rf"[x×*]?\s*{POWER_OF_TEN}\s*[x×*·]?\s*(?P<rest>.*)", text):
        rest = scaled["rest"]
        unit = parse_unit("1" + rest if rest[:1] in ("", "/") else rest)
        return unit and replace(unit, factor=unit.factor * 10.0 ** power_of(scaled))
    for russian, latin in _CYRILLIC.items():
        text = text.replace(russian, latin)
    folded = re.sub(r"\s+", " ", text.casefold().replace("_", " "))
    if scale := _TEMPERATURES.get(re.sub(r"^(°|deg(rees?)?\.?|grad|o)\s*", "", folded)):
        return scale
    for pattern, fraction in _FRACTIONS.items():
        if re.fullmatch(pattern, folded):
            return fraction
    tight = re.sub(r"(?<=[Pp][Aa])S$", "s", re.sub(r"[\s·*._^(){}]|-(?=[sS])", "", text))
    for pattern, viscosity in _VISCOSITIES.items():
        if re.fullmatch(pattern, tight):
            return viscosity
    if molar := re.fullmatch(r"([mμu]?)M", text):
        return Unit("c", {"": 1.0, "m": 1e-3}.get(molar[1], 1e-6))
    unit = _compound_unit(text)
    if unit and "MOHM" in text:  # capitals hide the prefix
        return replace(unit, readings=tuple(text.lower().replace("mohm", prefix) for prefix in ("MΩ", "mΩ")))
    if unit and unit.kind == "kappa" and re.match(r"m(Ω|[Oo]hm)\^?-1", text):  # milli may belong to the reciprocal
        return replace(unit, readings=tuple(re.sub(r"^m\w+\^?-1", siemens, text) for siemens in ("mS", "kS")))
    return unit


def _compound_unit(text: str) -> Unit | None:
    text = re.sub(r"M(Ω|[Oo]hm)", "megohm", re.sub(r"^MS(?=\s*[/·]?\s*c?m)", "megasiemens ", text)).casefold()
    text = (
        re.sub(r"[\s_-]*\(?(h2o|water|solvent)\)?$", "", text)
        .replace("μ", "u")
        .replace("micro", "u")
        .replace("milli", "m")
    )
    text = re.sub(r"^([mu]) (?=s ?/ ?c?m$)", r"\1", text)  # a prefix that has come apart from its siemens
    text = re.sub(r"[\s_]per[\s_]", "/", text).replace("**", "^")
    text = re.sub(r"^\(([^()/]+)\) ?\^?\(?-1\)?$", r"1/\1", text)  # (Ω cm)⁻¹
    powers: list[tuple[str, int]] = []
    for position, part in enumerate(text.split("/")):
        part = re.sub(r"\^\s*[({]([-+]?\d)[)}]", r"\1", part)
        part = re.sub(r"[\s·*._()]+|-(?=[a-zω])", " ", part).strip()
        if position == 0 and part == "1":
            continue
        if not re.fullmatch(r"(?:[a-zω]+(?![a-zω])(?:\s?\^?[-+]?\d)?\s*)+", part):
            return None
        for letters, exponent in re.findall(r"([a-zω]+)(?:\s?\^?([-+]?\d))?", part):
            atoms = _split_atoms(letters)
            if atoms is None:
                return None
            sign = -1 if position else 1
            powers += [(atom, sign) for atom in atoms[:-1]] + [(atoms[-1], sign * int(exponent or 1))]
    unit = _by_dimension(powers)
    if unit is None and "_" in text and len(powers) > 1:  # S_cm, mol_kg: the last underscore stands for a slash
        unit = _by_dimension([*powers[:-1], (powers[-1][0], -powers[-1][1])])
    if unit is not None and re.search("eq|val", text):
        return replace(unit, kind="Lambda_eq") if unit.kind == "Lambda" else None
    return unit


def _split_atoms(letters: str) -> list[str] | None:
    """Symbols may be run together, as in Scm-1."""
    if letters in _ATOMS:
        return [_ATOMS[letters]]
    for cut in range(len(letters) - 1, 0, -1):
        if letters[:cut] in _ATOMS and letters[cut:] in _ATOMS:
            return [_ATOMS[letters[:cut]], _ATOMS[letters[cut:]]]
    return None


def _measure(powers: Iterable[tuple[str, int]]) -> tuple[float, dict[str, int]]:
    """The size of a product of units in base units, and its powers of them."""
    size, dimension = 1.0, Counter[str]()
    for atom, exponent in powers:
        prefix = next(prefix for prefix in _DECADES if atom.removeprefix(prefix) in _DEFINITIONS)
        own, bases = _DEFINITIONS[atom.removeprefix(prefix)]
        size *= (own * 10.0 ** _DECADES[prefix]) ** exponent
        dimension.update({base: power * exponent for base, power in bases.items()})
    return size, {base: power for base, power in dimension.items() if power}


@cache
def _standard_measure(spelling: str) -> tuple[float, dict[str, int]]:
    parts = re.findall(r"([*/]?)([a-z]+)(?:\*\*(\d))?", spelling)
    return _measure((atom, int(power or 1) * (-1 if sign == "/" else 1)) for sign, atom, power in parts)


def _by_dimension(powers: list[tuple[str, int]]) -> Unit | None:
    size, dimension = _measure(powers)
    for kind, standard in _STANDARD.items():
        if dimension == _standard_measure(standard)[1]:
            return Unit(kind, float(f"{size / _standard_measure(standard)[0]:.13g}"))
    return None


def converted(values: Values, factor: Values, offset: Values = 0.0) -> Array:
    """Rounded to 13 digits, so that 25 °C and 298.15 K are the same number."""
    if np.all(factor == 1) and np.all(offset == 0):
        return np.asarray(values, dtype=float)
    result = np.asarray(values * factor + offset, dtype=float)
    with np.errstate(all="ignore"):
        digits = 12 - np.floor(np.log10(np.abs(result)))
    usable = (digits >= 0) & (digits <= 22)  # powers of ten that a float holds exactly
    shift = 10.0 ** np.where(usable, digits, 0)
    return np.where(usable, np.round(result * shift) / shift, result)


def factor_between(given: str, wanted: str) -> tuple[float, float] | None:
    """The factor and offset between two units of anything, as pint spells them. None if they do not convert."""
    if not all(re.fullmatch(r"(?:[^\W\d]++(?:\^-?\d)?[ /·*]?|°){1,8}", plain(text)) for text in (given, wanted)):
        return None
    try:
        zero, one = (_registry().Quantity(value, plain(given)).to(plain(wanted)).magnitude for value in (0.0, 1.0))
    except Exception:  # pint raises many kinds for a text that is no unit
        return None
    return one - zero, zero
