"""The cosine. `angles.py` ties the sine and the cosine of one angle to the unit circle."""

from collections.abc import Sequence

import gmpy2

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import Rational
from sossparse._problem.terms.directed import bracket, wave_range
from sossparse._problem.terms.term import Term


class Cosine(Term):
    name = "cos"
    circle_coordinate = 0

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return wave_range(gmpy2.cos, ranges[0])

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational]:
        return [-bracket(gmpy2.sin, values[0])[0]]
