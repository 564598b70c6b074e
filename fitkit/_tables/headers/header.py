"""What a column's header says: the quantity, its unit, and what was done to the values.

A header is understood only if all of it is: one unit, remarks, and an expression in one name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from fitkit._chemistry.quantities import CONCENTRATIONS, CONDUCTIVITIES, PROPERTIES, TITLED
from fitkit._chemistry.substances import is_solvent
from fitkit._chemistry.units import LONGEST_UNIT, Unit, is_balanced, unbracketed
from fitkit._tables.headers import vocabulary
from fitkit._tables.headers.expression import Expression, expressions
from fitkit._tables.headers.form import PLAIN, Form, parse_declaration, with_log_signs
from fitkit._tables.headers.markup import without_markup
from fitkit._tables.headers.remarks import Remarks, stated_temperature, without, without_remarks, without_side_notes
from fitkit._tables.headers.vocabulary import SYMBOLS, WORDS, folded

_LONGEST = 200
_CONDUCTION = (*CONDUCTIVITIES, "resistivity", "conductance", "resistance")
_AMOUNTS = (*CONCENTRATIONS, "concentration")
# The kinds of unit that a column of this name may have. The unit then decides the quantity.
_ADMITS = {
    **dict.fromkeys(_AMOUNTS, CONCENTRATIONS),
    **dict.fromkeys(_CONDUCTION, _CONDUCTION),
    "d": ("d", "resistivity"),
    **dict.fromkeys(("eta", "eta_kinematic"), ("eta", "eta_kinematic")),
}
_KNOWN_BY_UNIT = (*CONCENTRATIONS, "T", *CONDUCTIVITIES)
_RECIPROCALS = {"T": ("1/T",), "kappa": ("resistivity",), "resistivity": ("kappa",), "d": ("kappa",)}
_RECIPROCALS |= {"resistance": ("conductance",), "conductance": ("resistance",)}
_FAMILIES = {"T": ("T",), "kappa": _CONDUCTION, "concentration": _AMOUNTS}
_AMBIGUOUS_SYMBOL = re.compile(r"[^Tκ]|sigma|lambda|theta")  # also in use for other things
Declared = tuple[Unit, Form]


@dataclass(frozen=True)
class Header:
    symbol: str  # by which a formula can name the column
    named: str | None = None
    unit: Unit | None = None
    unit_text: str = ""  # also set where it was not understood
    form: Form = PLAIN
    remarks: Remarks = Remarks()  # noqa: RUF009 (frozen)
    weak: bool = False  # it gives way to a column that is named more clearly
    uncertainty: bool = False
    left_over: str = ""  # what was not understood; with any, the column is no quantity
    resembles: str | None = None  # the quantity that it may hold all the same
    nameable: bool = True  # only words are left over, so the unit and the form hold if the user names the quantity

    def quantity(self) -> str | None:
        """What the name and the unit together say. The unit may still be missing or unsuitable."""
        if self.left_over or self.unit is None:
            return None if self.left_over else self.named
        kind = "T" if self.unit.kind == "1/T" else self.unit.kind
        if self.named is None:
            return kind if kind in _KNOWN_BY_UNIT else None
        if (self.named, kind) == ("Lambda_eq", "Lambda"):
            return self.named  # the unit is often written per mole for both
        return kind if kind in _ADMITS.get(self.named, ()) else self.named

    def suits(self, unit: Unit) -> bool:
        return unit.suits(self.quantity())


@dataclass(frozen=True)
class _Split:
    """A header as its unit and the rest."""

    rest: str
    unit_text: str = ""
    declared: Declared | None = None


@lru_cache(maxsize=2**16)  # each step asks again, so it must hold the widest table's
def parse_header(written: str) -> Header:
    if len(written) > 5 * _LONGEST or len(whole := without_markup(written)) > _LONGEST:
        return Header(written, left_over=written[:40], nameable=False)
    whole = re.sub(r"(?<=\d) ?[·*]? ?K ?/ ?T\b", "/T", whole)
    whole = re.sub(r"^(V_?m?) ?\^ ?[({]?E[)}]?(?!\w)|^(Vm?)_?E\b", r"\1\2_excess", whole).replace("V_m_e", "Vm_e")
    found = _parsed(whole, *stated_temperature(whole))
    return _parsed(whole, whole, "") if found.remarks.stated_at and found.quantity() == "T" else found  # Temp 2 °C


def _parsed(whole: str, text: str, stated_at: str) -> Header:
    text, label = without_side_notes(text)
    splits = [*_splits(text), _Split(text)]
    found = next(filter(None, map(_understood, splits)), None)
    found = found or next(filter(None, map(_uncertainty, splits)), None) or _not_understood(splits, whole)
    if stated_at or label:
        own = found.remarks
        remarks = replace(own, any=True, stated_at=stated_at or own.stated_at, label=label or own.label)
        identifier = re.match(r"\w+(?= ?[(\[/]|$)", whole)
        return replace(found, remarks=remarks, symbol=identifier[0] if identifier else found.symbol)
    return found


def _splits(text: str) -> Iterator[_Split]:
    """Every piece that could be the unit, the longest first."""
    starts = [found.start() for found in re.finditer(r"(?<![^(\[{/,_ :-])\S|[(\[{°%]|(?<=[a-z]{3})[CKF]$", text)]
    ends = [found.end() for found in re.finditer(r"[^ ,_](?=[)\]}, _;(\[]|$)|[)\]}]", text)]
    spans = [(start, end) for start in starts for end in ends if 0 < end - start <= LONGEST_UNIT]
    for start, end in sorted(spans, key=lambda span: (span[0] - span[1], -span[0])):
        piece, before = text[start:end], text[:start].rstrip()
        bracketed = piece != unbracketed(piece) or before[-1:] in tuple("([{")
        if not is_balanced(piece) or not _may_be_unit(unbracketed(piece), bracketed, before, text[end:]):
            continue
        declared = (Unit("m"), PLAIN) if piece in ("(m)", "[m]") else parse_declaration(piece)
        if declared:
            joint = re.search(r"(?:[/,_:-]|\b(?:in|en))? *$", text[:start])
            form = declared[1] if bracketed else replace(declared[1], leaning=False)
            yield _Split(without(text, joint.start() if joint else start, end), unbracketed(piece), (declared[0], form))


def _may_be_unit(piece: str, bracketed: bool, before: str, after: str) -> bool:
    if not re.search(r"[^\W\dxeE]|%", piece):  # a bare number is a factor
        return piece in ("1", "-") and (before.endswith("/") or (bracketed and piece == "-"))
    if re.match(r"[\d×*]|x ?\d", piece) and before and not bracketed:
        return before[-1] in "/," or before.endswith(" in")  # otherwise the factor belongs to the name
    if not bracketed and (piece.lower().endswith(("fraction", "molar", "molal")) or re.match(r"(?i)l[ogn]", piece)):
        return False
    if re.match(r"(?i)[ _(]*(of )?sol(ution|n|\b)", after) and "kg" in piece:
        return False  # per kg of solution is no molality
    if len(piece) == 1 and piece != "%" and not bracketed:
        return bool(before) and not before.endswith("-") and not (piece == "f" and len(before) == 2)
    return bool(before or after) or len(piece) > 2 or piece[0] == "°"


def _named(name: str) -> tuple[str, bool] | None:
    """The quantity that this is a name of, and whether it is a symbol."""
    words = folded(name)
    if re.search(r"['\"]|(?<!\w{2})-", name):  # σ'' or T-x
        return None
    if name == "M" or words in SYMBOLS:
        return "c" if name == "M" else SYMBOLS[words], True
    head, _, last = words.rpartition(" ")
    for quantity, pattern in WORDS.items():
        if pattern.fullmatch(words) and (quantity in TITLED or not vocabulary.OTHER.search(words)):
            return quantity, False
        # Conductivity, κ
        own = SYMBOLS.get(last) in _ADMITS.get(quantity, (quantity,))
        if pattern.fullmatch(head) and last != "sigma" and (own or _is_unspecific(last, quantity)):
            return quantity, False
    return None


def _is_unspecific(name: str, quantity: str) -> bool:
    return bool(re.fullmatch(vocabulary.UNSPECIFIC.get(quantity, "(?!)"), name.casefold()))


def _understood(split: _Split) -> Header | None:
    if vocabulary.OTHER_SUBSCRIPT.search(split.rest):
        return None
    for text, remarks in _with_and_without_remarks(split):
        for expression in expressions(text):
            header = _identified(expression, remarks, split)
            if header and (header := _with_form(header, expression, split.declared)) and _is_coherent(header):
                return header
    return None


def _with_and_without_remarks(split: _Split) -> Iterator[tuple[str, Remarks]]:
    text = with_log_signs(split.rest)
    yield text, Remarks()
    if split.declared or not re.match(r"σ|sigma", text):  # σ(T) with no unit is an uncertainty
        text = re.sub(r"(?<=[^\W\dT])(?<!sqrt)(?<!exp)\((?:T|[cmx]|T, ?[cmx]|[cmx], ?T)\)", "", text)
    yield without_remarks(text)


def _identified(expression: Expression, remarks: Remarks, split: _Split) -> Header | None:
    name, unit = expression.name, split.declared[0] if split.declared else None
    plain = expression.form == PLAIN and (re.fullmatch(r"\w+", split.rest) or not name)
    header = Header(split.rest if plain else name, None, unit, split.unit_text, remarks=remarks)
    quantity, is_symbol = _named(name) or (None, False)
    if quantity:
        letter = is_symbol and len(name) == 1 and name.isascii()
        if unit is None and letter and remarks.any and (quantity not in ("x", "w") or remarks.label):
            return None  # x1 or c_exp could be anything
        if unit is None and quantity in TITLED and remarks.any:
            return None  # such as a specific viscosity
        weak = name.casefold() in ("σ", "sigma", "θ", "theta") and unit is None
        header = replace(header, named=quantity, weak=weak or (letter and remarks.any))
        if unit is None or header.suits(unit) or unit.kind in _RECIPROCALS.get(quantity, ()):
            return header
    if unit is None:
        return (
            replace(header, named="kappa", weak=True) if remarks.compensated and "cond" in split.rest.lower() else None
        )
    if _is_unspecific(name, "kappa" if unit.kind in _CONDUCTION[:3] else unit.kind):
        return replace(header, named=None if unit.kind in _KNOWN_BY_UNIT else unit.kind, weak=True)
    if not name and expression.form == PLAIN:
        density = not split.rest and unit.kind == "d" and re.search(r"c?m\^?-?3|(?i:ml|cc)", split.unit_text)
        return replace(header, named="d" if density else None, weak=True)
    return None


def _with_form(header: Header, expression: Expression, declared: Declared | None) -> Header | None:
    """What the name and the unit say was done must agree. What both say is done once."""
    form, (unit, of_unit) = expression.form, declared or (None, PLAIN)
    inverted = unit is not None and form.exponent < 0 and unit.kind in _RECIPROCALS.get(header.named or "T", ())
    if inverted:
        form, header = (
            replace(form, exponent=1),
            replace(header, named="kappa" if header.named == "d" else header.named),
        )
    confirmed = bool(of_unit.kelvins) if form.kelvins else inverted or bool(form.power)
    if (expression.tentative and not confirmed) or of_unit.exponent not in (1, form.exponent):
        return None
    if abs(of_unit.kelvins) not in (0, form.kelvins) or (form.power and of_unit.power):
        return None
    if of_unit.log and (form.log not in ("", of_unit.log) or (form.power and not form.log)):
        return None
    if of_unit.power:
        form = replace(form, power=of_unit.power, undecided=True, leaning=of_unit.leaning)
    form = replace(form, log=form.log or of_unit.log, sign=min(form.sign, of_unit.sign))
    if header.quantity() == "T" and (form.exponent < 0 or (unit and unit.kind == "1/T")):
        return _reciprocal_temperature(header, form, unit or Unit("T"))
    scaled_unit = re.match(r"[×*x]? ?1[0eE]", header.unit_text)
    return None if form.power and scaled_unit else replace(header, form=form)


def _reciprocal_temperature(header: Header, form: Form, unit: Unit) -> Header | None:
    """Its power of ten always makes the numbers larger, whichever way it is written."""
    power = abs(form.power)
    if unit.offset or (power and unit.factor not in (1, 10.0**-power)):
        return None
    unit = replace(unit, factor=1.0) if power else unit
    return replace(header, unit=unit, form=replace(form, power=power, undecided=False, leaning=False))


def _is_coherent(header: Header) -> bool:
    quantity, form, remarks, unit = header.quantity(), header.form, header.remarks, header.unit
    if quantity is None or (unit and not header.suits(unit)):
        return False
    if remarks.only_for and quantity not in _FAMILIES[remarks.only_for]:
        return False
    if quantity == "T" and ((remarks.lettered and header.weak) or remarks.stated_at or form.exponent == 0.5):
        return False
    if form.kelvins and quantity not in CONDUCTIVITIES:
        return False
    return not ((form.log or form.less) and unit and unit.offset) and not (form.less and unit is None)


def _uncertainty(split: _Split) -> Header | None:
    """u(κ), κ error, or a bare ±."""
    for expression in expressions(split.rest):
        words = folded(expression.name)
        remainder = vocabulary.UNCERTAINTY.sub("", words).strip()
        if remainder == words or not expression.form.is_scaling or (not remainder and split.unit_text in tuple("cmM")):
            continue
        named = _named(remainder) or _named(without_remarks(remainder)[0])
        if named or not without_remarks(remainder)[0]:
            unit, form = split.declared or (None, PLAIN)
            header = Header(
                expression.name, named and named[0], unit, split.unit_text, expression.form, uncertainty=True
            )
            return header if form == PLAIN else None
    return None


def _not_understood(splits: list[_Split], whole: str) -> Header:
    # One letter that no bracket or slash sets off is more likely a subscript than a unit.
    split = next(
        one for one in splits if not one.declared or re.search(rf"[(\[/,] ?{re.escape(one.unit_text)}[)\]]?$", whole)
        or (len(one.unit_text) > 1 and is_balanced(one.rest) and not re.search(r"[(\[/]\S*$", one.rest))
        or f"({one.unit_text})" in whole or f"[{one.unit_text}]" in whole
    )  # fmt: skip
    if split.declared is None and (unknown := _with_unknown_unit(split.rest)):
        return unknown
    unit, of_unit = split.declared or (None, PLAIN)
    header = Header(split.rest or whole, None, unit, split.unit_text, left_over=split.rest or whole, nameable=False)
    header = replace(header, resembles=_resemblance(split.rest, unit))
    for expression in expressions(with_log_signs(split.rest)):
        if expression.tentative and len(expression.name) == 1 and _named(expression.name):
            return header
        only_words = re.fullmatch(r"(?!\d)(?:[\w .,:;#()\[\]]|(?<=\w\w)-(?=\w))*", expression.name)
        if only_words and not expression.tentative and not re.search(r"(?<![\d.])10\d", expression.name):
            formed = _with_form(replace(header, left_over=""), expression, split.declared)
            unknown_words = " ".join(word for word in without_remarks(expression.name)[0].split() if not _named(word))
            if formed and of_unit.kelvins in (0, expression.form.kelvins):
                return replace(formed, left_over=unknown_words or header.left_over, nameable=True)
    return header


def _with_unknown_unit(text: str) -> Header | None:
    """A known name, and after it something in the place of a unit."""
    for pattern in (r"(.+?) ?(?:[/,] ?)?[(\[](.+)[)\]]", r"(.+?) ?(?:[/,] ?| in )(.+)"):
        if (found := re.fullmatch(pattern, text)) and (header := _understood(_Split(found[1]))):
            break
    else:
        return None
    unit_text = found[2]
    other = (
        vocabulary.OTHER.search(folded(text)) or _named(without_remarks(unit_text)[0]) or _names_a_solvent(unit_text)
    )
    if vocabulary.FOREIGN_UNIT.fullmatch(unit_text.casefold()) or other:
        return Header(text, left_over=unit_text, nameable=header.named in ("x", "w") and _names_a_solvent(unit_text))
    header = replace(header, unit_text=unit_text)
    if _AMBIGUOUS_SYMBOL.fullmatch(header.symbol) or header.form != PLAIN:
        return replace(header, left_over=unit_text, resembles=header.named, nameable=False)
    return header


def _names_a_solvent(text: str) -> bool:
    return any(map(is_solvent, re.findall(r"[^\W_]+", text)))


def _resemblance(text: str, unit: Unit | None) -> str | None:
    """The quantity that a header which is not understood may hold, unless it plainly is another."""
    words = folded(text)
    symbols = [word for word in re.findall(r"[^\W\d_]+", text) if word.casefold() in SYMBOLS and word != "x"]
    if vocabulary.OTHER.search(words) or (_names_a_solvent(text) and not (unit and unit.kind == "kappa")):
        return None
    if len(symbols) > 1 and re.search(r"\w\)? ?[-/] ?\(?[^\W\d]", text):  # a difference or a ratio
        return None
    by_unit = unit and Header("", unit=unit).quantity()
    named = [found[0] for word in re.findall(r"[^\W\d_]+", words) if (found := _named(word)) and not found[1]]
    named += [SYMBOLS[word.casefold()] for word in symbols if unit or not word.isascii() or re.search("10", text)]
    if unit and not (unit.kind in ("fraction", "d") and set(named) & set(_AMOUNTS)):  # c in % or g/L needs declaring
        named = [name for name in named if unit.suits(Header("", name, unit).quantity())]
    candidates = [name for name in (by_unit, *named) if name in (*PROPERTIES, *_AMOUNTS, "T", "resistivity")]
    return candidates[0] if candidates else None
