"""Intervals by the three methods. An open side is infinite, and an unknown one NaN."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._fitting.settings import IntervalChoice
from fitkit._solver.curve import Quantities
from fitkit._solver.problem import pick_each
from fitkit._solver.profile import profile_limits
from fitkit._solver.resampling import bootstrap_limits
from fitkit._solver.solution import Solution


@dataclass
class Estimator:
    """Solved series with the quantities to report. Arrays are (series, quantities)."""

    solution: Solution
    quantities: Quantities
    summary: Mapping[str, Array]
    values: Array
    stderr: Array
    _limits: dict[tuple[Any, ...], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, solution: Solution, quantities: Quantities, summary: Mapping[str, Array]) -> "Estimator":
        values, gradients = quantities(solution.theta, summary)
        stderr = solution.stderr(gradients)
        stderr[~np.isfinite(stderr)] = np.nan
        # The linear error of a constant on its bound means nothing. The others keep theirs, as if it were free.
        if (held := solution.on_bound()).any():
            stderr[held[:, quantities.constant] & (quantities.constant >= 0)] = np.nan
        return cls(solution, quantities, summary, values, stderr)

    def take(self, series: Any) -> "Estimator":
        summary = pick_each(self.summary, series)
        limits = {key: known[series] for key, known in self._limits.items()}
        return Estimator(
            self.solution.take(series), self.quantities, summary, self.values[series], self.stderr[series], limits
        )

    @np.errstate(all="ignore")
    def limits(self, choice: IntervalChoice, jobs: int = 1) -> Array:
        key = (choice.method, choice.level) if choice.method != "bootstrap" else astuple(choice)
        if key not in self._limits:
            self._limits[key] = self._computed(choice, jobs)
        return self._limits[key]

    def _computed(self, choice: IntervalChoice, jobs: int) -> Array:
        if choice.method == "wald":
            reach = self.solution.quantile(choice.level)[:, None] * self.stderr
            return self.values[:, :, None] + reach[:, :, None] * np.array([-1.0, 1.0])
        if choice.method == "profile":
            return profile_limits(self.solution, self.quantities, self.summary, choice.level)
        singles = (self.take([index]) for index in range(len(self.values)))
        return np.array(
            [
                bootstrap_limits(
                    one.solution, one.quantities, one.summary, choice.level, choice.samples, choice.seed, jobs
                )
                for one in singles
            ]
        )
