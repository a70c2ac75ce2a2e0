"""Enclosures of elementary functions, from MPFR's correctly rounded values."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import gmpy2

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite, rational

# About 60 digits. The verifier works with many more, so its enclosures lie within these.
_bits = ContextVar("bits", default=200)
# About 500 digits, for telling whether curves that come very close do meet.
_MANY_BITS = 1700


@contextmanager
def many_digits() -> Iterator[None]:
    """A context in which enclosures at a point are good to about 500 digits."""
    token = _bits.set(_MANY_BITS)
    try:
        yield
    finally:
        _bits.reset(token)


def bracket(function: Callable[..., Any], *arguments: Rational) -> Interval:
    """An interval around the value of one of gmpy2's functions at rational arguments.

    The working precision grows with the length of the arguments, so that rounding them costs nothing even where the
    function is ill-conditioned: the sine of a large number, or the logarithm of one near 1.
    """
    bits = _bits.get()
    length = sum(max(x.numerator.bit_length(), x.denominator.bit_length()) for x in arguments)
    with gmpy2.context(precision=bits + 100 + 2 * length):
        value = function(*map(gmpy2.mpfr, arguments))
    with gmpy2.context(precision=bits + 8):
        middle = rational(+value)
    radius = abs(middle) / (1 << bits)
    return middle - radius, middle + radius


def wave_range(function: Callable[..., Any], angles: Interval) -> Interval:
    """An interval that holds gmpy2's sine or cosine of all these angles.

    It is the value in the middle, widened by the radius, since no slope exceeds 1.
    """
    low, high = angles
    if not (is_finite(low) and is_finite(high)) or high - low >= 2:
        return -ONE, ONE
    if low == high == 0:
        value = rational(function(0))
        return value, value
    least, most = bracket(function, (low + high) / 2)
    radius = abs(high - low) / 2
    return max(-ONE, least - radius), min(ONE, most + radius)


def rising_range(at: Callable[[Rational], Interval], ends: Interval, limits: Interval = (ZERO, INFINITY)) -> Interval:
    """The range of a rising function, from its enclosures `at` finite points and its `limits` at the two infinities."""
    low, high = ends
    return at(low)[0] if is_finite(low) else limits[0], at(high)[1] if is_finite(high) else limits[1]
