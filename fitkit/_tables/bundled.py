"""The papers' tables, as printed and with their misprints corrected."""

from functools import lru_cache
from pathlib import Path

import pandas as pd

from fitkit._bundled import catalogue, cite, folder
from fitkit._frames.provenance import Provenance, attach


def path_of(name: str) -> Path:
    paper, _, stem = name.partition("-")
    return folder() / paper / f"{stem}.csv"


@lru_cache(maxsize=64)
def _text(path: Path) -> pd.DataFrame:
    """Shared between callers, so never changed."""
    return pd.read_csv(path, dtype=str)


def _errata(name: str) -> pd.DataFrame:
    table = _text(folder() / "errata.csv")
    return table[table["dataset"] == name]


def printed_text(name: str, corrected: bool = True) -> pd.DataFrame:
    """A paper's table as text, so that the printed precision can be read off."""
    table = _text(path_of(name)).copy()
    for erratum in _errata(name).itertuples() if corrected else ():
        keys = dict(pair.split("=") for pair in erratum.row.split(" "))
        row = (table[list(keys)] == pd.Series(keys)).all(axis=1) & (table[erratum.column] == erratum.printed)
        table.loc[row, erratum.column] = erratum.corrected
    return table


def printed_table(name: str, corrected: bool = True) -> pd.DataFrame:
    """A paper's table of constants, with its own column names."""
    return _printed_table(name, corrected, folder()).copy()


@lru_cache(maxsize=64)
def _printed_table(name: str, corrected: bool, _folder: Path) -> pd.DataFrame:
    text, units = printed_text(name, corrected), catalogue()[name]["units"]
    numbers = text.apply(pd.to_numeric, errors="coerce")
    table = pd.DataFrame({title: numbers[title] if numbers[title].notna().any() else text[title] for title in text})
    provenance = Provenance(name, citation=cite(name.partition("-")[0]))
    provenance.columns = [{"header": title, "name": title, "unit": units.get(title, "")} for title in table]
    state = "corrected" if corrected else "left as printed"
    provenance.notices = [
        f"Misprint in {name}, {state}: {row.column} for {row.row} is {row.corrected}, not {row.printed}."
        for row in _errata(name).itertuples()
    ]
    return attach(table, provenance)
