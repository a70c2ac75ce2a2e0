"""The next relaxation of the hierarchy: more products of constraints, larger cliques, or a higher order."""

from functools import partial
from math import inf

from sossparse._search import tuning
from sossparse._search.driver import Proposal
from sossparse._search.hierarchy import Level
from sossparse._search.node import RootNode


class RaiseOrder:
    def __init__(self, root: RootNode) -> None:
        self._root = root

    def propose(self) -> Proposal | None:
        root, hierarchy = self._root, self._root.hierarchy
        level = hierarchy.next(root.failures, root.budget.left) if hierarchy.tried else hierarchy.first()
        if level is None and hierarchy.left_out < inf:
            # It cannot be afforded, which the driver gives as the reason for stopping.
            return Proposal(max(hierarchy.left_out, 2 * root.budget.left), 1.0, lambda: None)
        if level is None or hierarchy.work(level) == inf or level.order > root.fruitful_order + tuning.FRUITLESS_ORDERS:
            return None
        # What the hierarchy has taken so far counts against it, so that many cheap steps cannot starve other actions.
        work = hierarchy.work(level)
        return Proposal(work, work / (work + tuning.SUNK_SHARE * root.spent), partial(self._solve, level))

    def _solve(self, level: Level) -> None:
        root, state = self._root, self._root.state
        work, gap = root.run.work, state.gap
        root.hierarchy.tried.append(level)
        root.relax(root.hierarchy.formulation(level))
        root.spent += root.run.work - work
        if state.gap < tuning.CLOSING * gap:
            root.best_level = level
