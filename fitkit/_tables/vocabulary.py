"""What laboratories call the quantities. Patterns match text in lower case, without accents."""

import re
import unicodedata

_CONDUCTIVITY = (
    r"conductiv|conductib|leitfae?hig|conducib|condutiv|geleidbaar|geleidings|vodivost|przewodn|konduktiv|"
    r"lednings(evne|formaga)|johtavuus|vezetokep|провод[ни]|αγωγιμ|\b(sp ?)?cond\b|\bkappa\b|\bκ\b|\bec\b|\blf\b"
)
_FRACTION = r"(frac|fraz|frak|bruch|anteil|zlomek|ulamek|дол)"
_MOLAR = r"(\bmol(e|ar|are|aire|arni|owy|en)?\b|\bmol(e|en)?(?=frac|bruch|frak)|stoffmengen|\bamount|мольн)"
_BY_MASS = r"(mass|masic|weight|\bwt\b|gewicht|\bpeso|hmotnost|masow|массов)"


def _both(first: str, second: str) -> str:
    return rf"^(?=.*(?:{first}))(?=.*(?:{second}))"


# In order: the first pattern that matches names the column, unless its unit says otherwise.
WORDS = {
    name: re.compile(pattern)
    for name, pattern in {
        "cell constant": r"cell ?const|zell(en)?konst|constante de (la )?cel|costante di cella|^k ?cell$",
        "Lambda_eq": _both(r"\beq\b|equiv|ae?quiv|ekviv|эквив", rf"{_CONDUCTIVITY}|conductance|lambda|λ") + "|^λeq$",
        "Lambda": _both(_MOLAR, rf"{_CONDUCTIVITY}|conductance") + r"|^(lambda|λ) ?m?$",
        "kappa": _CONDUCTIVITY + "|specific conductance",
        "resistivity": r"resistiv|spezifischer widerstand",
        "resistance": r"resist[ae]n|widerstand|weerstand|odpor|^r ?(b|bulk|s)?$",
        "conductance": r"conductan|leitwert|conduttanza|^g$",
        "Vm": _both(_MOLAR, "volum|objem") + r"|molvolum|^v ?m$",
        "d": (
            r"densit|densid|\bdens\b|dichte|dichtheid|hustota|gestosc|tiheys|suruseg|volumique|"
            r"плотност|\brho\b|\bρ\b|^d$"
        ),
        "x": _both(_FRACTION, _MOLAR) + r"|^x$|^x [a-z(][a-z0-9() ]+$",
        "w": _both(_FRACTION, _BY_MASS) + r"|^w$|^w [a-z(][a-z0-9() ]+$",
        "z": r"^z$",
        "m": r"molal|моляльн|^m$",
        "c": r"molari[tdz]|molarn?osc|молярност|^c$",
        "concentration": r"[ck]on[cz]entr|\b[ck]on[cz]\b|stezen|pitoisuus|концентрац|\bcontent\b|gehalt",
        "T": r"temperat|\btemp\b|teplota|lampotila|homerseklet|температур|θερμοκρ|^t$",
    }.items()
}
# σ also stands for an uncertainty, so it gives way to any other conductivity.
WEAK_WORDS = {"kappa": re.compile(r"^(sigma|σ)( ?dc)?$"), "T": re.compile(r"^(θ|theta)$")}
# Words that make it another quantity than the one named.
OTHER = re.compile(
    r"excess|partial|apparent|thermal|thermisch|limiting|coeff|koeff|glass|melting|current|optical|relative|"
    r"\b(calc|calcd|calculated|fit|fitted|residual|ref|reference|slope|range|ratio|rate|diff|difference)\b|"
    r"(\bof|^[xw]|fraction) (water|h2o|solvent)\b|^(water|h2o|solvent)\b"
)
UNCERTAINTY = re.compile(
    r"^(?:u ?[cr]?|δ|delta|sd|std|sigma|σ|s) (?=.)|^δ|±|\+/?-|"
    r"\b(?:(?:std|standard|expanded|combined) )?(?:err|error|errors|unc|uncertainty|sd|std|stdev|stddev|dev|deviation|"
    r"sem|fehler|unsicherheit|incertitude|erreur|incertidumbre)\b(?: (?:of|in)\b)?|(?<=.) (?:sigma|u)$"
)
UNIT_COLUMN = re.compile(r"^$|\b(units?|einheit|unite|unidad|unita|eenheid)\b")
SUMMARY = re.compile(
    r"(mean|average|avg|median|total|sum|summe|mittel(wert)?|moyenne|media|promedio|min|max|minimum|maximum|"
    r"sd|std( ?dev)?|stdev|standard deviation|count)"
)


def folded(text: str) -> str:
    """Lower case, no accents, and single spaces in place of punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    letters = "".join(character for character in decomposed if not unicodedata.combining(character))
    return re.sub(r"[\s_.,:;#()\[\]{}\"']+|(?<=\w)-(?=\w)", " ", letters).strip()
