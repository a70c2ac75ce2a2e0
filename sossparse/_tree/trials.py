"""Strong branching: a few pivots on a child's linear program, to see how far its bound would rise.

If they take it past the cutoff, the multipliers that they reach hold at the parent too. There they give the variable a
large reduced cost, so the child is removed by an ordinary fixing, and never becomes a node.
"""

import numpy as np

from sossparse._reductions.system import LOWER
from sossparse._support.run import Run
from sossparse._tree.linear.relaxation import LinearRelaxation, LinearSolution
from sossparse._tree.model import Box
from sossparse._tree.reduced_costs import Fixing, fixing_by_reduced_costs


class Trials:
    """Strong branching at one node, whose linear program on the `box` has this solution."""

    def __init__(self, linear: LinearRelaxation, box: Box, solution: LinearSolution, cutoff: float, run: Run) -> None:
        self._linear, self._box, self._solution, self._cutoff, self._run = linear, box, solution, cutoff, run
        self.fixings = list[Fixing]()

    def rise(self, variable: int, side: int) -> float:
        """The estimated rise of the bound in the child where the variable's end on this side has passed its value."""
        model, box, solution = self._linear.unknowns.model, self._box, self._solution
        assert solution.values is not None
        end = float(model.rounded_inward(variable, side, solution.values[variable]))
        ends = (end, box.upper[variable]) if side == LOWER else (box.lower[variable], end)
        rise, closing = self._linear.trial(solution, variable, ends, self._cutoff - solution.bound, self._run)
        if closing and (fixing := fixing_by_reduced_costs(model, box, *closing, self._cutoff)):
            self.fixings.append(fixing)
        return rise if np.isfinite(rise) or closing else 0.0
