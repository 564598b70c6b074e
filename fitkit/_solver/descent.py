"""Descend to the nearest minimum: Levenberg-Marquardt inside bounds, with the linear constants solved exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.linear import bounded_step, squared_norms, times, with_diagonal_rows
from fitkit._solver.problem import CONSTRAINT_MARGIN, Problem

TIGHT = 1e-8  # the remaining step, as a fraction of the length of the residual
_ROUNDING = 2 * np.finfo(float).eps
_PATIENCE = 3
_SHORT = 1e-3  # of the RSS
_STIFFNESSES = (1e2, 1e4, 1e6)

# Given the step number, the positions still moving, their RSS and the best that their linear model promises,
# says which to give up.
Abandon = Callable[[int, Array, Array, Array], Array]


@dataclass
class Minimum:
    """Where each descent ended. `rss` is infinite where the curve could not be evaluated."""

    theta: Array
    rss: Array
    converged: Array
    r_factor: Array

    def __getitem__(self, series: Any) -> Minimum:
        return Minimum(self.theta[series], self.rss[series], self.converged[series], self.r_factor[series])

    def __setitem__(self, series: Any, other: Minimum) -> None:
        self.theta[series], self.rss[series] = other.theta, other.rss
        self.converged[series], self.r_factor[series] = other.converged, other.r_factor


def _measured(problem: Problem, theta: Array, count: int) -> tuple[Array, Array]:
    r_factor = problem.r_factor(theta, count)
    squares = squared_norms(r_factor)
    if np.count_nonzero(np.isfinite(squares)) < squares.size:
        broken = ~np.isfinite(squares).all(axis=1)
        r_factor[broken], squares[broken] = np.eye(count + 1), 1.0
        r_factor[broken, -1, -1] = squares[broken, -1] = np.inf
    return r_factor, squares


def project(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """The best linear constants for the given nonlinear ones, and the RSS with them."""
    count = problem.curve.linear
    r_factor, squares = _measured(problem, theta, count)
    if not count:
        return theta, squares[:, -1]
    linear = theta[:, :count]
    low, high = problem.low[:, :count], problem.high[:, :count]
    step = bounded_step(r_factor, squares, low - linear, high - linear, problem.curve.resolution)
    left = r_factor[:, :, -1] - times(r_factor[:, :, :-1], step)
    theta = theta.copy()
    theta[:, :count] = np.minimum(np.maximum(linear + step, low), high)
    return theta, np.einsum("bi,bi->b", left, left)


def minimise(
    problem: Problem,
    theta: Array,
    tolerance: float = TIGHT,
    steps: int = 200,
    separable: bool = True,
    abandon: Abandon | None = None,
) -> Minimum:
    """Descend from `theta`. Where the curve's floor is crossed, the penalty stiffens until it holds."""
    found = _descend(problem, theta, tolerance, steps, separable, abandon)
    if problem.curve.constraint is not None:
        for stiffness in _STIFFNESSES:
            series = np.flatnonzero(
                (problem.constraint_slack(found.theta) < CONSTRAINT_MARGIN / 2) & np.isfinite(found.rss)
            )
            if not len(series):
                break
            stiffer = replace(problem.take(series), stiffness=stiffness)
            found[series] = _descend(stiffer, found.theta[series], tolerance, steps, separable, None)
    return found


