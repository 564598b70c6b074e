import json
import logging
import os
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from fitkit._cli.main import main

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FITKIT_TESTS_MUST_RUN"):
        report.outcome, report.longrepr = "failed", f"Skipped where every test must run: {report.longrepr[-1]}"
    return report


@dataclass
class Run:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process. An unexpected exception is raised, not worded."""
    monkeypatch.setenv("FITKIT_DEBUG", "1")

    def run(*arguments):
        handler = logging.StreamHandler()  # pytest's own handlers silence Python's default one
        logging.getLogger("fitkit").addHandler(handler)
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        finally:
            logging.getLogger("fitkit").removeHandler(handler)
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="table.csv"):
        if hasattr(content, "to_csv"):
            units = {"T": "T (K)", "kappa": "kappa (S/m)", "m": "m (mol/kg)", "c": "c (mol/L)", "d": "d (g/cm3)"}
            content = content.rename(columns=units).to_csv(index=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return to_file


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )
