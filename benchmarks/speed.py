"""fitkit beside its peers, in one run on one core: `python benchmarks/speed.py [PATTERN]`.

fitkit gets no start values, and the peers get good ones. The peers' long loops are timed on their first series and
scaled up. Each ratio is of the best of several alternating repeats.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before numpy loads

import compileall
import logging
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import cases
import lmfit
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import fitkit

SAMPLE = 200  # series in a peer's loop
SCRIPT = """
import sys, lmfit, numpy, pandas
table = pandas.read_csv(sys.argv[1])
model = lmfit.Model(lambda T, A, B, T0: A - B / (T - T0))
result = model.fit(numpy.log(table["κ (mS/cm)"] / 10), T=table["t (°C)"] + 273.15, A=6.2, B=600, T0=170)
print(result.fit_report())
for path in sys.argv[2:]:
    result.plot_fit().figure.savefig(path)
"""
VFT_MODEL = lmfit.Model(cases.log_vft)
SURFACE_MODEL = lmfit.Model(cases.log_surface, independent_vars=["T", "x", "z"])


@dataclass
class Race:
    work: str
    peer: str
    goal: float  # times faster
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    agree: Callable[[Any, Any], bool]
    scale: float = 1.0  # the whole work over the part that the peer does
    repeats: int = 5


def same_minima(ours: Any, theirs: Any) -> bool:
    """fitkit's RSS is never above the peer's, and the two agree to the peer's tolerance."""
    ratio = np.atleast_1d(ours)[: np.size(theirs)] / theirs
    return bool((ratio < 1 + 1e-9).all() and (ratio > 1 - 1e-4).all())


def same_limits(ours: pd.DataFrame, theirs: dict[str, Any]) -> bool:
    limits = np.array([[theirs[name][0][1], theirs[name][-1][1]] for name in ours.index])
    return bool((np.abs(ours[["low", "high"]].to_numpy() - limits) < 0.01 * np.diff(limits)).all())


def vft_start(table: pd.DataFrame) -> lmfit.Parameters:
    return VFT_MODEL.make_params(**cases.VFT | {"T0": {"value": cases.VFT["T0"], "min": 0, "max": table["T"].min()}})


def first_series(table: pd.DataFrame, count: int, *columns: str) -> list[Any]:
    return [rows[list(columns)].to_numpy().T for _, rows in table[table["series"] < count].groupby("series")]


