"""What laboratories call the quantities. Patterns match text in lower case, without accents."""

import re
import unicodedata

from fitkit._chemistry.quantities import QUANTITIES

# What a table may hold in place of a quantity.
_STAND_INS = {
    "cell constant": r"cell ?const|zell(en)?konst|constante de (la )?cel|costante di cella|^k ?cell$",
    "resistivity": r"resistiv|spezifischer widerstand",
    "resistance": r"resist[ae]n|widerstand|weerstand|odpor|^r ?(b|bulk|s)?$",
    "conductance": r"conductan|leitwert|conduttanza|^g$",
    "concentration": r"[ck]on[cz]entr|\b[ck]on[cz]\b|stezen|pitoisuus|концентрац|\bcontent\b|gehalt",
}
_PATTERNS = _STAND_INS | {name: quantity.header_words for name, quantity in QUANTITIES.items()}
# The first pattern that matches names the column, unless its unit says otherwise. So the longer names come first.
_FIRST = ("cell constant", "Lambda_eq", "Lambda", "kappa", "resistivity", "resistance", "conductance", "Vm", "d")
WORDS = {name: re.compile(_PATTERNS[name]) for name in (*_FIRST, *"xwzmc", "concentration", *_PATTERNS)}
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
