"""What the sine and the cosine have in common: each is the sine of its argument plus some quarter turns."""

from typing import ClassVar

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._problem.terms.elementary import Elementary
from sossparse._problem.terms.graph import MARGIN, lowered

_TURN = 2 * np.pi
# Beyond this size a float does not place an angle within its turn well enough to find where it has a slope.
_LARGEST_ANGLE = 1e6


class Wave(Elementary):
    quarter_turns: ClassVar[int]

    def curvatures(self, u: Array) -> Array:
        return -self.values(u)

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        """Two in each turn. On an interval of at most one turn, these are all."""
        phases = (sign * np.arccos(slope) - self.quarter_turns * np.pi / 2 for sign in (1, -1))
        return [phase + _TURN * np.ceil((low - phase) / _TURN) for phase in phases]

    def float_range(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest value on an interval, which lie at its ends or at the peaks between them."""
        peaks = self.points_of_slope(np.zeros_like(low), low, high)
        values = self.values(np.clip([low, high, *peaks], low, high))
        least = lowered(values.min(axis=0)) - MARGIN**2
        most = -lowered(-values.max(axis=0)) + MARGIN**2
        is_known = _is_within_a_turn(low, high)
        return np.where(is_known, np.maximum(least, -1.0), -1.0), np.where(is_known, np.minimum(most, 1.0), 1.0)

    def intercepts(self, slope: Array, side: Array, low: Array, high: Array) -> Array:
        return np.where(_is_within_a_turn(low, high), super().intercepts(slope, side, low, high), np.nan)


def _is_within_a_turn(low: Array, high: Array) -> Array:
    return (high - low <= _TURN) & (low > -_LARGEST_ANGLE) & (high < _LARGEST_ANGLE)
