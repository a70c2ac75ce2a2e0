"""The natural logarithm, which is defined where its argument is positive."""

from collections.abc import Sequence

import gmpy2

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import INFINITY, Rational
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.term import Term


class Logarithm(Term):
    name = "log"

    def restrictions(self) -> tuple[Formula, ...]:
        return (Relation(self.arguments[0], ">"),)

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return rising_range(_at, ranges[0], (-INFINITY, INFINITY))

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        return [1 / values[0]] if values[0] > 0 else None


def _at(value: Rational) -> Interval:
    return bracket(gmpy2.log, value) if value > 0 else (-INFINITY, INFINITY)
