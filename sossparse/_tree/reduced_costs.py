"""Fixing by reduced costs.

If a node's linear program gives the bound z, and the variable x has the reduced cost r > 0, then the objective is at
least z + r (x - lower). So only x <= lower + (cutoff - z) / r is of interest, and likewise at the other end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree.linear.relaxation import LinearDual
from sossparse._tree.linear.rows import ReducedCosts
from sossparse._tree.model import Box, BoxModel, shortened

# The share of a real variable's interval that fixing by reduced costs must cut off to be worth its proof.
_USEFUL_FIXING = 0.2
# The gap below the cutoff, and each new end's distance from the old opposite one, are raised by this share. That
# covers their rounding to so many bits.
_MARGIN, _BITS = 2.0**-22, 24


class Fixing(NamedTuple):
    """New ends for some variables, which follow from the reduced costs of one linear program.

    The `dual` shows that the sum of `slopes[i]` * (`variables[i]` - its end) is at most `gap`, where the end is the
    lower one if the slope is positive. The other end then moves to `values[i]`.
    """

    dual: LinearDual
    gap: float
    variables: Array
    slopes: Array
    values: Array

    @property
    def sides(self) -> Array:
        """The side of each end that moves."""
        return np.where(self.slopes > 0, UPPER, LOWER)


def fixed_box(model: BoxModel, box: Box, fixings: Sequence[Fixing]) -> Box:
    """The box with the ends that these fixings move. It may be empty."""
    lower, upper = (box.lower.copy(), box.upper.copy()) if fixings else box
    for fixing in fixings:
        values = model.rounded_inward(fixing.variables, fixing.sides, fixing.values)
        is_upper = fixing.slopes > 0
        np.minimum.at(upper, fixing.variables[is_upper], values[is_upper])
        np.maximum.at(lower, fixing.variables[~is_upper], values[~is_upper])
    return Box(lower, upper)


def fixing_by_reduced_costs(
    model: BoxModel, box: Box, dual: LinearDual, reduced: ReducedCosts, cutoff: float
) -> Fixing | None:
    """The ends that the reduced costs move, or None if none moves far enough.

    Only discrete variables count, and those whose ends shape the relaxation.

    A ray is about the objective 0, which is its own cutoff.
    """
    cutoff = 0.0 if dual.is_ray else cutoff
    if not dual.bound < cutoff < np.inf:
        return None
    gap = float(shortened(np.array((cutoff - dual.bound) * (1 + _MARGIN)), _BITS))
    slopes, widths = reduced.certain[: model.count], box.upper - box.lower
    is_discrete = model.steps > 0
    kept_share = np.where(is_discrete, 1.0, np.where(model.is_nonlinear, 1 - _USEFUL_FIXING, 0.0))
    variables = np.flatnonzero(abs(slopes) * widths * kept_share > gap * (1 + 8 * _MARGIN))
    if not len(variables):
        return None
    slopes = shortened(slopes[variables] * (1 - _MARGIN), _BITS)
    start = np.where(slopes > 0, box.lower[variables], box.upper[variables])
    distances = shortened(gap / slopes * (1 + _MARGIN), _BITS)
    values = np.nextafter(start + distances, np.sign(slopes) * np.inf)
    return Fixing(dual, gap, variables, slopes, values)
