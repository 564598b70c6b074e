"""Intervals by the three methods. An open side is infinite, and an unknown one NaN."""

from dataclasses import astuple

import numpy as np

from fitkit._arrays import Array
from fitkit._fitting.settings import IntervalChoice
from fitkit._solver.profile import profile_limits
from fitkit._solver.resampling import bootstrap_limits
from fitkit._solver.solution import Solution

# For a group that shares constants: the fit of all groups, and the places of this group's quantities in it.
Joint = tuple[Solution, list[int]]


@np.errstate(all="ignore")
def limits_of(solution: Solution, choice: IntervalChoice, jobs: int = 1, joint: Joint | None = None) -> Array:
    """(series, quantities, 2). The solution keeps them."""
    key = astuple(choice) if choice.method == "bootstrap" else (choice.method, choice.level)
    if key not in solution.limits:
        if choice.method == "wald":
            reach = solution.quantile(choice.level)[:, None] * solution.stderr
            found = solution.values[:, :, None] + reach[:, :, None] * np.array([-1.0, 1.0])
        elif joint is not None:
            found = limits_of(joint[0], choice, jobs)[:, joint[1]]
        elif choice.method == "profile":
            found = profile_limits(solution, choice.level)
        else:
            singles = (solution.take([index]) for index in range(len(solution.theta)))
            found = np.array(
                [bootstrap_limits(one, choice.level, choice.samples, choice.seed, jobs) for one in singles]
            )
        solution.limits[key] = found
    return solution.limits[key]


def has_open_side(solution: Solution, limits: Array) -> Array:
    """For each series: whether a profile or bootstrap interval that should be closed is not."""
    expected = np.isfinite(solution.values) & np.isfinite(solution.variance)[:, None]
    return np.asarray((expected & ~np.isfinite(limits).all(axis=2)).any(axis=1))
