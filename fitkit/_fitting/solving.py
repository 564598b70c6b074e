"""Solve a batch of equally long series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._equations.equation import MEASURED, Data
from fitkit._fitting.plan import Plan, build_problem, hints_for, make_plan
from fitkit._fitting.settings import Settings
from fitkit._solver.orthogonal import effective_problem, fit_orthogonally
from fitkit._solver.problem import Problem
from fitkit._solver.robust import fit_robustly, with_robust_errors
from fitkit._solver.search import search
from fitkit._solver.solution import Solution, assess
from fitkit._solver.starts import Hints


@dataclass
class Series:
    """The data of a batch, each array (series, rows), with the rows in an order that depends on their values alone."""

    groups: Array
    rows: Array  # positions in the dataset
    data: dict[str, Array]  # the variables and the measured quantity
    sigma: Array | None
    sigma_x: dict[str, Array]

    def take(self, series: Any) -> Series:
        sigma = None if self.sigma is None else self.sigma[series]
        return Series(
            self.groups[series], self.rows[series], _taken(self.data, series), sigma, _taken(self.sigma_x, series)
        )


def _taken(arrays: Mapping[str, Array], series: Any) -> dict[str, Array]:
    return {name: values[series] for name, values in arrays.items()}


@dataclass
class Outcome:
    """All that the search found. With the data it determines the rest, so this is what a saved fit adopts."""

    theta: Array
    converged: Array
    rival_theta: Array
    rival_rss: Array
    robust_factor: Array | None = None  # on each row's weight
    shifts: dict[str, Array] = field(default_factory=dict)  # of the uncertain variables

    def take(self, series: Any) -> Outcome:
        factor = None if self.robust_factor is None else self.robust_factor[series]
        rival = self.rival_theta[series], self.rival_rss[series]
        return Outcome(self.theta[series], self.converged[series], *rival, factor, _taken(self.shifts, series))


def solve(plan: Plan, settings: Settings, series: Series, adopted: Outcome | None = None) -> tuple[Outcome, Solution]:
    problem = build_problem(plan, settings, series.data, series.sigma)
    if adopted is not None:
        return adopted, conclude(problem, adopted, settings, series.sigma_x)
    hints = hints_for(plan, settings, series.data, problem, _related_fit(plan, settings, series.data))
    return optimise(problem, hints, settings, series.sigma_x)


def _related_fit(plan: Plan, settings: Settings, data: Data) -> dict[str, Array]:
    """Another scale, or a tie, can make linear constants nonlinear. The plain fit then shows where they lie."""
    equation = plan.equation
    if (
        not equation.built_in
        or (plan.scale == equation.scale and not plan.tied)
        or (equation.scale == "log" and data[MEASURED].min() <= 0)
    ):
        return {}
    plain = Settings(
        fix={name: value for name, value in settings.fix.items() if name in equation.names},
        start={
            constant.name: 1 for constant in equation.constants if constant.given and constant.name not in plan.fixed
        },
    )
    plain_plan = make_plan(equation, plain)
    problem = build_problem(plain_plan, plain, data, None)
    theta = search(problem, hints_for(plain_plan, plain, data, problem, {})).best.theta
    return dict(zip(plain_plan.curve.names, theta.T, strict=True))


def optimise(
    problem: Problem, hints: Hints, settings: Settings, sigma_x: Mapping[str, Array]
) -> tuple[Outcome, Solution]:
    found = search(problem, hints)
    outcome = Outcome(found.best.theta, found.best.converged, found.rival_theta, found.rival_rss)
    if not settings.robust and not sigma_x:
        # A single fit is assessed afresh, as it will be when loaded, so that the two agree to the last bit.
        r_factor = found.best.r_factor if len(problem.y) > 1 else None
        return outcome, conclude(problem, outcome, settings, sigma_x, r_factor)

    outcome.robust_factor = np.ones_like(problem.y) if settings.robust else None
    outcome.shifts = {name: np.zeros_like(problem.y) for name in sigma_x}
    for index in np.flatnonzero(np.isfinite(found.best.rss) & (problem.y.shape[1] > found.best.theta.shape[1] > 0)):
        one = slice(index, index + 1)
        if outcome.robust_factor is not None:
            outcome.theta[one], outcome.converged[one], outcome.robust_factor[one] = fit_robustly(
                problem.take(one), outcome.theta[one]
            )
        else:
            outcome.theta[one], outcome.converged[one], shifts = fit_orthogonally(
                problem.take(one), outcome.theta[one], _taken(sigma_x, one)
            )
            for name, shift in shifts.items():
                outcome.shifts[name][one] = shift
    # The minima have moved with the weights, so look for a rival again.
    final = conclude(problem, outcome, settings, sigma_x)
    again = search(final.problem, replace(hints, starts=[*hints.starts, outcome.theta]))
    lower = again.best.rss < final.rss * (1 - 1e-4)
    outcome.rival_theta = np.where(lower[:, None], again.best.theta, again.rival_theta)
    outcome.rival_rss = np.where(lower, again.best.rss, again.rival_rss)
    return outcome, replace(final, rival_theta=outcome.rival_theta, rival_rss=outcome.rival_rss)


def adjusted(problem: Problem, outcome: Outcome, sigma_x: Mapping[str, Array]) -> Problem:
    """The ordinary weighted problem that a robust or orthogonal fit amounts to in the end."""
    if outcome.robust_factor is not None:
        return problem.reweighted(outcome.robust_factor)
    return effective_problem(problem, outcome.theta, sigma_x, outcome.shifts) if sigma_x else problem


def conclude(
    problem: Problem, outcome: Outcome, settings: Settings, sigma_x: Mapping[str, Array], r_factor: Array | None = None
) -> Solution:
    rival = outcome.rival_theta, outcome.rival_rss
    solution = assess(
        adjusted(problem, outcome, sigma_x), outcome.theta, outcome.converged, rival, settings.known_sigma, r_factor
    )
    return with_robust_errors(solution) if settings.robust else solution
