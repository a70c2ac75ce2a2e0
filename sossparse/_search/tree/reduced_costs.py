"""Fixing by reduced costs.

If a node's linear program gives the bound z, and the variable x has the reduced cost r > 0, then the objective is at
least z + r (x - lower). So only x <= lower + (cutoff - z) / r is of interest, and likewise at the other end.
"""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._reductions.system import LOWER, UPPER
from sossparse._search import tuning
from sossparse._search.tree.linear.relaxation import LinearDual, LinearSolution
from sossparse._search.tree.model import Box, BoxModel, shortened

# The room below the cutoff, and each new end's distance from the old opposite one, are raised by this share. That
# covers their rounding to so many bits.
_MARGIN, _BITS = 2.0**-14, 16


class Fixing(NamedTuple):
    """The `dual` shows that the sum of `slopes[i]` * (`variables[i]` - its end) is at most `room`, where the end is the
    lower one if the slope is positive. The other end then moves to `values[i]`.
    """

    dual: LinearDual
    room: float
    variables: Array
    slopes: Array
    values: Array

    @property
    def sides(self) -> Array:
        """Of the ends that move."""
        return np.where(self.slopes > 0, UPPER, LOWER)

    def applied_to(self, box: Box, model: BoxModel) -> Box:
        lower, upper, is_upper = box.lower.copy(), box.upper.copy(), self.slopes > 0
        values = model.rounded_inward(self.variables, self.sides, self.values)
        upper[self.variables[is_upper]], lower[self.variables[~is_upper]] = values[is_upper], values[~is_upper]
        return Box(lower, upper)


def fixing_by_reduced_costs(model: BoxModel, box: Box, solution: LinearSolution, cutoff: float) -> Fixing | None:
    """For the discrete variables, and for those whose ends shape the relaxation. None if no end moves far enough."""
    if solution.dual is None or solution.reduced is None or not solution.bound < cutoff < np.inf:
        return None
    room = float(shortened(np.array((cutoff - solution.bound) * (1 + _MARGIN)), _BITS))
    slopes, widths = solution.reduced.certain[: model.count], box.upper - box.lower
    is_discrete = model.steps > 0
    kept_share = np.where(is_discrete, 1.0, np.where(model.is_nonlinear, 1 - tuning.USEFUL_FIXING, 0.0))
    variables = np.flatnonzero(abs(slopes) * widths * kept_share > room * (1 + 8 * _MARGIN))
    if not len(variables):
        return None
    slopes = shortened(slopes[variables] * (1 - _MARGIN), _BITS)
    start = np.where(slopes > 0, box.lower[variables], box.upper[variables])
    distances = shortened(room / slopes * (1 + _MARGIN), _BITS)
    values = np.nextafter(start + distances, np.sign(slopes) * np.inf)
    return Fixing(solution.dual, room, variables, slopes, values)
