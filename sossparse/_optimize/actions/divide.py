"""Bounds that follow by dividing a constraint by a positive factor: x >= 0 and x^2 >= 1 give x >= 1."""

from sossparse._optimize.root_node import RootNode
from sossparse._reductions.propagation import propagate
from sossparse._search.driver import Proposal

# A division makes the proof a quotient, which is harder to read. So it waits as if it took this much work.
_DIVISION_WORK = 1.0


class Divide:
    """The action that divides constraints by their positive factors."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._is_left = root, root.options.presolve is not False

    def propose(self) -> Proposal | None:
        if not self._is_left or self._root.budget.left <= 0:
            return None
        return Proposal(min(_DIVISION_WORK, self._root.budget.left), 1.0, self._apply)

    def _apply(self) -> None:
        self._is_left, system = False, self._root.system.copy()
        propagate(system, impose=True, divide=True)
        if system.divided:
            self._root.restart(system)
