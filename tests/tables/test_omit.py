"""Single points are left out by their line, and that is recorded."""

import pytest
from support import ROOT, base_series

import fitkit

WIDE = ROOT / "docs" / "examples" / "conductivity.csv"


@pytest.mark.parametrize("omit", ["3,8", [3, 8], ["3", "line=8"]])
def test_lines_are_left_out(write, omit):
    result = fitkit.fit(write(base_series()), "vft", omit=omit)
    assert result.values == pytest.approx(fitkit.fit(base_series().drop([1, 6]), "vft").values)


def test_one_cell_of_a_wide_table():
    table = fitkit.read(WIDE, omit="line=8,m=6")
    assert len(table) == 47
    assert table.loc[8, "m"].tolist() == [3, 4.5, 8, 10, 12]


def test_the_command_and_its_report_say_so(cli, write, tmp_path):
    run = cli("fit", write(base_series()), "vft", "--omit", 3, "--omit", 8, "--out", tmp_path / "out")
    assert "Left out as you asked: 2 points, at line 3; line 8." in run.err
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("left out by you") == 2


@pytest.mark.parametrize("omit", ["99", "8,99", "line=8,m=7"])
def test_a_point_that_is_not_there_is_refused(omit):
    with pytest.raises(fitkit.InputError, match=r"no such point|m=7"):
        fitkit.read(WIDE, omit=omit)
