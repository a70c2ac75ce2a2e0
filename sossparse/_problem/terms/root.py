"""The nonnegative root of a given degree, which is defined where its argument is nonnegative."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import gmpy2

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.directed import bracket, rising_range
from sossparse._problem.terms.term import Coder, Grid, Term, Write


@dataclass(frozen=True)
class Root(Term):
    degree: int = 2

    name = "root"

    def key(self) -> tuple[Any, ...]:
        return *super().key(), self.degree

    def restrictions(self) -> tuple[Formula, ...]:
        return (Relation(self.arguments[0], ">="),)

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        return Relation(Polynomial.product([own] * self.degree) - self.arguments[0], "="), Relation(own, ">=")

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        low, high = ranges[0]
        return rising_range(self._at, (max(low, ZERO), max(high, ZERO)))

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        return arguments[0].raised(rational(1, self.degree), self.enclosure([arguments[0].interval]))

    def _at(self, value: Rational) -> Interval:
        (top, is_top_exact), (bottom, is_bottom_exact) = (gmpy2.iroot(n, self.degree) for n in value.as_integer_ratio())
        if is_top_exact and is_bottom_exact:
            return rational(top, bottom), rational(top, bottom)
        return bracket(lambda x: gmpy2.root(x, self.degree), value)

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        return [own / (self.degree * values[0])] if values[0] > 0 else None

    def as_radical(self) -> tuple[int, Polynomial]:
        return self.degree, self.arguments[0]

    def on_grid(self, grid: Grid) -> Array:
        return grid.at(self.arguments[0]) ** (1 / self.degree)

    def text(self, write: Write) -> str:
        radicand = write(self.arguments[0])
        return f"sqrt({radicand})" if self.degree == 2 else f"root({radicand}, {self.degree})"

    def gams(self, write: Write) -> str:
        return self.text(write) if self.degree == 2 else f"(({write(self.arguments[0])})**(1/{self.degree}))"

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        return coder.polynomial(self.arguments[0]) ** sp.Rational(1, self.degree)

    def record(self, coder: Coder) -> dict[str, Any]:
        return super().record(coder) | {"degree": self.degree}

    @classmethod
    def from_record(cls, record: dict[str, Any], coder: Coder) -> Self:
        return cls((coder.polynomial(record["arguments"][0]),), record["degree"])
