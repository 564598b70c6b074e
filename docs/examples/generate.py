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


def write(name: str, model: str, constants: dict[str, float], scatter: float, header: str, **at: np.ndarray) -> None:
    """`at` has the variables, and `header` the titles of their columns and of the last, which the model gives."""
    curve = fitkit.model(model)
    values = curve.eval(curve.make_params(**constants), **at)
    columns = np.broadcast_arrays(*at.values(), values * generator.normal(1, scatter, len(values)))
    save(name, pd.DataFrame(dict(zip(header.split(","), columns, strict=True))))


def save(name: str, table: pd.DataFrame) -> None:
    table.assign(origin="generated").to_csv(HERE / name, index=False, lineterminator="\n", float_format="%.6g")


pairs = {"Lambda0": 122.8, "K_A": 7300, "T": 298.15, "permittivity": 12.92, "viscosity": 0.5437, "R": 1}
write("dilute.csv", "fuoss-hsia", pairs, 0.002, "c (mol/L),Λ (S cm²/mol)", c=np.geomspace(1e-5, 4e-4, 12))
micelles = {"kappa0": 2e-4, "s1": 6.8, "s2": 2.55, "cmc": 0.0082, "width": 2e-4}
write("surfactant.csv", "cmc-smooth", micelles, 0.002, "c (mol/L),κ (S/m)", c=np.linspace(0.001, 0.018, 18))
battery = {"p1": 0.521, "p2": 228, "p3": -1.06, "p4": 0.353, "p5": -0.00359, "p6": 0.00148}
c, T = (side.ravel() for side in np.meshgrid([0.1, 0.5, 1, 1.5, 2, 3], [263.15, 283.15, 298.15, 323.15]))
write("battery.csv", "landesfeind", battery, 0.003, "c (mol/L),T (K),κ (S/m)", c=c, T=T)
polymer = {"A": -4, "B_low": 11_000, "B_high": 4000, "T_b": 333}
write("polymer.csv", "arrhenius-break", polymer, 0.03, "T (K),κ (S/m)", T=np.linspace(298.15, 373.15, 16))

T = np.arange(278.15, 354, 5)
eta, d = np.exp(-1.7 + 905 / (T - 138.8)), 1.307 * np.exp(-6e-4 * (T - 298.15))
kappa = 0.86 * (100 / eta) ** 0.92 * d / 3.224 * generator.normal(1, 0.003, len(T))
table = pd.DataFrame({"T (K)": T, "κ (S/m)": kappa, "η (mPa s)": eta * generator.normal(1, 0.003, len(T))})
table["d (g/cm³)"] = d + generator.normal(0, 5e-5, len(T))
table.iloc[::2, 1] = table.iloc[1:-1:2, 2] = table.iloc[8:, 3] = np.nan
save("ionic-liquid.csv", table)

m = np.linspace(0.1, 1, 10)
d = (1000 + 58.443 * m) / (1000 / 0.997048 + m * (16.62 + 1.898 * m**0.5)) + generator.normal(0, 3e-6, len(m))
c = 1000 * m * d / (1000 + 58.443 * m)
eta = 0.89002 * (1 + 0.0061 * c**0.5 + 0.08 * c + 0.0126 * c**2) + generator.normal(0, 2e-4, len(m))
save("brine.csv", pd.DataFrame({"t (°C)": 25, "m (mol/kg)": m, "d (kg/m³)": 1000 * d, "η (mPa s)": eta}))

x = np.linspace(0, 1, 11)
volume = 18.069 * (1 - x) + 58.68 * x + x * (1 - x) * (-4.2 - 1.4 * (1 - 2 * x) + generator.normal(0, 0.03, len(x)))
save("mixture.csv", pd.DataFrame({"x": x, "d (g/cm³)": (18.015 * (1 - x) + 46.069 * x) / volume}))
