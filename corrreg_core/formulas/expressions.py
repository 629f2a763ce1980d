"""Expressions over a table's columns, such as `log(x)` or `1/EI`, interpreted without `eval`."""

import ast
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core import checks, limits
from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError, shorten
from corrreg_core.formulas import columns, syntax
from corrreg_core.formulas.polynomials import OrthogonalPolynomials
from corrreg_core.formulas.tokens import Token, check_typed, tokenize

_ELEMENTWISE: dict[str, Callable[[Any], Any]] = {
    "sqrt": np.sqrt, "exp": np.exp, "abs": np.abs, "log2": np.log2, "log10": np.log10,
    "log1p": np.log1p, "sin": np.sin, "cos": np.cos, "tan": np.tan,
}  # fmt: skip
_OUTERMOST = ("poly", "factor", "as.factor", "offset")
FUNCTIONS = ("I", "log", *_ELEMENTWISE, "scale", *_OUTERMOST)
_CONSTANTS = {"pi": np.pi, "TRUE": 1.0, "FALSE": 0.0, "True": 1.0, "False": 0.0, "T": 1.0, "F": 0.0}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.And: np.minimum, ast.Or: np.maximum,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Expression:
    """One variable of a model. It remembers what `scale` and `poly` learn from the first table."""

    label: str
    tree: ast.expr
    columns: tuple[str, ...]
    _learnt: dict[ast.AST, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def from_tokens(cls, tokens: Sequence[Token], text: str, known: Sequence[str]) -> "Expression":
        source = text[tokens[0].start : tokens[-1].end]
        tree = syntax.parse(tokens, source, FUNCTIONS)
        nodes = list(ast.walk(tree))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        used = [
            node.id
            for node in nodes
            if isinstance(node, ast.Name)
            and node not in called
            and (node is tree or node.id in known or node.id not in _CONSTANTS)
        ]
        label = tree.id if isinstance(tree, ast.Name) else " ".join(source.split())
        return cls(label, tree, tuple(dict.fromkeys(used)))

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, ast.Name(name), (name,))

    @classmethod
    def from_text(cls, text: object, data: pd.DataFrame, what: str) -> "Expression":
        """A column's bare name, however it is spelt, or else an expression."""
        known = columns.names(data)
        if str(text) in known:
            return cls.of_column(str(text))
        typed = check_typed(text, what)
        return cls.from_tokens(tokenize(typed), typed, known)

    @property
    def function(self) -> str | None:
        """The outermost function, if the expression is a call."""
        return _function_of(self.tree) if isinstance(self.tree, ast.Call) else None

    def categories(self, data: pd.DataFrame) -> pd.Series | None:
        """The values, if this variable is a factor."""
        if isinstance(self.tree, ast.Name):
            values = columns.column(data, self.tree.id)
            numeric = columns.is_number(values) and not pd.api.types.is_bool_dtype(values)
            return None if numeric or columns.is_time(values) else values
        if self.function not in ("factor", "as.factor", "I"):
            return None
        (inner,) = self._arguments(self.tree, ("x",))
        negates = isinstance(inner, ast.UnaryOp) and isinstance(inner.op, ast.Not)
        if negates or isinstance(inner, ast.Compare | ast.BoolOp):
            return pd.Series(self._column_of(inner, data, "a number")).astype("boolean")
        if self.function == "I":
            return None
        if isinstance(inner, ast.Name):
            return columns.column(data, inner.id)
        return pd.Series(self._column_of(inner, data, "a number"))

    def width(self) -> int:
        """How many columns `basis` gives."""
        if self.function != "poly":
            return 1
        degree = self._arguments(self.tree, ("x", "degree", "raw"), (1.0, 0.0))[1]
        return checks.whole("The degree in poly()", self._constant(degree), 1, 30)

    def numbers(self, data: pd.DataFrame, role: str = "a number") -> Floats:
        tree = self._arguments(self.tree, ("x",))[0] if self.function == "offset" else self.tree
        return self._column_of(tree, data, role)

    def basis(self, data: pd.DataFrame) -> Floats:
        """The numeric variable as design columns: one, or several for `poly`."""
        if self.function != "poly":
            return self.numbers(data)[:, None]
        inner, _, raw = self._arguments(self.tree, ("x", "degree", "raw"), (1.0, 0.0))
        x = self._column_of(inner, data, "a number")
        with np.errstate(all="ignore"):
            if self._constant(raw):
                return x[:, None] ** np.arange(1, self.width() + 1)
            if self.tree not in self._learnt:
                self._learnt[self.tree] = OrthogonalPolynomials.of(x, self.width(), self.label)
            polynomials: OrthogonalPolynomials = self._learnt[self.tree]
            return polynomials.at(x)

    def cost(self) -> int:
        """Roughly how many passes over the rows it takes to compute."""
        return sum(isinstance(node, ast.expr) for node in ast.walk(self.tree))

    def _column_of(self, node: ast.expr, data: pd.DataFrame, role: str) -> Floats:
        check_cost([self], len(data))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(node, data, role), len(data))

    def _constant(self, node: ast.expr) -> float:
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            return node.value
        if isinstance(node, ast.Name) and node.id in _CONSTANTS:
            return _CONSTANTS[node.id]
        raise CorrRegError(f"Write '{shorten(self.label)}' as poly(x, 2) or poly(x, 2, raw=TRUE).")

    def _value(self, node: ast.expr, data: pd.DataFrame, role: str) -> Any:
        match node:
            case ast.Constant(value=float(constant)):
                return np.float64(constant)
            case ast.Name(id=name) if name in self.columns:
                return columns.as_numbers(columns.column(data, name), role)
            case ast.Name(id=name):
                return np.float64(_CONSTANTS[name])
            case ast.UnaryOp(op=op, operand=operand):
                value = self._value(operand, data, role)
                if isinstance(op, ast.Not):
                    return np.where(np.isnan(value), np.nan, value == 0)
                return -value if isinstance(op, ast.USub) else value
            case ast.Compare(left=ast.Name(id=name), ops=[ast.Eq() | ast.NotEq() as op],
                             comparators=[ast.Constant(value=str(word))]):  # fmt: skip
                matches = _ARITHMETIC[type(op)](columns.column(data, name).astype("str"), word)
                return matches.to_numpy(dtype=float)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                first, second = self._value(left, data, role), self._value(right, data, role)
                return _ARITHMETIC[type(op)](first, second)
            case ast.Compare(left=left, ops=[op], comparators=[right]):
                first, second = self._value(left, data, role), self._value(right, data, role)
                return np.where(
                    np.isnan(first + second), np.nan, _ARITHMETIC[type(op)](first, second)
                )
            case ast.BoolOp(op=op, values=operands):
                values = (self._value(operand, data, role) for operand in operands)
                return reduce(_ARITHMETIC[type(op)], (np.abs(np.sign(value)) for value in values))
            case ast.Call():
                return self._call(node, data, role)
        raise syntax.unreadable(self.label)

    def _call(self, node: ast.Call, data: pd.DataFrame, role: str) -> Any:
        name = _function_of(node)
        if name in _OUTERMOST:
            raise CorrRegError(
                f"{name}() must stand alone on the right of a formula, not as in "
                f"'{shorten(self.label)}'."
            )
        if name == "log":
            inner, base = self._arguments(node, ("x", "base"), (np.e,))
            return np.log(self._value(inner, data, role)) / np.log(self._value(base, data, role))
        value = self._value(self._arguments(node, ("x",))[0], data, role)
        if name == "scale":
            if node not in self._learnt:
                present = np.extract(np.isfinite(value), value)
                enough = len(present) > 1
                self._learnt[node] = (present.mean(), present.std(ddof=1)) if enough else (0.0, 0.0)
            centre, spread = self._learnt[node]
            return (value - centre) / spread
        return value if name == "I" else _ELEMENTWISE[name](value)

    def _arguments(
        self, call: ast.expr, names: tuple[str, ...], defaults: tuple[float, ...] = ()
    ) -> list[ast.expr]:
        assert isinstance(call, ast.Call)
        optional = zip(names[len(names) - len(defaults) :], defaults, strict=True)
        given: dict[str | None, ast.expr] = {name: ast.Constant(value) for name, value in optional}
        given |= dict(zip(names, call.args, strict=False))
        given |= {keyword.arg: keyword.value for keyword in call.keywords}
        repeated = {keyword.arg for keyword in call.keywords} & set(names[: len(call.args)])
        if repeated or len(call.args) > len(names) or set(given) != set(names):
            raise CorrRegError(
                f"'{shorten(self.label)}' has the wrong arguments; write "
                f"{_function_of(call)}({', '.join(names)})."
            )
        return [given[name] for name in names]


def check_cost(expressions: Sequence[Expression], rows: int) -> None:
    """Refuse arithmetic that would hold the server for long."""
    if rows * sum(expression.cost() for expression in expressions) > 4 * limits.DESIGN_CELLS:
        raise CorrRegError(f"The model has too much arithmetic for {rows:,} rows; simplify it.")


def _function_of(call: ast.Call) -> str:
    assert isinstance(call.func, ast.Name)
    return call.func.id
