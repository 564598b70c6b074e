"""Profile-t limits: how far a quantity can move, with all else refitted, before the fit gets significantly worse."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitkit._arrays import Array
from fitkit._parallel import with_clock
from fitkit._solver.curve import Quantities
from fitkit._solver.descent import Minimum, minimise
from fitkit._solver.problem import Problem, ProfilePenalty, first_of_each, pick_each
from fitkit._solver.solution import Solution

_STIFFNESS = 300.0  # of the tether, against the data's own hold on the quantity
_TOLERANCE = 1e-3  # of the profile statistic, before a last Newton correction that squares it
_FAR = 1e6  # a profile still open this many steps (or sizes of the value) away never closes
_ROUNDS = 60
_REVISITS = 3
_MOST_ENTRIES = 4_000_000  # in the triangles of the walks that run together; shared fits have hundreds of constants


@dataclass
class Walks:
    """One walk a batch entry: `which` quantity moves in the direction of `step`, which is a guess of the distance."""

    problem: Problem
    quantities: Quantities
    data: Mapping[str, Array]
    which: Array
    theta: Array
    step: Array
    rss: Array  # of the best fit
    variance: Array

    def pulled(self, walks: Array, theta: Array, target: Array, reach: Array) -> tuple[Minimum, Array, Array, Array]:
        """Refit with the quantity pulled to `target`. Also gives its value, the statistic τ and τ's slope."""
        weight = _STIFFNESS * np.sqrt(self.variance[walks]) / reach
        data = pick_each(self.data, walks)
        penalty = ProfilePenalty(self.quantities, data, self.which[walks], target, weight)
        problem = self.problem.take(walks, with_data=False)
        problem.penalty = penalty
        found = minimise(problem, theta, tolerance=1e-4, steps=40)
        if (slow := np.flatnonzero(~found.converged & (self.quantities.constant[penalty.which] < 0))).size:
            # A derived quantity can tie the "linear" constants together nonlinearly.
            found[slow] = minimise(problem.take(slow), found.theta[slow], tolerance=1e-4, steps=60, separable=False)
        value = penalty.measure(found.theta)[0]
        pull = weight * (target - value)
        tau = np.sqrt(np.maximum(found.rss - pull**2 - self.rss[walks], 0) / self.variance[walks])
        return found, value, tau, np.abs(pull) * weight / (self.variance[walks] * tau)

    def origin(self) -> Array:
        return ProfilePenalty(self.quantities, self.data, self.which, self.step, self.step).measure(self.theta)[0]


