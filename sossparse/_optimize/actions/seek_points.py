"""Further local searches, for a share of all the work. Relaxations and nodes can lead to the same points for long."""

from functools import cached_property

from sossparse._optimize.root_node import RootNode
from sossparse._search.driver import URGENT, Proposal
from sossparse._search.state import WIDE_GAP
from sossparse._tree.heuristics.incumbent import MIXED_RESTARTS

# Restarts get this share of the work past the first second, or the next one while there is no point; they end after so
# many failures in a row.
_RESTART_SHARE, _FIRST_RESTART_SHARE, _RESTART_PATIENCE, _MOST_FAILED_RESTARTS = 0.12, 0.35, 1.0, 40


class SeekPoints:
    """The action that restarts the local search from random points."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._spent, self._failures = root, 0.0, 0

    @cached_property
    def _has_curved_equations(self) -> bool:
        """Whether there are nonlinear equations, which only a local search can meet.

        A tree's linear programs nearly meet all other constraints.
        """
        system = self._root.system
        equations = (system.ledger.equalities[number] for number in system.equalities)
        curved = [h for h in equations if h.degree > 1 and len(h.variables()) > 1]
        return len(curved) > len(system.statement.terms) or (bool(system.equalities) and system.statement.is_composed)

    def propose(self) -> Proposal | None:
        root, state = self._root, self._root.state
        share = _RESTART_SHARE if state.minimizers else _FIRST_RESTART_SHARE
        if root.is_mixed_integer:
            share *= MIXED_RESTARTS if self._has_curved_equations else MIXED_RESTARTS**2
        is_due = self._spent < share * (root.run.work - _RESTART_PATIENCE) and root.budget.left > 0
        is_hopeful = self._failures < _MOST_FAILED_RESTARTS and state.gap > WIDE_GAP / 100
        return Proposal(0.0, URGENT, self._apply) if is_due and is_hopeful and root.system.variables else None

    def _apply(self) -> None:
        root, state = self._root, self._root.state
        work, value = root.run.work, state.value
        with root.run.limited_to(max(_RESTART_PATIENCE, _RESTART_SHARE * work)):
            root.primal.from_elsewhere()
        self._spent += root.run.work - work
        self._failures = 0 if state.value < value - state.slack else self._failures + 1
        state.note_progress(root.run)
