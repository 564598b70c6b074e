import json
import math

import numpy as np
import pandas as pd
import pytest
from support import DATA, base_series, values_of

import fitkit

VARIANTS = {
    "formula": {"model": "kappa = a*exp(-b/(T - t0))"},
    "function": {"model": lambda T, a, b: np.exp(a - b / T)},
    "composite": {"model": fitkit.model("arrhenius", prefix="p_") + fitkit.model("offset + 0*T")},
    "fixed and bounded": {"model": "vft", "fix": {"A": 6.2}, "bound": {"T0": (None, 150)}},
    "tied": {"model": "vft", "expr": {"B": "D*T0"}, "ci": "profile"},
    "robust": {"model": "vft", "robust": True, "ci": "bootstrap", "samples": 200, "seed": 3},
    "clustered": {"model": "vft", "cluster": "auto", "sigma_common": {"T": 0.1}},
    "orthogonal": {"model": "vft", "sigma": "0.5%", "sigma_x": {"T": 0.1}, "known_sigma": True},
}


@pytest.fixture
def saved(tmp_path):
    fitkit.fit(base_series(), "vft").save(tmp_path / "fit.json")
    return tmp_path / "fit.json"


@pytest.mark.parametrize("options", VARIANTS.values(), ids=list(VARIANTS))
def test_loaded_fit_does_all_that_the_original_did(options, tmp_path):
    result = fitkit.fit(base_series().sample(frac=1, random_state=0), **options)
    result.save(tmp_path / "fit.json")
    loaded = fitkit.load(tmp_path / "fit.json")
    assert (values_of(loaded), loaded.flags) == (values_of(result), result.flags)
    for method in (
        lambda fit: fit.intervals(),
        lambda fit: fit.intervals("wald" if "cluster" in options else "profile", 0.9),
        lambda fit: fit.residuals(),
        lambda fit: fit.predict(T=300),
    ):
        pd.testing.assert_frame_equal(method(loaded), method(result), check_index_type=False)


def test_version_1_file_opens_for_good():
    result = fitkit.load(DATA / "fit-v1.json")
    table = pd.read_csv(DATA / "inputs" / "clean.csv").query("`m (mol/kg)` == 1.5")
    slope, intercept = np.polyfit(1 / (table["T (K)"] - result.params["T0"].value), np.log(table["kappa (S/m)"]), 1)
    assert (result.params["A"].value, result.params["B"].value, result.ndata) == (
        pytest.approx(intercept),
        pytest.approx(-slope),
        7,
    )
    np.testing.assert_allclose(
        result.covar, json.loads((DATA / "fit-v1.json").read_text())["fits"][0]["covariance"], rtol=1e-6
    )
    assert np.isfinite(result.intervals("profile")).all(axis=None)


def test_version_2_file_opens_for_good():
    """Of Λ from clusters/vft_surface.csv, whose first row has this κ, with generated densities."""
    result, document = fitkit.load(DATA / "fit-v2.json"), json.loads((DATA / "fit-v2.json").read_text())
    assert (document["version"], list(result.budget())) == (2, ["scatter", "kappa", "T", "d"])
    np.testing.assert_allclose(result.covar, document["fits"][0]["covariance"], rtol=1e-6)
    row = result.predict(T=278, x=0.05).iloc[0]
    assert row["kappa"] / row["Lambda_eq"] * result.data[0] == pytest.approx(13.83139, rel=1e-3)


def test_version_2_file_keeps_the_solvents_properties():
    """Of docs/examples/brine.csv. IAPWS gives 0.890022 mPa s for water at 25 °C."""
    result = fitkit.load(DATA / "fit-v2-supplied.json")
    assert result.predict(c=0.5)["eta"].item() == pytest.approx(
        0.890022 * (1 + 0.00685 * 0.5**0.5 + 0.07814 * 0.5 + 0.01398 * 0.5**2), rel=2e-5
    )


def test_function_that_cannot_be_written_down_must_be_given_again(tmp_path):
    def opaque(T, a, b):
        return np.array([math.exp(a - b / value) for value in T])

    result = fitkit.fit(base_series(), opaque)
    result.save(tmp_path / "fit.json")
    with pytest.raises(fitkit.InputError, match="model=opaque"):
        fitkit.load(tmp_path / "fit.json")
    assert fitkit.load(tmp_path / "fit.json", model=opaque).s == result.s


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "upgrade"),
        (lambda text: text.replace('"name": "vft"', '"name": "vft-sqrt"'), "edited"),
        (lambda text: text.replace('"options": {"y"', '"choices": {"y"'), "damaged"),
        (lambda _: "[1, 2]", "not a saved fit"),
    ],
)
def test_damaged_file_is_refused(saved, damage, message):
    saved.write_text(damage(saved.read_text()))
    with pytest.raises(fitkit.InputError, match=message):
        fitkit.load(saved)


def test_loading_runs_no_code(saved, tmp_path):
    document = json.loads(saved.read_text())
    code = f"__import__('os').mkdir('{tmp_path / 'made'}')"
    for change in (
        {"options": document["options"] | {"expr": {"B": code}}},
        {"model": {"name": "f", "formula": code, "variables": ["T"], "constants": ["A"]}},
    ):
        saved.write_text(json.dumps(document | change))
        with pytest.raises(fitkit.InputError):
            fitkit.load(saved)
    assert not (tmp_path / "made").exists()


def test_only_a_saved_fit_is_overwritten(saved, write):
    result, notes = fitkit.fit(base_series(), "arrhenius"), write('{"mine": 1}', "notes.json")
    result.save(saved)
    assert list(fitkit.load(saved).params) == ["A", "B"]
    with pytest.raises(fitkit.InputError, match="not overwritten"):
        result.save(notes)
    assert notes.read_text() == '{"mine": 1}'


def test_failed_write_leaves_the_old_file_whole(saved, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(fitkit.InputError, match="No space"):
        fitkit.fit(base_series(), "arrhenius").save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]
