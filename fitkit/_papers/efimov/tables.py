"""The paper's seven tables and its claims, and what is kept from the fits for later steps."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._papers.printed import Row
from fitkit._papers.study import Study

ARCHIVE = "doi:10.1021/je8001255"
# Eq. 15 is fitted above this molarity. The paper says c_inf, but only cuts from 0.331 to 0.385 give its Table 7.
LIMITING_CUT = 0.35
CUBIC = ("minus_C", "Q", "L", "k")
CELSIUS = (5, 10, 15, 20, 25, 30, 35)
COMPONENTS = ("93.17", "6.69", "0.13", "0.003")  # per cent of the variance
# The claims that only measurements can test: the printed value, and whether it is an upper limit (None: an estimate).
CLAIMS: dict[str, tuple[str, bool | None]] = {
    "Eq. 2: R²": ("0.999", False),
    "Eq. 2: mean k, for k fixed at 0.5": ("0.5", None),
    "Eqs 10 and 11: R²": ("0.9997", False),
    "Eq. 15: R²": ("0.9995", False),
    "Eq. 15: lowest exponent": ("0.23", False),
    "Eq. 15: highest exponent": ("0.39", True),
    "Eq. 7, all salts, p = 1: q": ("1.270", None),
    "Eq. 7, all salts, p = 1: standard error of q": ("0.011", None),
    "Eq. 7, all salts: p": ("0.998", None),
    "Eq. 7, all salts: q": ("1.271", None),
}


@dataclass
class Tables:
    """Rows by salt; those of Tables 4 and 5 by salt and °C."""

    cubic: dict[str, Row]
    power: dict[str, Row]
    other_salts: dict[str, Row]
    heights: dict[tuple[str, float], Row]
    places: dict[tuple[str, float], Row]
    surface: dict[str, Row]
    onset: dict[str, Row]

    @classmethod
    def of(cls, study: Study) -> "Tables":
        cubic, power, others = ({row.label: row for row in study.rows(number, ["salt"])} for number in (1, 2, 3))
        heights, places = (
            {(row.printed["salt"], row["t_C"]): row for row in study.rows(number, ["salt", "t_C"])} for number in (4, 5)
        )
        surface, onset = ({row.label: row for row in study.rows(number, ["salt"])} for number in (6, 7))
        return cls(cubic, power, others, heights, places, surface, onset)


@dataclass
class Findings:
    """From the measurements; empty without them."""

    points: dict[str, pd.DataFrame] = field(default_factory=dict)  # by salt
    pooled: pd.DataFrame | None = None  # the 25 °C isotherms, each over its maximum
    limiting: dict[str, pd.DataFrame] = field(default_factory=dict)  # eq. 15's constants against T, by salt
    claims: set[str] = field(default_factory=set)  # those that were checked


def principal_shares(constants: Array) -> Array:
    """Per cent of the variance, from the correlation matrix of (salts, constants)."""
    variances = np.linalg.eigvalsh(np.corrcoef(constants, rowvar=False))[::-1]
    return 100 * variances / variances.sum()
