"""Exact interval arithmetic, term by term, as the verifier does it. An absent end is a float infinity."""

from collections.abc import Callable, Mapping
from itertools import groupby

from sossparse._algebra.numbers import INFINITY, ZERO, Rational, is_finite
from sossparse._algebra.polynomial import Monomial, Polynomial

Interval = tuple[Rational, Rational]


def term_range(monomial: Monomial, coefficient: Rational, interval: Callable[[int], Interval]) -> Interval:
    result = coefficient, coefficient
    for variable, repeats in groupby(monomial):
        power, (start, end) = len(list(repeats)), interval(variable)
        ends = [start**power, end**power]
        if power % 2 == 0 and start < 0 < end:
            ends.append(ZERO)
        result = product_range(result, (min(ends), max(ends)))
    return result


def range_of(polynomial: Polynomial, box: Mapping[int, Interval] | Callable[[int], Interval]) -> Interval:
    interval = box if callable(box) else box.__getitem__
    ranges = [term_range(monomial, value, interval) for monomial, value in polynomial.items()]
    low, high = ([ends[side] for ends in ranges] for side in (0, 1))
    return (
        sum(low, ZERO) if all(map(is_finite, low)) else -INFINITY,
        sum(high, ZERO) if all(map(is_finite, high)) else INFINITY,
    )


def signs_within(interval: Interval) -> frozenset[int]:
    low, high = interval
    return frozenset(sign for sign, may in ((-1, low < 0), (0, low <= 0 <= high), (1, high > 0)) if may)


def product_range(left: Interval, right: Interval) -> Interval:
    products = [_times(first, second) for first in left for second in right]
    return min(products), max(products)


def _times(left: Rational, right: Rational) -> Rational:
    if is_finite(left) and is_finite(right):
        return left * right
    if not left or not right:
        return ZERO
    return INFINITY if (left > 0) == (right > 0) else -INFINITY
