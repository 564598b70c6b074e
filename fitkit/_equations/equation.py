"""The declaration of an equation, from which the fit, the lmfit Model, the help and the tests all come."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, Literal

from fitkit._arrays import Array
from fitkit._solver.graph import Node, as_node, symbol

if TYPE_CHECKING:
    from fitkit._equations.arranging import Arrangement
    from fitkit._equations.supplied import Supplied

# The variables by name, and the measured quantity. Each is (series, rows).
Data = Mapping[str, Array]
MEASURED = "measured quantity"  # no variable can have this name
FromData = float | Callable[[Data], Array]
GAS_CONSTANT = 8.314462618  # J/(mol K)


class Question(StrEnum):
    """What a model answers. `fitkit models` lists them in this order, and `compare` keeps to one."""

    TEMPERATURE = "How does the conductivity change with temperature?"
    ISOTHERM = "How does it change with concentration, and where is its maximum?"
    SURFACE = "How does it change with both?"
    MIXING = "What happens when salts or liquids are mixed?"
    DILUTE = "What are the limiting conductivity and the association constant?"
    BREAK = "Is there a break: a critical micelle concentration, or a transition?"
    VISCOSITY = "How does the viscosity change with temperature or concentration?"
    IONICITY = "How closely does the conductivity follow the fluidity?"
    VOLUME = "What are the density, the expansion and the volumes?"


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
    data_bounds: str = ""  # in words, if the data set them
    by_size: bool = False  # only its order of magnitude matters, so an error above its value leaves it undetermined


@dataclass(frozen=True)
class Derived:
    """A quantity that follows from the constants. The function's arguments name what it needs."""

    name: str
    unit: str
    function: Callable[..., Any]
    within: str | None = None
    low: float = -inf  # below this it is unphysical
    latex: str | None = None


@dataclass(frozen=True)
class Limit:
    """Where an equation stops making sense: `margin`, of the variables and constants, is negative there."""

    flag: Literal["outside_theory", "unphysical"]
    margin: Callable[..., Any]
    words: Callable[..., str]  # of the constants by name, and of `rows`, the text that names the rows


@dataclass(frozen=True)
class Break:
    """A change of slope along the first variable."""

    name: str  # of the constant that gives its place
    sharp: bool  # if so, the RSS has a kink at every row, and each gap between rows is searched apart
    smooth_terms: Callable[[Array], Sequence[Sequence[Array]]]  # of each curve without a break that it must beat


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
    survey: int | None = None  # how many places the search looks at, where minima lie close together; 0: `start` only
    rugged: bool = False  # descend from each of them, where the valleys are too narrow to show
    any_concentration: bool = False
    needs_units: bool = False  # it holds numbers in fitkit's units, so a column without a unit is refused
    arrange: Callable[[Arrangement], None] | None = None  # prepares the table
    supplied: tuple[Supplied, ...] = ()  # for given constants of those names, and for derived quantities
    of_rows: tuple[Derived, ...] = ()  # from the variables and the measured `y` alone
    weighted_by: str | None = None  # the variable that multiplies each residual, unless sigma is given
    limits: tuple[Limit, ...] = ()
    has_break: Break | None = None
    sensitive: tuple[str, str] | None = None  # a fitted constant, and the given one whose choice it depends on
    view: str | None = None  # the customary plot, by its name in `_display.views`
    question: Question | None = None  # by default its module's QUESTION
    compared_for: tuple[str, ...] | None = None  # the quantities for which `compare` tries it unasked, if not any
    options: Mapping[str, Any] = field(default_factory=dict)
    prefix: str = ""
    built_in: bool = True

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(constant.name for constant in self.constants)

    @property
    def written(self) -> str:
        """As text, with the fitted quantity's name where only one is possible."""
        return self.text.replace("{y}", self.responses[0] if len(self.responses) == 1 else "y")

    @cached_property
    def node(self) -> Node:
        return self.recorded(self.function)

    def recorded(self, function: Callable[..., Any]) -> Node:
        names = (*self.variables, *self.names, *self.surroundings)
        return as_node(call_with(function, {name: symbol(name) for name in names}))

    @cached_property
    def surroundings(self) -> tuple[str, ...]:
        """What is supplied, but is no constant of the curve."""
        return tuple(one.name for one in self.supplied if self.prefix + one.name not in self.names)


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
    question: Question | None = None  # filled in by the catalogue
