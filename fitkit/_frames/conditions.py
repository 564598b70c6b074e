"""Columns that hold a condition of the measurement for which fitkit has no quantity: pressure, solvent, phase."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.quantities import QUANTITIES, UNCERTAINTY_PREFIX
from fitkit._chemistry.substances import is_salt, is_solvent
from fitkit._frames.provenance import provenance_of

PRESSURE, LABEL, COMPOSITION, FREQUENCY = "pressure", "label", "composition", "frequency"
_ATMOSPHERE = (0.101, 1.01, 14.7, 101, 760, 1010, 101_000)  # MPa, bar, psi, kPa, Torr, hPa, Pa
_KINDS = {
    PRESSURE: r"press(ure|ion|ione)|presi[oó]n|druck|давлен|压力|^p$|"
    r"\b([hkmg]?pa|[mk]?bar|atm|psi[ag]?|torr|mmhg)\W*$",
    FREQUENCY: r"freq|fréq|частот|频率|\b[kmg]?hz\W*$",
    LABEL: (  # `across` is the reader's name for the unnamed values across the top of a wide table
        r"^(salt|salz|solute|system|series|phase|state|electrolyte|(ionic )?liquid|il|compound|substance|material|"
        r"across|mixture|cation|anion|co ?solvent|solvent|l(ö|oe)sungsmittel|solvant|disolvente)s?"
        r"( ?(name|id|type|[1-3ab]))?$"
    ),
    COMPOSITION: r"fraction|\bratio|molal|molarit|concentration|content|composition|solvent|"
    r"\b(wt|mol|vol) ?%|\bppm\b|humidity",
}
_NO_CONDITION = re.compile(
    r"viscos|modulus|vapou?r|\b(err|error|unc|uncertainty|sd|std|calc|fit)\b|^u\W|angle|densit|volume\W*\("
)


@lru_cache(maxsize=4096)
def condition_kind(title: str) -> str | None:
    words = title[:200].casefold().replace("_", " ")
    if title.removeprefix(UNCERTAINTY_PREFIX) in QUANTITIES or _NO_CONDITION.search(words):
        return None
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
    amount = re.fullmatch(r"[xwcmφ][ _(]*([\w-]+)\)?(?: ?[(\[/].*)?|([\w-]+) ?[(\[/].*(?:%|mol|M\b).*", title[:200])
    whose = amount and (amount[1] or amount[2])
    return kind or (COMPOSITION if whose and (is_solvent(whose) or is_salt(whose)) else None)


def condition_columns(table: pd.DataFrame) -> dict[str, str]:
    """The kind of each, by its title."""
    titles = [title for title in table.columns.tolist() if isinstance(title, str) and title not in QUANTITIES]
    restated = {record["name"] for record in provenance_of(table).columns if "same_as" in record} if titles else ()
    return {title: kind for title in titles if title not in restated and (kind := condition_kind(title))}


def is_ambient(pressures: Array) -> bool:
    """Whether they are all the weather's, in any of the usual units."""
    known = pressures[np.isfinite(pressures)]
    if not len(known) or known.min() <= 0:
        return not len(known)
    return any(0.93 * usual < known.min() and known.max() < 1.06 * usual for usual in _ATMOSPHERE)
