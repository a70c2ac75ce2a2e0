"""The next relaxation of the hierarchy: more products of constraints, larger cliques, or a higher order."""

from collections.abc import Callable
from functools import partial
from math import inf

from sossparse._optimize.actions.branch import CLOSING, SHORTEST_SLICE
from sossparse._optimize.root_node import RootNode
from sossparse._relaxation.hierarchy import Level
from sossparse._search.driver import Proposal

# Orders in a row that may leave the bound as it was.
_FRUITLESS_ORDERS = 3
# The share of the work on its earlier relaxations that is added to that of the hierarchy's next one.
_SUNK_SHARE = 0.5
# In a problem with functions or residuals, a relaxation of the root counts as at least this much work, and as this
# share of its usual gain. Its enclosures are those of the whole box, which no higher order improves.
_COMPOSED_PATIENCE, _COMPOSED_GAIN = 0.3, 0.5
# Work up to which relaxations are sized from the start.
_FIRST_HORIZON = 1.5


class RaiseOrder:
    """The action that solves the relaxation which the hierarchy chooses next."""

    def __init__(self, root: RootNode) -> None:
        # Sizing a costly relaxation is costly too, so those beyond this work wait until their turn could have come.
        self._root, self._horizon = root, _FIRST_HORIZON

    def propose(self) -> Proposal | None:
        """The next relaxation, unless the last orders have gained nothing.

        Only relaxations up to some work are sized. If one beyond that could be the cheapest, the step is to size more.
        """
        root, hierarchy = self._root, self._root.hierarchy
        reach = min(root.budget.left, max(self._horizon, root.run.work))
        level = hierarchy.next(reach) if hierarchy.tried else hierarchy.first()
        work = inf if level is None else hierarchy.work(level)
        if reach < hierarchy.left_out < work:
            return self._proposal(hierarchy.left_out, partial(self._look_further, hierarchy.left_out))
        if level is None or work == inf or level.order > root.fruitful_order + _FRUITLESS_ORDERS:
            return None
        return self._proposal(work, partial(self._solve, level))

    def _proposal(self, work: float, apply: Callable[[], None]) -> Proposal:
        """What the hierarchy has taken counts against it, so that many cheap steps cannot starve other actions."""
        gain = 1 / (1 + _SUNK_SHARE * self._root.spent / max(work, SHORTEST_SLICE))
        if self._root.prefers_tree:
            gain *= min(1.0, work / _COMPOSED_PATIENCE) * _COMPOSED_GAIN
        return Proposal(work, gain, apply)

    def _look_further(self, work: float) -> None:
        self._horizon = 2 * max(work, self._horizon)

    def _solve(self, level: Level) -> None:
        root, state = self._root, self._root.state
        work, gap = root.run.work, state.gap
        root.hierarchy.tried.append(level)
        root.relax(root.hierarchy.formulation(level))
        root.spent += root.run.work - work
        if state.gap < CLOSING * gap:
            root.best_level = level
