"""Conversions to and from FLINT's polynomials, which factor, divide and reach high degrees."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from sossparse._algebra.numbers import Rational, rational
from sossparse._algebra.polynomial import Polynomial

Poly: TypeAlias = Any
Number: TypeAlias = Any


def to_flint(value: Rational) -> Number:
    return fmpq(int(value.numerator), int(value.denominator))


def from_flint(value: Number) -> Rational:
    return rational(int(value.numerator), int(value.denominator))


def ring_of(variables: Sequence[int]) -> Any:
    return fmpq_mpoly_ctx.get(("x", len(variables)), "lex")


def poly_in(ring: Any, polynomial: Polynomial, variables: Sequence[int]) -> Poly:
    """The polynomial in a ring whose generators stand for these variables."""
    return ring.from_dict({tuple(map(m.count, variables)): to_flint(value) for m, value in polynomial.items()})


def plain_polynomial(poly: Poly, variables: Sequence[int]) -> Polynomial:
    """The inverse of `poly_in`."""
    return Polynomial(
        {
            tuple(sorted(v for v, power in zip(variables, powers) for _ in range(power))): from_flint(value)
            for powers, value in poly.terms()
        }
    )
