"""What lmfit documents works on fitkit's objects, and lmfit's models work in fitkit."""

import copy
import inspect
import io
import multiprocessing
import operator
import pickle

import joblib
import lmfit
import numpy as np
import pandas as pd
import pint
import pytest
from lmfit import models
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from support import base_series, errors_of, many_series, values_of

import fitkit

T, KAPPA = base_series().to_numpy().T
BEST = values_of(fitkit.fit(base_series(), "vft"))
CHEAP = {"steps": 30, "nwalkers": 10, "progress": False, "seed": 0}


def fitted(**keywords):
    return fitkit.model("vft").fit(KAPPA, T=T, **keywords)


def bounded(model=None):
    params = (model or fitkit.model("vft")).guess(KAPPA, T=T)
    for parameter in params.values():
        parameter.set(min=parameter.value - 1, max=parameter.value + 1)
    return params


def composite():
    return models.ConstantModel() + fitkit.model("arrhenius")


# A value for each keyword of lmfit's, other than its default.
KEYWORDS = {
    "params": None, "weights": np.ones(20), "method": "nelder", "iter_cb": lambda *_, **__: None, "scale_covar": False,
    "verbose": True, "fit_kws": {}, "nan_policy": "omit", "calc_covar": False, "max_nfev": 300, "coerce_farray": False,
    "colwidth": 12, "strip": False, "kwargs": {"T": T}, "data": KAPPA, "with_offset": False, "ndigits": 3, "sigma": 2,
    "dscale": 0.1, "modelpars": None, "show_correl": False, "min_correl": 0.5, "sort_pars": True,
    "correl_mode": "table",
    "datafmt": "s", "fitfmt": "--", "initfmt": ":", "xlabel": "T", "ylabel": "κ", "yerr": np.ones(20), "numpoints": 50,
    "fig": None, "ax": None, "data_kws": {"color": "k"}, "init_kws": {"color": "r"}, "ax_res_kws": {}, "ax_fit_kws": {},
    "fig_kws": {"dpi": 40}, "ax_kws": {}, "show_init": True, "parse_complex": "real", "title": "a title", "Ns": 3,
    "keep": 2, "workers": 1, "burn": 2, "thin": 2, "ntemps": 1, "pos": None, "reuse_sampler": False,
    "is_weighted": True, "float_behavior": "chi2", "run_mcmc_kwargs": {"skip_initial_state_check": True},
    "default_value": 100, "x": T, "name": "A", **CHEAP,
}  # fmt: skip
REFUSED = {
    "Model.copy": "lmfit itself raises NotImplementedError",
    **dict.fromkeys(["Model.dump", "Model.dumps"], "the format would lose the log scale"),
    **dict.fromkeys(
        [f"{kind}.{name}" for kind in ("Model", "CompositeModel") for name in ("load", "loads")], "as dump"
    ),
    "CompositeModel.copy": "as Model.copy",
    **{f"ModelResult.{name}": "the format can run code" for name in ("dump", "dumps", "load", "loads")},
}
CLASSES = (lmfit.Model, lmfit.CompositeModel, lmfit.model.ModelResult)
MEMBERS = [f"{kind.__name__}.{name}" for kind in CLASSES for name in dir(kind) if name[0] != "_"]


