"""The exports in the programs that are too slow for the tests: `python benchmarks/exports.py`.

It needs `pip install pybamm`, and LibreOffice on the path. It also refits the constants that PyBaMM holds.
"""

import os

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"  # before it loads

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pybamm
from pybamm.input.parameters.lithium_ion import Chen2020, ORegan2022, Xu2019

import fitkit

PUBLISHED = {
    "landesfeind": ORegan2022.electrolyte_conductivity_EC_EMC_3_7_Landesfeind2019,
    "valoen-reimers": Xu2019.electrolyte_conductivity_Valoen2005,
    "nyman": Chen2020.electrolyte_conductivity_Nyman2008,
}
POINTS = pd.DataFrame([(c, T) for c in np.linspace(0.2, 2, 8) for T in np.linspace(263, 333, 5)], columns=["c", "T"])
KEY = "Electrolyte conductivity [S.m-1]"


def in_pybamm(function: object) -> np.ndarray:
    return np.array([float(function(pybamm.Scalar(1000 * c), pybamm.Scalar(T)).evaluate()) for c, T in POINTS.values])


def in_libreoffice(formula: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sheet.csv"
        path.write_text(f'c,T,kappa\n{POINTS["c"][7]},{POINTS["T"][7]},"{formula}"\n')
        subprocess.run(
            ["soffice", "--headless", "--convert-to", "csv", "--outdir", f"{folder}/out", path], capture_output=True
        )
        return float(pd.read_csv(Path(folder) / "out" / "sheet.csv")["kappa"][0])


def discharge(function: object) -> np.ndarray:
    parameters = pybamm.ParameterValues("Chen2020")
    parameters[KEY] = function
    solution = pybamm.Simulation(pybamm.lithium_ion.SPMe(), parameter_values=parameters).solve([0, 1800])
    return solution["Voltage [V]"](np.linspace(0, 1800, 10))


def main() -> None:
    for name, published in PUBLISHED.items():
        result = fitkit.fit(POINTS.assign(kappa=in_pybamm(published)), name)
        namespace = {}
        exec(result.export("pybamm"), namespace)
        ours = namespace["electrolyte_conductivity"]
        print(name, {constant: float(f"{value:.6g}") for constant, value in result.values.items()})
        print(f"  PyBaMM: {np.abs(in_pybamm(ours) / result.data - 1).max():.1e}", end="")
        print(f", a discharge: {np.abs(discharge(ours) - discharge(published)).max():.1e} V", end="")
        print(f", LibreOffice: {abs(in_libreoffice(result.export('excel').splitlines()[0]) / result.data[7] - 1):.1e}")


if __name__ == "__main__":
    main()
