"""The root's own relaxations on a mixed-integer problem, where the tree mostly does better.

Even sizing them takes time. So together they get only a share of the work: a small one while the tree
is ahead of them, and otherwise half.
"""

from collections.abc import Sequence
from functools import partial

from sossparse._optimize.actions.branch import Branch
from sossparse._optimize.root_node import RootNode
from sossparse._search.driver import Action, Proposal

# On a mixed-integer problem, the root's own relaxations get a share of the work past a delay: with few variables, and
# with many.
_SMALL_RATION, _LARGE_RATION = (0.15, 1.0), (0.04, 6.0)


class Ration:
    """The share of the work that some actions have in common. `left` is what they may still spend now."""

    def __init__(self, root: RootNode, tree: Branch) -> None:
        self._root, self._tree, self.spent = root, tree, 0.0

    def among(self, actions: Sequence[Action]) -> list[Action]:
        return [_Rationed(action, self, self._root) for action in actions]

    @property
    def left(self) -> float:
        if self._tree.is_done:
            return float("inf")
        if not self._tree.is_leading:
            return self._root.run.work - 2 * self.spent
        share, delay = _SMALL_RATION if self._root.primal.has_few_variables else _LARGE_RATION
        return share * (self._root.run.work - delay) - self.spent


class _Rationed:
    """Wraps an action, so that it proposes only while its ration lasts, and pays for its steps from that."""

    def __init__(self, action: Action, ration: Ration, root: RootNode) -> None:
        self._action, self._ration, self._run = action, ration, root.run

    def propose(self) -> Proposal | None:
        if self._ration.left <= 0 or not (proposal := self._action.propose()) or proposal.work > self._ration.left:
            return None
        return proposal._replace(apply=partial(self._apply, proposal))

    def _apply(self, proposal: Proposal) -> None:
        before = self._run.work
        try:
            proposal.apply()
        finally:
            self._ration.spent += self._run.work - before
