"""Write the example files beside this one. Their points are generated from published constants, with scatter."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fitkit

HERE = Path(__file__).parent
GERMAN_EXCEL = {"sep": ";", "decimal": ",", "lineterminator": "\n"}
generator = np.random.default_rng(0)
warnings.simplefilter("ignore", fitkit.ExtrapolationWarning)  # pure calcium nitrate is z = 0, just outside the paper


def calcium_nitrate(celsius: list[float], molalities: list[float]) -> pd.DataFrame:
    t, m = (side.ravel() for side in np.meshgrid(celsius, molalities))
    return fitkit.published("skokanek").predict(T=t + 273.15, m=m, z=0).assign(t=t)


points = calcium_nitrate([5, 15, 25, 35, 45, 55, 65, 75], [3, 4.5, 6, 8, 10, 12])
points["kappa"] = (10 * points["kappa"] * generator.normal(1, 0.005, len(points))).round(2)
wide = points.pivot(index="t", columns="m", values="kappa").rename(columns=lambda m: f"{m:g} mol/kg".replace(".", ","))
wide = wide.rename_axis("Temperature (°C)").assign(origin="generated").reset_index()
title = "Ca(NO3)2 in water: generated points, not measurements\nConductivity (mS/cm)\n"
(HERE / "conductivity.csv").write_text(title + wide.to_csv(index=False, **GERMAN_EXCEL), encoding="utf-8")

points = calcium_nitrate([0, 20, 40, 60, 80], [2.5, 5, 7.5, 10, 12.5])
density = (1000 * points["d"] + generator.normal(0, 0.2, len(points))).round(1)
table = pd.DataFrame({"t/°C": points["t"], "m/(mol kg⁻¹)": points["m"], "ρ/(kg m⁻³)": density, "origin": "generated"})
table.to_csv(HERE / "density.csv", index=False, **GERMAN_EXCEL)

points = fitkit.published("efimov:MnSO4").predict(T=298.15, c=np.linspace(0.1, 3.1, 16).round(2))
kappa = (points["kappa"] + generator.normal(0, 0.015, len(points))).round(3)
table = pd.DataFrame({"c (mol/L)": points["c"], "kappa (S/m)": kappa, "origin": "generated"})
table.to_csv(HERE / "isotherm.csv", index=False, lineterminator="\n")
