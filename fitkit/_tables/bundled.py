"""The datasets that come with fitkit, described by datasets/index.toml."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from fitkit._tables.reading import Reading, attach


def folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"


@cache
def _index() -> dict[str, Any]:
    return tomllib.loads((folder() / "index.toml").read_text(encoding="utf-8"))


def catalogue() -> dict[str, dict[str, Any]]:
    return _index()["datasets"]


def cite(paper: str, part: str = "") -> str:
    return _index()["papers"][paper] + (f", {part}" if part else "")


def path_of(name: str) -> Path:
    paper, _, stem = name.partition("-")
    return folder() / paper / f"{stem}.csv"


def errata(name: str) -> pd.DataFrame:
    table = pd.read_csv(folder() / "errata.csv", dtype=str)
    return table[table["dataset"] == name]


def printed_text(name: str, corrected: bool = True) -> pd.DataFrame:
    """A paper's table as text, so that the printed precision can be read off."""
    table = pd.read_csv(path_of(name), dtype=str)
    for erratum in errata(name).itertuples() if corrected else ():
        keys = dict(pair.split("=") for pair in erratum.row.split(" "))
        row = (table[list(keys)] == pd.Series(keys)).all(axis=1) & (table[erratum.column] == erratum.printed)
        table.loc[row, erratum.column] = erratum.corrected
    return table


def printed_table(name: str, corrected: bool = True) -> pd.DataFrame:
    """A paper's table of constants, with its own column names."""
    text, entry = printed_text(name, corrected), catalogue()[name]
    numbers = text.apply(pd.to_numeric, errors="coerce")
    table = pd.DataFrame({title: numbers[title] if numbers[title].notna().any() else text[title] for title in text})
    reading = Reading(name, citation=cite(name.partition("-")[0]))
    reading.columns = [{"header": title, "name": title, "unit": entry["units"].get(title, "")} for title in table]
    state = "corrected" if corrected else "left as printed"
    reading.notices = [
        f"Misprint in {name}, {state}: {row.column} for {row.row} is {row.corrected}, not {row.printed}."
        for row in errata(name).itertuples()
    ]
    return attach(table, reading)
