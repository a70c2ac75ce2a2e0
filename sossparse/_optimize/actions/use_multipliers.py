"""Closing a convex problem from its incumbent's multipliers, at about the cost of one local search."""

from math import inf

from sossparse._optimize.root_node import RootNode
from sossparse._proof.exact.lagrangian import has_quadratic_lagrangian, lagrangian_evidence
from sossparse._reductions.scaling import scaling_for
from sossparse._search.driver import URGENT, Proposal

# Incumbents whose multipliers are tried. On a convex problem the first is enough, unless its search fell short.
_MOST_LAGRANGIANS = 2


class UseMultipliers:
    """The action that bounds the objective by its Lagrangian at the incumbent."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._value = root, inf
        self._rounds = _MOST_LAGRANGIANS if has_quadratic_lagrangian(root.system) else 0

    def propose(self) -> Proposal | None:
        """Proposes a bound at the first incumbent, and again at each that is clearly better."""
        state = self._root.state
        return Proposal(0.0, URGENT, self.apply) if self._rounds and state.value < self._value - state.slack else None

    def apply(self) -> None:
        root, state, system = self._root, self._root.state, self._root.system
        self._value, self._rounds = state.value, self._rounds - 1
        with root.run.stage("multipliers"):
            evidence = lagrangian_evidence(system, scaling_for(system, "centred"), state.minimizers[0].x, root.run)
        if evidence and evidence.bound > state.bound:
            state.add_evidence(evidence)
            state.note_progress(root.run)
