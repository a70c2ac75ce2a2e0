"""The relaxations that "auto" may try, and the choice of the next one."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Terms
from sossparse._reductions.permutations import Group, symmetry_group
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.scaling import scaling_for
from sossparse._reductions.system import System
from sossparse._relaxation.explicit import check_order, cliques_for
from sossparse._relaxation.formulation import PRODUCTS, Formulation
from sossparse._relaxation.size import least_work, predicted_work, size_of
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.correlative import Cover, merged_cliques, minimal_cover
from sossparse._sparsity.term import sign_characters
from sossparse._support.options import Options

# Orders above the least. Beyond them the monomial basis is too ill-conditioned for floating point.
_MOST_ORDER_STEPS = 6
# Variables up to which one dense clique is considered at all: in general, and where order 1 holds the problem.
_MOST_FOR_DENSE, _MOST_FOR_DENSE_QUADRATIC = 200, 3000
# A quadratic objective is taken to be dense, without a search for cliques, if a variable has on average this many
# neighbours and this share of all variables.
_MANY_NEIGHBOURS, _DENSE_GRAPH = 30, 0.2
# Work below which overheads dominate, so that a stronger relaxation is worth more than a cheaper one.
NEGLIGIBLE_WORK = 0.15
# A stronger relaxation of the same order replaces one at up to this many times its work.
_STRENGTHENING = 2.5
# Work above which, and rows of a block above which, it pays to look for symmetry and for term sparsity.
COSTLY_WORK, _LARGE_BLOCK = 1.0, 40
# Work above which term sparsity, which may lose solutions, is tried before whole bases.
WORK_FOR_TERM_SPARSITY = 5.0
# Work above which the moments are identified by the problem's symmetries.
SYMMETRY_WORK = 0.5
# Rows of a block up to which a leaner first relaxation saves too little.
_SMALL_BLOCK = 15
# Variables of the largest clique from which cuts are separated. Below, all products are listed at little cost.
_LEAST_FOR_CUTS = 10
# A tried relaxation is reused, for tightening or in the tree, if it takes at most this many times the cheapest's work.
_REUSE_FACTOR = 3


class Structure(IntEnum):
    """The cliques: of the graph of terms, of the csp graph, those merged in pairs and more, or one of all variables."""

    MINIMAL = 0
    CORRELATIVE = 1
    MERGED = 2
    DENSE = 3


class Bases(IntEnum):
    """Split by term sparsity at the sparse order of the options or at the next one, or left whole."""

    SPLIT = 0
    SPLIT_LESS = 1
    WHOLE = 2


class Level(NamedTuple):
    """One relaxation of the hierarchy. Each field rises with strength. `products` is an index into PRODUCTS."""

    order: int
    structure: Structure
    products: int
    bases: Bases

    def implies(self, other: "Level") -> bool:
        return all(mine >= theirs for mine, theirs in zip(self, other))


@dataclass
class Hierarchy:
    """The relaxations of one system, partly ordered by strength, with those that were `tried`."""

    system: System
    options: Options

    def __post_init__(self) -> None:
        self.tried: list[Level] = []
        # The least work of the levels that `next` last passed over without sizing them.
        self.left_out = inf
        self._known: dict[Level, tuple[Formulation, float]] = {}
        self._floors: dict[Level, float] = {}
        self._covers: dict[tuple[int, int], Cover] = {}
        self.least = self.system.least_order if self.options.order == "auto" else self.options.order
        check_order(self.system, self.least)
        self.most = self.least + (_MOST_ORDER_STEPS if self.options.order == "auto" else 0)

    def formulation(self, level: Level) -> Formulation:
        return self._entry(level)[0]

    def work(self, level: Level) -> float:
        return self._entry(level)[1]

    def first(self) -> Level:
        """The plain sparse relaxation, unless a leaner one pays: past order 1, small blocks gain too little."""
        structure = self._sparse_structure
        level = Level(self.least, structure, self._products[0], self._bases(self.least, structure)[-1])
        if self.work(level) > NEGLIGIBLE_WORK and (self.least == 1 or self._largest_block(level) > _SMALL_BLOCK):
            leaner = [other for other in self._levels(self.least) if other.products == level.products]
            # From the small side, one block can be cheaper than cliques that overlap.
            structures = [own for own in Structure if own <= structure or (own == Structure.DENSE and self.least == 1)]
            leaner = [other for other in leaner if other.structure in structures and other.bases != Bases.SPLIT_LESS]
            level = min([level, *leaner], key=lambda other: self.work(other) * (1 if other == level else 2))
        if self.work(level) > NEGLIGIBLE_WORK:
            return level
        alike = [level._replace(products=products) for products in self._products]
        return self._strengthened(level, alike)

    def next(self, most_work: float = inf) -> Level | None:
        """The cheapest that says something new, or a stronger one at hardly more work."""
        candidates, cheapest = list[Level](), inf
        self.left_out = inf
        for order in range(self.least, min(self.most, max(level.order for level in self.tried) + 1) + 1):
            for level in self._levels(order):
                # Sizing a large relaxation takes seconds, so it is left out where it cannot be the choice.
                limit = max(NEGLIGIBLE_WORK, _STRENGTHENING * cheapest)
                if any(done.implies(level) for done in self.tried):
                    continue
                if (least := self._least_work(level)) > min(limit, most_work):
                    self.left_out = min(self.left_out, least)
                elif self._is_new(level):
                    candidates.append(level)
                    if self.work(level) <= most_work:
                        cheapest = min(cheapest, self.work(level))
        best = min(candidates, key=self.work, default=None)
        return None if best is None else self._strengthened(best, candidates)

    @cached_property
    def level_for_cuts(self) -> Level | None:
        """The relaxation that cuts are added to, if any.

        It has order 1, no products listed, and the largest cliques that cost about as little as any.
        """
        if self.least > 1 or self.options.products != "auto" or len(self._products) == 1:
            return None
        levels = [Level(1, structure, self._products[0], Bases.WHOLE) for structure in self._structures]
        limit = max(NEGLIGIBLE_WORK, _REUSE_FACTOR * self.work(self.first()))
        levels = [level for level in levels if self._least_work(level) <= limit and self.work(level) <= limit < inf]
        is_wide = levels and max(map(len, self.formulation(levels[-1]).cover.cliques)) >= _LEAST_FOR_CUTS
        return levels[-1] if is_wide else None

    @property
    def fewest_products(self) -> int:
        return self._products[0]

    def best_cheap_level(self) -> Level:
        """The strongest of the tried levels that cost about as little as the cheapest."""
        cheapest = min(map(self.work, self.tried))
        return max((level for level in self.tried if self.work(level) <= _REUSE_FACTOR * cheapest), key=sum)

    @cached_property
    def has_two_valued(self) -> bool:
        return bool(Rewriting.find(self.system).two_valued)

    def uniform_work(self) -> float:
        """The work of the cheapest relaxation past order 1 on all cliques of the csp graph."""
        return self.work(Level(max(2, self.least), self._sparse_structure, self._products[0], Bases.WHOLE))

    def _strengthened(self, level: Level, candidates: list[Level]) -> Level:
        """The strongest candidate of the same order that implies this level and costs little more; or the level."""
        limit = max(
            NEGLIGIBLE_WORK,
            min(_STRENGTHENING * self.work(level), self.work(level) + 2 * COSTLY_WORK),
        )
        stronger = [other for other in candidates if other.order == level.order and other.implies(level)]
        stronger = [other for other in stronger if other.bases == Bases.WHOLE]
        stronger = [other for other in stronger if other.structure == level.structure or self.work(other) < COSTLY_WORK]
        return max([level, *(other for other in stronger if self.work(other) <= limit < inf)], key=sum)

    def _least_work(self, level: Level) -> float:
        """A lower bound on a level's work. More products or a higher order on the same cliques are more work."""
        if level in self._known:
            return self.work(level)
        alike = (other for other in self._known if (other.structure, other.bases) == (level.structure, level.bases))
        if (known := max((self.work(other) for other in alike if level.implies(other)), default=0.0)) == inf:
            return inf
        if level not in self._floors:
            cover = self._cover(level.order, level.structure)
            closure = None if level.bases == Bases.WHOLE else self.options.closure
            formulation = Formulation(self.system, cover, self.options, PRODUCTS[level.products], closure)
            floor = least_work(formulation)
            self._floors[level] = 0.0 if floor > COSTLY_WORK and self._group_for(formulation) else floor
        return max(known, self._floors[level])

    def _is_new(self, level: Level) -> bool:
        mine = self.formulation(level)
        twins = [self.formulation(done) for done in self.tried if done.bases >= level.bases]
        return not any(
            twin.cover == mine.cover and (self.work(level) == inf or twin.slots == mine.slots) for twin in twins
        )

    def _levels(self, order: int) -> list[Level]:
        structures = [s for s in self._structures if s != Structure.MINIMAL or order == self.system.least_order]
        return [
            Level(order, structure, products, bases)
            for structure, products in product(structures, self._products)
            for bases in self._bases(order, structure)
        ]

    @cached_property
    def _structures(self) -> list[Structure]:
        """The ways of choosing cliques that are worth considering for this system."""
        if self.options.sparsity != "auto":
            return [Structure.DENSE if self.options.sparsity in ("dense", "term") else Structure.CORRELATIVE]
        count, pairs = len(self.system.variables), len(self.system.objective)
        if self.least == 1 and pairs > count * max(_MANY_NEIGHBOURS, _DENSE_GRAPH * count) / 2:
            return [Structure.DENSE]
        if len(self._cliques) == 1:
            return [Structure.MINIMAL, Structure.DENSE]
        most = _MOST_FOR_DENSE_QUADRATIC if self.least == 1 else _MOST_FOR_DENSE
        return [s for s in Structure if s != Structure.DENSE or len(self.system.variables) <= most]

    @property
    def _sparse_structure(self) -> Structure:
        return min(structure for structure in self._structures if structure != Structure.MINIMAL)

    @cached_property
    def _products(self) -> list[int]:
        if self.options.products != "auto":
            return [PRODUCTS.index(self.options.products)]
        from_bounds_up = list(range(PRODUCTS.index("bounds"), len(PRODUCTS)))
        return from_bounds_up if self.system.inequalities or self.system.box else from_bounds_up[:1]

    def _bases(self, order: int, structure: Structure) -> list[Bases]:
        """The choices of bases for these cliques. Term sparsity is offered only where blocks are large and costly."""
        if self.options.sparsity != "auto":
            return [Bases.SPLIT if "term" in self.options.sparsity else Bases.WHOLE]
        level = Level(order, structure, self._products[0], Bases.WHOLE)
        # Orbits lose nothing, and term sparsity would break them.
        if structure != self._sparse_structure or (
            order > 1 and self.formulation(level).group and self.work(level) < inf
        ):
            return [Bases.WHOLE]
        worth_splitting = (
            order > 1 and self._largest_block(level) > _LARGE_BLOCK and self.work(level) > WORK_FOR_TERM_SPARSITY
        )
        return list(Bases) if worth_splitting else [Bases.WHOLE]

    def _largest_block(self, level: Level) -> int:
        formulation = self.formulation(level)
        return max(map(formulation.count, formulation.cover.cliques, formulation.cover.orders))

    @cached_property
    def _cliques(self) -> list[Clique]:
        return cliques_for(self.system, "correlative")

    @cached_property
    def _is_symmetric(self) -> bool:
        """Whether some change of signs leaves the centred problem as it is."""
        system, inward = self.system, scaling_for(self.system, "centred").inward
        halves = [bound.fact for (variable, _), bound in system.imposed.items() if not system.is_boxed(variable)]
        polynomials = [system.objective, *system.constraints(), *(system.ledger.facts[fact] for fact in halves)]
        characters = sign_characters(Terms.of(list(map(inward, polynomials))).rows, len(system.statement.names))
        return 2 * int(np.count_nonzero(characters[system.variables])) >= len(system.variables)

    def _group_for(self, formulation: Formulation) -> Group | None:
        """The symmetry group to use, which is only past order 1 and on one clique.

        Permutations seldom map the cliques of a chordal extension to each other.
        """
        cover, is_wanted = formulation.cover, self.options.symmetry
        is_wanted = self.options.is_automatic if is_wanted is None else is_wanted
        is_plain = not formulation.splits_by_terms and not formulation.moment_bounds
        return self._group if is_wanted and is_plain and len(cover.cliques) == 1 and cover.orders[0] > 1 else None

    @cached_property
    def _group(self) -> Group | None:
        return symmetry_group(self.system)

    def _cover(self, order: int, structure: Structure) -> Cover:
        """The cliques of a structure, with the order of each."""
        if (order, structure) not in self._covers:
            system = self.system
            if structure == Structure.MINIMAL:
                cover = minimal_cover(system.variables, system.objective, system.constraints())
            elif structure == Structure.DENSE:
                cover = Cover.uniform(cliques_for(system, "dense"), order)
            elif structure == Structure.CORRELATIVE:
                cover = Cover.uniform(self._cliques, order)
            else:
                size = max(map(len, self._cliques))
                cover = Cover.uniform(merged_cliques(self._cliques, size + max(2, size // 2)), order)
            self._covers[order, structure] = cover
        return self._covers[order, structure]

    def _entry(self, level: Level) -> tuple[Formulation, float]:
        """The formulation of a level and its predicted work, reduced by symmetry where that pays."""
        if level not in self._known:
            options, closure = self.options, None
            if level.bases < Bases.WHOLE:
                options, closure = replace(options, sparse_order=options.sparse_order + level.bases), options.closure
            cover = self._cover(level.order, level.structure)
            formulation = Formulation(
                self.system, cover, options, PRODUCTS[level.products], closure, bool(options.moment_bounds)
            )
            work = predicted_work(formulation, options.is_automatic)
            if closure and options.sparsity == "auto":
                # A guess, which puts term sparsity after the relaxations that are cheap without it.
                work = (work + 2 * COSTLY_WORK) * (1 + 3 * level.bases) * max(1, level.products)
            if work > SYMMETRY_WORK and (group := self._group_for(formulation)):
                invariant = replace(formulation, group=group)
                if (own := predicted_work(invariant, options.is_automatic)) < work / 2:
                    formulation, work = invariant, own
            if (
                closure is None
                and COSTLY_WORK < work < inf
                and options.sparsity == "auto"
                and size_of(formulation).rows is None
                and self._is_symmetric
            ):
                formulation = replace(formulation, closure="sign")
                work = predicted_work(formulation)
            self._known[level] = formulation, work
        return self._known[level]
