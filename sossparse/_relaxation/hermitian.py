"""The relaxation of a problem in complex variables whose common phase does not matter (Josz and Molzahn).

Only the moments of z^a conj(z)^b with |a| = |b| can then be taken nonzero, and each block splits by the *charge*
|a| - |b| of its basis. The block of the highest charge is Josz and Molzahn's Hermitian moment matrix. The others are
kept too, so nothing is lost against the real relaxation of the same order. `charges.py` does the splitting.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

from sossparse._reductions.phases import Pairs, phase_pairs
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation, Slot
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.correlative import Cover, correlative_cliques
from sossparse._support.options import Options


def hermitian_formulation(system: System, options: Options) -> "HermitianFormulation | None":
    """The relaxation that uses a common phase, if there is one.

    Its order is 2 or more: at order 1 the real relaxation has the same block, and is solved from its small side.
    """
    pairs = phase_pairs(system)
    if len(pairs) < 2:
        return None
    partners = dict(pairs) | {y: x for x, y in pairs}
    order = max(2, system.least_order)
    cliques = correlative_cliques(system.variables, system.objective, system.constraints())
    closed = (tuple(sorted({*clique, *(partners.get(v, v) for v in clique)})) for clique in cliques)
    # A turn must map the span of each basis to itself, so no monomial may be left out.
    options = replace(options, reduce_basis=False)
    return HermitianFormulation(system, Cover.maximal((c, order) for c in closed), options, "bounds", turning=pairs)


@dataclass(frozen=True, eq=False, kw_only=True)
class HermitianFormulation(Formulation):
    """A formulation whose blocks are split by charge. `turning` has the real and imaginary part of each variable."""

    turning: Pairs

    @property
    def phase_pairs(self) -> Pairs:
        return self.turning

    @cached_property
    def _parts(self) -> set[int]:
        """The real and the imaginary parts."""
        return {variable for pair in self.turning for variable in pair}

    def unshifted_scaling(self) -> Scaling:
        """A scaling that keeps the origin, and gives both parts of a complex variable one scale."""
        scaling = scaling_for(self.system, "unshifted")
        scale = list(scaling.scale)
        for x, y in self.turning:
            scale[x] = scale[y] = max(abs(scale[x]), abs(scale[y]))
        return Scaling(scaling.centre, tuple(scale))

    @cached_property
    def slots(self) -> list[Slot]:
        """The blocks, without those of bounds that presolve has derived for the parts.

        A turn does not keep such bounds.
        """
        derived = {bound.fact for (variable, _), bound in self.system.imposed.items() if variable in self._parts}
        return [slot for slot in super().slots if derived.isdisjoint(slot.times)]

    @cached_property
    def moment_counts(self) -> list[int]:
        return [self._uncharged(clique, order) for clique, order in zip(self.cover.cliques, self.cover.orders)]

    def _uncharged(self, clique: Clique, order: int) -> int:
        others = tuple(variable for variable in clique if variable not in self._parts)
        pairs = (len(clique) - len(others)) // 2
        products = [1, *(comb(pairs + degree - 1, degree) ** 2 for degree in range(1, order + 1))]
        return sum(count * self.count(others, 2 * (order - degree)) for degree, count in enumerate(products))