def single_fits() -> Iterator[Race]:
    table = cases.vft_series(1)[["T", "kappa"]]
    start = vft_start(table)

    def lmfit_vft() -> Any:
        return VFT_MODEL.fit(np.log(table["kappa"].to_numpy()), start, T=table["T"].to_numpy())

    points = fitkit.read("skokanek-reconstructed")
    table4 = SURFACE_MODEL.make_params(**fitkit.published("skokanek").constants()["value"])

    def lmfit_surface() -> Any:
        return SURFACE_MODEL.fit(
            np.log(points["Lambda_eq"].to_numpy()), table4, **{name: points[name].to_numpy() for name in "Txz"}
        )

    def agree(ours: Any, theirs: Any) -> bool:
        return same_minima(ours.chisqr, theirs.chisqr)

    yield Race(
        "One `vft` fit, 23 points", "`Model.fit`", 1.5, lambda: fitkit.fit(table, "vft"), lmfit_vft, agree, repeats=200
    )
    # A formula with kappa on the left has its residuals on the linear scale, and so another minimum.
    linear = lmfit.Model(lambda T, A, B, T0: np.exp(cases.log_vft(T, A, B, T0)), independent_vars=["T"])
    on_linear_scale = linear.fit(table["kappa"].to_numpy(), start, T=table["T"].to_numpy())
    for formula, same in (
        ("kappa = A*exp(-B/(T - T0))", lambda ours, _: agree(ours, on_linear_scale)),
        ("ln(kappa) = A - B/(T - T0)", agree),
    ):
        ours = partial(fitkit.fit, table, formula)
        yield Race(f"The formula `{formula}`", "`Model.fit`", 0.2, ours, lmfit_vft, same, repeats=100)
    yield Race(
        "`vft-surface`, 736 points",
        "`Model.fit` from Table 4",
        1 / 3,
        lambda: fitkit.fit(points, "vft-surface"),
        lmfit_surface,
        agree,
        repeats=30,
    )
    for count, goal, data, name, peer in (
        (3, 15, table, "vft", lmfit_vft()),
        (12, 10, points, "vft-surface", lmfit_surface()),
    ):
        fresh = [fitkit.fit(data, name) for _ in range(5)]  # a result keeps its intervals, so each repeat needs its own
        yield Race(
            f"Profile intervals, {count} constants",
            "`conf_interval`",
            goal,
            lambda fresh=fresh: fresh.pop().intervals("profile"),
            lambda peer=peer: lmfit.conf_interval(peer, peer, sigmas=[0.95]),
            same_limits,
        )

    best = lmfit_vft()

    def lmfit_bootstrap() -> Any:
        draws = np.random.default_rng(0).choice(np.asarray(best.residual), (SAMPLE, len(table)))
        return [
            VFT_MODEL.fit(np.asarray(best.best_fit) + noise, best.params, T=table["T"].to_numpy()).params["T0"].value
            for noise in draws
        ]

    def same_spread(ours: pd.DataFrame, theirs: list[float]) -> bool:
        return bool(abs((ours["high"]["T0"] - ours["low"]["T0"]) / (4 * np.std(theirs)) - 1) < 0.3)

    unused = [fitkit.fit(table, "vft") for _ in range(5)]
    yield Race(
        "2,000 bootstrap refits",
        "an lmfit loop",
        100,
        lambda: unused.pop().intervals("bootstrap"),
        lmfit_bootstrap,
        same_spread,
        2000 / SAMPLE,
    )


def many_fits() -> Iterator[Race]:
    for lengths, table in (("equal", cases.vft_series(10_000)), ("unequal", cases.vft_series(10_000, 10, 36))):
        series, start = first_series(table, 10 * SAMPLE, "T", "kappa"), vft_start(table)

        def ours(table: pd.DataFrame = table) -> Any:
            return fitkit.fit_groups(table, "vft", by="series").to_frame()["rss"].to_numpy()

        def lmfit_loop(series: list[Any] = series, start: lmfit.Parameters = start) -> Any:
            return np.array([VFT_MODEL.fit(np.log(kappa), start, T=T).chisqr for T, kappa in series[:SAMPLE]])

        def scipy_loop(series: list[Any] = series) -> Any:
            fits = (
                curve_fit(cases.log_vft, T, np.log(kappa), list(cases.VFT.values()), full_output=True)
                for T, kappa in series
            )
            return np.array([fit[2]["fvec"] @ fit[2]["fvec"] for fit in fits])

        yield Race(
            f"10,000 series of {lengths} length", "an lmfit loop", 50, ours, lmfit_loop, same_minima, 10_000 / SAMPLE
        )
        yield Race(
            f"10,000 series of {lengths} length", "a `curve_fit` loop", 5, ours, scipy_loop, same_minima, 1000 / SAMPLE
        )

    def with_clusters(table: pd.DataFrame, cluster: str | None) -> Any:
        return fitkit.fit_groups(table, "vft", by="series", cluster=cluster).to_frame()["rss"].to_numpy()

    equal = cases.vft_series(10_000)
    clustered, plain = (partial(with_clusters, equal, cluster) for cluster in ("auto", None))
    yield Race("`--cluster auto` on 10,000 series", "the same without it", 0.3, clustered, plain, np.array_equal)

    isotherms, model = cases.isotherms(1000), lmfit.Model(cases.casteel_amis)
    sample, guess = first_series(isotherms, SAMPLE, "m", "kappa"), model.make_params(**cases.CASTEEL_AMIS)
    yield Race(
        "1,000 `casteel-amis` isotherms",
        "an lmfit loop",
        20,
        lambda: fitkit.fit_groups(isotherms, "casteel-amis", by="series").to_frame()["rss"].to_numpy(),
        lambda: np.array([model.fit(kappa, guess, m=m).chisqr for m, kappa in sample]),
        same_minima,
        1000 / SAMPLE,
    )


