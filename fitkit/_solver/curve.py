"""Turn recorded computations into sequences of numpy calls."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fitkit._arrays import Array, Values
from fitkit._solver.derivatives import derivative
from fitkit._solver.graph import FUNCTIONS, ZERO, Node, symbol, walk
from fitkit._solver.linear import RESOLUTION

_DIFFERENCE_RESOLUTION = 1e-7  # as RESOLUTION, for a Jacobian from central differences


class Program:
    """Computes the outputs from the values of the inputs."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node]) -> None:
        order = walk(outputs, known=inputs)
        numbers = [node for node in order if node.op == "number"]
        calls = [node for node in order if node.op != "number"]
        slot = {node: position for position, node in enumerate([*inputs, *numbers])}
        last_user = {arg: node for node in calls for arg in node.args}
        passing, size = set(calls).difference(outputs), len(inputs) + len(numbers)
        self._rest: list[Any] = [node.payload for node in numbers]
        self._steps, vacant = [], []
        for node in calls:  # a result takes the slot of one that is no longer needed, so that few arrays are alive
            vacant += [slot[arg] for arg in dict.fromkeys(node.args) if arg in passing and last_user[arg] is node]
            if not vacant:
                vacant.append(size)
                self._rest.append(None)
                size += 1
            slot[node], pick = vacant.pop(), operator.itemgetter(*(slot[arg] for arg in node.args))
            self._steps.append((slot[node], _function_of(node), pick, len(node.args) > 1))
        self._outputs = [slot[node] for node in outputs]

    def __call__(self, *inputs: Values) -> list[Array]:
        values: list[Any] = [*inputs, *self._rest]
        for slot, function, pick, several in self._steps:
            values[slot] = function(*pick(values)) if several else function(pick(values))
        return [values[position] for position in self._outputs]


def _function_of(node: Node) -> Callable[..., Array]:
    return operator.itemgetter(node.payload) if node.op == "item" else FUNCTIONS.get(node.op, node.payload)


def evaluate(nodes: Sequence[Node], values: Mapping[str, Values]) -> list[Array]:
    """For occasional use: the program is not kept."""
    with np.errstate(all="ignore"):
        return Program(nodes, [symbol(name) for name in values])(*values.values())


def columns_of(theta: Array) -> Array:
    """Constants of shape (batch, p) as p columns that broadcast against the rows."""
    return theta.T[:, :, None]


class Curve:
    """An equation on its residual scale, ready to be fitted.

    `names` are the free constants, the `linear` ones first. `constraint` must not be negative on any row. A
    `foreign` curve is the user's own. One that `needs_all_rows` may look at other rows, so they are never split.
    """

    def __init__(self, value: Node, free: Sequence[str], constraint: Node | None = None, foreign: bool = False) -> None:
        self.value, self.constraint, self.foreign = value, constraint, foreign
        self.needs_all_rows = any(getattr(node.payload, "needs_all_rows", False) for node in walk([value]))
        slopes = {name: derivative(value, name) for name in free}
        linear: list[str] = []
        for name in free:
            if slopes[name].symbols.isdisjoint([*linear, name]) and (
                constraint is None or name not in constraint.symbols
            ):
                linear.append(name)
        self.linear = len(linear)
        self.names = (*linear, *(name for name in free if name not in linear))
        outputs = [value, *(slopes[name] for name in self.names)]
        constraints = [] if constraint is None else [constraint, *(derivative(constraint, name) for name in self.names)]

        # What depends on the data alone is computed once per problem, not once per step.
        moving = [node for node in walk(outputs + constraints) if not node.symbols.isdisjoint(free)]
        candidates = [*outputs, *constraints, *(arg for node in moving for arg in node.args)]
        still = list(dict.fromkeys(node for node in candidates if node.symbols and node.symbols.isdisjoint(free)))
        self._data_names = sorted(frozenset().union(*(node.symbols for node in still)))
        self._prepare = Program(still, [symbol(name) for name in self._data_names])
        inputs = [*map(symbol, self.names), *still]
        self.programs = {count: Program(outputs[: count + 1], inputs) for count in {0, self.linear, len(free)}}
        self.constraint_value, self.constraint_slopes = (
            Program(constraints[:1], inputs),
            Program(constraints[1:], inputs),
        )

        self.resolution = _DIFFERENCE_RESOLUTION if any(node.op == "black_box" for node in moving) else RESOLUTION

    def prepare(self, data: Mapping[str, Array]) -> list[Array]:
        return self._prepare(*(data[name] for name in self._data_names))


class Quantities:
    """Numbers that follow from the constants of a curve, such as the constants themselves or a maximum."""

    def __init__(self, nodes: Sequence[Node], names: Sequence[str]) -> None:
        self.nodes, self._names = list(nodes), tuple(names)
        position = {symbol(name): index for index, name in enumerate(names)}
        self.constant = np.array([position.get(node, -1) for node in nodes], dtype=int)
        self._computed = np.flatnonzero(self.constant < 0)
        self._plain = np.flatnonzero(self.constant >= 0)
        self.needs = sorted(frozenset().union(*(node.symbols for node in nodes)) - set(names))

    @classmethod
    def of_constants(cls, names: Sequence[str]) -> Quantities:
        return cls([symbol(name) for name in names], names)

    @cached_property
    def _program(self) -> tuple[Program, list[tuple[int, int]]]:
        places, outputs = [], []
        for index in self._computed:
            node = self.nodes[index]
            slopes = (derivative(node, name) if name in node.symbols else ZERO for name in self._names)
            for column, output in enumerate([*slopes, node]):
                if output is not ZERO:
                    places.append((int(index), column))
                    outputs.append(output)
        return Program(outputs, [symbol(name) for name in (*self._names, *self.needs)]), places

    def values(self, theta: Array, data: Mapping[str, Array]) -> Array:
        """(batch, q), without the gradients."""
        found = evaluate(self.nodes, {**data, **dict(zip(self._names, columns_of(theta), strict=True))})
        return np.hstack([np.broadcast_to(column, (len(theta), 1)) for column in found])

    def __call__(self, theta: Array, data: Mapping[str, Array]) -> tuple[Array, Array]:
        """Values (batch, q) and gradients (batch, q, p). `data` holds one number a series."""
        table = np.zeros((len(theta), len(self.nodes), len(self._names) + 1))
        table[:, self._plain, self.constant[self._plain]] = 1
        table[:, self._plain, -1] = theta[:, self.constant[self._plain]]
        if len(self._computed):
            program, places = self._program
            outputs = program(*columns_of(theta), *(data[name] for name in self.needs))
            for (index, column), output in zip(places, outputs, strict=True):
                table[:, index, column : column + 1] = output
        return table[:, :, -1], table[:, :, :-1]
