"""A solved problem with its linearised uncertainty."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from fitkit._arrays import Array
from fitkit._solver.linear import squared_norms
from fitkit._solver.problem import CONSTRAINT_MARGIN, Problem

_WEAK_INFLATION = 1e5  # of a standard error by correlation; from here on the singular values are examined
_NULL_SHARE = 1e-4


@dataclass
class Solution:
    """The covariance is variance * factor @ factor.T; keeping the factor avoids squaring the condition number.

    `null` spans the changes of the constants, each in units of its `scale`, that leave the curve as it is.
    """

    problem: Problem
    theta: Array
    rss: Array
    converged: Array
    rival_theta: Array
    rival_rss: Array
    factor: Array
    scale: Array
    null: Array
    dof: Array
    variance: Array
    known_variance: bool

    def take(self, series: Any) -> Solution:
        arrays = {name: value[series] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, problem=self.problem.take(series), **arrays)

    def quantile(self, level: float) -> Array:
        """Student's t for a two-sided interval, or the normal value where σ is known."""
        dof = np.full(len(self.dof), 1e15) if self.known_variance else self.dof
        distinct, position = np.unique(dof, return_inverse=True) if len(dof) > 1 else (dof, slice(None))
        return stdtrit(distinct, (1 + level) / 2)[position]

    def stderr(self, gradients: Array) -> Array:
        """Of quantities with these gradients (batch, q, p). NaN where the data say nothing about one."""
        spread = gradients @ self.factor
        stderr = np.sqrt(np.einsum("bqk,bqk->bq", spread, spread) * self.variance[:, None])
        if self.null.any():
            scaled = gradients / self.scale[:, None]
            stderr[np.linalg.norm(scaled @ self.null, axis=2) > _NULL_SHARE * np.linalg.norm(scaled, axis=2)] = np.nan
        return stderr

    def on_bound(self, theta: Array | None = None) -> Array:
        theta = self.theta if theta is None else theta
        return (theta <= self.problem.low) | (theta >= self.problem.high)

    def on_constraint(self) -> Array:
        if self.problem.curve.constraint is None:
            return np.zeros(len(self.theta), bool)
        return self.problem.constraint_slack(self.theta) < 2 * CONSTRAINT_MARGIN

    def exact(self) -> Array:
        """Series whose residuals are only rounding."""
        y = self.problem.weighted(self.problem.y)
        return self.rss <= 1e-24 * np.einsum("bn,bn->b", y, y)


def assess(
    problem: Problem,
    theta: Array,
    converged: Array,
    rival: tuple[Array, Array],
    known_variance: bool,
    r_factor: Array | None = None,
) -> Solution:
    batch, count = theta.shape
    if r_factor is None or problem.curve.constraint is not None:
        r_factor = replace(problem, stiffness=0.0).r_factor(theta, count)
    squares = squared_norms(r_factor)
    rss = squares[:, -1]
    scale = np.sqrt(squares[:, :-1])
    scale[~(scale > 0)] = 1.0
    unit = r_factor[:, :count, :count] / scale[:, None]
    weak = ~(np.abs(unit.diagonal(axis1=1, axis2=2)) > 1 / _WEAK_INFLATION).all(axis=1) | ~np.isfinite(rss)
    factor = np.linalg.inv(np.where(weak[:, None, None], np.eye(count), unit) if weak.any() else unit)
    null, rank = np.zeros((batch, count, count)), np.full(batch, count)
    if weak.any():
        _, singular, directions = np.linalg.svd(np.nan_to_num(unit[weak], posinf=0, neginf=0))
        seen = singular > problem.curve.resolution * np.maximum(singular[:, :1], 1)
        directions = directions.transpose(0, 2, 1)
        factor[weak] = directions * np.where(seen, 1 / singular, 0)[:, None]
        null[weak], rank[weak] = directions * ~seen[:, None], seen.sum(axis=1)
    rows = problem.y.shape[1]
    dof = (rows if problem.weight is None else np.broadcast_to(problem.weight > 0, (batch, rows)).sum(axis=1)) - rank
    variance = np.ones(batch) if known_variance else np.where(dof > 0, rss / dof, np.nan)
    factor /= scale[:, :, None]
    return Solution(problem, theta, rss, converged, *rival, factor, scale, null, dof, variance, known_variance)
