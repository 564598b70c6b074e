"""Generated data for the benchmarks, and the equations as a user's script would write them."""

from typing import Any

import numpy as np
import pandas as pd

VFT = {"A": float(np.log(500)), "B": 600.0, "T0": 170.0}
CASTEEL_AMIS = {"kappa_m": 10.0, "mu": 2.5, "a": 0.85, "b": -0.02}
NOISE = 0.005


def log_vft(T: Any, A: Any, B: Any, T0: Any) -> Any:
    return A - B / (T - T0)


def casteel_amis(m: Any, kappa_m: Any, mu: Any, a: Any, b: Any) -> Any:
    return kappa_m * (m / mu) ** a * np.exp(b * (m - mu) ** 2 - a * (m - mu) / mu)


def log_surface(
    T: Any, x: Any, z: Any, A1: Any, A2: Any, A3: Any, T1: Any, T2: Any, T3: Any,
    B1: Any, B2: Any, B3: Any, B4: Any, B5: Any, B6: Any,
) -> Any:  # fmt: skip
    first, second = (1 - z) * x, z * x
    slope = B1 + B2 * first + B3 * second + B4 * first**2 + B5 * second**2 + B6 * first * second
    return A1 + A2 * first + A3 * second + slope / (T - T1 - T2 * first - T3 * second)


def vft_series(count: int, shortest: int = 23, longest: int = 23) -> pd.DataFrame:
    """Series whose constants differ by a few per cent, so that one start suits the peers."""
    generator = np.random.default_rng(0)
    sizes = generator.integers(shortest, longest + 1, count)
    series = np.repeat(np.arange(count), sizes)
    place = np.arange(len(series)) - (np.cumsum(sizes) - sizes)[series]
    temperatures = 280 + 95 * place / (sizes[series] - 1)
    constants = {name: value * generator.uniform(0.95, 1.05, count)[series] for name, value in VFT.items()}
    kappa = np.exp(log_vft(temperatures, **constants) + generator.normal(0, NOISE, len(series)))
    return pd.DataFrame({"series": series, "T": temperatures, "kappa": kappa})


def isotherms(count: int, points: int = 15) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    series, m = np.repeat(np.arange(count), points), np.tile(np.linspace(0.1, 6, points), count)
    constants = {name: value * generator.uniform(0.9, 1.1, count)[series] for name, value in CASTEEL_AMIS.items()}
    return pd.DataFrame(
        {"series": series, "m": m, "kappa": casteel_amis(m, **constants) + generator.normal(0, 0.04, len(m))}
    )


def surface_rows(rows: int, constants: dict[str, float]) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    T, x, z = generator.uniform((278, 0.05, 0.1), (348, 0.22, 0.5), (rows, 3)).T
    values = np.exp(log_surface(T, x, z, **constants) + generator.normal(0, 0.02, rows))
    return pd.DataFrame({"T": T, "x": x, "z": z, "Lambda_eq": values})
