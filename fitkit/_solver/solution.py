"""A minimum with its linearised uncertainty (D. M. Bates, D. G. Watts, Nonlinear Regression Analysis, chapter 2)."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from fitkit._arrays import Array, Selection
from fitkit._solver.curve import Quantities
from fitkit._solver.linear import row_dots, squared_norms
from fitkit._solver.minimum import NOT_KNOWN, Minimum
from fitkit._solver.problem import CONSTRAINT_MARGIN, Problem, pick_each
from fitkit._solver.sources import Jackknife, Source, effective_dof

NORMAL_DOF = 1e15  # Student's t with so many degrees of freedom is the normal distribution
_WEAK_INFLATION = 1e5  # of a standard error by correlation; from here on the singular values are examined
_NULL_SHARE = 1e-4  # a quantity whose gradient has more than this share in the null space is undetermined
_EXACT = 1e-24  # RSS over Σy²: residuals of a part in 10¹² are rounding
_NO_QUANTITIES = Quantities([], [])


@dataclass(kw_only=True)
class Solution(Minimum):
    """A minimum with its covariance, and the values and errors of the quantities to report.

    Attributes:
        problem: The ordinary weighted problem that has this minimum.
        factor: (batch, p, p). The covariance is variance * factor @ factor.T; keeping the factor avoids squaring the
            condition number.
        scale: The lengths of the Jacobian's columns, (batch, p).
        null: (batch, p, p). Spans the changes of the constants, in units of 1/`scale`, that leave the curve as it is.
        dof: The rows less the rank of the Jacobian, (batch,).
        variance: Of a weighted residual, (batch,). It is 1 where it is known.
        summary: What the `quantities` need besides the constants, each (batch or 1, 1).
        values: Of the quantities, (batch, q).
        stderr: Likewise; NaN where there is none.
        jackknife: If the rows come in clusters. Its covariance then takes the place of the usual one.
        common: Errors that all rows share, by their source. They add to the covariance.
        limits: Intervals that have been worked out, each (batch, q, 2).
    """

    problem: Problem
    factor: Array
    scale: Array
    null: Array
    dof: Array
    variance: Array
    known_variance: bool
    quantities: Quantities = _NO_QUANTITIES
    summary: Mapping[str, Array] = field(default_factory=dict)
    values: Array = field(default_factory=lambda: NOT_KNOWN)
    stderr: Array = field(default_factory=lambda: NOT_KNOWN)
    jackknife: Jackknife | None = None
    common: Mapping[str, Source] = field(default_factory=dict)
    limits: dict[Hashable, Array] = field(default_factory=dict)

    def take(self, series: Selection) -> Solution:
        arrays = {
            name: value[series] for name, value in vars(self).items() if isinstance(value, np.ndarray) and len(value)
        }
        return replace(
            self,
            problem=self.problem.take(series),
            shifts=pick_each(self.shifts, series),
            summary=pick_each(self.summary, series),
            jackknife=self.jackknife and self.jackknife.take(series),
            common={name: source.take(series) for name, source in self.common.items()},
            limits={key: known[series] for key, known in self.limits.items()},
            **arrays,  # type: ignore[arg-type]
        )

    def report(self, quantities: Quantities, summary: Mapping[str, Array]) -> None:
        """Work out the values of these quantities, and their errors by the delta method."""
        self.quantities, self.summary, self.limits = quantities, summary, {}
        self.values, gradients = quantities(self.theta, summary)
        self.stderr = self.propagate(gradients)
        self.stderr[~np.isfinite(self.stderr) | np.isnan(self.values)] = np.nan
        # The linear error of a constant on its bound means nothing. The others keep theirs, as if it were free.
        if (held := self.on_bound()).any():
            self.stderr[held[:, quantities.constant] & (quantities.constant >= 0)] = np.nan

    def propagate(self, gradients: Array) -> Array:
        """The errors (batch, q) of quantities with these gradients (batch, q, p). NaN where the data say nothing."""
        if self.jackknife or self.common:
            stderr = np.sqrt(sum(source.variance(gradients) for source in self.sources()))
        else:
            spread = gradients @ self.factor
            stderr = np.sqrt(np.einsum("bqk,bqk->bq", spread, spread) * self.variance[:, None])
        for unseen in (self.null, self.jackknife.lost) if self.jackknife else (self.null,):
            if unseen.any():
                scaled = gradients / self.scale[:, None]
                stderr[np.linalg.norm(scaled @ unseen, axis=2) > _NULL_SHARE * np.linalg.norm(scaled, axis=2)] = np.nan
        return stderr

    def sources(self) -> list[Source]:
        """The parts of the covariance: the scatter of the rows or clusters, and then the common errors."""
        if self.jackknife:
            return [self.jackknife.source, *self.common.values()]
        return [Source(self.factor * np.sqrt(self.variance)[:, None, None], self._scatter_dof()), *self.common.values()]

    def _scatter_dof(self) -> Array:
        if self.jackknife:
            return self.jackknife.source.dof
        return np.full(len(self.dof), NORMAL_DOF) if self.known_variance else self.dof

    def quantile(self, level: float) -> Array:
        """Student's t of the scatter for a two-sided interval, or the normal value where σ is known: (batch,)."""
        dof = self._scatter_dof()
        distinct, position = np.unique(dof, return_inverse=True) if len(dof) > 1 else (dof, slice(None))
        return stdtrit(distinct, (1 + level) / 2)[position]

    def quantile_for(self, level: float, gradients: Array, more_scatter: Array | float = 0.0) -> Array:
        """Likewise for quantities with these gradients, to which each source adds its own share: (batch, q or 1)."""
        if not self.common:
            return self.quantile(level)[:, None]
        (scatter, dof), *others = ((source.variance(gradients), source.dof) for source in self.sources())
        return stdtrit(effective_dof([(scatter + more_scatter, dof), *others]), (1 + level) / 2)

    def standard_deviation(self) -> Array:
        """s of each series: of the weighted residuals, also where σ is known."""
        if not self.known_variance:
            return np.sqrt(self.variance)
        return np.sqrt(self.rss / np.where(self.dof > 0, self.dof, np.nan))

    def on_bound(self) -> Array:
        """(batch, p)."""
        return (self.theta <= self.problem.low) | (self.theta >= self.problem.high)

    def on_constraint(self) -> Array:
        if self.problem.curve.constraint is None:
            return np.zeros(len(self.theta), bool)
        return self.problem.constraint_slack(self.theta) < 2 * CONSTRAINT_MARGIN

    def exact(self) -> Array:
        """Series whose residuals are only rounding."""
        y = self.problem.weighted(self.problem.y)
        return self.rss <= _EXACT * row_dots(y, y)


