"""Time and peak memory at two sizes, each in a process of its own: `python benchmarks/scaling.py`."""

import logging
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cases

import fitkit

SIZES = {
    "series": (10_000, 100_000),
    "surface": (100_000, 1_000_000),
    "csv": (100_000, 1_000_000),
    "german-csv": (100_000, 1_000_000),
}
TITLES = {
    "series": "`fit_groups`, `vft` series of 23 points",
    "surface": "`vft-surface`, rows",
    "csv": "`read`, rows of a plain CSV",
    "german-csv": "`read`, rows with decimal commas and ± in UTF-16",
}


def surface(rows: int) -> Any:
    return cases.surface_rows(rows, fitkit.published("skokanek").constants()["value"].to_dict())


def write_input(kind: str, size: int, file: Path) -> None:
    table = surface(size).round(4).set_axis(["T (K)", "x", "z", "kappa (mS/cm)"], axis=1)
    if kind == "csv":
        table.to_csv(file, index=False)
    else:
        table["kappa (mS/cm)"] = table["kappa (mS/cm)"].astype(str).str.replace(".", ",") + " ± 0,01"
        table.to_csv(file, index=False, sep=";", decimal=",", encoding="utf-16")


def work(kind: str, size: int, file: str) -> Callable[[], Any]:
    fitkit.fit(cases.vft_series(1), "vft")  # so that the imports are not timed
    if kind == "series":
        table = cases.vft_series(size)
        return lambda: fitkit.fit_groups(table, "vft", by="series").to_frame()
    if kind == "surface":
        table = surface(size)
        return lambda: fitkit.fit(table, "vft-surface").intervals()
    return lambda: fitkit.read(file)


def measure(kind: str, size: str, file: str) -> None:
    job, start = work(kind, int(size), file), time.perf_counter()
    job()
    print(
        f"| {TITLES[kind]} | {int(size):,} | {time.perf_counter() - start:.2f} |"
        f" {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} |"
    )


def main() -> None:
    print("| Work | Size | Seconds | Peak memory of the process, MiB |\n|---|--:|--:|--:|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for kind, size in ((kind, size) for kind, sizes in SIZES.items() for size in sizes):
            for step in ["write"] * kind.endswith("csv") + ["measure"]:
                subprocess.run([sys.executable, __file__, step, kind, str(size), f"{folder}/table.csv"], check=True)


if __name__ == "__main__":
    logging.getLogger("fitkit").setLevel(logging.ERROR)
    match sys.argv[1:]:
        case ["write", kind, size, file]:
            write_input(kind, int(size), Path(file))
        case ["measure", *arguments]:
            measure(*arguments)
        case _:
            main()
