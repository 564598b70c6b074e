"""Batches of small linear least-squares problems, by QR.

A problem is held as the R factor of [Jacobian | residual], of shape (batch, p + 1, p + 1).

References:
    Å. Björck, Solving linear least squares problems by Gram-Schmidt orthogonalization (1967).
    L. F. Portugal, J. J. Júdice, L. N. Vicente, A comparison of block pivoting and interior-point algorithms for linear
    least squares problems with nonnegative variables (1994).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.linalg.lapack import dgeqrf, dtrtrs

from fitkit._arrays import Array

_TINY = np.finfo(float).tiny
RESOLUTION = 1e-11  # a column this close to the span of the others is taken to lie in it
_FEW = 8  # series; einsum is quicker on more, but takes longer to set up
_BLOCK_PIVOTS = 4  # rounds that swap every wrong guess; Murty's single swaps follow
_SINGLE_PIVOTS = 6  # rounds for each constant
# Gram-Schmidt across the batch beats LAPACK from this many matrices a column, up to this many entries a matrix.
_MANY_MATRICES, _SMALL_MATRIX = 8, 600


@cache
def _upper(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def r_factor_of(columns: Array) -> Array:
    """The R factors of `columns`, shaped (p + 1, batch, rows), which are overwritten."""
    size, batch, rows = columns.shape
    if batch >= _MANY_MATRICES * size and rows * size <= _SMALL_MATRIX:
        return _gram_schmidt(columns)
    if rows < size:
        columns = np.concatenate([columns, np.zeros((size, batch, size - rows))], axis=2)
    if batch == 1:  # numpy's wrapper would cost several times the factorisation
        return (dgeqrf(columns[:, 0].T, overwrite_a=True)[0][:size] * _upper(size))[None]
    packed = np.linalg.qr(columns.transpose(1, 2, 0), mode="raw")[0]
    return packed[:, :, :size].transpose(0, 2, 1) * _upper(size)


def _gram_schmidt(columns: Array) -> Array:
    """For many small matrices, where LAPACK's cost per matrix dominates.

    The modified method, applied to the residual too, is as stable as Householder's for least squares.
    """
    size = len(columns)
    r_factor = np.zeros((size, size, columns.shape[1]))
    for index in range(size):
        pivot = columns[index]
        products = np.einsum("bn,kbn->kb", pivot, columns[index:])
        square = products[0] + _TINY
        r_factor[index, index:] = products / np.sqrt(square)
        for later in range(index + 1, size):
            columns[later] -= (products[later - index] / square)[:, None] * pivot
    return r_factor.transpose(2, 0, 1)


def squared_norms(r_factor: Array) -> Array:
    """Of each column, (batch, p + 1); the last is the residual sum of squares."""
    return np.vecdot(r_factor.mT, r_factor.mT) if len(r_factor) < _FEW else np.einsum("bij,bij->bj", r_factor, r_factor)


def row_dots(first: Array, second: Array) -> Array:
    """(batch, n) and (batch, n) to (batch,)."""
    return np.vecdot(first, second) if len(first) < _FEW else np.einsum("bi,bi->b", first, second)


def times(matrix: Array, vector: Array) -> Array:
    """(batch, n, p) and (batch, p) to (batch, n)."""
    return np.vecdot(matrix, vector[:, None]) if len(matrix) < _FEW else np.einsum("bij,bj->bi", matrix, vector)


def with_diagonal_rows(r_factor: Array, diagonal: Array) -> Array:
    """The R factor after adding the equations diagonal * step = 0."""
    batch, size, _ = r_factor.shape
    columns = np.zeros((size, batch, 2 * size - 1))
    columns[:, :, :size] = r_factor.transpose(2, 0, 1)
    index = np.arange(size - 1)
    columns[index, :, size + index] = diagonal.T
    return r_factor_of(columns)


def bounded_step(r_factor: Array, squares: Array, low: Array, high: Array, resolution: float) -> Array:
    """The least-squares step (batch, p) inside low <= step <= high. A column that adds nothing takes no step."""
    redundant = r_factor.diagonal(axis1=1, axis2=2)[:, :-1] ** 2 <= resolution**2 * squares[:, :-1] + _TINY
    if np.count_nonzero(redundant):  # several times quicker than any() on a few values
        rows = redundant.any(axis=1)
        r_factor = r_factor.copy()
        r_factor[rows] = _holding(r_factor[rows], redundant[rows])
    step = _back_substitute(r_factor)
    outside = (step < low) | (step > high)
    if np.count_nonzero(outside):
        rows = outside.any(axis=1)
        step[rows] = _pivot(r_factor[rows], step[rows], low[rows], high[rows])
    return step


def regress(columns: Sequence[Array], y: Array) -> Array:
    """Ordinary least-squares coefficients, as p columns of shape (batch, 1)."""
    r_factor = r_factor_of(np.array(np.broadcast_arrays(*columns, y), dtype=float))
    unbounded = np.full((1, 1), np.inf)
    return bounded_step(r_factor, squared_norms(r_factor), -unbounded, unbounded, RESOLUTION).T[:, :, None]


def _back_substitute(r_factor: Array) -> Array:
    count = r_factor.shape[1] - 1
    if len(r_factor) == 1 and count:
        return dtrtrs(r_factor[0, :count, :count], r_factor[0, :count, count])[0][None]
    step = r_factor[:, :count, count].copy()
    for index in range(count - 1, -1, -1):
        step[:, index] /= r_factor[:, index, index]
        if index:
            step[:, :index] -= r_factor[:, :index, index] * step[:, index, None]
    return step


def _holding(r_factor: Array, held: Array) -> Array:
    """The R factor of the problem in which the held columns take no step."""
    freed = r_factor.copy()
    freed[:, :, :-1] *= ~held[:, None, :]
    return with_diagonal_rows(freed, held)


def _pivot(r_factor: Array, step: Array, low: Array, high: Array) -> Array:
    """Principal pivoting: swap all wrong guesses of the active bounds, later only the first, which cannot cycle."""
    if step.shape[1] == 1:
        return np.clip(step, low, high)
    side = (step > high).astype(int) - (step < low)
    answer, rows = step.copy(), np.arange(len(step))
    for attempt in range(_BLOCK_PIVOTS + _SINGLE_PIVOTS * step.shape[1]):
        upper = r_factor[:, :, :-1]
        pinned = np.where(side < 0, low, np.where(side > 0, high, 0.0))
        shifted = r_factor.copy()
        shifted[:, :, -1] -= times(upper, pinned)
        step = np.where(side != 0, pinned, _back_substitute(_holding(shifted, side != 0)))
        answer[rows] = np.clip(step, low, high)
        downhill = np.einsum("bij,bi->bj", upper, r_factor[:, :, -1] - times(upper, step))
        wanted = np.where(side == 0, (step > high).astype(int) - (step < low), side * (side * downhill >= 0))
        wrong = (wanted != side) & ((low < high) | (side == 0))
        if attempt >= _BLOCK_PIVOTS:
            wrong &= wrong.cumsum(axis=1) == 1
        again = wrong.any(axis=1)
        if not again.any():
            break
        side = np.where(wrong, wanted, side)[again]
        rows, r_factor, low, high = rows[again], r_factor[again], low[again], high[again]
    return answer
