"""Rows that share an error: the cluster jackknife, and the test for an offset in each cluster.

Clusters are numbered from 0 in each series, as (batch, rows).

References:
    J. G. MacKinnon, M. Ø. Nielsen, M. D. Webb, Fast and reliable jackknife and bootstrap methods for cluster-robust
    inference (2023). Each deletion is one Gauss-Newton step, which is exact for a linear equation.
    N. R. Draper, H. Smith, Applied Regression Analysis (1998), chapter 2: lack of fit and pure error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from fitkit._arrays import Array
from fitkit._solver.solution import Solution
from fitkit._solver.sources import Jackknife, Source

FEWEST_CLUSTERS = 3
_ONLY_WITNESS = 1e-9  # a cluster that leaves the others less than this share of what is known about a direction


def numbered(keys: Array) -> Array:
    """Rows with equal keys (batch, rows) as clusters."""
    series, order = np.arange(len(keys))[:, None], np.argsort(keys, axis=1, kind="stable")
    ranked, clusters = keys[series, order], np.zeros(keys.shape, np.intp)
    clusters[series, order[:, 1:]] = (ranked[:, 1:] != ranked[:, :-1]).cumsum(axis=1)
    return clusters


def orthonormal_jacobian(solution: Solution) -> tuple[Array, Array]:
    """Q = J·factor, (batch, rows, p), and the residuals (batch, rows) as they would be with no bound in the way."""
    columns = solution.problem.linearise(solution.theta, solution.theta.shape[1])
    basis, residual = columns[:-1].transpose(1, 2, 0) @ solution.factor, columns[-1]
    return basis, residual - np.einsum("bnk,bk->bn", basis, np.einsum("bnk,bn->bk", basis, residual))


def jackknife(solution: Solution, clusters: Array) -> Jackknife:
    """The covariance is (G − 1)/G · Σ (θ_g − θ)(θ_g − θ)ᵀ over the G clusters, with G − 1 degrees of freedom."""
    basis, residual = orthonormal_jacobian(solution)
    (batch, rows, count), most = basis.shape, int(clusters.max()) + 1
    basis, residual = np.nan_to_num(basis, posinf=0, neginf=0).reshape(batch * rows, count), residual.ravel()
    owner = (clusters + most * np.arange(batch)[:, None]).ravel()
    sizes, order = np.bincount(owner, minlength=batch * most), np.argsort(owner, kind="stable")
    starts = np.cumsum(sizes) - sizes
    steps, unseen = np.zeros((batch * most, count)), np.zeros((batch, count, count))
    left_out, needed = residual.copy(), np.zeros(batch * rows, bool)
    for size in np.unique(sizes[sizes > 0]) if count else ():  # clusters of one size are solved together
        alike = np.flatnonzero(sizes == size)
        members = order[starts[alike, None] + np.arange(size)]
        left, singular, directions = np.linalg.svd(basis[members], full_matrices=False)
        alone = (rest := 1 - singular**2) < _ONLY_WITNESS
        pull = np.einsum("gnk,gn->gk", left, residual[members]) * np.where(alone, 0, singular / rest)
        steps[alike] = np.einsum("gkp,gk->gp", directions, pull)
        left_out[members] += np.einsum("gnk,gk->gn", left, pull * singular)
        needed[members] = alone.any(axis=1)[:, None]
        for cluster in np.flatnonzero(alone.any(axis=1)):
            unseen[alike[cluster] // most] += (
                directions[cluster, alone[cluster]].T @ directions[cluster, alone[cluster]]
            )

    number = clusters.max(axis=1) + 1.0
    number[number < FEWEST_CLUSTERS] = np.nan
    deviations = steps.reshape(batch, most, count).transpose(0, 2, 1) * np.sqrt((number - 1) / number)[:, None, None]
    weights = ~needed.reshape(batch, rows) & (solution.problem.weighted(np.ones((batch, rows))) > 0)
    new_variance = (left_out.reshape(batch, rows) ** 2 * weights).sum(axis=1) / weights.sum(axis=1)
    return Jackknife(
        Source(solution.factor @ deviations, number - 1),
        clusters,
        _spanning(solution.scale[:, :, None] * solution.factor @ unseen),
        needed.reshape(batch, rows),
        new_variance,
        (deviations**2).sum(axis=(1, 2)) / rows,
    )


def _spanning(directions: Array) -> Array:
    """An orthonormal basis of the columns, padded with zeros."""
    if not directions.any():
        return directions
    left, singular, _ = np.linalg.svd(np.nan_to_num(directions))
    return left * (singular > 1e-9 * singular[:, :1])[:, None]


@dataclass(frozen=True)
class OffsetTest:
    """The F-test of adding one offset a cluster. For replicates it is the test for lack of fit. All are (batch,)."""

    statistic: Array
    added: Array  # degrees of freedom
    left: Array
    chance: Array
    scatter: Array  # the standard deviation within the clusters


def offset_test(solution: Solution, clusters: Array, shape: Array) -> OffsetTest:
    """`shape` (batch, rows) is what an offset of 1 adds to each weighted residual."""
    basis, residual = orthonormal_jacobian(solution)
    batch, most = len(basis), int(clusters.max()) + 1
    owner = (clusters + most * np.arange(batch)[:, None]).ravel()

    def totals(values: Array) -> Array:
        return np.bincount(owner, (values * shape).ravel(), batch * most).reshape(batch, most)

    lengths = np.sqrt(totals(shape))
    present = lengths > 0
    lengths[~present] = 1
    along = totals(residual) / lengths
    overlap = np.zeros((batch, most, basis.shape[2]))
    for index in range(basis.shape[2]):
        overlap[:, :, index] = totals(basis[:, :, index]) / lengths
    left, singular, _ = np.linalg.svd(np.nan_to_num(overlap, posinf=0, neginf=0), full_matrices=False)
    absorbed = (rest := 1 - singular**2) < _ONLY_WITNESS  # offsets that the equation can make itself
    more = np.einsum("bgk,bg->bk", left, along) ** 2 * np.where(absorbed, 0, singular**2 / rest)
    explained, added = (along**2).sum(axis=1) + more.sum(axis=1), present.sum(axis=1) - absorbed.sum(axis=1)
    remaining = np.where((solution.dof > added) & (added > 0), solution.dof - added, np.nan)
    within = np.maximum((residual**2).sum(axis=1) - explained, 0) / remaining
    statistic = explained / added / within
    return OffsetTest(statistic, added, remaining, fdtrc(added, remaining, statistic), np.sqrt(within))
