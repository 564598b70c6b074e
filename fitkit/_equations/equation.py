"""The declaration of an equation, from which the fit, the lmfit Model, the help and the tests all come."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any

from fitkit._arrays import Array
from fitkit._solver.graph import Node, as_node, symbol

# The variables by name, and the measured quantity. Each is (series, rows).
Data = Mapping[str, Array]
MEASURED = "measured quantity"  # no variable can have this name
FromData = float | Callable[[Data], Array]
GAS_CONSTANT = 8.314462618  # J/(mol K)


def least(name: str, times: float = 1.0) -> Callable[[Data], Array]:
    return lambda data: times * data[name].min(axis=1)


def most(name: str, times: float = 1.0) -> Callable[[Data], Array]:
    return lambda data: times * data[name].max(axis=1)


@dataclass(frozen=True)
class Constant:
    """In `unit`, {y} is the unit of the measured quantity and {v} that of the first variable."""

    name: str
    unit: str = "1"
    low: FromData = -inf
    high: FromData = inf
    likely: tuple[FromData, FromData] | None = None  # where to search; a constant that enters linearly needs none
    within: str | None = None  # the variable along which it marks a place, such as a maximum
    given: bool = False  # not fitted, but supplied by the user or by `default`
    default: FromData | None = None
    latex: str | None = None


@dataclass(frozen=True)
class Derived:
    """A quantity that follows from the constants. The function's arguments name what it needs."""

    name: str
    unit: str
    function: Callable[..., Any]
    within: str | None = None
    low: float = -inf  # below this it is unphysical
    latex: str | None = None


@dataclass(frozen=True, eq=False)
class Equation:
    name: str
    function: Callable[..., Any]  # of the variables and constants by name; gives the measured quantity
    variables: tuple[str, ...]
    constants: tuple[Constant, ...]
    responses: tuple[str, ...]  # the quantity fitted by default is the first of these that the table has
    text: str  # {y} stands for the measured quantity, here and in `latex`
    latex: str
    source: str
    about: str
    scale: str = "linear"
    derived: tuple[Derived, ...] = ()  # one value a fit; a variable among the arguments is its mean
    per_row: tuple[Derived, ...] = ()
    constraint: Derived | None = None  # dimensionless, and kept from going negative on every row
    start: Callable[[Data], Mapping[str, Any]] | None = None
    conventional: Callable[..., Mapping[str, Any]] | None = None  # other constants for the same curve
    survey: int | None = None  # how many places the search looks at, where minima lie close together
    rugged: bool = False  # descend from each of them, where the valleys are too narrow to show
    any_concentration: bool = False
    arrange: Callable[[Any], tuple[Any, dict[str, float]]] | None = None  # table to its rows and given constants
    options: Mapping[str, Any] = field(default_factory=dict)
    prefix: str = ""
    built_in: bool = True

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(constant.name for constant in self.constants)

    @cached_property
    def node(self) -> Node:
        return self.recorded(self.function)

    def recorded(self, function: Callable[..., Any]) -> Node:
        return as_node(call_with(function, {name: symbol(name) for name in (*self.variables, *self.names)}))


def call_with(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call it with those of the values that it names, or with all if it takes **keywords."""
    parameters = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return function(**values)
    return function(**{name: values[name] for name in parameters})


@dataclass(frozen=True)
class Family:
    """An equation with options, such as a degree. `build` takes them as keywords, each with a default."""

    build: Callable[..., Equation]
    # Options that follow from which columns vary, unless the user gives them.
    automatic: Callable[[Collection[str]], dict[str, Any]] | None = None
