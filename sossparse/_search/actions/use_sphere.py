"""One dense relaxation on the least bases that a sphere allows. It is often tight where the sparse ones are not."""

from functools import cached_property

from sossparse._reductions.scaling import scaling_for
from sossparse._relaxation.cost import predicted_work
from sossparse._relaxation.homogeneous import homogeneous_formulation
from sossparse._relaxation.instance import Instance
from sossparse._search import tuning
from sossparse._search.driver import Proposal
from sossparse._search.node import RootNode

_DENSE_SHARE = 0.25


class UseSphere:
    def __init__(self, root: RootNode) -> None:
        self._root = root
        self._formulation = homogeneous_formulation(root.system, root.options) if root.options.reduce_basis else None

    @cached_property
    def work(self) -> float:
        return predicted_work(self._formulation, within_memory=True) if self._formulation else float("inf")

    @property
    def is_dense(self) -> bool:
        """Whether the objective has a good share of all terms that the relaxation has moments for."""
        formulation = self._formulation
        return bool(formulation and len(formulation.system.objective) > _DENSE_SHARE * formulation.moment_counts[0])

    def propose(self) -> Proposal | None:
        """It waits for the relaxations that cost next to nothing, whose moments tell all minimizers."""
        if self._formulation is None or self.work == float("inf"):
            return None
        return Proposal(max(self.work, tuning.NEGLIGIBLE_WORK), tuning.SPHERE_GAIN, self.apply)

    def apply(self) -> None:
        root, formulation, self._formulation = self._root, self._formulation, None
        assert formulation is not None
        with root.run.stage("building"):
            instance = Instance(formulation, scaling_for(formulation.system, "unshifted"), root.run)
        root.solve(instance)
