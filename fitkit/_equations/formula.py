"""Formulas as text. They are parsed into a syntax tree and translated node by node; nothing in them is ever run."""

import ast
import keyword
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fitkit._chemistry.units import plain
from fitkit._errors import InputError
from fitkit._messages import unknown
from fitkit._solver.graph import Node, apply, as_node, symbol, walk

_LONGEST = 4000
_OPERATORS = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power"}
_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}
_SPELLINGS = {
    "ln": "log",
    "lg": "log10",
    "abs": "absolute",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "min": "minimum",
    "max": "maximum",
    "pow": "power",
}
_ARGUMENTS = {"minimum": 2, "maximum": 2, "power": 2, "where": 3}
_COMPARISONS = {ast.Lt: ("less", 1), ast.LtE: ("less_equal", 1), ast.Gt: ("less", -1), ast.GtE: ("less_equal", -1)}
_RELATIONS = {ast.Lt: "<", ast.LtE: r"\leq ", ast.Gt: ">", ast.GtE: r"\geq "}
_KEYWORD = re.compile(rf"\b(?:{'|'.join(sorted(set(keyword.kwlist) - {'if', 'else', 'and', 'or', 'not'}))})\b")
_OWN_NAMES = (
    "exp",
    "expm1",
    "log",
    "log1p",
    "log10",
    "log2",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "erfc",
    "where",
    "sign",
)
_FUNCTIONS = {name: name for name in (*_OWN_NAMES, *_SPELLINGS.values())} | _SPELLINGS
_GREEK = (
    "alpha beta gamma delta epsilon eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega Delta Lambda"
)


@dataclass(frozen=True)
class Formula:
    response: str | None
    logarithmic: bool  # the left side is a logarithm, so the residuals are too
    node: Node  # the response itself
    names: tuple[str, ...]  # in order of appearance
    latex: str


def sides_of(text: str) -> tuple[str, str, str]:
    """In Python's spelling. A name that Python reserves, such as lambda, gets an underscore."""
    spelt = plain(text).replace("^", "**").replace("·", "*").replace("×", "*").replace("≥", ">=").replace("≤", "<=")
    spelt = re.sub(r"(?<=[\d)]) ?(?=π)", "*", _KEYWORD.sub(r"\g<0>_", spelt))
    found = re.fullmatch(r"(.*)((?<![<>=!])=(?!=)|~)(.*)", re.sub(r"\bπ\b", "pi", spelt), re.DOTALL)
    return (found[1], found[2], found[3]) if found else ("", "", re.sub(r"\bπ\b", "pi", spelt))


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    if len(text) > _LONGEST:
        raise InputError(f"The formula is longer than {_LONGEST} characters. Give it as a Python function.")
    left, equals, right = sides_of(text)
    side = re.fullmatch(r"\s*(?:(log10|log|ln|lg)[\s(]+)?([^\W\d]\w*)[\s)]*", left)
    if equals and side is None:
        raise InputError(
            f"The left side of '{text}' must be a column's name, or its logarithm, as in ln(kappa) = A - B/T."
        )
    try:
        tree = ast.parse(right.strip(), mode="eval").body
        node, latex = _node(tree), _latex(tree)
    except (SyntaxError, RecursionError, MemoryError, OverflowError) as error:
        raise InputError(
            f"Cannot read the formula '{text}'. Check its brackets, and write every product with *."
        ) from error
    places = sorted((name.col_offset, name.id) for name in ast.walk(tree) if isinstance(name, ast.Name))
    called = {call.func.id for call in ast.walk(tree) if isinstance(call, ast.Call) and isinstance(call.func, ast.Name)}
    # A name that cancels, as in 0*b, stays a constant, so that the fit can say that it is not determined.
    names = tuple(dict.fromkeys(name for _, name in places if name in node.symbols or name not in {*called, "pi", "e"}))
    logarithm = _FUNCTIONS[side[1]] if side and side[1] else None
    if logarithm:
        node = apply("exp", node * (math.log(10) if logarithm == "log10" else 1))
    prefix = {None: "", "log": r"\ln ", "log10": r"\log_{10} "}[logarithm]
    return Formula(side[2] if side else None, logarithm is not None, node, names, f"{prefix}{{y}} = {latex}")


