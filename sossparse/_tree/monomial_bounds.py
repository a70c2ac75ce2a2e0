"""What a term c x^k r that must be at least q says about x, where r is the product of the term's other variables.

For x >= 0 the term's largest value is |x|^k times b, the greatest c r; for x <= 0, times the greatest (-1)^k c r. So on
either side |x|^k b >= q is needed.
"""

from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._tree.model import HUGE, Box, BoxModel, interval_product


class MonomialBounds:
    """Prepares the bounds that some nonlinear terms imply for their variables.

    Each such variable has an entry in `terms` and in `variables`.
    """

    def __init__(self, model: BoxModel, monomials: Array, coefficients: Array) -> None:
        self.model = model
        self.terms, self.factors = np.nonzero(model.powers[monomials])
        own = monomials[self.terms]
        self.variables, powers = model.bases[own, self.factors], model.powers[own, self.factors]
        self.products, self.coefficients = own - model.count, coefficients[self.terms]
        self.roots, self.is_odd = 1 / powers, powers % 2 == 1

    def on(self, box: Box) -> "BoundsOnBox":
        return BoundsOnBox(self, box)


class BoundsOnBox:
    """The ranges of nonlinear terms on one box, and the bounds that they imply.

    `ends` are the lower ends of the monomials that are no variables, and then their upper ends negated.
    """

    def __init__(self, terms: MonomialBounds, box: Box) -> None:
        self._terms, self.ends = terms, np.zeros(0)
        # The last question and its answer. Rounds that move only linear variables often ask the same again.
        self._last: tuple[Array, tuple[Array, Array]] = self.ends, (self.ends, self.ends)
        if not len(terms.terms):
            return
        lows, highs = terms.model.power_ranges(box)
        others = np.array(list(_other_factors(lows, highs)))
        low, high = interval_product(others[0, 0], others[0, 1], lows[0], highs[0])
        self.ends = np.minimum(np.concatenate([low, -high]), HUGE)
        slopes = terms.coefficients * others[terms.factors, :, terms.products].T
        self._greatest = slopes.max(axis=0)
        self._start, self._end = box.lower[terms.variables], box.upper[terms.variables]
        self._mirrored = np.where(terms.is_odd, -slopes.min(axis=0), self._greatest) if self._start.min() < 0 else None

    def implied(self, least: Array) -> tuple[Array, Array]:
        """For the q of each entry, a lower bound on its variable x, and one on -x."""
        if not np.array_equal(least, self._last[0]):
            self._last = least, self._implied(least)
        return self._last[1]

    def _implied(self, least: Array) -> tuple[Array, Array]:
        """Computes what `implied` returns.

        If no x is allowed, the next round finds the row violated, or nothing is concluded.
        """
        start, end = self._start, self._end
        right = self._allowed(least, self._greatest, np.maximum(start, 0), end)
        has_right = right[0] <= right[1]
        lower = np.where(has_right, right[0], start)
        upper = np.where(has_right, right[1], end)
        if self._mirrored is None:
            return lower, -upper
        left = self._allowed(least, self._mirrored, np.maximum(-end, 0), -start)
        has_left = left[0] <= left[1]
        return np.where(has_left, -left[1], lower), np.where(has_left & ~has_right, left[0], -upper)

    def _allowed(self, least: Array, slope: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """The hull of the s in [start, end], with start >= 0, at which s^k * slope >= least."""
        root, is_demanding = np.abs(least / slope) ** self._terms.roots, least > 0
        first = np.where(is_demanding, np.where(slope > 0, np.maximum(start, root), np.inf), start)
        last = np.where(~is_demanding & (slope < 0) & (least > -np.inf), np.minimum(end, root), end)
        return first, np.where(first == np.inf, -np.inf, last)


def _other_factors(lows: Array, highs: Array) -> Iterator[tuple[Array, Array]]:
    """For each row, the range of the product of the other rows."""
    ones, height = np.ones(lows.shape[1]), len(lows)
    before, after = [(ones, ones)], [(ones, ones)]
    for done in range(height - 1):
        for products, row in ((before, done), (after, height - 1 - done)):
            factor = lows[row], highs[row]
            products.append(interval_product(*products[-1], *factor) if done else factor)
    for row, (first, last) in enumerate(zip(before, reversed(after))):
        if row == 0:
            yield last
        elif row == height - 1:
            yield first
        else:
            yield interval_product(*first, *last)
