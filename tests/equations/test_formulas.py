"""A formula is fitted as it was meant. The numbers are invented."""

import lmfit
import numpy as np
import pandas as pd
import pytest
import scipy.special
from support import base_series, values_of

import fitkit

LINE = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [3.1, 4.9, 7.2, 8.9, 11.1, 12.9]})
DOSES = "dose,y\n0,5.2\n1,6.1\n3,10.9\n10,26.4\n30,60.8\n100,87.1\n300,97.3\n1000,99.0\n"


def said(result):
    return " ".join([*result.notices, *result.warnings.values()])


@pytest.mark.parametrize(
    "model", ["y = m*x + b", "y ~ m*x + b", lambda x, m, b: m * x + b, fitkit.model("y = m*x + b")]
)
def test_m_is_a_slope(model, write):
    for table in (LINE, write(LINE)):
        assert values_of(fitkit.fit(table, model)) == pytest.approx({"m": 1.98, "b": 1.087}, abs=5e-4)


def test_derived_quantities_serve_where_they_are_meant():
    table = pd.DataFrame({"m": [0.01, 0.02, 0.05, 0.1], "d": 1.0})
    c = table["m"] / (1 + 0.058443 * table["m"])
    result = fitkit.fit(table.assign(kappa=(126 - 80 * c**0.5) * c / 10), "Lambda = L0 - S*sqrt(c)", salt="NaCl")
    assert values_of(result) == pytest.approx({"L0": 126, "S": 80}, rel=1e-4)
    assert "c is the molarity, derived" in said(result)
    assert list(fitkit.fit(base_series().assign(x=0.1), "kappa = m*T + b", salt="NaCl").params) == ["m", "b"]


@pytest.mark.parametrize("header", ["ln(eta)", "ln eta", "ln(eta/mPa s)"])
def test_column_of_logarithms_is_not_logged_again(header, write, tmp_path):
    table = pd.DataFrame({"T": 293.15 + 10 * np.arange(7), header: [5.737, 5.522, 5.367, 5.175, 5.033, 4.859, 4.705]})
    fitkit.fit(write(table), "ln(eta) = A + B/T").save(tmp_path / "fit.json")
    assert round(fitkit.load(tmp_path / "fit.json").params["B"].value) == 1760


def test_adding_273_to_kelvin_is_warned_of(write):
    file = write("T (°C),eta\n20,3.1062\n30,2.4707\n40,2.0243\n50,1.6957\n60,1.4477\n70,1.2524\n")
    assert "already in kelvin" in said(fitkit.fit(file, "eta = A*exp(B/(T+273.15))"))


@pytest.mark.parametrize("seed", range(10))
def test_smoothest_alias_is_reported(seed):
    t = np.arange(48.0)
    y = 2 * np.sin(2 * np.pi * t / 12 + 0.5) + 5 + np.random.default_rng(seed).normal(0, 0.2, 48)
    result = fitkit.fit(pd.DataFrame({"u": t, "y": y}), "y = A*sin(2*π*u/P + phi) + y0")
    assert abs(result.params["P"].value) == pytest.approx(12, rel=0.02)
    composite = fitkit.fit(pd.DataFrame({"x": t, "y": y}), lmfit.models.SineModel() + lmfit.models.ConstantModel())
    assert composite.params["frequency"].value == pytest.approx(2 * np.pi / 12, rel=0.02)


@pytest.mark.parametrize("period", [2.3, 2.7, 3.3, 30])
def test_any_period_that_the_rows_resolve(period):
    u = np.arange(48.0)
    table = pd.DataFrame(
        {"u": u, "y": np.cos(2 * np.pi * u / period + 1) + np.random.default_rng(0).normal(0, 0.1, 48)}
    )
    assert abs(fitkit.fit(table, "a*cos(w*u + p) + k").values["w"]) == pytest.approx(2 * np.pi / period, rel=0.02)


def test_t_is_a_time_beside_the_constant_t(write):
    t = np.arange(20.0)
    file = write(pd.DataFrame({"t": t, "y": 3 * np.exp(-t / 9)}))
    assert fitkit.fit(file, "y = a*exp(-t/T)").values == pytest.approx({"a": 3, "T": 9})


@pytest.mark.parametrize("titles", [("y", "dy"), ("y (V)", "dy (V)"), ("y (V)", "dy")])
def test_sigma_column_of_any_quantity(titles, write):
    sigma = np.array([0.1, 0.1, 0.2, 0.2, 0.4, 0.4])
    result = fitkit.fit(write(LINE.assign(dy=sigma).set_axis(["x", *titles], axis=1)), "y = a*x + b", sigma="dy")
    assert list(values_of(result).values()) == pytest.approx(np.polyfit(LINE["x"], LINE["y"], 1, w=1 / sigma))


