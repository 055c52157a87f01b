"""Arithmetic on trace headers. The text is parsed and walked; it is never run as code."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from seisflow.core.errors import suggest
from seisflow.core.headers import canonical

MAX_LENGTH = 1000
MAX_DEPTH = 100

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod, ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive, ast.Not: np.logical_not,
    ast.And: np.logical_and, ast.Or: np.logical_or, ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less,
    ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip
# name: (function, number of arguments)
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "abs": (np.abs, 1), "sign": (np.sign, 1), "sqrt": (np.sqrt, 1), "exp": (np.exp, 1), "log": (np.log, 1),
    "round": (lambda value: np.floor(value + 0.5), 1), "floor": (np.floor, 1), "ceil": (np.ceil, 1),
    "int": (np.trunc, 1), "sin": (np.sin, 1), "cos": (np.cos, 1), "tan": (np.tan, 1), "radians": (np.radians, 1),
    "degrees": (np.degrees, 1), "atan2": (np.arctan2, 2), "hypot": (np.hypot, 2), "min": (np.minimum, 2),
    "max": (np.maximum, 2), "clip": (np.clip, 3), "where": (np.where, 3),
}  # fmt: skip


@dataclass(frozen=True)
class Expression:
    text: str
    names: tuple[str, ...]  # the headers that it reads

    def evaluate(self, headers: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """One float64 for each trace; true is 1. Overflow and division by zero give values that are not finite."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(_Walker(headers.__getitem__).value(_tree(self.text)), count)


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression may have up to {MAX_LENGTH} characters")
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "; compare with ==" if "=" in text.replace("==", "").replace("<=", "").replace(">=", "") else ""
        raise ValueError(f"cannot read the expression '{text[:80]}'{hint}") from None


@dataclass
class _Walker:
    header: Callable[[str], Any]
    depth: int = 0

    def value(self, node: ast.expr) -> np.ndarray:
        """Everything is a float, so a power overflows at once instead of growing without end."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"an expression may nest up to {MAX_DEPTH} operations")
        try:
            result = np.asarray(self._visit(node), np.float64)
        except OverflowError:
            raise ValueError("a number in the expression is too large") from None
        self.depth -= 1
        return result

    def _visit(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return number
            case ast.Name(id=name):
                return self.header(canonical(name))
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](self.value(node.left), self.value(node.right))
            case ast.UnaryOp(op=operator) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](self.value(node.operand))
            case ast.BoolOp():
                return reduce(_OPERATORS[type(node.op)], map(self.value, node.values))
            case ast.IfExp():
                return np.where(self.value(node.test), self.value(node.body), self.value(node.orelse))
            case ast.Compare(ops=[ast.In() | ast.NotIn() as test], comparators=[ast.List() | ast.Tuple() as members]):
                left = self.value(node.left)
                among = reduce(np.logical_or, (left == self.value(member) for member in members.elts), np.False_)
                return among ^ isinstance(test, ast.NotIn)
            case ast.Compare(ops=tests) if all(type(test) in _OPERATORS for test in tests):
                sides = [self.value(side) for side in (node.left, *node.comparators)]
                results = (_OPERATORS[type(test)](*sides[place : place + 2]) for place, test in enumerate(tests))
                return reduce(np.logical_and, results)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                if name not in _FUNCTIONS:
                    raise ValueError(f"there is no function '{name}'{suggest(name, _FUNCTIONS)}")
                function, count = _FUNCTIONS[name]
                if len(node.args) != count:
                    raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(node.args)}")
                return function(*map(self.value, node.args))
        hint = "; write ** for a power" if isinstance(getattr(node, "op", None), ast.BitXor) else ""
        raise ValueError(f"'{ast.unparse(node)[:60]}' is not allowed in a header expression{hint}")


def _parse(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("expected a number or an expression such as 'offset_m / 2'")
    names: dict[str, float] = {}
    with np.errstate(all="ignore"):
        result = _Walker(lambda name: names.setdefault(name, 1.0)).value(_tree(str(value)))
    if not names and not np.isfinite(result):
        raise ValueError(f"'{value}' is not a finite number")
    return Expression(str(value), tuple(names))


HeaderExpression = Annotated[
    Expression,
    PlainValidator(_parse),
    PlainSerializer(lambda expression: expression.text),
    WithJsonSchema({"title": "expression", "type": ["string", "number"]}),
]
