"""The catalogue in words, for `fitkit models` and the reference page."""

import math
import textwrap

from fitkit._chemistry.quantities import QUANTITIES
from fitkit._display.content import Block, Table
from fitkit._display.text import blocks_text
from fitkit._equations.catalogue import default_options, model_names, named_equation
from fitkit._equations.equation import Equation, FromData
from fitkit._fitting.fits import filled_unit
from fitkit._messages import listing


def _text(equation: Equation) -> str:
    return equation.text.replace("{y}", equation.responses[0] if len(equation.responses) == 1 else "y")


def overview() -> Table:
    equations = map(named_equation, model_names())
    rows = [
        [
            equation.name,
            ", ".join(equation.variables),
            textwrap.shorten(_text(equation).split("\n")[0], 72, placeholder=" …"),
        ]
        for equation in equations
    ]
    return Table(["model", "variables", "equation"], rows, "lll")


def _bounds(low: FromData, high: FromData) -> str:
    sides = [] if callable(low) or low == -math.inf else [f"≥ {low:g}"]
    return ", ".join(
        [*sides, "below the coldest row"] if callable(high) else sides + [f"≤ {high:g}"] * (high < math.inf)
    )


def help_text(equation: Equation) -> str:
    """What `fitkit models NAME` prints, and `help` shows of a model."""
    if not equation.built_in:
        return f"{equation.name}\n\nVariables: {listing(equation.variables)}. Constants: {listing(equation.names)}."
    blocks = (textwrap.fill(block, 100) if isinstance(block, str) else block for block in description(equation))
    return blocks_text([f"{equation.name}: {_text(equation)}", *blocks])


def description(equation: Equation) -> list[Block]:
    options = default_options(equation.name)
    y_unit = QUANTITIES[equation.responses[0]].unit if len(equation.responses) == 1 else "unit of y"

    def unit(template: str) -> str:
        return filled_unit(template, y_unit, QUANTITIES[equation.variables[0]].unit)

    rows = [
        [
            constant.name,
            "given" if constant.given else "fitted",
            unit(constant.unit),
            _bounds(constant.low, constant.high),
        ]
        for constant in equation.constants
    ]
    rows += [[derived.name, "derived", unit(derived.unit), ""] for derived in equation.derived]
    fitted = (
        equation.responses[0]
        if len(equation.responses) == 1
        else f"the first of {listing(equation.responses)} that the table has"
    )
    scale = "its logarithm" if equation.scale == "log" else "the quantity itself"
    blocks: list[Block] = [
        f"{equation.about} Fits {fitted} against {listing(equation.variables)}, with residuals in {scale}.",
        Table(["name", "role", "unit", "bounds"], rows, "llll"),
    ]
    if options:
        blocks.append(
            f"Options, with their defaults: {', '.join(f'{option}={value}' for option, value in options.items())}."
        )
    return [*blocks, f"Source: {equation.source}."]
