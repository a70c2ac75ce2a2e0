"""The permutations of variables that leave a system of polynomials unchanged.

They are the automorphisms of a coloured graph, which igraph finds by BLISS (Junttila and Kaski). The graph has a vertex
for each variable, for each power of one, for each term, and for each polynomial. A term is joined to its polynomial and
to its powers, and has its coefficient as its colour.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from sossparse._algebra.polynomial import Polynomial

# The variable v goes to permutation[v].
Permutation = tuple[int, ...]
# Rounds in which each vertex adds up a hash of its neighbours' marks, and the hash's multiplier.
_ROUNDS, _ODD_FACTOR = 6, np.uint64(0x9E3779B97F4A7C15)


class SymmetryGraph:
    """A coloured graph whose automorphisms are the permutations of variables that map each family to itself.

    Any of the `count` variables that is in no family stays where it is.
    """

    def __init__(self, count: int, families: Sequence[Iterable[Polynomial]]) -> None:
        self._count = count
        self._edges = list[tuple[int, int]]()
        self._powers = dict[tuple[int, int], int]()
        self._kinds: list[Hashable] = [("unused", variable) for variable in range(count)]
        for number, family in enumerate(families):
            for terms in dict.fromkeys(frozenset(polynomial.items()) for polynomial in family):
                own = self._vertex(("polynomial", number))
                for monomial, value in terms:
                    self._vertex(("term", value), own, *starmap(self._power, Counter(monomial).items()))
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(self._kinds))}
        self._colours = [numbers[kind] for kind in self._kinds]

    @cached_property
    def _graph(self) -> Any:
        from igraph import Graph

        return Graph(len(self._kinds), self._edges)

    def _tells_variables_apart(self) -> bool:
        """Whether each variable sees other colours within a few edges. That is usual, and spares loading igraph."""
        marks = np.random.default_rng(0).integers(2**63, size=len(self._colours), dtype=np.uint64)[self._colours]
        ends = np.array(self._edges, int).reshape(-1, 2)
        for _ in range(_ROUNDS):
            mixed = (marks ^ (marks >> 29)) * _ODD_FACTOR
            mixed ^= mixed >> 32
            np.add.at(marks, ends.ravel(), mixed[ends[:, ::-1].ravel()])
        return len(set(marks[: self._count].tolist())) == self._count

    def generators(self) -> list[Permutation]:
        if self._tells_variables_apart():
            return []
        return [tuple(found[: self._count]) for found in self._graph.automorphism_group(color=self._colours)]

    def order(self) -> int:
        return int(self._graph.count_automorphisms(color=self._colours))

    def _vertex(self, kind: Hashable, *neighbours: int) -> int:
        self._edges += [(len(self._kinds), other) for other in neighbours]
        self._kinds.append(kind)
        return len(self._kinds) - 1

    def _power(self, variable: int, power: int) -> int:
        if (variable, power) not in self._powers:
            self._kinds[variable] = "variable"
            self._powers[variable, power] = self._vertex(("power", power), variable)
        return self._powers[variable, power]


def subgroup(count: int, generators: Sequence[Permutation], most: int) -> list[Permutation]:
    """All elements of the group, the identity first. A generator that would make more than `most` is left out."""
    elements, used = [tuple(range(count))], list[Permutation]()
    for generator in generators:
        grown, known = list(elements), set(elements)
        for element in grown:
            products = {tuple(factor[v] for v in element) for factor in (*used, generator)} - known
            known |= products
            grown += sorted(products)
            if len(grown) > most:
                break
        else:
            elements, used = grown, [*used, generator]
    return elements
