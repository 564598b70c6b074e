"""Split a dataset into groups, and stack groups of equal length."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._equations.equation import MEASURED
from fitkit._fitting.dataset import Dataset
from fitkit._fitting.solving import Series


@dataclass
class Groups:
    """In the sorted order of their keys."""

    keys: dict[str, Any]
    of_row: Array
    sizes: Array

    def __len__(self) -> int:
        return len(self.sizes)

    def key(self, group: int) -> dict[str, Any]:
        return {name: values[group : group + 1].tolist()[0] for name, values in self.keys.items()}


def group_rows(dataset: Dataset) -> Groups:
    of_row = np.zeros(len(dataset.y), np.intp)
    if not dataset.keys:
        return Groups({}, of_row, np.array([len(of_row)]))
    for position, values in enumerate(dataset.keys.values()):
        codes, distinct = pd.factorize(values, sort=True)
        of_row = pd.factorize(of_row * len(distinct) + codes, sort=True)[0] if position else codes
    example = np.empty(of_row.max() + 1, np.intp)
    example[of_row] = np.arange(len(of_row))
    return Groups({name: values[example] for name, values in dataset.keys.items()}, of_row, np.bincount(of_row))


def stacks(dataset: Dataset, groups: Groups, wanted: Array, points: int) -> Iterator[Series]:
    """Batches of the wanted groups, each of at most about `points` rows in all."""
    if len(groups) == 1:
        yield from [_series(dataset, wanted, np.arange(len(dataset.y))[None])] if len(wanted) else ()
        return
    order, first = np.argsort(groups.of_row, kind="stable"), np.cumsum(groups.sizes) - groups.sizes
    wanted = wanted[np.argsort(groups.sizes[wanted], kind="stable")]
    for alike in np.split(wanted, np.flatnonzero(np.diff(groups.sizes[wanted])) + 1) if len(wanted) else ():
        size = groups.sizes[alike[0]]
        for part in np.array_split(alike, min(len(alike), -(-len(alike) * size // points))):
            yield _series(dataset, part, order[first[part, None] + np.arange(size)])


def _series(dataset: Dataset, groups: Array, rows: Array) -> Series:
    """Sorting the rows by value makes the result, bootstrap included, independent of their order in the table."""
    first = next(iter(dataset.values.values()))[rows]
    if len(dataset.values) > 1 or not (first[:, 1:] > first[:, :-1]).all():
        keys = [*([dataset.sigma.values] if dataset.sigma else []), dataset.y, *dataset.values.values()]
        rows = np.take_along_axis(rows, np.lexsort([values[rows] for values in keys]), axis=1)
    data = {name: values[rows] for name, values in dataset.values.items()} | {MEASURED: dataset.y[rows]}
    sigma_x = {name: sigma.values[rows] for name, sigma in dataset.sigma_x.items()}
    return Series(groups, rows, data, dataset.sigma.values[rows] if dataset.sigma else None, sigma_x)
