"""The best point that a tree knows, and the share of the work that goes into finding a better one."""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._support.options import Options
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run
from sossparse._tree.experience import Experience
from sossparse._tree.heuristics.neighbourhoods import Neighbourhoods
from sossparse._tree.heuristics.rounded_points import Rounding
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.model import Box
from sossparse._tree.root.findings import Root

# The factor on the local searches' share of the work in a mixed-integer problem, whose tree has heuristics of its own.
# For the root's restarts it counts twice if the problem has no nonlinear equation.
MIXED_RESTARTS = 0.3
# The cutoff lies below the incumbent by this share of the tolerance, or of the step between the objective's values.
CUTOFF_SHARE, _STEP_SHARE = 0.5, 0.99
# The share of the work that local searches get: with an incumbent, and without one.
_POINT_SHARE, _FIRST_POINT_SHARE = 0.08, 0.3


class Incumbent:
    """The best point of a tree, and the heuristics that improve it.

    `value` is the objective at `point`, and `tangents` touch there. `found` has the improvements that were made here.
    """

    def __init__(self, root: Root, options: Options) -> None:
        self._root, self._model, self._tolerance = root, root.model, options.tol
        self.rounding = Rounding(root.model, root.propagator, options.seed)
        self.neighbourhoods = Neighbourhoods(root, options.seed)
        self.value, self.found = inf, list[FeasiblePoint]()
        self.point: Array | None = None
        self.tangents: Array | None = None

    def note(self, point: FeasiblePoint) -> None:
        if point.value <= self.value:
            self.move_to(point.value, np.array([point.x[variable] for variable in self._model.variables]))

    def move_to(self, value: float, point: Array | None) -> None:
        self.value, self.point, self.rounding.incumbent = value, point, point
        self.tangents = None if point is None else self._root.linear.points_at(point)

    @property
    def cutoff(self) -> float:
        """The value below which points are still sought. Others would not improve the answer by the tolerance."""
        system = self._model.system
        step = float(system.statement.granularity)
        gain = max(CUTOFF_SHARE * self._tolerance * max(1.0, abs(self.value)), _STEP_SHARE * step)
        own = self.value - gain if self.value < inf else inf
        return own if system.cutoff is None else min(own, float(np.nextafter(float(system.cutoff), -inf)))

    def improve(
        self, box: Box, starts: Iterable[Array], solution: LinearSolution, experience: Experience, run: Run
    ) -> None:
        """Seeks a better point from a node: by rounding each start, and then in a neighbourhood, if that is due."""
        for start in starts:
            before, may_search = run.work, experience.share("points") <= self._share
            with suppress(*FAILED_STEP):
                self._offer(self.rounding.point_near(start, box, self.cutoff, may_search, run))
            experience.spent["points"] += run.work - before
        if solution.values is not None and self.neighbourhoods.is_due(self.value < inf, experience.total):
            before = run.work
            with suppress(*FAILED_STEP):
                for start in self.neighbourhoods.starts(solution, self.point, self.cutoff, run):
                    if self._offer(self.rounding.point_near(start, self._root.box, self.cutoff, True, run)):
                        break
            self.neighbourhoods.finish(self.value, run.work - before)

    @property
    def _share(self) -> float:
        """The share of the work for local searches.

        Without functions, the neighbourhoods' programs are exact enough to find most points.
        """
        if self.value == inf:
            return _FIRST_POINT_SHARE
        has_other_means = self._model.has_discrete and not self._model.system.statement.is_composed
        return _POINT_SHARE * MIXED_RESTARTS if has_other_means else _POINT_SHARE

    def _offer(self, point: FeasiblePoint | None) -> bool:
        """Whether it is the new incumbent."""
        if point is None or not point.value < self.value:
            return False
        self.note(point)
        self.found.append(point)
        return True
