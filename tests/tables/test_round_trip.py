"""Random tables, written in random combinations of the forms that people use, read back."""

import csv
import io

import numpy as np
import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

import fitkit

# For each quantity: its names, its units with the factor and offset to fitkit's, and the range of the written numbers.
FORMS = {
    "T": (["T", "Temperature", "Temperatur", "temp", "Température"], {"K": (1, 0), "°C": (1, 273.15)}, (-30, 400)),
    "m": (
        ["m", "molality", "c", "Konzentration"],
        {"mol/kg": (1, 0), "mmol/kg": (1e-3, 0), "mol kg-1": (1, 0)},
        (0, 20),
    ),
    "kappa": (
        ["κ", "kappa", "Conductivity", "Leitfähigkeit", "conductividad"],
        {"S/m": (1, 0), "mS/cm": (0.1, 0), "µS/cm": (1e-4, 0), "S·cm⁻¹": (100, 0)},
        (0, 90_000),
    ),
    "d": (["d", "ρ", "density", "Dichte"], {"g/cm³": (1, 0), "kg/m3": (1e-3, 0), "g/mL": (1, 0)}, (0, 2000)),
}
HEADERS = ["{} ({})", "{} [{}]", "{}/({})", "{} / {}", "{}, {}", "second row", "in the cells"]


@st.composite
def tables(draw):
    names = draw(st.permutations(["T", "kappa", *draw(st.sets(st.sampled_from(["m", "d"])).map(sorted))]))
    count, style, decimal = draw(st.integers(2, 8)), draw(st.sampled_from(HEADERS)), draw(st.sampled_from(".,"))
    case, minus, thousands = (
        draw(st.sampled_from([str, str.upper, str.lower])),
        draw(st.sampled_from("-−")),
        draw(st.sampled_from(["", "\u202f", "'", ".,".replace(decimal, "")])),
    )
    columns, expected = [], {}
    for name in names:
        words, units, (low, high) = FORMS[name]
        word, unit = case(draw(st.sampled_from(words))), draw(st.sampled_from(sorted(units)))
        numbers = np.array(draw(st.lists(st.integers(100 * low, 100 * high), min_size=count, max_size=count))) / 100
        expected[name] = numbers * units[unit][0] + units[unit][1]
        cells = [
            f"{number:_.2f}".replace(".", decimal).replace("_", thousands).replace("-", minus) for number in numbers
        ]
        if style == "second row":
            columns.append([word, unit, *cells])
        elif style == "in the cells":
            columns.append([word, *(f"{cell} {unit}" for cell in cells)])
        else:
            columns.append([style.format(word, unit), *cells])
    rows = [list(row) for row in zip(*columns, strict=True)]
    if draw(st.booleans()):
        rows = [["", *row] for row in rows]
    for extra in draw(st.lists(st.sampled_from([[], ["# stirred"]]), max_size=2)):
        rows.insert(draw(st.integers(len(rows) - count + 1, len(rows))), extra)
    above = draw(
        st.lists(
            st.sampled_from(
                [["Table 3. Results of run 12"], [], ["Instrument", "LF 340"], ["Date", "2021-03-04"], ["# exported"]]
            ),
            max_size=3,
        )
    )
    below = draw(st.sampled_from([[], [[], ["Values are means of 3 readings."]]]))
    return above + rows + below, expected


def check(content, expected):
    table = fitkit.read(io.BytesIO(content))
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-12, atol=1e-12)


@settings(max_examples=400)
@given(
    tables(),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
)
def test_text_table(table, separator, line_end, encoding):
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(table[0])
    fits = text.getvalue().encode(encoding, "replace").decode(encoding) == text.getvalue()
    check(text.getvalue().encode(encoding if fits else "utf-8"), table[1])


@settings(max_examples=60)
@given(tables())
def test_workbook_of_text_cells(table):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in table[0]:
        book.active.append(row)
    book.save(buffer)
    check(buffer.getvalue(), table[1])
