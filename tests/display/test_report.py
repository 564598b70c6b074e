import csv
import hashlib
import shutil

import pandas as pd
import pytest
from support import base_series

import fitkit

HOSTILE = ['<script>alert("x")</script>', r"$\frac{a$ & 50% _#", "=SUM(A1)", "../../up", "[red]x\x1b[31m"]


def opened(browser, report):
    """The page, offline and away from the files beside it."""
    page, faults = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request",
        lambda request: faults.append(request.url) if not request.url.startswith(("data:", "file:")) else None,
    )
    page.goto(shutil.copy(report, report.parents[1] / "alone.html").as_uri())
    assert faults == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page


def test_report_in_a_browser(browser, cli, write, tmp_path):
    table = base_series()
    table.loc[5, "kappa"] *= 1.2
    file, out = write(table), tmp_path / "out"
    assert cli("fit", file, "vft", "--out", out, "--figures", "svg,pdf").status == 0
    page = opened(browser, out / "report.html")
    assert page.locator("h2").all_inner_texts() == [
        "Warnings",
        "Equation",
        "Results",
        "Figures",
        "How the input was read",
        "To repeat it",
    ]
    assert (
        page.locator("figure img").count(),
        page.locator("img.equation").count(),
        page.locator("table").count(),
    ) == (4, 1, 3)
    text = page.inner_text("body")
    assert all(
        words in text
        for words in (
            "line 7",
            "Skokánek",
            "T0",
            "fitkit fit",
            hashlib.sha256(file.read_bytes()).hexdigest(),
            "lmfit 1.",
        )
    )
    assert {"fit.png", "fit.svg", "fit.pdf", "constants.csv", "residuals.csv", "constants.tex", "fit.json"} <= {
        path.name for path in out.iterdir()
    }
    assert pd.read_csv(out / "constants.csv")["value"].iloc[2] == pytest.approx(
        fitkit.load(out / "fit.json").params["T0"].value
    )


def test_comparison_and_reproduction_in_a_browser(browser, tmp_path):
    for result, figures in (
        (fitkit.compare(base_series(), ["vft", "arrhenius"]), 1),
        (fitkit.reproduce("igarashi"), 4),
    ):
        page = opened(browser, result.report(tmp_path / "out"))
        assert page.locator("figure img").count() == figures
        assert page.locator("table").count() >= 3


def test_users_text_stays_text(cli, write, tmp_path):
    table = pd.concat(base_series(seed).assign(**{"<b>name$": name}) for seed, name in enumerate(HOSTILE))
    out = tmp_path / "deep" / "down" / "out"
    run = cli("fit", write(table, "<i>$x^$.csv"), "vft", "--by", "<b>name$", "--out", out)
    page, latex = (out / "report.html").read_text(), (out / "constants.tex").read_text()
    assert "[red]x" in run.out
    assert "\x1b" not in run.out + run.err
    assert not any(tag in page for tag in ("<script", "<b>", "<i>"))
    assert "&lt;script&gt;" in page
    assert r"\$\textbackslash{}frac\{a\$ \& 50\% \_\#" in latex
    assert {path.parent for path in (tmp_path / "deep").rglob("*") if path.is_file()} == {out}
    for name in ("constants.csv", "residuals.csv", "groups.csv"):
        cells = {row[0] for row in csv.reader((out / name).read_text().splitlines())}
        assert "'=SUM(A1)" in cells
        assert "=SUM(A1)" not in cells


def test_out_replaces_only_its_own_files(cli, write, tmp_path):
    arguments = ("compare", write(base_series()), "vft", "arrhenius", "--out", tmp_path / "out")
    assert [cli(*arguments).status for _ in range(2)] == [0, 0]
    (tmp_path / "out" / "constants.csv").write_text("my own")
    run = cli(*arguments)
    assert (run.status, "constants.csv" in run.err, (tmp_path / "out" / "constants.csv").read_text()) == (
        2,
        True,
        "my own",
    )


def test_notebook_view_has_the_constants():
    assert "<td" in fitkit.fit(base_series(), "vft")._repr_html_().partition("T0</td>")[2]


def test_generated_points_are_labelled_everywhere(tmp_path):
    result = fitkit.fit("skokanek-reconstructed", "vft", where=["x=0.202", "z=0.1"])
    result.report(tmp_path)
    assert "not measurements" in repr(result)
    assert "not measurements" in result.plot_fit().get_title("right")
    assert all(
        "not measurements" in (tmp_path / name).read_text() for name in ("report.html", "constants.tex", "fit.json")
    )
    assert set(pd.read_csv(tmp_path / "residuals.csv")["origin"]) == {"reconstructed"}
