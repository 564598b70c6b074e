"""What was done to a quantity to give the numbers in a column, and the units that say so."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fitkit._arrays import Array, Values
from fitkit._chemistry.quantities import CONDUCTIVITIES
from fitkit._chemistry.units import LONGEST_UNIT, POWER_OF_TEN, Unit, parse_unit, power_of, unbracketed

LOG10, LN = "㏒", "㏑"  # single signs, which no other rule can take for a name or an index
HALF = r"\^? ?\(?(?:1/2|0\.5)\)?"
_KELVIN = re.compile(rf"(?P<divided>/ ?)?K(?![gΩ]|[Oo]hm)(?:(?P<negative>\^?-1(?!/))|(?P<half>{HALF})|\^?1)?")


@dataclass(frozen=True)
class Form:
    """cell = shift + sign · log(10^power · (q − less)^exponent · T^kelvins), for the quantity q in its unit."""

    exponent: float = 1
    kelvins: float = 0
    less: float = 0
    power: float = 0
    log: str = ""
    sign: int = 1
    shift: float = 0
    undecided: bool = False  # the power of ten trails, and so may be meant with the other sign
    leaning: bool = False  # undecided, but meant as it stands if that is possible

    def undone(self, cells: Array, temperatures: Values) -> Array:
        """The quantity in its unit."""
        values = (cells - self.shift) * self.sign
        values = 10.0**values if self.log == LOG10 else np.exp(values) if self.log == LN else values
        values = values / 10.0**self.power / temperatures**self.kelvins
        if self.exponent == 0.5:
            values = values * np.abs(values)  # an impossible sign stays in sight
        return (1 / values if self.exponent < 0 else values) + self.less

    @property
    def is_scaling(self) -> bool:
        """Whether it is at most a power of ten."""
        return replace(self, power=0, undecided=False, leaning=False) == PLAIN


PLAIN = Form()


def with_log_signs(text: str) -> str:
    """Not for the `log` in logger or analog."""
    start, end = r"(?<![^\W\d_])(?i:", r")(?![a-z]{2})"
    text = re.sub(rf"{start}ln|log_?e(?![a-z])|natural log{end}", LN, text)
    text = re.sub(rf"{start}log_?10(?![\d^])|log_?10(?=_)){'|'}{start}logarithm|log|lg{end}", LOG10, text)
    return re.sub(r"(?<![^\W\d_])(?i:(ln)|log)(?=sigma|kappa|cond)", lambda found: LN if found[1] else LOG10, text)


@lru_cache(maxsize=4096)
def parse_declaration(text: str) -> tuple[Unit, Form] | None:
    """A unit, and what it says was done: mS/cm, log10(S/cm), 1000/K, (mol/L)^1/2, S K/cm."""
    if len(text) > LONGEST_UNIT:
        return None
    text = unbracketed(with_log_signs(text))
    if unit := parse_unit(text):
        # 1000/K and 10⁻³/K are both written for 1000/T.
        return replace(unit, factor=min(unit.factor, 1 / unit.factor)) if unit.kind == "1/T" else unit, PLAIN
    if found := re.fullmatch(rf"(-?) ?([{LOG10}{LN}])[ _]*(.+)", text):
        inner = parse_declaration(found[3])
        if inner is None or inner[1].log:
            return None
        return inner[0], replace(inner[1], log=found[2], sign=-1 if found[1] else 1)
    if found := re.fullmatch(rf"(?P<unit>.+?) ?[x×*·] ?{POWER_OF_TEN}", text):
        inner = parse_declaration(found["unit"])
        return inner and (inner[0], replace(inner[1], power=-power_of(found), undecided=True, leaning=True))
    return _times_kelvin(text) or _root(text)


def _times_kelvin(text: str) -> tuple[Unit, Form] | None:
    found = _KELVIN.search(text)
    unit = found and parse_unit(f"{text[: found.start()].rstrip(' ·*.')} {text[found.end() :].lstrip(' ·*.')}")
    if not found or not unit or unit.kind not in CONDUCTIVITIES:
        return None
    return unit, Form(kelvins=(0.5 if found["half"] else 1) * (-1 if found["divided"] or found["negative"] else 1))


def _root(text: str) -> tuple[Unit, Form] | None:
    if found := re.fullmatch(rf"(?:sqrt|√) ?(.+)|(\(.+\)|m?M){HALF}", text):
        unit = parse_unit(found[1] or found[2])
    else:  # mol^1/2 dm^-3/2
        doubled, count = re.subn(r"\(?(-?[13])/2\)?", r"\1", text.replace("0.5", "1/2").replace("1.5", "3/2"))
        unit = parse_unit(doubled) if count == 2 and doubled[0].isalpha() else None
    return (unit, Form(exponent=0.5)) if unit and unit.kind != "T" else None
