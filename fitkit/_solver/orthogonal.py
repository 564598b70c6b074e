"""Uncertainty in the variables: orthogonal distance regression, through odrpack.

References:
    P. T. Boggs, R. H. Byrd, R. B. Schnabel, A stable and efficient algorithm for nonlinear orthogonal distance
    regression (1987).
"""

from collections.abc import Mapping

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.curve import columns_of, evaluate
from fitkit._solver.derivatives import derivative
from fitkit._solver.graph import Node
from fitkit._solver.problem import Problem

_FATAL = 10_000  # odrpack's `info` is an error from here on
_ON_BOUND = 1e-6  # in steps that move the residual by one σ
_CONVERGED = (1, 2, 3)  # otherwise its last digit says why it stopped


def fit_orthogonally(
    problem: Problem, theta: Array, sigma: Mapping[str, Array]
) -> tuple[Array, Array, dict[str, Array]]:
    """For one series: the constants (1, p), whether they converged, and the shifts of each variable (1, rows)."""
    from odrpack import OdrResult, odr_fit

    curve, names, rows = problem.curve, list(sigma), problem.y.shape[1]
    assert problem.weight is not None
    weight = np.broadcast_to(problem.weight, problem.y.shape)[0]
    origin = np.array([problem.data[name][0] for name in names])
    unit = np.array([sigma[name][0] for name in names])
    by_constant = [derivative(curve.value, name) for name in curve.names]
    by_variable = [derivative(curve.value, name) for name in names]
    # odrpack sees shifts in σ, and constants in units that move the residual by about one, both starting from zero.
    size = 1 / np.maximum(np.linalg.norm(problem.linearise(theta, theta.shape[1])[:-1, 0], axis=1), 1e-100)

    def values(nodes: list[Node], shift: Array, step: Array) -> Array:
        moved = dict(zip(names, origin + unit * shift.reshape(origin.shape), strict=True))
        constants = dict(zip(curve.names, theta[0] + size * step, strict=True))
        outputs = evaluate(nodes, {**problem.data, **moved, **constants})
        return np.array([np.broadcast_to(output, (1, rows))[0] * weight for output in outputs])

    low, high = ((bound[0] - theta[0]) / size for bound in (problem.low, problem.high))

    def solved(start: Array, held: Array) -> OdrResult:
        return odr_fit(
            lambda shift, step: np.nan_to_num(values([curve.value], shift, step)[0] - problem.y[0] * weight, nan=1e50),
            np.zeros(origin.shape if len(names) > 1 else rows),
            np.zeros(rows),
            start,
            bounds=(np.clip(low, -1e100, -1e-9) - held, np.clip(high, 1e-9, 1e100) + held),
            fix_beta=held,
            jac_beta=lambda shift, step: values(by_constant, shift, step) * size[:, None],
            jac_x=lambda shift, step: (values(by_variable, shift, step) * unit).reshape(shift.shape),
            maxit=500,
            sstol=1e-14,
            partol=1e-12,
        )

    held = np.zeros(theta.shape[1], bool)
    result = solved(np.zeros(len(held)), held)
    # odrpack stalls against a bound, so a constant that has reached one is fixed there and the rest solved again.
    while (reached := (np.minimum(result.beta - low, high - result.beta) < _ON_BOUND) & ~held).any():
        if (held := held | reached).all():
            break
        again = solved(np.where(held, np.where(result.beta - low < high - result.beta, low, high), result.beta), held)
        if again.sum_square > result.sum_square * (1 + 1e-9):
            break
        result = again
    shifts = {name: shift[None] for name, shift in zip(names, unit * result.delta.reshape(origin.shape), strict=True)}
    found = np.clip(theta + size * result.beta, problem.low, problem.high)
    found = np.where(result.beta <= low, problem.low, np.where(result.beta >= high, problem.high, found))
    return found, np.array([result.info < _FATAL and result.info % 10 in _CONVERGED]), shifts


def effective_problem(
    problem: Problem, theta: Array, sigma: Mapping[str, Array], shifts: Mapping[str, Array]
) -> Problem:
    """The ordinary weighted problem that has the orthogonal fit's minimum, RSS and covariance."""
    assert problem.weight is not None
    data = {**problem.data, **{name: problem.data[name] + shift for name, shift in shifts.items()}}
    constants = dict(zip(problem.curve.names, columns_of(theta), strict=True))
    slopes = evaluate([derivative(problem.curve.value, name) for name in sigma], {**data, **constants})
    y, variance = problem.y, problem.weight**-2.0
    for name, slope in zip(sigma, slopes, strict=True):
        y, variance = y + slope * shifts[name], variance + (slope * sigma[name]) ** 2
    return Problem.of(problem.curve, data, y, variance**-0.5, problem.low, problem.high)
