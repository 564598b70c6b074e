"""The parts of a header that do not change what its numbers are: `exp`, `ionic`, a probe's number, the salt."""

import re
from dataclasses import dataclass, replace

from fitkit._chemistry.abbreviations import METALS
from fitkit._chemistry.substances import is_salt, is_solvent
from fitkit._chemistry.units import unbracketed
from fitkit._tables.headers.vocabulary import SYMBOLS, folded, is_name

_HARMLESS = re.compile(
    # What kind of conductivity, and small words
    r"ion|ioni\w+|ionen|electric\w*|elec|el|electrolyt\w*|elektri\w+|elektrolyt\w*|elettric\w+|eletric\w+|dc|bulk|total|"
    r"tot|specific\w*|specifi(que|ek\w*)|spec|sp|spez(ifisch\w*)?|especific\w+|merna|wlasciw\w+|удельн\w+|"
    r"электрическ\w+|ионн\w+|absolute?|abs|of|the|de|du|des|del|della|di|la|en|der|von|"
    # How it was had
    r"exp|expt|exptl|experiment\w*|meas|measured|measurement|mess|messwert|gemessen\w*|mesuree?|medid[ao]|эксп|obs|"
    r"observed|raw|actual|act|ist|true|mean|average|averaged|avg|ave|av|mittel(wert)?|moyenne|value|values|wert|reading|"
    r"result|data|corr|corrected|calibrated|nominal|nom|set|setpoint|target|soll|this|work|uncompensated|"
    # Of what, and where
    r"sample|proben?|echantillon|muestra|solution|soln|sol|solucion|losung|раствора|liquid|liq|melt|mixture|mix|aq|"
    r"aqueous|salts?|salz|sel|соли|solute|il|cell|zellen?|bath|bad|oven|ofen|furnace|chamber|thermostat|thermocouple|"
    r"pt100|pt1000|rtd|sensor|meter|logger|process|internal|heater|stage|stock|initial|acid|surfactant|"
    r"eis|imp|impedance|ac|proton(ic)?"
)
_PREFIXES = re.compile(r"(?i)^(proben|bad|ofen|mess|ist|soll|zell(?!k|enk)|salz|ionen|溶液|样品|离子)(?=\w{2})")
_LABELS = re.compile(r"heating|cooling|up|down")
_COMPENSATED = re.compile(r"nlf|a?tc|comp|compensated|kompensiert|sp ?cond|spc|sc|sec")
_NUMBERED = re.compile(
    r"(?i)(?: - )?(?<![^\W_])(?:(?:lgr |sen )?s/n|serial|sample|run|probe|sensor|channel|ch|cell|trial|rep|replicate|"
    r"series|scan|cycle|batch|test|meas|measurement|messung|reading|(?-i:[Nn]o)|nr|id)"
    r"(?:[ _.]*(?:no|nr|number|id)\b)?(?:[ _.:#]*(\d+[a-z]?)|[ _.:#]+((?-i:[A-Z]{1,3}-?\d+|[A-Z])))(?![^\W_]|[.^/)]\d)"
    r"|#(?: ?(\d+))(?![^\W_])"
)
_TEMPERATURE = r"-?\d+(?:[.,]\d+)? ?(?:°C|C|K)"
_STATED_AT = re.compile(
    rf"(?:(?:\b(?i:at|bei|à|при|to|t?ref\.?)\b|@|\b[tT] ?=)[ _]?(?P<told>{_TEMPERATURE}|2[05])|"
    rf"(?<=[(\[_, ])(?<![-+×*·/] )(?<![-+×*·/] \()(?!10+ ?K)(?P<bare>(?=\d){_TEMPERATURE}))(?![^\W_]|[\^-])"
)
_ELSEWHERE = re.compile(
    r"=> ?(?i:liquid)|(?<=[\w)\]] )± ?(?:[\d.]+ ?%?|(?i:u|s|sd|std|σ|error))|(?<=\w)± ?[\d.]+|"
    r"(?:\bat|@) ?\d[\d.]* ?(?:[kM]?Hz|[kM]Pa|bar|atm)\b|\(n ?= ?\d+\)"
)
_SALT_NAME = re.compile(r"(?i)[^\s(\[]\S*(?:ium|choline|zinc|copper|silver|nickel)(?:\(\w+\))? \S+(?:ide|ate|ite)\b")
_WORD = re.compile(r"[^\W_]+\.?(?:-(?=[^\W\d]))?")
_USUAL_REFERENCES = ("18", "20", "25", "298")  # as an index of κ or ρ, these are temperatures
_MOST_REPLICATES = 17


@dataclass(frozen=True)
class Remarks:
    """What they say."""

    any: bool = False
    label: str = ""  # a replicate's or sample's number
    lettered: bool = False  # the label is a bare letter, which on T would be a subscript
    salt: str = ""
    stated_at: str = ""  # the temperature for which the values hold
    compensated: bool = False
    only_for: str = ""  # the one family of quantities for which a remark is harmless


def _clean(text: str) -> str:
    """Without the brackets and separators that have become empty."""
    previous = None
    while text != previous:
        previous, text = text, re.sub(r"[(\[{][ ,;:_]*[)\]}]", " ", text)
        text = re.sub(r"(?<=[(\[])[ ,;_]+|[ ,;_]+(?=[)\]])|[,;_](?= *[×*·/^])", "", " ".join(text.split()))
    return text.strip(" ,;:_")


