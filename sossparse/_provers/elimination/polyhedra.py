"""Cutting the region of a claim's linear hypotheses into simplices."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

from flint import fmpq, fmpq_mat

from sossparse._provers.elimination.cells import Cell, Facet, Space, Vector, dot, primitive
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import Goal, Lemma

# Vertices are found by trying each set of facets, so there must be few; and so many cuts in a row are made.
_MOST_FACETS, _MOST_CUTS = 14, 9
# Planes through vertices that are compared for one cut: a tenth of a second.
_MOST_PLANES = 2_000


def by_simplices(
    goal: Goal, space: Space, facets: Sequence[Facet], prove: Callable[[Cell], Lemma], cuts: int = _MOST_CUTS
) -> Lemma:
    """The goal where all these facets hold, from its proofs on simplices."""
    if len(facets) > _MOST_FACETS or cuts < 0:
        raise Stuck
    dimension, rows = space.dimension, [facet.row for facet in facets]
    if _rank(rows) < dimension:
        # The region holds a whole line, and has no vertices.
        axes = (tuple(fmpq(int(i == j)) for j in range(dimension)) for i in range(dimension))
        cut = next(axis for axis in axes if _rank([*rows, axis]) > _rank(rows))
    else:
        vertices = _vertices(rows, dimension)
        if _rank(vertices) < dimension:
            raise Stuck
        facets = _needed(facets, vertices, dimension)
        if len(facets) == dimension:
            return prove(Cell(space, facets))
        cut = _best_cut(vertices, dimension)

    def prove_half(hypothesis: Lemma) -> Lemma:
        facet = Facet(tuple(-x for x in cut) if hypothesis.is_strict else cut, hypothesis)
        return by_simplices(goal, space, [*facets, facet], prove, cuts - 1)

    return space.builder.by_cases(goal, space.form(cut), prove_half)


def _rank(rows: Sequence[Vector]) -> int:
    return int(fmpq_mat(list(map(list, rows))).rank()) if rows else 0


def _normal(rows: Sequence[Vector], dimension: int) -> Vector | None:
    """A vector orthogonal to dimension - 1 others, by Cramer's rule; None if they are dependent."""
    minors = [fmpq_mat([[*row[:k], *row[k + 1 :]] for row in rows]).det() if rows else 1 for k in range(dimension)]
    return primitive([(-1) ** k * minor for k, minor in enumerate(minors)]) if any(minors) else None


def _vertices(rows: Sequence[Vector], dimension: int) -> list[Vector]:
    normals = filter(None, (_normal(chosen, dimension) for chosen in combinations(rows, dimension - 1)))
    candidates = (tuple(sign * x for x in normal) for normal in normals for sign in (1, -1))
    return list(dict.fromkeys(point for point in candidates if all(dot(row, point) >= 0 for row in rows)))


def _needed(facets: Sequence[Facet], vertices: Sequence[Vector], dimension: int) -> list[Facet]:
    """The facets that bound the region. Of two that say the same, a strict one is kept."""
    found: dict[Vector, Facet] = {}
    for facet in sorted(facets, key=lambda facet: not facet.lemma.is_strict):
        if _rank([vertex for vertex in vertices if not dot(facet.row, vertex)]) == dimension - 1:
            found.setdefault(primitive(facet.row), facet)
    return list(found.values())


def _best_cut(vertices: Sequence[Vector], dimension: int) -> Vector:
    """The plane through vertices that leaves the fewest pairs of vertices on opposite sides, but some."""

    if comb(len(vertices), dimension - 1) > _MOST_PLANES:
        raise Stuck

    def crossings(normal: Vector) -> int:
        values = [dot(normal, vertex) for vertex in vertices]
        return len([value for value in values if value > 0]) * len([value for value in values if value < 0])

    normals = filter(None, (_normal(chosen, dimension) for chosen in combinations(vertices, dimension - 1)))
    return min(filter(crossings, normals), key=crossings)
