"""Sines and cosines as polynomials in points of the unit circle.

Each variable x that is an angle becomes the two variables cos x and sin x, with cos^2 + sin^2 = 1. The sine and the
cosine of a whole combination sum(k_j x_j) + c are then the parts of the product of the (cos x_j + i sin x_j)^k_j and of
cos c + i sin c. The angle itself leaves the polynomial problem.

That is exact only if each angle ranges over a full turn, and occurs in nothing but such sines and cosines. In any other
problem they all stay elementary functions of their arguments.
"""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import INFINITY, ONE, Rational, is_finite, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms import Cosine, Sine, Term
from sossparse._problem.valuation import IntervalValuation
from sossparse._problem.written import WrittenProblem

# Bounds that are floats may fall short of a full turn by their rounding.
_FULL_TURN = rational(2 * math.pi) * (1 - rational(1, 10**14))
# The degree of an expansion, and the terms of both its parts, past which enclosures give better bounds than it does.
_HIGHEST_DEGREE, _MOST_TERMS = 24, 32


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
    real = Polynomial.constant(1)
    imaginary = Polynomial()
    multiply = expander.multiply
    for count, circle in parts:
        cosine = Polynomial.monomial((circle.cosine,))
        sine = Polynomial.monomial((circle.sine,))
        sine = sine if count > 0 else -sine
        for _ in range(abs(count)):
            real, imaginary = (
                multiply(real, cosine) - multiply(imaginary, sine),
                multiply(real, sine) + multiply(imaginary, cosine),
            )
    return real, imaginary


class Angles:
    """Replaces angles by points on the unit circle, where that is exact.

    `terms` are those of the problem, and then the auxiliary sines and cosines that the expansions need.
    """

    def __init__(self, written: WrittenProblem, expander: Expander) -> None:
        self._written, self._expander = written, expander
        self.terms: dict[int, Term] = dict(written.terms)
        self._numbers = {t.key(): number for number, t in self.terms.items() if t.circle_coordinate is not None}
        # By the variable that is the angle; and by the number of the term.
        self.circles: dict[int, Circle] = {}
        self.sums: dict[int, AngleSum] = {}
        waves = {
            n: t for n, t in written.terms.items() if t.circle_coordinate is not None and n not in written.constants
        }
        # For each angle, where a full turn within its bounds begins.
        self.starts = _full_turns(written, waves) if waves else {}
        for number, term in waves.items() if self.starts else ():
            self._expand(number, term.arguments[0], term.circle_coordinate or 0)

    def is_on_a_circle(self, term: Term) -> bool:
        """Whether it is a sine or cosine that has become a polynomial."""
        return bool(self.starts) and term.circle_coordinate is not None

    def pairs(self, defined: Container[int]) -> list[Circle]:
        """The pairs of a cosine and a sine of one argument, among the terms that are always `defined`."""
        if self.starts:
            return list(self.circles.values())
        cosines = (t for n, t in self.terms.items() if t.circle_coordinate == 0 and n not in self._written.constants)
        numbers = ((self._numbers[t.key()], self._numbers.get(Sine(t.arguments).key(), -1)) for t in cosines)
        return [Circle(cosine, sine) for cosine, sine in numbers if cosine in defined and sine in defined]

    def _expand(self, number: int, angle: Polynomial, coordinate: int) -> None:
        """Writes the sine or cosine of a sum of angles as a polynomial in their circles, by the addition formulas."""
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

    def is_bound(self, inequality: Polynomial) -> bool:
        """Whether it is a bound on an angle that has left the polynomial problem."""
        return _bounded_variable(inequality, self._written.constants) in self.starts


def _bounded_variable(inequality: Polynomial, constants: frozenset[int]) -> int | None:
    """The variable x, if the inequality is a rational multiple of x plus a constant."""
    varying = [monomial for monomial in inequality if not constants.issuperset(monomial)]
    return varying[0][0] if len(varying) == 1 == len(varying[0]) else None


def _full_turns(written: WrittenProblem, waves: Mapping[int, Term]) -> dict[int, Rational]:
    """For each angle, where a full turn within its bounds begins; or nothing, if circles would not be exact."""
    angles = set[int]()
    for term in waves.values():
        parts = {m: count for m, count in term.arguments[0].items() if not written.constants.issuperset(m)}
        is_whole = all(len(m) == 1 and m[0] < len(written.names) and k.denominator == 1 for m, k in parts.items())
        counts = list(map(abs, parts.values()))
        # The real and the imaginary part of (cos + i sin)^k have k + 1 terms together.
        if not is_whole or sum(counts) > _HIGHEST_DEGREE or math.prod(k + 1 for k in counts) > _MOST_TERMS:
            return {}
        angles.update(monomial[0] for monomial in parts)
    bounds = [g for g in written.facts if _bounded_variable(g, written.constants) in angles]
    others = [g for g in written.inequalities if _bounded_variable(g, written.constants) not in angles]
    others += replace(written, inequalities=()).polynomials()
    others += (p for number, term in written.terms.items() if number not in waves for p in term.polynomials())
    if not angles.isdisjoint(written.integers.union(*(polynomial.variables() for polynomial in others))):
        return {}
    constants = IntervalValuation({}, {number: written.terms[number] for number in sorted(written.constants)}).box
    lows = dict.fromkeys(angles, -INFINITY)
    highs = dict.fromkeys(angles, INFINITY)
    for bound in bounds:
        [angle] = bound.variables() - written.constants
        slope = bound[(angle,)]
        rest = Polynomial({m: c for m, c in bound.items() if m != (angle,)})
        end = -range_of(rest, constants)[0] / slope
        if slope > 0:
            lows[angle] = max(lows[angle], end)
        else:
            highs[angle] = min(highs[angle], end)
    if any(highs[angle] - lows[angle] < _FULL_TURN for angle in angles):
        return {}
    return {angle: _start_of_turn(lows[angle], highs[angle]) for angle in angles}


def _start_of_turn(low: Rational, high: Rational) -> Rational:
    if is_finite(low):
        return low
    return high - _FULL_TURN if is_finite(high) else -_FULL_TURN / 2