def without(text: str, start: int, end: int) -> str:
    return _clean(f"{text[:start]} {text[end:]}")


def stated_temperature(text: str) -> tuple[str, str]:
    """The text without a remark such as `at 25 °C`, and that temperature."""
    found = _STATED_AT.search(text)
    if not found or not found.start():
        return text, ""
    return without(text, *found.span()), found["told"] or found["bare"]


def without_side_notes(text: str) -> tuple[str, str]:
    """Those that could be mistaken for a unit or an operator are taken out first. Also gives a label among them."""
    labels = [
        found[1] or found[2] or found[3] for found in _NUMBERED.finditer(text) if not _is_unit_letter(found, text)
    ]
    text = _NUMBERED.sub(lambda found: found[0] if _is_unit_letter(found, text) else " ", text)
    return _clean(_ELSEWHERE.sub(" ", text)), " ".join(labels)


def _is_unit_letter(found: re.Match[str], text: str) -> bool:
    """The C of `T_sample_C`."""
    return found[2] in tuple("CKFMS") and not re.search(r"[(\[/]", text[: found.start()] + text[found.end() + 1 :])


def without_remarks(text: str) -> tuple[str, Remarks]:
    taker = _Taker()
    text = re.sub(r"^(?:Li|Na|K|H)(?:\^?\+|[- ]ion) (?=\w{4})", lambda _: taker.note(), text)
    text = re.sub(r"^([cmx])_s\b", lambda found: found[1] + taker.note(), text)
    text = _SALT_NAME.sub(lambda found: taker.note(salt=found[0]), text)
    text = re.sub(r"\bin ([\w:/-]+)", lambda found: taker.note() if _are_solvents(found[1]) else found[0], text)
    text = re.sub(r"[^\s_,]+", lambda found: taker.salt(found[0]), text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return _clean(_WORD.sub(taker.word, text)), taker.remarks


def _are_solvents(text: str) -> bool:
    return all(map(is_solvent, re.split("[:/-]", text)))


class _Taker:
    """Gives what is left of each piece of a header, and keeps what the rest said."""

    def __init__(self) -> None:
        self.remarks = Remarks()

    def note(self, **said: str | bool) -> str:
        self.remarks = replace(self.remarks, any=True, **said)  # type: ignore[arg-type]
        return " "

    def salt(self, piece: str) -> str:
        """LiCl, [LiCl], xLiCl or x(LiCl), also with a bracket that closes an expression."""
        for cut in (0, 1, piece.find("(")):
            head, tail = piece[:cut], piece[cut:]
            name = unbracketed(tail)
            if cut < 0 or (cut == 1 and head.casefold() not in SYMBOLS) or not re.match(r"\[|[A-Z].*[A-Z\d]", name):
                continue
            if is_salt(name) and not self.remarks.salt:
                return head + self.note(salt=name)
        return piece

    def word(self, found: re.Match[str]) -> str:
        word, before, after = found[0].rstrip(".-"), found.string[: found.start()], found.string[found.end() :]
        if (
            before.endswith("^")
            or (word == "exp" and re.match(r" ?\(", after))
            or folded(word) in SYMBOLS.keys() - {"c", "d"}
        ):
            return found[0]
        stands_free = re.search(r"[^\W\d][ _(]+$", before) and not re.match(
            r"[\d./^]", found.string[found.start() + len(word) :]
        )
        if self._is_remark(word, bool(stands_free)):
            return " "
        if is_name(word):
            return found[0]
        if prefix := _PREFIXES.match(word):
            return self.note() + found[0][prefix.end() :]
        for cut in range(len(word) - 1, 0, -1):  # a subscript that is run together with its symbol
            head, tail = word[:cut], word[cut:]
            named = folded(head) in SYMBOLS or head in "kKχ"
            named |= tail.isdigit() and is_name(head)
            usable = len(tail) > 2 or tail.isdigit() or not head.isascii()
            if named and usable and not after.startswith("/2") and self._is_remark(tail, tail.isdigit()):
                return head + " "
        return found[0]

    def _is_remark(self, word: str, may_be_index: bool) -> bool:
        lower = folded(word)
        if _HARMLESS.fullmatch(lower):
            self.note()
        elif _LABELS.fullmatch(lower):
            self.note(label=lower)
        elif _COMPENSATED.fullmatch(lower):
            self.note(compensated=True, only_for="" if lower in ("tc", "atc") else "kappa")  # or a thermocouple
        elif lower in ("water", "ambient", "room", "air", "wasser"):
            self.note(only_for="T")
        elif word in METALS and len(word) > 1 and word != "In":
            self.note(only_for="concentration")
        elif may_be_index and word in _USUAL_REFERENCES:
            self.note(stated_at=f"{word} {'K' if len(word) > 2 else '°C'}")
        elif may_be_index and (word in tuple("ABCD") or (word.isdecimal() and 0 < int(word) <= _MOST_REPLICATES)):
            self.note(label=word, lettered=word.isalpha())
        else:
            return False
        return True
