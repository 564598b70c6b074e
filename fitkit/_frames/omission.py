"""Single points that the user leaves out, and the names by which they are told from the others."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.quantities import PROPERTIES, UNCERTAINTY_PREFIX
from fitkit._errors import InputError
from fitkit._frames.provenance import LINE, attach, provenance_of
from fitkit._frames.selection import meeting, split_conditions
from fitkit._messages import counted

_SHOWN_COLUMNS = 6
_LINES = re.compile(r" *\d+ *(, *\d+ *)*")


def named_rows(table: pd.DataFrame, point: str) -> Array:
    if _LINES.fullmatch(point):
        return table.index.isin([int(line) for line in point.split(",")])
    conditions = split_conditions(point) or (point,)
    return np.logical_and.reduce([meeting(table.rename_axis(LINE), condition) for condition in conditions])


def without_points(table: pd.DataFrame, points: str | int | Iterable[str | int]) -> pd.DataFrame:
    """Each point is a line's number, or conditions that all hold for it."""
    given = [str(points)] if isinstance(points, str | int) else list(map(str, points))
    if not given:
        return table
    dropped = np.logical_or.reduce([named_rows(table, text) for text in given])
    for text in given:
        if not all(named_rows(table, one).any() for one in (text.split(",") if _LINES.fullmatch(text) else [text])):
            raise InputError(f"--omit {text}: the table has no such point. Check the line's number.")
    provenance = provenance_of(table)
    shown = table.loc[dropped, [name for name in table if name not in provenance.derived][:_SHOWN_COLUMNS]]
    records = [
        (line, "left out by you", ", ".join(f"{name} = {_text(value, 6)}" for name, value in row.dropna().items()))
        for line, row in shown.iterrows()
    ]
    named = (
        f"{LINE} {text}" if _LINES.fullmatch(text) else text.replace("=", " ", 1).replace("=", " = ").replace(",", ", ")
        for text in given
    )
    notice = f"Left out as you asked: {counted(len(records), 'point')}, at {'; '.join(named)}."
    return attach(
        table[~dropped],
        replace(provenance, left_out=[*provenance.left_out, *records], notices=[*provenance.notices, notice]),
    )


def _text(value: object, digits: int) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def telling_columns(table: pd.DataFrame) -> list[str]:
    """Those that tell apart the points of one line, in a wide table. The measured values do so only if nothing else."""
    if table.index.is_unique:
        return []
    own = [
        name for name in table if name not in provenance_of(table).derived and not name.startswith(UNCERTAINTY_PREFIX)
    ]
    chosen, keys = [], [table.index.to_numpy()]
    for name in sorted(own, key=lambda name: name in PROPERTIES):
        if table[name].groupby(keys, dropna=False).nunique(dropna=False).max() > 1:
            chosen.append(name)
            keys.append(table[name].to_numpy())
    return chosen


def point_name(table: pd.DataFrame, position: int, telling: Iterable[str]) -> str:
    """As `without_points` takes it."""
    values = {name: table[name].iloc[position] for name in telling}
    conditions = [f"{name}={_text(value, 10)}" for name, value in values.items() if not pd.isna(value)]
    return ",".join([f"{LINE}={table.index[position]}", *conditions]) if conditions else str(table.index[position])
