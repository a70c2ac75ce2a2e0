"""The greatest whole number k that is at most the argument u. It is the one whole number with k <= u < k + 1."""

from collections.abc import Sequence

import numpy as np

from sossparse._algebra.growth import CONSTANT, Growth, total
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.term import Grid, Term


class Floor(Term):
    name = "floor"
    may_jump = True
    is_whole = True
    format_version = 5

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        remainder = self.arguments[0] - own
        return Relation(remainder, ">="), Relation((-remainder).plus(ONE), ">")

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        low, high = (rational(end.numerator // end.denominator) if is_finite(end) else end for end in ranges[0])
        return low, high

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        return None if values[0] == own else [ZERO]

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        return total([arguments[0], Growth((-ONE, ZERO))]) if arguments[0].order > CONSTANT else None

    def on_grid(self, grid: Grid) -> Array:
        return np.floor(grid.at(self.arguments[0]))
