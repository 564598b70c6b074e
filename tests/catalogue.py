"""One case for every built-in model: the equation written out again from its source, a design and typical constants."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from math import exp, log, log10, sqrt

import numpy as np
import pandas as pd
from scipy.optimize import brentq, fsolve


def grid(**axes):
    return pd.DataFrame(product(*axes.values()), columns=list(axes), dtype=float)


@dataclass
class Case:
    formula: Callable  # of plain numbers
    design: pd.DataFrame
    constants: dict
    y: str
    given: dict = field(default_factory=dict)
    spread: float = 0.15  # of the random constants, relative to the typical ones

    def table(self, constants=None, noise=0.0, seed=0):
        values = np.array(
            [
                self.formula(**row, **(constants or self.constants), **self.given)
                for row in self.design.to_dict("records")
            ]
        )
        return self.design.assign(**{self.y: values * (1 + np.random.default_rng(seed).normal(0, noise, len(values)))})

    def random_constants(self, seed):
        generator = np.random.default_rng(seed)
        return {
            name: value * generator.uniform(1 - self.spread, 1 + self.spread) for name, value in self.constants.items()
        }


def casteel_amis(m, kappa_m, mu, a, b):
    return kappa_m * (m / mu) ** a * exp(b * (m - mu) ** 2 - a * (m - mu) / mu)


def casteel_amis_surface(m, T, kappa0, kappa1, kappa2, mu0, mu1, a0, a1, b0, b1):
    t = T - 298.15
    return casteel_amis(m, kappa0 + kappa1 * t + kappa2 * t * t, mu0 + mu1 * t, a0 + a1 * t, b0 + b1 * t)


def vft_surface(T, x, z, A1, A2, A3, T1, T2, T3, B1, B2, B3, B4, B5, B6):
    X1, X2 = (1 - z) * x, z * x
    B = B1 + B2 * X1 + B3 * X2 + B4 * X1**2 + B5 * X2**2 + B6 * X1 * X2
    return exp(A1 + A2 * X1 + A3 * X2 + B / (T - (T1 + T2 * X1 + T3 * X2)))


def dissociation(x, T, dG, **constants):
    """The mass balances of the four free ions, solved by scipy."""
    alpha0, pure = (np.array([constants[f"{stem}{salt}"] for salt in "1234"]) for stem in ("alpha0", "Lambda"))
    if x in (0, 1):
        return pure[int(x)]
    exchange = exp(-1000 * dG / (8.314462618 * T))
    y = brentq(lambda y: y * y - exchange * (1 - x - y) * (x - y), 0, min(x, 1 - x), xtol=1e-16)

    def paired(logarithms):
        a, b, first, second = np.exp(logarithms)
        return np.array([a * first, b * second, a * second, b * first]) * (1 - alpha0**2) / alpha0**2 / (1 + a + b)

    def balances(logarithms):
        u = paired(logarithms)
        bound = np.array([u[0] + u[2], u[1] + u[3], u[0] + u[3], u[1] + u[2]])
        return np.log((np.exp(logarithms) + bound) / [1 - x, x, 1 - x, x])

    root, found, *_ = fsolve(
        balances, np.log(alpha0.mean() * np.array([1 - x, x, 1 - x, x])), xtol=1e-14, full_output=True
    )
    assert np.abs(found["fvec"]).max() < 1e-12
    return ((np.array([1 - x - y, x - y, y, y]) - paired(root)) / alpha0) @ pure


def ion_pairs(c, Lambda0, K_A, T, permittivity, viscosity, R, J2=None):
    eT = permittivity * T
    q, k = 8355.05 / eT, 502.904 / sqrt(eT)
    S = 8.20449e5 / eT**1.5 * Lambda0 + (S2 := 8248.7 / (viscosity * sqrt(eT)))
    E1, E2, b, g = 2.9425e12 / eT**3, 4.33241e9 / (viscosity * eT**2), 2 * q / R, log(k * R)

    def mass_action(a):
        return K_A * a * a * c * exp(-2 * q * k * sqrt(a * c) / (1 + R * k * sqrt(a * c))) - (1 - a)

    a = brentq(mass_action, 0, 1, xtol=1e-16, rtol=1e-15)
    u, J1 = a * c, 2 * E1 * Lambda0 * ((2 * b * b + 2 * b - 1) / b**3 + 0.9074 + g)
    if J2 is None:
        E, J1 = E1 * Lambda0 - E2, J1 + 2 * E2 * (22 / (3 * b) + 0.0142 - g)
        D3, D4 = 0.9571 / b**3 + 1.1187 / b**2 + 0.1523 / b, (0.5738 * b * b + 7.0572 * b - 2 / 3) / b**3 - 0.6461
        J2 = 2 * q * k * (4 * E1 * Lambda0 * D3 + 2 * E2 * D4) - E2 * S2 / Lambda0 * (4 / (3 * b) - 2.2194)
    else:
        E, J1 = E1 * Lambda0 - 2 * E2, J1 + E2 * (35 / (3 * b) + 2 / b**2 - 2.0689 - 4 * g)
    return a * (Lambda0 - S * sqrt(u) + E * u * log(u) + J1 * u - J2 * u**1.5)


def carpena(c, kappa0, s1, s2, cmc, width):
    return kappa0 + s1 * c + (s2 - s1) * width * log((1 + exp((c - cmc) / width)) / (1 + exp(-cmc / width)))


def landesfeind(c, T, p1, p2, p3, p4, p5, p6):
    X = exp(1000 / T)
    return p1 * (1 + T - p2) * c * (1 + p3 * sqrt(c) + p4 * (1 + p5 * X) * c) / (1 + p6 * X * c**4) / 10


def reduced(shape):
    return Case(
        lambda c, kappa_m, c_m: kappa_m * shape(c / c_m), MOLARITIES, {"kappa_m": 5.0, "c_m": 2.0}, "kappa", spread=0.3
    )


def mixture(cross, **more):
    def formula(z, Lambda1, Lambda2, **rest):
        return (1 - z) ** 2 * Lambda1 + z**2 * Lambda2 + 2 * z * (1 - z) * cross(Lambda1, Lambda2, **rest)

    return Case(formula, grid(z=np.linspace(0, 1, 11)), {"Lambda1": 11.0, "Lambda2": 22.0, **more}, "Lambda_eq")


TEMPERATURES, MOLARITIES = grid(T=np.linspace(270, 370, 15)), grid(c=np.linspace(0.05, 2.7, 16))
VFT = {"A": 6.0, "B": 600.0, "T0": 170.0}
TABLE_4 = {"A1": 7.2744, "A2": -13.4419, "A3": -5.0839, "T1": 111.7678, "T2": 484.5552, "T3": 186.1793}
TABLE_4 |= {"B1": -571.0164, "B2": 50.7424, "B3": 1250.0761, "B4": 1098.5643, "B5": 143.0508, "B6": -897.4654}
DENSITY = [[1.03, 5.7, -13.6, 14.7], [-3.4e-4, -8.3e-3, 3e-2, -2.8e-2], [-3e-6, 6e-5, -3e-4, 5e-4]]

DILUTE, MOLALITIES = grid(c=np.geomspace(1e-5, 6e-4, 16)), grid(m=np.linspace(0.05, 1, 16))
KETONE = {"T": 298.15, "permittivity": 12.92, "viscosity": 0.5437, "R": 1.0}
SURFACTANT, MICELLES = grid(c=np.linspace(0.001, 0.017, 24)), {"kappa0": 7e-4, "s1": 6.7, "s2": 2.6, "cmc": 0.0083}
BATTERY = grid(c=np.linspace(0.1, 3, 10), T=np.linspace(263, 333, 6))
VALOEN = {"k00": -10.5, "k01": 0.074, "k02": -6.96e-5, "k10": 0.668, "k11": -0.0178, "k12": 2.8e-5}
VALOEN |= {"k20": 0.494, "k21": -8.86e-4}

CASES = {
    "vft-viscosity": Case(
        lambda T, A, B, T0: exp(A + B / (T - T0)), TEMPERATURES, VFT | {"A": -1.7}, "eta", spread=0.45
    ),
    "andrade": Case(lambda T, A, B: exp(A + B / T), TEMPERATURES, {"A": -6.0, "B": 3000.0}, "eta"),
    "litovitz": Case(lambda T, A, B: exp(A + B / T**3), TEMPERATURES, {"A": 0.4, "B": 9.5e7}, "eta"),
    "arrhenius-t": Case(lambda T, A, B: exp(A - B / T) / T, TEMPERATURES, {"A": 15.0, "B": 3000.0}, "kappa"),
    "arrhenius-break": Case(
        lambda T, A, B_low, B_high, T_b: exp(A - (B_low if T_b > T else B_high) * (1 / T - 1 / T_b)),
        TEMPERATURES,
        {"A": -4.0, "B_low": 9000.0, "B_high": 3500.0, "T_b": 323.0},
        "kappa",
        spread=0.08,
    ),
    "jones-dole": Case(
        lambda c, A, B, D, viscosity: viscosity * (1 + A * sqrt(c) + B * c + D * c * c),
        MOLARITIES,
        {"A": 0.02, "B": 0.08, "D": 0.0126},
        "eta",
        {"viscosity": 0.89},
    ),
    "walden": Case(
        lambda eta, log_C, a: 10 ** (log_C + a * log10(100 / eta)),
        grid(eta=np.geomspace(8, 150, 16)),
        {"log_C": -0.15, "a": 0.92},
        "Lambda",
    ),
    "kohlrausch": Case(lambda c, Lambda0, K: Lambda0 - K * sqrt(c), DILUTE, {"Lambda0": 150.0, "K": 95.0}, "Lambda"),
    "fuoss-hsia": Case(ion_pairs, DILUTE, {"Lambda0": 122.0, "K_A": 7000.0}, "Lambda", KETONE, spread=0.9),
    "lccm": Case(ion_pairs, DILUTE, {"Lambda0": 97.0, "K_A": 3000.0, "J2": 2e5}, "Lambda", KETONE, spread=0.9),
    "cmc": Case(
        lambda c, kappa0, s1, s2, cmc: kappa0 + s1 * min(c, cmc) + s2 * max(c - cmc, 0),
        SURFACTANT,
        MICELLES,
        "kappa",
        spread=0.3,
    ),
    "cmc-smooth": Case(carpena, SURFACTANT, MICELLES | {"width": 6e-4}, "kappa", spread=0.3),
    "masson": Case(lambda m, V0, S_V: V0 + S_V * sqrt(m), MOLALITIES, {"V0": 16.6, "S_V": 1.9}, "V_phi"),
    "redlich-meyer": Case(
        lambda m, V0, b, A_V, omega: V0 + A_V * omega**1.5 * sqrt(m) + b * m,
        MOLALITIES,
        {"V0": 17.8, "b": -1.4},
        "V_phi",
        {"A_V": 1.898, "omega": 3},
    ),
    "expansion": Case(
        lambda T, b, alpha_p: exp(b - alpha_p * (T - 298.15)), TEMPERATURES, {"b": 0.2, "alpha_p": 6e-4}, "d"
    ),
    "landesfeind": Case(
        landesfeind,
        BATTERY,
        {"p1": 0.521, "p2": 228.0, "p3": -1.06, "p4": 0.353, "p5": -0.00359, "p6": 0.00148},
        "kappa",
        spread=0.05,
    ),
    "valoen-reimers": Case(
        lambda c, T, **k: c * sum(value * c ** int(name[1]) * T ** int(name[2]) for name, value in k.items()) ** 2 / 10,
        BATTERY,
        VALOEN,
        "kappa",
        spread=0.01,
    ),
    "nyman": Case(
        lambda c, a1, a2, a3: a1 * c + a2 * c**1.5 + a3 * c**3,
        grid(c=np.linspace(0.1, 2, 16)),
        {"a1": 3.329, "a2": -2.51, "a3": 0.1297},
        "kappa",
        spread=0.02,
    ),
    "vft": Case(lambda T, A, B, T0: exp(A - B / (T - T0)), TEMPERATURES, VFT, "kappa", spread=0.45),
    "vft-sqrt": Case(lambda T, A, B, T0: exp(A - B / (T - T0)) / sqrt(T), TEMPERATURES, VFT, "kappa", spread=0.45),
    "arrhenius": Case(lambda T, A, B: exp(A - B / T), TEMPERATURES, {"A": 8.0, "B": 2000.0}, "kappa"),
    "myega": Case(
        lambda T, A, K, C: exp(A - K / T * exp(C / T)),
        TEMPERATURES,
        {"A": 5.0, "K": 200.0, "C": 500.0},
        "kappa",
        spread=0.45,
    ),
    "linear-theta": Case(lambda T, A25, a: A25 + a * (T - 298.15), TEMPERATURES, {"A25": 13.6, "a": 0.24}, "kappa"),
    "linear-onset": Case(lambda T, chi, T_i: chi * (T - T_i), TEMPERATURES, {"chi": 2.5, "T_i": 220.0}, "Lambda"),
    "casteel-amis": Case(
        casteel_amis,
        grid(m=np.linspace(0.1, 6, 15)),
        {"kappa_m": 10.0, "mu": 2.5, "a": 0.85, "b": -0.02},
        "kappa",
        spread=0.5,
    ),
    "modified-cubic": Case(
        lambda c, C, Q, L, k: C * c ** (3 * k) + Q * c ** (2 * k) + L * c**k,
        MOLARITIES,
        {"C": -3.74, "Q": 7.4, "L": 0.88, "k": 0.5},
        "kappa",
        spread=0.07,
    ),
    "two-power": Case(
        lambda c, kappa_m, c_m, p, q: kappa_m * (q * (c / c_m) ** p - p * (c / c_m) ** q) / (q - p),
        MOLARITIES,
        {"kappa_m": 5.0, "c_m": 2.0, "p": 0.85, "q": 1.6},
        "kappa",
    ),
    "molar-two-power": Case(
        lambda c, kappa_m, c_m, q: 10 * kappa_m / c_m * (q - (c / c_m) ** (q - 1)) / (q - 1),
        MOLARITIES,
        {"kappa_m": 5.0, "c_m": 2.0, "q": 1.3},
        "Lambda",
    ),
    "molar-limiting": Case(
        lambda c, Lambda_star, Lambda_m, c_m: (
            Lambda_star - (Lambda_star - Lambda_m) * (c / c_m) ** (Lambda_m / (Lambda_star - Lambda_m))
        ),
        MOLARITIES,
        {"Lambda_star": 120.0, "Lambda_m": 28.0, "c_m": 1.9},
        "Lambda",
    ),
    "power-5-4": reduced(lambda u: 5 * u - 4 * u ** (5 / 4)),
    "power-4-3": reduced(lambda u: 4 * u - 3 * u ** (4 / 3)),
    "varela": reduced(lambda u: 2 * u - u * u),
    "gamburg-power": reduced(lambda u: (7 * u - 4 * u ** (7 / 4)) / 3),
    "shestakov": reduced(lambda u: 3 * u / (1 + 2 * u ** (3 / 2))),
    "gamburg-rational": reduced(lambda u: 2 * u / (1 + u * u)),
    "artemkina": reduced(lambda u: 0.3536 * u**3 - 1.728 * u**2 + 2.376 * u),
    "log-cubic": Case(
        lambda x, a, b, c, d: exp(a + b * x + c * x**2 + d * x**3),
        grid(x=np.linspace(0.05, 0.25, 12)),
        {"a": 3.9, "b": -23.5, "c": 19.8, "d": -273.0},
        "Lambda_eq",
    ),
    "vft-surface": Case(
        vft_surface,
        grid(T=np.linspace(270, 350, 6), x=np.linspace(0.05, 0.22, 5), z=(0.1, 0.3, 0.5)),
        TABLE_4,
        "Lambda_eq",
    ),
    "power-5-4-surface": Case(
        lambda c, T, A25, a, B25, b: (A25 + a * (T - 298.15)) * c - (B25 + b * (T - 298.15)) * c ** (5 / 4),
        grid(c=np.linspace(0.1, 2.5, 8), T=(278.15, 293.15, 308.15)),
        {"A25": 13.6, "a": 0.238, "B25": 9.3, "b": 0.158},
        "kappa",
        spread=0.04,
    ),
    "casteel-amis-surface": Case(
        casteel_amis_surface,
        grid(m=np.linspace(0.1, 5, 10), T=np.linspace(263, 333, 5)),
        {
            "kappa0": 10.0,
            "kappa1": 0.17,
            "kappa2": 6e-4,
            "mu0": 2.0,
            "mu1": 0.008,
            "a0": 0.85,
            "a1": -4e-4,
            "b0": -0.03,
            "b1": 3e-4,
        },
        "kappa",
    ),
    "markov-shumina": mixture(lambda first, second, Lambda12: Lambda12, Lambda12=14.0),
    "markov-shumina-simple": mixture(min),
    "markov-shumina-modified": mixture(lambda first, second, n: (first * second) ** n, n=0.49),
    "redlich-kister": Case(
        lambda x, y1, y2, A0, A1, A2: (
            (1 - x) * y1 + x * y2 + x * (1 - x) * (A0 + A1 * (1 - 2 * x) + A2 * (1 - 2 * x) ** 2)
        ),
        grid(x=np.linspace(0, 1, 13)),
        {"y1": 133.0, "y2": 101.0, "A0": -25.0, "A1": -8.0, "A2": 5.0},
        "Lambda",
    ),
    "density": Case(
        lambda x, T, **A: sum(
            A[f"A{i}{j}"] * x ** (j - 1) * (T - 273.15) ** (i - 1) for i in (1, 2, 3) for j in (1, 2, 3, 4)
        ),
        grid(x=np.linspace(0.05, 0.25, 6), T=np.linspace(260, 350, 5)),
        {f"A{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(DENSITY)},
        "d",
    ),
    "molar-volume": Case(
        lambda x, T, x_max, **c: sum((c[f"a{n}"] + c[f"b{n}"] * T) * (x / x_max) ** n for n in range(4)),
        grid(x=np.linspace(0, 0.349, 6), T=(600, 650, 700)),
        {
            "a0": 31.16,
            "a1": 16.516,
            "a2": -16.191,
            "a3": 10.064,
            "b0": 0.013614,
            "b1": -0.0066,
            "b2": 0.02676,
            "b3": -0.0173,
        },
        "Vm",
        {"x_max": 0.349},
    ),
    "dissociation": Case(
        dissociation,
        grid(x=np.linspace(0, 1, 15), T=[1073]),
        {"alpha01": 0.8, "alpha02": 0.75, "alpha03": 0.55, "alpha04": 0.6},
        "Lambda",
        {"dG": 4.914, "Lambda1": 133.0, "Lambda2": 101.0, "Lambda3": 136.0, "Lambda4": 110.0},
        spread=0.2,
    ),
}
