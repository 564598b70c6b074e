"""The user's measurements, as T, c and κ of each of the paper's salts."""

import pandas as pd

from fitkit._chemistry.quantities import ZERO_CELSIUS
from fitkit._errors import InputError
from fitkit._frames.deriver import Deriver
from fitkit._frames.provenance import provenance_of
from fitkit._messages import announce, listing
from fitkit._papers import refits
from fitkit._papers.efimov.tables import ARCHIVE

_EXPANDED = (
    "c at each temperature is from the density at one temperature and water's expansion. The paper gives no rule, so"
    " this one is our assumption; it has no adjustable number."
)
UNEXPANDED = (
    "The data have the same c at every temperature, but the paper let c change with it. Give densities, as"
    f" --data {ARCHIVE} does."
)


def isotherm(points: pd.DataFrame, celsius: float) -> pd.DataFrame:
    return refits.rows_at(points, T=celsius + ZERO_CELSIUS)


def by_salt(data: pd.DataFrame, known: list[str]) -> dict[str, pd.DataFrame]:
    points = refits.with_columns(data, ["T", "c", "kappa"])
    if "kappa" in provenance_of(data).unitless:
        raise InputError("The unit of kappa is not known, so it cannot be set beside the paper. Add --unit kappa=...")
    if "salt" not in points:
        points = points.assign(salt=",".join(provenance_of(data).salt))
    if not points["salt"].isin(known).any():
        raise InputError(
            f"The data must be of the paper's salts: {listing(known, 20)}. Say which with a column 'salt', or with"
            " --salt."
        )
    if others := sorted(set(points["salt"].astype(str)) - set(known)):
        announce([f"The paper has no {listing(others, last='or')}, so those rows were not used."])
    if (lacking := points["c"].isna() & points["kappa"].notna()).any():
        announce([f"{int(lacking.sum())} rows have no molarity, and were not used."])
    return dict(list(points[["salt", "T", "c", "kappa"]].dropna().groupby("salt")))


def assumption_behind_c(data: pd.DataFrame) -> str:
    """What the note of a check away from 25 °C must say about the molarities."""
    columns = Deriver(data, ignoring=provenance_of(data).derived)
    if not columns.has("c"):
        return ""
    columns["c"]
    return _EXPANDED if columns.assumptions else ""


def has_fixed_molarities(points: pd.DataFrame) -> bool:
    """Whether most solutions keep one c through several temperatures, which no real solution does."""
    return bool(points.groupby("c")["T"].nunique().median() > 1)
