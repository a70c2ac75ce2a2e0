"""The least bases that carry a problem's terms, where some variables lie on a sphere.

There, a monomial of degree k equals a form of degree k + 2. So the forms of degrees d and d - 1 in the sphere's
variables span all polynomials up to degree d; and if no term is odd in them, those of degree d alone lose nothing.
The other variables get a degree of their own, which is just enough for their terms. For a rotation q and signs s, that
gives the basis of q and of each s q (Yang and Carlone).
"""

from dataclasses import dataclass
from functools import cached_property

from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.spheres import Sphere, implied_bounds, spheres_of
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Forms, Formulation, Part, Slot
from sossparse._sparsity.correlative import Cover, half_degree
from sossparse._support.options import Options


def homogeneous_formulation(system: System, options: Options) -> "HomogeneousFormulation | None":
    """The relaxation by forms on the largest sphere, if there is one and that makes the basis smaller.

    At order 1 it would save nothing.
    """
    spheres = spheres_of(system)
    if not spheres or system.least_order < 2 or system.statement.matrices:
        return None
    cover = Cover.uniform([tuple(system.variables)], system.least_order)
    sphere = max(spheres, key=lambda s: len(s.weights))
    formulation = HomogeneousFormulation(system, cover, options, sphere=sphere)
    is_smaller = formulation.basis_size < formulation.count(cover.cliques[0], system.least_order)
    return formulation if is_smaller else None


@dataclass(frozen=True, eq=False, kw_only=True)
class HomogeneousFormulation(Formulation):
    """A formulation whose bases hold only the highest degrees in the variables of a `sphere`."""

    sphere: Sphere

    @property
    def is_homogeneous(self) -> bool:
        return True

    @cached_property
    def _others(self) -> tuple[int, ...]:
        return tuple(variable for variable in self.system.variables if variable not in self.sphere.weights)

    @cached_property
    def _facts(self) -> list[int]:
        """The inequalities that get a block. Bounds that the sphere, or a variable's two values, imply are left out."""
        system, implied = self.system, implied_bounds(self.system, [self.sphere])
        bounds = [bound.fact for (v, _), bound in system.imposed.items() if v not in self.two_valued]
        return [*system.inequalities, *(fact for fact in bounds if fact not in implied)]

    @cached_property
    def _equalities(self) -> list[int]:
        return [number for number in self.system.equalities if number not in self.rewriting.equalities]

    def _degrees(self, polynomial: Polynomial) -> set[tuple[int, int]]:
        """The pairs of degrees that the polynomial's terms have: in the variables of the sphere, and in the others."""
        if not self._others:
            return {(len(monomial), 0) for monomial in polynomial}
        own = (
            (sum(variable in self.sphere.weights for variable in monomial), len(monomial)) for monomial in polynomial
        )
        return {(degree, total - degree) for degree, total in own}

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        """The degrees of the moment matrix's basis; and 2 if all terms are even on the sphere, or else 1."""
        ledger = self.system.ledger
        constraints = [ledger.facts[fact] for fact in self._facts] + [ledger.equalities[h] for h in self._equalities]
        own, others = zip(*set[tuple[int, int]]().union(*map(self._degrees, [self.system.objective, *constraints])))
        return half_degree(max(own)), half_degree(max(others)), 1 if any(degree % 2 for degree in own) else 2

    def _spare_degrees(self, polynomial: Polynomial) -> tuple[int, int]:
        """The two degrees that a factor of it may have."""
        own, others = zip(*self._degrees(polynomial))
        return 2 * self._shape[0] - max(own), 2 * self._shape[1] - max(others)

    def _forms(self, degrees: range) -> Forms:
        return Forms(tuple(sorted(self.sphere.weights)), tuple(degrees))

    @cached_property
    def slots(self) -> list[Slot]:
        slots, step = [], self._shape[2]
        for times in [(), *((fact,) for fact in self._facts)]:
            weight = Polynomial.product(self.system.ledger.facts[fact] for fact in times)
            own, others = (degree // 2 for degree in self._spare_degrees(weight))
            forms = self._forms(range(own if step == 2 else max(0, own - 1), own + 1))
            slots.append(Slot(times, self._others, others, len(weight), forms=forms))
        return slots

    @property
    def basis_size(self) -> int:
        """The number of rows of the moment matrix."""
        return self.size(self.slots[0])

    @cached_property
    def multiplier_slots(self) -> dict[int, list[Part]]:
        spare = {number: self._spare_degrees(self.system.ledger.equalities[number]) for number in self._equalities}
        return {
            number: [Part(self._others, others, self._forms(range(0, own + 1, self._shape[2])))]
            for number, (own, others) in spare.items()
        }

    @cached_property
    def moment_counts(self) -> list[int]:
        own, others, step = self._shape
        return [self.size(Part(self._others, 2 * others, self._forms(range(0, 2 * own + 1, step))))]
