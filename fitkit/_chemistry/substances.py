"""Molar masses and charges from chemical formulas."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

from fitkit._errors import InputError

_ANIONS = {
    1: (
        "F Cl Br I OH NO3 NO2 ClO4 ClO3 BrO3 IO3 SCN CN BF4 PF6 AsF6 AlCl4 HCO3 HSO4 H2PO4 HCOO CH3COO CF3COO CH3SO3 "
        "CF3SO3 N(SO2CF3)2 N(SO2F)2 N(CN)2 B(C2O4)2 B(C6H5)4 MnO4"
    ),
    2: "SO4 SO3 CO3 S2O3 CrO4 Cr2O7 MoO4 WO4 HPO4 C2O4 SiO3",
    3: "PO4 AlF6",
}
_FIXED_CHARGES = {1: "Li Na K Rb Cs Ag", 2: "Be Mg Ca Sr Ba Zn Cd Ni", 3: "Al Sc Y La Pr Nd Gd"}
_OTHER_METALS = "Ti V Cr Mn Fe Co Cu Ga In Tl Sn Pb Bi Hg Zr Ce Sm Eu Tb Dy Ho Er Tm Yb Lu Th U"
_CHARGE_OF = {metal: charge for charge, metals in _FIXED_CHARGES.items() for metal in metals.split()}
_CATIONS = [*_CHARGE_OF, *_OTHER_METALS.split(), "NH4", "H"]
_HYDRATE = re.compile(r"\s*[·.*•⋅]\s*(\d*\.?\d*)\s*H2O$")


@dataclass(frozen=True)
class Substance:
    mass: float  # g/mol
    equivalents: float  # NaN where the ions are not recognised
    formula: str  # cation first, where they are
    ions: tuple[str, str] | None = None


@cache
def _atoms(formula: str) -> Counter[str]:
    from molmass import Formula

    # Without these switches, TFSI would be read as a peptide.
    parsed = Formula(formula, parse_groups=False, parse_oligos=False, parse_fractions=False, parse_arithmetic=False)
    return Counter({symbol: item.count for symbol, item in parsed.composition().items()})


@cache
def substance(written: str) -> Substance:
    from molmass import ELEMENTS, FormulaError

    text = written.strip().translate(str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
    hydrate = _HYDRATE.search(text)
    anhydrous = "H2O" if text.lower() == "water" else text[: hydrate.start()] if hydrate else text
    try:
        atoms = _atoms(anhydrous)
        mass = sum(ELEMENTS[symbol].mass * count for symbol, count in atoms.items())
        mass += float(hydrate[1] or 1) * substance("H2O").mass if hydrate else 0
    except (FormulaError, ValueError, KeyError):
        mass = 0
    if not mass:
        raise InputError(f"'{written}' is not a chemical formula. Write it like LiCl, Ca(NO3)2 or CaCl2·6H2O.")
    for charge, anions in _ANIONS.items():
        for anion in anions.split():
            if found := _as_salt(atoms, anion, charge):
                formula = _part(found[0], found[1]) + _part(anion, found[2]) + (hydrate[0] if hydrate else "")
                return Substance(mass, found[2] * charge, formula, (found[0], anion))
    metals = [symbol for symbol in atoms if symbol in _CHARGE_OF or symbol in _OTHER_METALS.split()]
    known = len(metals) == 1 and metals[0] in _CHARGE_OF and _CHARGE_OF[metals[0]] < 3
    return Substance(mass, atoms[metals[0]] * _CHARGE_OF[metals[0]] if known else float("nan"), text)


def _as_salt(atoms: Counter[str], anion: str, charge: int) -> tuple[str, int, int] | None:
    """The cation, its count and the anion's, if the atoms are one cation and this anion."""
    for anions in range(1, 5):
        used = Counter({symbol: count * anions for symbol, count in _atoms(anion).items()})
        if not used <= atoms:
            return None
        rest = atoms - used
        for cation in _CATIONS:
            for cations in (1, 2, 3):
                own = 1 if cation in ("NH4", "H") else _CHARGE_OF.get(cation, anions * charge // cations)
                balanced = own * cations == anions * charge and (cation, anion) not in (
                    ("H", "OH"),
                    ("H", "HSO4"),
                    ("H", "H2PO4"),
                )
                if balanced and rest == Counter({symbol: count * cations for symbol, count in _atoms(cation).items()}):
                    return cation, cations, anions
    return None


def _part(ion: str, count: int) -> str:
    return ion if count == 1 else f"{ion}{count}" if re.fullmatch("[A-Z][a-z]?", ion) else f"({ion}){count}"
