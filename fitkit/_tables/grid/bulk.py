"""The middle of a long text file, parsed at once where it holds nothing but plain rows.

The reader's usual steps then see only the two ends, and get the middle as columns that make their cells only
if a step asks for them. So whatever is not plain is read the careful way, and both ways give the same table.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd

from fitkit._arrays import Array

Cell = str | float
# Before release 3.1, pandas rounded the last of 17 digits otherwise than Python does, unless it was told not to.
_EXACT = {} if tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1) else {"float_precision": "round_trip"}


@dataclass(frozen=True)
class Bulk:
    """`columns` are numbers, or categories of text. `mark` is the decimal sign of all the numbers."""

    columns: list[Array | pd.Categorical]
    mark: str
    cells: Callable[[], list[list[Cell]]]  # by row, the slow way


def parse_bulk(
    text: str,
    rows: int,
    separator: str | None,
    numeric: Sequence[bool],
    mark: str,
    cells: Callable[[], list[list[Cell]]],
) -> Bulk | None:
    """None unless each line has a cell a column, and plain numbers or nothing in the `numeric` ones.

    With no `separator`, the cells are parted by spaces, and none may be missing.
    """
    content, width = text.encode(errors="replace"), len(numeric)
    plain = b"0123456789eE+- \n" + (mark + (separator or "\t")).encode()
    foreign = len(content.translate(None, plain))
    if b'"' in content or (foreign and all(numeric)) or not (separator or " ").isascii():
        return None
    if separator and np.count_nonzero(np.frombuffer(content, np.uint8) == ord(separator)) != rows * (width - 1):
        return None
    try:
        table = pd.read_csv(
            io.BytesIO(content),
            sep=separator or r"\s+",
            header=None,
            dtype={index: float if is_number else "category" for index, is_number in enumerate(numeric)},
            decimal=mark,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={index: [""] for index in np.flatnonzero(numeric).tolist()},
            **_EXACT,
        )
    except ValueError:
        return None
    if table.shape != (rows, width):
        return None
    columns = [table[index].to_numpy() if numeric[index] else table[index].array for index in range(width)]
    numbers = [column for column in columns if isinstance(column, np.ndarray)]
    for labels in (column for column in columns if not isinstance(column, np.ndarray)):
        if labels.isna().any() or (not separator and "" in labels.categories):
            return None
        sizes = np.array([len(label.encode().translate(None, plain)) for label in labels.categories])
        foreign -= int(sizes[labels.codes].sum())  # any that are left stand among the numbers
    filled = sum(np.isfinite(column).astype(np.int16) for column in numbers)
    if foreign or np.min(filled) < (2 if separator else len(numbers)) or any(np.isinf(one).any() for one in numbers):
        return None
    return None if np.isnan(numbers[0]).any() else Bulk(columns, mark, cells)


class LongColumn(Sequence[Cell]):
    """The cells of the two ends, with those of the bulk after the first `cut` of them."""

    def __init__(self, ends: Sequence[Cell], cut: int, bulk: Bulk, index: int) -> None:
        self.ends, self.cut, self.mark, self.middle = ends, cut, bulk.mark, bulk.columns[index]
        self._bulk, self._index = bulk, index

    @cached_property
    def _all(self) -> list[Cell]:
        return [*self.ends[: self.cut], *(row[self._index] for row in self._bulk.cells()), *self.ends[self.cut :]]

    @cached_property
    def labels(self) -> tuple[list[Cell], Array] | None:
        """For a column of text: some cells, and the one of them that each row has."""
        if isinstance(self.middle, np.ndarray):
            return None
        codes = self.middle.codes.astype(np.intp) + len(self.ends)
        return [*self.ends, *self.middle.categories], self.spliced(np.arange(len(self.ends)), codes)

    def spliced(self, ends: Array, middle: Array) -> Array:
        return np.concatenate([ends[: self.cut], middle, ends[self.cut :]])

    def __len__(self) -> int:
        return len(self.ends) + len(self.middle)

    @overload
    def __getitem__(self, place: int) -> Cell: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Cell]: ...
    def __getitem__(self, place: int | slice) -> Cell | Sequence[Cell]:
        if isinstance(place, slice):
            is_early = place.start is place.step is None and 0 <= (place.stop or -1) <= self.cut
            return (self.ends if is_early else self._all)[place]
        return (self.ends if 0 <= place < self.cut else self._all)[place]

    def __iter__(self) -> Iterator[Cell]:
        yield from self.ends[: self.cut]
        yield from self._all[self.cut :]

    def __contains__(self, cell: object) -> bool:
        if self.labels is not None:
            return cell in self.labels[0]
        if cell in self.ends or (cell == "" and np.isnan(self.middle).any()):
            return True
        return isinstance(cell, str) and any(map(str.isdigit, cell)) and cell in self._all
