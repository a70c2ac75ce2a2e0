"""A polynomial in the free variables, on a simplex: it is nonnegative if its coefficients in the facets are.

Those are its Bernstein coefficients, but for positive factors. If some are negative, the simplex is split through the
point where the negative terms come nearest to outweighing the others. A zero at a simple point so becomes a vertex,
where it does no harm. With the splits x >= y of a cone, this is the method of difference substitution (Yang Lu).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations, product

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._algebra.monomial_arrays import Array
from sossparse._provers.elimination.cells import Cell, Vector
from sossparse._provers.elimination.constants import Constants
from sossparse._provers.elimination.failures import FailsAt, Stuck
from sossparse._provers.elimination.lemmas import Goal, Lemma, Part, Product, longest

Powers = tuple[int, ...]
# Splits in a row. Each of the later ones narrows the cell about a near zero by a good factor.
_MOST_SPLITS = 30
# The sizes of the coordinates of the points at which the negative terms are weighed, by the number of facets.
_SIZES = {2: (1, 2, 3, 4, 5, 6, 8, 12, 16, 32, 64, 256, 4096), 3: (1, 2, 3, 4, 8, 32, 1024), 4: (1, 2, 3, 8, 256)}
_FEW_SIZES = (1, 2, 64)
# Nominal seconds: to find one coefficient, and for the verifier to multiply two terms.
_COEFFICIENT_WORK, _PRODUCT_WORK = 1.5e-5, 1.5e-6
# The work of beginning an expansion, in nominal seconds.
_SETUP_WORK = 3e-4


class Expansion:
    """A polynomial as a sum of `least[a]` times the facets to the powers a, and of what constants add to that."""

    def __init__(self, poly: Poly, cell: Cell, constants: Constants) -> None:
        """Writes the polynomial in the barycentric coordinates of the cell, as a form whose terms are Bernstein's."""
        self._cell, space, count = cell, cell.space, len(cell.facets)
        builder = space.builder
        ring = fmpq_mpoly_ctx.get(("y", count + (builder.unit + 1 if constants.values else 0)), "lex")
        weights, zero = ring.gens()[:count], ring.constant(0)
        coordinates = [sum((x * weight for x, weight in zip(column, weights)), zero) for column in zip(*cell.vertices)]
        images = list(ring.gens()[count:]) or [zero] * (builder.unit + 1)
        if not space.is_conic:
            poly, images[builder.unit] = homogenized(poly, space.free, builder.unit), coordinates[-1]
        self.one = images[builder.unit]
        for variable, shift, coordinate in zip(space.free, space.shifts, coordinates):
            images[variable] = coordinate + (shift.compose(*images, ctx=ring) * self.one if shift != 0 else 0)
        self.poly = poly.compose(*images, ctx=ring)
        self.excess = dict[Powers, list[Product]]()
        if not constants.values:
            self.least: dict[Powers, Number] = dict(self.poly.terms())
            return
        coefficients: dict[Powers, dict[Powers, Number]] = defaultdict(dict)
        for powers, value in self.poly.terms():
            coefficients[powers[:count]][powers[count:]] = value
        self.least = {}
        for powers, coefficient in coefficients.items():
            self.least[powers], self.excess[powers] = constants.lower_bound(coefficient)

    @property
    def is_nonnegative(self) -> bool:
        return all(value >= 0 for value in self.least.values())

    @property
    def checking_work(self) -> float:
        """The verifier sums the products by Horner's rule."""
        degree = int(max(map(sum, self.least), default=0))
        terms = len(self.least) + sum(map(len, self.excess.values()))
        length = longest(self.poly)
        return _PRODUCT_WORK * terms * (20 + len(self.least)) * (1 + degree / 16 + length / 800)

    def parts(self, scale: Number = 1) -> list[Part]:
        """The sum, times `scale`."""
        found: list[Part] = []
        for powers, value in self.least.items():
            facets = [facet.lemma for facet, power in zip(self._cell.facets, powers) for _ in range(power)]
            found.append(Product(facets, scale * value))
            found += (Product([*part.lemmas, *facets], scale * part.weight) for part in self.excess.get(powers, ()))
        return found

    def weighed(self) -> tuple[float, Powers]:
        """The greatest ratio of the negative terms to the positive ones at the test points, and the point."""
        points, logarithms = _test_points(len(self._cell.facets))
        terms = [(powers, value) for powers, value in self.least.items() if value]
        sizes = np.array([_log_size(value) for _, value in terms])
        is_negative = np.array([value < 0 for _, value in terms])
        exponents = logarithms @ np.array([list(map(int, powers)) for powers, _ in terms], float).T + sizes
        values = np.exp2(exponents - np.maximum(exponents.max(axis=1, keepdims=True), -1e5))
        ratios = values[:, is_negative].sum(axis=1) / np.maximum(values[:, ~is_negative].sum(axis=1), 1e-300)
        # The simplest points come first, and win a tie.
        best = int(np.argmax(ratios >= ratios.max() * (1 - 1e-11)))
        return float(ratios[best]), points[best]


def homogenized(poly: Poly, variables: Sequence[int], unit: int) -> Poly:
    """The polynomial, with each term times the power of the unit that gives all terms one degree in these variables."""
    terms = [(powers, sum(powers[v] for v in variables), value) for powers, value in poly.terms()]
    degree = max((own for _, own, _ in terms), default=0)
    return poly.context().from_dict({(*powers[:unit], degree - own): value for powers, own, value in terms})


