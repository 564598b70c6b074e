"""Walk along a profile until the statistic τ = √((RSS − least RSS)/variance) reaches a goal.

A stiff penalty holds the quantity at each trial value, so derived quantities are profiled just as constants are
(R. Courant's penalty method). The root is found by Newton's method, kept inside a bracket by bisection.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.curve import Quantities
from fitkit._solver.descent import LOOSE, minimise
from fitkit._solver.minimum import Minimum
from fitkit._solver.problem import Problem, ProfilePenalty, pick_each

TOLERANCE = 1e-3  # of τ, before a last Newton correction that squares it
_STIFFNESS = 300.0  # of the penalty, against the data's own hold on the quantity
_STEPS, _STEPS_UNSEPARATED = 40, 60
_ROUNDS = 60
_FAR = 1e6  # a profile still open this many first steps (or sizes of the value) away never closes
_GROWTH = 4  # of the distance, at most, while no bracket is known
_WARM_START = 1.3  # a refit with τ below this multiple of the goal is the next start
# As shares of the distance from the best fit:
_LEAST_REACH = 0.1  # the length over which the penalty is stiff
_CLOSE = 0.02  # a lag behind the target, or a Newton correction, that can be trusted
_BLOCKED = 0.5  # a quantity that follows less than this has met a bound
_JUMP = 1e-4  # a bracket this narrow holds a jump in τ, not a root
_INSIDE_BRACKET = 0.9  # of its width: a longer Newton correction gives way to bisection


@dataclass
class Walks:
    """One walk a batch entry: `which` quantity moves from `theta` by about `step`. All but `theta` are (batch,)."""

    problem: Problem
    quantities: Quantities
    data: Mapping[str, Array]
    which: Array
    theta: Array
    step: Array
    rss: Array  # of the best fit
    variance: Array

    def pulled(self, walks: Array, theta: Array, target: Array, reach: Array) -> tuple[Minimum, Array, Array, Array]:
        """Refit some walks with the quantity held near `target`. Also gives its value, τ and the slope of τ."""
        weight = _STIFFNESS * np.sqrt(self.variance[walks]) / reach
        penalty = ProfilePenalty(self.quantities, pick_each(self.data, walks), self.which[walks], target, weight)
        problem = self.problem.take(walks, with_data=False)
        problem.penalty = penalty
        found = minimise(problem, theta, LOOSE, _STEPS)
        if (slow := np.flatnonzero(~found.converged & (self.quantities.constant[penalty.which] < 0))).size:
            # A derived quantity can tie the "linear" constants together nonlinearly.
            found[slow] = minimise(problem.take(slow), found.theta[slow], LOOSE, _STEPS_UNSEPARATED, separable=False)
        value = penalty.measure(found.theta)[0]
        pull = weight * (target - value)
        tau = np.sqrt(np.maximum(found.rss - pull**2 - self.rss[walks], 0) / self.variance[walks])
        return found, value, tau, np.abs(pull) * weight / (self.variance[walks] * tau)

    def origin(self) -> Array:
        return ProfilePenalty(self.quantities, self.data, self.which, self.step, self.step).measure(self.theta)[0]


def walk_to(walks: Walks, goal: Array) -> tuple[Array, Array]:
    """The quantity's value where τ reaches `goal` (batch,), and the furthest constants (batch, p) short of that.

    The value is infinite where the quantity meets a bound first, or never gets there.
    """
    origin, sign, stride = walks.origin(), np.sign(walks.step), np.abs(walks.step)
    limit, active = sign * np.inf, np.arange(len(origin))
    far = _FAR * np.maximum(stride, np.abs(origin))
    inside, outside = np.zeros(len(origin)), np.full(len(origin), np.inf)  # distances that bracket the limit
    inside_theta, start, distance = walks.theta.copy(), walks.theta.copy(), stride.copy()
    second_chances = np.full(len(origin), 2)
    for _ in range(_ROUNDS):
        here, wanted = distance[active], goal[active]
        reach = np.minimum(here, np.maximum(stride[active], _LEAST_REACH * here))
        found, value, tau, slope = walks.pulled(active, start[active], origin[active] + sign[active] * here, reach)
        moved, correction = (value - origin[active]) * sign[active], (wanted - tau) / slope
        following = here - moved < _CLOSE * here
        arrived = (np.abs(tau - wanted) < TOLERANCE * wanted) & (following | (tau > wanted))
        last_step = np.where(np.abs(correction) < _CLOSE * here, correction, 0)
        limit[active[arrived]] = (value + sign[active] * last_step)[arrived]

        below = tau < wanted
        inside[active[below]], inside_theta[active[below]] = here[below], found.theta[below]
        outside[active[~below]] = here[~below]
        near, beyond = inside[active], outside[active]
        # A jump in τ is the edge of the equation's domain, or a refit that went astray: try beyond it again.
        jumped = beyond - near < _JUMP * near
        second_chances[active] -= jumped
        beyond[jumped] = outside[active[jumped]] = np.inf

        distance[active] = _next_distance(np.where(following, here + correction, np.inf), correction, near, beyond)
        warm = found.converged & (tau < _WARM_START * wanted)
        start[active] = np.where(warm[:, None], found.theta, inside_theta[active])
        blocked = below & (moved < _BLOCKED * here) & found.converged
        active = active[~(arrived | blocked | (near > far[active]) | (second_chances[active] < 0))]
        if not len(active):
            break
    limit[active] = np.where(np.isinf(outside[active]), limit[active], np.nan)
    return limit, inside_theta


def _next_distance(newton: Array, correction: Array, near: Array, beyond: Array) -> Array:
    """Newton's guess where it stays well inside the bracket from `near` to `beyond`; else bisect, or reach further."""
    unbracketed = np.where(newton > near, np.minimum(newton, _GROWTH * near), _GROWTH * near)
    halfway = np.where(near > 0, (near + beyond) / 2, beyond / _GROWTH)
    trusted = (newton > near) & (newton < beyond) & (np.abs(correction) < _INSIDE_BRACKET * (beyond - near))
    return np.where(np.isinf(beyond), unbracketed, np.where(trusted, newton, halfway))
