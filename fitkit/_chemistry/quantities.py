"""The quantities that fitkit knows by name. Each is declared here, and nowhere else."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from fitkit._arrays import Array

UNCERTAINTY_PREFIX = "u_"
ZERO_CELSIUS = 273.15
COLDEST_KELVIN = 100  # no electrolyte is liquid below this, so smaller temperatures are in °C


@dataclass(frozen=True)
class Rule:
    """One way to derive a quantity: `function` of the columns that `needs` names, in that order.

    Besides quantities, it may need Ms and e, the mean molar mass and the equivalents of the salt; M1, M2, e1 and e2,
    those of each salt; and M0, the molar mass of the solvent.
    """

    needs: str
    function: Callable[..., Array]
    only: Literal["solution", "melt"] | None = None


@dataclass(frozen=True)
class Quantity:
    word: str
    unit: str  # fitkit's own, in which every table holds it
    latex: str
    role: Literal["condition", "concentration", "conductivity", "property"]
    low: float = -inf  # no model accepts a value beyond these
    high: float = inf
    dimension: str = ""  # `unit` as pint spells it, if a header's unit can tell this quantity
    possible: tuple[float, float] = (-inf, inf)  # for an electrolyte; other values get a warning
    header_words: str = ""  # a pattern for its whole name in a header, in lower case and without accents
    symbols: tuple[str, ...] = ()  # likewise in lower case
    example_unit: str = ""  # for messages, if not `unit`
    thermoml: Mapping[str, Callable[[float], float]] = field(default_factory=dict)  # property names, to `unit`
    rules: tuple[Rule, ...] = ()
    derived_from: str = ""  # the rules in words, for a user who lacks it


def blend(first: Array, second: Array, share: Array) -> Array:
    return (1 - share) * first + share * second


def stems(*beginnings: str) -> str:
    """A pattern for words that begin so, with the endings that they have in many languages."""
    return rf"(?:{'|'.join(beginnings)})[^\W\d]{{0,6}}"


def _both(first: str, second: str) -> str:
    return rf"(?:{first}) ?(?:{second})|(?:{second}) ?(?:{first})"


_CONDUCTIVITY = r"(?:electro|электро|електро|sahkon)?" + stems(
    "conductiv|conductib|leitfae?hig|conducib|condutiv|geleidbaar|geleidingsverm|vodivost|przewodn|konduktiv",
    "lednings(?:evne|formaga)|johtavuus|vezetokep|пров[оі]д[ни]|αγωγιμ|iletkenl",
) + "|cond|conduct?|[电電][导導]率|[導导][電电][率度]|(?:電気)?伝導[率度]|(?:전기)?전도도"  # fmt: skip
_FRACTION = stems("frac|fraz|frak|bruch|anteil|zlomek|ulamek|дол|percent")
_MOLAR = r"mol(?:e|ar|are|aire|arni|owy|en|ares?)?|stoffmengen|amount|мольн\w+|молярн\w+|摩尔"
_BY_MASS = stems("mass|masic|weight|wt|gewicht|peso|hmotnost|masow|массов")
CONCENTRATION_WORDS = stems("[ck]on[cz]entr|stezen|pitoisuus|концентрац") + "|[ck]on[cz]n?|content|gehalt|[浓濃]度|농도"

QUANTITIES = {
    "T": Quantity(
        "temperature",
        "K",
        "T",
        "condition",
        low=0,
        possible=(1, 10_000),
        header_words=stems("temperat|teplota|lampotila|homerseklet|температур|θερμοκρ|sıcakl")
        + "|te?mp|темп|suhu|[温溫]度|온도",
        symbols=("t", "θ", "theta", "т"),
    ),
    "x": Quantity(
        "mole fraction",
        "1",
        "x",
        "concentration",
        low=0,
        high=1,
        header_words=_both(_FRACTION, _MOLAR) + "|摩尔分数",
        symbols=("x",),
        example_unit="mol%",
        rules=(
            Rule("m M0", lambda m, solvent: m * solvent / (1000 + m * solvent), "solution"),
            Rule("w Ms M0", lambda w, salt, solvent: w / salt / (w / salt + (1 - w) / solvent), "solution"),
            Rule("w M1 M2", lambda w, first, second: w / second / (w / second + (1 - w) / first), "melt"),
        ),
        derived_from="m, or from w or c and d with --salt",
    ),
    "z": Quantity("share of the second salt", "1", "z", "condition", low=0, high=1, symbols=("z",)),
    "m": Quantity(
        "molality",
        "mol/kg",
        "m",
        "concentration",
        low=0,
        dimension="mole/kilogram",
        possible=(0, 5000),
        header_words=stems("molal|моляльн") + r"(?: conc\w*)?|质量摩尔浓度",
        symbols=("m",),
        rules=(
            Rule("x M0", lambda x, solvent: 1000 * x / ((1 - x) * solvent), "solution"),
            Rule("w Ms", lambda w, salt: 1000 * w / ((1 - w) * salt), "solution"),
        ),
        derived_from="x, or from w or c and d with --salt",
    ),
    "c": Quantity(
        "molarity",
        "mol/L",
        "c",
        "concentration",
        low=0,
        dimension="mole/liter",
        possible=(0, 100),
        header_words=stems("molari[tdz]|molarn?osc|молярност") + "|" + _both(_MOLAR, CONCENTRATION_WORDS),
        symbols=("c", "с"),
        rules=(
            Rule("w d Ms", lambda w, d, salt: 1000 * w * d / salt, "solution"),
            Rule("Vm", lambda volume: 1000 / volume, "melt"),
        ),
        derived_from="m, x or w with --salt and the density (a column d, or --density)",
    ),
    "w": Quantity(
        "mass fraction",
        "1",
        "w",
        "concentration",
        low=0,
        high=1,
        header_words=_both(_FRACTION, _BY_MASS) + "|质量分数",
        symbols=("w",),
        example_unit="wt%",
        rules=(
            Rule("x Ms M0", lambda x, salt, solvent: x * salt / blend(solvent, salt, x), "solution"),
            Rule("m Ms", lambda m, salt: m * salt / (1000 + m * salt), "solution"),
            Rule("c d Ms", lambda c, d, salt: c * salt / (1000 * d), "solution"),
            Rule("x M2 Ms", lambda x, second, mean: x * second / mean, "melt"),
        ),
        derived_from="m, x, or c and d, with --salt",
    ),
    "kappa": Quantity(
        "conductivity",
        "S/m",
        r"\kappa",
        "conductivity",
        dimension="siemens/meter",
        possible=(0, 2000),
        header_words=_CONDUCTIVITY + "|specific conductance|ec|lf|уэп",
        symbols=("κ", "kappa", "σ", "sigma"),
        example_unit="mS/cm",
        thermoml={"Electrical conductivity": lambda value: value},
        rules=(Rule("Lambda c", lambda molar, c: molar * c / 10),),
        derived_from="Lambda and c",
    ),
    "d": Quantity(
        "density",
        "g/cm³",
        "d",
        "property",
        low=0,
        dimension="gram/centimeter**3",
        possible=(0.3, 25),
        header_words="(?:mass |massen)?"
        + stems("densit|densid|dichte|dichtheid|hustota|gestosc|tiheys|suruseg|плотност|густин|yogunluk")
        + "|dens|masse volumique|massa volumica|密度|밀도",
        symbols=("d", "ρ", "rho"),
        example_unit="g/cm3",
        thermoml={"Mass density": lambda value: value / 1000, "Specific volume": lambda value: 1e-3 / value},
        rules=(
            Rule("x Vm Ms M0", lambda x, volume, salt, solvent: blend(solvent, salt, x) / volume, "solution"),
            Rule("Ms Vm", lambda mean, volume: mean / volume, "melt"),
        ),
        derived_from="Vm with --salt, or be given by --density",
    ),
    "Lambda": Quantity(
        "molar conductivity",
        "S cm²/mol",
        r"\Lambda",
        "conductivity",
        dimension="siemens*centimeter**2/mole",
        possible=(0, 5000),
        header_words=_both(_MOLAR, rf"{_CONDUCTIVITY}|conductance|lambda|λ"),
        symbols=("λ", "lambda", "λm", "λ m", "lambdam", "lambda m"),
        example_unit="'S cm2/mol'",
        thermoml={"Molar conductivity": lambda value: value * 1e4},
        rules=(
            Rule("Lambda_eq e", lambda per_equivalent, e: per_equivalent * e),
            Rule("kappa c", lambda kappa, c: 10 * kappa / c),
        ),
        derived_from="kappa and c, or from kappa, the composition, --salt and the density (a column d, or --density)",
    ),
    "Lambda_eq": Quantity(
        "equivalent conductivity",
        "S cm²/mol",
        r"\Lambda_{\mathrm{eq}}",
        "conductivity",
        possible=(0, 5000),
        header_words=_both(r"eq|(?:equiv|ae?quiv|ekviv|эквив)\w*?", rf"{_CONDUCTIVITY}|conductance|lambda|λ"),
        symbols=("λeq", "λ eq"),
        rules=(Rule("Lambda e", lambda molar, e: molar / e),),
        derived_from=(
            "kappa, the composition, --salt and the density (a column d, or --density); a salt whose ions fitkit does"
            " not know also needs --equivalents"
        ),
    ),
    "Vm": Quantity(
        "molar volume",
        "cm³/mol",
        r"V_{\mathrm{m}}",
        "property",
        low=0,
        dimension="centimeter**3/mole",
        possible=(0, 100_000),
        header_words=_both(_MOLAR, stems("volum|objem")),
        symbols=("vm", "v m"),
        thermoml={"Molar volume": lambda value: value * 1e6},
        rules=(
            Rule("x d Ms M0", lambda x, d, salt, solvent: blend(solvent, salt, x) / d, "solution"),
            Rule("Ms d", lambda mean, d: mean / d, "melt"),
        ),
        derived_from="d, the composition and --salt",
    ),
}


def _with_role(*roles: str, first: tuple[str, ...]) -> tuple[str, ...]:
    """In order of preference: those named, then the others as declared."""
    return (*first, *(name for name, quantity in QUANTITIES.items() if quantity.role in roles and name not in first))


CONCENTRATIONS = _with_role("concentration", first=("m", "c"))
CONDITIONS = _with_role("condition", first=()) + CONCENTRATIONS
CONDUCTIVITIES = _with_role("conductivity", first=("Lambda_eq", "Lambda"))
PROPERTIES = _with_role("conductivity", "property", first=("kappa", "Lambda", "Lambda_eq"))


def header_of(name: str, unit: str) -> str:
    return name if unit in ("", "1") else f"{name} ({unit})"
