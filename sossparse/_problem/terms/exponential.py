"""The exponential function."""

import math
from collections.abc import Iterator, Sequence

import gmpy2
import numpy as np

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.elementary import Elementary, FractionalBound

# Past this the value is far outside the range of floating point, and only a one-sided bound is given.
_FAR = rational(1000)


class Exponential(Elementary):
    name = "exp"
    convexity = 1

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(exponential_at, ranges[0])

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        return arguments[0].exponential()

    def values(self, u: Array) -> Array:
        return np.exp(u)

    slopes = curvatures = values

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [np.log(slope)]

    def inverse(self, values: Array) -> Array:
        return np.log(values)

    def fractional_bounds(self, interval: Interval) -> Iterator[FractionalBound]:
        """Bounds exp(u) <= c / T(u) on a half-line that ends at or below 0.

        With T a Taylor polynomial of exp(-u), the product T(u) exp(u) rises with u up to 0. So exp(u) falls faster than
        any power on the way to minus infinity.
        """
        low, high = interval
        for degree in (1, 2, 4, 8) if not is_finite(low) and high <= 0 else ():
            terms = {(self.argument,) * k: rational((-1) ** k, math.factorial(k)) for k in range(degree + 1)}
            most = Polynomial(terms).at({self.argument: high}) * exponential_at(high)[1]
            yield FractionalBound(-1, Polynomial.constant(-round_down(-most, most / 1000)), Polynomial(terms), 1)


def exponential_at(value: Rational) -> Interval:
    if value > _FAR:
        return exponential_at(_FAR)[0], INFINITY
    if value < -_FAR:
        return ZERO, exponential_at(-_FAR)[1]
    return bracket(gmpy2.exp, value) if value else (ONE, ONE)