@pytest.mark.filterwarnings("ignore")  # scipy's and lmfit's own, on runs that are cut short
@pytest.mark.parametrize("member", MEMBERS)
def test_each_public_member_of_lmfit_works_or_is_refused(member):
    kind, name = member.split(".")
    model = composite() if kind == "CompositeModel" else fitkit.model("vft")
    variables = dict.fromkeys(model.independent_vars, T)
    result = model.fit(KAPPA, **variables)
    subject, original = (
        (result, getattr(CLASSES[2], name)) if kind == "ModelResult" else (model, getattr(lmfit.Model, name))
    )
    if member in REFUSED:
        if "Model.load" not in member:  # these two build a plain lmfit Model, and do not touch ours
            with pytest.raises((fitkit.InputError, NotImplementedError)):
                getattr(subject, name)(
                    *{"dump": [io.StringIO()], "load": [io.StringIO("{}")], "loads": ["{}"]}.get(name, [])
                )
        return
    if not callable(original):
        assert getattr(subject, name) is not None
        return
    own = {"params": bounded() if kind == "ModelResult" else result.params, "fitresult": result, "fp": io.StringIO()}
    own |= {"fvars": np.zeros(3), "fit_kws": {}}
    parameters = list(inspect.signature(original).parameters.values())[1:]
    keywords = {one.name: (KEYWORDS | own)[one.name] for one in parameters if one.kind is not one.VAR_KEYWORD}
    if kind != "ModelResult" and name in ("fit", "eval", "eval_components", "guess"):
        keywords |= variables
    if name in ("penalty", "unprepare_fit"):
        subject.minimize("nelder")  # they serve a running minimiser
    if name == "scalar_minimize":
        keywords["method"] = "Nelder-Mead"
    if name == "minimize":
        keywords["max_nfev"] = 300
    returned = getattr(subject, name)(**keywords)
    plt.close("all")
    changes_in_place = name in ("post_fit", "set_param_hint", "print_param_hints", "set_max_nfev", "unprepare_fit")
    assert (returned is None) == (changes_in_place or member == "ModelResult.fit")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["leastsq", "least_squares", "nelder", "powell", "differential_evolution"])
def test_lmfit_s_minimisers_end_at_the_same_minimum(method):
    calls, keywords = [], {"seed": 0, "tol": 1e-8} if method == "differential_evolution" else {}
    result = fitted(
        method=method, fit_kws=keywords, iter_cb=lambda params, number, residual, *_, **kws: calls.append(kws)
    )
    assert (values_of(result), result.success, result.flags) == (pytest.approx(BEST, rel=1e-3), True, [])
    assert errors_of(result) == pytest.approx(errors_of(fitted()), rel=0.01)
    assert (result.nfev > 0, list(calls[0]), result.method != "fitkit") == (True, ["T"], True)


def test_minimiser_that_stops_short_is_flagged():
    for keywords in ({"max_nfev": 5}, {"iter_cb": lambda _, number, *__, **___: number > 2}):
        result = fitted(A=3, B=100, T0=50, method="nelder", **keywords)
        assert (result.success, "not_converged" in result.flags) == (False, True)
    with pytest.raises(fitkit.InputError, match="no method"):
        fitted(method="trf")


@pytest.mark.filterwarnings("ignore")
def test_emcee_samples_the_real_scatter():
    model = fitkit.model("arrhenius")
    result = model.fit(KAPPA, T=T, method="emcee", fit_kws=CHEAP | {"steps": 900, "burn": 400})
    assert result.flatchain["B"].std() == pytest.approx(model.fit(KAPPA, T=T).params["B"].stderr, rel=0.4)


def test_pickle_multiprocessing_and_joblib(tmp_path):
    result, model = fitted(), fitkit.model("vft", prefix="v_") * fitkit.model("k + 0*T")
    result.fit_report()
    others = [fitkit.fit_groups(many_series(2), "vft", "run"), fitkit.fit(base_series(), lambda T, a: a * T)]
    joblib.dump(result, tmp_path / "result")
    for again in (pickle.loads(pickle.dumps(result)), joblib.load(tmp_path / "result"), copy.deepcopy(result)):
        pd.testing.assert_frame_equal(again.intervals("profile"), result.intervals("profile"))
    assert [repr(pickle.loads(pickle.dumps(one))) for one in others] == list(map(repr, others))
    assert pickle.loads(pickle.dumps(model)).param_names == model.param_names
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        (returned,) = pool.map(operator.methodcaller("fit", KAPPA, T=T), [fitkit.model("vft")])
    assert values_of(returned) == pytest.approx(BEST)


