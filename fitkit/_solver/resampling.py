"""Refits of one series with changed data: the bootstrap, and leaving out each row in turn.

References:
    A. C. Davison, D. V. Hinkley, Bootstrap Methods and Their Application (1997), chapter 6: resampling residuals.
"""

from dataclasses import replace

import numpy as np

from fitkit._arrays import Array
from fitkit._parallel import run_chunks
from fitkit._solver.descent import LOOSE, minimise
from fitkit._solver.solution import Solution

_CHUNK_POINTS = 60_000
_STEPS = 60
_LEAVE_ONE_OUT_TOLERANCE = 1e-6  # tighter than for an RSS, since the residual itself is wanted
_EXACT_LEAVE_ONE_OUT_ROWS = 1000


def bootstrap_limits(solution: Solution, level: float, samples: int, seed: int, jobs: int) -> Array:
    """Percentile limits (q, 2) for one series. A limit that lands on a bound, or among failed refits, is open."""
    values, gradients = solution.quantities(solution.theta, solution.summary)
    if not np.isfinite(solution.variance[0]):
        return np.full((values.shape[1], 2), np.nan)
    size = max(1, _CHUNK_POINTS // solution.problem.y.shape[1])
    chunks = [(solution, min(size, samples - start), (seed, start)) for start in range(0, samples, size)]
    drawn = np.concatenate(run_chunks(_resampled, chunks, jobs, "Bootstrap"))
    tail = (1 - level) / 2
    # A refit without a value counts against both limits.
    low = np.quantile(np.where(np.isnan(drawn), -np.inf, drawn), tail, axis=0, method="nearest")
    high = np.quantile(np.where(np.isnan(drawn), np.inf, drawn), 1 - tail, axis=0, method="nearest")
    limits = np.stack([low, high], axis=1)
    limits[np.isnan(solution.propagate(gradients)[0])] = -np.inf, np.inf
    limits[np.isnan(values[0])] = np.nan
    return limits


@np.errstate(all="ignore")
def _resampled(solution: Solution, count: int, seed: tuple[int, int]) -> Array:
    """The quantities (count, q) from refits to the fitted curve plus resampled residuals."""
    quantities, data = solution.quantities, solution.summary
    problem, generator = solution.problem, np.random.default_rng(seed)
    weight = problem.weighted(np.ones_like(problem.y))
    shape = (count, problem.y.shape[1])
    if solution.known_variance:
        noise = generator.normal(size=shape)
    else:
        pool = problem.residuals(solution.theta)[weight > 0]
        pool = (pool - pool.mean()) / (pool.std() or 1.0)
        # s is itself uncertain; without this draw, seven points would cover 87 % instead of 95.
        scatter = np.sqrt(solution.variance * solution.dof / generator.chisquare(solution.dof[0], size=count))
        noise = pool[generator.integers(len(pool), size=shape)] * scatter[:, None]
    resampled = replace(problem, y=problem.fitted(solution.theta) + np.where(weight > 0, noise / weight, 0))
    found = minimise(resampled, solution.theta.repeat(count, axis=0), LOOSE, _STEPS)
    if np.isfinite(solution.rival_rss[0]):
        other = minimise(resampled, solution.rival_theta.repeat(count, axis=0), LOOSE, _STEPS)
        found[other.rss < found.rss] = other[other.rss < found.rss]
    values = quantities(found.theta, data)[0]
    plain = np.flatnonzero(quantities.constant >= 0)
    opened = np.where(found.theta <= problem.low, -np.inf, np.where(found.theta >= problem.high, np.inf, found.theta))
    values[:, plain] = opened[:, quantities.constant[plain]]
    values[np.isinf(found.rss)] = np.nan
    return values


def leave_one_out(solution: Solution, leverage: Array) -> Array:
    """Each row's weighted residual from a fit without it. Long series use the linear approximation."""
    problem, rows = solution.problem, solution.problem.y.shape[1]
    if rows > _EXACT_LEAVE_ONE_OUT_ROWS:
        return problem.residuals(solution.theta)[0] / (1 - leverage)
    without = problem.reweighted(1 - np.eye(rows))
    found = minimise(without, solution.theta.repeat(rows, axis=0), _LEAVE_ONE_OUT_TOLERANCE)
    return problem.residuals(found.theta).diagonal()
