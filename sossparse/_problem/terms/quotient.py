"""The quotient p / q, which is defined where q is not 0."""

from collections.abc import Sequence
from typing import Any

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval, product_range
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.term import Coder, Grid, Term, Write


class Quotient(Term):
    name = "quotient"

    def restrictions(self) -> tuple[Formula, ...]:
        return (Relation(self.arguments[1], "!="),)

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        top, bottom = self.arguments
        return Relation(own * bottom - top, "="), Relation(bottom, "!=")

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        least, most = ranges[1]
        if least < 0 < most or least >= most == 0:
            return -INFINITY, INFINITY
        pole = INFINITY if most > 0 else -INFINITY

        def inverse(end: Rational) -> Rational:
            if not end:
                return pole
            return 1 / end if is_finite(end) else ZERO

        inverses = inverse(most), inverse(least)
        return product_range(ranges[0], (min(inverses), max(inverses)))

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        return [1 / values[1], -own / values[1]] if values[1] else None

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        top, bottom = arguments
        return top.times(bottom.raised(-ONE, self.enclosure([(ONE, ONE), bottom.interval])))

    def as_fraction(self) -> tuple[Polynomial, Polynomial]:
        return self.arguments[0], self.arguments[1]

    def on_grid(self, grid: Grid) -> Array:
        return grid.at(self.arguments[0]) / grid.at(self.arguments[1])

    def text(self, write: Write) -> str:
        parts = [write(p) if p.degree <= 1 and list(p.values()) == [1] else f"({write(p)})" for p in self.arguments]
        return f"({parts[0]}/{parts[1]})"

    def gams(self, write: Write) -> str:
        return f"(({write(self.arguments[0])})/({write(self.arguments[1])}))"

    def sympy(self, coder: Coder) -> Any:
        return coder.polynomial(self.arguments[0]) / coder.polynomial(self.arguments[1])
