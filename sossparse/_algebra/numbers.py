"""Exact rational numbers: reading them, and rounding to short ones."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2

from sossparse._support import limits
from sossparse._support.errors import TooLargeError

# GMP rationals are ten times as fast as Fraction. They compare with float infinities, which stand for absent bounds.
Rational: TypeAlias = Any
rational = gmpy2.mpq
ZERO, ONE = rational(0), rational(1)
INFINITY = math.inf


def from_decimal(text: str) -> Rational:
    digits, _, exponent = text.lower().partition("e")
    if len(exponent) > 9 or len(digits) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise TooLargeError(f"the number {text[:30]} has more than {limits.NUMBER_DIGITS} digits; rescale the model")
    whole, _, fraction = digits.partition(".")
    return rational(int(whole + fraction)) * rational(10) ** (int(exponent or 0) - len(fraction))


def from_float(value: float) -> Rational:
    """The shortest decimal that reads back as `value`: 0.1 is 1/10."""
    return from_decimal(repr(float(value)))


def to_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        return INFINITY if value > 0 else -INFINITY


def float_below(value: Rational) -> float:
    nearest = to_float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -INFINITY)


def is_finite(value: Rational) -> bool:
    return not isinstance(value, float)


def bits(value: Rational) -> int:
    return int(value.numerator.bit_length() + value.denominator.bit_length())


def power_of_two(size: Rational) -> Rational:
    """A power of two within a factor of two of the positive number `size`."""
    size = rational(size)
    return rational(2) ** (size.numerator.bit_length() - size.denominator.bit_length())


def power_of_ten(size: Rational) -> Rational:
    """The greatest power of ten that is at most the positive number `size`."""
    size = rational(size)
    power = rational(10) ** (len(str(size.numerator)) - len(str(size.denominator)))
    return power if power <= size else power / 10


def round_down_to_digits(value: Rational, digits: int) -> Rational:
    """The greatest number of so many significant digits that is at most `value`."""
    step = power_of_ten(abs(value) or ONE) / rational(10) ** (digits - 1)
    return (rational(value) // step) * step


def decimal_places(value: Rational) -> int | None:
    """The digits after the point in the exact decimal of `value`, or None if that never ends."""
    odd, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(odd, 5)
    return max(twos, fives) if rest == 1 else None


def significant_digits(value: Rational) -> int:
    """The digits of a decimal that ends, without zeros at either end; or those of the longer part of a fraction."""
    if (places := decimal_places(value)) is None:
        return len(str(max(abs(value.numerator), value.denominator)))
    return len(str(abs(value) * 10**places).rstrip("0"))


def round_to(value: Rational, step: Rational) -> Rational:
    return round(rational(value) / step) * step


def round_down(value: Rational, slack: Rational) -> Rational:
    """A short decimal at most `slack` below `value`."""
    step = power_of_ten(slack)
    return (rational(value) // step) * step


def simplest_near(value: Rational, tolerance: Rational) -> Rational:
    """The first convergent of `value`, by powers of ten in the denominator, within `tolerance` of it."""
    exact = Fraction(*map(int, value.as_integer_ratio()))
    for digits in range(17):
        guess = rational(exact.limit_denominator(10**digits))
        if abs(guess - rational(exact)) <= tolerance:
            return guess
    return rational(exact)


def square_root(value: Rational) -> tuple[Rational, bool]:
    """An upper bound on the root, good to 64 bits, and whether it is the root itself."""
    product = value.numerator * value.denominator << 128
    root, rest = gmpy2.isqrt_rem(product)
    return rational(root + 1 if rest else root, value.denominator << 64), rest == 0


def log_size(value: Rational) -> float:
    """The binary logarithm of the absolute value, even outside the range of floating point."""
    size = abs(to_float(value))
    return math.log2(size) if 0 < size < math.inf else float(gmpy2.log2(gmpy2.mpfr(abs(value))))
