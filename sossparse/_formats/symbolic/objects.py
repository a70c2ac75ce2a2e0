"""What a user may hand us as a SymPy object, and how it is named in messages. Text is never evaluated."""

import decimal
import math
import numbers
import re
from typing import Any

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from sossparse._algebra.numbers import from_decimal
from sossparse._support.errors import ModelError


def shown(thing: Any) -> str:
    """A short text for an error message."""
    try:
        text = str(thing)
    except (RecursionError, ValueError):
        return "a very large expression"
    return text if len(text) <= 80 else text[:77] + "..."


def is_variable(node: Any) -> bool:
    return isinstance(node, sp.Symbol | sp.Indexed | MatrixElement)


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
