"""Help is where Python users look for it, and its examples run."""

import doctest
import inspect
import pydoc

import pytest

import fitkit

PUBLIC = [getattr(fitkit, name) for name in fitkit.__all__ if name != "__version__"]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_examples_in_docstrings_run(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(item, globs={}):
        runner.run(test)
    assert runner.failures == 0
    assert runner.tries or not inspect.isfunction(item)


def test_help_of_a_model_has_its_equation_constants_units_and_source():
    text = pydoc.render_doc(fitkit.model("vft"))
    for part in ("A − B/(T − T0)", "below the coldest row", " K ", "Source: "):
        assert part in text
    assert "Constants: a and b" in pydoc.render_doc(fitkit.model("y = a*T + b"))


def test_signatures_spell_out_the_options():
    for function in (fitkit.fit, fitkit.fit_groups, fitkit.compare):
        assert {"fix", "sigma", "salt"} <= set(inspect.signature(function).parameters)
