"""The density, viscosity and permittivity of pure solvents, from the library `chemicals`.

Water's are those of IAPWS. The other permittivities are the CRC Handbook's, and the other viscosities come from the
correlations of the VDI Heat Atlas or Perry's Handbook, which are good to a few per cent.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.abbreviations import SOLVENTS

_LIQUID_WATER = (243.15, 573.15)  # K; supercooled below 273.15, and under its vapour pressure above 373.12
_BOILING = 373.12
_ATMOSPHERE = 101_325.0
_MOST_EXACT = 200  # temperatures, beyond which they are interpolated
_BEYOND_RANGE = 6  # K; several of the handbook's ranges end at 20 °C
# The CAS numbers, by one of fitkit's names. A formula stands here only if no other liquid has it.
_REGISTRY = {
    "67-56-1": "MeOH CH4O CH3OH",
    "64-17-5": "EtOH C2H6O C2H5OH",
    "75-05-8": "MeCN C2H3N CH3CN",
    "67-68-5": "DMSO C2H6OS",
    "75-09-2": "DCM CH2Cl2",
    "75-12-7": "formamide CH3NO",
    "75-52-5": "NM CH3NO2",
    "107-21-1": "EG C2H6O2",
    "68-12-2": "DMF dimethylformamide",
    "127-19-5": "DMAc",
    "123-39-7": "NMF",
    "108-32-7": "PC",
    "126-33-0": "sulfolane",
    "71-23-8": "PrOH",
    "67-63-0": "iPrOH",
    "71-36-3": "BuOH",
    "67-64-1": "acetone",
    "109-99-9": "THF",
    "110-71-4": "DME",
    "141-78-6": "EtOAc",
}


def is_water(solvent: str) -> bool:
    return solvent.lower() in ("h2o", "water")


def library_values(what: str, solvent: str, temperatures: Array) -> Array:
    """`what` is d (g/cm³), eta (mPa s) or permittivity. NaN where it is not known.

    Only water has a density here: no correlation for another solvent is good enough for an apparent volume.
    """
    nodes = np.unique(temperatures[np.isfinite(temperatures)])
    if is_water(solvent):
        nodes = nodes[(nodes >= _LIQUID_WATER[0]) & (nodes <= _LIQUID_WATER[1])]
    if not len(nodes) or (at := _correlation(what, solvent)) is None:
        return np.full(len(temperatures), np.nan)
    nodes = nodes if len(nodes) <= _MOST_EXACT else np.linspace(nodes[0], nodes[-1], _MOST_EXACT)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of how it reads its own tables
        return np.interp(temperatures, nodes, [at(T) for T in nodes.tolist()], left=np.nan, right=np.nan)


def _correlation(what: str, solvent: str) -> Callable[[float], float] | None:
    if is_water(solvent):
        return partial(_of_water, what)
    if what == "d" or (number := _cas_number(solvent)) is None:
        return None
    return partial(_viscosity if what == "eta" else _permittivity, number)


@cache
def _of_water(what: str, T: float) -> float:
    import chemicals

    density = chemicals.iapws95_rho(T, _ATMOSPHERE) if T < _BOILING else chemicals.iapws95_rhol_sat(T)
    if what == "d":
        return density / 1000
    return 1000 * chemicals.mu_IAPWS(T, density) if what == "eta" else chemicals.permittivity_IAPWS(T, density)


def _cas_number(solvent: str) -> str | None:
    from chemicals.permittivity import permittivity_data_CRC

    entry = next((entry for name, entry in SOLVENTS.items() if name.lower() == solvent.lower()), None)
    for number, names in _REGISTRY.items():
        if solvent in names.split() or (entry and SOLVENTS[names.split()[0]] == entry):
            return number
    named = permittivity_data_CRC.index[permittivity_data_CRC["Chemical"].str.lower() == solvent.lower()]
    return next(iter(named), None)


def _permittivity(number: str, T: float) -> float:
    from chemicals.permittivity import permittivity_data_CRC

    if number not in permittivity_data_CRC.index:
        return math.nan
    row = permittivity_data_CRC.loc[number]
    if row["Tmin"] - _BEYOND_RANGE <= T <= row["Tmax"] + _BEYOND_RANGE:
        return sum(np.nan_to_num(row[letter]) * T**power for power, letter in enumerate("ABCD"))
    return row["Permittivity"] if abs(T - row["T"]) < 0.2 else math.nan


def _viscosity(number: str, T: float) -> float:
    from chemicals import dippr, viscosity

    if number not in viscosity.mu_data_Perrys_8E_2_313.index:
        return math.nan
    row = viscosity.mu_data_Perrys_8E_2_313.loc[number]
    if not row["Tmin"] <= T <= row["Tmax"]:
        return math.nan
    if number in viscosity.mu_data_VDI_PPDS_7.index:
        return 1000 * viscosity.PPDS9(T, *viscosity.mu_data_VDI_PPDS_7.loc[number, list("ABCDE")])
    return 1000 * dippr.EQ101(T, *row[["C1", "C2", "C3", "C4", "C5"]])
