"""The cell constant, which turns a resistance or conductance into a conductivity."""

import re

from fitkit._arrays import Values
from fitkit._chemistry.units import parse_unit
from fitkit._errors import InputError
from fitkit._tables.columns.column import Column
from fitkit._tables.headers.form import PLAIN
from fitkit._tables.headers.header import parse_header
from fitkit._tables.headers.vocabulary import folded
from fitkit._tables.regions.block import Block

_NAME = re.compile(r"cell ?const|zell(en)?konst|constante de (la )?cel|costante di cella|^k ?cell$")


def find_cell_constant(block: Block, columns: list[Column], given: str | float | None) -> Values | InputError:
    """In 1/m: from the option, a column or the preamble. Otherwise the error to raise if it is needed."""
    if given is not None:
        value = _reciprocal_metres(str(given), "1/cm")
        if value is None:
            raise InputError(
                f"--cell-constant {given} is not a positive number of 1/cm. Write it like 0.475 or '47.5 1/m'."
            )
        return value
    for column in columns:
        unit = column.header.unit
        if (
            column.header.form == PLAIN
            and column.header.named == "cell constant"
            and unit
            and unit.kind == "cell constant"
            and not column.numbers.unreadable
        ):
            return column.numbers.values * unit.factor
    for row in block.preamble:
        line = re.fullmatch(r"(?P<name>.+?)[\s:=]+(?P<value>\d[\d.,]*.*)", " ".join(" ".join(row)[:200].split()))
        if line and _NAME.search(folded(line["name"])):
            value = _reciprocal_metres(line["value"], parse_header(line["name"]).unit_text)
            if value is not None:
                return value
    return InputError(
        "it is a resistance or conductance, and there is no cell constant with a unit. Add --cell-constant VALUE, in"
        " 1/cm, or correct the unit with --unit."
    )


def _reciprocal_metres(text: str, default_unit: str) -> float | None:
    match = re.fullmatch(r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*(.*)", text.strip())
    unit = match and parse_unit(re.sub("^/", "1/", match[2]) or default_unit)
    if not match or not unit or unit.kind != "cell constant":
        return None
    return float(match[1].replace(",", ".")) * unit.factor or None
