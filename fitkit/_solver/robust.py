"""Tukey's bisquare loss, started from a least-trimmed-squares fit so that a bad point at the edge cannot hide."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from fitkit._arrays import Array
from fitkit._solver.descent import minimise
from fitkit._solver.problem import Problem
from fitkit._solver.solution import Solution

_CUTOFF = 4.685  # in units of σ; gives 95 % efficiency on normal errors
_MEAN_WEIGHTED_SQUARE = 0.7578  # E[w r²] for standard normal r
_SUBSETS = 40
_ROUNDS = 300


def _bisquare(standardised: Array) -> Array:
    return np.maximum(1 - (standardised / _CUTOFF) ** 2, 0) ** 2


def fit_robustly(problem: Problem, theta: Array) -> tuple[Array, Array, Array]:
    """For one series: the constants, whether they settled, and the factor on each row's weight."""
    rows, count = problem.y.shape[1], theta.shape[1]
    kept = min(rows, max((rows + count + 1) // 2, 3 * rows // 4))
    theta = _trimmed_start(problem, theta, kept)
    residual = problem.residuals(theta)
    least = 1e-13 * np.abs(problem.weighted(problem.y)).max()
    # Trimming and fitting both shrink the kept residuals. Starting too wide only costs a few rounds.
    scatter = (
        1.5 * np.sort(np.abs(residual[0]))[kept - 1] / ndtri(0.5 + kept / (2 * rows + 2)) * kept / max(kept - count, 1)
    )
    weight = np.ones_like(residual)
    for _ in range(_ROUNDS):
        previous, weight = weight, _bisquare(residual / max(scatter, least))
        found = minimise(problem.reweighted(np.sqrt(weight)), theta)
        theta, residual = found.theta, problem.residuals(found.theta)
        used = np.count_nonzero(weight)
        scatter = np.sqrt((weight * residual**2).sum() / (_MEAN_WEIGHTED_SQUARE * max(used - count, 1)))
        if np.abs(weight - previous).max() < 1e-8 or scatter <= least:
            return theta, found.converged, np.sqrt(weight)
    return theta, np.zeros(1, bool), np.sqrt(weight)


def _trimmed_start(problem: Problem, theta: Array, kept: int) -> Array:
    rows, count = problem.y.shape[1], theta.shape[1]
    subsets = max(4, min(_SUBSETS, 400_000 // rows))
    rank = np.random.default_rng(0).random((subsets, rows)).argsort(axis=1)
    chosen = rank < min(kept, 2 * count + 1)
    chosen[0] = True
    theta = theta.repeat(subsets, axis=0)
    for _ in range(4):
        theta = minimise(problem.reweighted(chosen.astype(float)), theta, tolerance=1e-4, steps=30).theta
        squares = np.nan_to_num(problem.residuals(theta) ** 2, nan=np.inf)
        chosen = squares <= np.partition(squares, kept - 1, axis=1)[:, kept - 1, None]
    return theta[[np.where(chosen, squares, 0).sum(axis=1).argmin()]]


def with_robust_errors(solution: Solution) -> Solution:
    """The weights shrink the residuals, so undo that in the variance.

    They also widen the errors by 1/√E[w] = 1.045, which covers the loss of efficiency, 1/√0.95 = 1.026.
    """
    return replace(solution, variance=solution.variance / _MEAN_WEIGHTED_SQUARE)
