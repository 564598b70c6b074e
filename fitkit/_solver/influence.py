"""What the residuals say about single rows and about the shape of the curve.

References:
    R. D. Cook, S. Weisberg, Residuals and Influence in Regression (1982).
    J. B. Ramsey, Tests for specification errors in classical linear least-squares regression analysis (1969).
    J. Durbin, G. S. Watson, Testing for serial correlation in least squares regression (1950).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from fitkit._arrays import Array
from fitkit._solver.solution import Solution

_DURBIN_WATSON_ROWS = 30  # from here on, its normal approximation holds
_HIGHEST_PROBE = 8
_NOTHING_LEFT = 1e-9  # of a row's variance, or of a probe's length, that the fit does not absorb


@dataclass
class Influence:
    """`leverage` and `studentised` are (batch, rows). `pattern` is the chance of residuals as orderly as these."""

    leverage: Array
    studentised: Array
    pattern: Array


def examine(solution: Solution, variables: Sequence[str]) -> Influence:
    problem, (batch, count) = solution.problem, solution.theta.shape
    residual, leverage = np.empty((2, batch, problem.y.shape[1]))
    probes = [_probe(problem.data[name], count if len(variables) == 1 else 2) for name in variables]
    probes = [problem.weighted(probe) for probe in probes if probe.shape[1] > 1]
    absorbed: list[Array | float] = [0.0] * len(probes)
    blocks = problem.blocks()
    for rows in blocks:
        columns = (problem if len(blocks) == 1 else problem.cut(rows)).linearise(solution.theta, count)
        residual[:, rows] = columns[-1]
        basis = solution.factor.transpose(0, 2, 1) @ columns[:-1].transpose(1, 0, 2)
        leverage[:, rows] = np.einsum("bkn,bkn->bn", basis, basis)
        absorbed = [
            total + np.einsum("bkn,bn->bk", basis, probe[:, rows])
            for total, probe in zip(absorbed, probes, strict=True)
        ]

    variance, dof = solution.variance[:, None], solution.dof[:, None]
    studentised = residual / np.sqrt(variance * np.where(leverage < 1 - _NOTHING_LEFT, 1 - leverage, np.nan))
    if not solution.known_variance:  # judge each row by the scatter of the others
        studentised *= np.sqrt(np.where(dof > 1, dof - 1, np.nan) / np.maximum(dof - studentised**2, 1e-12))

    chances = [_probe_chance(solution, residual, *pair) for pair in zip(probes, absorbed, strict=True)]
    if residual.shape[1] >= _DURBIN_WATSON_ROWS:
        # Fitting makes neighbours anticorrelated, so this normal approximation errs on the quiet side.
        correlation = np.einsum("bn,bn->b", residual[:, 1:], residual[:, :-1]) / np.einsum(
            "bn,bn->b", residual, residual
        )
        chances.append(stdtr(1e9, -correlation * np.sqrt(residual.shape[1])))
    pattern = np.fmin.reduce(chances) * len(chances) if chances else np.ones(batch)
    return Influence(leverage, studentised, pattern)


def _probe(values: Array, degree: int) -> Array:
    """The lowest power of the variable that a curve with `degree` constants cannot imitate."""
    least, most = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    centred = (2 * values - least - most) / (most - least)
    probe = np.ones_like(centred)
    for _ in range(min(degree, _HIGHEST_PROBE)):
        probe *= centred
    return probe


def _probe_chance(solution: Solution, residual: Array, probe: Array, absorbed: Array | float) -> Array:
    """The t-test of adding the probe to the equation (Ramsey's RESET)."""
    length = np.einsum("bn,bn->b", probe, probe)
    new = length - np.einsum("bk,bk->b", absorbed, absorbed)
    explained = np.einsum("bn,bn->b", residual, probe) ** 2 / np.where(new > _NOTHING_LEFT * length, new, np.nan)
    # On a bound the residual is not orthogonal to the Jacobian, and the test does not hold.
    explained[solution.on_bound().any(axis=1)] = np.nan
    dof = solution.dof - 1
    return 2 * stdtr(dof, -np.sqrt(explained * dof / np.maximum(solution.rss - explained, 1e-300)))
