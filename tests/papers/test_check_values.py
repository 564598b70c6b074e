"""The values that were computed for the five papers independently of fitkit."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import ROOT, measured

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


def archive(pattern):
    """The same measurements with their densities."""
    return checks("efimov", pattern, "thermoml/je8001255.xml")


def table(paper, words, data=None):
    return next(frame for title, frame in reproduction(paper, data).tables.items() if words in title)


def test_skokaneks_surface():
    assert list(table("skokanek", "s of ln Λ")["s"].round(6)) == [0.070636, 0.053919, 0.054398]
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


def test_skokaneks_standard_deviations():
    scatter = checks("skokanek", "^Eq. 8")
    assert scatter[["published", "verdict"]].to_numpy().tolist() == [
        [0.0633, "reproduced"],
        [0.0619, "needs_data"],
        [0.0619, "needs_data"],
    ]
    assert list(scatter["computed"].round(6)) == [0.063294, 0.070636, 0.053919]
    assert "rests on the printed 0.0619" in scatter["note"].iloc[0]


def by_constant(frame):
    return frame.rename(lambda item: item.split(", ")[1].partition(":")[0])


def test_skokaneks_standard_errors():
    errors = by_constant(checks("skokanek", ": s_p$"))
    ratios = errors["computed"] / errors["published"]
    assert ratios.drop("B2").round(3).to_dict() == {
        "A1": 0.996,
        "A2": 0.903,
        "A3": 0.945,
        "T1": 0.962,
        "T2": 1.029,
        "T3": 0.968,
        "B1": 0.999,
        "B3": 0.967,
        "B4": 0.893,
        "B5": 0.979,
        "B6": 0.977,
    }
    assert set(errors["verdict"].drop("B2")) == {"consistent"}
    assert errors["note"].str.contains("one of 135 grids tried, chosen because it matches").all()
    ranges = errors["note"].str.extract(r"ours is ([\d.]+) to ([\d.]+) times").astype(float)
    assert ranges.loc[["A1", "A2", "T1", "T2", "B1", "B4"]].to_numpy().tolist() == [
        *([0.38, 1.69], [0.27, 1.52], [0.17, 2.63], [0.12, 2.65], [0.28, 2.02], [0.53, 1.41])
    ]
    potassium = ranges.loc[["A3", "T3", "B3", "B5", "B6"]]
    assert (potassium.min(axis=None), potassium.max(axis=None)) == (0.81, 1.47)
    assert (round(ratios["B2"], 1), list(ranges.loc["B2"]), errors["verdict"]["B2"]) == (
        9.3,
        pytest.approx([2.5, 17.4], abs=0.051),
        "differs",
    )
    assert re.search(r"probable misprint for 107.553.*A2's is 8.6\d to 11.5 times", errors["note"]["B2"])


def test_skokaneks_constants_of_potassium():
    five = by_constant(checks("skokanek", "seven constants"))
    assert five["computed"].to_dict() == pytest.approx(
        {"A3": -5.360, "T3": 184.40, "B3": 1319.2, "B5": -107.2, "B6": -1220.7}, rel=4e-4
    )
    assert (five["gap"] / table("skokanek", "Table 4").set_index("name")["s_p"]).max() < 1.1
    assert set(five["verdict"]) == {"consistent"}


def test_skokaneks_limits_follow_from_the_mean_errors():
    limits = checks("skokanek", "_cl95$")
    ratios = limits["computed"] / limits["published"]
    assert [round(ratios.filter(like=f": {name}_cl95").median(), 2) for name in ("A", "B", "T0")] == [1.15, 1.17, 1.19]
    assert (len(ratios), round(ratios.min(), 2), round(ratios.max(), 2)) == (96, 0.65, 2.10)
    assert "reproduced" not in set(limits["verdict"])


def test_skokaneks_table_3_is_a_parabola_in_inverse_temperature():
    """That, and not eq. 3, is how the authors went from one temperature to another."""
    for _, rows in fitkit.read("skokanek-table3").groupby("Z"):
        curve = rows["a"] + 0.2 * (10 * rows["b_over_10"] + 0.2 * (10 * rows["c_over_10"] + 20 * rows["d_over_100"]))
        inverse = 1000 / rows["T"]
        assert np.abs(np.polyval(np.polyfit(inverse, curve, 2), inverse) - curve).max() < 3e-4
    assert checks("skokanek", "Z = 0.3, T = 348.15: gap")["note"].str.contains("parabola in 1/T").all()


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


def test_efimovs_tables_4_and_5_to_the_printed_digits():
    cells = archive("^Table [45]")
    assert list(cells["verdict"]) == ["reproduced"] * 72
    assert cells["note"].str.contains("our assumption").all()


def last_digits(cells):
    """How many units of the last printed digit each of ours is off, once it is rounded."""
    texts = {
        number: pd.read_csv(ROOT / f"datasets/efimov/table{number}.csv", dtype=str, index_col="salt") for number in "67"
    }
    printed = [texts[item[6]].loc[tuple(item[9:].split(": "))] for item in cells.index]
    return (cells["gap"] * [10 ** len(text.partition(".")[2]) for text in printed]).round()


def test_efimovs_table_6():
    assert last_digits(archive("Table 6.*: (A25|a|B25|b)$")).max() <= 1
    assert archive("Table 6, CuSO4: max_deviation")["computed"].round(3).item() == 0.081


def test_efimovs_table_7_is_consistent_on_the_chosen_cut():
    cells = archive("^Table 7")
    assert (list(cells["verdict"]), last_digits(cells).max()) == (["consistent"] * 60, 1)
    assert cells["note"].str.contains("cut at 0.35 mol/L").all()
    manganese = cells["computed"].filter(like="MnSO4").rename(lambda item: item.partition(": ")[2])
    assert list(manganese[["chi_star", "chi_star_pm"]].round(3)) == [2.520, 0.013]
    assert list(manganese[["T_star", "T_star_pm"]].round(2)) == [240.30, 0.28]


def test_efimovs_claims_that_remain_off():
    claims = archive("^Eq[s.] 1").query("verdict == 'differs'")
    assert list(claims["computed"].round(4)) == [0.9987, 0.9991, pytest.approx(0.399, abs=5e-4)]
    assert claims["note"].str.startswith("The claim holds").all()


def test_efimov_with_the_molarities_of_25_degrees():
    assert (sulfates("^Table 5")["verdict"] != "reproduced").sum() == 12
    assert sulfates("^Table [45]")["gap"].round(2).max() <= 0.01
    assert (
        sulfates("Table 6.*: (A25|a|B25|b)$")["gap"].to_numpy() <= sulfates("Table 6.*_pm$")["published"].to_numpy()
    ).all()
    assert sulfates("^Table 7").query("verdict == 'differs'")["note"].str.contains("same c at every").all()


def test_efimov_from_the_untouched_archive_file(cli):
    run = cli("reproduce", "efimov", "--data", measured("thermoml/je8001255.xml"), "--json")
    ours = pd.DataFrame(run.json()["checks"]).set_index("item")
    assert "14 exact duplicates" in run.err
    assert "expansion of the solvent" in run.err
    assert ours["verdict"].filter(regex="^Table [123]").to_dict() == sulfates("^Table [123]")["verdict"].to_dict()
    assert not ours["note"].str.contains("cause is unknown").any()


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
