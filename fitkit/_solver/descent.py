"""Descend to the nearest minimum: Levenberg-Marquardt inside bounds, with the linear constants solved exactly.

References:
    J. J. Moré, The Levenberg-Marquardt algorithm: implementation and theory (1978): the step by QR, and the scaling.
    R. Fletcher, A modified Marquardt subroutine for non-linear least squares (1971): damping that can return to zero.
    G. H. Golub, V. Pereyra, The differentiation of pseudo-inverses and nonlinear least squares problems whose variables
    separate (1973): variable projection.
    D. M. Bates, D. G. Watts, A relative offset orthogonality convergence criterion for nonlinear least squares (1981).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.linear import bounded_step, row_dots, squared_norms, times, with_diagonal_rows
from fitkit._solver.minimum import Minimum
from fitkit._solver.problem import CONSTRAINT_MARGIN, Problem

# Tolerances on the relative offset: the length of the remaining step's effect over that of the residual.
TIGHT = 1e-8  # for a result
LOOSE = 1e-4  # for a refit whose RSS alone matters, which is then right to the square of this
_ROUNDING = 2 * np.finfo(float).eps

# The gain ratio is the fall in RSS over the fall that the linear model predicted.
_POOR_GAIN_RATIO = 0.25  # below it, damp more
_GOOD_GAIN_RATIO = 0.6  # above it, damp less
_MORE_DAMPING, _LESS_DAMPING = 3, 4  # factors; unequal, so that the damping cannot cycle
_NEGLIGIBLE_DAMPING = 0.05  # of that which halves the step; below it, take plain Gauss-Newton steps again
_MOST_DAMPING = 1e30  # keeps its square root and products finite
_SCALE_MEMORY = 0.5  # Moré keeps the largest column norm so far; fading it forgets a wild start

_STALLED = 0.8  # a step that leaves more than this share of the possible gain, at rounding level, is idle
_PATIENCE = 3  # idle steps in a row before giving up
_SHORT_STEP = 1e-3  # of the RSS; a smaller gain leaves the linear constants right to second order
_STALLED_OFFSET = 1e-8  # a stalled descent with less possible gain than this share of its RSS has arrived
_STALLED_COSINE = 1e-11  # or one whose squared cosine between the residual and each free column is smaller
_NOISE_MARGIN = 100  # the rounding of the residual is only an estimate
_STIFFNESSES = (1e2, 1e4, 1e6)  # of the penalty on a broken constraint, in turn

# Which of the series that are still moving to give up, from the step number and their state.
Abandon = Callable[[int, "Descent"], Array]


def _linearised(problem: Problem, theta: Array, count: int) -> tuple[Array, Array]:
    """The R factor in the first `count` constants, and its squared column norms (batch, count + 1).

    The last norm is the RSS. It is infinite, with a harmless R factor, where the curve has no value.
    """
    r_factor = problem.r_factor(theta, count)
    squares = squared_norms(r_factor)
    if np.count_nonzero(np.isfinite(squares)) < squares.size:
        broken = ~np.isfinite(squares).all(axis=1)
        r_factor[broken], squares[broken] = np.eye(count + 1), 1.0
        r_factor[broken, -1, -1] = squares[broken, -1] = np.inf
    return r_factor, squares


def project(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """Variable projection: `theta` (batch, p) with the best linear constants for its nonlinear ones, and the RSS."""
    count = problem.curve.linear
    r_factor, squares = _linearised(problem, theta, count)
    if not count:
        return theta, squares[:, -1]
    linear = theta[:, :count]
    low, high = problem.low[:, :count], problem.high[:, :count]
    step = bounded_step(r_factor, squares, low - linear, high - linear, problem.curve.resolution)
    left = r_factor[:, :, -1] - times(r_factor[:, :, :-1], step)
    theta = theta.copy()
    theta[:, :count] = np.minimum(np.maximum(linear + step, low), high)
    return theta, row_dots(left, left)


def minimise(
    problem: Problem,
    theta: Array,
    tolerance: float = TIGHT,
    steps: int = 200,
    separable: bool = True,
    abandon: Abandon | None = None,
) -> Minimum:
    """Descend from `theta`, (batch, p). Where the curve's constraint is broken, its penalty stiffens until it holds."""
    found = _descend(Descent(problem, theta, separable), tolerance, steps, abandon)
    for stiffness in _STIFFNESSES if problem.curve.constraint is not None else ():
        broken = problem.constraint_slack(found.theta) < CONSTRAINT_MARGIN / 2
        if not len(series := np.flatnonzero(broken & np.isfinite(found.rss))):
            break
        stiffer = replace(problem.take(series), stiffness=stiffness)
        found[series] = _descend(Descent(stiffer, found.theta[series], separable), tolerance, steps, None)
    return found


def _descend(state: Descent, tolerance: float, steps: int, abandon: Abandon | None) -> Minimum:
    """Each series leaves the batch as soon as it has arrived, stalled or been abandoned."""
    found = Minimum(state.theta.copy(), state.rss.copy(), np.zeros(len(state.theta), bool), state.r_factor.copy())
    for number in range(steps + 1):
        state.find_gauss_newton_step()
        arrived = state.gain <= tolerance**2 * state.rss + state.noise**2
        stalled = state.idle >= _PATIENCE
        over = arrived | stalled | (number == steps)
        if abandon is not None:
            over |= abandon(number, state)
        if np.count_nonzero(over):
            if (stalled & ~arrived).any():
                arrived |= stalled & state.is_stationary()
            ends = Minimum(state.theta, state.rss, arrived & np.isfinite(state.rss), state.r_factor)
            found[state.series[over]] = ends[over]
            if over.all():
                break
            state.keep(np.flatnonzero(~over))
        state.try_step()
    return found


