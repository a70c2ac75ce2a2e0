"""Functions with jumps, written by `floor` and by conditions. At each jump they have the value that SymPy gives them.

A condition on an undefined argument is simply false. The readers themselves require each argument to be defined.
"""

from typing import TYPE_CHECKING

from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Relation
from sossparse._support.errors import ModelError

if TYPE_CHECKING:
    from sossparse._problem.terms.table import TermTable

_HALF = Polynomial.constant(ONE / 2)
# Decimal places to which a number can be rounded: those of floating point.
_MOST_PLACES = 300


def ceiling(table: "TermTable", u: Polynomial) -> Polynomial:
    return -table.function("floor", -u)


def fractional_part(table: "TermTable", u: Polynomial) -> Polynomial:
    return u - table.function("floor", u)


def modulo(table: "TermTable", p: Polynomial, q: Polynomial) -> Polynomial:
    """The remainder with the sign of q, as in Python and SymPy."""
    return p - table.product(q, table.function("floor", table.quotient(p, q)))


def remainder(table: "TermTable", p: Polynomial, q: Polynomial) -> Polynomial:
    """The remainder with the sign of p, as in GAMS and AMPL."""
    return p - table.product(q, whole_quotient(table, p, q))


def whole_quotient(table: "TermTable", p: Polynomial, q: Polynomial) -> Polynomial:
    return truncated(table, table.quotient(p, q))


def truncated(table: "TermTable", u: Polynomial, places: Polynomial | None = None) -> Polynomial:
    """u, cut off after so many decimal places."""
    return _shortened(table, u, places, Polynomial())


def rounded(table: "TermTable", u: Polynomial, places: Polynomial | None = None) -> Polynomial:
    """u, rounded to so many decimal places. A half goes away from 0."""
    return _shortened(table, u, places, _HALF)


def _shortened(table: "TermTable", u: Polynomial, places: Polynomial | None, offset: Polynomial) -> Polynomial:
    """floor(v + offset) for v >= 0, and its mirror image for v < 0, where v is u in units of the last place."""
    places = places or Polynomial()
    if places.degree or places.offset.denominator != 1 or abs(places.offset) > _MOST_PLACES:
        raise ModelError(f"the number of decimal places must be a whole number of at most {_MOST_PLACES}")
    unit = rational(10) ** -int(places.offset)
    v = u.scaled(1 / unit)
    pieces = [table.function("floor", v + offset), ceiling(table, v - offset)]
    return table.choice(Relation(u, ">="), *pieces).scaled(unit)


def indicator(table: "TermTable", u: Polynomial, kind: str) -> Polynomial:
    """1 where u stands in this relation to 0, and 0 elsewhere."""
    return table.choice(Relation(u, kind), Polynomial.constant(1), Polynomial())


def heaviside(table: "TermTable", u: Polynomial, at_zero: Polynomial = _HALF) -> Polynomial:
    above, from_zero = indicator(table, u, ">"), indicator(table, u, ">=")
    return above + table.product(at_zero, from_zero - above)


def sign(table: "TermTable", u: Polynomial) -> Polynomial:
    return heaviside(table, u).scaled(2).plus(-ONE)


def kronecker_delta(table: "TermTable", i: Polynomial, j: Polynomial) -> Polynomial:
    return indicator(table, i - j, "=")


def singularity_function(table: "TermTable", x: Polynomial, a: Polynomial, n: Polynomial) -> Polynomial:
    """Macaulay's bracket: (x - a)^n for x >= a, and 0 for x < a."""
    if n.degree or n.offset < 0:
        raise ModelError("its power must be a number >= 0; integrate a point load or a moment first")
    return table.power(table.maximum([x - a, Polynomial()]), n) if n else indicator(table, x - a, ">=")
