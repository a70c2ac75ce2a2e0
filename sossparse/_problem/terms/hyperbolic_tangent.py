"""The hyperbolic tangent. As a quotient of exponentials it would overflow, although it lies between -1 and 1."""

from collections.abc import Sequence

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.elementary import Elementary


class HyperbolicTangent(Elementary):
    name = "tanh"

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(_at, ranges[0], (-ONE, ONE))

    def values(self, u: Array) -> Array:
        return np.tanh(u)

    def slopes(self, u: Array) -> Array:
        return 1 / np.cosh(u) ** 2

    def curvatures(self, u: Array) -> Array:
        return -2 * np.tanh(u) * self.slopes(u)

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        distance = np.arcsinh(np.sqrt((1 - slope) / slope))
        return [-distance, distance]

    def inverse(self, values: Array) -> Array:
        return np.arctanh(values)


def _at(value: Rational) -> Interval:
    low, high = bracket(gmpy2.tanh, value)
    return max(low, -ONE), min(high, ONE)
