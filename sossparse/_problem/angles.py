"""Sines and cosines as polynomials in points of the unit circle.

Each variable x that is an angle becomes the two variables cos x and sin x, with cos^2 + sin^2 = 1. The sine and the
cosine of a whole combination sum(k_j x_j) + c are then the parts of the product of the (cos x_j + i sin x_j)^k_j and of
cos c + i sin c. The angle itself leaves the polynomial problem, so nothing else may depend on it.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import INFINITY, ONE, Rational, is_finite, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.notation import TEXT
from sossparse._problem.terms import Cosine, Sine, Term
from sossparse._problem.written import WrittenProblem
from sossparse._support.errors import ModelError

# Bounds that are floats may fall short of a full turn by their rounding.
_FULL_TURN = rational(2 * math.pi) * (1 - rational(1, 10**14))


class Circle(NamedTuple):
    """The variables that stand for the cosine and the sine of one angle."""

    cosine: int
    sine: int

    def equation(self) -> Polynomial:
        return Polynomial({(self.cosine,) * 2: ONE, (self.sine,) * 2: ONE, (): -ONE})


class AngleSum(NamedTuple):
    """A sine or cosine whose angle is the sum of k times the angle of each circle. It equals `expansion`."""

    parts: list[tuple[int, Circle]]
    expansion: Polynomial


def turned(parts: Iterable[tuple[int, Circle]], expander: Expander) -> tuple[Polynomial, Polynomial]:
    """The real and the imaginary part of the product of the (cos + i sin)^k."""
    real, imaginary, multiply = Polynomial.constant(1), Polynomial(), expander.multiply
    for count, circle in parts:
        cosine, sine = Polynomial.monomial((circle.cosine,)), Polynomial.monomial((circle.sine,))
        sine = sine if count > 0 else -sine
        for _ in range(abs(count)):
            real, imaginary = (
                multiply(real, cosine) - multiply(imaginary, sine),
                multiply(real, sine) + multiply(imaginary, cosine),
            )
    return real, imaginary


class Angles:
    """`terms` are those of the problem, and then the auxiliary sines and cosines that the expansions need."""

    def __init__(self, written: WrittenProblem, expander: Expander) -> None:
        self._written, self._expander = written, expander
        self.terms: dict[int, Term] = dict(written.terms)
        self._numbers = {t.key(): number for number, t in self.terms.items() if t.circle_coordinate is not None}
        # By the variable that is the angle; and by the number of the term.
        self.circles: dict[int, Circle] = {}
        self.sums: dict[int, AngleSum] = {}
        for number, term in written.terms.items():
            if term.circle_coordinate is not None and number not in written.constants:
                self._expand(number, term.arguments[0], term.circle_coordinate)

    def _expand(self, number: int, angle: Polynomial, coordinate: int) -> None:
        shift = Polynomial({m: value for m, value in angle.items() if self._written.constants.issuperset(m)})
        parts = []
        for monomial, count in sorted((angle - shift).items()):
            circle = self.circles[monomial[0]] = self._circle(Polynomial.monomial(monomial))
            parts.append((int(count), circle))
        if shift:
            parts.append((1, self._circle(shift)))
        if number not in parts[0][1]:
            self.sums[number] = AngleSum(parts, turned(parts, self._expander)[coordinate])

    def _circle(self, angle: Polynomial) -> Circle:
        for term in (Cosine((angle,)), Sine((angle,))):
            if term.key() not in self._numbers:
                self._numbers[term.key()] = len(self._written.names) + len(self.terms)
                self.terms[self._numbers[term.key()]] = term
        return Circle(self._numbers[Cosine((angle,)).key()], self._numbers[Sine((angle,)).key()])

    def bounded_angle(self, inequality: Polynomial, constants: Mapping[int, object]) -> int | None:
        """The angle that this inequality is a bound of, if it is one."""
        own = inequality.variables().difference(constants)
        if (
            len(own) == 1
            and (angle := max(own)) in self.circles
            and [m for m in inequality if angle in m] == [(angle,)]
        ):
            return angle
        return None

    def turns(
        self, bounds: Iterable[Polynomial], others: Iterable[Polynomial], constants: Mapping[int, Interval]
    ) -> dict[int, Rational]:
        """For each angle, where a full turn within its `bounds` begins. Raises if one occurs in the `others`."""
        lows, highs = dict.fromkeys(self.circles, -INFINITY), dict.fromkeys(self.circles, INFINITY)
        for bound in bounds:
            [angle] = bound.variables().difference(constants)
            slope, rest = bound[(angle,)], Polynomial({m: c for m, c in bound.items() if m != (angle,)})
            end = -range_of(rest, constants)[0] / slope
            if slope > 0:
                lows[angle] = max(lows[angle], end)
            else:
                highs[angle] = min(highs[angle], end)
        within_terms = [p for t in self.terms.values() if t.circle_coordinate is None for p in t.polynomials()]
        elsewhere = self._written.integers.union(*(p.variables() for p in (*others, *within_terms)))
        starts = {}
        for angle in self.circles:
            name, low, high = TEXT.name(self._written.names[angle]), lows[angle], highs[angle]
            if angle in elsewhere:
                raise ModelError(
                    f"the angle {name} also occurs outside sin and cos, or is whole; an angle may occur only in them"
                )
            if high - low < _FULL_TURN:
                raise ModelError(
                    f"the angle {name} ranges over less than a full turn; constrain its sin and cos instead"
                )
            starts[angle] = low if is_finite(low) else high - _FULL_TURN if is_finite(high) else -_FULL_TURN / 2
        return starts
