"""The relaxations that "auto" may try, and the choice of the next one."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from sossparse._algebra.tables import Terms
from sossparse._reductions.frame import frame_for
from sossparse._reductions.system import System
from sossparse._relaxation.blueprint import PRODUCTS, Blueprint
from sossparse._relaxation.cost import predicted_work
from sossparse._search.explicit import check_order, cliques_for
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.correlative import Cover, merged_cliques, minimal_cover
from sossparse._sparsity.term import sign_characters
from sossparse._support.options import Options

_MOST_ORDER_STEPS = 6
_MOST_FOR_DENSE = 200
# Below this much work, a stronger relaxation is worth more than a cheaper one.
_NEGLIGIBLE = 0.15
# Above this much work, and in a block of this size, it pays to look for more sparsity.
_COSTLY, _LARGE_BLOCK = 1.0, 40
_SMALL_BLOCK = 15


class Structure(IntEnum):
    MINIMAL = 0
    CORRELATIVE = 1
    MERGED = 2
    DENSE = 3


class Bases(IntEnum):
    """Split by term sparsity at the sparse order of the options or at the next one, or left whole."""

    SPLIT = 0
    SPLIT_LESS = 1
    WHOLE = 2


class Rung(NamedTuple):
    """Each field rises with strength. `products` is an index into PRODUCTS."""

    order: int
    structure: Structure
    products: int
    bases: Bases

    def implies(self, other: "Rung") -> bool:
        return all(mine >= theirs for mine, theirs in zip(self, other))


@dataclass
class Ladder:
    system: System
    options: Options

    def __post_init__(self) -> None:
        self.tried: list[Rung] = []
        self._known: dict[Rung, tuple[Blueprint, float]] = {}
        self._covers: dict[tuple[int, int], Cover] = {}
        self.least = self.system.least_order if self.options.order == "auto" else self.options.order
        check_order(self.system, self.least)
        self.most = self.least + (_MOST_ORDER_STEPS if self.options.order == "auto" else 0)

    def blueprint(self, rung: Rung) -> Blueprint:
        return self._entry(rung)[0]

    def work(self, rung: Rung) -> float:
        return self._entry(rung)[1]

    def first(self) -> Rung:
        """The plain sparse relaxation, unless a leaner one pays: past order 1, small blocks gain too little."""
        structure = self._sparse_structure
        rung = Rung(self.least, structure, self._products[0], self._bases(self.least, structure)[-1])
        if self.work(rung) > _NEGLIGIBLE and (self.least == 1 or self._largest_block(rung) > _SMALL_BLOCK):
            leaner = [other for other in self._rungs(self.least) if other.products == rung.products]
            leaner = [other for other in leaner if other.structure <= structure and other.bases != Bases.SPLIT_LESS]
            rung = min([rung, *leaner], key=lambda other: self.work(other) * (1 if other == rung else 2))
        if self.work(rung) > _NEGLIGIBLE:
            return rung
        alike = [rung._replace(products=products) for products in self._products]
        return self._strengthened(rung, alike)

    def next(self, failures: Counter[int] | None = None, most_work: float = inf) -> Rung | None:
        """The cheapest that says something new, or a stronger one at hardly more work.

        `failures` counts, for each order, the relaxations that gained little; each counts against the rest.
        """
        counts = failures or Counter()
        candidates: list[Rung] = []
        for order in range(self.least, min(self.most, max(rung.order for rung in self.tried) + 1) + 1):
            candidates += [rung for rung in self._rungs(order) if self._is_new(rung)]
        rung = min(
            candidates, key=lambda r: (self.work(r) > most_work, self.work(r) * 4 ** counts[r.order]), default=None
        )
        return None if rung is None else self._strengthened(rung, candidates)

    def uniform_work(self) -> float:
        """The work of the cheapest relaxation past order 1 on all cliques of the csp graph."""
        return self.work(Rung(max(2, self.least), self._sparse_structure, self._products[0], Bases.WHOLE))

    def _strengthened(self, rung: Rung, candidates: list[Rung]) -> Rung:
        limit = max(_NEGLIGIBLE, min(2.5 * self.work(rung), self.work(rung) + 2 * _COSTLY))
        stronger = [other for other in candidates if other.order == rung.order and other.implies(rung)]
        stronger = [other for other in stronger if other.bases == Bases.WHOLE]
        stronger = [other for other in stronger if other.structure == rung.structure or self.work(other) < _COSTLY]
        return max([rung, *(other for other in stronger if self.work(other) <= limit < inf)], key=sum)

    def _is_new(self, rung: Rung) -> bool:
        if any(done.implies(rung) for done in self.tried):
            return False
        mine = self.blueprint(rung)
        twins = [self.blueprint(done) for done in self.tried if done.bases >= rung.bases]
        return not any(
            twin.cover == mine.cover and (self.work(rung) == inf or twin.slots == mine.slots) for twin in twins
        )

    def _rungs(self, order: int) -> list[Rung]:
        structures = [s for s in self._structures if s != Structure.MINIMAL or order == self.system.least_order]
        return [
            Rung(order, structure, products, bases)
            for structure, products in product(structures, self._products)
            for bases in self._bases(order, structure)
        ]

    @cached_property
    def _structures(self) -> list[Structure]:
        if self.options.sparsity != "auto":
            return [Structure.DENSE if self.options.sparsity in ("dense", "term") else Structure.CORRELATIVE]
        if len(self._cliques) == 1:
            return [Structure.MINIMAL, Structure.DENSE]
        return [s for s in Structure if s != Structure.DENSE or len(self.system.variables) <= _MOST_FOR_DENSE]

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
        if self.options.sparsity != "auto":
            return [Bases.SPLIT if "term" in self.options.sparsity else Bases.WHOLE]
        rung = Rung(order, structure, self._products[0], Bases.WHOLE)
        if structure != self._sparse_structure:
            return [Bases.WHOLE]
        worth_splitting = order > 1 and self._largest_block(rung) > _LARGE_BLOCK and self.work(rung) > 5 * _COSTLY
        return list(Bases) if worth_splitting else [Bases.WHOLE]

    def _largest_block(self, rung: Rung) -> int:
        blueprint = self.blueprint(rung)
        return max(map(blueprint.count, blueprint.cover.cliques, blueprint.cover.orders))

    @cached_property
    def _cliques(self) -> list[Clique]:
        return cliques_for(self.system, "correlative")

    @cached_property
    def _is_symmetric(self) -> bool:
        """Whether some change of signs leaves the centred problem as it is."""
        system, inward = self.system, frame_for(self.system, "centred").inward
        halves = [bound.fact for (variable, _), bound in system.imposed.items() if not system.is_boxed(variable)]
        polynomials = [system.objective, *system.constraints(), *(system.ledger.facts[fact] for fact in halves)]
        characters = sign_characters(Terms.of(list(map(inward, polynomials))).rows, len(system.statement.names))
        return 2 * int(np.count_nonzero(characters[system.variables])) >= len(system.variables)

    def _cover(self, order: int, structure: Structure) -> Cover:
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

    def _entry(self, rung: Rung) -> tuple[Blueprint, float]:
        if rung not in self._known:
            options, closure = self.options, None
            if rung.bases < Bases.WHOLE:
                options, closure = replace(options, sparse_order=options.sparse_order + rung.bases), options.closure
            cover = self._cover(rung.order, rung.structure)
            blueprint = Blueprint(
                self.system, cover, options, PRODUCTS[rung.products], closure, bool(options.moment_bounds)
            )
            work = predicted_work(blueprint)
            if closure and options.sparsity == "auto":
                # A guess, which puts term sparsity after the relaxations that are cheap without it.
                work = (work + 2 * _COSTLY) * (1 + 3 * rung.bases) * max(1, rung.products)
            if closure is None and _COSTLY < work < inf and options.sparsity == "auto" and self._is_symmetric:
                blueprint = replace(blueprint, closure="sign")
                work = predicted_work(blueprint)
            self._known[rung] = blueprint, work
        return self._known[rung]
