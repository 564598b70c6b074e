"""Input past the limits is refused, and input below them is read without running on."""

import io

import openpyxl
import pytest
from support import base_series

import fitkit

TABLE = "T (K),kappa (S/m)\n300,1\n310,2\n320,3\n"


def test_deeply_nested_formula():
    formula = "kappa = A*" + "(T/300*" * 60 + "1" + ")" * 60
    assert fitkit.fit(base_series(), formula).ndata == 20


@pytest.mark.parametrize("filler", [" ", "1", "(", "a ", "<", "\\", ".", "/ "])
@pytest.mark.parametrize("separator", [",", "  "])
def test_very_long_title(filler, separator, write):
    title = "Title" + filler * (15_000 if len(filler) > 1 else 120_000) + "end\n"
    assert len(fitkit.read(write(title + TABLE.replace(",", separator)))) == 3


def test_stray_cell_far_from_the_table():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["CL1000000"] = 1
    book.save(buffer)
    with pytest.raises(fitkit.InputError, match="row 1,000,000 and column 90"):
        fitkit.read(io.BytesIO(buffer.getvalue()))


@pytest.mark.parametrize("separator", ",; \t")
def test_too_many_columns(separator, write):
    with pytest.raises(fitkit.InputError, match="16,384 columns"):
        fitkit.read(write("\n".join([separator.join([cell] * 100_000) for cell in "a12"])))


def test_too_many_samples_and_too_deep_a_salt():
    with pytest.raises(fitkit.InputError, match="at most"):
        fitkit.fit(base_series(), "vft", ci="bootstrap", samples=10**11)
    for depth in (60, 3000):
        with pytest.raises(fitkit.InputError, match="formula"):
            fitkit.read(base_series(), salt="(" * depth + "LiCl" + ")9" * depth)
