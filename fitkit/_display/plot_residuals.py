"""Residuals, their normal quantile plot, and influence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from fitkit._arrays import Array
from fitkit._display import style
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.fits import Fits
from fitkit._messages import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 6


def residual_label(fits: Fits) -> str:
    symbol = style.symbol_of(fits.dataset.y_name)
    return (
        f"residual of ln {symbol}"
        if fits.plan.scale == "log"
        else style.with_unit(f"residual of {symbol}", fits.dataset.units[fits.dataset.y_name])
    )


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)


def _scatter_rows(ax: Axes, estimate: Estimate, x: Array, y: Array, **overrides: Any) -> None:
    """Flagged rows stand out, and the worst are named where the name does not cover another."""
    flagged = estimate.in_table_order(estimate.findings.outliers) & np.isfinite(x) & np.isfinite(y)
    points = style.point_style(estimate.n)
    ax.scatter(x, y, color=style.COLOURS[0], **points | overrides)
    ax.scatter(
        x[flagged],
        y[flagged],
        color=style.COLOURS[1],
        marker="D",
        **points | {"s": 1.4 * points["s"] + 4, "alpha": 1, "zorder": 4},
    )
    ax.margins(0.07)
    style.mark_generated(ax, estimate.dataset.generated)
    if not flagged.any():
        return
    spots = np.column_stack(
        [(values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values) or 1) for values in (x, y)]
    )
    named: list[int] = []
    for row in sorted(np.flatnonzero(flagged).tolist(), key=lambda row: -abs(y[row]))[:200]:
        if len(named) < _MOST_LABELS and all(
            (np.abs(spots[row] - spots[other]) > (0.3, 0.07)).any() for other in named
        ):
            named.append(row)
            leftwards = spots[row, 0] > 0.7
            text = style.literal(estimate.dataset.name_rows(estimate.rows[[row]]), 20)
            ax.annotate(
                text,
                (x[row], y[row]),
                (-6 if leftwards else 6, 0),
                textcoords="offset points",
                ha="right" if leftwards else "left",
                va="center",
                fontsize="x-small",
                zorder=5,
            )


def plot_residuals(estimate: Estimate, ax: Axes | None = None, against: str | None = None) -> Axes:
    fits = estimate.fits
    choices = {fits.dataset.columns[name]: values for name, values in estimate.variables.items()} | {
        "fitted": estimate.fitted
    }
    against = against or next(iter(choices))
    if against not in choices:
        raise unknown("variable called", against, choices)
    ax = style.axes_or_new(ax)
    zero_line(ax)
    _scatter_rows(ax, estimate, choices[against], estimate.residual)
    label = (
        "fitted " + style.column_label(fits, fits.dataset.y_name)
        if against == "fitted"
        else style.column_label(fits, against)
    )
    ax.set(xlabel=label, ylabel=residual_label(fits))
    return ax


def plot_quantiles(estimate: Estimate, ax: Axes | None = None) -> Axes:
    ax, studentised = style.axes_or_new(ax), estimate.residuals()["studentised"].to_numpy()
    known = np.isfinite(studentised)
    if not known.any() or estimate.solution.exact()[0]:
        return style.say(ax, "No quantile plot: the residuals have no scatter to judge.")
    expected = ndtri((np.argsort(np.argsort(studentised)) + 0.625) / (known.sum() + 0.25))
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    _scatter_rows(ax, estimate, np.where(known, expected, np.nan), studentised)
    ax.set(xlabel="normal quantile", ylabel="studentised residual")
    return ax


def plot_influence(estimate: Estimate, ax: Axes | None = None) -> Axes:
    ax, rows = style.axes_or_new(ax), estimate.residuals()
    if not np.isfinite(rows["studentised"]).any() or estimate.solution.exact()[0]:
        return style.say(ax, "No influence plot: the residuals have no scatter to judge.")
    cook = np.nan_to_num(rows["cooks_distance"].to_numpy(), posinf=0)
    zero_line(ax)
    sizes = style.point_style(estimate.n)["s"] * (0.4 + 4 * cook / (cook.max() or 1))
    _scatter_rows(ax, estimate, rows["leverage"].to_numpy(), rows["studentised"].to_numpy(), s=sizes, alpha=0.7)
    ax.set(xlabel=f"leverage (area: Cook's distance, up to {cook.max():.2g})", ylabel="studentised residual")
    ax.locator_params(axis="x", nbins=5)
    return ax
