"""The fit as a calibration: which value of a variable gives a measured result."""

import numpy as np
import pandas as pd

from fitkit._arrays import Array, Values
from fitkit._chemistry.quantities import QUANTITIES
from fitkit._errors import FitError, InputError
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.prediction import band, conditions_of, new_sigma, outside_fitted_range
from fitkit._frames.deriver import Deriver
from fitkit._messages import announce, listing, unknown
from fitkit._options import Uncertainty

_GRID = 2001
_REACH = 0.5  # how far past each end of the data to look, as a share of their span


def invert(
    estimate: Estimate, table: pd.DataFrame, solve_for: str | None, level: float, sigma: "Uncertainty | None"
) -> pd.DataFrame:
    """Every solution for each row of `table`, which has the measured quantity and all variables but one."""
    dataset = estimate.dataset
    sought = _sought(estimate, table, solve_for)
    others, columns = conditions_of(estimate, table, skip=sought)
    measured = columns[dataset.y_name]
    sigmas = new_sigma(estimate, sigma, measured, columns)
    rows, labels, failures = [], [], []
    for index, value in enumerate(measured):
        known = {name: values[index] for name, values in others.items()}
        try:
            found = _solutions(estimate, sought, known, value, level, None if sigmas is None else sigmas[index])
        except FitError as error:
            if len(measured) == 1:
                raise
            failures.append(f"{columns.provenance.place(table.index[index], table.index.name == 'line')}: {error}")
            found = [(np.nan, np.nan, np.nan)]
        rows += [(*known.values(), value, *solution) for solution in found]
        labels += [table.index[index]] * len(found)
    announce(failures)
    titles = [*(dataset.columns[name] for name in others), dataset.y_name, dataset.columns[sought], "low", "high"]
    frame = pd.DataFrame(
        rows, columns=titles, index=pd.Index(labels, name=table.index.name) if len(measured) > 1 else None
    )
    frame["extrapolated"] = outside_fitted_range(
        estimate, {name: frame[title].to_numpy() for name, title in dataset.columns.items()}
    )
    return frame


def missing_variables(estimate: Estimate, table: pd.DataFrame) -> list[str]:
    columns, missing = Deriver(table), []
    for variable, name in estimate.dataset.columns.items():
        if not columns.has(name) and not any(record.get("symbol") == name for record in columns.provenance.columns):
            missing.append(variable)
    return missing


def _sought(estimate: Estimate, table: pd.DataFrame, solve_for: str | None) -> str:
    names = {title: variable for variable, title in estimate.dataset.columns.items()}
    if solve_for is not None:
        if solve_for not in names:
            raise unknown("variable of this fit called", solve_for, names)
        return names[solve_for]
    missing = missing_variables(estimate, table)
    if len(missing) != 1:
        raise InputError(
            f"Give {estimate.dataset.y_name} and all of {listing(names)} but one, which is then solved for."
        )
    return missing[0]


def _solutions(
    estimate: Estimate, sought: str, known: dict[str, float], value: float, level: float, sigma: float | None
) -> list[tuple[float, float, float]]:
    from scipy.optimize import brentq, minimize_scalar

    def curve(points: Values) -> Array:
        return estimate.at({**known, sought: points})

    def margin(points: Values) -> Array:
        """Positive where a measurement could have given the value."""
        low, high = band(
            estimate, {**known, sought: points}, level, None if sigma is None else np.array([sigma])
        ).prediction
        return np.minimum(value - low, high - value)

    name, measured = estimate.dataset.columns[sought], estimate.variables[sought]
    least, most = measured.min() - _REACH * np.ptp(measured), measured.max() + _REACH * np.ptp(measured)
    if estimate.equation.built_in and name in QUANTITIES:
        least, most = max(least, QUANTITIES[name].low), min(most, QUANTITIES[name].high)
    grid = np.linspace(least, most, _GRID)
    heights = curve(grid)
    if not np.isfinite(heights).any() or not np.isfinite(value):
        raise FitError("There is no solution: a value is empty, or the equation is not defined there.")
    # Just below a maximum, both solutions can fall between two grid points.
    for turn in np.flatnonzero(np.diff(heights)[1:] * np.diff(heights)[:-1] < 0)[:20] + 1:
        sign = np.sign(heights[turn - 1] - heights[turn])
        grid[turn] = minimize_scalar(
            lambda point, sign=sign: sign * float(curve(point)),
            bounds=(grid[turn - 1], grid[turn + 1]),
            options={"xatol": 1e-12},
        ).x
    heights = curve(grid)
    above = np.where(np.isfinite(heights), heights >= value, np.nan)
    tolerance = 1e-13 * (most - least)
    roots = [
        brentq(lambda point: float(curve(point)) - value, grid[index], grid[index + 1], xtol=tolerance)
        for index in np.flatnonzero(np.abs(np.diff(above)) == 1)
    ]
    roots = [root for root in roots if abs(curve(root) - value) <= 1e-6 * np.abs(estimate.y).max()]  # not across a pole
    if not roots:
        word, place = (
            ("highest", np.nanargmax(heights)) if value > np.nanmax(heights) else ("lowest", np.nanargmin(heights))
        )
        extreme = "its maximum" if word == "highest" and 0 < place < _GRID - 1 else f"its {word} value"
        raise FitError(
            f"There is no solution: no {name} from {least:.5g} to {most:.5g} gives {estimate.dataset.y_name} ="
            f" {value:g}. The curve has {extreme}, {heights[place]:.5g}, at {name} = {grid[place]:.5g}."
        )
    margins = margin(grid)

    def edge(root: float, side: int) -> float:
        if not margin(root)[0] > 0:
            return root if np.isfinite(margin(root)[0]) else np.nan
        excluded = grid[(margins < 0) & (side * (grid - root) > 0)]
        if not len(excluded):
            return side * np.inf
        outer = excluded[0 if side > 0 else -1]
        return float(brentq(lambda point: np.nan_to_num(margin(point)[0]), root, outer, xtol=tolerance))

    return [(root, edge(root, -1), edge(root, 1)) for root in roots]