def solution_at(problem: Problem, minimum: Minimum, known_variance: bool = False) -> Solution:
    """Linearise the problem at its minimum."""
    (batch, count), r_factor = minimum.theta.shape, minimum.r_factor
    if not len(r_factor) or problem.curve.constraint is not None:
        r_factor = replace(problem, stiffness=0.0).r_factor(minimum.theta, count)
    squares = squared_norms(r_factor)
    rss, scale = squares[:, -1], np.sqrt(squares[:, :-1])
    scale[~(scale > 0)] = 1.0
    factor, null, rank = _pseudo_inverse(r_factor[:, :count, :count] / scale[:, None], rss, problem.curve.resolution)
    rows = problem.y.shape[1]
    dof = (rows if problem.weight is None else np.broadcast_to(problem.weight > 0, (batch, rows)).sum(axis=1)) - rank
    return Solution(
        minimum.theta,
        rss,
        minimum.converged,
        rival_theta=minimum.rival_theta,
        rival_rss=minimum.rival_rss,
        weight_factor=minimum.weight_factor,
        shifts=minimum.shifts,
        problem=problem,
        factor=factor / scale[:, :, None],
        scale=scale,
        null=null,
        dof=dof,
        variance=np.ones(batch) if known_variance else np.where(dof > 0, rss / dof, np.nan),
        known_variance=known_variance,
    )


def _pseudo_inverse(r_factor: Array, rss: Array, resolution: float) -> tuple[Array, Array, Array]:
    """A factor of (RᵀR)⁺, the null space and the rank, for R (batch, p, p) with columns of length 1."""
    batch, count, _ = r_factor.shape
    weak = ~(np.abs(r_factor.diagonal(axis1=1, axis2=2)) > 1 / _WEAK_INFLATION).all(axis=1) | ~np.isfinite(rss)
    factor = np.linalg.inv(np.where(weak[:, None, None], np.eye(count), r_factor) if weak.any() else r_factor)
    null, rank = np.zeros((batch, count, count)), np.full(batch, count)
    if weak.any():
        _, singular, directions = np.linalg.svd(np.nan_to_num(r_factor[weak], posinf=0, neginf=0))
        seen = singular > resolution * np.maximum(singular[:, :1], 1)
        directions = directions.transpose(0, 2, 1)
        factor[weak] = directions * np.where(seen, 1 / singular, 0)[:, None]
        null[weak], rank[weak] = directions * ~seen[:, None], seen.sum(axis=1)
    return factor, null, rank
