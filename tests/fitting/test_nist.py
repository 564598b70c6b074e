"""NIST's certified regression problems, and intervals from R, through the public formula interface."""

import json

import pandas as pd
import pytest
from support import shared

import fitkit

EXACT = ("Lanczos1", "Wampler1", "Wampler2")  # their residuals are rounding, so their errors mean nothing


def problems(nonlinear):
    certified = json.loads(shared("reference/nist/certified.json").read_text())
    chosen = {
        name: problem
        for name, problem in certified.items()
        if any(p.get("start1") is not None for p in problem["params"].values()) == nonlinear
    }
    assert len(chosen) == (27 if nonlinear else 7)
    return chosen


def fit(name, problem, start=None):
    table = pd.read_csv(shared(f"reference/nist/{name}.csv"), dtype=str).astype(float)
    return fitkit.fit(
        table, problem["formula"], start=start and {key: values[start] for key, values in problem["params"].items()}
    )


def check_digits(name, problem, result):
    for key, values in problem["params"].items():
        assert result.params[key].value == pytest.approx(
            values["certified"], rel=1e-5 if name == "Wampler5" else 1e-6, abs=0
        ), (name, key)
        if name not in EXACT:
            assert result.params[key].stderr == pytest.approx(values["certified_sd"], rel=1e-4, abs=0), (name, key)


@pytest.mark.parametrize("start", ["start1", "start2"])
def test_nonlinear_problems_from_nists_starts(start):
    for name, problem in problems(nonlinear=True).items():
        check_digits(name, problem, fit(name, problem, start))


def test_polynomials():
    for name, problem in problems(nonlinear=False).items():
        check_digits(name, problem, fit(name, problem))


def test_every_certified_minimum_is_reached_without_a_start():
    missed = [
        name
        for name, problem in problems(nonlinear=True).items()
        if fit(name, problem).chisqr > problem["rss"] * (1 + 1e-6) + 1e-20
    ]
    assert missed == []


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_intervals_agree_with_r(method):
    certified = problems(nonlinear=True)
    for name, expected in json.loads(shared("reference/nist/intervals95_R.json").read_text()).items():
        ours = fit(name, certified[name], "start1").intervals(method)
        for key, limits in expected.items():
            low, high = limits[method]
            assert list(ours.loc[key, ["low", "high"]]) == pytest.approx([low, high], abs=1e-3 * (high - low), rel=0), (
                name,
                key,
            )
