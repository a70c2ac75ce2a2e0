"""The inverse of the tangent, with values between -pi/2 and pi/2."""

from collections.abc import Sequence
from functools import partial

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import Rational
from sossparse._algebra.tables import Array
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.term import Grid, Term, Write


class Arctangent(Term):
    name = "atan"

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        limit = bracket(gmpy2.const_pi)[1] / 2
        return rising_range(partial(bracket, gmpy2.atan), ranges[0], (-limit, limit))

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational]:
        return [1 / (1 + values[0] ** 2)]

    def on_grid(self, grid: Grid) -> Array:
        return np.arctan(grid.at(self.arguments[0]))

    def gams(self, write: Write) -> str:
        return f"arctan({write(self.arguments[0])})"
