"""Integrals of expressions that are polynomials in the variables of integration, with any coefficients."""

from collections import defaultdict
from collections.abc import Sequence
from operator import add
from typing import Any

import sympy as sp

from sossparse._formats.symbolic.objects import as_sympy, shown
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

# The coefficient of each product of powers, by its exponents.
Coefficients = dict[tuple[int, ...], Any]
# Products of two terms that one multiplication may form. SymPy takes some seconds for so many.
_MOST_PRODUCTS = 200_000


def coefficients_in(expression: Any, variables: Sequence[Any]) -> Coefficients:
    """The expression as a polynomial in these variables. Nothing else is expanded, unlike in SymPy's `Poly`."""
    if expression in variables:
        return {tuple(int(expression == variable) for variable in variables): sp.S.One}
    if not expression.free_symbols.intersection(variables):
        return {(0,) * len(variables): expression}
    if expression.is_Add:
        return _collected([pair for part in expression.args for pair in coefficients_in(part, variables).items()])
    is_whole_power = expression.is_Pow and expression.exp.is_Number and expression.exp == abs(sp.floor(expression.exp))
    if not (expression.is_Mul or is_whole_power):
        raise ModelError(f"{shown(expression)} is not a polynomial in {', '.join(map(str, variables))}")
    if is_whole_power and expression.exp > limits.DEGREE:
        raise TooLargeError(f"{shown(expression)} has a degree above {limits.DEGREE:,}")
    factors = [coefficients_in(part, variables) for part in expression.args[: 1 if is_whole_power else None]]
    product, *others = factors * (int(expression.exp) if is_whole_power else 1)
    products = 0
    for other in others:
        if (products := products + len(product) * len(other)) > _MOST_PRODUCTS:
            raise TooLargeError(f"{shown(expression)} has too many terms to integrate")
        product = _collected([(tuple(map(add, p, q)), a * b) for p, a in product.items() for q, b in other.items()])
    return product


def integrated(expression: Any, ranges: Sequence[tuple[Any, Any, Any]]) -> Any:
    """The integral over each variable in turn, from its lower limit to its upper one."""
    for variable, low, high in ranges:
        if low.is_infinite or high.is_infinite:
            raise ModelError(f"the limits of {variable} must be finite")
        terms = coefficients_in(expression, [variable]).items()
        expression = sp.Add(*(value * (high ** (k + 1) - low ** (k + 1)) / (k + 1) for (k,), value in terms))
    return expression


def with_exact_floats(expression: Any) -> Any:
    """The expression with each float as its shortest decimal, so that SymPy's arithmetic on it is exact."""
    return expression.xreplace({number: as_sympy(float(number)) for number in expression.atoms(sp.Float)})


def _collected(terms: list[tuple[tuple[int, ...], Any]]) -> Coefficients:
    groups = defaultdict(list)
    for powers, value in terms:
        groups[powers].append(value)
    return {powers: sp.Add(*values) for powers, values in groups.items()}
