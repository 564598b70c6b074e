"""The user's own equation, from a formula or a Python function."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fitkit._chemistry.quantities import PROPERTIES
from fitkit._equations.equation import Constant, Equation
from fitkit._equations.formula import formula_text, parse_formula
from fitkit._errors import InputError
from fitkit._messages import listing
from fitkit._solver.curve import evaluate
from fitkit._solver.graph import Node, as_node, black_box, substitute, symbol

OWN_FORMULA = "Your own formula"
_RESERVED = ("data", "weights", "params")  # by lmfit
_DEFAULT_RESPONSES = ("y", *PROPERTIES)


def is_formula(text: str) -> bool:
    """Model names have letters, digits and hyphens only."""
    return any(character in text for character in "=~+*/^()")


def _from_node(node: Node) -> Callable[..., Any]:
    def function(**values: Any) -> Any:
        traced = any(isinstance(value, Node) for value in values.values())
        return (
            substitute(node, values)
            if traced
            else evaluate([node], {name: np.asarray(value, float) for name, value in values.items()})[0]
        )

    return function


def _check_names(what: str, variables: Sequence[str], constants: Sequence[str]) -> None:
    if not variables:
        raise InputError(
            f"None of the names in {what} ({listing(constants)}) is a column of the table. Use the names that `fitkit"
            " read` shows."
        )
    if not constants:
        raise InputError(
            f"Every name in {what} is a column, so there is nothing to fit. Give the constants other names."
        )
    if reserved := sorted({*variables, *constants}.intersection(_RESERVED)):
        raise InputError(f"lmfit reserves the name '{reserved[0]}'. Rename it in {what}.")


@lru_cache(maxsize=256)
def formula_equation(text: str, variables: tuple[str, ...], constants: tuple[str, ...] | None = None) -> Equation:
    formula = parse_formula(text)
    if formula.response in formula.names:
        raise InputError(f"{formula.response} is on both sides of '{text}'. Solve the formula for it.")
    constants = constants or tuple(name for name in formula.names if name not in variables)
    _check_names("the formula", variables, constants)
    return Equation(
        text,
        _from_node(formula.node),
        variables,
        tuple(Constant(name, "") for name in constants),
        (formula.response,) if formula.response else _DEFAULT_RESPONSES,
        scale="log" if formula.logarithmic else "linear",
        text=text if formula.response else f"{{y}} = {text}",
        latex=formula.latex,
        source=OWN_FORMULA,
        about="",
        built_in=False,
    )


@dataclass(frozen=True, eq=False)
class _OneSeriesAtATime:
    """Calls a function that knows nothing of batches with plain numbers and one-dimensional arrays."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    variables: int
    needs_all_rows = True  # it may use T[0], a mean or a running sum

    def __call__(self, *args: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, args))
        arrays = [np.atleast_2d(arg) for arg in args]
        result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
        for series in range(len(result)):
            rows = [array[series % len(array)] for array in arrays]
            result[series] = self._one(rows, len(result.T))
        return result.reshape(shape)

    def _one(self, rows: list[Any], length: int) -> Any:
        if all(len(row) == 1 for row in rows[self.variables :]):
            values = [np.broadcast_to(row, length).copy() for row in rows[: self.variables]] + [
                row[0] for row in rows[self.variables :]
            ]
            try:
                return _real(self.function(**dict(zip(self.names, values, strict=True))))
            except ArithmeticError:
                return np.nan
            except InputError:
                raise
            except (TypeError, ValueError):
                pass  # written for single numbers, with math.exp or an if
        return [self._single(point) for point in zip(*np.broadcast_arrays(*rows), strict=True)]

    def _single(self, point: Sequence[float]) -> float:
        try:
            return float(_real(self.function(**dict(zip(self.names, point, strict=True)))))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return np.nan


def _real(values: Any) -> Any:
    if np.iscomplexobj(values):
        raise InputError(
            "The function gives complex numbers, and fitkit fits real ones. Return abs(...) and fit the modulus, or fit"
            " the real and the imaginary part one at a time."
        )
    return values


def unrecorded(function: Callable[..., Any], variables: Sequence[str], constants: Sequence[str]) -> Node:
    names = (*variables, *constants)
    return black_box(_OneSeriesAtATime(function, names, len(variables)), *map(symbol, names))


def recorded_or_black_box(function: Callable[..., Any], variables: Sequence[str], constants: Sequence[str]) -> Node:
    names = (*variables, *constants)
    try:
        return as_node(function(**{name: symbol(name) for name in names}))
    except Exception:  # whatever stops it on symbols, it may still work on numbers
        return unrecorded(function, variables, constants)


def recorded_equation(
    name: str, node: Node, variables: Sequence[str], constants: Sequence[Constant], **fields: Any
) -> Equation:
    _check_names(name, variables, [constant.name for constant in constants])
    text = formula_text(node)
    declared: dict[str, Any] = {
        "responses": ("z", *PROPERTIES) if "y" in variables else _DEFAULT_RESPONSES,
        "text": f"{{y}} = {text or name + '(' + ', '.join(variables) + ')'}",
        "latex": parse_formula(text).latex if text else "{y} = f",
        "source": "Your own function",
    }
    return Equation(
        name, _from_node(node), tuple(variables), tuple(constants), about="", built_in=False, **declared | fields
    )


def arguments_of(function: Callable[..., Any]) -> list[str]:
    """Those that can be variables or constants: the others keep their defaults."""
    parameters = inspect.signature(function).parameters.values()
    if any(parameter.kind in (parameter.VAR_POSITIONAL, parameter.POSITIONAL_ONLY) for parameter in parameters):
        raise InputError("A function must name each variable and constant as an argument, as in f(T, A, B).")
    return [
        parameter.name
        for parameter in parameters
        if parameter.kind is not parameter.VAR_KEYWORD
        and (parameter.default is parameter.empty or type(parameter.default) in (int, float))
    ]


def function_equation(function: Callable[..., Any], variables: Collection[str]) -> Equation:
    """An argument with a default, such as Tref=298.15, is held there unless it is given a start."""
    parameters, arguments = inspect.signature(function).parameters, arguments_of(function)
    defaults = {
        name: parameters[name].default for name in arguments if parameters[name].default is not inspect.Parameter.empty
    }
    ordered = [name for name in arguments if name in variables]
    constants = [
        Constant(name, "", given=name in defaults, default=defaults.get(name))
        for name in arguments
        if name not in variables
    ]
    node = recorded_or_black_box(function, ordered, [constant.name for constant in constants])
    return recorded_equation(getattr(function, "__name__", "function"), node, ordered, constants)
