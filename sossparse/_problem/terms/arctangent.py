"""The inverse of the tangent, with values between -pi/2 and pi/2."""

from collections.abc import Sequence
from functools import partial

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.elementary import Elementary
from sossparse._problem.terms.term import Write


class Arctangent(Elementary):
    name = "atan"

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        limit = bracket(gmpy2.const_pi)[1] / 2
        return rising_range(partial(bracket, gmpy2.atan), ranges[0], (-limit, limit))

    def values(self, u: Array) -> Array:
        return np.arctan(u)

    def slopes(self, u: Array) -> Array:
        return 1 / (1 + u**2)

    def curvatures(self, u: Array) -> Array:
        return -2 * u / (1 + u**2) ** 2

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        distance = np.sqrt((1 - slope) / slope)
        return [-distance, distance]

    def inverse(self, values: Array) -> Array:
        return np.tan(np.where(abs(values) < np.pi / 2, values, np.nan))

    def gams(self, write: Write) -> str:
        return f"arctan({write(self.arguments[0])})"
