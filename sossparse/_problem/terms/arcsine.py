"""The inverse of the sine, which is defined from -1 to 1 and has values from -pi/2 to pi/2."""

from collections.abc import Sequence

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.directed import bracket
from sossparse._problem.terms.elementary import Elementary
from sossparse._problem.terms.term import Write


class Arcsine(Elementary):
    name = "asin"
    ends = (-1.0, 1.0)

    def restrictions(self) -> tuple[Formula, ...]:
        return Relation(self.arguments[0].plus(ONE), ">="), Relation((-self.arguments[0]).plus(ONE), ">=")

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        low, high = (max(-ONE, min(ONE, end)) for end in ranges[0])
        return bracket(gmpy2.asin, low)[0], bracket(gmpy2.asin, high)[1]

    def values(self, u: Array) -> Array:
        return np.arcsin(u)

    def slopes(self, u: Array) -> Array:
        return 1 / np.sqrt((1 - u) * (1 + u))

    def curvatures(self, u: Array) -> Array:
        return u * self.slopes(u) ** 3

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        distance = np.sqrt((slope - 1) * (slope + 1)) / slope
        return [-distance, distance]

    def inverse(self, values: Array) -> Array:
        return np.sin(np.where(abs(values) < np.pi / 2, values, np.nan))

    def gams(self, write: Write) -> str:
        return f"arcsin({write(self.arguments[0])})"
