"""`fitkit.fit`, `fit_groups` and `load`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeAlias

import lmfit
import pandas as pd

from fitkit._api.groups import GroupFits
from fitkit._api.lmfit_bridge import equation_of, options_of
from fitkit._api.model import EquationModel
from fitkit._api.reading import READ_OPTIONS, TableSource, as_table
from fitkit._api.result import FitResult
from fitkit._errors import InputError
from fitkit._fitting import storage
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.fits import Fits, fit_table
from fitkit._fitting.settings import IntervalChoice, Settings
from fitkit._messages import announce, names, unknown

AnyModel: TypeAlias = str | Callable[..., Any] | lmfit.Model
_INTERVAL_OPTIONS = {"ci": "method", "level": "level", "samples": "samples", "seed": "seed"}
_SETTINGS = tuple(field.name for field in fields(Settings) if field.name not in ("interval", "by", "share"))
FIT_OPTIONS = (*_SETTINGS, *_INTERVAL_OPTIONS, "option", "jobs")


def fit(
    table: TableSource,
    model: AnyModel,
    *,
    y: str | None = None,
    against: str | None = None,
    option: Mapping[str, Any] | None = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
    expr: Mapping[str, str] | None = None,
    scale: str | None = None,
    sigma: Any = None,
    known_sigma: bool = False,
    sigma_x: Mapping[str, Any] | None = None,
    robust: bool = False,
    ci: str = "wald",
    level: float = 0.95,
    samples: int = 2000,
    seed: int = 0,
    jobs: int = 1,
    **reading: Any,
) -> FitResult:
    """Fit an equation to a table, without start values.

    Args:
        table: A DataFrame in fitkit's names and units, or anything that `fitkit.read` takes.
        model: A name from `fitkit models`, a formula such as "kappa = A*exp(-B/T)", a function or an lmfit Model.
        y: The column to fit, if not the model's usual one.
        against: The column for the model's first variable, such as "m" in place of "c".
        option: The model's options, as in {"x_degree": 2}.
        fix: Constants to hold, as in {"T1": 120}. Here and below they are in the units that the result shows.
        start: Further places to start from. Where several minima give the same curve, the nearest is reported.
        bound: (low, high) by name; None leaves a side as it is.
        expr: Constants tied to others, as in {"B": "D*T0"}.
        scale: "log" or "linear" residuals, if not the model's usual ones.
        sigma: The uncertainty of y: a column, a constant in y's unit, a percentage such as "0.5%", or an array.
        known_sigma: Take sigma as absolute and give χ², in place of scaling it by the scatter.
        sigma_x: The uncertainties of variables, as in {"T": 0.05}. Needs sigma.
        robust: Use Tukey's bisquare loss, which discounts outliers.
        ci: The intervals that are shown and saved: "wald", "profile" or "bootstrap".
        level: Their confidence level.
        samples: The number of bootstrap refits.
        seed: Of the bootstrap.
        jobs: Workers for large jobs, or -1 for one a core. The results do not depend on it.
        **reading: Options of `fitkit.read`, such as salt or where.

    Raises:
        InputError: The table or an option is wrong or ambiguous.
        FitError: No fit could be had.
    """
    given = locals()
    return FitResult(Estimate(run(table, model, {name: given[name] for name in FIT_OPTIONS} | reading)), EquationModel)


def fit_groups(
    table: TableSource,
    model: AnyModel,
    by: str | Iterable[str],
    *,
    share: str | Iterable[str] | None = None,
    **options: Any,
) -> GroupFits:
    """Fit each group of rows. A group that cannot be fitted does not stop the others.

    Args:
        table: As for `fitkit.fit`.
        model: As for `fitkit.fit`.
        by: The columns whose values make the groups.
        share: Constants that have one value for all groups. The groups then share one scatter too.
        **options: Those of `fitkit.fit`.
    """
    if not names(by):
        raise InputError("by must name at least one column. For a single fit, use fitkit.fit.")
    return GroupFits(run(table, model, options, names(by), names(share)))


def prepared(table: TableSource, options: Mapping[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table as read, and the options that concern the fit."""
    for name in options:
        if name in ("weights", "by"):
            raise InputError(
                {
                    "weights": "Give uncertainties, not weights: sigma='column', 0.01 or '0.5%'.",
                    "by": "For groups, use fitkit.fit_groups.",
                }[name]
            )
        if name not in FIT_OPTIONS and name not in READ_OPTIONS:
            raise unknown("option", name, (*FIT_OPTIONS, *READ_OPTIONS))
    reading = {
        name: value
        for name, value in options.items()
        if name in READ_OPTIONS and value is not None and value is not False
    }
    return as_table(table, reading), {
        name: value for name, value in options.items() if name in FIT_OPTIONS and value is not None
    }


def model_and_settings(model: AnyModel, options: Mapping[str, Any], **more: Any) -> tuple[Any, Settings]:
    """An lmfit Model brings its parameter hints along; the options come before them."""
    chosen = {name: value for name, value in options.items() if name in _SETTINGS} | more
    if isinstance(model, lmfit.Model):
        hinted, model = model.make_params(), equation_of(model)
        named = {name for kind in ("fix", "start", "expr", "share") for name in chosen.get(kind, ())}
        for kind, values in options_of(hinted, model).items():
            chosen[kind] = {
                name: value for name, value in values.items() if kind == "bound" or name not in named
            } | dict(chosen.get(kind, {}))
    return model, Settings(
        **chosen,
        interval=IntervalChoice(**{own: options[name] for name, own in _INTERVAL_OPTIONS.items() if name in options}),
    )


def run(
    table: TableSource,
    model: AnyModel,
    options: Mapping[str, Any],
    by: tuple[str, ...] = (),
    share: tuple[str, ...] = (),
) -> Fits:
    frame, options = prepared(table, options)
    fits = fit_table(
        frame, *model_and_settings(model, options, by=by, share=share), options.get("option"), options.get("jobs", 1)
    )
    announce(fits.dataset.notices)
    return fits


def load(path: str | os.PathLike[str], *, model: AnyModel | None = None) -> Any:
    """Open a saved fit as the `FitResult` or `GroupFits` that it was. No code from the file is run.

    `model` is needed only for a Python function that could not be saved as a formula.
    """
    fits, group = storage.load(
        path, equation_of(model) if isinstance(model, lmfit.Model) else None if isinstance(model, str) else model
    )
    return GroupFits(fits) if group is None else FitResult(Estimate(fits, group), EquationModel)