def test_masked_and_weightless_rows_are_left_out():
    wild, expected = (
        np.where(np.arange(20) == 4, 99, KAPPA),
        fitkit.model("vft").fit(np.delete(KAPPA, 4), T=np.delete(T, 4), scale="linear"),
    )
    masked = fitkit.model("vft").fit(np.ma.masked_equal(wild, 99), T=T, scale="linear")
    weightless = fitkit.model("vft").fit(wild, T=T, weights=1.0 * (wild != 99), scale="linear")
    for result in (masked, weightless):
        assert (result.nfree, errors_of(result)) == (16, pytest.approx(errors_of(expected)))


def test_pint_quantities_are_converted():
    quantity = pint.UnitRegistry().Quantity
    result = fitkit.model("vft").fit(quantity(10 * KAPPA, "mS/cm"), T=quantity(T - 273.15, "degC"))
    assert values_of(result) == pytest.approx(BEST)
    assert result.predict(T=quantity(25, "degC"))["y"].item() == pytest.approx(result.eval(T=298.15))
    with pytest.raises(fitkit.InputError, match="meter"):
        result.predict(T=quantity(300, "m"))


def test_refit_in_place_keeps_names_units_and_intervals():
    m = np.linspace(0.1, 3, 9)
    table = pd.DataFrame({"m": m, "kappa": 12 * m - 8 * m**1.25 + 0.01 * (-1) ** np.arange(9)})
    result = fitkit.fit(table, "power-5-4", against="m", ci="profile")
    before = repr(result)
    result.fit()
    assert repr(result) == before


def test_bound_from_colder_data_does_not_bind_warmer_data():
    warm = 500 * np.exp(-600 / (T + 200 - 350))
    assert fitkit.model("vft").fit(warm, fitted().params.copy(), T=T + 200).params["T0"].value == pytest.approx(350)


def test_nothing_is_dropped_without_a_word():
    class Reporting(type(fitkit.model("vft"))):
        def post_fit(self, result):
            result.params.add("D", expr="B/T0")

    params = fitkit.model("vft").make_params()
    params["B"].user_data = "mine"
    result = Reporting(fitkit.model("vft")._equation).fit(KAPPA, params, T=T)
    assert (result.params["B"].user_data, result.values["D"]) == ("mine", pytest.approx(BEST["B"] / BEST["T0"]))
    assert "logarithms" in result.fit_report()
    with pytest.raises(fitkit.InputError, match="trace"):
        result.conf_interval(tarce=True)


def test_trace_and_components_are_lmfit_s():
    model, x = models.ConstantModel() + fitkit.model("arrhenius"), {"x": T, "T": T}
    ours = model.fit(KAPPA, **x)
    theirs = lmfit.CompositeModel(model.left, model.right, operator.add).fit(KAPPA, ours.params, **x)
    for result in (ours, theirs):
        result.eval_uncertainty(sigma=2)
    for part, expected in theirs.dely_comps.items():
        np.testing.assert_allclose(ours.dely_comps[part], expected, rtol=0.01)
    assert list(fitkit.fit(pd.DataFrame({**x, "kappa": KAPPA}), model).eval_components()) == list(
        theirs.eval_components()
    )
    limits, trace = fitted().conf_interval(sigmas=np.array([1, 2]), trace=True)
    assert (trace["T0"]["T0"].max(), trace["T0"]["prob"].max()) == pytest.approx(limits["T0"][-1][::-1], rel=0.01)
    assert isinstance(fitted().plot(datafmt="s"), Figure)
    plt.close("all")


@pytest.mark.parametrize(
    ("expr", "value"),
    [
        ("B*e", 600 * np.e),
        ("pow(B, 2)", 360_000),
        ("log2(B)", np.log2(600)),
        ("1 if B > 0 and T0 < 9 else 2", 2),
        ("hypot(B, 800)", 1000),
    ],
)
def test_expr_language(expr, value):
    result = fitkit.fit(base_series(noise=0), "vft", expr={"q": expr})
    assert (result.params["q"].value, result.intervals().loc["q", "value"]) == pytest.approx((value, value))


