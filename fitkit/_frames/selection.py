"""Keep the rows that meet conditions such as T=298.15, c>0.5 or salt=CuSO4."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._chemistry.quantities import QUANTITIES
from fitkit._chemistry.units import converted, parse_unit, plain
from fitkit._errors import InputError
from fitkit._frames.deriver import Deriver
from fitkit._frames.provenance import LINE, PHASE
from fitkit._messages import listing

Conditions = str | Iterable[str] | Mapping[str, object]
_OPERATOR = r"\s*(<=|>=|!=|==|=|<|>)\s*(\S.*)"
_SAME = 1e-7  # relative: more than rounding, less than any real difference


def split_conditions(where: Conditions | None) -> tuple[str, ...]:
    """One text a condition. A comma separates two of them, but may also stand in a name or a value."""
    if isinstance(where, Mapping):
        return tuple(f"{name}={value}" for name, value in where.items())
    found: list[str] = []
    for text in [where] if isinstance(where, str) else where or ():
        first, name = len(found), ""
        for part in text.split(","):
            if re.search("[<>=]", part):
                found, name = [*found, name + part], ""
            elif (
                len(found) > first
                and not name
                and (part[:1].isdigit() or not re.search(r"[<>=] *[-+\d.]+$", found[-1]))
            ):
                found[-1] += f",{part}"
            else:
                name += f"{part},"
        found += [name[:-1]] if name else []
    return tuple(found)


def select(table: pd.DataFrame, conditions: Iterable[str]) -> pd.DataFrame:
    for condition in conditions:
        chosen = meeting(table, condition)
        if not chosen.any():
            name, _, text = _parts(condition, table.columns)
            nearest = listing(_nearest(table, name, text))
            raise InputError(f"No row has {condition.strip()}. Values of {name} that there are: {nearest}.")
        table = table[chosen]
    return table


def line_filter(conditions: Iterable[str]) -> Callable[[list[int]], Array] | None:
    """For those of the conditions that need only the line's number."""
    own = [condition for condition in conditions if re.fullmatch(rf"\s*{LINE}\s*[<>!=]=?\s*\d+\s*", condition)]

    def wanted(lines: list[int]) -> Array:
        table = pd.DataFrame(index=pd.Index(lines, name=LINE))
        return np.logical_and.reduce([meeting(table, condition) for condition in own])

    return wanted if own else None


def column_names(given: Iterable[str], titles: Collection[object]) -> tuple[str, ...]:
    """Puts together again a title that was split at its commas, such as `Frequency, MHz`."""
    parts = list(given)
    pieces = {
        tuple(map(str.strip, title.split(","))): title for title in titles if isinstance(title, str) and "," in title
    }
    for split, title in sorted(pieces.items(), key=lambda item: -len(item[0])):
        for start in range(len(parts) - len(split) + 1):
            if tuple(parts[start : start + len(split)]) == split:
                parts[start : start + len(split)] = [title]
    return tuple(parts)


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


def _parts(condition: str, titles: Iterable[object]) -> tuple[str, str, str]:
    """The name, the operator and the value. A column's own title may hold such signs too."""
    text = condition.strip()
    own = [re.escape(title) for title in titles if isinstance(title, str) and title and text.startswith(title)]
    match = re.fullmatch(f"({'|'.join([*sorted(own, key=len, reverse=True), '[^<>=!]*[^<>=! ]'])}){_OPERATOR}", text)
    if match is None:
        raise InputError(f"Cannot understand --where '{condition}'. Write it like T=298.15, 'c>0.5' or salt=CuSO4.")
    return match[1], match[2], match[3]


def _is_text(table: pd.DataFrame, name: str) -> bool:
    return name in table and not pd.api.types.is_numeric_dtype(table[name])


def _texts(table: pd.DataFrame, name: str) -> Array:
    return table[name].map(lambda cell: f"{cell:g}" if isinstance(cell, float) else str(cell)).to_numpy()


def _numbers(table: pd.DataFrame, name: str) -> Array:
    return table.index.to_numpy() if name == LINE == table.index.name and name not in table else Deriver(table)[name]


def meeting(table: pd.DataFrame, condition: str) -> Array:
    """Which rows meet one condition."""
    name, operator, text = _parts(condition, table.columns)
    if _is_text(table, name) and operator in ("=", "==", "!="):
        cells, text = _texts(table, name), text.strip("\"'")
        same = np.char.lower(cells.astype(str)) == text.lower() if name == PHASE else cells == text
        return same != (operator == "!=")
    values, wanted = _numbers(table, name), quantity_value(name, text)
    equal = np.isclose(values, wanted, rtol=_SAME, atol=0)
    below, above = (values < wanted) & ~equal, (values > wanted) & ~equal
    return (
        (equal & (operator in ("=", "==", "<=", ">=")))
        | (below & (operator[0] in "<!"))
        | (above & (operator[0] in ">!"))
    )


def _nearest(table: pd.DataFrame, name: str, text: str) -> list[str]:
    if _is_text(table, name):
        return list(dict.fromkeys(_texts(table, name)))
    values = _numbers(table, name)
    distinct = np.unique(values[np.isfinite(values)])
    return [
        f"{value:.10g}" for value in np.sort(distinct[np.argsort(np.abs(distinct - quantity_value(name, text)))[:5]])
    ]
