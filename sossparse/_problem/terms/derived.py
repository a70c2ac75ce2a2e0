"""Functions that are written in terms of others. Each formula is defined exactly where its function is."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial

if TYPE_CHECKING:
    from sossparse._problem.terms.table import TermTable


def _tangent(table: "TermTable", u: Polynomial) -> Polynomial:
    return table.quotient(table.function("sin", u), table.function("cos", u))


def _logarithm_to(base: int, table: "TermTable", u: Polynomial) -> Polynomial:
    return table.quotient(table.function("log", u), table.function("log", Polynomial.constant(base)))


def _arccosine(table: "TermTable", u: Polynomial) -> Polynomial:
    return table.pi().scaled(ONE / 2) - table.function("asin", u)


def _hyperbolic(sign: int, table: "TermTable", u: Polynomial) -> Polynomial:
    """(exp(u) + sign * exp(-u)) / 2"""
    return (table.function("exp", u) + table.function("exp", -u).scaled(sign)).scaled(ONE / 2)


def _inverse_hyperbolic(sign: int, table: "TermTable", u: Polynomial) -> Polynomial:
    """log(u + sqrt(u^2 + sign)). For the cosine and u <= -1, the argument of the logarithm is negative."""
    return table.function("log", u + table.function("sqrt", table.product(u, u).plus(sign * ONE)))


def _inverse_hyperbolic_tangent(table: "TermTable", u: Polynomial) -> Polynomial:
    return (table.function("log", u.plus(ONE)) - table.function("log", (-u).plus(ONE))).scaled(ONE / 2)


DERIVED: dict[str, Callable[["TermTable", Polynomial], Polynomial]] = {
    "tan": _tangent,
    "log10": partial(_logarithm_to, 10),
    "log2": partial(_logarithm_to, 2),
    "acos": _arccosine,
    "sinh": partial(_hyperbolic, -1),
    "cosh": partial(_hyperbolic, 1),
    "asinh": partial(_inverse_hyperbolic, 1),
    "acosh": partial(_inverse_hyperbolic, -1),
    "atanh": _inverse_hyperbolic_tangent,
}
