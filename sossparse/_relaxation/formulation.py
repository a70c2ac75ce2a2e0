"""What a relaxation consists of, before any matrix is built: which constraint is localized on which variables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, filterfalse
from math import comb, prod
from typing import NamedTuple

from sossparse._algebra.matrices import entries, support
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import FIRST_MATRIX
from sossparse._reductions.permutations import Group
from sossparse._reductions.phases import Pairs
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._relaxation.cuts import Cut, cut_facts
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.correlative import Cover, half_degree
from sossparse._support.options import Options
from sossparse._support.run import check_clock

PRODUCTS = ("none", "bounds", "linear", "all")


class Forms(NamedTuple):
    """The monomials of these `degrees` in these `variables`. By default that is just 1."""

    variables: Clique = ()
    degrees: tuple[int, ...] = (0,)

    @property
    def size(self) -> int:
        return sum(comb(len(self.variables) + degree - 1, degree) if degree else 1 for degree in self.degrees)


class Part(NamedTuple):
    """One part of an equality's multiplier: the polynomials of `degree` in `variables`, times the `forms`."""

    variables: Clique
    degree: int
    forms: Forms = Forms()


class Slot(NamedTuple):
    """A product of facts, times a sum of squares of polynomials of `degree` in `variables`, times the `forms`."""

    times: tuple[int, ...]
    variables: Clique
    degree: int
    terms: int
    # If `times` names a matrix, its order: the squares are then of vectors of such polynomials.
    order: int = 1
    forms: Forms = Forms()