def test_function_sees_the_rows_as_given_and_a_subclass_its_own_eval():
    x = np.array([3.0, 1, 4, 1.5, 9, 2.6])
    table = pd.DataFrame({"x": x, "y": 2 * (x - x[0]) + 5})
    assert values_of(fitkit.fit(table, lambda x, a, b: a * (x - x[0]) + b)) == pytest.approx({"a": 2, "b": 5})

    class Doubled(models.LinearModel):
        def eval(self, params=None, **kwargs):
            return 2 * super().eval(params, **kwargs)

    assert values_of(fitkit.fit(table, Doubled())) == pytest.approx({"slope": 1, "intercept": -0.5})


PEAK = {"amplitude": 7.0, "center": 4.3, "sigma": 0.8}
SHAPES = {
    "sigma_r": 1.3, "fraction": 0.4, "beta": 1.7, "expon": 2.2, "skew": 0.6, "q": 2.5, "gamma": 0.5, "kt": 0.9,
    "c": 1.4, "slope": 0.7, "intercept": -2.0, "a": 0.3, "b": -1.1, "decay": 2.7, "exponent": 1.6, "frequency": 2.1,
    "shift": 0.7, "center1": 3.0, "center2": 6.5, "sigma1": 0.6, "sigma2": 0.9, "centerx": 4.0, "centery": 6,
    "sigmax": 1.5, "sigmay": 2.0, "c0": 1.0, "c1": -0.5, "c2": 0.2, "c3": 0.01,
    **{f"s{index}": np.cos(index) for index in range(9)},
}  # fmt: skip
BUILT = {
    models.PolynomialModel: {"degree": 3},
    models.SplineModel: {"xknots": np.linspace(0.2, 10, 6)},
    models.ExpressionModel: {"expr": "gaussian(x, amplitude, center, sigma) + c"},
    models.StepModel: {"form": "erf"},
    models.RectangleModel: {"form": "erf"},
}
BUILT_IN = [
    kind
    for kind in vars(models).values()
    if inspect.isclass(kind) and issubclass(kind, lmfit.Model) and kind is not lmfit.Model
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", BUILT_IN, ids=lambda kind: kind.__name__)
def test_built_in_model_recovers_its_constants_with_no_start(kind):
    model, x = kind(**BUILT.get(kind, {})), np.linspace(0.2, 10, 120)
    params, columns = model.make_params(), {"x": x, "y": np.tile(np.linspace(1, 10, 10), 12)}
    own = PEAK | SHAPES | ({"center": 1.1} if kind is models.LognormalModel else {})
    own |= {"amplitude": 1.0, "center": -0.5} if "Bose" in kind.__name__ or "Thermal" in kind.__name__ else {}
    truth = {name: own.get(name, 1.0) for name, parameter in params.items() if parameter.vary and not parameter.expr}
    for name, value in truth.items():
        params[name].value = value
    columns = {name: columns[name] for name in model.independent_vars if name in columns}
    exact = model.eval(params, **columns)
    if np.iscomplexobj(exact):
        with pytest.raises(fitkit.InputError, match="complex"):
            fitkit.fit(pd.DataFrame(columns).assign(signal=exact.real), model, y="signal")
        return
    noise = np.random.default_rng(0).normal(0, 1e-6 * np.abs(exact).max(), len(x))
    result = fitkit.fit(pd.DataFrame(columns).assign(signal=exact + noise), model, y="signal")
    assert result.s < 1.2 * noise.std()
    if "not_identifiable" not in result.flags:
        assert {name: result.params[name].value for name in params} == pytest.approx(
            params.valuesdict(), rel=2e-3, abs=1e-3
        )
