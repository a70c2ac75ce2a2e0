"""The exponential function."""

from collections.abc import Sequence

import gmpy2

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, rational
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.term import Term

# Past this the value is far outside the range of floating point, and only a one-sided bound is given.
_FAR = rational(1000)


class Exponential(Term):
    name = "exp"

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(_at, ranges[0])

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational]:
        return [own]


def _at(value: Rational) -> Interval:
    if value > _FAR:
        return _at(_FAR)[0], INFINITY
    if value < -_FAR:
        return ZERO, _at(-_FAR)[1]
    return bracket(gmpy2.exp, value) if value else (ONE, ONE)
