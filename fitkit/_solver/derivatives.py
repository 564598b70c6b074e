"""Differentiate a recorded computation, in forward mode (A. Griewank, A. Walther, Evaluating Derivatives)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitkit._arrays import Array
from fitkit._solver.graph import ONE, ZERO, Node, apply, black_box, walk

# Each gives the slope from the argument and the result.
_SLOPES: dict[str, Callable[[Any, Any], Node | int]] = {
    "exp": lambda _, result: result,
    "expm1": lambda _, result: result + 1,
    "log": lambda value, _: 1 / value,
    "log1p": lambda value, _: 1 / (1 + value),
    "log10": lambda value, _: 1 / (value * np.log(10)),
    "sin": lambda value, _: np.cos(value),
    "cos": lambda value, _: -np.sin(value),
    "tan": lambda _, result: 1 + result**2,
    "arcsin": lambda value, _: (1 - value**2) ** -0.5,
    "arccos": lambda value, _: -((1 - value**2) ** -0.5),
    "arctan": lambda value, _: 1 / (1 + value**2),
    "sinh": lambda value, _: np.cosh(value),
    "cosh": lambda value, _: np.sinh(value),
    "tanh": lambda _, result: 1 - result**2,
    "erf": lambda value, _: 2 / np.sqrt(np.pi) * np.exp(-(value**2)),
    "erfc": lambda value, _: -2 / np.sqrt(np.pi) * np.exp(-(value**2)),
    "absolute": lambda value, _: np.sign(value),
    "above_zero": lambda _, __: 1,
    "sign": lambda _, __: 0,
}
_DIFFERENCE_STEP = 6e-6  # the cube root of the machine precision


@dataclass(frozen=True)
class _CentralDifference:
    function: Callable[..., Array]
    position: int

    def __call__(self, *args: Array) -> Array:
        before, value, after = args[: self.position], args[self.position], args[self.position + 1 :]
        step = _DIFFERENCE_STEP * np.where(value == 0, 1.0, np.abs(value))
        above, below = (self.function(*before, value + shift, *after) for shift in (step, -step))
        return (above - below) / (2 * step)


def derivative(root: Node, name: str) -> Node:
    slopes: dict[Node, Node] = {}
    for node in walk([root]):
        slopes[node] = _slope(node, slopes) if name in node.symbols else ZERO
    return slopes[root]


def _slope(node: Node, slopes: dict[Node, Node]) -> Node:
    if node.op == "symbol":
        return ONE
    if node.op in ("iterated", "item", "less", "less_equal"):
        return ZERO
    if node.op == "where":
        return apply("where", node.args[0], *(slopes[arg] for arg in node.args[1:]))
    if node.op == "black_box":
        parts = (
            black_box(_CentralDifference(node.payload, position), *node.args) * slopes[arg]
            for position, arg in enumerate(node.args)
        )
        return sum(parts, ZERO)
    left, right = node.args[0], node.args[-1]
    if node.op in ("add", "subtract", "negative"):
        return apply(node.op, *(slopes[arg] for arg in node.args))
    if node.op == "multiply":
        return slopes[left] * right + left * slopes[right]
    if node.op == "divide":
        return (slopes[left] - node * slopes[right]) / right
    if node.op in ("minimum", "maximum"):
        side = apply("sign", left - right if node.op == "maximum" else right - left)
        return ((1 + side) * slopes[left] + (1 - side) * slopes[right]) / 2
    if node.op == "power":
        if right.op == "number" and right.payload >= 1:
            return right * left ** (right - 1) * slopes[left]
        return node * (right * _relative_slope(left, slopes) + apply("log_or_zero", left) * slopes[right])
    return slopes[left] * _SLOPES[node.op](left, node)


def _relative_slope(node: Node, slopes: dict[Node, Node]) -> Node:
    """Slope over value, factor by factor, so that (c/c_m)**p keeps its derivative at c = 0."""
    if node.op in ("multiply", "divide"):
        left, right = (_relative_slope(arg, slopes) for arg in node.args)
        return left + right if node.op == "multiply" else left - right
    return slopes[node] / node
