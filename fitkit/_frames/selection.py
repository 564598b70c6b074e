"""Keep the rows that meet conditions such as T=298.15, c>0.5 or salt=CuSO4."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fitkit._chemistry.quantities import QUANTITIES
from fitkit._chemistry.units import converted, parse_unit, plain
from fitkit._errors import InputError
from fitkit._frames.deriver import Deriver
from fitkit._frames.provenance import LINE
from fitkit._messages import listing

Conditions = str | Iterable[str] | Mapping[str, Any]
_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*")
_SAME = 1e-7  # relative: more than rounding, less than any real difference


def select(table: pd.DataFrame, where: Conditions) -> pd.DataFrame:
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, value in where.items()]
    for text in [where] if isinstance(where, str) else where:
        parts = text.split(",")
        for condition in parts if all(map(_CONDITION.fullmatch, parts)) else [text]:
            table = table[_meets(table, condition)]
    return table


def quantity_value(name: str, text: str) -> float:
    """A number in the quantity's standard unit, from text such as 298.15 or 25 °C."""
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", plain(text))
    unit = parse_unit(match[2]) if match else None
    if match is None or (
        match[2] and (unit is None or name not in QUANTITIES or not unit.suits(name) or unit.kind == "1/T")
    ):
        raise InputError(
            f"'{text}' is not a value of {name}. Write a number with a decimal point, and a unit if you like."
        )
    return float(converted(float(match[1]), unit.factor, unit.offset) if unit else match[1])


def _meets(table: pd.DataFrame, condition: str) -> Any:
    match = _CONDITION.fullmatch(condition)
    if match is None:
        raise InputError(f"Cannot understand --where '{condition}'. Write it like T=298.15, 'c>0.5' or salt=CuSO4.")
    name, operator, text = match.groups()
    if name in table and not pd.api.types.is_numeric_dtype(table[name]) and operator in ("=", "==", "!="):
        values = table[name].map(lambda cell: f"{cell:g}" if isinstance(cell, float) else str(cell)).to_numpy()
        chosen = (values == text.strip("\"'")) != (operator == "!=")
        nearest = list(dict.fromkeys(values))
    else:
        values = (
            table.index.to_numpy() if name == LINE == table.index.name and name not in table else Deriver(table)[name]
        )
        wanted = quantity_value(name, text)
        equal = np.isclose(values, wanted, rtol=_SAME, atol=0)
        below, above = (values < wanted) & ~equal, (values > wanted) & ~equal
        chosen = (
            (equal & (operator in ("=", "==", "<=", ">=")))
            | (below & (operator[0] in "<!"))
            | (above & (operator[0] in ">!"))
        )
        distinct = np.unique(values[np.isfinite(values)])
        nearest = [f"{value:.10g}" for value in np.sort(distinct[np.argsort(np.abs(distinct - wanted))[:5]])]
    if not chosen.any():
        raise InputError(f"No row has {condition.strip()}. Values of {name} that there are: {listing(nearest)}.")
    return chosen
