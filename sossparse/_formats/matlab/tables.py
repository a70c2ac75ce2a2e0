"""MATLAB's arithmetic on tables of numbers. What MATLAB would refuse, or we do not know, raises ValueError.

A table is a two-dimensional array of rational numbers and of the floats inf and nan, or else of truth values. Sums,
products and quotients are exact. A function such as sqrt is worked out in floating point, as MATLAB does.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from sossparse._algebra.numbers import ONE, ZERO, Rational, bits, from_float, is_finite, rational, to_float

Table: TypeAlias = np.ndarray
# An index is a table, or None for the colon that takes everything.
Index: TypeAlias = np.ndarray | None

# A longer number is rounded to a float, so that repeated squaring cannot fill the memory.
_MOST_BITS = 1000
_EXACT = {"+": operator.add, "-": operator.sub, ".*": operator.mul, "./": operator.truediv, ".^": operator.pow}
_TESTS = {
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_SMOOTH = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "tan": np.tan}
_SMOOTH |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
FUNCTIONS = (*_SMOOTH, "abs", "isinf", "isnan", "find", "size")


def number_of(value: float) -> Rational:
    return from_float(value) if math.isfinite(value) else float(value)


def table_of(rows: Sequence[Sequence[Rational]]) -> Table:
    table = np.empty((len(rows), len(rows[0]) if rows else 0), object)
    table[:] = rows if table.size else 0
    return table


def constant(name: str) -> Table | None:
    """The value of one of MATLAB's constants, or None for any other name."""
    if name in ("true", "false"):
        return np.array([[name == "true"]])
    return table_of([[number_of(_CONSTANTS[name])]]) if name in _CONSTANTS else None


def joined(rows: Sequence[Sequence[Rational | bool]]) -> Table:
    """The table that is written out with these entries. It holds truth values only if all of them are."""
    is_truth = [isinstance(entry, bool) for row in rows for entry in row]
    if not any(is_truth):
        return table_of(rows)
    if all(is_truth):
        return np.array(rows, bool)
    return table_of([[rational(int(entry)) if isinstance(entry, bool) else entry for entry in row] for row in rows])


def _each(function: Callable[..., Any], *tables: Table) -> Table:
    with np.errstate(all="ignore"):
        return np.asarray(np.frompyfunc(function, len(tables), 1)(*tables), object)


def numbers(table: Table) -> Table:
    return np.where(table, ONE, ZERO) if table.dtype == bool else table


def truths(table: Table) -> Table:
    if any(value != value for value in table.flat):
        raise ValueError("NaN is neither true nor false")
    return np.asarray(table != 0, bool)


def combined(symbol: str, left: Table, right: Table) -> Table:
    """A binary operator. Products, quotients and powers of whole matrices are not known."""
    if symbol in ("&", "&&", "|", "||"):
        return np.asarray((np.logical_and if "&" in symbol else np.logical_or)(truths(left), truths(right)))
    left, right = numbers(left), numbers(right)
    if symbol in _TESTS:
        with np.errstate(invalid="ignore"):
            return np.asarray(_TESTS[symbol](left, right), bool)
    is_by_entries = {"*": left.size == 1 or right.size == 1, "/": right.size == 1, "^": left.size == right.size == 1}
    if not is_by_entries.get(symbol, True):
        raise ValueError(f"the operator {symbol} on whole matrices is not known; .{symbol} is")
    operation = _EXACT["." + symbol if symbol in is_by_entries else symbol]
    return _each(lambda a, b: _applied(operation, a, b), left, right)


def _applied(operation: Callable[[Any, Any], Any], a: Rational, b: Rational) -> Rational:
    """The operation on two numbers: exactly if the result is a short rational, and otherwise in floating point."""
    is_exact = is_finite(a) and is_finite(b) and (operation is not operator.truediv or b != 0)
    if is_exact and operation is operator.pow:
        is_exact = b.denominator == 1 and abs(b) * bits(a) <= _MOST_BITS and a != 0
        b = int(b) if is_exact else b
    if is_exact:
        return value if bits(value := operation(a, b)) <= _MOST_BITS else number_of(to_float(value))
    if operation is operator.pow and a < 0 and is_finite(b) and b.denominator != 1:
        raise ValueError("a power is not a real number")
    return number_of(operation(np.float64(to_float(a)), np.float64(to_float(b))))


def called(name: str, arguments: Sequence[Table]) -> Table:
    """The value of one of the `FUNCTIONS` at these arguments."""
    if name == "size" and len(arguments) == 2 and arguments[1].tolist() in ([[1]], [[2]]):
        return table_of([[rational(arguments[0].shape[int(arguments[1].item()) - 1])]])
    if len(arguments) != 1 or name == "size":
        raise ValueError(f"this form of {name} is not known")
    table = numbers(arguments[0])
    if name == "abs":
        return _each(abs, table)
    if name == "find":
        places = table_of([[rational(int(place) + 1) for place in np.flatnonzero((table != 0).T)]])
        return places if len(table) == 1 else places.T
    floats = _each(to_float, table).astype(float)
    if name in ("isinf", "isnan"):
        return np.asarray(np.isinf(floats) if name == "isinf" else np.isnan(floats))
    with np.errstate(all="ignore"):
        values = _SMOOTH[name](floats)
    if (np.isnan(values) & ~np.isnan(floats)).any():
        raise ValueError(f"the value of {name} is not a real number")
    return _each(number_of, values)


def places(index: Index, length: int) -> np.ndarray:
    """The positions, from 0, that an index names along a side of this length."""
    if index is None:
        return np.arange(length)
    chosen = (np.flatnonzero(index.T) + 1).tolist() if index.dtype == bool else list(index.T.flat)
    if not all(is_finite(place) and place.denominator == 1 and 1 <= place <= length for place in chosen):
        raise ValueError(f"an index is not a whole number from 1 to {length}")
    return np.array([int(place) - 1 for place in chosen], int)


def selection(table: Table, indices: Sequence[Index]) -> tuple[np.ndarray, np.ndarray]:
    """The NumPy index for MATLAB's table(rows, columns), or for table(places) of a vector."""
    if len(indices) == 1 and 1 in table.shape:
        indices = [None, indices[0]] if len(table) == 1 else [indices[0], None]
    if len(indices) != 2:
        raise ValueError("a matrix needs two indices")
    return places(indices[0], table.shape[0])[:, None], places(indices[1], table.shape[1])[None, :]
