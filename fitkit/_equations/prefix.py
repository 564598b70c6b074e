"""The same equation with a prefix on the name of every constant, as lmfit has it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from fitkit._equations.equation import Derived, Equation, call_with


@lru_cache(maxsize=256)
def prefixed(equation: Equation, prefix: str) -> Equation:
    if not prefix:
        return equation
    plain = {prefix + name: name for name in equation.names}

    def stripping(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda **values: call_with(function, {plain.get(name, name): value for name, value in values.items()})

    def adding(function: Any) -> Any:
        return lambda *args, **values: {prefix + name: value for name, value in function(*args, **values).items()}

    def renamed(derived: Derived) -> Derived:
        return replace(derived, name=prefix + derived.name, function=stripping(derived.function))

    return replace(
        equation,
        function=stripping(equation.function),
        constants=tuple(replace(constant, name=prefix + constant.name) for constant in equation.constants),
        derived=tuple(map(renamed, equation.derived)),
        per_row=tuple(map(renamed, equation.per_row)),
        constraint=equation.constraint and renamed(equation.constraint),
        start=equation.start and adding(equation.start),
        conventional=equation.conventional and adding(stripping(equation.conventional)),
        limits=tuple(replace(one, margin=stripping(one.margin), words=stripping(one.words)) for one in equation.limits),
        has_break=equation.has_break and replace(equation.has_break, name=prefix + equation.has_break.name),
        sensitive=equation.sensitive and (prefix + equation.sensitive[0], prefix + equation.sensitive[1]),
        prefix=prefix,
    )
