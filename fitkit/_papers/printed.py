"""The rows of a paper's table, with the precision to which each number was printed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from fitkit._tables import bundled


def half_unit(text: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)


@dataclass(frozen=True, eq=False)
class Row:
    """Indexing gives a number with the known misprints corrected."""

    table: str
    label: str
    printed: dict[str, str]
    corrected: dict[str, str]
    constants: tuple[str, ...]  # the columns that hold results, not conditions

    def __getitem__(self, column: str) -> float:
        return float(self.corrected[column])

    def rounding_reach(self, function: Callable[..., float], columns: Sequence[str]) -> float:
        """How far a function of these columns can move within their rounding."""
        return rounding_reach(function, [self.corrected[column] for column in columns])


def rounding_reach(function: Callable[..., float], texts: Sequence[str]) -> float:
    values, steps = np.array(texts, dtype=float), np.diag([half_unit(text) for text in texts])
    return float(sum(abs(function(*(values + step)) - function(*(values - step))) / 2 for step in steps))


def printed_rows(paper: str, number: int, keys: Sequence[str], conditions: Sequence[str] = ()) -> list[Row]:
    """`keys` name a row. They and the `conditions` describe the experiment, and get no verdict."""
    rows = []
    versions = (
        bundled.printed_text(f"{paper}-table{number}", corrected).to_dict("records") for corrected in (False, True)
    )
    for printed, corrected in zip(*versions, strict=True):
        label = ", ".join(printed[key] if printed[key][0].isalpha() else f"{key} = {printed[key]}" for key in keys)
        constants = tuple(
            name for name, text in printed.items() if isinstance(text, str) and name not in (*keys, *conditions)
        )
        rows.append(Row(f"Table {number}", label, printed, corrected, constants))
    return rows
