"""Record what a plain numpy function computes, by calling it on symbols.

The record gives exact derivatives, and shows which constants enter linearly.
"""

from __future__ import annotations

import numbers
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erf, erfc

FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in (
        *("add", "subtract", "multiply", "divide", "negative", "power", "exp", "expm1", "log", "log1p", "log10"),
        *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "absolute", "sign"),
        *("minimum", "maximum"),
    )
} | {
    "erf": erf,
    "erfc": erfc,
    "where": lambda condition, chosen, other: np.where(condition != 0, chosen, other),
    "less": lambda left, right: 1.0 * (left < right),
    "less_equal": lambda left, right: 1.0 * (left <= right),
    "above_zero": lambda value: np.where(value > 0, value, np.nan),
    "log_or_zero": lambda value: np.log(np.where(value == 0, 1.0, value)),
}
_REWRITES: dict[str, Callable[..., Any]] = {
    "sqrt": lambda value: value**0.5,
    "square": lambda value: value**2,
    "reciprocal": lambda value: 1 / value,
    "positive": lambda value: value,
}
_SETTLED = 1e-14
_interned: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()


def _operator(name: str, reflected: bool = False) -> Callable[..., Node]:
    return lambda self, *others: apply(name, *others, self) if reflected else apply(name, self, *others)


class Node:
    """One value in a computation. Equal computations are the same object, so each is evaluated once."""

    __slots__ = ("__weakref__", "args", "op", "payload", "symbols")

    def __init__(self, op: str, args: tuple[Node, ...], payload: Any) -> None:
        self.op, self.args, self.payload = op, args, payload
        own = [payload] if op == "symbol" else []
        self.symbols: frozenset[str] = frozenset(own).union(*(arg.symbols for arg in args))

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __neg__, __abs__ = _operator("negative"), _operator("absolute")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or (name not in FUNCTIONS and name not in _REWRITES) or "less" in name:
            return NotImplemented
        return _REWRITES[name](*inputs) if name in _REWRITES else apply(name, *inputs)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a symbol has no value")

    # A function that branches on a value cannot be recorded, and must not seem to be.
    __bool__ = __eq__ = __ne__ = __array__ = __array_function__ = _refuse
    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return make, (self.op, self.args, self.payload)


def make(op: str, args: tuple[Node, ...] = (), payload: Any = None) -> Node:
    key = (op, payload, *map(id, args))
    node = _interned.get(key)
    if node is None:
        node = _interned[key] = Node(op, args, payload)
    return node


def symbol(name: str) -> Node:
    return make("symbol", payload=name)


def as_node(value: Any) -> Node:
    if isinstance(value, Node):
        return value
    if not isinstance(value, numbers.Real):
        raise TypeError(f"cannot record {type(value).__name__}")
    return make("number", payload=float(value))


ZERO, ONE = as_node(0), as_node(1)


def apply(op: str, *inputs: Any) -> Node:
    args = tuple(map(as_node, inputs))
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return as_node(float(FUNCTIONS[op](*(np.float64(arg.payload) for arg in args))))
    if op == "where" and args[1] is args[2]:
        return args[1]
    simpler = _simplified(op, args[0], args[-1])
    return make(op, args) if simpler is None else simpler


def _simplified(op: str, left: Node, right: Node) -> Node | None:
    if (op in ("add", "subtract") and right is ZERO) or (op in ("multiply", "divide", "power") and right is ONE):
        return left
    if (op == "add" and left is ZERO) or (op == "multiply" and left is ONE):
        return right
    if (op in ("multiply", "divide") and left is ZERO) or (op == "multiply" and right is ZERO):
        return ZERO
    if op == "subtract" and left is ZERO:
        return -right
    if op == "power" and right is ZERO:
        return ONE
    if (op, left.op) in (("negative", "negative"), ("log", "exp")):
        return left.args[0]
    if op == "log" and left.op == "multiply" and left.args[1].op == "exp":
        return apply("log", left.args[0]) + left.args[1].args[0]
    return None


def above_zero(value: Any) -> Any:
    """The value where it is positive and NaN elsewhere: marks the far side of a pole as outside the equation."""
    return apply("above_zero", value) if isinstance(value, Node) else FUNCTIONS["above_zero"](value)


def black_box(function: Callable[..., Any], *args: Any) -> Node:
    """A function that cannot be recorded. Its derivatives are central differences."""
    return make("black_box", tuple(map(as_node, args)), function)


def iterated(function: Callable[..., Sequence[Any]], count: int, *args: Any) -> Sequence[Any]:
    """The `count` results of an iteration, treated as constants when differentiating.

    One Newton step written on top of them has the exact derivatives of the root.
    """
    if not any(isinstance(arg, Node) for arg in args):
        return function(*args)
    call = make("iterated", tuple(map(as_node, args)), function)
    return [make("item", (call,), position) for position in range(count)]


@dataclass(frozen=True)
class FixedPoint:
    """An iteration for `iterated` that is plain enough to be written out for another program."""

    step: Callable[..., Any]  # (the value so far, *the arguments) to a better value
    start: float
    rounds: int  # at most

    def __call__(self, *args: Any) -> list[Any]:
        value = self.step(self.start, *args)
        for _ in range(self.rounds):
            previous, value = value, self.step(value, *args)
            if not (np.abs(value - previous) > _SETTLED * np.abs(value)).any():
                break
        return [value]


def walk(roots: Iterable[Node], known: Iterable[Node] = ()) -> list[Node]:
    """Every node under the roots, arguments first, without entering the known ones."""
    order, seen = [], set(known)
    stack = [(root, False) for root in roots]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in node.args)
    return order


def substitute(root: Node, replacements: Mapping[str, Any]) -> Node:
    rebuilt: dict[Node, Node] = {}
    for node in walk([root]):
        args = tuple(rebuilt[arg] for arg in node.args)
        if node.op == "symbol":
            rebuilt[node] = as_node(replacements.get(node.payload, node))
        else:
            rebuilt[node] = apply(node.op, *args) if node.op in FUNCTIONS else make(node.op, args, node.payload)
    return rebuilt[root]
