"""From what the user calls a model to an equation that suits the table."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from fitkit._chemistry.quantities import CONDITIONS
from fitkit._equations.catalogue import named_equation
from fitkit._equations.custom import arguments_of, formula_equation, function_equation, is_formula
from fitkit._equations.equation import Equation
from fitkit._equations.formula import parse_formula
from fitkit._errors import InputError
from fitkit._fitting.settings import Settings
from fitkit._frames.deriver import Deriver
from fitkit._frames.provenance import provenance_of
from fitkit._options import ModelOptions

ModelChoice = str | Callable[..., object] | Equation


def choose_equation(
    model: ModelChoice, table: pd.DataFrame, settings: Settings, options: ModelOptions | None
) -> Equation:
    if isinstance(model, str) and not is_formula(model):
        return named_equation(model, options, lambda: varying_columns(table, settings.by))
    if options:
        raise InputError("Options belong to a built-in model given by its name. Leave them out.")
    if isinstance(model, Equation):
        return model
    if not isinstance(model, str) and not callable(model):
        raise InputError(f"A model is a name, a formula, a function or an lmfit Model, not {type(model).__name__}.")
    names = parse_formula(model).names if isinstance(model, str) else arguments_of(model)
    declared = {*settings.fix, *settings.start, *settings.bound, *settings.expr, *settings.share}
    variables = tuple(name for name in names if name not in declared and _is_variable(name, table))
    return formula_equation(model, variables) if isinstance(model, str) else function_equation(model, variables)


def _is_variable(name: str, table: pd.DataFrame) -> bool:
    provenance = provenance_of(table)
    if name in ("c", "d") and (name not in table or name in provenance.derived):
        return False  # far more often a coefficient, unless the file itself has that column
    return name == "T" or Deriver(table).has(name) or any(column.get("symbol") == name for column in provenance.columns)


def doubtful_names(equation: Equation) -> list[str]:
    """Notices for a formula in which c or d could be meant either way."""
    if equation.built_in:
        return []
    letters = {name for name in equation.names if re.fullmatch("[a-e]", name)}
    return [
        f"In the formula, {name} is the table's column, not a constant. If you meant a constant, rename it."
        for name in ("c", "d")
        if name in equation.variables and {"a", "b"} <= letters and len(equation.variables) > 1
    ]


def varying_columns(table: pd.DataFrame, by: tuple[str, ...] = ()) -> set[str]:
    """The conditions that really vary within a group: by more than the drift of a thermostat or a rounding."""
    columns, found = Deriver(table), set()
    for name in (*CONDITIONS, "salt", "system", "solvent"):
        if name not in columns.present or name in by:
            continue
        if name in CONDITIONS and not pd.api.types.is_numeric_dtype(table[name]):
            continue
        values = pd.Series(columns[name] if name in CONDITIONS else pd.factorize(table[name])[0] + 1.0)
        keys = [table[key].to_numpy() for key in by if key in columns.present]
        least, most = (getattr(values.groupby(keys) if keys else values, end)() for end in ("min", "max"))
        if np.any(most - least > (1.0 if name == "T" else 0.005 * np.abs(most) if name in CONDITIONS else 0)):
            found.add(name)
    return found
