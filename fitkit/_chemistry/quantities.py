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
    those of each salt; M0, the molar mass of the solvent; and a quantity at an end of the table's range of x, at the
    same temperature, as Vm@0 and Vm@1.
    """

    needs: str
    function: Callable[..., Array]
    only: Literal["solution", "melt"] | None = None


@dataclass(frozen=True)
class Quantity:
    word: str
    unit: str  # fitkit's own, in which every table holds it
    latex: str
    role: Literal["condition", "concentration", "conductivity", "property", "component"]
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
    keeps_title: bool = False  # scripts for release 1.0.0 find its column by its title, and in its unit as written


def blend(first: Array, second: Array, share: Array) -> Array:
    return (1 - share) * first + share * second


def _excess(name: str) -> tuple[Rule]:
    """What a mixture has beyond the straight line between its pure ends."""
    return (Rule(f"{name} {name}@0 {name}@1 x", lambda value, first, second, x: value - blend(first, second, x)),)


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
_VISCOSITY = stems("vis[ck]o[sz]i|viscosid|zae?higkeit|lepkosc|вязкост") + "|visco?|[粘黏]度|점도"
_MOLAR_VOLUME = r"(?:(?:molar|molal|mol) )?" + stems("volum")
_SOLVENT = r"(?:(?:of )?(?:the )?(?:pure )?solvent)"
_PURE_ENDS = "with rows of both pure components (x = 0 and x = 1) at the same temperature"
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
    "eta": Quantity(
        "viscosity",
        "mPa s",
        r"\eta",
        "property",
        low=0,
        dimension="millipascal*second",
        possible=(0.01, 1e17),
        header_words=_VISCOSITY + "|" + _both(stems("d[yi]nami|shear|динамич") + "|dyn|动力", _VISCOSITY),
        symbols=("η", "eta"),
        example_unit="'mPa s'",
        thermoml={"Viscosity": lambda value: value * 1000},
        rules=(Rule("eta_kinematic d", lambda kinematic, d: kinematic * d),),
        derived_from="a kinematic viscosity and the density (a column d, or --density)",
        keeps_title=True,
    ),
    "eta_kinematic": Quantity(
        "kinematic viscosity",
        "mm²/s",
        r"\nu",
        "property",
        low=0,
        dimension="millimeter**2/second",
        possible=(0.01, 1e17),
        header_words=_both(stems("[kc]inemati|кинематич") + "|kin|运动", _VISCOSITY),
        symbols=("eta kinematic",),
        example_unit="mm2/s",
        thermoml={"Kinematic viscosity": lambda value: value * 1e6},
        keeps_title=True,
    ),
    "molar_mass": Quantity(
        "molar mass of the salt",
        "g/mol",
        "M",
        "component",
        low=0,
        dimension="gram/mole",
        possible=(6, 1e7),
        header_words=r"(?:mol|molar|molare|molecular|formula) ?(?:masse?|weight|wt)|masse molaire",
        keeps_title=True,
    ),
    "d_solvent": Quantity(
        "density of the solvent",
        "g/cm³",
        "d_0",
        "component",
        low=0,
        dimension="gram/centimeter**3",
        possible=(0.3, 25),
        header_words=_both(_SOLVENT, "density|d|ρ|rho"),
        symbols=("d0", "d 0", "ρ0", "ρ 0", "rho0", "rho 0"),
        example_unit="g/cm3",
        keeps_title=True,
    ),
    "eta_solvent": Quantity(
        "viscosity of the solvent",
        "mPa s",
        r"\eta_0",
        "component",
        low=0,
        dimension="millipascal*second",
        possible=(0.01, 1e17),
        header_words=_both(_SOLVENT, "viscosity|η|eta"),
        example_unit="'mPa s'",
        keeps_title=True,
    ),
    "permittivity": Quantity(
        "relative permittivity of the solvent",
        "1",
        r"\varepsilon",
        "component",
        low=0,
        possible=(1, 400),
        header_words=rf"(?:solvent )?(?:(?:relative |static )*permittivity|dielectric constant)(?: {_SOLVENT})?",
        symbols=("εr", "ε r"),
        keeps_title=True,
    ),
    "V_phi": Quantity(
        "apparent molar volume",
        "cm³/mol",
        r"V_{\phi}",
        "property",
        dimension="centimeter**3/mole",
        possible=(-200, 100_000),
        header_words=f"apparent {_MOLAR_VOLUME}",
        symbols=("vφ", "v φ", "vphi", "v phi", "φv", "φ v"),
        thermoml={"Apparent molar volume": lambda value: value * 1e6},
        rules=(Rule("m d d@0 Ms", lambda m, d, d0, salt: salt / d - 1000 * (d - d0) / (m * d * d0), "solution"),),
        derived_from=(
            "d, the composition and --salt. A solvent other than water also needs its own density: a row without salt,"
            " a column 'solvent density (g/cm3)', or --option d_solvent=VALUE"
        ),
        keeps_title=True,
    ),
    "V_excess": Quantity(
        "excess molar volume",
        "cm³/mol",
        r"V^{\mathrm{E}}",
        "property",
        dimension="centimeter**3/mole",
        possible=(-200, 200),
        header_words=f"(?:molar )?excess {_MOLAR_VOLUME}",
        symbols=("v excess", "vm excess"),
        thermoml={"Excess molar volume": lambda value: value * 1e6},
        rules=_excess("Vm"),
        derived_from=f"d, x and --salt, {_PURE_ENDS}",
        keeps_title=True,
    ),
    "eta_excess": Quantity(
        "deviation of the viscosity",
        "mPa s",
        r"\Delta\eta",
        "property",
        dimension="millipascal*second",
        header_words="excess viscosity",
        symbols=("eta excess",),
        rules=_excess("eta"),
        derived_from=f"eta and x, {_PURE_ENDS}",
        keeps_title=True,
    ),
    "Lambda_excess": Quantity(
        "deviation of the molar conductivity",
        "S cm²/mol",
        r"\Delta\Lambda",
        "property",
        dimension="siemens*centimeter**2/mole",
        symbols=("lambda excess",),
        rules=_excess("Lambda"),
        derived_from=f"Lambda and x, {_PURE_ENDS}",
        keeps_title=True,
    ),
}


def _with_role(*roles: str, first: tuple[str, ...]) -> tuple[str, ...]:
    """In order of preference: those named, then the others as declared."""
    return (*first, *(name for name, quantity in QUANTITIES.items() if quantity.role in roles and name not in first))


CONCENTRATIONS = _with_role("concentration", first=("m", "c"))
CONDITIONS = _with_role("condition", first=()) + CONCENTRATIONS
CONDUCTIVITIES = _with_role("conductivity", first=("Lambda_eq", "Lambda"))
PROPERTIES = _with_role("conductivity", "property", first=("kappa", "Lambda", "Lambda_eq"))
EXCESSES = tuple(name for name in QUANTITIES if name.endswith("_excess"))
TITLED = frozenset(name for name, quantity in QUANTITIES.items() if quantity.keeps_title)


def header_of(name: str, unit: str) -> str:
    return name if unit in ("", "1") else f"{name} ({unit})"
