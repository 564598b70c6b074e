"""A header in HTML, LaTeX or Origin's markup as plain text. What is not known stays, and is then left over."""

import html
import re
import unicodedata
from contextlib import suppress

from fitkit._chemistry.units import plain

_SYMBOL_FONT = str.maketrans("abcdeghklmqrstwDLQW", "αβχδεγηκλμθρστωΔΛΘΩ")
_COMMANDS = {
    **dict.fromkeys(("left", "right", "rm", "it", "bf", "mathrm", "mathit", "mathbf", "text", "textrm"), ""),
    **dict.fromkeys(("textit", "textbf", "mathregular", "mathdefault", "operatorname", "si", "unit", "ce"), ""),
    "cdot": "·",
    "times": "×",
    "circ": "°",
    "degree": "°",
    "textdegree": "°",
    "pm": "±",
    "sqrt": "√",
    "log": "log ",
    "ln": "ln ",
    "lg": "lg ",
    "celsius": "°C",
    "degreeCelsius": "°C",
    "textmu": "μ",
    "milli": "m",
    "micro": "μ",
    "centi": "c",
    "deci": "d",
    "kilo": "k",
    "per": "/",
    "siemens": "S ",
    "ohm": "Ω ",
    "meter": "m ",
    "metre": "m ",
    "gram": "g ",
    "mole": "mol ",
    "liter": "L ",
    "litre": "L ",
    "kelvin": "K ",
}
_ORIGIN = re.compile(r"\\(g|\+|-|[ibu]|p\d+|f:[\w ]+)\(([^()]*)\)")


def without_markup(written: str) -> str:
    text = re.sub("[ᵃᵇᶜᵈᵉ†‡]+", "", written)  # marks of footnotes
    if "<" in text or "&" in text:
        text = re.sub(r"(?i)<br ?/?>", " ", text)
        text = re.sub(r"(?i)<sub>", "_", re.sub(r"(?i)<sup>", "^", text))
        text = html.unescape(re.sub(r"(?i)</?(sub|sup|i|b|em|strong|span|italic)\b[^<>]*>", "", text))
    while _ORIGIN.search(text):
        text = _ORIGIN.sub(_from_origin, text)
    if re.search(r"[\\$]|[_^]\{", text):
        text = _from_latex(text)
    text = re.sub(r"\^(?:°|[o0](?=C\b))", "°", plain(text)).replace("**", "^")
    return " ".join(re.sub(r"\^[a-d](?![\w.])", "", text).split()).strip("\"' ")


def _from_origin(found: re.Match[str]) -> str:
    if found[1] in ("g", "f:Symbol"):
        return found[2].translate(_SYMBOL_FONT)
    return {"+": "^", "-": "_"}.get(found[1], "") + found[2]


def _from_latex(text: str) -> str:
    text = re.sub(r"\\[,;: ]|~", " ", text.replace(r"\%", "%").replace(r"\!", ""))
    text = re.sub(r"\\([A-Za-z]+) ?", _command, text).replace("$", "").replace("log _", "log_")
    for _ in range(text.count("{")):  # from the innermost group outwards
        text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"(\1)/(\2)", text)
        text = re.sub(r"√\{([^{}]*)\}", r"√(\1)", text)
        text = re.sub(r"(frac(?:\{[^{}]*\})?\{)|\{([^{}]*)\}", lambda found: found[1] or found[2], text)
    return re.sub(r"\((\d+|10\^-?\d+)\)(?=/)", r"\1", text)


def _command(found: re.Match[str]) -> str:
    if found[1] in _COMMANDS:
        return _COMMANDS[found[1]]
    name = re.sub("^(var|up)", "", found[1])
    with suppress(KeyError):
        case = "CAPITAL" if name[:1].isupper() else "SMALL"
        return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    return found[0]
