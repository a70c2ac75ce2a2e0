"""A variable that stands for a polynomial. Only the polynomial problem has these; see `abbreviations.py`."""

from collections.abc import Sequence
from typing import Any

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.term import Coder, Term, Truth, Write


class Abbreviation(Term):
    name = "abbreviation"

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        return (Relation(own - self.arguments[0], "="),)

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return ranges[0]

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational]:
        return [ONE]

    def piece(self, holds: Truth) -> Polynomial:
        return self.arguments[0]

    def as_abbreviation(self) -> Polynomial:
        return self.arguments[0]

    def sympy(self, coder: Coder) -> Any:
        return coder.polynomial(self.arguments[0])

    def text(self, write: Write) -> str:
        return f"[{write(self.arguments[0])}]"
