"""Algebraic numbers, recognized from many of their digits by lattice reduction (Lenstra, Lenstra and Lovász).

What is recognized is only a guess. Whoever uses it must check it exactly.
"""

import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from sossparse._algebra.division import Rule
from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial

# The bits to which numbers must be given, and the highest degree of a field that so many reveal.
BITS, HIGHEST_DEGREE = 1500, 12
# A relation with coefficients of more than this share of the bits is taken to be a coincidence.
_CREDIBLE = 0.7


class Field(NamedTuple):
    """The rationals with one more number: the root, in `interval`, of the monic `polynomial` in the variable 0."""

    polynomial: Polynomial
    interval: Interval

    @property
    def rule(self) -> Rule:
        degree = self.polynomial.degree
        return Rule(degree, Polynomial.monomial((0,) * degree) - self.polynomial)


def integer_relation(numbers: Sequence[Rational]) -> list[int] | None:
    """Short whole coefficients with which the numbers add up to zero."""
    from flint import fmpz_mat

    count, scale = len(numbers), rational(2) ** BITS / max(map(abs, numbers))
    rows = [[int(i == j) for j in range(count)] + [int(x * scale)] for i, x in enumerate(numbers)]
    shortest: list[Any] = fmpz_mat(rows).lll().tolist()[0]
    is_credible = max(int(abs(entry)).bit_length() for entry in shortest) * count < _CREDIBLE * BITS
    return list(map(int, shortest[:count])) if is_credible else None


def as_rational(number: Rational) -> Rational | None:
    relation = integer_relation([ONE, number])
    return rational(-relation[0], relation[1]) if relation and relation[1] else None


def common_field(numbers: Sequence[Rational]) -> tuple[Field, list[Polynomial]] | None:
    """A field that holds all the numbers, and each as a polynomial in its generator.

    Almost every whole combination of the numbers generates it (the theorem of the primitive element).
    """
    generator, radius = random.Random(0), rational(1, 2 ** (BITS // 2))
    for primitive in (numbers[0], sum((generator.randint(1, 9) * x for x in numbers), ZERO)):
        powers = [primitive**k for k in range(HIGHEST_DEGREE + 1)]
        found = (integer_relation(powers[: degree + 1]) for degree in range(1, HIGHEST_DEGREE + 1))
        if (minimal := next(filter(None, found), None)) is None or not minimal[-1]:
            return None
        polynomial = _in_powers(minimal, rational(1, minimal[-1]))
        ends = primitive - radius, primitive + radius
        relations = [integer_relation([*powers[: len(minimal) - 1], x]) for x in numbers]
        # The change of sign proves that the polynomial has a root there.
        if polynomial.at([ends[0]]) * polynomial.at([ends[1]]) < 0 and all(r and r[-1] for r in relations):
            return Field(polynomial, ends), [_in_powers(r[:-1], rational(-1, r[-1])) for r in relations if r]
    return None


def _in_powers(coefficients: Sequence[int], factor: Rational) -> Polynomial:
    return Polynomial({(0,) * power: factor * value for power, value in enumerate(coefficients) if value})
