"""The exponential function."""

from collections.abc import Sequence

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, rational
from sossparse._algebra.tables import Array
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.elementary import Elementary

# Past this the value is far outside the range of floating point, and only a one-sided bound is given.
_FAR = rational(1000)


class Exponential(Elementary):
    name = "exp"
    convexity = 1

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(exponential_at, ranges[0])

    def values(self, u: Array) -> Array:
        return np.exp(u)

    slopes = curvatures = values

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [np.log(slope)]

    def inverse(self, values: Array) -> Array:
        return np.log(values)


def exponential_at(value: Rational) -> Interval:
    if value > _FAR:
        return exponential_at(_FAR)[0], INFINITY
    if value < -_FAR:
        return ZERO, exponential_at(-_FAR)[1]
    return bracket(gmpy2.exp, value) if value else (ONE, ONE)