def test_symbols_with_other_units_are_shown_and_converted(write):
    rows = "".join(f"{T},{1 + 0.02 * P - 0.001 * T},{P}\n" for T in (300, 320, 340) for P in (1, 50))
    result = fitkit.fit(write("T (K),eta (mPa s),P (bar)\n" + rows), "eta = a*P + b*T + c0")
    assert values_of(result) == pytest.approx({"a": 0.02, "b": -0.001, "c0": 1})
    assert "eta (mPa s) against P (bar) and T (K)" in repr(result)
    assert result.predict(write("T (K),P (MPa)\n310,2\n", "new.csv"))["eta"].item() == pytest.approx(1.09)
    celsius = fitkit.fit(write("Temp (°C),y\n10,21\n20,41\n30,61\n"), "y = a*Temp + b")
    assert celsius.predict(write("Temp (K)\n298.15\n", "new.csv"))["y"].item() == pytest.approx(51)


def test_dose_of_zero(write):
    values = values_of(fitkit.fit(write(DOSES), "y = Bottom + (Top-Bottom)/(1+(EC50/dose)^Hill)"))
    assert (round(values["EC50"], 2), round(abs(values["Hill"]), 3)) == (23.68, 1.379)
    with pytest.raises((fitkit.FitError, fitkit.InputError), match="line 2"):
        fitkit.fit(write(DOSES), "a*log(dose) + b")


def test_variable_far_from_zero_fits_or_is_to_be_shifted():
    year, k = np.arange(1985, 2020.0), np.arange(11)
    decay = fitkit.fit(pd.DataFrame({"year": year, "y": 50 * np.exp(-0.2 * (year - 1985)) + 10}), "a*exp(-b*year) + c")
    assert decay.params["b"].value == pytest.approx(0.2) or "(year - 1985)" in said(decay)
    table = pd.DataFrame({"time": 1.7e9 + 60 * k, "y": 1 + 0.2 * k + 0.03 * k**2 + 0.01 * (-1) ** k})
    parabola = fitkit.fit(table, "a + b*time + c*time**2")
    assert parabola.chisqr == pytest.approx(0.001044, rel=1e-3) or "(time - 1700000000)" in said(parabola)
    assert all("year" in repr(decay) and one.fit_report() for one in (decay, parabola))


def test_defaults_stay_fixed_and_the_result_says_so():
    def law(T, A=100.0, B=1000.0):
        return A * np.exp(-B / T)

    assert "no constant is left to fit" in said(fitkit.fit(base_series(), law))
    freed = fitkit.fit(base_series(), law, start={"A": 100})
    assert (freed.var_names, "B has a default" in said(freed), "left to fit" in said(freed)) == (["A"], True, False)


def test_complex_function_is_refused():
    with pytest.raises(fitkit.InputError, match="abs"):
        fitkit.fit(LINE, lambda x, a, b: a / (1 + 1j * x * b))


@pytest.mark.parametrize(
    ("formula", "function", "constants"),
    [
        ("y = a*exp(-lambda*u)", lambda u: 3 * np.exp(-0.4 * u), {"a": 3, "lambda": 0.4}),
        ("y = a*exp(-u/T)", lambda u: 3 * np.exp(-u / 2), {"a": 3, "T": 2}),
        ("y = a*sin(π*u/20) + b", lambda u: 2 * np.sin(np.pi * u / 20) + 1, {"a": 2, "b": 1}),
        ("y = where(u>=u0, a*(u - u0), 0) + b", lambda u: 2 * np.maximum(u - 4.2, 0) + 1, {"u0": 4.2, "a": 2, "b": 1}),
        ("y = a*erfc(u/s) + log2(b)", lambda u: 2 * scipy.special.erfc(u / 3) + 3, {"a": 2, "s": 3, "b": 8}),
    ],
)
def test_further_spellings(formula, function, constants, tmp_path):
    u = np.linspace(0, 10, 21)
    result = fitkit.fit(pd.DataFrame({"u": u, "y": function(u)}), formula)
    assert {name: result.params[name].value for name in constants} == pytest.approx(constants, rel=1e-5)
    assert len(fitkit.load(result.report(tmp_path).parent / "fit.json").params) == len(constants)


def test_file_with_no_header(write):
    result = fitkit.fit(write(LINE.to_csv(index=False, header=False)), "y = a*x + b", column={"x": "1", "y": "2"})
    assert result.params["a"].value == pytest.approx(1.98)
