"""Which fractional variable to split: reliability branching (Achterberg, Koch and Martin).

A split is scored by the product of the rises of the bound in its two children. Those are estimated from earlier splits
of the same variable, its *pseudocosts*. While it has had too few, both children's linear programs are tried instead.
"""

from collections.abc import Callable

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._reductions.system import LOWER, UPPER

# Trials and splits of a variable in each direction after which its pseudocosts are trusted; and candidates in a row
# that may be no better than the best so far.
RELIABLE, _LOOKAHEAD = 4, 4
# In the product that scores a split, a rise counts as at least this share of the gap, so that the other still matters.
_LEAST_RISE = 1e-2

# A split is taken to move its variable at least this far.
_LEAST_DISTANCE = 0.05


class Pseudocosts:
    """For each direction and variable, the mean rise of the bound for each unit that a split moved it.

    Row 0 is for the child below, and row 1 for the child above.
    """

    def __init__(self, count: int) -> None:
        self.sums, self.counts = np.zeros((2, count)), np.zeros((2, count))

    def record(self, variable: int, side: int, rise: float, distance: float) -> None:
        """Adds the rise of the bound for each unit of distance to a variable's pseudocost.

        A very short distance is rounded up, since it says little about a whole unit.
        """
        row = 1 if side == LOWER else 0
        self.sums[row, variable] += rise / max(distance, _LEAST_DISTANCE)
        self.counts[row, variable] += 1

    def means(self, variables: Array) -> Array:
        """A variable that was never split is given the others' mean."""
        overall = (self.sums.sum() + 1e-12) / (self.counts.sum() + 1e-12)
        counts = self.counts[:, variables]
        return np.where(counts > 0, self.sums[:, variables] / np.maximum(counts, 1), overall)


def choose_fractional(
    costs: Pseudocosts,
    gap: float,
    trial: Callable[[int, int], float] | None,
    reliable: float,
    variables: Array,
    fractions: Array,
) -> int:
    """The variable to split, by reliability branching.

    `trial` gives the rise for a variable and the side of its new end. It is asked until a variable has so many records
    that they are `reliable`. A rise of `gap` closes a child; the trial then fixes the variable, which needs no split.
    """
    distances = np.array([fractions, 1 - fractions])
    rises = costs.means(variables) * distances
    floor = _LEAST_RISE * (gap if gap < np.inf else rises.max()) + 1e-150
    scores = np.maximum(rises, floor).prod(axis=0)
    if trial is None:
        return int(variables[scores.argmax()])
    is_reliable = costs.counts[:, variables].min(axis=0) >= reliable
    best, best_score, fruitless = int(variables[0]), -1.0, 0
    for place in np.argsort(-scores, kind="stable").tolist():
        variable, score = int(variables[place]), scores[place]
        if not is_reliable[place]:
            score = 1.0
            for side, distance in zip((UPPER, LOWER), distances[:, place]):
                rise = trial(variable, side)
                if rise < np.inf:
                    costs.record(variable, side, rise, distance)
                score *= max(rise, floor) if rise < gap else 0.0
        if score > best_score:
            best, best_score, fruitless = variable, score, 0
        elif (fruitless := fruitless + 1) >= _LOOKAHEAD:
            break
    return best
