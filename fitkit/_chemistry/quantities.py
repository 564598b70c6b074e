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
    header_words: str = ""  # a pattern for its name in a header, in lower case and without accents
    example_unit: str = ""  # for messages, if not `unit`
    thermoml: Mapping[str, Callable[[float], float]] = field(default_factory=dict)  # property names, to `unit`
    rules: tuple[Rule, ...] = ()
    derived_from: str = ""  # the rules in words, for a user who lacks it


def blend(first: Array, second: Array, share: Array) -> Array:
    return (1 - share) * first + share * second


def _both(first: str, second: str) -> str:
    return rf"^(?=.*(?:{first}))(?=.*(?:{second}))"


_CONDUCTIVITY = (
    r"conductiv|conductib|leitfae?hig|conducib|condutiv|geleidbaar|geleidings|vodivost|przewodn|konduktiv|"
    r"lednings(evne|formaga)|johtavuus|vezetokep|провод[ни]|αγωγιμ|\b(sp ?)?cond\b|\bkappa\b|\bκ\b|\bec\b|\blf\b"
)
_FRACTION = r"(frac|fraz|frak|bruch|anteil|zlomek|ulamek|дол)"
_MOLAR = r"(\bmol(e|ar|are|aire|arni|owy|en)?\b|\bmol(e|en)?(?=frac|bruch|frak)|stoffmengen|\bamount|мольн)"
_BY_MASS = r"(mass|masic|weight|\bwt\b|gewicht|\bpeso|hmotnost|masow|массов)"

QUANTITIES = {
    "T": Quantity(
        "temperature",
        "K",
        "T",
        "condition",
        low=0,
        header_words=r"temperat|\btemp\b|teplota|lampotila|homerseklet|температур|θερμοκρ|^t$",
    ),
    "x": Quantity(
        "mole fraction",
        "1",
        "x",
        "concentration",
        low=0,
        high=1,
        header_words=_both(_FRACTION, _MOLAR) + r"|^x$|^x [a-z(][a-z0-9() ]+$",
        example_unit="mol%",
        rules=(
            Rule("m M0", lambda m, solvent: m * solvent / (1000 + m * solvent), "solution"),
            Rule("w Ms M0", lambda w, salt, solvent: w / salt / (w / salt + (1 - w) / solvent), "solution"),
            Rule("w M1 M2", lambda w, first, second: w / second / (w / second + (1 - w) / first), "melt"),
        ),
        derived_from="m, or from w or c and d with --salt",
    ),
    "z": Quantity("share of the second salt", "1", "z", "condition", low=0, high=1, header_words="^z$"),
    "m": Quantity(
        "molality",
        "mol/kg",
        "m",
        "concentration",
        low=0,
        dimension="mole/kilogram",
        header_words=r"molal|моляльн|^m$",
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
        header_words=r"molari[tdz]|molarn?osc|молярност|^c$",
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
        header_words=_both(_FRACTION, _BY_MASS) + r"|^w$|^w [a-z(][a-z0-9() ]+$",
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
        header_words=_CONDUCTIVITY + "|specific conductance",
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
        header_words=(
            r"densit|densid|\bdens\b|dichte|dichtheid|hustota|gestosc|tiheys|suruseg|volumique|"
            r"плотност|\brho\b|\bρ\b|^d$"
        ),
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
        header_words=_both(_MOLAR, rf"{_CONDUCTIVITY}|conductance") + r"|^(lambda|λ) ?m?$",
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
        header_words=_both(r"\beq\b|equiv|ae?quiv|ekviv|эквив", rf"{_CONDUCTIVITY}|conductance|lambda|λ") + "|^λeq$",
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
        header_words=_both(_MOLAR, "volum|objem") + r"|molvolum|^v ?m$",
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
