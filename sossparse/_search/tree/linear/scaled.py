"""The linear program as the solver sees it: each unknown is moved to [0, 1], and each row divided by its largest entry.

A bound needs reduced costs of the right sign on the unknowns that lack an end. A basic unknown's is zero, give or take
rounding. So the solver gets a cost that is *perturbed* a little towards the missing end, and its reduced costs for the
true cost then lie on the safe side.
"""

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._sdp.bridges.highs import LinearProgram
from sossparse._search.tree.linear.rows import Rows

# The perturbation, as a share of the largest scaled cost. An end counts as missing at this many times the other's size.
_PERTURBATION, _FAR = 1e-8, 1e7
# A row that the box leaves no freedom is divided by this share of its terms.
_LEAST_ROW_SIZE = 1e-6


class ScaledProgram:
    """An unknown is `origin` + `width` times the solver's. `may_perturb` says which costs may be, upward and downward."""

    def __init__(self, rows: Rows, cost: Array, may_perturb: tuple[Array, Array]) -> None:
        pattern, low, high = rows.pattern, rows.low, rows.high
        nearest = np.minimum(np.maximum(low, 0.0), high)
        reach = np.maximum(1.0, abs(nearest))
        is_far = ~(high - low < _FAR * reach)
        self.rows, self.origin, self.width = rows, nearest, np.where(is_far, reach, high - low)
        values, at_origin = rows.values * self.width[pattern.columns], rows.values * nearest[pattern.columns]
        terms = abs(rows.constants) + np.bincount(pattern.owners, abs(at_origin), pattern.height)
        largest = np.maximum.reduceat(abs(values), pattern.starts[:-1]) if pattern.height else terms
        self.row_sizes = np.maximum(largest, _LEAST_ROW_SIZE * terms)
        self.row_sizes[self.row_sizes == 0] = 1.0
        self.perturbation = np.zeros(len(low))
        if is_far.any():
            is_open_above = (nearest == low) | (np.isfinite(low) & np.isinf(high))
            is_open_below = ~is_open_above & ((nearest == high) | (np.isinf(low) & np.isfinite(high)))
            self.perturbation[is_far & is_open_above & may_perturb[0]] = -_PERTURBATION
            self.perturbation[is_far & is_open_below & may_perturb[1]] = _PERTURBATION
        self._divisors = np.where(self.width > 0, self.width, 1.0)
        cost = cost * self.width
        self.unit = float(abs(cost).max()) or 1.0
        self.program = LinearProgram(
            cost / self.unit + self.perturbation,
            *pattern.for_solver,
            values / self.row_sizes[pattern.owners],
            -(rows.constants + np.bincount(pattern.owners, at_origin, pattern.height)) / self.row_sizes,
            (low - nearest) / self._divisors,
            (high - nearest) / self._divisors,
        )

    def scaled(self, unknown: int, value: float) -> float:
        return float((value - self.origin[unknown]) / self._divisors[unknown])

    def unscaled(self, x: Array) -> Array:
        return np.minimum(np.maximum(self.origin + self.width * x, self.rows.low), self.rows.high)
