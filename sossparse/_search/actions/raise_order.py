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
        if level is None or hierarchy.work(level) == inf or level.order > root.fruitful_order + tuning.FRUITLESS_ORDERS:
            return None
        return Proposal(hierarchy.work(level), 1.0, partial(self._solve, level))

    def _solve(self, level: Level) -> None:
        self._root.hierarchy.tried.append(level)
        self._root.relax(self._root.hierarchy.formulation(level))