class Bernstein:
    """Proves a polynomial nonnegative on a simplex, by its Bernstein coefficients and subdivision.

    `spend` is told of the work. `on_facet` may show that no feasible point lies on a facet that is not strict.
    """

    def __init__(
        self, constants: Constants, spend: Callable[[float], None], on_facet: Callable[[Cell, int, Lemma], Lemma]
    ) -> None:
        self._constants, self._spend, self._on_facet = constants, spend, on_facet

    def prove(self, goal: Goal, cell: Cell, splits: int = _MOST_SPLITS) -> Lemma:
        """Proves the goal on a cell by its Bernstein coefficients, splitting an edge while some are negative.

        Raises `FailsAt` with a point where the goal seems false, or `Stuck` when the splits are used up.
        """
        expansion = self._expanded(goal.polynomial, cell)
        if expansion.is_nonnegative:
            self._spend(expansion.checking_work)
            if goal.denial:
                return self._positive(goal, cell, expansion, splits)
            return cell.space.builder.derived(goal.polynomial, expansion.parts)
        ratio, weights = expansion.weighed()
        if ratio > 1 + 1e-9:
            raise FailsAt(_finite_point_near(cell, weights))
        edges = [(i, j) for i, j in combinations(range(len(weights)), 2) if weights[i] and weights[j]]
        if not splits or not edges:
            raise Stuck
        i, j = edges[0] if len(edges) == 1 else min(edges, key=lambda edge: self._left(goal, cell, edge, weights))
        return cell.split(goal, (i, j), (weights[i], weights[j]), lambda part: self.prove(goal, part, splits - 1))

    def _expanded(self, poly: Poly, cell: Cell) -> Expansion:
        expansion = Expansion(poly, cell, self._constants)
        self._spend(_SETUP_WORK + _COEFFICIENT_WORK * len(expansion.poly))
        return expansion

    def _left(self, goal: Goal, cell: Cell, edge: tuple[int, int], weights: Powers) -> float:
        """How far the two parts of a split are from being done."""
        ratios = []

        def look(part: Cell) -> Lemma:
            expansion = self._expanded(goal.polynomial, part)
            ratios.append(0.0 if expansion.is_nonnegative else 1 + expansion.weighed()[0])
            return part.facets[0].lemma

        cell.split(goal, edge, (weights[edge[0]], weights[edge[1]]), look)
        return sum(ratios)

    def _positive(self, goal: Goal, cell: Cell, expansion: Expansion, splits: int) -> Lemma:
        """Proves a strict inequality from nonnegative coefficients.

        With W the greatest product of facets that divides it, the polynomial is at least e W for some e > 0.

        If those facets are strict, then -e W >= 0 is absurd.
        """
        builder = cell.space.builder
        support = [powers for powers, value in expansion.least.items() if value]
        assert goal.denial is not None
        if not support:
            return self._where_it_vanishes(goal, cell, list(range(len(cell.facets))), splits)
        strict = [facet.lemma.is_strict or facet.lemma.polynomial == 1 for facet in cell.facets]
        lone = next((powers for powers in support if all(s or not power for s, power in zip(strict, powers))), None)
        shared = lone or tuple(map(min, zip(*support)))
        if weak := [place for place, power in enumerate(shared) if power and not strict[place]]:
            return self._where_it_vanishes(goal, cell, weak, splits)
        ring, degree = expansion.poly.context(), sum(support[0]) - sum(shared)
        floor = ring.from_dict({(*shared, *[0] * (ring.nvars() - len(shared))): 1}) * expansion.one**degree
        needed = {powers[: len(shared)]: value for powers, value in floor.terms()}
        if not needed or min(needed.values()) < 0 or not all(expansion.least.get(powers) for powers in needed):
            if not splits or len(cell.facets) < 2:
                raise Stuck
            return cell.split(goal, *cell.middle(), lambda part: self.prove(goal, part, splits // 2))
        share = min(expansion.least[powers] / value for powers, value in needed.items())
        for powers, value in needed.items():
            expansion.least[powers] -= share * value
        over = [f.lemma for f, power in zip(cell.facets, shared) for _ in range(power) if f.lemma.is_strict]
        denial = Product([goal.denial], 1 / share)
        return builder.derived(-builder.one, lambda: [denial, *expansion.parts(1 / share)], over=over)

    def _where_it_vanishes(self, goal: Goal, cell: Cell, places: list[int], splits: int) -> Lemma:
        """Proves a strict goal that is tight on these facets, by showing that the first has no feasible point."""
        place = places[0]
        facet, builder = cell.facets[place], cell.space.builder
        if (len(places) > 1 and len(places) == len(cell.facets)) or facet.lemma.is_strict:
            raise Stuck

        def prove_case(hypothesis: Lemma) -> Lemma:
            if not hypothesis.is_strict:
                return self._on_facet(cell, place, hypothesis)
            facets = [*cell.facets[:place], facet._replace(lemma=hypothesis), *cell.facets[place + 1 :]]
            return self.prove(goal, Cell(cell.space, facets, cell.pinned), splits)

        return builder.by_cases(goal, -facet.lemma.polynomial, prove_case)


def _finite_point_near(cell: Cell, weights: Powers) -> Vector:
    """A polynomial that is negative in a direction is negative far out in it."""
    point = cell.point(weights)
    return point if cell.is_finite(point) else cell.point([weight + fmpq(1, 2**40) for weight in weights])


def _log_size(value: Number) -> float:
    top, bottom = abs(int(value.numerator)), int(value.denominator)
    return math.log2(top) - math.log2(bottom)


@cache
def _test_points(count: int) -> tuple[list[Powers], Array]:
    """Points with whole coordinates, the simplest first; and their binary logarithms."""
    sizes = (0, *_SIZES.get(count, _FEW_SIZES))
    points = sorted((point for point in product(sizes, repeat=count) if math.gcd(*point) == 1), key=sum)
    return points, np.array([[math.log2(x) if x else -1e9 for x in point] for point in points])
