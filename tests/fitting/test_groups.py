import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from support import base_series, errors_of, many_series, measured, values_of

import fitkit


def test_each_group_equals_its_single_fit():
    table = pd.concat(base_series(seed, points=5 + seed % 4).assign(run=seed) for seed in range(120))
    groups = fitkit.fit_groups(table.sample(frac=1, random_state=0), "vft", by="run", ci="profile")
    frame = groups.to_frame().set_index("run")
    for run in (0, 1, 58, 119):
        single = fitkit.fit(table[table["run"] == run], "vft")
        assert errors_of(groups[run]) == pytest.approx(errors_of(single))
        assert list(frame.loc[run, ["T0", "T0_stderr", "T0_low", "T0_high"]]) == pytest.approx(
            list(single.intervals("profile").loc["T0"]), rel=1e-5
        )


def test_a_bad_group_does_not_stop_the_others(cli, write):
    table = pd.concat([many_series(2), base_series(points=2).assign(run=2), base_series().assign(run=3, kappa=-1.0)])
    fits = cli("fit", write(table), "vft", "--by", "run", "--json").json()["fits"]
    assert [fit["error"] is None for fit in fits] == [True, True, False, False]
    assert "Too few rows" in fits[2]["error"]
    assert "line 44" in fits[3]["error"]


def test_results_do_not_depend_on_the_number_of_workers():
    table = pd.concat(base_series(seed, points=6 + seed % 3).assign(run=seed) for seed in range(9))
    serial, parallel = (
        fitkit.fit_groups(table, "vft", by="run", ci="bootstrap", samples=200, jobs=jobs).to_frame() for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)


def test_shared_constant_has_the_joint_errors_and_degrees_of_freedom(tmp_path):
    table = pd.concat(base_series(run, points=8 + run, B=500 + 100 * run).assign(run=run) for run in range(3))
    run = table["run"].to_numpy()

    def joint(temperatures, t0, *own):
        return np.array(own[:3])[run] - np.array(own[3:])[run] / (temperatures - t0)

    best, covariance = optimize.curve_fit(
        joint, table["T"].to_numpy(), np.log(table["kappa"]), [170, 6, 6, 6, 500, 600, 700], xtol=1e-14, ftol=1e-14
    )
    groups, errors = fitkit.fit_groups(table, "vft", by="run", share="T0"), np.sqrt(covariance.diagonal())
    groups.save(tmp_path / "fit.json")
    for result in (groups[1], fitkit.load(tmp_path / "fit.json")[1]):
        assert values_of(result) == pytest.approx({"A": best[2], "B": best[5], "T0": best[0]}, rel=1e-6)
        assert errors_of(result) == pytest.approx({"A": errors[2], "B": errors[5], "T0": errors[0]}, rel=1e-3)
        assert result.nfree == 27 - 7
        for method in ("profile", "bootstrap"):
            np.testing.assert_allclose(result.intervals(method), result.intervals(), rtol=0.02)


def test_one_exponent_for_six_salts():
    table = fitkit.read(measured("sulfates.csv"), where="T=298.15")

    def total(k):
        return sum(
            np.linalg.lstsq(rows["c"].to_numpy()[:, None] ** (k * np.arange(1, 4)), rows["kappa"])[1][0]
            for _, rows in table.groupby("salt")
        )

    frame = fitkit.fit_groups(table, "modified-cubic", by="salt", share="k").to_frame()
    assert list(frame["k"]) == pytest.approx([optimize.minimize_scalar(total, bounds=(0.3, 0.65)).x] * 6, abs=1e-4)
    assert set(frame["dof"]) == {85 - 19}
