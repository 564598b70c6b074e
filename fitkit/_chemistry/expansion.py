"""Carry a density from the one temperature at which it was measured to others, by the solvent's expansion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.solvents import library_values

SAME_TEMPERATURE = 0.5  # K: a thermostat's drift


def expansion(solvent: str, temperatures: Array, reference: Array) -> Array:
    """What is added to a density at the reference temperatures."""
    return library_values("d", solvent, temperatures) - library_values("d", solvent, reference)


def expansion_notice(subject: str, solvent: str, reference: float) -> str:
    return (
        f"The densities are for {reference:.5g} K only, so {subject} at other temperatures follows from the expansion"
        f" of the solvent: d(T) = d({reference:.5g} K) + the change in the density of {solvent}. Concentrated solutions"
        " expand differently; measured densities are better."
    )


def carried_densities(
    density: Array, temperatures: Array, solvents: pd.Series, systems: Sequence[pd.Series], amounts: Sequence[Array]
) -> tuple[Array, list[str]]:
    """Fill the gaps of each system whose densities are all at one temperature, and say so.

    Rows are of one solution if they agree in the `systems` (salt, z and so on) and in the `amounts` of salt.
    """
    rows = pd.DataFrame({"d": density, "T": np.where(np.isnan(density), np.nan, temperatures)})
    system = [solvents.to_numpy(), *(labels.to_numpy() for labels in systems)]
    measured_at = rows.groupby(system, dropna=False)["T"]
    one_temperature = (measured_at.transform("max") - measured_at.transform("min") <= SAME_TEMPERATURE).to_numpy()
    measured = rows.groupby([*system, *amounts], dropna=False).transform("mean")
    wanted = (
        one_temperature
        & np.isnan(density)
        & np.isfinite(amounts).all(axis=0)
        & (np.abs(temperatures - measured["T"].to_numpy()) > SAME_TEMPERATURE)
    )
    filled, notices = density.copy(), []
    for solvent in solvents[wanted].unique():
        own = wanted & (solvents == solvent).to_numpy()
        reference = measured["T"].to_numpy()[own]
        filled[own] = measured["d"].to_numpy()[own] + expansion(solvent, temperatures[own], reference)
        if np.isfinite(filled[own]).any():
            notices.append(expansion_notice("c", solvent, float(np.median(reference))))
    return filled, notices
