"""What a user may hand us as a SymPy object, and how it is named in messages. Text is never evaluated."""

import decimal
import math
import numbers
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from sossparse._algebra.numbers import from_decimal
from sossparse._support.errors import ModelError, TooLargeError


def shown(thing: Any) -> str:
    """A short text for an error message."""
    try:
        text = str(thing)
    except (RecursionError, ValueError):
        return "a very large expression"
    return text if len(text) <= 80 else text[:77] + "..."


@contextmanager
def naming(place: str, thing: Any = None) -> Iterator[None]:
    """Puts the place of a fault in front of its message."""
    try:
        yield
    except (ModelError, TooLargeError) as error:
        raise type(error)(f"{place}{'' if thing is None else f' ({shown(thing)})'}: {error}") from None


def is_variable(node: Any) -> bool:
    """Whether it stands for one number: a symbol, an entry of an array, a coordinate, or a state such as theta(t)."""
    if isinstance(node, sp.Symbol | sp.Indexed):
        return True
    if isinstance(node, MatrixElement):
        return isinstance(node.parent, sp.MatrixSymbol)
    if isinstance(node, sp.Derivative):
        return _is_state(node.expr) and all(v in node.expr.args and n.is_Integer for v, n in node.variable_count)
    if isinstance(node, AppliedUndef):
        return _is_state(node) or all(argument.is_Integer for argument in node.args)
    # Importing these classes would take longer than most solves.
    return type(node).__name__ in ("BaseScalar", "ArrayElement")


def _is_state(node: Any) -> bool:
    """Whether it is an undefined function of time, as the dynamic symbols of sympy.physics are."""
    return isinstance(node, AppliedUndef) and all(own.is_Symbol and own.name == "t" for own in node.args)


def require_independent(variables: Collection[Any]) -> None:
    """Raises if f(t), f(0) and t are all among the variables. Then t = 0 would tie the first two together."""
    values = {own.func: own for own in variables if isinstance(own, AppliedUndef) and not _is_state(own)}
    for state in filter(_is_state, variables):
        if state.func in values and any(time in variables for time in state.args):
            raise ModelError(
                f"{values[state.func]} and {state} are equal at one value of the variable t; replace them by Symbols"
            )


def assumptions_of(variable: Any) -> dict[str, bool]:
    """What was declared of a variable. Those of a state are kept by its function."""
    declared = variable.func.default_assumptions if isinstance(variable, AppliedUndef) else variable.assumptions0
    return {name: value for name, value in declared.items() if value is not None}


def name_of(variable: Any) -> str:
    return str(variable.name if isinstance(variable, sp.Symbol) else variable)


def natural_key(name: str) -> list[Any]:
    """Sorts x2 before x10."""
    return [(len(part), part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", name))]


def as_sympy(value: Any) -> Any:
    """A SymPy object for a SymPy object or a number. Anything else is refused, since SymPy would evaluate it."""
    if isinstance(value, sp.MatrixBase | sp.MatrixExpr):
        if value.shape != (1, 1):
            raise ModelError(f"a matrix of shape {value.shape} is not a scalar; give its entries one by one")
        return value[0, 0]
    if isinstance(value, sp.Poly):
        return value.as_expr()
    if isinstance(value, sp.Basic):
        return value
    if isinstance(value, str | bytes):
        raise ModelError(f"the text {shown(value)!r} is never evaluated; build the expression from SymPy symbols")
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            return sp.Float(float(value))
        exact = from_decimal(str(value))
        return sp.Rational(int(exact.numerator), int(exact.denominator))
    raise ModelError(f"{shown(value)} ({type(value).__name__}) is neither a SymPy expression nor a real number")


def square_rows(matrix: Any, taker: str) -> tuple[tuple[Any, ...], ...]:
    """The entries of a square matrix as SymPy objects. `taker` names the function that was given it."""
    if isinstance(matrix, sp.MatrixExpr) and all(isinstance(length, int | sp.Integer) for length in matrix.shape):
        matrix = matrix.as_explicit()
    rows = matrix.tolist() if isinstance(matrix, sp.MatrixBase | np.ndarray) else matrix
    if not (
        isinstance(rows, list | tuple)
        and rows
        and all(isinstance(r, list | tuple) and len(r) == len(rows) for r in rows)
    ):
        raise ModelError(f"{taker} takes a square matrix, as a SymPy Matrix, an array or a list of rows")
    return tuple(tuple(map(as_sympy, row)) for row in rows)
