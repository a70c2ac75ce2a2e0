"""How a function of s behaves for all large s: its sign, and its size against s^p (log s)^q. All bounds are exact."""

from collections.abc import Iterable
from typing import NamedTuple

from sossparse._algebra.intervals import Interval, product_range, signs_within
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite, rational

# The exponents (p, q). Compared as tuples, a greater order outgrows a lesser one.
Order = tuple[Rational, Rational]
CONSTANT: Order = (ZERO, ZERO)
LOGARITHMIC: Order = (ZERO, ONE)
# A function that tends to 0 is below any positive number for all large s, so this one serves as its bound.
_SMALL = rational(1, 2**100)
# exp(s) outgrows every power of s, so s to this power serves as its lower bound.
_HIGH_POWER = rational(10**6)


class Growth(NamedTuple):
    """A function that lies in `interval` times s^p (log s)^q for all large s. With `is_nonzero`, it is not 0 there."""

    interval: Interval
    order: Order = CONSTANT
    is_nonzero: bool = False

    @property
    def signs(self) -> frozenset[int]:
        signs = signs_within(self.interval)
        return signs - {0} if self.is_nonzero else signs

    @property
    def falls_without_bound(self) -> bool:
        return self.order > CONSTANT and self.interval[1] < 0

    def against(self, order: Order, small: Rational = _SMALL) -> Interval:
        """An interval that holds the function over the scale of this order, for all large s.

        Any positive number will do for `small`.
        """
        low, high = self.interval
        if self.order == order:
            return low, high
        # A factor that tends to 0, or to infinity, outweighs any coefficient. So only the signs of the ends count.
        signs = tuple(end / abs(end) if end and is_finite(end) else end for end in self.interval)
        return product_range((signs[0], signs[1]), (ZERO, small) if self.order < order else (1 / small, INFINITY))

    def times(self, other: "Growth") -> "Growth":
        order = (self.order[0] + other.order[0], self.order[1] + other.order[1])
        return Growth(product_range(self.interval, other.interval), order, 0 not in self.signs | other.signs)

    def raised(self, exponent: Rational, interval: Interval) -> "Growth":
        """Its power, given that power of its `interval`."""
        return Growth(interval, (self.order[0] * exponent, self.order[1] * exponent), 0 not in self.signs)

    def exponential(self) -> "Growth | None":
        """exp of it, if it is at least a multiple of log s in size. Then exp(c log s) = s^c is a bound."""
        low, high = self.interval
        if self.order < LOGARITHMIC or low <= 0 <= high:
            return None
        if low > 0:
            return Growth((ONE, INFINITY), (low if self.order == LOGARITHMIC else _HIGH_POWER, ZERO))
        return Growth((ZERO, ONE), (high if self.order == LOGARITHMIC else -_HIGH_POWER, ZERO), True)

    def logarithm(self) -> "Growth | None":
        """log of a positive one, if p is not 0. It is p log s, and what its coefficient adds."""
        (low, high), power = self.interval, self.order[0]
        if not power:
            return None
        ends = power - _SMALL if low > 0 else -INFINITY, power + _SMALL if is_finite(high) else INFINITY
        return Growth(ends, LOGARITHMIC)


def total(parts: Iterable[Growth]) -> Growth:
    """The sum. Parts of a lower order only widen the interval a little, unless theirs has no end."""
    parts = [part for part in parts if part.signs != {0}]
    order = max((part.order for part in parts), default=CONSTANT)
    leading = (abs(end) for part in parts if part.order == order for end in part.interval if end)
    small = _SMALL * min([ONE, *leading])
    lows, highs = ([part.against(order, small)[side] for part in parts] for side in (0, 1))
    low = sum(lows, ZERO) if all(map(is_finite, lows)) else -INFINITY
    high = sum(highs, ZERO) if all(map(is_finite, highs)) else INFINITY
    signs = [part.signs for part in parts]
    cannot_cancel = len(parts) == 1 or not {-1, 1} <= frozenset[int]().union(*signs)
    return Growth((low, high), order, cannot_cancel and any(0 not in own for own in signs))
