"""The `bounds` of a problem in SymPy: pairs or sets, for single variables or for whole arrays of them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.logic import read_formula
from sossparse._formats.symbolic.objects import as_sympy, is_variable, naming, shown
from sossparse._formats.symbolic.predicates import membership
from sossparse._problem.formulas import Relation, conjuncts
from sossparse._problem.given import ConstraintList
from sossparse._problem.terms.table import is_constant
from sossparse._support.errors import ModelError


class Bounds(NamedTuple):
    """The lower and the upper bounds, and those among them that were written as floats."""

    lower: dict[int, Rational]
    upper: dict[int, Rational]
    floats: list[Rational]


def read_bounds(reader: Reader, bounds: Any, found: ConstraintList) -> Bounds:
    """The rational bounds. Irrational ones, and what else a set says, go to the constraints that were `found`."""
    if bounds is not None and not isinstance(bounds, Mapping):
        raise ModelError("bounds must map variables to pairs, as in {x: (0, None)}")
    result = Bounds({}, {}, [])
    for key, given in (bounds or {}).items():
        with naming(f"the bounds of {shown(key)}"):
            variables, within = _variables_of(reader, key), _as_set(given)
            is_closed = isinstance(within, sp.Interval) and within.is_closed
            if within is not None and not is_closed:
                for variable in variables.flat:
                    found.add_implied(list(conjuncts(read_formula(reader, membership(variable, within)))))
            for variable, pair in _pairs(variables, given if within is None else _ends_of(within)):
                _read_pair(reader, reader.index(variable), pair, result, found)
    return result


def _variables_of(reader: Reader, key: Any) -> Any:
    """An array of the variables that a key stands for. Of an IndexedBase without a shape, those that were met."""
    if is_variable(key):
        entries = [key]
    elif isinstance(key, sp.IndexedBase) and key.shape is None:
        entries = [own for own in reader.variables if isinstance(own, sp.Indexed) and own.base == key]
        entries.sort(key=lambda own: own.indices)
    elif (shape := getattr(key, "shape", None)) and all(sp.S(length).is_Integer for length in shape):
        places = list(np.ndindex(*map(int, shape)))
        return _variables_of(reader, tuple(key[place] for place in places)).reshape(tuple(map(int, shape)))
    else:
        entries = list(key) if isinstance(key, tuple | sp.Tuple) else [key]
    if not all(map(is_variable, entries)):
        raise ModelError("the key is not a SymPy variable; use the symbol itself")
    return np.fromiter(entries, object)


def _as_set(given: Any) -> Any:
    if isinstance(given, range):
        return sp.Range(given.start, given.stop, given.step)
    if isinstance(given, set | frozenset):
        return sp.FiniteSet(*map(as_sympy, given))
    return given if isinstance(given, sp.Set) else None


def _ends_of(within: Any) -> tuple[Any, Any]:
    return (within.start, within.end) if isinstance(within, sp.Interval) else (None, None)


def _pairs(variables: Any, pair: Any) -> Iterator[tuple[Any, tuple[Any, Any]]]:
    """Each variable with its two ends. An end may be one number for all, or an array with one for each."""
    if not isinstance(pair, tuple | list | np.ndarray | sp.Tuple) or len(pair) != 2:
        raise ModelError("give a pair (lower, upper), with None for no bound, or a set such as Interval(0, 1)")
    sides = []
    for end in pair:
        ends = np.array(end.tolist() if isinstance(end, sp.MatrixBase | sp.NDimArray) else end, object)
        if ends.shape and ends.squeeze().shape != variables.squeeze().shape:
            raise ModelError(f"an end has the shape {ends.shape}, but the variables have the shape {variables.shape}")
        sides.append(list(ends.flat) if ends.shape else [end] * variables.size)
    return zip(variables.flat, zip(*sides))


def _read_pair(reader: Reader, index: int, pair: tuple[Any, Any], bounds: Bounds, found: ConstraintList) -> None:
    for end, ends, absent, tighter in zip(pair, (bounds.lower, bounds.upper), (-sp.oo, sp.oo), (max, min)):
        if end is None or as_sympy(end) == absent:
            continue
        if not is_constant(value := reader.read(end)):
            raise ModelError(f"{shown(end)} is not a number; write it as a constraint")
        if value.degree:
            above = Polynomial.monomial((index,)) - value
            found.add_implied([Relation(above if ends is bounds.lower else -above, ">=")])
        else:
            ends[index] = tighter(value.offset, ends[index]) if index in ends else value.offset
            if isinstance(end, float | sp.Float):
                bounds.floats.append(value.offset)
