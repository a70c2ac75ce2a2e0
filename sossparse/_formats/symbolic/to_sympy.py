"""Polynomials and formulas back to SymPy."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import sympy as sp

from sossparse._algebra.number_fields import Field
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.formulas import And, Defined, Formula, Not, Relation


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


def algebraic_number(value: Polynomial, field: Field) -> Any:
    """A polynomial in the field's generator: in radicals if it is of degree two or a plain root, or else a CRootOf."""
    generator, own = sp.Dummy("generator"), sp.Symbol("x")
    vanishing = sp.resultant(expression(field.polynomial, [generator]), own - expression(value, [generator]), generator)
    near = number(value.at([sum(field.interval) / 2]))
    return min(sp.Poly(vanishing, own).sqf_part().real_roots(), key=lambda root: abs((root - near).evalf(120)))


class SympyCoder:
    """Writes polynomials and formulas in these `variables`, to which the terms are added as they are made."""

    def __init__(self, variables: Sequence[Any]) -> None:
        self.variables = list(variables)

    def polynomial(self, polynomial: Mapping[Monomial, Any]) -> Any:
        return expression(polynomial, self.variables)

    def formula(self, formula: Formula) -> Any:
        if isinstance(formula, Relation):
            return sp.Rel(self.polynomial(formula.polynomial), 0, "==" if formula.kind == "=" else formula.kind)
        if isinstance(formula, Defined):
            # SymPy has no such relation. Its expressions are simply NaN or complex where ours are undefined.
            return sp.true
        if isinstance(formula, Not):
            return sp.Not(self.formula(formula.part))
        return (sp.And if isinstance(formula, And) else sp.Or)(*map(self.formula, formula.parts))
