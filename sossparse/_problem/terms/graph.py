"""The graph of a smooth function of one variable in floating point, and the lines that lie below or above it.

For a slope a, the highest line below f on an interval has the intercept min(f(u) - a u). That minimum is at an end of
the interval, or where f'(u) = a. So a function need only say where it has a given slope.
"""

from typing import ClassVar

import numpy as np

from sossparse._algebra.monomial_arrays import Array

# Values are moved outward by this share, which is thousands of times the error of NumPy's functions.
MARGIN = 1e-12
# This stands in for an infinite end. Values below its inverse may have underflowed.
FAR = 1e100


def lowered(values: Array) -> Array:
    return np.asarray(values * (1 - MARGIN * np.sign(values)))


class Graph:
    """A function of one variable in floating point, as the tree and the local search need it.

    All methods work on arrays, entry by entry. They expect arguments between the function's `ends`.
    """

    # It is smooth strictly between these.
    ends: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    @property
    def identity(self) -> object:
        """Graphs of the same function share this, so that they can be evaluated together."""
        return type(self)

    @property
    def convexity(self) -> int:
        """1 if it is convex, -1 if it is concave, and otherwise 0."""
        return 0

    def values(self, u: Array) -> Array:
        raise NotImplementedError

    def slopes(self, u: Array) -> Array:
        raise NotImplementedError

    def curvatures(self, u: Array) -> Array:
        """The second derivative."""
        raise NotImplementedError

    def points_of_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        """Points that include all those of the interval with this slope. Further ones, and NaN, do no harm."""
        raise NotImplementedError

    def inverse(self, values: Array) -> Array:
        """The arguments at which a rising function has these values. They are NaN for any other function."""
        return np.full_like(values, np.nan)

    def float_range(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Floats between which its values on the interval surely lie. This is for a rising function."""
        least, most = lowered(self.values(low)), -lowered(-self.values(high))
        is_least_tiny = (abs(least) < 1 / FAR) & (low != 0)
        is_most_tiny = (abs(most) < 1 / FAR) & (high != 0)
        least = np.where(is_least_tiny, np.where(least >= 0, 0.0, -1 / FAR), np.minimum(least, FAR / 2))
        return least, np.where(is_most_tiny, 1 / FAR, np.maximum(most, -FAR / 2))

    def intercepts(self, slope: Array, side: Array, low: Array, high: Array) -> Array:
        """A number b with side * (f(u) - slope * u - b) >= 0 on the interval, near the best; or else NaN."""
        start, end = np.maximum(low, -FAR), np.minimum(high, FAR)
        points = np.fmin(np.fmax([start, end, *self.points_of_slope(slope, low, high)], start), end)
        heights = lowered(side * self.values(points)) + lowered(-side * slope * points)
        least = heights.min(axis=0) - MARGIN / 100 * abs(slope) * np.minimum(end - start, 1.0) - 1 / FAR
        # Towards an infinite end, the graph must move away from the line.
        leaves_left = np.isfinite(low) | (side * (self.slopes(start) - slope) < 0)
        leaves_right = np.isfinite(high) | (side * (self.slopes(end) - slope) > 0)
        return np.where(leaves_left & leaves_right & (abs(least) < FAR), side * least, np.nan)
