"""The recipes of docs/architecture.md work, each by editing one file."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, base_series

import fitkit


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for name in ("fitkit", "datasets"):
        shutil.copytree(ROOT / name, folder / name)
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    for name, anchor, code in re.findall(r"```py\n# ([\w/.]+)(?:, after: ([^\n]+))?\n(.*?)```", page, re.DOTALL):
        path = folder / name
        path.write_text(path.read_text("utf-8").replace(anchor, f"{anchor}\n{code}", 1) if anchor else code, "utf-8")

    def run(*arguments):
        command = [sys.executable, "-X", "utf8", "-m", "fitkit", *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_new_quantity_is_read_converted_and_derived(extended, write):
    read = extended("read", write("T (K),Specific volume (m3/kg)\n300,0.0008\n"), "--csv")
    assert read.splitlines() == ["T (K),v_specific (cm³/g)", "300.0,0.8"]
    derived = extended("read", write("m (mol/kg),d (g/cm3)\n1,1.25\n"), "--salt", "LiCl", "--csv").splitlines()
    assert dict(zip(*(line.split(",") for line in derived), strict=True))["v_specific (cm³/g)"] == "0.8"


def test_new_option_and_error_model_reach_the_fit_and_the_saved_file(extended, write, tmp_path):
    path, plain = write(base_series()), fitkit.fit(base_series(), "vft")
    found = json.loads(extended("fit", path, "vft", "--widen", 3, "--json", "--out", tmp_path / "out"))
    assert found["fits"][0]["params"]["B"]["stderr"] == pytest.approx(3 * plain.params["B"].stderr)
    (row,) = json.loads(extended("predict", tmp_path / "out" / "fit.json", "--at", "T=300", "--json"))["rows"]
    usual = plain.predict(T=300).iloc[0]
    assert row["confidence_high"] / row["kappa"] == pytest.approx((usual["confidence_high"] / usual["kappa"]) ** 3)
