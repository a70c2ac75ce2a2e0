"""When a point fails only in exact arithmetic, the linear constraints may miss each other by less than a tolerance."""

from sossparse._optimize.root_node import RootNode
from sossparse._reductions.linear_infeasibility import refute_linear
from sossparse._search.driver import URGENT, Proposal


class RefuteLinear:
    """The action that seeks an exact proof that the linear constraints alone have no solution."""

    def __init__(self, root: RootNode) -> None:
        self._root, self.is_done = root, False

    def propose(self) -> Proposal | None:
        is_due = self._root.run.near_misses and not self._root.state.minimizers and not self.is_done
        return Proposal(0.0, URGENT, self._apply) if is_due else None

    def _apply(self) -> None:
        root, system, self.is_done = self._root, self._root.system.copy(), True
        refute_linear(system, root.run)
        if system.contradiction is not None:
            root.bounding.without_sdp(system)