def reading(folder: Path) -> Iterator[Race]:
    table = cases.isotherms(1, 1_000_000).assign(series=np.tile(np.linspace(278.15, 348.15, 1000), 1000))
    table = table.set_axis(["T (K)", "m (mol/kg)", "kappa (S/m)"], axis=1).round(4)
    for work, form in (("plain rows", {}), ("rows with semicolons and decimal commas", {"sep": ";", "decimal": ","})):
        table.to_csv(path := folder / f"{len(form)}.csv", index=False, **form)
        ours, theirs = partial(fitkit.read, path), partial(pd.read_csv, path, **form)
        yield Race(f"`read`, a million {work}", "`pandas.read_csv`", 0.2, ours, theirs, np.array_equal)


def start_up(folder: Path) -> Iterator[Race]:
    def python(*arguments: str) -> Callable[[], int]:
        return lambda: subprocess.run([sys.executable, *arguments], capture_output=True).returncode

    yield Race(
        "`fitkit --help`",
        "`import lmfit`",
        4,
        python("-m", "fitkit", "--help"),
        python("-c", "import lmfit"),
        lambda *codes: not any(codes),
    )

    def printed(*arguments: object) -> Callable[[], str]:
        command = [sys.executable, "-X", "utf8", *map(str, arguments)]
        return lambda: subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout

    compileall.compile_dir(Path(fitkit.__file__).parent, quiet=1)  # as pip has done for the peers

    def same_t0(ours: str, theirs: str) -> bool:
        first, second = (float(re.search(r"^ *T0:? +([\d.]+)", text, re.MULTILINE)[1]) for text in (ours, theirs))
        return abs(first - second) < 0.06

    table = cases.vft_series(1)
    table = pd.DataFrame({"t (°C)": table["T"] - 273.15, "κ (mS/cm)": 10 * table["kappa"]}).round(3)
    table.to_csv(path := folder / "one.csv", index=False)
    ours, script = ("-m", "fitkit", "fit", path, "vft"), ("-c", SCRIPT, path)
    race = partial(Race, agree=same_t0, repeats=15)  # whole processes vary most
    yield race("`fitkit fit one.csv vft`", "an lmfit script", 1.6, printed(*ours), printed(*script))
    ours, script = (*ours, "--out", folder / "out"), (*script, folder / "plot.png")
    yield race("The same with `--out`", "that script and one plot", 0.8, printed(*ours), printed(*script))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def main(wanted: str = "") -> int:
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| Work | Peer | Peer, ms | fitkit, ms | Times faster | Goal | Same result |\n|---|---|--:|--:|--:|--:|---|")
    agreed = True
    scratch = tempfile.TemporaryDirectory()
    races = chain(single_fits(), many_fits(), reading(Path(scratch.name)), start_up(Path(scratch.name)))
    for race in (race for race in races if re.search(wanted, race.work)):
        runs = [(timed(race.ours), timed(race.theirs)) for _ in range(race.repeats)]
        ours, theirs = min(run[0][0] for run in runs), race.scale * min(run[1][0] for run in runs)
        agreed &= (same := race.agree(runs[0][0][1], runs[0][1][1]))
        verdict = f"{race.goal:.3g}" + " (missed)" * (theirs / ours < race.goal)
        print(
            f"| {race.work} | {race.peer} | {1000 * theirs:,.1f} | {1000 * ours:,.1f} | {theirs / ours:.3g} | {verdict}"
            f" | {'yes' if same else 'NO'} |",
            flush=True,
        )
    scratch.cleanup()
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
