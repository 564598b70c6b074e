"""How often 95 % intervals and bands hold the truth, in seeded trials: `python benchmarks/interval_coverage.py`."""

import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cases
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fitkit

TRIALS, BOOTSTRAP_SAMPLES = 2000, 1000
METHODS = ("wald", "profile", "bootstrap")


@dataclass
class Experiment:
    label: str
    model: str
    design: pd.DataFrame
    truth: dict[str, float]
    curve: Callable[..., Any]  # on the scale of the fit
    noise: float
    logarithmic: bool


def cubic(c: Any, C: float, Q: float, L: float, k: float) -> Any:
    return C * c ** (3 * k) + Q * c ** (2 * k) + L * c**k


def experiments() -> list[Experiment]:
    surface = fitkit.published("skokanek").constants()["value"].to_dict()
    grid = pd.MultiIndex.from_product(
        [np.linspace(278, 348, 6), np.linspace(0.05, 0.22, 5), (0.1, 0.3, 0.5)], names=["T", "x", "z"]
    )
    nickel = {"C": -3.74, "Q": 7.40, "L": 0.88, "k": 0.501}
    return [
        *(
            Experiment(
                f"`vft`, {count} points",
                "vft",
                pd.DataFrame({"T": np.linspace(280, 375, count)}),
                cases.VFT,
                cases.log_vft,
                0.005,
                True,
            )
            for count in (7, 23)
        ),
        Experiment(
            "`casteel-amis`, 15 points",
            "casteel-amis",
            pd.DataFrame({"m": np.linspace(0.1, 6, 15)}),
            cases.CASTEEL_AMIS,
            cases.casteel_amis,
            0.04,
            False,
        ),
        Experiment(
            "`modified-cubic`, 14 points",
            "modified-cubic",
            pd.DataFrame({"c": np.geomspace(0.01, 2.4, 14)}),
            nickel,
            cubic,
            0.01,
            False,
        ),
        Experiment(
            "`vft-surface`, 90 points",
            "vft-surface",
            grid.to_frame(index=False),
            surface,
            cases.log_surface,
            0.02,
            True,
        ),
    ]


def trial(experiment: Experiment, seed: int) -> np.ndarray:
    """Whether each method covered each constant, whether the two bands covered one point, and whether flagged."""
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    generator, back = np.random.default_rng(seed), np.exp if experiment.logarithmic else np.asarray
    exact = experiment.curve(**experiment.design, **experiment.truth).to_numpy()
    result = fitkit.fit(
        experiment.design.assign(kappa=back(exact + generator.normal(0, experiment.noise, len(exact)))),
        experiment.model,
    )
    flagged, truth, covered = bool(result.flags), pd.Series(experiment.truth), []
    for method in METHODS:
        limits = result.intervals(method, samples=BOOTSTRAP_SAMPLES, seed=seed).loc[truth.index]
        covered += list((limits["low"] <= truth) & (truth <= limits["high"]))
    row = generator.integers(len(exact))
    band = result.predict(experiment.design.iloc[[row]]).iloc[0]
    values = {"confidence": exact[row], "prediction": exact[row] + generator.normal(0, experiment.noise)}
    return np.array(
        [
            *covered,
            *(band[f"{kind}_low"] <= back(value) <= band[f"{kind}_high"] for kind, value in values.items()),
            flagged,
        ]
    )


def main() -> int:
    print(
        "| Fit | Wald | Profile | Bootstrap | Confidence band | Prediction band | Flagged"
        " |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    sound = True
    for experiment in experiments():
        *rates, confidence, prediction, flagged = 100 * np.mean(
            Parallel(-1)(delayed(trial)(experiment, seed) for seed in range(TRIALS)), axis=0
        )
        by_method = np.reshape(rates, (len(METHODS), -1))
        sound &= all(93 <= rate <= 97 for rate in (*by_method[METHODS.index("profile")], prediction))
        ranges = " | ".join(f"{own.min():.1f}–{own.max():.1f}" for own in by_method)
        print(f"| {experiment.label} | {ranges} | {confidence:.1f} | {prediction:.1f} | {flagged:.1f} |", flush=True)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
