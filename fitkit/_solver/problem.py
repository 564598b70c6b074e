"""A batch of least-squares problems that share one curve and one number of rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitkit._arrays import Array, Selection
from fitkit._solver.curve import Curve, Quantities, columns_of
from fitkit._solver.linear import r_factor_of

# So that the intermediate arrays stay in the cache:
_BLOCK = 16_000  # rows of one series that are evaluated at once
_ENTRIES = 100_000  # of the Jacobians of several series
CONSTRAINT_MARGIN = 1e-8  # the penalty aims this far inside the constraint, so that its slack stays feasible


def pick(array: Array, series: Selection) -> Array:
    """Arrays with one series stand for the whole batch."""
    return array if len(array) == 1 else array[series]


def pick_each(arrays: Mapping[str, Array], series: Selection) -> dict[str, Array]:
    return {name: pick(values, series) for name, values in arrays.items()}


def first_of_each(owner: Array, key: Array) -> Array:
    """For each owner, the position of its lowest key."""
    order = np.lexsort((key, owner))
    return order[np.flatnonzero(np.diff(owner[order], prepend=-1))]


def _cut(array: Array, rows: Selection) -> Array:
    return array if array.shape[-1] == 1 else array[..., rows]


@dataclass(frozen=True)
class ProfilePenalty:
    """One more residual, weight * (target - quantity), that holds a quantity near a point of its profile.

    `which` quantity, its `target` and the `weight` are (batch,).
    """

    quantities: Quantities
    data: Mapping[str, Array]
    which: Array
    target: Array
    weight: Array

    def take(self, series: Selection) -> ProfilePenalty:
        data = pick_each(self.data, series)
        return ProfilePenalty(self.quantities, data, self.which[series], self.target[series], self.weight[series])

    def measure(self, theta: Array) -> tuple[Array, Array]:
        series, constant = np.arange(len(theta)), self.quantities.constant[self.which]
        if constant.min() >= 0:
            return theta[series, constant], constant[:, None] == np.arange(theta.shape[1])
        values, gradients = self.quantities(theta, self.data)
        return values[series, self.which], gradients[series, self.which]


@dataclass(slots=True)
class Problem:
    """A curve with the data, weights and bounds of each series: all that the solver needs.

    Arrays over rows are (batch or 1, rows or 1); `low` and `high` are (batch or 1, p).

    `y` is on the residual scale, and `weight` is 1/σ on that scale. `prepared` is what the curve computes from
    `data` alone, and `stiffness` weights the penalty on a broken constraint.
    """

    curve: Curve
    data: Mapping[str, Array]
    prepared: list[Array]
    y: Array
    weight: Array | None
    low: Array
    high: Array
    penalty: ProfilePenalty | None = None
    stiffness: float = 1.0

    @classmethod
    def of(
        cls, curve: Curve, data: Mapping[str, Array], y: Array, weight: Array | None, low: Array, high: Array
    ) -> Problem:
        return cls(curve, data, curve.prepare(data), y, weight, low, high)

    def take(self, series: Selection, with_data: bool = True) -> Problem:
        """Some of the series. The descent itself needs only the prepared data."""
        return Problem(
            self.curve,
            pick_each(self.data, series) if with_data else {},
            [pick(values, series) for values in self.prepared],
            pick(self.y, series),
            None if self.weight is None else pick(self.weight, series),
            pick(self.low, series),
            pick(self.high, series),
            None if self.penalty is None else self.penalty.take(series),
            self.stiffness,
        )

    def cut(self, rows: Selection) -> Problem:
        """Some of the rows of every series."""
        return replace(
            self,
            data={name: _cut(values, rows) for name, values in self.data.items()},
            prepared=[_cut(values, rows) for values in self.prepared],
            y=self.y[:, rows],
            weight=None if self.weight is None else _cut(self.weight, rows),
        )

    def weighted(self, values: Array) -> Array:
        return values if self.weight is None else values * self.weight

    def reweighted(self, factor: Array) -> Problem:
        return replace(self, weight=self.weighted(factor))

    def blocks(self) -> list[slice]:
        if self.curve.needs_all_rows:
            return [slice(None)]
        return [slice(start, start + _BLOCK) for start in range(0, self.y.shape[1], _BLOCK)]

    def fitted(self, theta: Array) -> Array:
        values = np.empty((len(theta), self.y.shape[1]))
        for rows in self.blocks():
            prepared = (_cut(array, rows) for array in self.prepared)
            values[:, rows] = self.curve.programs[0](*columns_of(theta), *prepared)[0]
        return values

    def residuals(self, theta: Array) -> Array:
        return self.weighted(self.y - self.fitted(theta))

    def constraint_slack(self, theta: Array) -> Array:
        constraint = self.curve.constraint_value(*columns_of(theta), *self.prepared)[0]
        return np.broadcast_to(constraint, (len(theta), self.y.shape[1])).min(axis=1)

    def linearise(self, theta: Array, count: int, spare: int = 0) -> Array:
        """The first `count` weighted Jacobian columns and the residual: (count + 1, batch, rows + spare)."""
        value, *slopes = self.curve.programs[count](*columns_of(theta), *self.prepared)
        rows = self.y.shape[1]
        columns = np.empty((count + 1, len(theta), rows + spare))
        body = columns[:, :, :rows]
        for index, slope in enumerate(slopes):
            body[index] = slope
        np.subtract(self.y, value, out=body[count])
        if self.curve.foreign and np.isnan(body[:count].sum()):
            # Where an infinity has left the curve finite, as (a/x)**n does at x = 0, its slopes are 0·∞.
            body[:count][np.isnan(body[:count]) & np.isfinite(body[count])] = 0
        if self.weight is not None:
            body *= self.weight
        return columns

    def r_factor(self, theta: Array, count: int) -> Array:
        """Linearised in the first `count` constants, with the penalties: (batch, count + 1, count + 1)."""
        batch, rows = len(theta), self.y.shape[1]
        size = max(1, _ENTRIES // (rows * (count + 1)))
        if batch <= size and (rows <= _BLOCK or self.curve.needs_all_rows):
            return r_factor_of(self._with_penalties(theta, count))
        if batch > 1:
            size = size if rows <= _BLOCK else 1
            parts = (slice(start, start + size) for start in range(0, batch, size))
            return np.concatenate([self.take(part, with_data=False).r_factor(theta[part], count) for part in parts])
        pieces = [self.cut(block) for block in self.blocks()]
        for piece in pieces[1:]:
            piece.penalty = None
        stacked = np.concatenate([piece.r_factor(theta, count) for piece in pieces], axis=1)
        return r_factor_of(stacked.transpose(2, 0, 1))

    def _with_penalties(self, theta: Array, count: int) -> Array:
        columns = self.linearise(theta, count, spare=int(self.penalty is not None))
        if self.penalty is not None:
            value, gradient = self.penalty.measure(theta)
            columns[:count, :, -1] = gradient.T[:count] * self.penalty.weight
            columns[count, :, -1] = (self.penalty.target - value) * self.penalty.weight
        if self.curve.constraint is None or count < theta.shape[1] or not self.stiffness:
            return columns
        inputs = (*columns_of(theta), *self.prepared)
        shortfall = CONSTRAINT_MARGIN - self.curve.constraint_value(*inputs)[0]
        if not (shortfall > 0).any():
            return columns
        weight = (shortfall > 0) * self.stiffness * self.weighted(self.y).std(axis=1, keepdims=True)
        penalty = np.empty((count + 1, len(theta), self.y.shape[1]))
        for index, part in enumerate([*self.curve.constraint_slopes(*inputs), shortfall]):
            penalty[index] = part * weight
        return np.concatenate([columns, penalty], axis=2)
