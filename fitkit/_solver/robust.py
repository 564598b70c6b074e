"""Tukey's bisquare loss, started from a least-trimmed-squares fit so that a bad point at the edge cannot hide.

References:
    P. W. Holland, R. E. Welsch, Robust regression using iteratively reweighted least-squares (1977).
    P. J. Rousseeuw, K. Van Driessen, Computing LTS regression for large data sets (2006): the concentration steps.
"""

import numpy as np
from scipy.special import ndtri

from fitkit._arrays import Array
from fitkit._solver.descent import LOOSE, minimise
from fitkit._solver.problem import Problem

_CUTOFF = 4.685  # in units of σ; gives 95 % efficiency on normal errors
MEAN_WEIGHTED_SQUARE = 0.7578  # E[w r²] for standard normal r
_SUBSETS, _FEWEST_SUBSETS, _SUBSET_POINTS = 40, 4, 400_000  # random starts of the trimmed fit; fewer for long series
_CONCENTRATION_STEPS, _DESCENT_STEPS = 4, 30
_WIDE_START = 1.5  # times the scatter of the trimmed fit
_LEAST_SCATTER = 1e-13  # of the largest y: below it the residuals are rounding
_STEADY_WEIGHTS = 1e-8
_ROUNDS = 300


def _bisquare(standardised: Array) -> Array:
    return np.maximum(1 - (standardised / _CUTOFF) ** 2, 0) ** 2


def fit_robustly(problem: Problem, theta: Array) -> tuple[Array, Array, Array]:
    """For one series: the constants (1, p), whether they converged, and the factor on each row's weight (1, rows)."""
    rows, count = problem.y.shape[1], theta.shape[1]
    kept = min(rows, max((rows + count + 1) // 2, 3 * rows // 4))
    theta = _trimmed_start(problem, theta, kept)
    residual = problem.residuals(theta)
    least = _LEAST_SCATTER * np.abs(problem.weighted(problem.y)).max()
    # Trimming and fitting both shrink the kept residuals. Starting too wide only costs a few rounds.
    scatter = (
        _WIDE_START
        * np.sort(np.abs(residual[0]))[kept - 1]
        / ndtri(0.5 + kept / (2 * rows + 2))
        * kept
        / max(kept - count, 1)
    )
    weight = np.ones_like(residual)
    for _ in range(_ROUNDS):
        previous, weight = weight, _bisquare(residual / max(scatter, least))
        found = minimise(problem.reweighted(np.sqrt(weight)), theta)
        theta, residual = found.theta, problem.residuals(found.theta)
        used = np.count_nonzero(weight)
        scatter = np.sqrt((weight * residual**2).sum() / (MEAN_WEIGHTED_SQUARE * max(used - count, 1)))
        if np.abs(weight - previous).max() < _STEADY_WEIGHTS or scatter <= least:
            return theta, found.converged, np.sqrt(weight)
    return theta, np.zeros(1, bool), np.sqrt(weight)


def _trimmed_start(problem: Problem, theta: Array, kept: int) -> Array:
    rows, count = problem.y.shape[1], theta.shape[1]
    subsets = max(_FEWEST_SUBSETS, min(_SUBSETS, _SUBSET_POINTS // rows))
    rank = np.random.default_rng(0).random((subsets, rows)).argsort(axis=1)
    chosen = rank < min(kept, 2 * count + 1)
    chosen[0] = True
    theta = theta.repeat(subsets, axis=0)
    for _ in range(_CONCENTRATION_STEPS):
        theta = minimise(problem.reweighted(chosen.astype(float)), theta, LOOSE, _DESCENT_STEPS).theta
        squares = np.nan_to_num(problem.residuals(theta) ** 2, nan=np.inf)
        chosen = squares <= np.partition(squares, kept - 1, axis=1)[:, kept - 1, None]
    return theta[[np.where(chosen, squares, 0).sum(axis=1).argmin()]]
