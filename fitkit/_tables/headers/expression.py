"""A header without its unit, as an expression in one name. Each rule must match all of the text that it is given."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from fitkit._chemistry.units import unbracketed
from fitkit._tables.headers.form import HALF, LN, LOG10, PLAIN, Form

_LOG = f"(?P<log>[{LOG10}{LN}])"
_NUMBER = r"(?P<number>\d+(?:\.\d+)?)"
_EXPLICIT_TEN = r"10 ?\^ ?\(?[-+]?\d\d?\)?|10-\d\d?|1[eE][-+]?\d\d?"
_TEN = rf"(?P<ten>{_EXPLICIT_TEN}|10{{1,9}})(?![\d.^])"
_TIMES = r" ?[×*·∙] ?"
_KELVINS = rf"T(?P<kelvins>{HALF}|\^?\(?(?:3/2|1\.5)\)?)?"


@dataclass(frozen=True)
class Expression:
    name: str
    form: Form = PLAIN
    tentative: bool = False  # σT or T-1: a subscript or a probe's number would look the same, so the unit must confirm


Rule = Callable[[re.Match[str], Form], Form | None]


def _power(found: re.Match[str]) -> int:
    text = found["ten"]
    return len(text) - 1 if text.isdigit() else int(re.findall(r"[-+]?\d+", text[2:])[0])


def _scaled(sign: int, undecided: bool = False) -> Rule:
    return lambda found, form: (
        None if form.log or form.power else replace(form, power=sign * _power(found), undecided=undecided)
    )


def _raised(exponent: float) -> Rule:
    def rule(found: re.Match[str], form: Form) -> Form | None:
        factor = _power(found) if found.groupdict().get("ten") else 0
        if form.log or form.exponent != 1 or form.kelvins or form.less or (factor and form.power):
            return None
        return replace(form, exponent=exponent, power=form.power * exponent + factor)

    return rule


def _logarithm(found: re.Match[str], form: Form) -> Form | None:
    return None if form.log else replace(form, log=found["log"])


def _shifted(found: re.Match[str], form: Form) -> Form | None:
    shift = float(found["number"]) * (-1 if found.groupdict().get("minus") else 1)
    return replace(form, shift=shift) if form.log and not form.shift else None


def _negated(_: re.Match[str], form: Form) -> Form | None:
    return replace(form, sign=-1) if form.log and form.sign > 0 and not form.shift else None


def _times_temperature(found: re.Match[str], form: Form) -> Form | None:
    written = found["kelvins"] or ""
    kelvins = 1.5 if "3/2" in written or "1.5" in written else 0.5 if written else 1
    return replace(form, kelvins=kelvins) if form.is_scaling else None


def _less(found: re.Match[str], form: Form) -> Form | None:
    return replace(form, less=float(found["number"])) if form == PLAIN else None


# From the loosest binding to the tightest. Each has the pattern, what it does, and whether that is tentative.
_RULES: list[tuple[re.Pattern[str], Rule, bool]] = [
    (re.compile(pattern), rule, bool(tentative))
    for pattern, rule, *tentative in (
        (rf"{_NUMBER} ?\+ ?(?P<rest>.+)", _shifted),
        (rf"(?P<rest>.+?)(?: ?\+ ?|(?P<minus> - )){_NUMBER}", _shifted),
        (r"(?:-|neg(?:ative)?(?![a-z])|minus)[ _]?(?P<rest>.+)", _negated),
        (rf"{_LOG}[ _]*(?:of )?(?P<rest>.+)", _logarithm),
        (rf"(?P<rest>.+?)[ _,]+\(?{_LOG}\)?", _logarithm),
        (rf"(?P<rest>.+?)(?:{_TIMES}| ?x ?|\.| (?={_EXPLICIT_TEN})){_TEN}", _scaled(1, undecided=True)),
        (rf"(?P<rest>.+?) ?[(\[][×*·x]? ?{_TEN}[)\]]", _scaled(1, undecided=True)),
        (rf"(?P<rest>.+?) ?/ ?{_TEN}", _scaled(-1)),
        (rf"(?:{_TEN}|1)(?: ?/ ?|_over_)(?P<rest>.+)", _raised(-1)),
        (rf"{_TEN}(?:{_TIMES}| ?x | ?x(?=[^\W\da-z_])|[ .]?)(?P<rest>.+)", _scaled(1)),
        (r"(?i:inverse|reciprocal|inv)[ _.]+(?P<rest>.+)", _raised(-1)),
        (r"(?:√|(?i:sqrt|square root of)[ _]?) ?(?P<rest>.+)", _raised(0.5)),
        (rf"(?P<rest>.+?)(?:{_TIMES}| x ){_KELVINS}", _times_temperature),
        (rf"(?P<rest>.+?)(?:{_TIMES}| )?(?P<kelvins>√)T", _times_temperature),
        (rf"{_KELVINS}{_TIMES}(?P<rest>.+)", _times_temperature),
        (rf"(?P<rest>.+?)[ _.]?{_KELVINS}", _times_temperature, True),
        (rf"{_KELVINS} ?(?P<rest>[σκ])", _times_temperature, True),
        (r"(?P<rest>.+?) ?\^ ?\(?-1\)?", _raised(-1)),
        (r"(?P<rest>.+?)-1", _raised(-1), True),
        (rf"(?P<rest>.+?){HALF}", _raised(0.5)),
        (r"(?P<rest>\(?[^\W\d]\)?) ?- ?(?P<number>\d+\.\d+|273|1000)", _less),
    )
]


@lru_cache(maxsize=4096)
def expressions(text: str) -> tuple[Expression, ...]:
    """Every way to read the text, with the one that takes it for a bare name last. The name may be unknown."""
    text = unbracketed(text)
    return (*dict.fromkeys(_by_rules(text)), Expression(text))


def _by_rules(text: str) -> Iterator[Expression]:
    for pattern, rule, tentative in _RULES:
        if found := pattern.fullmatch(text):
            for inner in expressions(found["rest"]):
                if form := rule(found, inner.form):
                    yield Expression(inner.name, form, tentative or inner.tentative)
