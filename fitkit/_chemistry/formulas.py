"""Chemical formulas as atoms, and the signs that a text only looks like one."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from fitkit._chemistry.abbreviations import METALS

_HEAVIEST = 1e7  # g/mol
# What a true formula spells without counts: groups of C, H, O and N, sulfur and phosphorus in their usual company, and
# a halogen or two.
_HALOGEN = "(?:F|Cl|Br|I)"
_GROUPS = re.compile(
    rf"{_HALOGEN}?(?:SeCN|SCN|NCS|CNS|SO|SH|HS|PO|Si|Se|As|[CHON])*(?:(?<!^C){_HALOGEN}{{1,2}}(?:OH?)?)?|OH?[SP]"
)
_SHORT_GROUPS = re.compile(rf"OH|HO|C[NO]|N[HOC]|SH|HS|HSe|S[Oe]|[HO]{_HALOGEN}|{_HALOGEN}(?:O|{_HALOGEN})")
# In the middle of an electrolyte these are abbreviations or slips of case, such as Ac, Pr or No.
_UNLIKELY = {*re.findall(r"\w+", "Ac Am Ar At Bk Cf Cm Db Es Fm Fr He Hs Kr Lr Md Mt Ne No Np Pa Pm Po Pr Ra Rn Sg")}


@lru_cache(maxsize=4096)
def parsed(formula: str) -> tuple[Counter[str], float] | None:
    """The atoms, with an isotope counted as its element, and the molar mass. None if it is no formula."""
    if not re.fullmatch(r"[A-Z(\[{][A-Za-z\d()\[\]{} ]*", formula):
        return None
    from molmass import Formula, FormulaError

    try:
        # Without these switches, TFSI would be read as a peptide.
        read = Formula(formula, parse_groups=False, parse_oligos=False, parse_fractions=False, parse_arithmetic=False)
        atoms: Counter[str] = Counter()
        for symbol, item in read.composition().items():
            atoms[symbol.lstrip("0123456789")] += item.count
        return (atoms, read.mass) if 0 < read.mass < _HEAVIEST else None
    except (FormulaError, ValueError, KeyError, OverflowError, ZeroDivisionError):
        return None


def retyped(formula: str) -> Iterator[str]:
    """With O for 0, l for 1 or I, and capitals for Co, No and Po, in a few places at a time."""
    slips = {found.start(): "O" if found[0] in "0o" else "l" for found in re.finditer("[01I]|(?<=[CNPS])o", formula)}
    for count in (1, 2, 3):
        for places in combinations(list(slips)[:12], count):
            yield "".join(slips[place] if place in places else letter for place, letter in enumerate(formula))


def doubt_about(formula: str, atoms: Counter[str]) -> str | None:
    """Why a text that parses as elements is probably something else."""
    if re.search(r"[A-Za-z)]0", formula) or atoms["H"] > 4 * (atoms.total() - atoms["H"]) + 2:
        return "it seems to have the digit 0 for the letter O"
    if re.search(r"(?<!\d)C1(?![\dH])", formula):
        return "it seems to have the digit 1 for the letter l"
    light = formula.replace("D", "H") if "Dy" not in formula else formula
    symbols = re.findall(r"([A-Z][a-z]?)(\d*)|.", light)
    if any(symbol in _UNLIKELY and count != "1" for symbol, count in symbols[1:]):
        return "it seems to hold an abbreviation"
    # What is left when the metals and all that has a count are taken out.
    runs = "".join(" " if count or not symbol or symbol in METALS else symbol for symbol, count in symbols).split()
    bare = not re.search(r"[A-Za-z]\d", light)
    for run in runs:
        length = len(re.findall("[A-Z]", run))
        if (length > 2 and not _GROUPS.fullmatch(run)) or (length == 2 and bare and not _is_pair(run)):
            return f"{run} seems to be an abbreviation"
    return None


def _is_pair(run: str) -> bool:
    """Whether two elements without counts are a known group, or hold a metal that our list lacks, as in AuCl."""
    return bool(_SHORT_GROUPS.fullmatch(run)) or not run.isupper()
