"""Skokánek and Sláma: calcium nitrate, potassium nitrate and water."""

from functools import partial

import pandas as pd

from fitkit._api.published import published
from fitkit._messages import holding_notices
from fitkit._papers import refits
from fitkit._papers.skokanek import series as tables_2_and_3
from fitkit._papers.skokanek import surface as table_4
from fitkit._papers.skokanek.figure import draw_t0
from fitkit._papers.study import Study

READING = {"salt": "Ca(NO3)2,KNO3", "solvent": "H2O"}


def examine(study: Study, data: pd.DataFrame | None) -> None:
    densities, series = study.rows(1, ["Z"]), study.rows(2, ["Z", "X"])
    cubics, surface = study.rows(3, ["Z", "T"], ["extrapolated"]), study.rows(4, ["parameter"])
    table_4.scatter_with_t1_held(study, surface)
    if data is None:
        with refits.from_generated_points(study):
            points = refits.reconstructed("skokanek")
            refits.refit_densities(study, densities, "Z", points)
            tables_2_and_3.refit_series(study, series, points)
        with holding_notices():
            tables_2_and_3.confidence_limits(study, series, points)
            tables_2_and_3.cubics_from_series(study, cubics, series)
            table_4.from_table_2(study, surface, points)
        for equation, limit in tables_2_and_3.CLAIMED_DEVIATIONS.items():
            study.needs_data(f"Eq. {equation}: largest deviation (%)", limit, "It needs measurements of this system.")
    else:
        points = refits.with_columns(data, ["T", "x", "z", "Lambda_eq"])
        refits.deviations_from(study, published("skokanek"), points, ["T", "x", "z"], ["Lambda_eq", "d"])
        refits.refit_densities(study, densities, "Z", points)
        tables_2_and_3.from_measurements(study, series, cubics, points)
        table_4.from_measurements(study, surface, points.dropna(subset=["T", "x", "z", "Lambda_eq"]))
    study.leave_rest(
        lambda row: (
            table_4.ORIGINAL_POINTS
            if row in surface
            else "It needs the measurements behind this row, which were not printed."
        )
    )
    study.figure(
        "fig1",
        "Fig. 1: T0 of eq. 6, with Table 2's T0. The glass-transition points are missing: they are not tabulated.",
        partial(draw_t0, series, surface),
    )
