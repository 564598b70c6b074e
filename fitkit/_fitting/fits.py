"""Fit every group of a table. A single fit is the case of one group."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit._arrays import Array
from fitkit._equations.equation import Equation
from fitkit._errors import FitError, InputError
from fitkit._fitting.batch import Batch, make_batch
from fitkit._fitting.choice import ModelChoice, choose_equation
from fitkit._fitting.dataset import Dataset, gather
from fitkit._fitting.faults import row_faults
from fitkit._fitting.grouping import Groups, group_rows, stacks
from fitkit._fitting.plan import Plan, make_plan, refusals
from fitkit._fitting.settings import Settings, require_jobs
from fitkit._fitting.sharing import fit_sharing
from fitkit._fitting.solving import Outcome, Series, solve
from fitkit._messages import counted, listing
from fitkit._parallel import run_chunks, with_clock

# Rows solved at once. Costlier work comes in smaller chunks, so that progress shows and workers stay busy.
_CHUNK_POINTS = {"wald": 60_000, "profile": 10_000, "bootstrap": 200}
_QUICK_POINTS = 1000
Adopt = Callable[[Series], Outcome]


@dataclass
class Fits:
    plan: Plan
    settings: Settings
    dataset: Dataset
    groups: Groups
    batches: list[Batch]
    errors: dict[int, Exception]  # by group
    place: Array  # each group's batch and its position there

    @property
    def equation(self) -> Equation:
        return self.plan.equation

    @property
    def solved(self) -> list[int]:
        return [group for group in range(len(self.groups)) if group not in self.errors]

    def gathered(self, part: Callable[[Batch], Array], missing: Any = np.nan) -> Array:
        """One entry a group, from one array a batch."""
        parts = [part(batch) for batch in self.batches]
        whole = np.full((len(self.groups), *parts[0].shape[1:]), missing)
        for batch, values in zip(self.batches, parts, strict=True):
            whole[batch.series.groups] = values
        return whole

    def unit(self, template: str) -> str:
        """A declared unit with those of the data filled in; empty for a pure number, or where one is not known."""
        units = self.dataset.units
        return filled_unit(
            template, units[self.dataset.y_name], units[self.dataset.columns[self.equation.variables[0]]]
        )


def filled_unit(template: str, y: str, variable: str) -> str:
    if ("{y}" in template and not y) or ("{v}" in template and not variable):
        return ""
    if variable == "1":
        template = "/".join(part for part in template.split("/") if "{v}" not in part or part == template.split("/")[0])
        template = template.replace("({v})", "1")
    text = template.replace("{y}", y).replace("{v}", variable)
    if text == f"({y})":
        return y
    return "" if text == "1" else text


def fit_table(
    table: pd.DataFrame, model: ModelChoice, settings: Settings, options: Mapping[str, Any] | None, jobs: int
) -> Fits:
    require_jobs(jobs)
    equation = choose_equation(model, table, settings, options)
    if equation.arrange is not None:
        table, found = equation.arrange(table)
        open_names = [
            constant.name
            for constant in equation.constants
            if constant.default is None and constant.name not in settings.start
        ]
        given = {equation.prefix + name: value for name, value in found.items() if equation.prefix + name in open_names}
        settings = replace(settings, fix=given | settings.fix)
    plan = make_plan(equation, settings)
    dataset = gather(table, equation, settings)
    if new := [
        name for name in plan.constants if name not in equation.names and name not in {**settings.start, **settings.fix}
    ]:
        dataset.notices.append(f"The expressions bring in {listing(new)}, which {equation.name} does not have.")
    if settings.sigma is not None:
        sigma_x = {dataset.columns[name]: sigma.label for name, sigma in dataset.sigma_x.items()}
        settings = replace(settings, sigma=dataset.sigma and dataset.sigma.label, sigma_x=sigma_x)
    return fit_dataset(plan, settings, dataset, jobs)


@np.errstate(all="ignore")
def fit_dataset(
    plan: Plan,
    settings: Settings,
    dataset: Dataset,
    jobs: int = 1,
    adopt: Adopt | None = None,
    errors: Mapping[int, Exception] | None = None,
) -> Fits:
    """`adopt` and `errors` supply what an earlier run found, in place of a search."""
    groups = group_rows(dataset)
    failed: dict[int, Exception] = dict(errors or {})
    for row, fault in sorted(row_faults(dataset, plan.equation, plan.scale).items()):
        failed.setdefault(int(groups.of_row[row]), InputError(fault))
    needed = len(plan.curve.names) - len(settings.share)
    for group in np.flatnonzero(groups.sizes < needed):
        shortfall = (
            f"Too few rows: {plan.equation.name} has {needed} constants to fit, and there"
            f" {'is' if groups.sizes[group] == 1 else 'are'} only {counted(groups.sizes[group], 'row')}."
        )
        failed.setdefault(int(group), InputError(f"{shortfall} Add rows, or fix a constant."))

    wanted = np.delete(np.arange(len(groups)), list(failed)) if failed else np.arange(len(groups))
    chunks = []
    for series in stacks(dataset, groups, wanted, 1 if settings.share else _CHUNK_POINTS[settings.interval.method]):
        if refused := refusals(plan, settings, series.data):
            failed |= {int(series.groups[index]): InputError(why) for index, why in refused.items()}
            series = series.take(np.delete(np.arange(len(series.groups)), list(refused)))
        if len(series.groups):
            chunks.append(series)

    if settings.share and chunks:
        chunks.sort(key=lambda series: series.groups[0])
        batches = fit_sharing(plan, settings, chunks, None if adopt is None else list(map(adopt, chunks)))
        for batch in batches if settings.interval.method != "wald" else ():
            batch.limits(settings.interval, jobs)
    else:
        work = [(plan, settings, series, adopt and adopt(series), jobs if len(chunks) == 1 else 1) for series in chunks]
        batches = run_chunks(_fit_chunk, work, jobs, "Fitting") if work else []

    place = np.zeros((len(groups), 2), np.intp)
    solved: list[Batch] = []
    for batch in batches:
        if not (finite := np.isfinite(batch.estimator.solution.rss)).all():
            hopeless = FitError(
                f"No constants were found with which {plan.equation.name} has a finite value on every row. Check the"
                " equation, the fixed values and the bounds."
            )
            failed |= dict.fromkeys(batch.series.groups[~finite].tolist(), hopeless)
            batch = batch.take(np.flatnonzero(finite))
        if len(batch.series.groups):
            place[batch.series.groups, 0], place[batch.series.groups, 1] = (
                len(solved),
                np.arange(len(batch.series.groups)),
            )
            solved.append(batch)
    if not solved:
        error = failed[min(failed)]
        raise type(error)(f"No group could be fitted. The first: {error}") if len(groups) > 1 else error
    return Fits(plan, settings, dataset, groups, solved, failed, place)


@np.errstate(all="ignore")
def _fit_chunk(plan: Plan, settings: Settings, series: Series, adopted: Outcome | None, jobs: int) -> Batch:
    quick = (
        plan.equation.built_in and not plan.equation.rugged and not settings.robust and series.rows.size < _QUICK_POINTS
    )
    with nullcontext() if quick else with_clock("Fitting"):  # starting a clock would cost a small fit a tenth more
        batch = make_batch(plan, settings, series, *solve(plan, settings, series, adopted))
    if settings.interval.method != "wald":
        batch.limits(settings.interval, jobs)
    return batch