class Descent:
    """The state of the series that are still moving. The first axis of every array is theirs."""

    step: Array  # the one to try, (batch, p)
    change: Array  # R·step: its effect on the residual, in the basis of the QR factorisation, (batch, p)
    gain: Array  # the fall in RSS that the undamped step predicts
    noise: Array  # the length of the rounding error in the residual
    room_below: Array  # from the constants to their bounds, (batch, p)
    room_above: Array

    def __init__(self, problem: Problem, theta: Array, separable: bool) -> None:
        batch, count = theta.shape
        self.problem, self.theta = problem, theta.copy()
        # With every constant linear, plain steps are exact, and repeating them refines away the rounding.
        self.projected = problem.curve.linear if separable and problem.curve.linear < count else 0
        self.series = np.arange(batch)  # their places in the whole batch
        self.r_factor, self.squares = _linearised(problem, theta, count)
        y = problem.weighted(problem.y)
        self.y_length = np.sqrt(row_dots(y, y)) + np.zeros(batch)
        self.damping = np.zeros(batch)  # Marquardt's λ
        self.scale = np.zeros((batch, count))  # the diagonal that λ multiplies
        self.last_gain, self.idle = np.full(batch, np.inf), np.zeros(batch, int)

    @property
    def rss(self) -> Array:
        return self.squares[:, -1]

    def keep(self, moving: Array) -> None:
        self.problem = self.problem.take(moving, with_data=False)
        vars(self).update({name: value[moving] for name, value in vars(self).items() if isinstance(value, np.ndarray)})

    def find_gauss_newton_step(self) -> None:
        self.room_below, self.room_above = self.problem.low - self.theta, self.problem.high - self.theta
        self.step = bounded_step(
            self.r_factor, self.squares, self.room_below, self.room_above, self.problem.curve.resolution
        )
        self.change = times(self.r_factor[:, :-1, :-1], self.step)
        self.gain = row_dots(self.change, self.change)
        self.noise = _ROUNDING * (self.y_length + row_dots(np.abs(self.theta), np.sqrt(self.squares[:, :-1])))

    def is_stationary(self) -> Array:
        """No step helps any more. That is a minimum only if the gradient vanishes wherever no bound is in the way."""
        downhill = np.einsum("bij,bi->bj", self.r_factor[:, :, :-1], self.r_factor[:, :, -1])
        blocked = np.where(downhill > 0, self.room_above <= 0, self.room_below >= 0)
        allowed = _STALLED_COSINE * self.rss + _NOISE_MARGIN * self.noise * (self.noise + np.sqrt(self.rss))
        flat = downhill**2 <= allowed[:, None] * self.squares[:, :-1]
        return (self.gain <= _STALLED_OFFSET * self.rss) | (blocked | flat).all(axis=1)

    def try_step(self) -> None:
        """Move wherever the step does not raise the RSS, and adapt the damping to how well it went."""
        any_damped, rss = self._damp_step(), self.rss
        predicted = row_dots(self.change, 2 * self.r_factor[:, :-1, -1] - self.change)
        trial = np.minimum(np.maximum(self.theta + self.step, self.problem.low), self.problem.high)
        if self.projected and (any_damped or np.count_nonzero(self.gain > _SHORT_STEP * rss)):
            trial = project(self.problem, trial)[0]
        r_factor, squares = _linearised(self.problem, trial, trial.shape[1])

        achieved, rounding = rss - squares[:, -1], 2 * self.noise * np.sqrt(rss)
        self.idle = (self.idle + 1) * ((predicted <= rounding) & (self.gain > _STALLED * self.last_gain))
        self.last_gain = self.gain
        poor = achieved < _POOR_GAIN_RATIO * predicted - rounding
        if any_damped or np.count_nonzero(poor):
            self._adapt_damping(poor, good=achieved > _GOOD_GAIN_RATIO * predicted - rounding)
        self._accept(achieved >= -rounding, trial, r_factor, squares)

    def _damp_step(self) -> bool:
        """Where λ > 0, solve again with the rows √(λ·scale)·step = 0 added. Says whether there was any."""
        damped = self.damping.nonzero()[0]
        if damped.size:
            stiff = with_diagonal_rows(self.r_factor[damped], np.sqrt(self.damping[damped, None] * self.scale[damped]))
            room = self.room_below[damped], self.room_above[damped]
            self.step[damped] = bounded_step(stiff, squared_norms(stiff), *room, self.problem.curve.resolution)
            self.change = times(self.r_factor[:, :-1, :-1], self.step)
        return bool(damped.size)

    def _adapt_damping(self, poor: Array, good: Array) -> None:
        first = self.projected  # only what the linear constants cannot absorb is damped
        norms = squared_norms(self.r_factor[:, first:, first:-1])
        self.scale[:, first:] = np.maximum(_SCALE_MEMORY * self.scale[:, first:], norms)
        # The damping that would have halved the last step sets the size of λ.
        halving = row_dots(self.change, self.change) / (row_dots(self.step * self.step, self.scale) + 1e-300)
        halving = np.minimum(halving, _MOST_DAMPING)
        eased = np.where(self.damping < _NEGLIGIBLE_DAMPING * halving, 0.0, self.damping / _LESS_DAMPING)
        self.damping = np.where(poor, _MORE_DAMPING * self.damping + halving, np.where(good, eased, self.damping))

    def _accept(self, accepted: Array, theta: Array, r_factor: Array, squares: Array) -> None:
        if np.count_nonzero(accepted) == len(accepted):
            self.theta, self.r_factor, self.squares = theta, r_factor, squares
        else:
            self.theta[accepted], self.r_factor[accepted] = theta[accepted], r_factor[accepted]
            self.squares[accepted] = squares[accepted]
