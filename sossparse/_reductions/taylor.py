"""Facts about one elementary function t = f(u) on an interval, each with a reason that the verifier checks.

Taylor's theorem about a centre c gives, for an even n,

    f(u) = sum(f_k(c) (u - c)^k for k < n) + f_n(x) (u - c)^n,    where f_k is the k-th derivative over k!

and x lies between c and u. The least value of f_n on the interval makes a polynomial below f, and the greatest one
above it. The ranges come from the verifier's own interval arithmetic, so it is sure to accept these facts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ONE, ZERO, Rational, bits, is_finite, power_of_two, rational, round_to, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.elementary import Elementary
from sossparse._reductions.ledger import Derivation, Enclosure
from sossparse._support.errors import CertificationError
from sossparse._support.run import check_clock
from sossparse.verifier import Curve

# The pieces into which an interval may be cut, to show that a line lies on one side of a function.
_MOST_PIECES = 400


def value_range(function: Elementary, interval: Interval) -> Interval:
    """The range of the function on an interval within its domain."""
    return _ranges(_own_curve(function.name, function.detail, 1), range(1), interval)[0]


def short_below(value: Rational, precision: int) -> Rational:
    """The value rounded down to so many significant bits, unless it is about that short already."""
    if not is_finite(value) or bits(value) <= 2 * precision:
        return value
    step = power_of_two(abs(value)) / 2**precision
    return value // step * step


def short_centre(low: Rational, high: Rational) -> Rational:
    """A short number near the middle of an interval; or its finite end; or 0."""
    if not (is_finite(low) and is_finite(high)):
        return next(filter(is_finite, (low, high)), ZERO)
    return low if low == high else round_to((low + high) / 2, power_of_two(high - low) / 16)


def taylor_coefficients(
    name: str, detail: Any, interval: Interval, centre: Rational, degree: int, side: int, precision: int
) -> list[Rational] | None:
    """The p_k with side * (f(u) - sum(p_k (u - centre)^k)) >= 0 on the interval, for k up to an even `degree`.

    None if the function's derivative of that order has no bound on that side. Irrational coefficients keep so many
    bits, and the constant makes up for their rounding. On a half-line that cannot be done, so they must be rational,
    or else the centre must be its end: each is then rounded to the safe side.
    """
    curve, (low, high) = _own_curve(name, detail, degree), interval
    if not curve.kind.ends[0] < centre < curve.kind.ends[1]:
        return None
    last = [_ranges(curve, range(degree, degree + 1), half)[0] for half in ((low, centre), (centre, high))]
    remainder = short_below(min(side * end for ends in last for end in ends), precision // 2)
    ranges = _ranges(curve, range(degree), (centre, centre))
    if not all(map(is_finite, (remainder, *(end for ends in ranges for end in ends)))):
        return None
    radius, coefficients, error = max(high - centre, centre - low), [], ZERO
    for power, ends in enumerate(ranges):
        direction = -side if centre == high and power % 2 else side
        value = direction * short_below(min(direction * end for end in ends), precision)
        coefficients.append(value)
        if power and low < centre < high and (miss := max(abs(end - value) for end in ends)):
            if not is_finite(radius):
                return None
            error += miss * radius**power
    if error:
        coefficients[0] = side * short_below(side * coefficients[0] - error, precision)
    return [*coefficients, side * remainder]


def polynomial_in(distance: Polynomial, coefficients: Sequence[Rational]) -> Polynomial:
    """sum(coefficients[k] * distance^k)"""
    result = Polynomial()
    for coefficient in reversed(coefficients):
        result = (result * distance).plus(coefficient)
    return result


def constant_bound(number: int, function: Elementary, interval: Interval, uses: tuple[int, ...]) -> Derivation:
    """The reason for a fact that the ranges of the term `number` and of its argument show at once."""
    return Derivation(uses=uses, enclosure=Enclosure(number, function.argument, 1, interval))


@dataclass(frozen=True)
class OnPieces:
    """The reason for a `claim` about the term `number` and its argument, on the range of the `points`.

    The pieces between the points are halved until the verifier can see the claim on each.
    """

    number: int
    function: Elementary
    claim: Polynomial
    points: Sequence[Rational]
    uses: tuple[int, ...]

    def derive(self) -> Derivation:
        """Bisects the pieces until the verifier sees the claim on each."""
        function, points = self.function, [self.points[0]]
        curve = _curve_of(self.number, function, self.claim, 2)
        pending = list(pairwise(self.points))[::-1]
        while pending:
            check_clock()
            low, high = pending.pop()
            if curve.is_nonnegative(_plain(low), _plain(high)):
                points.append(high)
            elif len(points) + len(pending) < _MOST_PIECES and low < (middle := _between(low, high)) < high:
                pending += [(middle, high), (low, middle)]
            else:
                raise CertificationError(f"a line was not shown to lie on one side of {function.name}")
        return Derivation(uses=self.uses, enclosure=Enclosure(self.number, function.argument, 2, points))


def holds_between(number: int, function: Elementary, claim: Polynomial, order: int, interval: Interval) -> bool:
    """Whether the verifier sees in one piece that a claim in the term `number` and its argument holds."""
    return _curve_of(number, function, claim, order).is_nonnegative(*map(_plain, interval))


def _curve_of(number: int, function: Elementary, claim: Polynomial, order: int) -> Curve:
    powers = {(m.count(function.argument), m.count(number), 0): _plain(value) for m, value in claim.items()}
    return Curve(function.name, function.detail, powers, order)


def _between(low: Rational, high: Rational) -> Rational:
    """The middle: of the sizes of the two ends if those differ widely, and otherwise of their values."""
    if low < 0 < high:
        return ZERO
    if high <= 0:
        return -_between(-high, -low)
    if not is_finite(high):
        return 4 * max(ONE, low)
    if 0 < 16 * low < high:
        return power_of_two(rational(math.sqrt(to_float(low)) * math.sqrt(to_float(high))) or high / 4)
    return short_centre(low, high) if low else high / 16


@lru_cache(maxsize=256)
def _own_curve(name: str, detail: Any, order: int) -> Curve:
    return Curve(name, detail, {(0, 1, 0): 1}, order)


@lru_cache(maxsize=256)
def _ranges(curve: Curve, orders: range, interval: Interval) -> list[Interval]:
    found = curve.coefficients(orders, (_plain(interval[0]), _plain(interval[1])))
    return [(_fast(low), _fast(high)) for low, high in found]


def _plain(value: Rational) -> Any:
    """The number as a Fraction, which is what the verifier computes with."""
    return Fraction(int(value.numerator), int(value.denominator)) if is_finite(value) else value


def _fast(value: Any) -> Rational:
    return rational(value.numerator, value.denominator) if is_finite(value) else value
