"""The linear program as the solver sees it: each unknown is moved to [0, 1], and each row divided by its largest entry.

A bound needs reduced costs of the right sign on the unknowns that lack an end. A basic unknown's is zero, give or take
rounding. So the solver gets a cost that is *perturbed* a little towards the missing end, and its reduced costs for the
true cost then lie on the safe side.
"""

import numpy as np

from sossparse._algebra.highs import LinearProgram
from sossparse._algebra.monomial_arrays import Array
from sossparse._tree.linear.rows import ROUNDOFF, Rows

# The perturbation, as a share of the largest scaled cost.
_PERTURBATION = 1e-8
# A row that the box leaves no freedom is divided by this share of its terms.
_LEAST_ROW_SIZE = 1e-6
# By how much each scaled row of a coarse program may fall short: a hundred times the solver's tolerance.
_LOOSENING = 1e-7


class ScaledProgram:
    """A linear program scaled for HiGHS. An unknown is `origin` + `width` times the solver's.

    `may_perturb` says which costs may be perturbed.

    If it `is_coarse`, it is less accurate but easier to solve: each row is loosened, and no finite end counts as
    missing.
    """

    def __init__(self, rows: Rows, cost: Array, may_perturb: Array, is_coarse: bool = False) -> None:
        """Chooses each unknown's origin and width, each row's divisor, and the perturbation."""
        pattern, low, high = rows.pattern, rows.low, rows.high
        nearest = np.minimum(np.maximum(low, 0.0), high)
        reach = np.maximum(1.0, abs(nearest))
        is_far = ~(high - low < (np.inf if is_coarse else pattern.far * reach))
        self.rows = rows
        self.origin = nearest
        self.width = np.where(is_far, reach, high - low)
        values = rows.values * self.width[pattern.columns]
        at_origin = rows.values * nearest[pattern.columns]
        terms = abs(rows.constants) + np.bincount(pattern.owners, abs(at_origin), pattern.height)
        largest = np.maximum.reduceat(abs(values), pattern.starts[:-1]) if pattern.height else terms
        self.row_sizes = np.maximum(largest, _LEAST_ROW_SIZE * terms)
        self.row_sizes[self.row_sizes == 0] = 1.0
        self.perturbation = np.zeros(len(low))
        if is_far.any():
            is_open_above = (nearest == low) | (np.isfinite(low) & np.isinf(high))
            is_open_below = ~is_open_above & ((nearest == high) | (np.isinf(low) & np.isfinite(high)))
            self.perturbation[is_far & is_open_above & may_perturb] = -_PERTURBATION
            self.perturbation[is_far & is_open_below & may_perturb] = _PERTURBATION
        self._divisors = np.where(self.width > 0, self.width, 1.0)
        cost = cost * self.width
        self.unit = float(abs(cost).max()) or 1.0
        # Where a row's terms cancel, their rounding alone could make the program infeasible.
        constants = rows.constants + np.bincount(pattern.owners, at_origin, pattern.height) + 8 * ROUNDOFF * terms
        self.program = LinearProgram(
            cost / self.unit + self.perturbation,
            *pattern.for_solver,
            values / self.row_sizes[pattern.owners],
            -constants / self.row_sizes - (_LOOSENING if is_coarse else 0.0),
            (low - nearest) / self._divisors,
            (high - nearest) / self._divisors,
        )

    def perturbed_along(self, direction: Array) -> Array:
        """The unknowns whose perturbation makes the cost fall in this direction, unless it falls without them too."""
        effects = self.perturbation * direction
        return (effects < 0) & (self.program.cost @ direction > 2 * effects.sum())

    def scaled(self, unknown: int, value: float) -> float:
        return float((value - self.origin[unknown]) / self._divisors[unknown])

    def unscaled(self, x: Array) -> Array:
        return np.minimum(np.maximum(self.origin + self.width * x, self.rows.low), self.rows.high)
