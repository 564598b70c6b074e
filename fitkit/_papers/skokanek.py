"""Skokánek and Sláma: calcium nitrate, potassium nitrate and water."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fitkit._api.fitting import fit
from fitkit._api.model import model
from fitkit._api.published import published
from fitkit._display import style
from fitkit._equations.surfaces import ideal_glass_temperature
from fitkit._messages import holding_notices, listing
from fitkit._papers import refits
from fitkit._papers.printed import Row, half_unit
from fitkit._papers.study import UNKNOWN_CAUSE, Allowance, Study, two_errors

READING = {"salt": "Ca(NO3)2,KNO3", "solvent": "H2O"}
_VFT = {"T0": ("T0", 1.0), "A": ("A", 1.0), "B_over_100": ("B", 100.0)}
_CUBIC = {"a": ("a", 1.0), "b_over_10": ("b", 10.0), "c_over_10": ("c", 10.0), "d_over_100": ("d", 100.0)}
_PRINTED_S, _PRINTED_S_HELD = "0.0619", "0.0633"
_ORIGINAL = "It needs the authors' 746 points and Bressel's 461 for z = 0, which were not printed."
_OTHER_POINTS = "Table 4 also rests on Bressel's points for z = 0, which we lack; that is the likely cause."


def examine(study: Study, data: pd.DataFrame | None) -> None:
    densities, series = study.rows(1, ["Z"]), study.rows(2, ["Z", "X"])
    cubics, surface = study.rows(3, ["Z", "T"], ["extrapolated"]), study.rows(4, ["parameter"])
    if data is None:
        with refits.from_generated_points(study):
            points = refits.reconstructed("skokanek")
            refits.refit_densities(study, densities, "Z", points)
            _refit_series(study, series, points)
        with holding_notices():
            _limit_ratios(study, series, points)
            _cubics_from_series(study, cubics, series)
            _surface(study, surface, points, "Table 2, through 736 generated points")
        for equation, limit in ((3, 1.0), (4, 1.5)):
            study.needs_data(f"Eq. {equation}: largest deviation (%)", limit, "It needs measurements of this system.")
    else:
        points = refits.with_columns(data, ["T", "x", "z", "Lambda_eq"])
        refits.deviations_from(study, published("skokanek"), points, ["T", "x", "z"], ["Lambda_eq", "d"])
        refits.refit_densities(study, densities, "Z", points)
        _measured_rows(study, 3, "1", _refit_series(study, series, points))
        _measured_rows(
            study,
            4,
            "1.5",
            [
                refits.refit_row(study, row, refits.rows_at(points, z=row["Z"], T=row["T"]), "log-cubic", _CUBIC)
                for row in cubics
            ],
        )
        _surface(study, surface, points.dropna(subset=["T", "x", "z", "Lambda_eq"]), "the data")
    study.leave_rest(
        lambda row: (
            _ORIGINAL if row in surface else "It needs the measurements behind this row, which were not printed."
        )
    )
    study.figure(
        "fig1",
        "Fig. 1: T0 of eq. 6, with Table 2's T0. The glass-transition points are missing: they are not tabulated.",
        partial(_draw_t0, series, surface),
    )


def _refit_series(study: Study, series: Sequence[Row], points: pd.DataFrame) -> list[Any]:
    return [refits.refit_row(study, row, refits.rows_at(points, z=row["Z"], x=row["X"]), "vft", _VFT) for row in series]


def _measured_rows(study: Study, equation: int, limit: str, results: Sequence[Any]) -> None:
    item = f"Eq. {equation}: largest deviation (%)"
    if deviations := [100 * result.residuals()["relative_deviation"].abs().max() for result in results if result]:
        study.claim(item, limit, max(deviations), f"Over {len(deviations)} refits.", at_most=True)
    else:
        study.needs_data(item, limit, "It needs a series at one of the table's compositions or temperatures.")


def _limit_ratios(study: Study, series: Sequence[Row], points: pd.DataFrame) -> None:
    """The ratio of two limits does not depend on the scatter, only on where the points lie."""

    def ratio(rows: pd.DataFrame) -> float:
        params = fit(rows, "vft", sigma="1%", known_sigma=True).params
        return params["B"].stderr / params["A"].stderr

    for row in series:
        own = refits.rows_at(points, z=row["Z"], x=row["X"])
        whole, shortened = ratio(own), ratio(own.iloc[3:])
        reach = row["A_cl95"] * abs(shortened - whole) + half_unit(row.printed["A_cl95"]) * whole
        allowance = Allowance(
            reach,
            "The temperatures are not printed; the tolerance is what dropping the three coldest of our 23 does, plus"
            " the rounding.",
        )
        study.cell(
            row,
            "B_cl95",
            row["A_cl95"] * whole,
            "From A's limit, by the ratio that our grid of temperatures gives.",
            allowance,
            "The paper's temperatures may differ from our grid.",
        )


def _cubics_from_series(study: Study, cubics: Sequence[Row], series: Sequence[Row]) -> None:
    """The coefficients are too strongly correlated to compare, so the curves are compared."""
    vft, cubic = model("vft"), model("log-cubic")
    allowance = Allowance(0.025, "The tolerance is the 1 % and 1.5 % that the paper claims for eqs 3 and 4.")
    note = (
        "The largest difference between the curve of a, b, c and d and a cubic fitted to Table 2, at its"
        " concentrations."
    )
    for row in cubics:
        own = [other for other in series if other["Z"] == row["Z"]]
        x = np.array([other["X"] for other in own])
        values = vft.eval(
            T=row["T"],
            **{name: np.array([other[column] * factor for other in own]) for column, (name, factor) in _VFT.items()},
        )
        refit = fit(pd.DataFrame({"x": x, "Lambda_eq": values}), "log-cubic").best_fit
        study.cover(row, _CUBIC)
        item = f"{row.table}, {row.label}: gap in ln Λ to Table 2"
        cause = "The paper marks the isotherm as extrapolated." if row["extrapolated"] else UNKNOWN_CAUSE
        versions = [(item, row.corrected, cause)]
        if row.printed != row.corrected:
            versions = [
                (item, row.printed, f"d/100 is a misprint for {row.corrected['d_over_100']}."),
                (f"{item}, corrected", row.corrected, cause),
            ]
        for name, texts, why in versions:
            curve = cubic.eval(
                x=x, **{constant: float(texts[column]) * factor for column, (constant, factor) in _CUBIC.items()}
            )
            study.compare(name, 0.0, np.abs(np.log(curve / refit)).max(), note, allowance, why)


def _surface(study: Study, surface: Sequence[Row], points: pd.DataFrame, origin: str) -> None:
    options: dict[str, Any] = {"option": {"salts": 2}, "y": "Lambda_eq"}
    printed = {row.label: row["value"] for row in surface}
    curve = model("vft-surface").eval(**{name: points[name].to_numpy() for name in ("T", "x", "z")}, **printed)
    refit, held = (refits.attempt("Table 4", points, "vft-surface", fix=fix, **options) for fix in ({}, {"T1": 120}))
    if refit is None or held is None:
        return
    as_printed = np.sqrt((np.log(points["Lambda_eq"] / curve) ** 2).sum() / (len(points) - len(printed)))
    scatter = [
        ("printed constants", _PRINTED_S, as_printed),
        ("refit", _PRINTED_S, refit.s),
        ("refit with T1 = 120 K", _PRINTED_S_HELD, held.s),
    ]
    for name, text, value in scatter:
        study.needs_data(f"Eq. 8: s of ln Λ, {name}", text, f"{_ORIGINAL} Ours is from {origin}.", value)
    study.remarks.append(
        f"s of ln Λ from {origin}: {listing(f'{value:.4f} for the {name}' for name, _, value in scatter)}. The paper"
        f" has {_PRINTED_S}, and {_PRINTED_S_HELD} with T1 = 120 K, from points that it does not print."
    )
    beside = published("skokanek").beside(refit)
    study.table(
        f"Table 4 beside a refit from {origin}",
        beside.rename(columns={"published_stderr": "s_p", "difference": "difference/s_p"})
        .round({"difference/s_p": 1})
        .reset_index(),
        headline=True,
    )
    for row in surface:
        ours = refit.params[row.label]
        if "not_identifiable" in refit.flags or ours.stderr is None:
            study.needs_data(
                study.cover(row, ["value"]),
                row["value"],
                "These points do not determine all twelve constants; more compositions would.",
                ours.value,
            )
        else:
            study.cell(
                row, "value", ours.value, f"A refit from {origin}.", two_errors(row["s_p"], ours.stderr), _OTHER_POINTS
            )
        study.needs_data(
            study.cover(row, ["s_p"]), row["s_p"], f"{_ORIGINAL} Ours is the refit's.", ours.stderr or np.nan
        )


def _draw_t0(series: Sequence[Row], surface: Sequence[Row]) -> Any:
    ax, constants, x = style.axes_or_new(None), {row.label: row["value"] for row in surface}, np.array([0, 0.27])
    for index, z in enumerate((0, 0.1, 0.2, 0.3, 0.4, 0.5)):
        look, own = style.series_style(index), [row for row in series if row["Z"] == z]
        ax.plot(
            x,
            ideal_glass_temperature(x, z=z, **constants),
            color=look["color"],
            linewidth=1,
            label=None if own else f"{z:g}",
        )
        if own:
            ax.errorbar(
                [row["X"] for row in own],
                [row["T0"] for row in own],
                [row["T0_cl95"] for row in own],
                linestyle="",
                markersize=4,
                label=f"{z:g}",
                **look,
            )
    ax.set(xlabel="$x$", ylabel="$T_0$ / K")
    style.footnote(ax, "lines: eq. 6; points: Table 2; glass transitions missing")
    style.legend(ax, "$z$")
    return ax
