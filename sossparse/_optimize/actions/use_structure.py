"""One relaxation outside the hierarchy, which a sphere or a common phase makes much smaller than its order suggests."""

from collections.abc import Callable
from functools import cached_property
from math import inf

from sossparse._optimize.root_node import RootNode
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hermitian import hermitian_formulation
from sossparse._relaxation.hierarchy import NEGLIGIBLE_WORK, Bases
from sossparse._relaxation.homogeneous import homogeneous_formulation
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.size import predicted_work
from sossparse._search.driver import Proposal

# The gain of the relaxation for a sphere or a common phase. It is often tight, so it comes before a large tree.
_STRUCTURE_GAIN = 24.0
# An objective with this share of the moments as its terms counts as dense.
_DENSE_SHARE = 0.25
# Term sparsity gives a weaker bound, and its work is only a guess. So that work counts this many times.
_SPLIT_PENALTY = 4.0


def structured_actions(root: RootNode) -> list["UseStructure"]:
    """The actions for a sphere and for a phase. Each looks for its structure only when it is first asked."""
    system, options, actions = root.system, root.options, []
    if options.reduce_basis:
        actions.append(UseStructure(root, lambda: homogeneous_formulation(system, options)))
    if options.symmetry is not False:
        actions.append(UseStructure(root, lambda: hermitian_formulation(system, options)))
    return actions


class UseStructure:
    """The action that solves that relaxation, if `formulate` finds the structure that it needs."""

    def __init__(self, root: RootNode, formulate: Callable[[], Formulation | None]) -> None:
        self._root, self._formulate, self._is_done = root, formulate, False

    @cached_property
    def _formulation(self) -> Formulation | None:
        return self._formulate()

    @cached_property
    def work(self) -> float:
        return predicted_work(self._formulation, within_memory=True) if self._formulation else inf

    def should_come_first(self) -> bool:
        """Whether it is cheaper than the hierarchy's first relaxation.

        Sizing that one takes long if the objective has a good share of all possible terms, and it is then no smaller.
        """
        root, formulation = self._root, self._formulation
        if formulation is None or self.work == inf or not NEGLIGIBLE_WORK < self.work <= root.run.remaining:
            return False
        if len(formulation.system.objective) > _DENSE_SHARE * sum(formulation.moment_counts):
            return True
        first = root.hierarchy.first()
        return self.work < root.hierarchy.work(first) * (1 if first.bases == Bases.WHOLE else _SPLIT_PENALTY)

    def propose(self) -> Proposal | None:
        """Proposes the relaxation once.

        It waits for those that cost next to nothing, whose moments tell all minimizers.
        """
        if self._is_done or self.work == inf:
            return None
        return Proposal(max(self.work, NEGLIGIBLE_WORK), _STRUCTURE_GAIN, self.apply)

    def apply(self) -> None:
        root, formulation, self._is_done = self._root, self._formulation, True
        assert formulation is not None
        with root.run.stage("building"):
            instance = Instance(formulation, formulation.unshifted_scaling(), root.run)
        root.solve(instance)
