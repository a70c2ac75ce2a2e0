"""Fix and propagate: values for all discrete variables that interval arithmetic does not rule out."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.propagation import Propagator


def held_at(model: BoxModel, propagator: Propagator, box: Box, point: Array, cutoff: float, run: Run) -> Box | None:
    """The box that is left when every discrete variable has its value in the point, unless that is empty."""
    outcome = propagator.propagate(Box(*(np.where(model.steps > 0, point, end) for end in box)), cutoff)
    run.work += outcome.work
    return None if outcome.is_empty else outcome.box


def held_in_turn(
    model: BoxModel, propagator: Propagator, box: Box, target: Array, cutoff: float, run: Run
) -> Box | None:
    """The box that is left when the discrete variables are held one by one, the largest targets first.

    Each gets the value nearest to its target that is left, or if that empties the box, a neighbouring one. None if that
    fails too.
    """
    if (box.lower > box.upper).any():
        return None
    wanted, discrete = model.nearest_values(target), np.flatnonzero(model.steps)
    for variable in discrete[np.argsort(-target[discrete], kind="stable")].tolist():
        low, high, step = box.lower[variable], box.upper[variable], model.steps[variable]
        nearest = min(max(wanted[variable], low), high)
        for value in (
            value for value in (nearest, nearest + step, nearest - step) if low <= value <= high and low < high
        ):
            lower, upper = box.lower.copy(), box.upper.copy()
            lower[variable] = upper[variable] = value
            outcome = propagator.propagate(Box(lower, upper), cutoff)
            run.work += outcome.work
            if not outcome.is_empty:
                box = outcome.box
                break
        if box.lower[variable] < box.upper[variable] or run.remaining <= 0:
            return None
    return box
