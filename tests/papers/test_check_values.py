"""The values that were computed for the five papers independently of fitkit."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import measured

import fitkit


@cache
def reproduction(paper, data=None):
    return fitkit.reproduce(paper, data=data and measured(data))


def checks(paper, pattern, data=None):
    frame = reproduction(paper, data).to_frame()
    chosen = frame[[bool(re.search(pattern, item)) for item in frame["item"]]].set_index("item")
    assert len(chosen) > 0
    return chosen.assign(gap=(chosen["computed"] - chosen["published"]).abs())


def sulfates(pattern):
    return checks("efimov", pattern, "sulfates.csv")


def table(paper, words, data=None):
    return next(frame for title, frame in reproduction(paper, data).tables.items() if words in title)


def test_skokaneks_surface():
    assert list(checks("skokanek", "^Eq. 8")["computed"].round(6)) == [0.070636, 0.053919, 0.054398]
    refit = table("skokanek", "Table 4").set_index("name")["refit"]
    assert list(refit[["A1", "A2", "T1", "T2", "B1"]]) == pytest.approx(
        [7.3401, -12.8469, 105.77, 527.34, -596.42], rel=5e-5
    )
    assert list(refit[["B5", "B6"]].round()) == [-4765, 3578]
    assert list(checks("skokanek", "Table 4.*value").query("verdict == 'differs'").index) == [
        "Table 4, B5: value",
        "Table 4, B6: value",
    ]
    limits = fitkit.fit("skokanek-reconstructed", "vft-surface").intervals("profile").loc["T1", ["low", "high"]]
    assert list(limits.round(2)) == [97.72, 113.42]


def test_skokaneks_limits_suit_the_reconstructed_grid():
    limits = checks("skokanek", "B_cl95")
    assert (len(limits), round(100 * (limits["gap"] / limits["computed"]).max())) == (32, 7)


def test_skokaneks_cubics_against_table_2():
    gaps = checks("skokanek", "gap in ln")["computed"].drop("Table 3, Z = 0.1, T = 348.15: gap in ln Λ to Table 2")
    extrapolated = fitkit.read("skokanek-table3")["extrapolated"].to_numpy() == 1
    assert [
        round(gaps[~extrapolated].median(), 3),
        round(gaps[~extrapolated].max(), 3),
        round(gaps[extrapolated].max(), 2),
    ] == [0.017, 0.074, 0.53]


def test_novaks_mixing_rule():
    row = table("novak", "Eqs 7 and 9").query("x == 0.125 and n == 0.5")
    assert list(row.filter(like="z =").iloc[0]) == [6.2, 1.2, -12.9, 12.6]
    assert set(checks("novak", "^Eq. 9")["verdict"]) == {"needs_data"}


def test_efimov_from_table_to_table():
    assert checks("efimov", "Table 6.*: (A25|B25)$")["gap"].max() < 0.02
    assert list(checks("efimov", "Principal")["computed"].round(3)) == pytest.approx(
        [93.09, 6.78, 0.13, 0.002], abs=0.005
    )
    assert set(checks("efimov", "y_inf|y_t|Table 1.*: (c_m|kappa_m)$")["verdict"]) <= {"reproduced", "consistent"}


def test_efimovs_table_2_to_the_printed_digits():
    assert list(sulfates("^Table 2")["verdict"]) == ["reproduced"] * 66


def test_efimovs_table_1_but_for_two_misprints():
    differing = sulfates("^Table 1(?!.*rogac)").query("verdict == 'differs'")
    assert differing["computed"].round(2).to_dict() == {"Table 1, CoSO4: Q": 7.88, "Table 1, CuSO4: c_inf": 0.51}
    assert differing["note"].str.contains("misprint").all()


def test_efimovs_principal_components_and_pooled_exponent():
    assert set(sulfates("Principal")["verdict"]) == {"reproduced"}
    assert list(sulfates("all salts")["computed"].round(4)) == [1.2699, 0.0112, 0.9991, 1.2712]


def test_efimovs_tables_4_to_7():
    assert sulfates("^Table [45]")["gap"].round(2).max() <= 0.01
    assert (
        sulfates("Table 6.*: (A25|a|B25|b)$")["gap"].to_numpy() <= sulfates("Table 6.*_pm$")["published"].to_numpy()
    ).all()
    largest = [sulfates(f"Table 7.*: {name}$")["gap"].max() for name in ("chi_m", "T_m", "chi_star", "T_star")]
    assert largest[0] < 0.007
    assert largest[1] < 1.6
    assert (round(largest[2], 1), round(largest[3])) == (0.3, 4)


def test_efimov_from_the_untouched_archive_file(cli):
    run = cli("reproduce", "efimov", "--data", measured("thermoml/je8001255.xml"), "--json")
    ours = pd.DataFrame(run.json()["checks"]).set_index("item")
    assert "14 exact duplicates" in run.err
    assert ours["verdict"].to_dict() == sulfates("")["verdict"].to_dict()


def test_danek_with_the_printed_constants_and_refitted():
    data = "reciprocal_melts.csv"
    assert list(checks("danek", ": s$", data)["computed"].round(2)) == [
        0.89,
        1.24,
        1.33,
        1.19,
        0.90,
        0.34,
        0.69,
        0.54,
        0.98,
        0.78,
        2.98,
        7.39,
    ]
    from_four_starts = [0.32, 0.08, 1.12, 1.04, 0.25, 0.07, 0.31, 0.20, 0.01, 0.02, 0.22, 0.28]
    assert (table("danek", "Each diagonal", data)["refit RMS"] <= from_four_starts).all()
    assert list(table("danek", "Both diagonals", data)["determined"]) == ["no"] * 6


def test_daneks_negative_degrees():
    """NaBr-KCl has them too, but only within 0.05 of the pure salts."""
    degrees = table("danek", "α_i(x)")
    inside = fitkit.published("danek:NaBr-KCl").predict(x=np.linspace(0.05, 0.95, 19))
    assert set(degrees["system"][degrees.filter(like="alpha").min(axis=1) < 0]) == {
        "NaI-KCl",
        "KCl-CsBr",
        "NaBr-AgCl",
        "KBr-AgCl",
        "NaBr-KCl",
    }
    assert inside.filter(like="alpha").min(axis=None) > 0


def test_igarashis_isotherm():
    assert list(fitkit.published("igarashi:LiNO3-Ca(NO3)2").predict(T=650, x=[0, 0.349])["Vm"].round(2)) == [
        40.01,
        52.25,
    ]
    assert checks("igarashi", "b0 of pure")["verdict"].item() == "differs"
