"""Solved series with their estimates and flags."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._fitting.flags import FLAGS, inspect
from fitkit._fitting.intervals import Estimator
from fitkit._fitting.plan import Plan, summary_of
from fitkit._fitting.settings import IntervalChoice, Settings
from fitkit._fitting.solving import Outcome, Series
from fitkit._solver.solution import Solution


@dataclass
class Batch:
    series: Series
    outcome: Outcome
    estimator: Estimator
    flags: Array
    # For a group that shares constants: the fit of all groups, and this group's quantities in it.
    joint: tuple[Estimator, list[int]] | None = None

    def take(self, which: Any) -> Batch:
        return Batch(
            self.series.take(which), self.outcome.take(which), self.estimator.take(which), self.flags[which], self.joint
        )

    def limits(self, choice: IntervalChoice, jobs: int = 1) -> Array:
        """Also raises `open_interval`, which is only known once such an interval has been worked out."""
        if self.joint is None or choice.method == "wald":
            limits = self.estimator.limits(choice, jobs)
        else:
            limits = self.joint[0].limits(choice, jobs)[:, self.joint[1]]
        if choice.method != "wald":
            expected = np.isfinite(self.estimator.values) & np.isfinite(self.estimator.solution.variance)[:, None]
            self.flags[:, FLAGS.index("open_interval")] |= (expected & ~np.isfinite(limits).all(axis=2)).any(axis=1)
        return limits


def make_batch(plan: Plan, settings: Settings, series: Series, outcome: Outcome, solution: Solution) -> Batch:
    estimator = Estimator.of(solution, plan.quantities, summary_of(plan, solution.problem))
    return Batch(series, outcome, estimator, inspect(plan, settings, series, outcome, estimator).flags)
