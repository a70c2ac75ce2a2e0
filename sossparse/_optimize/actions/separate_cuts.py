"""Rounds of cuts on a relaxation of order 1, where listing all products of constraints would be too much."""

from dataclasses import replace
from functools import partial
from math import inf

from sossparse._optimize.bounding import USEFUL_GAIN
from sossparse._optimize.root_node import RootNode
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.size import predicted_work
from sossparse._search.driver import Proposal
from sossparse._tree.separation import next_cuts

# The share of the gap that one more relaxation is taken to close, and that the first round of cuts is.
_USUAL_GAIN, _FIRST_CUT_GAIN = 0.1, 0.6
# The share of its earlier gain that is still expected after a round which gained less.
_MEMORY = 0.25


class SeparateCuts:
    """The action that adds the cuts which the last moments violate, and solves the relaxation again."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._system = root, root.system
        # The next round's relaxation, and the share of the gap that recent rounds closed.
        self._next: Formulation | None = None
        self._gain, self._is_done = _FIRST_CUT_GAIN, False

    def propose(self) -> Proposal | None:
        """Proposes the next round. Its gain is the share of the gap that recent rounds have closed."""
        root = self._root
        if root.system is not self._system:
            self._system, self._next, self._is_done = root.system, None, False
        if self._is_done or (level := root.hierarchy.level_for_cuts) is None:
            return None
        self._next = self._next or replace(root.hierarchy.formulation(level), cuts=root.cuts)
        work = predicted_work(self._next, within_memory=True)
        gain = self._gain / _USUAL_GAIN
        if work == inf:
            return None
        return Proposal(work, gain, partial(self._apply, self._next, root.hierarchy.formulation(level)))

    def _apply(self, formulation: Formulation, without_cuts: Formulation) -> None:
        """Solves the relaxation, finds the cuts that it violates, and notes how much of the gap it closed."""
        root, state = self._root, self._root.state
        before, last = state.bound, root.bounding.last
        if formulation.cuts or last is None or last.moments.instance.formulation is not without_cuts:
            root.bounding.last = None
            root.relax(formulation)
        self._is_done = (last := root.bounding.last) is None
        if last is None or state.settled:
            return
        root.cuts, added = next_cuts(last.moments, last.multipliers, root.run)
        self._next, self._is_done = replace(formulation, cuts=root.cuts), not added
        if formulation.cuts:
            gap = state.value - before if state.minimizers else max(1.0, abs(before))
            gain = (state.bound - before) / gap if before > -inf else 0.0
            self._gain = max(gain, self._gain * _MEMORY)
            self._is_done |= self._gain < USEFUL_GAIN
