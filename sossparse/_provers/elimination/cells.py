"""Simplices, which may reach to infinity, and their splits.

A point x of the free variables has the homogeneous coordinates (x, 1), and a direction has (x, 0). A cell is where m
independent linear forms in those coordinates, its facets, are nonnegative. Each of its points is the sum of the
facets' values times the opposite vertices. So [a, b] has the facets x - a and b - x, and [a, inf) has x - a and 1.

Where a claim is homogeneous, the last coordinate is left out. The cells are then cones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpz

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.lemmas import Goal, Lemma, LemmaBuilder

Vector = tuple[Number, ...]


class Facet(NamedTuple):
    """One side of a cell: the lemma that the linear form with the coefficients `row` is nonnegative."""

    row: Vector
    lemma: Lemma


class Space(NamedTuple):
    """The homogeneous coordinates in which cells lie.

    They are the `free` variables less their `shifts`, which are constants; and 1, unless it is conic.
    """

    builder: LemmaBuilder
    free: tuple[int, ...]
    is_conic: bool
    shifts: tuple[Poly, ...]

    @property
    def dimension(self) -> int:
        """The number of homogeneous coordinates."""
        return len(self.free) if self.is_conic else len(self.free) + 1

    def form(self, row: Vector) -> Poly:
        coordinates = [self.builder.variables[v] - shift for v, shift in zip(self.free, self.shifts)] + [
            self.builder.one
        ]
        return sum((value * coordinate for value, coordinate in zip(row, coordinates)), self.builder.one * 0)


@dataclass
class Cell:
    """A simplex, given by its facets.

    `pinned` has an equation x - c = 0 for each variable that is no longer free. `memory` is a cache.
    """

    space: Space
    facets: Sequence[Facet]
    pinned: dict[int, Lemma] = field(default_factory=dict)
    memory: dict[Any, Any] = field(default_factory=dict)
    # Points at which some attempt on this cell, or on one around it, has failed.
    witnesses: list[Vector] = field(default_factory=list)

    @cached_property
    def vertices(self) -> list[Vector]:
        """The vertices of the simplex. Facet i is 1 at vertex i, and 0 at the others."""
        return list(map(tuple, fmpq_mat([list(facet.row) for facet in self.facets]).inv().transpose().tolist()))

    def point(self, weights: Sequence[Number]) -> Vector:
        """The point at which the facets have these values."""
        return tuple(dot(weights, column) for column in zip(*self.vertices))

    def is_finite(self, point: Vector) -> bool:
        return self.space.is_conic or bool(point[-1])

    @cached_property
    def lengths(self) -> list[Number]:
        """What each vertex is divided by to put it on a common scale."""
        if self.space.is_conic:
            return [sum(map(abs, vertex)) for vertex in self.vertices]
        reach = max([fmpq(1), *(abs(x / v[-1]) for v in self.vertices if v[-1] for x in v)])
        return [vertex[-1] or sum(map(abs, vertex)) / (4 * reach) for vertex in self.vertices]

    @cached_property
    def corners(self) -> list[Vector]:
        """The vertices on that scale."""
        return [tuple(x / length for x in vertex) for vertex, length in zip(self.vertices, self.lengths)]

    @cached_property
    def sample_points(self) -> list[Vector]:
        """The vertices, points very near to each, and points on the edges and inside."""
        count = len(self.facets)
        shares = [[int(i == j) for j in range(count)] for i in range(count)] + [[1] * count]
        shares += [[1 + (far - 1) * own for own in row] for row in shares[:count] for far in (3, 2**9, 2**30)]
        shares += [[int(k in pair) for k in range(count)] for pair in combinations(range(count), 2) if count > 2]
        points = (self.point([share / length for share, length in zip(row, self.lengths)]) for row in shares)
        return list(filter(self.is_finite, dict.fromkeys(points)))

    def split(self, goal: Goal, edge: tuple[int, int], weights: Vector, prove: Callable[["Cell"], Lemma]) -> Lemma:
        """Proves the goal in each half of the cell.

        The cut goes through all other vertices, and through the point of this edge at which its two facets are as the
        `weights`.
        """
        (i, j), (first, second) = edge, (self.facets[end].row for end in edge)
        row = primitive([weights[1] * a - weights[0] * b for a, b in zip(first, second)])

        def prove_in(hypothesis: Lemma) -> Lemma:
            place, own = (j, tuple(-x for x in row)) if hypothesis.is_strict else (i, row)
            facets = [*self.facets[:place], Facet(own, hypothesis), *self.facets[place + 1 :]]
            inside = [point for point in self.witnesses if dot(own, point) >= 0]
            return prove(replace(self, facets=facets, memory={}, witnesses=inside))

        return self.space.builder.by_cases(goal, self.space.form(row), prove_in)

    def middle(self) -> tuple[tuple[int, int], Vector]:
        """The longest edge, and the weights of a simple point near its middle."""
        if len(self.facets) == 2 and not self.space.is_conic:
            ends = {facet.row[0] > 0: -facet.row[1] / facet.row[0] for facet in self.facets if facet.row[0]}
            middle = _simple_middle(ends.get(True), ends.get(False))
            return (0, 1), tuple(dot(facet.row, (middle, 1)) for facet in self.facets)
        scaled = self.corners
        i, j = max(combinations(range(len(scaled)), 2), key=lambda e: _distance(scaled[e[0]], scaled[e[1]]))
        return (i, j), (1 / self.lengths[i], 1 / self.lengths[j])


def dot(left: Sequence[Number], right: Sequence[Number]) -> Number:
    return sum((a * b for a, b in zip(left, right)), fmpq(0))


def primitive(row: Sequence[Number]) -> Vector:
    """The positive multiple that has coprime whole entries."""
    entries, common, divisor = list(map(fmpq, row)), fmpz(1), fmpz(0)
    for entry in entries:
        common, divisor = common.lcm(entry.denominator), divisor.gcd(entry.numerator)
    return tuple(entry * common / divisor for entry in entries)


def _distance(first: Sequence[Number], second: Sequence[Number]) -> Number:
    return sum((a - b) ** 2 for a, b in zip(first, second))


def _simple_middle(low: Number | None, high: Number | None) -> Number:
    """0 or 1 if that is well inside, since claims are often tight there. None is an infinite end."""
    if high is not None and high <= 0:
        return -_simple_middle(-high, None if low is None else -low)
    if low is None or low < 0:
        return fmpq(0)
    if low < 1 and (high is None or high > 1):
        return fmpq(1)
    if high is None or 16 <= 16 * low < high:
        return fmpq((4 * low).ceil())
    if 0 < 16 * low < high:
        return simplest_between(high / 8, high / 4)
    return simplest_between((2 * low + high) / 3, (low + 2 * high) / 3)


def simplest_between(low: Number, high: Number) -> Number:
    """The fraction of least denominator in an interval of positive numbers, by continued fractions."""
    whole = low.floor()
    if whole == low or whole + 1 <= high:
        return fmpq(low.ceil())
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))
