import numpy as np
import pytest
from catalogue import CASES
from scipy import stats
from support import base_series

import fitkit


def test_scores_and_f_test_follow_their_definitions():
    table = base_series()
    comparison, scores = fitkit.compare(table, ["arrhenius", "vft"]), {}
    for name, count in (("arrhenius", 3), ("vft", 4)):
        result = comparison[name]
        deviance = -2 * stats.lognorm.logpdf(table["kappa"], np.sqrt(result.chisqr / 20), scale=result.best_fit).sum()
        left_out = [
            fitkit.model(name).eval(fitkit.fit(table.drop(row), name).params, T=table["T"][row]) - table["kappa"][row]
            for row in table.index
        ]
        scores[name] = [
            deviance + 2 * count + 2 * count * (count + 1) / (19 - count),
            deviance + count * np.log(20),
            np.sqrt(np.mean(np.square(left_out))),
        ]
        assert list(comparison.to_frame().loc[name, ["aicc", "bic", "loo_rmse"]]) == pytest.approx(
            scores[name], rel=1e-5
        )
    statistic = (comparison["arrhenius"].chisqr / comparison["vft"].chisqr - 1) * 17
    assert list(comparison.f_tests.iloc[0]) == [
        "arrhenius",
        "vft",
        pytest.approx(statistic),
        1,
        17,
        pytest.approx(stats.f.sf(statistic, 1, 17)),
    ]
    assert comparison.best == "vft"


@pytest.mark.parametrize("factor", [1, 1e6])
def test_log_and_linear_fits_are_comparable_in_any_unit(factor):
    relative = base_series(points=60)
    absolute = base_series(points=60, noise=0).assign(
        kappa=lambda rows: rows["kappa"] + np.random.default_rng(0).normal(0, 0.05, 60)
    )
    for table, right in ((relative, "log"), (absolute, "linear")):
        scaled = table.assign(kappa=table["kappa"] * factor)
        assert (
            fitkit.compare(None, {scale: fitkit.fit(scaled, "vft", scale=scale) for scale in ("log", "linear")}).best
            == right
        )


def test_says_when_the_data_cannot_choose():
    comparison = fitkit.compare(base_series(), ["vft", "vft-sqrt"])
    assert comparison.best is None
    assert "cannot choose" in comparison.verdict
    assert comparison.f_tests.empty


def test_without_names_takes_the_models_that_suit_the_columns(cli, write):
    document = cli("compare", write(CASES["power-5-4"].table(noise=0.002)), "--json").json()
    names = {entry["model"] for entry in document["models"]}
    assert {"power-5-4", "casteel-amis", "modified-cubic", "two-power"} <= names
    assert "vft" not in names
    assert document["models"][0]["model"] in ("power-5-4", "two-power")


def test_all_models_get_the_same_rows():
    table = CASES["power-5-4"].table(noise=0.002).assign(m=lambda rows: 1.05 * rows["c"])
    table.loc[3, "m"] = np.nan
    assert set(fitkit.compare(table, ["power-5-4", "casteel-amis"]).to_frame()["n"]) == {15}
    with pytest.raises(fitkit.InputError, match="same quantity and rows"):
        fitkit.compare(None, [fitkit.fit(base_series(seed), "vft") for seed in (0, 1)])
