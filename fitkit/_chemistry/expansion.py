"""Carry a density from the one temperature at which it was measured to others, by the solvent's expansion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fitkit._arrays import Array

SAME_TEMPERATURE = 0.5  # K: a thermostat's drift
_LIQUID_WATER = (243.15, 573.15)  # K; supercooled below 273.15, and under its vapour pressure above 373.12
_BOILING = 373.12
_ATMOSPHERE = 101_325.0
_MOST_EXACT = 200  # temperatures, beyond which they are interpolated


def solvent_density(solvent: str, temperatures: Array) -> Array:
    """In g/cm³; NaN where it is not known."""
    if solvent.lower() not in ("h2o", "water"):
        return np.full(len(temperatures), np.nan)
    from chemicals import iapws

    known = (temperatures >= _LIQUID_WATER[0]) & (temperatures <= _LIQUID_WATER[1])
    nodes = np.unique(temperatures[known])
    if not len(nodes):
        return np.full(len(temperatures), np.nan)
    nodes = nodes if len(nodes) <= _MOST_EXACT else np.linspace(nodes[0], nodes[-1], _MOST_EXACT)
    values = [iapws.iapws95_rho(T, _ATMOSPHERE) if T < _BOILING else iapws.iapws95_rhol_sat(T) for T in nodes.tolist()]
    return np.where(known, np.interp(temperatures, nodes, values) / 1000, np.nan)


def expansion(solvent: str, temperatures: Array, reference: Array) -> Array:
    """What is added to a density at the reference temperatures."""
    return solvent_density(solvent, temperatures) - solvent_density(solvent, reference)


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
