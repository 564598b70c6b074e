"""Places from which the nonlinear constants may start."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.problem import Problem

_LOG_SPACED_RATIO = 10

# How blind draws are spread: each value with its probability. They decide only how soon a minimum is found.
_AXIS_POWERS = {0: 0.27, 1: 0.25, -1: 0.3, -2: 0.1, -3: 0.05, 2: 0.03}  # a constant's size, as a power of a variable's
_HEIGHT_POWERS = {0: 0.8, 1: 0.12, -1: 0.08}  # and of y's
_DECADES = {0.7: 0.75, 2.0: 0.25}  # the standard deviation of log10 around that size
_SIGNS = {1.0: 0.75, -1.0: 0.25}
_ON_THE_AXIS = 0.15  # the share of draws that are a place within a variable's range


@cache
def unit_design(dimensions: int, count: int) -> tuple[Array, Array]:
    """Evenly spread points of the unit cube (count, dimensions), and the nearest dimensions + 1 others of each."""
    if dimensions == 1:
        points = np.linspace(0, 1, count)[:, None]
    else:
        # The additive recurrence of the generalised golden ratio; importing scipy.stats for Sobol would cost a second.
        ratio = 2.0
        for _ in range(40):
            ratio = (1 + ratio) ** (1 / (dimensions + 1))
        points = (0.5 + np.arange(count)[:, None] / ratio ** np.arange(1, dimensions + 1)) % 1
    distance = ((points[:, None] - points) ** 2).sum(axis=2)
    neighbours = np.argsort(distance, axis=1, kind="stable")[:, 1 : dimensions + 2]
    if dimensions == 1:
        neighbours[[0, -1], 1] = neighbours[[0, -1], 0]
    return points, neighbours


def spread(first: Array, last: Array, fractions: Array) -> Array:
    """Points from `first` to `last`, evenly in the logarithm where they span more than a decade."""
    even = first + (last - first) * fractions
    wide = (first > 0) & (last > _LOG_SPACED_RATIO * first)
    return np.where(wide, first * (last / first) ** fractions, even) if wide.any() else even


def within_bounds(first: Array, last: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Cut a likely range to the bounds. Where they miss it, search as wide a range next to the nearer bound."""
    width = last - first
    start, stop = np.maximum(first, low), np.minimum(last, high)
    missed = start >= stop
    if missed.any():
        start = np.where(missed & (high <= first), np.maximum(low, high - width), start)
        stop = np.where(missed & (low >= last), np.minimum(high, low + width), stop)
    return start, stop


def blind_draws(problem: Problem, count: int, generator: np.random.Generator) -> Array:
    """Values (batch, count, p) for constants of which nothing is known.

    A constant is a pure number, a place on an axis, or has the size of a power of a variable or of y.
    Drawing on those scales makes the search follow the units of the data.
    """
    batch, size = len(problem.y), problem.low.shape[1]
    shape = (count, size)
    axes = [np.broadcast_to(values, problem.y.shape) for values in problem.data.values() if values.shape[1] > 1]
    axes = axes or [np.ones_like(problem.y)]
    least = np.stack([values.min(axis=1) for values in axes], axis=1)
    most = np.stack([values.max(axis=1) for values in axes], axis=1)
    axis = generator.integers(len(axes), size=shape)
    least, most = least[:, axis], most[:, axis]
    extent = np.where(generator.random(shape) < 0.5, most - least, np.maximum(np.abs(least), np.abs(most)))
    extent = np.where(extent > 0, extent, 1.0)
    height = np.abs(problem.y).max(axis=1).reshape(batch, 1, 1) + 1e-300

    def choose(chances: Mapping[float, float] | Mapping[int, float]) -> Array:
        return generator.choice(list(chances), p=list(chances.values()), size=shape)

    power, height_power = choose(_AXIS_POWERS), choose(_HEIGHT_POWERS)
    decades, sign = generator.normal(size=shape) * choose(_DECADES), choose(_SIGNS)
    draws = sign * extent**power * height**height_power * 10**decades
    draws = np.where(generator.random(shape) < _ON_THE_AXIS, least + (most - least) * generator.random(shape), draws)

    low, high = problem.low[:, None], problem.high[:, None]
    beside = np.where(np.isfinite(low), low + np.abs(draws), high - np.abs(draws))
    inside = np.where(np.isfinite(high - low), low + (high - low) * generator.random(shape), beside)
    return np.where((draws < low) | (draws > high), inside, draws)