def _descend(
    problem: Problem, theta: Array, tolerance: float, steps: int, separable: bool, abandon: Abandon | None
) -> Minimum:
    batch, count = theta.shape
    resolution = problem.curve.resolution
    # With every constant linear, plain steps are exact, and repeating them refines away the rounding.
    linear = problem.curve.linear if separable and problem.curve.linear < count else 0
    r_factor, squares = _measured(problem, theta, count)
    found = Minimum(theta.copy(), squares[:, -1].copy(), np.zeros(batch, bool), r_factor.copy())
    series, theta = np.arange(batch), theta.copy()
    y = problem.weighted(problem.y)
    size = np.sqrt(np.einsum("bn,bn->b", y, y)) + np.zeros(batch)
    damping, last_gain, idle = np.zeros(batch), np.full(batch, np.inf), np.zeros(batch, int)
    scale = np.zeros((batch, count))

    for number in range(steps + 1):
        rss = squares[:, -1]
        room = problem.low - theta, problem.high - theta
        step = bounded_step(r_factor, squares, *room, resolution)
        change = times(r_factor[:, :-1, :-1], step)
        gain = np.einsum("bi,bi->b", change, change)
        noise = _ROUNDING * (size + np.einsum("bi,bi->b", np.abs(theta), np.sqrt(squares[:, :-1])))
        arrived = gain <= tolerance**2 * rss + noise**2
        over = arrived | (idle >= _PATIENCE) | (number == steps)
        if abandon is not None:
            over |= abandon(number, series, rss, rss - gain)
        if np.count_nonzero(over):
            if (stuck := over & ~arrived & (idle >= _PATIENCE)).any():
                arrived |= stuck & _is_stationary(r_factor, squares, gain, noise, room)
            found[series[over]] = Minimum(theta, rss, arrived & np.isfinite(rss), r_factor)[over]
            if over.all():
                break
            keep = np.flatnonzero(~over)
            problem, room = problem.take(keep, with_data=False), (room[0][keep], room[1][keep])
            state: tuple[Any, ...] = (
                series,
                theta,
                r_factor,
                squares,
                size,
                damping,
                last_gain,
                idle,
                scale,
                step,
                change,
                gain,
                noise,
            )
            series, theta, r_factor, squares, size, damping, last_gain, idle, scale, step, change, gain, noise = (
                array[keep] for array in state
            )
            rss = squares[:, -1]

        if (damped := damping.nonzero()[0]).size:
            stiff = with_diagonal_rows(r_factor[damped], np.sqrt(damping[damped, None] * scale[damped]))
            step[damped] = bounded_step(stiff, squared_norms(stiff), room[0][damped], room[1][damped], resolution)
            change = times(r_factor[:, :-1, :-1], step)
        promised = np.einsum("bi,bi->b", change, 2 * r_factor[:, :-1, -1] - change)
        trial = np.minimum(np.maximum(theta + step, problem.low), problem.high)
        # Steps this short leave the linear constants right to second order, unless one has just gone wrong.
        if linear and (damped.size or np.count_nonzero(gain > _SHORT * rss)):
            trial = project(problem, trial)[0]
        trial_r_factor, trial_squares = _measured(problem, trial, count)

        achieved, slack = rss - trial_squares[:, -1], 2 * noise * np.sqrt(rss)
        idle = (idle + 1) * ((promised <= slack) & (gain > 0.8 * last_gain))
        last_gain = gain
        poor = achieved < 0.25 * promised - slack
        if damped.size or np.count_nonzero(poor):
            # Only what the linear constants cannot absorb is damped.
            scale[:, linear:] = np.maximum(0.5 * scale[:, linear:], squared_norms(r_factor[:, linear:, linear:-1]))
            halving = np.einsum("bi,bi->b", change, change) / (np.einsum("bi,bi->b", step * step, scale) + 1e-300)
            damping = _next_damping(damping, np.minimum(halving, 1e30), poor, achieved > 0.6 * promised - slack)
        accepted = achieved >= -slack
        if np.count_nonzero(accepted) == len(accepted):
            theta, r_factor, squares = trial, trial_r_factor, trial_squares
        else:
            theta[accepted], r_factor[accepted] = trial[accepted], trial_r_factor[accepted]
            squares[accepted] = trial_squares[accepted]
    return found


def _next_damping(damping: Array, halving: Array, poor: Array, good: Array) -> Array:
    """`halving` is the damping that would have halved the last step, which sets the scale."""
    eased = np.where(damping < 0.05 * halving, 0.0, damping / 4)
    return np.where(poor, 3 * damping + halving, np.where(good, eased, damping))


def _is_stationary(r_factor: Array, squares: Array, gain: Array, noise: Array, room: tuple[Array, Array]) -> Array:
    """No step helps any more. That is a minimum only if the residual is square to every direction still open."""
    rss = squares[:, -1]
    downhill = np.einsum("bij,bi->bj", r_factor[:, :, :-1], r_factor[:, :, -1])
    blocked = np.where(downhill > 0, room[1] <= 0, room[0] >= 0)
    allowed = (1e-11 * rss + 100 * noise * (noise + np.sqrt(rss)))[:, None]
    return (gain <= 1e-8 * rss) | (blocked | (downhill**2 <= allowed * squares[:, :-1])).all(axis=1)
