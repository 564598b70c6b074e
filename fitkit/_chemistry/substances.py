"""Molar masses and charges, from a formula, an abbreviation or a mixture of solvents."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from fitkit._chemistry.abbreviations import (
    ANIONS,
    METAL_CHARGES,
    METALS,
    PLAIN_ANIONS,
    SOLVENTS,
    WHOLE_SALTS,
    organic_cation,
)
from fitkit._chemistry.formulas import doubt_about, parsed, retyped
from fitkit._errors import InputError

_LONGEST = 200
_CHARGE_OF_ANION = {anion: charge for charge, anions in PLAIN_ANIONS.items() for anion in anions.split()}
_ANIONS = {name.lower(): formula for name, formula in ANIONS.items()}
_SOLVENTS = {name.lower(): entry.split() for name, entry in SOLVENTS.items()}
_HYDRATE = re.compile(r" ?[·.*•⋅] ?(\d*\.?\d*) ?([HD]2O)$")
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)
_AMOUNT = r"\d+(?:\.\d+)?"
_MIXTURE = re.compile(
    rf"(?P<parts>.+?[:/+].+?)[ ,]*(?:[ (,] ?(?P<ratio>{_AMOUNT}(?: ?[:/] ?{_AMOUNT})+)\)?[ ,(]*(?P<basis>[^()]*)\)?)?"
)
_BASES = {
    "w/w": r"(w|wt|m)([/:]\1)+|(by )?(wt|weight|mass)\.? ?%?",
    "v/v": r"(v|vol)([/:]\1)+|(by )?vol(ume)?\.? ?%?",
    "mol/mol": r"(mol|n)([/:]\1)+|(by )?mol(e|es|ar)? ?(%|ratio)?",
}


@dataclass(frozen=True)
class Substance:
    mass: float  # g/mol; the mean, for a mixture
    equivalents: float  # NaN where the ions are not recognised
    formula: str  # cation first, where they are
    ions: tuple[str, str] | None = None
    strength: float = math.nan  # ½ Σ ν z²: the ionic strength over the concentration


@lru_cache(maxsize=4096)
def substance(written: str) -> Substance:
    """Raises InputError for what is not understood, or could be meant otherwise."""
    if len(written) > _LONGEST:
        raise InputError(f"'{written[:20]}…' is longer than {_LONGEST} characters. Write the plain sum formula.")
    text = re.sub(r"([⁰¹²³⁴⁵⁶⁷⁸⁹]+|^[67](?=Li))([A-Z][a-z]?)", r"[\1\2]", " ".join(written.split())).translate(_DIGITS)
    if hydrate := _HYDRATE.search(text):
        dry, water = substance(text[: hydrate.start()]), _number(hydrate[1]) * substance(hydrate[2]).mass
        return replace(dry, mass=dry.mass + water, formula=dry.formula + hydrate[0])
    if text.lower() in _SOLVENTS and text != "Sn":
        return Substance(_read(_SOLVENTS[text.lower()][0])[1], math.nan, _SOLVENTS[text.lower()][0])
    if mixture := _MIXTURE.fullmatch(text):
        return _mixed_solvent(mixture)
    return _abbreviated(WHOLE_SALTS.get(text, text)) or _from_formula(text)


def is_salt(text: str) -> bool:
    try:
        return substance(text).ions is not None
    except InputError:
        return False


def is_solvent(text: str) -> bool:
    """Short names count only as they are declared, since `an` and `ma` are also words."""
    return text in SOLVENTS or (len(text) > 3 and text.lower() in _SOLVENTS)


def _number(text: str) -> float:
    return float(text) if text.strip(".") else 1.0


def _read(formula: str) -> tuple[Counter[str], float]:
    found = parsed(formula)
    assert found is not None
    return found


def _from_formula(text: str) -> Substance:
    found = parsed(text)
    if found and (salt := _known_salt(found[0])) and not re.search(r"[A-Za-z)]0", text):
        cation, cations, anion, anions = salt
        light = not re.search(r"\[\d|D(?!y)", text)
        formula = _part(cation, cations) + _part(anion, anions) if light else text
        charge = anions * _CHARGE_OF_ANION[anion]
        return Substance(found[1], charge, formula, (cation, anion), _strength(charge, cations, anions))
    if meant := next(filter(_is_familiar, retyped(text)), None):
        raise InputError(
            f"'{text}' looks like a typing error. Did you mean {meant}? {_INSIST if found else ''}".strip()
        )
    if found is None:
        raise InputError(
            f"'{text}' is not a chemical formula, or an abbreviation that fitkit knows. Write it like LiCl, Ca(NO3)2,"
            " CaCl2·6H2O or LiTFSI, or give its sum formula."
        )
    atoms, mass = found
    if doubt := doubt_about(text, atoms):
        raise InputError(
            f"'{text}' could be read as elements, with {mass:.1f} g/mol, but {doubt}. Give its sum formula. {_INSIST}"
        )
    metals = [symbol for symbol in atoms if symbol in METALS]
    known = len(metals) == 1 and METAL_CHARGES.get(metals[0], 3) < 3 and "NH4" not in text
    return Substance(mass, atoms[metals[0]] * METAL_CHARGES[metals[0]] if known else math.nan, text)


_INSIST = "If you do mean these elements, write a count after each, as in Li1B2O1."


def _is_familiar(text: str) -> bool:
    found = parsed(text)
    return found is not None and (found[0] == _read("H2O")[0] or _known_salt(found[0]) is not None)


@cache
def _plain_salts() -> dict[frozenset[tuple[str, int]], tuple[str, int, str, int]]:
    """Every salt of a plain cation and anion, by its atoms. Of two with the same atoms, the first counts."""
    salts: dict[frozenset[tuple[str, int]], tuple[str, int, str, int]] = {}
    for anion, charge in _CHARGE_OF_ANION.items():
        for cation, cations, anions in _balanced(anion, charge):
            atoms = Counter({symbol: count * anions for symbol, count in _read(anion)[0].items()})
            atoms.update({"N": cations, "H": 4 * cations} if cation == "NH4" else {cation: cations})
            salts.setdefault(frozenset(atoms.items()), (cation, cations, anion, anions))
    return salts


def _balanced(anion: str, charge: int) -> Iterator[tuple[str, int, int]]:
    """Each cation with its count and the anion's."""
    for metal in METALS:
        for anions in range(1, 5):
            for cations in (1, 2, 3):
                if METAL_CHARGES.get(metal, anions * charge // cations) * cations == anions * charge:
                    yield metal, cations, anions
    yield "NH4", charge, 1
    if anion not in ("OH", "HCO3", "HSO4", "H2PO4", "HPO4"):  # an acid counts all of its protons
        yield "H", charge, 1


def _known_salt(atoms: Counter[str]) -> tuple[str, int, str, int] | None:
    return _plain_salts().get(frozenset(atoms.items()))


def _part(ion: str, count: int) -> str:
    return ion if count == 1 else f"{ion}{count}" if re.fullmatch("[A-Z][a-z]?", ion) else f"({ion}){count}"


def _readings(text: str) -> Iterator[tuple[str, int]]:
    """An ion as written, and as a name with its count: (TFSI)2, [EMIM]2, TFSI2."""
    text = text.strip(" -–+")
    if found := re.fullmatch(r"[(\[](.+?)[-+]?[)\]]([1-6]?)", text):
        yield found[1], int(found[2] or 1)
    yield text, 1
    if text[-1:] in tuple("23456"):
        yield text[:-1], int(text[-1])


def _abbreviated(text: str) -> Substance | None:
    """A cation and an anion, of which at least one is abbreviated."""
    for cut in range(len(text) - 1, 0, -1):
        for anion_name, anions in _readings(text[cut:]):
            short = _ANIONS.get(anion_name.lower()) if len(anion_name) > 2 or anion_name in ANIONS else None
            if not (anion := short or (anion_name if anion_name in _CHARGE_OF_ANION else None)):
                continue
            for name, cations in _readings(re.sub(r"(?<=\d),(?=\d)", "", text[:cut])):
                plain = short and re.sub(r"^\d+", "", name) in (*METALS, "NH4", "H")
                if (cation := (f"[{name}]" if name[0].isdigit() else name) if plain else organic_cation(name)) == "":
                    raise InputError(
                        f"{name} in '{text}' stands for more than one cation. Write it like C4mim or Pyr14."
                    )
                if cation and parsed(cation):
                    return _neutral(text, cation, cations, anion, anions)
    return None


def _neutral(text: str, cation: str, cations: int, anion: str, anions: int) -> Substance:
    negative = anions * _CHARGE_OF_ANION.get(anion, 1)
    charge = METAL_CHARGES.get(cation, negative // cations if cation in METALS else 1)
    if charge * cations != negative:
        raise InputError(f"The charges in '{text}' do not balance. Write the counts, as in Mg(TFSI)2 or [EMIM]2SO4.")
    mass = cations * _read(cation)[1] + anions * _read(anion)[1]
    formula = _part(cation, cations) + _part(anion, anions)
    return Substance(mass, negative, formula, (cation, anion), _strength(negative, cations, anions))


def _strength(equivalents: float, cations: int, anions: int) -> float:
    return equivalents**2 * (1 / cations + 1 / anions) / 2


def _mixed_solvent(found: re.Match[str]) -> Substance:
    names = [name.strip() for name in re.split("[:/+]", found["parts"])]
    amounts = [float(amount) for amount in re.findall(_AMOUNT, found["ratio"] or "")]
    basis = next((name for name, form in _BASES.items() if re.fullmatch(form, (found["basis"] or "").strip())), None)
    if len(amounts) != len(names) or basis is None or not sum(amounts):
        raise InputError(
            f"'{found[0]}' needs a share for each solvent, and whether it is by w/w, v/v or mol/mol. Write it like"
            " 'EC:EMC (3:7 w/w)'."
        )
    masses = [substance(name).mass for name in names]
    if basis == "v/v":
        amounts = [volume * _density(name) for volume, name in zip(amounts, names, strict=True)]
    moles = [amount / (1 if basis == "mol/mol" else mass) for amount, mass in zip(amounts, masses, strict=True)]
    mean = sum(amount * mass for amount, mass in zip(moles, masses, strict=True)) / sum(moles)
    return Substance(mean, math.nan, found[0])


def _density(solvent: str) -> float:
    _, *density = _SOLVENTS.get(solvent.lower(), [""])
    if not density:
        raise InputError(f"fitkit does not know the density of {solvent}. Give the mixture by w/w or mol/mol.")
    return float(density[0])
