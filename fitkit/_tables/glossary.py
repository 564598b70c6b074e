"""The quantities that fitkit knows by name."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Quantity:
    word: str
    unit: str
    latex: str
    low: float = -inf
    high: float = inf


QUANTITIES = {
    "T": Quantity("temperature", "K", "T", 0),
    "x": Quantity("mole fraction", "1", "x", 0, 1),
    "z": Quantity("share of the second salt", "1", "z", 0, 1),
    "m": Quantity("molality", "mol/kg", "m", 0),
    "c": Quantity("molarity", "mol/L", "c", 0),
    "w": Quantity("mass fraction", "1", "w", 0, 1),
    "kappa": Quantity("conductivity", "S/m", r"\kappa"),
    "d": Quantity("density", "g/cm³", "d", 0),
    "Lambda": Quantity("molar conductivity", "S cm²/mol", r"\Lambda"),
    "Lambda_eq": Quantity("equivalent conductivity", "S cm²/mol", r"\Lambda_{\mathrm{eq}}"),
    "Vm": Quantity("molar volume", "cm³/mol", r"V_{\mathrm{m}}", 0),
}
CONCENTRATIONS = ("m", "c", "x", "w")
CONDITIONS = ("T", "z", *CONCENTRATIONS)
CONDUCTIVITIES = ("Lambda_eq", "Lambda", "kappa")
PROPERTIES = ("kappa", "Lambda", "Lambda_eq", "d", "Vm")
UNCERTAINTY_PREFIX = "u_"
ZERO_CELSIUS = 273.15
COLDEST_KELVIN = 100  # no electrolyte is liquid below this, so smaller temperatures are in °C


def header_of(name: str, unit: str) -> str:
    return name if unit in ("", "1") else f"{name} ({unit})"
