"""Translate between lmfit's Models and Parameters and fitkit's equations and settings."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import lmfit
import numpy as np

from fitkit._equations.custom import arguments_of, recorded_equation, recorded_or_black_box
from fitkit._equations.equation import Constant, Equation, call_with
from fitkit._equations.formula import parse_formula
from fitkit._equations.prefix import prefixed
from fitkit._errors import InputError


class StrictParameter(lmfit.Parameter):
    """lmfit clips a value to its bounds without a word."""

    @property
    def value(self) -> Any:
        return lmfit.Parameter.value.fget(self)

    @value.setter
    def value(self, value: Any) -> None:
        if value is not None and self.expr is None:
            require_inside(self.name, value, self.min, self.max)
        lmfit.Parameter.value.fset(self, value)


def require_inside(name: str, value: float, low: float, high: float) -> None:
    if math.isfinite(value) and not low <= value <= high:
        raise InputError(
            f"{name} = {value:g} is outside its bounds, {low:.5g} to {high:.5g}. Choose a value inside them, or change"
            " the bounds first."
        )


def model_function(equation: Equation) -> Callable[..., Any]:
    """The equation with the explicit signature that lmfit inspects, and without its prefix."""
    names = [name.removeprefix(equation.prefix) for name in equation.names]

    def function(**values: Any) -> Any:
        if missing := [name for name in (*equation.variables, *names) if name not in values]:
            raise InputError(f"{equation.name} cannot be evaluated without {', '.join(missing)}.")
        known = {name: np.asarray(values[name], dtype=float) for name in equation.variables}
        known |= {equation.prefix + name: np.asarray(values[name], dtype=float) for name in names}
        with np.errstate(all="ignore"):
            return call_with(equation.function, known)

    function.__name__ = equation.name
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in (*equation.variables, *names)]
    )
    return function


def equation_of(model: lmfit.Model) -> Equation:
    own = getattr(model, "_equation", None)
    if own is not None:
        return own if own.prefix == model.prefix else prefixed(own, model.prefix)
    if isinstance(model, lmfit.model.CompositeModel):
        left, right = equation_of(model.left), equation_of(model.right)
        variables = list(dict.fromkeys((*left.variables, *right.variables)))
        node = model.op(left.node, right.node)
        responses = left.responses if left.built_in else right.responses
        return recorded_equation(
            model.name,
            node,
            variables,
            (*left.constants, *right.constants),
            responses=responses,
            source="A composite of lmfit Models",
        )
    arguments = [name for name in arguments_of(model.func) if name not in model.opts]
    variables = [name for name in model.independent_vars if name in arguments]
    names = {model.prefix + name: name for name in arguments if model.prefix + name in model.param_names}

    @wraps(model.func)
    def function(**values: Any) -> Any:
        return model.func(**model.opts, **{names.get(name, name): value for name, value in values.items()})

    return recorded_equation(
        model.name,
        recorded_or_black_box(function, variables, list(names)),
        variables,
        [Constant(name, "") for name in names],
    )


def options_of(params: lmfit.Parameters, equation: Equation) -> dict[str, Any]:
    """The `fix`, `start`, `bound` and `expr` that these Parameters amount to."""
    options: dict[str, dict[str, Any]] = {"fix": {}, "start": {}, "bound": {}, "expr": {}}
    declared = {constant.name: constant for constant in equation.constants}
    named = {name for parameter in params.values() if parameter.expr for name in parse_formula(parameter.expr).names}
    for name, parameter in params.items():
        if parameter.expr:
            options["expr"][name] = parameter.expr
        elif not parameter.vary and name not in declared and name not in named:
            continue
        elif math.isfinite(parameter.value):
            options["start" if parameter.vary else "fix"][name] = parameter.value
        elif not parameter.vary and not (name in declared and declared[name].given):
            raise InputError(f"{name} is fixed but has no value. Give it one.")
        if math.isfinite(parameter.min) or math.isfinite(parameter.max):
            options["bound"][name] = tuple(
                side if math.isfinite(side) else None for side in (parameter.min, parameter.max)
            )
    return options
