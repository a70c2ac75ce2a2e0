"""The natural logarithm, which is defined where its argument is positive."""

from collections.abc import Iterator, Sequence

import gmpy2
import numpy as np

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import INFINITY, Rational, is_finite, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.elementary import Elementary, FractionalBound
from sossparse._problem.terms.graph import Graph

_MARGIN = rational(1, 10**12)


class Logarithm(Elementary):
    name = "log"
    ends, has_its_ends, exact_at, convexity = (0.0, np.inf), False, 1, -1

    def restrictions(self) -> tuple[Formula, ...]:
        return (Relation(self.arguments[0], ">"),)

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(logarithm_at, ranges[0], (-INFINITY, INFINITY))

    def values(self, u: Array) -> Array:
        return np.log(u)

    def slopes(self, u: Array) -> Array:
        return 1 / u

    def curvatures(self, u: Array) -> Array:
        return -1 / u**2

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [1 / slope]

    def inverse(self, values: Array) -> Array:
        return np.exp(values)

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        return arguments[0].logarithm()

    def times_argument(self) -> Graph:
        return _NegativeEntropy()

    def fractional_bounds(self, interval: Interval) -> Iterator[FractionalBound]:
        """The tangent of u log u at the interval's right end b, with its slope rounded up, lies below up to b.

        And the logarithm grows more slowly than a square root: u log(u)^2 rises up to 1/8, and log(u)^2 / u falls from
        8.
        """
        low, high = interval
        if low == 0 < high and is_finite(high):
            least, most = logarithm_at(high)
            least, most = round_down(least, _MARGIN), -round_down(-most, _MARGIN)
            tangent = Polynomial.affine(self.argument, most + 1, high * (least - most - 1))
            yield FractionalBound(1, tangent, self.arguments[0], 2)
            if 8 * high <= 1:
                yield FractionalBound(-1, Polynomial.constant(high * least**2), self.arguments[0], 1, power=2)
        if low >= 8 and not is_finite(high):
            most = -round_down(-logarithm_at(low)[1], _MARGIN)
            yield FractionalBound(-1, self.arguments[0].scaled(most**2 / low), Polynomial.constant(1), 2, power=2)


class _NegativeEntropy(Graph):
    """u log u. It is convex, and it tends to 0 with u although the logarithm has no bound there."""

    ends, convexity = (0.0, np.inf), 1

    def values(self, u: Array) -> Array:
        return np.where(u == 0, 0.0, u * np.log(u))

    def slopes(self, u: Array) -> Array:
        return np.log(u) + 1

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [np.exp(slope - 1)]


def logarithm_at(value: Rational) -> Interval:
    return bracket(gmpy2.log, value) if value > 0 else (-INFINITY, INFINITY)
