"""How often 95 % intervals and bands hold the truth, in seeded trials: `python benchmarks/interval_coverage.py`."""

import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cases
import laboratory_errors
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


def independent_errors() -> bool:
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
        sound &= flagged < 5 and all(93 <= rate <= 97 for rate in (*by_method[METHODS.index("profile")], prediction))
        ranges = " | ".join(f"{own.min():.1f}–{own.max():.1f}" for own in by_method)
        print(f"| {experiment.label} | {ranges} | {confidence:.1f} | {prediction:.1f} | {flagged:.1f} |", flush=True)
    return sound


def laboratory_trial(case: laboratory_errors.Case, seed: int) -> tuple[np.ndarray, ...]:
    """For each constant, and for the two bands: whether it was covered as usual, and with the remedy."""
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    draw, truth = case.draw(np.random.default_rng(seed)), pd.Series(case.truth)
    usual, mended = (fitkit.fit(draw.table, case.model, **draw.options, **more) for more in (case.usual, case.remedy))
    before, after = (result.intervals().loc[truth.index] for result in (usual, mended))
    low, high = (np.array([getattr(mended.params[name], side) for name in truth.index]) for side in ("min", "max"))
    band = mended.predict(**draw.point).iloc[0]
    values = {"confidence": draw.exact, "prediction": draw.new}
    return (
        *(((limits["low"] <= truth) & (truth <= limits["high"])).to_numpy() for limits in (before, after)),
        np.array([band[f"{kind}_low"] <= value <= band[f"{kind}_high"] for kind, value in values.items()]),
        np.array(bool(usual.flags)),
        (after["value"] - truth).to_numpy(),
        (np.minimum(after["high"], high) - np.maximum(after["low"], low)).to_numpy(),
    )


def inverse_trial(seed: int) -> tuple[bool, bool]:
    """Whether the concentration of a solution close to the maximum is covered, and whether there is a solution."""
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    random, unknown = np.random.default_rng(seed), 2.35
    result = fitkit.fit(laboratory_errors.isotherm(np.linspace(0.1, 6, 15), 0.02, 0, 0, random).table, "casteel-amis")
    try:
        found = result.invert(kappa=cases.casteel_amis(unknown, **cases.CASTEEL_AMIS) + random.normal(0, 0.02))
    except fitkit.FitError:
        return False, False
    return bool(((found["low"] <= unknown) & (unknown <= found["high"])).any()), True


def laboratory_errors_table() -> bool:
    """The width is the median one over that which would just hold 95 % of the estimates, for the worst constant."""
    print("\n| Case | As usual | Flagged | Remedy | With it | Width | Bands |\n|---|--:|--:|---|--:|--:|--:|")
    sound = True
    for case in laboratory_errors.all_cases():
        trials = Parallel(-1)(delayed(laboratory_trial)(case, seed) for seed in range(TRIALS))
        *outcomes, errors, widths = (np.array(part) for part in zip(*trials, strict=True))
        before, after, bands, flagged = (100 * part.mean(axis=0) for part in outcomes)
        width = (np.median(widths, axis=0) / np.diff(np.quantile(errors, [0.025, 0.975], axis=0), axis=0)).max()
        sound &= bool(after.min() >= 93 and width <= 2)
        remedy = ", ".join(f"`{name}`" for name in case.remedy) or "plain fit"
        print(
            f"| {case.label} | {before.min():.0f}–{before.max():.0f} | {flagged:.0f} | {remedy} |"
            f" {after.min():.1f}–{after.max():.1f} | {width:.2f} | {bands[0]:.0f}, {bands[1]:.0f} |",
            flush=True,
        )
    covered, solved = 100 * np.mean(Parallel(-1)(delayed(inverse_trial)(seed) for seed in range(TRIALS)), axis=0)
    print(f"\nInverse prediction near a maximum covers {covered:.1f} %, and finds no solution in {100 - solved:.1f} %.")
    return sound and covered >= 93


def main() -> int:
    return int(not all([independent_errors(), laboratory_errors_table()]))


if __name__ == "__main__":
    sys.exit(main())
