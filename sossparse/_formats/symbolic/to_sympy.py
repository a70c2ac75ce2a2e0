"""Polynomials back to SymPy."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import sympy as sp

from sossparse._algebra.polynomial import Monomial
from sossparse._problem.definitions import Definition


def number(value: Any) -> Any:
    if isinstance(value, float):
        return sp.Float(value)
    return sp.Rational(int(value.numerator), int(value.denominator))


def monomial(indices: Monomial, variables: Sequence[Any]) -> Any:
    return sp.Mul(*(variables[index] ** len(list(repeats)) for index, repeats in groupby(indices)))


def expression(terms: Mapping[Monomial, Any], variables: Sequence[Any]) -> Any:
    return sp.Add(*(number(value) * monomial(indices, variables) for indices, value in terms.items()))


def product(factors: Sequence[Any]) -> Any:
    """A product in which SymPy does not distribute a number over a sum, so that each factor stays readable."""
    kept = [factor for factor in factors if factor is not sp.S.One]
    if len(kept) == 2 and kept[0].is_Number and kept[1].is_Add:
        return sp.Mul(*kept, evaluate=False)
    return sp.Mul(*kept)


def term(definition: Definition, variables: Sequence[Any], name: str) -> Any:
    arguments = [expression(argument, variables) for argument in definition.arguments]
    if definition.kind == "quotient":
        return arguments[0] / arguments[1]
    if definition.kind == "root":
        return arguments[0] ** sp.Rational(1, definition.degree)
    if definition.kind == "max":
        return sp.Abs(arguments[0]) if definition.is_absolute_value else sp.Max(*arguments, evaluate=False)
    return sp.Symbol(name, integer=True) if definition.kind == "case" else getattr(sp, definition.kind)(*arguments)
