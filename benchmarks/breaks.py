"""How often `no_break` is right, and how often the intervals of a break cover it: `python benchmarks/breaks.py`."""

import logging

import numpy as np
import pandas as pd

import fitkit

TRIALS = 2000
C, T = np.array([0.001, 0.017]), np.array([280.0, 370.0])
SMOOTH = {
    "a straight line": ("cmc", lambda c: 6.7 * c),
    "a salt without micelles": ("cmc", lambda c: 12.6 * c - 8.9 * c**1.5),
    "a weak electrolyte": ("cmc", lambda c: 0.16 * np.sqrt(c)),
    "a straight line, `cmc-smooth`": ("cmc-smooth", lambda c: 6.7 * c),
    "an Arrhenius line": ("arrhenius-break", lambda T: np.exp(8 - 3000 / T)),
    "VFT": ("arrhenius-break", lambda T: np.exp(6 - 600 / (T - 210))),
}
BROKEN = {
    "micelles": ("cmc", lambda c: 6.7 * c - 4.1 * np.maximum(c - 0.0082, 0), "cmc", 0.0082),
    "a melting polymer": (
        "arrhenius-break",
        lambda T: np.exp(-4 - np.where(T < 333, 9000, 3500) * (1 / T - 1 / 333)),
        "T_b",
        333,
    ),
}


def fits(model: str, curve: object, points: int, trials: int = TRIALS, **options: object) -> pd.DataFrame:
    """The scatter is 0.3 % of the largest κ, or 2 % in an Arrhenius plot."""
    name = "T" if model == "arrhenius-break" else "c"
    along = np.tile(np.linspace(*(T if name == "T" else C), points), trials)
    exact, noise = curve(along), np.random.default_rng(points).normal(size=len(along))
    kappa = exact * np.exp(0.02 * noise) if name == "T" else exact + 0.003 * exact.max() * noise
    table = pd.DataFrame({name: along, "kappa": kappa, "run": np.repeat(np.arange(trials), points)})
    return fitkit.fit_groups(table, model, by="run", **options).to_frame()


def main() -> None:
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    sizes = (8, 13, 25, 50)
    print(f"| Points | {' | '.join(map(str, sizes))} |\n|---|{'--:|' * len(sizes)}")

    def row(label: str, shares: list[float]) -> None:
        print(f"| {label} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)

    for label, (model, curve, *_) in (SMOOTH | BROKEN).items():
        row(f"Flagged: {label}", [fits(model, curve, n)["flags"].str.contains("no_break").mean() for n in sizes])
    for label, (model, curve, name, truth) in BROKEN.items():
        for ci in ("wald", "profile"):
            found = (fits(model, curve, n, ci=ci) for n in sizes)
            row(
                f"Covered: {label}, {ci}",
                [((one[f"{name}_low"] < truth) & (truth < one[f"{name}_high"])).mean() for one in found],
            )


if __name__ == "__main__":
    main()