@dataclass(frozen=True, eq=False)
class Formulation:
    """The choices that define one relaxation of a system. `closure` is how term sparsity splits the bases, or None."""

    system: System
    cover: Cover
    options: Options
    products: str = "none"
    closure: str | None = None
    moment_bounds: bool = False
    # Whether the polynomial to be proved nonnegative has other terms than the system's objective.
    other_goal: bool = False
    cuts: tuple[Cut, ...] = ()
    # The symmetries by which moments are identified.
    group: Group | None = None
    # Whether the solver "auto" may be the first-order one.
    may_split: bool = True

    @property
    def is_homogeneous(self) -> bool:
        """Whether its bases rely on a sphere about the origin, so that no variable may be shifted."""
        return False

    @property
    def phase_pairs(self) -> Pairs:
        """The variables whose common phase splits its blocks. They may not be shifted either."""
        return ()

    @property
    def splits_by_terms(self) -> bool:
        """Whether its bases are split by a graph of terms. That may lose solutions, and a shift would spoil it."""
        return self.closure in ("chordal", "block")

    @property
    def suits_faces(self) -> bool:
        """Whether polynomials may replace monomials in its bases. Symmetries and rewriting rules need monomials."""
        return not (self.group or self.phase_pairs or self.rewriting.rules or self.system.statement.matrices)

    def ordinary(self) -> "Formulation":
        """The formulation on the same cliques that relies on no sphere or phase. It suits any scaling and any goal."""
        if type(self) is Formulation:
            return self
        return Formulation(self.system, self.cover, self.options, self.products)

    def unshifted_scaling(self) -> Scaling:
        return scaling_for(self.system, "unshifted")

    @cached_property
    def moment_counts(self) -> list[int]:
        """The number of moments of each clique."""
        return [self.count(clique, 2 * order) for clique, order in zip(self.cover.cliques, self.cover.orders)]

    def size(self, part: Slot | Part) -> int:
        return self.count(part.variables, part.degree) * part.forms.size

    @cached_property
    def rewriting(self) -> Rewriting:
        options = self.options
        return Rewriting.find(self.system, options.binary, options.square_one, options.complementarity)

    @cached_property
    def two_valued(self) -> dict[int, int]:
        return self.rewriting.two_valued

    @cached_property
    def _left_out(self) -> set[int]:
        """Variables that can go to infinity from any feasible point, and in which everything is affine.

        No identity can then be of higher degree in them, so they are useless in a basis.
        """
        system = self.system
        if self.other_goal or not self.options.reduce_basis or all(map(system.is_boxed, system.variables)):
            return set()
        facts = [system.ledger.facts[fact] for fact in (*system.inequalities, *(b.fact for b in system.box.values()))]
        held = {
            v
            for polynomial in (system.objective, *facts)
            for monomial in polynomial
            if len(monomial) > 1
            for v in monomial
        }
        held.update(v for equality in system.equalities for v in system.ledger.equalities[equality].variables())
        held |= system.in_matrices
        signs = {(monomial[0], value > 0) for fact in facts for monomial, value in fact.items() if len(monomial) == 1}
        return {v for v in system.variables if v not in held and ((v, True) in signs) != ((v, False) in signs)}

    def _in_bases(self, variables: Clique) -> Clique:
        return tuple(v for v in variables if v not in self._left_out) if self._left_out else variables

    def count(self, variables: Clique, degree: int) -> int:
        """The number of monomials up to `degree`, where a two-valued variable occurs at most once."""
        if not degree:
            return 1
        if (variables, degree) not in self._counts:
            self._counts[variables, degree] = self._count(self._in_bases(variables), degree)
        return self._counts[variables, degree]

    @cached_property
    def _counts(self) -> dict[tuple[Clique, int], int]:
        return {}

    def _count(self, variables: Clique, degree: int) -> int:
        if not self.two_valued:
            return comb(len(variables) + degree, degree)
        once = sum(variable in self.two_valued for variable in variables)
        rest = len(variables) - once
        return sum(comb(once, used) * comb(rest + degree - used, rest) for used in range(min(once, degree) + 1))

    @cached_property
    def slots(self) -> list[Slot]:
        """The moment matrices, then the localizing ones."""
        cover, system = self.cover, self.system
        slots = [Slot((), self._in_bases(clique), order, 1) for clique, order in zip(cover.cliques, cover.orders)]
        for fact in system.inequalities:
            slots += self._localized((fact,))
        for variable in system.variables:
            ends = tuple(system.imposed[variable, s].fact for s in (LOWER, UPPER) if (variable, s) in system.imposed)
            if self.products != "none" and len(ends) == 2:
                # (x - l)(u - x) >= 0 implies both bounds at every order, and also keeps the top moments bounded.
                slots += self._localized(ends) if variable not in self.two_valued else []
            else:
                slots += [slot for fact in ends for slot in self._localized((fact,))]
        for number, matrix in enumerate(system.statement.matrices):
            shape, terms = support(matrix), max(map(len, entries([matrix])))
            hosts = [
                (c, order - half_degree(shape.degree)) for c, order in self._hosts(shape.variables(), shape.degree)
            ]
            for clique, degree in [host for host in hosts if host[1]] or [((), 0)]:
                slots.append(Slot((FIRST_MATRIX - number,), clique, degree, terms, len(matrix)))
        known = {slot.times for slot in slots}
        for times in sorted(self._pairs() - known):
            slots += self._localized(times) if self.products == "all" else [Slot(times, (), 0, self._terms(times))]
        return slots + [
            Slot(times, (), 0, self._terms(times)) for times in self.cut_facts.values() if times not in known
        ]

    @cached_property
    def cut_facts(self) -> dict[Cut, tuple[int, ...]]:
        return cut_facts(self.system, self.cuts) if self.cuts else {}

    @cached_property
    def multiplier_slots(self) -> dict[int, list[Part]]:
        """For each equality, the variables and the degree of each part of its multiplier."""
        result, applied = {}, self.rewriting.equalities
        for equality in self.system.equalities:
            if equality not in applied:
                polynomial = self.system.ledger.equalities[equality]
                hosts = self._hosts(polynomial.variables(), polynomial.degree)
                parts = [Part(clique, 2 * order - polynomial.degree) for clique, order in hosts]
                result[equality] = parts or [Part((), 0)]
        return result

    def pair_count(self) -> int:
        """How many products of constraints there would be at most, without listing them."""
        return sum(comb(len(facts), 2) for facts in self._factors.values())

    def least_product_entries(self) -> int:
        """A lower bound on the entries in the blocks of products of two linear constraints.

        Half is allowed for variables that the factors fix.
        """
        cover, facts, total = self.cover, self.system.ledger.facts, 0
        for host, factors in self._factors.items():
            size = self.count(cover.cliques[host], cover.orders[host] - 1) if self.products == "all" else 0
            total += comb(sum(facts[fact].degree == 1 for fact in factors), 2) * size**2 // 4
        return total

    @cached_property
    def _factors(self) -> dict[int, list[int]]:
        """The constraints within each clique that products are formed of."""
        factors = defaultdict(list)
        if self.products in ("linear", "all"):
            facts = [*self.system.inequalities, *(bound.fact for _, bound in sorted(self.system.box.items()))]
            for fact in facts:
                polynomial = self.system.ledger.facts[fact]
                if polynomial.degree == 1 or self.products == "all":
                    for host in self.cover.hosts(polynomial.variables(), half_degree(polynomial.degree + 1)):
                        factors[host].append(fact)
        return factors

    def _pairs(self) -> set[tuple[int, ...]]:
        pairs: set[tuple[int, ...]] = set()
        for host, facts in self._factors.items():
            degree = {fact: self.system.ledger.facts[fact].degree for fact in facts}
            pairs.update(
                p for p in combinations(facts, 2) if degree[p[0]] + degree[p[1]] <= 2 * self.cover.orders[host]
            )
        return pairs

    def _terms(self, times: tuple[int, ...]) -> int:
        return prod(len(self.system.ledger.facts[fact]) for fact in times)

    def _localized(self, times: tuple[int, ...]) -> list[Slot]:
        """The blocks for a product g of facts: one for each clique that holds it, of degree order - ceil(deg(g) / 2).

        If no clique leaves a positive degree, g gets a scalar multiplier.
        """
        check_clock()
        factors = [self.system.ledger.facts[fact] for fact in times]
        degree, terms = sum(factor.degree for factor in factors), self._terms(times)
        hosts = self._hosts(set().union(*(factor.variables() for factor in factors)), degree)
        # Wherever the product is not zero these variables are constant, so they would make its block singular.
        fixed = set().union(*map(self._fixed_by, factors)) if self.rewriting.rules else set()
        slots = [
            Slot(
                times,
                clique if fixed.isdisjoint(clique) else tuple(filterfalse(fixed.__contains__, clique)),
                order - half_degree(degree),
                terms,
            )
            for clique, order in hosts
            if order > half_degree(degree)
        ]
        return slots or [Slot(times, (), 0, terms)]

    def _fixed_by(self, fact: Polynomial) -> set[int]:
        if fact.degree != 1 or len(own := fact.variables()) != 1:
            return set()
        [x] = own
        partners = set() if fact.offset else {v for pair in self.rewriting.pairs if x in pair for v in pair} - own
        at_an_end = x in self.two_valued and not fact.at({x: 1}) * fact.at({x: self.two_valued[x]})
        return partners | own if at_an_end else partners

    def _hosts(self, variables: set[int], degree: int) -> Iterator[tuple[Clique, int]]:
        """Every clique that holds the constraint; under `multi_cliques`, one union of them as SparsePOP forms it."""
        cover, factor = self.cover, self.options.multi_cliques
        hosts = cover.hosts(variables, half_degree(degree))
        if factor is None or not hosts:
            yield from ((self._in_bases(cover.cliques[host]), cover.orders[host]) for host in hosts)
            return
        union = set(cover.cliques[hosts[0]])
        for host in hosts[1:]:
            if len(union.union(cover.cliques[host])) <= factor * self._largest_clique:
                union.update(cover.cliques[host])
        yield self._in_bases(tuple(sorted(union))), min(cover.orders[host] for host in hosts)

    @cached_property
    def _largest_clique(self) -> int:
        return max(map(len, self.cover.cliques))
