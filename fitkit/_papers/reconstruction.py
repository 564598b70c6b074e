"""Generate points from the printed constants: `python -m fitkit._papers.reconstruction datasets`."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitkit._api.reading import read
from fitkit._chemistry.quantities import QUANTITIES, header_of
from fitkit._frames.provenance import GENERATED, ORIGIN
from fitkit._published import constants
from fitkit._published.systems import NOVAK_DENSITY_LIMIT, density_of, of_model, system_named, value_of

# Table 3 marks the colder isotherms as extrapolated, except at these z.
_MEASURED_FROM_MINUS_20 = (0.3, 0.4)
IGARASHI_MOL_PERCENT = {
    "LiNO3-Ca(NO3)2": (0, 5.1, 10.4, 15.0, 20.0, 25.0, 29.7, 34.9),
    "LiNO3-Ba(NO3)2": (0, 5.0, 9.9, 15.0),
}


def _series(entries: Sequence[constants.Entry], temperatures: Iterable[Any], paper: str) -> pd.DataFrame:
    """Each row of Table 2 at its temperatures, with d from Table 1 and κ from eq. 1."""
    frames = []
    for entry, own in zip(of_model(entries, "vft"), temperatures, strict=True):
        frames.append(pd.DataFrame({"T": own, **entry.at, "Lambda_eq": value_of(entry, {"T": own})}))
    points = pd.concat(frames, ignore_index=True)
    points["d"] = density_of(entries, {name: points[name].to_numpy() for name in ("T", "x", "z")})
    return read(points, salt=system_named(paper).salt, solvent="H2O")


def skokanek() -> pd.DataFrame:
    entries = list(constants.skokanek())
    coldest = (253.15 if entry.at["z"] in _MEASURED_FROM_MINUS_20 else 278.15 for entry in of_model(entries, "vft"))
    return _series(entries, (np.linspace(first, 348.15, 23) for first in coldest), "skokanek")[
        ["T", "x", "z", "kappa", "d"]
    ]


def novak() -> pd.DataFrame:
    entries = list(constants.novak())
    points = _series(entries, [np.linspace(278.15, 323.15, 10)] * len(of_model(entries, "vft")), "novak")
    points.loc[points["x"] > NOVAK_DENSITY_LIMIT, ["kappa", "d"]] = np.nan
    return points[["T", "x", "z", "Lambda_eq", "kappa", "d"]]


def igarashi() -> pd.DataFrame:
    frames = []
    for system, percentages in IGARASHI_MOL_PERCENT.items():
        x, temperatures = (
            side.ravel() for side in np.meshgrid(np.array(percentages) / 100, np.linspace(600, 700, 11), indexing="ij")
        )
        point: Mapping[str, Any] = {"T": temperatures, "x": x}
        points = pd.DataFrame({**point, "Vm": value_of(next(constants.igarashi(system)), point)})
        frames.append(
            read(points, salt=system.split("-"), solvent="none").assign(system=system, salt=system.replace("-", ","))
        )
    return pd.concat(frames)[["system", "salt", "T", "x", "Vm", "d"]]


def write_all(folder: Path) -> None:
    for make in (skokanek, novak, igarashi):
        points = make().assign(**{ORIGIN: GENERATED})
        points = points.rename(columns={name: header_of(name, quantity.unit) for name, quantity in QUANTITIES.items()})
        (folder / make.__name__).mkdir(parents=True, exist_ok=True)
        # Fifteen digits, because Table 1's nine-digit coefficients must come back from a refit.
        points.to_csv(
            folder / make.__name__ / "reconstructed.csv", index=False, float_format="%.15g", lineterminator="\n"
        )


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
