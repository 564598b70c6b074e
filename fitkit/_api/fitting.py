"""`fitkit.fit`, `fit_groups` and `load`."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias, Unpack

import lmfit
import pandas as pd

from fitkit._api.groups import GroupFits
from fitkit._api.lmfit_bridge import equation_of, hinted_params, options_of, same_model
from fitkit._api.model import EquationModel
from fitkit._api.reading import as_table
from fitkit._api.result import FitResult
from fitkit._chemistry.quantities import QUANTITIES
from fitkit._equations.custom import is_formula
from fitkit._errors import InputError
from fitkit._fitting import storage
from fitkit._fitting.choice import ModelChoice
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.fits import Fits, fit_table
from fitkit._fitting.settings import Settings
from fitkit._frames.selection import column_names
from fitkit._messages import announce, names, unknown
from fitkit._options import FIT_OPTIONS, READ_OPTIONS, FitOptions, TableSource, takes

AnyModel: TypeAlias = str | Callable[..., object] | lmfit.Model


@takes(FitOptions, rest="reading")
def fit(table: TableSource, model: AnyModel, **options: Unpack[FitOptions]) -> FitResult:
    """Fit an equation to a table, without start values.

    Args:
        table: A DataFrame in fitkit's names and units, or anything that `fitkit.read` takes.
        model: A name from `fitkit models`, a formula such as "kappa = A*exp(-B/T)", a function or an lmfit Model.

    Raises:
        InputError: The table or an option is wrong or ambiguous.
        FitError: No fit could be had.

    Example:
        >>> import fitkit
        >>> result = fitkit.fit("skokanek-reconstructed", "vft-surface", fix={"T1": 120})
        >>> print(f"s = {result.s:.4f}, T2 = {result.params['T2'].value:.0f} K")
        s = 0.0544, T2 = 457 K
    """
    estimate = Estimate(run(table, model, options))
    if not isinstance(model, lmfit.Model):
        return FitResult(estimate, EquationModel)
    result = FitResult(estimate, partial(same_model, model))
    model.post_fit(result)
    return result


@takes(FitOptions, rest="options")
def fit_groups(
    table: TableSource,
    model: AnyModel,
    by: str | Iterable[str],
    *,
    share: str | Iterable[str] | None = None,
    **options: Unpack[FitOptions],
) -> GroupFits:
    """Fit each group of rows. A group that cannot be fitted does not stop the others.

    Args:
        table: As for `fitkit.fit`.
        model: As for `fitkit.fit`.
        by: The columns whose values make the groups.
        share: Constants that have one value for all groups. The groups then share one scatter too.

    Example:
        >>> import fitkit
        >>> groups = fitkit.fit_groups("skokanek-reconstructed", "vft", by="x", where="z=0.1")
        >>> groups.to_frame()["T0"].round(1).tolist()
        [154.9, 162.4, 170.5, 180.6, 188.0, 199.9]
    """
    if not (columns := names(by)):
        raise InputError("by must name at least one column. For a single fit, use fitkit.fit.")
    return GroupFits(run(table, model, options, columns, names(share)))


def prepared(table: TableSource, options: Mapping[str, object], *models: object) -> tuple[pd.DataFrame, dict[str, Any]]:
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
    texts = [text for text in (*map(options.get, ("y", "against", "sigma")), *models) if isinstance(text, str)]
    in_use = (*texts, *(word for text in texts if is_formula(text) for word in re.findall(r"[^\W\d]\w*", text)))
    return as_table(table, reading, in_use=tuple(name for name in in_use if name not in QUANTITIES)), {
        name: value for name, value in options.items() if name in FIT_OPTIONS and value is not None
    }


def model_and_settings(model: AnyModel, options: Mapping[str, object], **more: object) -> tuple[ModelChoice, Settings]:
    """An lmfit Model brings its parameter hints along; the options come before them."""
    chosen: dict[str, Any] = {**options, **more}
    if isinstance(model, lmfit.Model):
        hinted, model = hinted_params(model), equation_of(model)
        named = {name for kind in ("fix", "start", "expr", "share") for name in chosen.get(kind, ())}
        for kind, values in options_of(hinted, model).items():
            chosen[kind] = {
                name: value for name, value in values.items() if kind == "bound" or name not in named
            } | dict(chosen.get(kind, {}))
    return model, Settings(**chosen)


def run(
    table: TableSource,
    model: AnyModel,
    options: Mapping[str, object],
    by: tuple[str, ...] = (),
    share: tuple[str, ...] = (),
) -> Fits:
    frame, options = prepared(table, options, model)
    fits = fit_table(frame, *model_and_settings(model, options, by=column_names(by, frame.columns), share=share))
    announce(fits.dataset.notices)
    return fits


def load(path: str | os.PathLike[str], *, model: AnyModel | None = None) -> FitResult | GroupFits:
    """Open a saved fit as the `FitResult` or `GroupFits` that it was. No code from the file is run.

    Args:
        path: A file from `save`, or the fit.json of a report.
        model: Needed only for a Python function that could not be saved as a formula.

    Example:
        >>> import fitkit
        >>> fitkit.fit("skokanek-reconstructed", "vft-surface").save("surface.json")
        >>> round(fitkit.load("surface.json").s, 4)
        0.0539
    """
    fits, group = storage.load(
        path, equation_of(model) if isinstance(model, lmfit.Model) else None if isinstance(model, str) else model
    )
    return GroupFits(fits) if group is None else FitResult(Estimate(fits, group), EquationModel)
