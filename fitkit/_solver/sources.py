"""Errors that rows share, as they reach the constants.

References:
    B. L. Welch, The generalization of Student's problem when several different population variances are involved
    (1947).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fitkit._arrays import Array, Selection


@dataclass(frozen=True)
class Source:
    """One part of the constants' covariance: factor @ factor.T, with `factor` (batch, p, k) and `dof` (batch,)."""

    factor: Array
    dof: Array

    def variance(self, gradients: Array) -> Array:
        """(batch, q), of quantities with these gradients (batch, q, p)."""
        spread = gradients @ self.factor
        return np.einsum("bqk,bqk->bq", spread, spread)

    def take(self, series: Selection, constants: Selection = slice(None)) -> Source:
        return Source(self.factor[series][:, constants], self.dof[series])


@dataclass(frozen=True)
class Jackknife:
    """What leaving out each cluster of rows in turn has shown.

    Attributes:
        source: The covariance; NaN where there are too few clusters.
        of_row: Each row's cluster, numbered from 0, (batch, rows).
        lost: (batch, p, p). As a solution's `null`: the changes of the constants that only one cluster can see.
        needed: (batch, rows). The rows of such clusters.
        new_variance: (batch,). The mean squared weighted residual of a cluster that was left out.
        curve_variance: (batch,). The part of that which is the error of the curve.
    """

    source: Source
    of_row: Array
    lost: Array
    needed: Array
    new_variance: Array
    curve_variance: Array

    def take(self, series: Selection) -> Jackknife:
        arrays = (self.of_row, self.lost, self.needed, self.new_variance, self.curve_variance)
        return Jackknife(self.source.take(series), *(array[series] for array in arrays))

    def cut(self, constants: list[int], rows: slice) -> Jackknife:
        """For one group of a fit that shares constants."""
        return replace(
            self,
            source=self.source.take(slice(None), constants),
            of_row=self.of_row[:, rows],
            lost=self.lost[:, constants],
            needed=self.needed[:, rows],
        )


def effective_dof(parts: Iterable[tuple[Array, Array]]) -> Array:
    """Of a sum of variances (batch, q), each with its degrees of freedom (batch,), by Welch's formula."""
    variances, dofs = zip(*parts, strict=True)
    shares = np.array(variances) / sum(variances)
    dof = 1 / (shares**2 / np.array(dofs)[:, :, None]).sum(axis=0)
    return np.where(np.isnan(dof), dofs[0][:, None], dof)