def _node(tree: ast.expr) -> Node:
    match tree:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return as_node(value)
        case ast.Name(id=name):
            return as_node(math.pi) if name == "pi" else symbol(name)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -_node(operand) if isinstance(sign, ast.USub) else _node(operand)
        case ast.BinOp(left=ast.Name(id="e"), op=ast.Pow(), right=right):
            return apply("exp", _node(right))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], _node(left), _node(right))
        case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in _COMPARISONS:
            op, order = _COMPARISONS[type(relation)]
            return apply(op, *[_node(left), _node(right)][::order])
        case ast.IfExp(test=test, body=chosen, orelse=other):
            return apply("where", *map(_node, (test, chosen, other)))
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            count = _ARGUMENTS.get(_FUNCTIONS[name], 1)
            if len(args) != count:
                raise InputError(f"{name}() takes {count} argument{'s' * (count > 1)} in a formula, not {len(args)}.")
            if name == "log2":
                return apply("log", _node(args[0])) / math.log(2)
            return _node(args[0]) ** 0.5 if name == "sqrt" else apply(_FUNCTIONS[name], *map(_node, args))
    raise InputError(
        f"'{ast.unparse(tree)}' is not allowed in a formula. Use numbers, names, + - * / ** and functions such as exp."
    )


def symbol_latex(name: str) -> str:
    """A name such as kappa_m or alpha01 as a typeset symbol. Other characters are dropped, so it is safe."""
    stem, rest = re.fullmatch(r"([A-Za-z]*)(.*)", re.sub(r"[^A-Za-z0-9_α-ωΑ-Ω]", "", name)).groups()  # type: ignore[union-attr]
    index = rest.replace("_", "")
    if not stem:
        return index or "?"
    head = f"\\{stem} " if stem in _GREEK.split() else stem if len(stem) == 1 else rf"\mathrm{{{stem}}}"
    return head + (rf"_{{\mathrm{{{index}}}}}" if len(index) > 1 else f"_{{{index}}}" if index else "")


def _latex(tree: Any) -> str:
    def tight(part: Any, loose: Callable[[Any], bool]) -> str:
        return rf"\left({_latex(part)}\right)" if loose(part) else _latex(part)

    def is_sum(part: Any) -> bool:
        return isinstance(part, ast.UnaryOp) or isinstance(getattr(part, "op", None), ast.Add | ast.Sub)

    match tree:
        case ast.Constant(value=int() | float() as value):
            return re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", f"{value:.10g}")
        case ast.Name(id=name):
            return symbol_latex(name)
        case ast.UnaryOp(op=sign, operand=operand):
            return "-" * isinstance(sign, ast.USub) + tight(operand, is_sum)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}"
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return f"{{{tight(left, lambda part: not isinstance(part, ast.Name | ast.Constant))}}}^{{{_latex(right)}}}"
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            first = tight(left, lambda part: is_sum(part) and not isinstance(part, ast.UnaryOp))
            second = tight(right, is_sum)
            return first + (r"\cdot " if second[0].isdigit() else r"\,") + second
        case ast.BinOp(left=left, op=operator, right=right):
            return f"{_latex(left)} {_SIGNS[_OPERATORS[type(operator)]]} {tight(right, is_sum)}"
        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            return rf"\left[{_latex(left)} {_RELATIONS[type(relation)]} {_latex(right)}\right]"
        case ast.IfExp(test=test, body=chosen, orelse=other):
            return rf"\mathrm{{where}}\left({', '.join(map(_latex, (test, chosen, other)))}\right)"
    inner, name = ", ".join(map(_latex, tree.args)), tree.func.id
    return (
        rf"\sqrt{{{inner}}}" if name == "sqrt" else rf"\mathrm{{{'ln' if name == 'log' else name}}}\left({inner}\right)"
    )


def formula_text(root: Node) -> str | None:
    """A recorded function as a formula that parses back to it, or None if it cannot be written as one."""
    texts: dict[Node, str] = {}
    for node in walk([root]):
        args = [texts[arg] for arg in node.args]
        if node.op in ("symbol", "number"):
            text = str(node.payload)
        elif sign := {**_SIGNS, "less": "<", "less_equal": "<="}.get(node.op):
            text = f"({args[0]}) {sign} ({args[1]})"
        elif node.op in ("negative", "above_zero"):
            text = f"-({args[0]})" if node.op == "negative" else args[0]
        elif node.op in _FUNCTIONS:
            text = f"{node.op}({', '.join(args)})"
        else:
            return None
        if len(text) > _LONGEST:
            return None
        texts[node] = text
    return ast.unparse(ast.parse(texts[root]))
