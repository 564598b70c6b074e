"""The expressions that tie one constant to others, in the language of lmfit's `expr`.

What a formula can hold is recorded, with exact derivatives. The rest is worked out from its syntax tree, with numbers
and a list of functions alone, so that nothing in a saved fit is ever run.
"""

import ast
import math
import operator
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import special

from fitkit._arrays import Array
from fitkit._equations.formula import parse_formula, sides_of
from fitkit._errors import InputError
from fitkit._messages import unknown
from fitkit._solver.graph import Node, black_box, substitute, symbol

_NUMBERS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_FUNCTIONS: dict[str, Any] = {
    **{name: item for module in (special, np) for name, item in vars(module).items() if isinstance(item, np.ufunc)},
    "real": np.real,
    "imag": np.imag,
    "where": np.where,
    "abs": np.abs,
    "ln": np.log,
    "pow": np.power,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "gamfcn": special.gamma,
    "loggammafcn": special.loggamma,
    "betalnfnc": special.betaln,
    "round": np.rint,
    "lgamma": special.gammaln,
    "float": np.asarray,
    "int": np.trunc,
    "factorial": special.factorial,
}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: operator.mod,
    ast.FloorDiv: operator.floordiv,
    ast.Not: np.logical_not,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(frozen=True)
class Tie:
    node: Node
    names: tuple[str, ...]


@lru_cache(maxsize=256)
def parse_tie(text: str, constants: tuple[str, ...]) -> Tie:
    """As in lmfit, e is Euler's number, unless it is one of the `constants`."""
    with suppress(InputError):
        formula = parse_formula(text)
        if "e" in constants or "e" not in formula.names:
            return Tie(formula.node, formula.names)
        return Tie(substitute(formula.node, {"e": math.e}), tuple(name for name in formula.names if name != "e"))
    try:
        tree = ast.parse(sides_of(text[:4000])[2].strip(), mode="eval").body
        called = {id(call.func) for call in ast.walk(tree) if isinstance(call, ast.Call)}
        used = (name.id for name in ast.walk(tree) if isinstance(name, ast.Name) and id(name) not in called)
        names = tuple(dict.fromkeys(name for name in used if name in constants or name not in _NUMBERS))
        function = _Evaluated(tree, names)
        function(*[np.ones(1)] * len(names))
    except (SyntaxError, RecursionError, MemoryError, OverflowError, TypeError) as error:
        raise InputError(f"Cannot read the expression '{text}'. Check its brackets and its functions.") from error
    return Tie(black_box(function, *map(symbol, names)), names) if names else parse_tie(repr(float(function())), ())


@dataclass(frozen=True, eq=False)
class _Evaluated:
    tree: ast.expr
    names: tuple[str, ...]

    @np.errstate(all="ignore")
    def __call__(self, *values: Array) -> Array:
        return np.real(_value(self.tree, _NUMBERS | dict(zip(self.names, values, strict=True)))) * 1.0


def _value(tree: ast.expr, known: Mapping[str, Any]) -> Any:
    def apply(function: Any, *parts: ast.expr) -> Any:
        return function(*(_value(part, known) for part in parts))

    match tree:
        case ast.Constant(value=int() | float() | complex() as value):
            return np.asarray(value * 1.0)
        case ast.Name(id=name):
            return known[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op=op, values=parts):
            return apply(lambda *values: reduce(_OPERATORS[type(op)], values), *parts)
        case ast.Compare(left=left, ops=ops, comparators=others) if all(type(op) in _OPERATORS for op in ops):
            values = [_value(part, known) for part in (left, *others)]
            return reduce(np.logical_and, (_OPERATORS[type(op)](*values[at : at + 2]) for at, op in enumerate(ops)))
        case ast.IfExp(test=test, body=chosen, orelse=other):
            return apply(np.where, test, chosen, other)
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            if len(args) > getattr(_FUNCTIONS[name], "nin", len(args)):  # a further one would be written to
                raise TypeError(name)
            return apply(_FUNCTIONS[name], *args)
    raise InputError(f"'{ast.unparse(tree)}' is not allowed in an expression. Use numbers, names and functions.")
