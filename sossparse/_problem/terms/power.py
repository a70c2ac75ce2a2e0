"""A power with a positive rational exponent, which is defined where its base is nonnegative.

An exponent with a small denominator makes a `Root` instead, which has a polynomial equation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.terms.directed import rising_range
from sossparse._problem.terms.elementary import Elementary
from sossparse._problem.terms.exponential import exponential_at
from sossparse._problem.terms.logarithm import logarithm_at
from sossparse._problem.terms.term import Coder, Write


@dataclass(frozen=True)
class Power(Elementary):
    exponent: Rational = ONE

    name = "power"
    ends = (0.0, np.inf)
    exact_at = 1

    @property
    def identity(self) -> object:
        return type(self), self.exponent

    @property
    def convexity(self) -> int:
        return 1 if self.exponent > 1 else -1

    @property
    def detail(self) -> Fraction:
        return Fraction(int(self.exponent.numerator), int(self.exponent.denominator))

    def key(self) -> tuple[Any, ...]:
        return *super().key(), self.exponent

    def restrictions(self) -> tuple[Formula, ...]:
        return (Relation(self.arguments[0], ">="),)

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        low, high = ranges[0]
        return rising_range(self._at, (max(low, ZERO), max(high, ZERO)))

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        return arguments[0].raised(self.exponent, self.enclosure([arguments[0].interval]))

    def _at(self, base: Rational) -> Interval:
        if not base:
            return ZERO, ZERO
        low, high = logarithm_at(base)
        return exponential_at(self.exponent * low)[0], exponential_at(self.exponent * high)[1]

    def values(self, u: Array) -> Array:
        return np.power(u, float(self.exponent))

    def slopes(self, u: Array) -> Array:
        return float(self.exponent) * np.power(u, float(self.exponent - 1))

    def curvatures(self, u: Array) -> Array:
        return float(self.exponent * (self.exponent - 1)) * np.power(u, float(self.exponent - 2))

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [np.power(slope / float(self.exponent), float(1 / (self.exponent - 1)))]

    def inverse(self, values: Array) -> Array:
        return np.power(np.where(values < 0, np.nan, values), float(1 / self.exponent))

    def text(self, write: Write) -> str:
        return f"power({write(self.arguments[0])}, {self.exponent})"

    def gams(self, write: Write) -> str:
        return f"(({write(self.arguments[0])})**({self.exponent}))"

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        return coder.polynomial(self.arguments[0]) ** sp.Rational(self.detail)

    def record(self, coder: Coder) -> dict[str, Any]:
        return super().record(coder) | {"exponent": str(self.exponent)}

    @classmethod
    def from_record(cls, record: dict[str, Any], coder: Coder) -> Self:
        return cls((coder.polynomial(record["arguments"][0]),), rational(record["exponent"]))