def walk_to(walks: Walks, goal: Array) -> tuple[Array, Array]:
    """The quantity's value where τ reaches `goal`, and the furthest constants found short of that.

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
        reach = np.minimum(here, np.maximum(stride[active], 0.1 * here))
        found, value, tau, slope = walks.pulled(active, start[active], origin[active] + sign[active] * here, reach)
        moved = (value - origin[active]) * sign[active]
        correction = (wanted - tau) / slope
        following = here - moved < 0.02 * here
        arrived = (np.abs(tau - wanted) < _TOLERANCE * wanted) & (following | (tau > wanted))
        small = np.abs(correction) < 0.02 * here
        limit[active[arrived]] = (value + sign[active] * np.where(small, correction, 0))[arrived]
        below = tau < wanted
        inside[active[below]], inside_theta[active[below]] = here[below], found.theta[below]
        outside[active[~below]] = here[~below]
        near, beyond = inside[active], outside[active]

        # A jump in τ is the edge of the equation's domain, or a refit that went astray: try beyond it again.
        jumped = beyond - near < 1e-4 * near
        second_chances[active] -= jumped
        beyond[jumped] = outside[active[jumped]] = np.inf
        blocked = below & (moved < 0.5 * here) & found.converged
        over = arrived | blocked | (near > far[active]) | (second_chances[active] < 0)

        newton = np.where(following, here + correction, np.inf)
        unbracketed = np.where(newton > near, np.minimum(newton, 4 * near), 4 * near)
        halfway = np.where(near > 0, (near + beyond) / 2, beyond / 4)
        bracketed = np.where(
            (newton > near) & (newton < beyond) & (np.abs(correction) < 0.9 * (beyond - near)), newton, halfway
        )
        distance[active] = np.where(np.isinf(beyond), unbracketed, bracketed)
        start[active] = np.where((found.converged & (tau < 1.3 * wanted))[:, None], found.theta, inside_theta[active])
        active = active[~over]
        if not len(active):
            break
    limit[active] = np.where(np.isinf(outside[active]), limit[active], np.nan)
    return limit, inside_theta


@with_clock("Profiling")
def profile_limits(solution: Solution, quantities: Quantities, data: Mapping[str, Array], level: float) -> Array:
    """Limits (batch, q, 2). A rival minimum that the level admits is included, so they enclose both."""
    goal = solution.quantile(level)
    values, gradients = quantities(solution.theta, data)
    stderr = solution.stderr(gradients)
    sides = np.array([-1.0, 1.0])
    limits = values[:, :, None] + (goal[:, None] * stderr)[:, :, None] * sides
    undetermined = np.isnan(stderr) & np.isfinite(values) & np.isfinite(solution.variance)[:, None]
    limits[undetermined] = sides * np.inf
    wanted = (stderr > 0) & ~(solution.exact() & (not solution.known_variance))[:, None]

    limits[wanted] = -sides * np.inf
    visited: list[tuple[Array, Array]] = []  # series, and constants that the level admits

    def widen(series: Array, which: Array, side: Array, theta: Array) -> None:
        size, error = np.abs(values[series, which]), stderr[series, which]
        guess = np.where(size < 1e-6 * error, error, np.minimum(goal[series] * error, 100 * size + 1e-300))
        own = pick_each(data, series)
        problem, best = solution.problem.take(series, with_data=False), solution.rss[series]
        walks = Walks(problem, quantities, own, which, theta, guess * sides[side], best, solution.variance[series])
        reached, furthest = walk_to(walks, goal[series])
        limits[series, which, side] = (
            np.maximum(limits[series, which, side] * sides[side], reached * sides[side]) * sides[side]
        )
        visited.append((series, furthest))

    at_once = max(1, _MOST_ENTRIES // (solution.theta.shape[1] + 1) ** 2)
    rivalled = wanted & (solution.rival_rss < solution.rss + goal**2 * solution.variance)[:, None]
    if rivalled.any():
        rivalled &= np.isfinite(quantities.values(solution.rival_theta, data))
    for minimum, chosen in ((solution.theta, wanted), (solution.rival_theta, rivalled)):
        series, which, side = np.nonzero(chosen[:, :, None].repeat(2, axis=2))
        for part in (slice(start, start + at_once) for start in range(0, len(series), at_once)):
            widen(series[part], which[part], side[part], minimum[series[part]])
    # A walk stays in its own valley. Where another has passed beyond its limit, go on from there.
    for _ in range(_REVISITS if visited else 0):
        series, theta = (np.concatenate(part) for part in zip(*visited, strict=True))
        seen = quantities.values(theta, pick_each(data, series))
        excess = (seen[:, :, None] - limits[series]) * sides - _TOLERANCE * stderr[series, :, None]
        point, which, side = np.nonzero((excess > 0) & wanted[series, :, None])
        if not len(point):
            break
        first = first_of_each(
            np.ravel_multi_index((series[point], which, side), limits.shape), -excess[point, which, side]
        )
        widen(series[point[first]], which[first], side[first], theta[point[first]])
    return limits


def _walks_of_one(
    solution: Solution, quantities: Quantities, data: Mapping[str, Array], which: int, step: Array
) -> Walks:
    same = np.zeros(len(step), int)
    theta, rss, variance = solution.theta[same], solution.rss[same], solution.variance[same]
    return Walks(solution.problem, quantities, data, same + which, theta, step, rss, variance)


def profile_trace(
    solution: Solution, quantities: Quantities, data: Mapping[str, Array], which: int, ends: Array, points: int = 15
) -> tuple[Array, Array, Array]:
    """Values, |τ| and constants along the profile of one series, from one end through the best fit to the other."""
    origin = quantities(solution.theta, data)[0][0, which]
    reach = np.maximum(np.abs(ends - origin), 1e-9 * np.abs(ends - origin).max())
    walks = _walks_of_one(solution, quantities, data, which, ends - origin)
    steps = [(np.full(2, origin), np.zeros(2), walks.theta)]
    for fraction in np.linspace(0, 1, points + 1)[1:]:
        found, value, tau, _ = walks.pulled(np.arange(2), steps[-1][2], origin + fraction * walks.step, reach / points)
        steps.append((value, tau, np.where(np.isfinite(tau)[:, None], found.theta, steps[-1][2])))
    parts = (np.array(part) for part in zip(*steps, strict=True))
    values, taus, thetas = (np.concatenate([part[:0:-1, 0], part[:, 1]]) for part in parts)
    return values, taus, thetas


def region_edges(solution: Solution, along: int, across: int, goal: float) -> tuple[Array, Array]:
    """The joint region τ <= goal of two constants of one series: values of `along`, and the two limits of `across`."""
    problem, count = solution.problem, solution.theta.shape[1]
    constants = Quantities.of_constants(problem.curve.names)
    stderr = solution.stderr(np.eye(count)[None])[0]
    sides = np.array([-1.0, 1.0])
    ends = walk_to(_walks_of_one(solution, constants, {}, along, sides * goal * stderr[along]), np.full(2, goal))[0]
    ends = np.where(np.isfinite(ends), ends, solution.theta[0, along] + 3 * sides * goal * stderr[along])
    ends = np.clip(ends, problem.low[0, along], problem.high[0, along])
    _, tau, theta = profile_trace(solution, constants, {}, along, ends, points=40)
    theta = np.repeat(theta[tau < 0.998 * goal], 2, axis=0)
    low, high = (np.repeat(bound, len(theta), axis=0) for bound in (problem.low, problem.high))
    low[:, along] = high[:, along] = theta[:, along]
    covariance = solution.factor[0] @ solution.factor[0].T
    correlation = covariance[along, across] ** 2 / (covariance[along, along] * covariance[across, across])
    step = np.tile(sides, len(theta) // 2) * goal * stderr[across] * np.sqrt(max(1 - correlation, 1e-12))
    walks = replace(
        _walks_of_one(solution, constants, {}, across, step), problem=replace(problem, low=low, high=high), theta=theta
    )
    edges = walk_to(walks, np.full(len(theta), goal))[0].reshape(-1, 2)
    return theta[::2, along], np.clip(edges, problem.low[0, across], problem.high[0, across])
