"""The outer approximation of a constraint that is a rotated second-order cone,

    g = u v - sum(w_i p_i^2) >= 0,   where u, v and the p_i are affine, and u, v >= 0.

That covers x y >= 1, the quotient x^2 / y, the geometric mean and the Euclidean norm. For any numbers a_i, with
P = sum(w_i a_i p_i) and A = sum(w_i a_i^2), the row u - 2 P + A v is nonnegative, because

    v (u - 2 P + A v) = g + sum(w_i (p_i - a_i v)^2).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.intervals import range_of
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import completed_squares
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.system import System
from sossparse._tree.linear.family import MOVING_TANGENTS, POINTS, Family, Region, Step, Touching
from sossparse._tree.linear.unknowns import Unknowns, linear_ranges
from sossparse._tree.model import HUGE, shortened

# Terms of a constraint up to which it is examined.
_MOST_TERMS = 40
# Where the fixed tangents lie within the range of u / v at the root, on a logarithmic scale.
_FIXED = np.array([1, 2, 3]) / 4
# For those tangents, u and v are taken to range over at most this factor.
_WIDEST = 100.0
# A tangent's error is of the second order in that of its point, and short numbers make short proofs.
_POINT_BITS = 20
# A row's constant is a sum that may cancel. It is raised by this share of its terms, which covers their rounding.
_MARGIN = 2.0**-46


class Cone(NamedTuple):
    """A constraint of the form u v >= sum(w_i p_i^2), in the statement's variables.

    `constraint` is the number of the model's row.
    """

    constraint: int
    u: Polynomial
    v: Polynomial
    squares: list[tuple[Rational, Polynomial]]


class Cones(Family):
    """Tangent planes to second-order cones.

    The rows are one kind of tangent after another. There is a column of points a_i for each square.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        """Finds the constraints that are cones, and the matrices that turn a point of tangency into a row."""
        model = self._model = unknowns.model
        found = (as_cone(number, source.polynomial, model.system) for number, source in enumerate(model.sources))
        self._cones = cones = [cone for cone in found if cone]
        self._owner = np.array([number for number, cone in enumerate(cones) for _ in cone.squares], int)
        self._weights = np.array([to_float(weight) for cone in cones for weight, _ in cone.squares])
        self.size, count = len(self._owner), len(cones)
        # All u, then all v, then all p. A row is a combination of those of its cone.
        parts = [*(c.u for c in cones), *(c.v for c in cones), *(p for c in cones for _, p in c.squares)]
        self._parts = model.matrix_of([part.renumbered(model.place) for part in parts])[:, : model.count]
        self._offsets = np.array([to_float(part.offset) for part in parts])
        self._cone_of_part = np.concatenate([np.arange(count), np.arange(count), self._owner])
        terms = sparse.coo_array(self._parts)
        keys, places = np.unique(self._cone_of_part[terms.row] * model.count + terms.col, return_inverse=True)
        self._combine = sparse.csr_array((terms.data, (places, terms.row)), shape=(len(keys), len(parts)))
        self._sum_of_parts, self._sum_of_squares = _sums(self._cone_of_part, count), _sums(self._owner, count)
        kinds = len(_FIXED) + POINTS
        self.columns = np.tile(keys % model.count, kinds)
        self.lengths = np.tile(np.bincount(keys // model.count, minlength=count), kinds)
        self._fixed = self.spread_points(_FIXED)

    def spread_points(self, shares: Array) -> Array:
        """The points of the tangents at these shares of the range that u / v has at the root."""
        count = len(self._cones)
        least, most = linear_ranges(self._parts, *self._model.box)
        least, most = least + self._offsets, most + self._offsets
        middles = np.nan_to_num((least + most) / 2, nan=1.0, posinf=1.0, neginf=-1.0)[2 * count :]
        most = np.where(np.isfinite(most) & (most > 0), most, _WIDEST * np.maximum(1.0, least))
        least = np.maximum(least, most / _WIDEST)
        smallest = least[:count] / most[count : 2 * count]
        largest = most[:count] / least[count : 2 * count]
        ratios = np.sqrt(smallest * (largest / smallest) ** shares[:, None])
        return np.array([self._points_for(ratio, np.where(middles == 0, 1.0, middles)) for ratio in ratios])

    def _points_for(self, ratios: Array, bases: Array) -> Array:
        """The a along the given p whose A is the square of the ratio. That row touches the cone where u / v = A."""
        return shortened((ratios / self._norms(bases))[self._owner] * bases, _POINT_BITS)

    def _norms(self, bases: Array) -> Array:
        return np.sqrt(np.bincount(self._owner, self._weights * bases**2, len(self._cones)))

    def entries(self, region: Region) -> tuple[Array, Array]:
        points = np.concatenate([self._fixed, region.points]).T
        weighted = self._weights[:, None] * points
        of_v = self._sum_of_squares @ (weighted * points)
        factors = np.concatenate([np.ones(of_v.shape), of_v, -2 * weighted])
        offsets = factors * self._offsets[:, None]
        return (self._combine @ factors).T.ravel(), (self._sum_of_parts @ (offsets + _MARGIN * abs(offsets))).T.ravel()

    def touching(self, values: Array, region: Region) -> Touching:
        """The tangents that cut these values off.

        With N^2 = sum(w_i p_i^2), each ratio between u / N and N / v cuts off a solution that violates the cone.
        """
        count = len(self._cones)
        parts = self._parts @ values[: self._model.count] + self._offsets
        u = np.maximum(parts[:count], 0)
        v = np.maximum(parts[count : 2 * count], 0)
        bases = parts[2 * count :]
        norms = self._norms(bases)
        ratios = np.where(v > 0, np.where(u > 0, np.sqrt(u / v), norms / v), np.where(u > 0, u / norms, 1.0))
        sizes = np.nan_to_num(2 * ratios * norms)
        misses = np.fmax(sizes - u - ratios**2 * v, 0)
        return Touching(self._points_for(ratios, bases), misses[self._owner], sizes[self._owner])

    def moving_weights(self, weights: Array) -> Array:
        return weights.reshape(-1, len(self._cones))[len(_FIXED) : len(_FIXED) + MOVING_TANGENTS, self._owner]

    def prices(self, weights: Array, sensitivity: Array) -> Array:
        return (weights.reshape(-1, len(self._cones)).sum(axis=0) / np.bincount(self._owner))[self._owner]

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        points = np.concatenate([self._fixed, region.points])
        for row, weight in rows:
            kind, number = divmod(row, len(self._cones))
            own = list(map(rational, points[kind, self._owner == number].tolist()))
            step.derivation.squares.append(Square(weight, UNIT, (self._tangent(self._cones[number], own, step),)))

    def _tangent(self, cone: Cone, points: list[Rational], step: Step) -> int:
        """The fact u - 2 P + A v >= 0.

        Where v may be 0, suppose that s = 2 P - u - A v > 0. With S = u + A v, that is absurd, because

            -s^2 = 2 s S + (u - A v)^2 + 4 A g + 4 A sum(w_i (p_i - a_i P / A)^2).
        """
        inner, size, system = Polynomial(), ZERO, self._model.system
        for (weight, base), a in zip(cone.squares, points):
            inner.add_multiple(base, weight * a)
            size += weight * a * a
        total = cone.u + cone.v.scaled(size)
        claim = total - inner.scaled(2 * ONE)
        source = step.constraint(cone.constraint)
        if not size:
            return step.by_box(claim)
        if range_of(cone.v, system.interval)[0] > 0:
            squares = [Square(w, p - cone.v.scaled(a)) for (w, p), a in zip(cone.squares, points)]
            reason = Derivation(squares, uses=system.box_facts(cone.v), multiplier=cone.v)
            return step.ledger.add_fact(claim, source.cite(reason))
        positive = step.ledger.add_fact(total, Derivation(uses=system.box_facts(total)))

        def refutation(denied: int) -> Derivation:
            squares = [Square(4 * size * w, p - inner.scaled(a / size)) for (w, p), a in zip(cone.squares, points)]
            squares += [Square(2 * ONE, UNIT, (denied, positive)), Square(ONE, cone.u - cone.v.scaled(size))]
            return source.cite(Derivation(squares, over=(denied, denied)), 4 * size)

        return step.ledger.by_contradiction(claim, refutation, is_integer=False)


def as_cone(number: int, constraint: Polynomial, system: System) -> Cone | None:
    """The constraint as a cone in which u or v is one variable, if it is one on the system's box.

    The p_i must share no variable with each other, nor with u or v. Then no coefficient of a row can cancel.
    """
    if constraint.degree != 2 or len(constraint) > _MOST_TERMS:
        return None
    quadratic = sorted({variable for monomial in constraint if len(monomial) == 2 for variable in monomial})
    for variable in (variable for variable in quadratic if constraint.get((variable, variable), ZERO) >= 0):
        u = Polynomial.monomial((variable,))
        rest = Polynomial({monomial: -value for monomial, value in constraint.items() if variable not in monomial})
        v = Polynomial({m[1:] if m[0] == variable else m[:1]: c for m, c in constraint.items() if variable in m})
        if not rest or v.get((variable,), ZERO) < 0:
            continue
        squares, rest = completed_squares(rest)
        if rest.degree or rest.offset < 0:
            continue
        squares += [(rest.offset, UNIT)] if rest else []
        groups = [u.variables() | v.variables(), *(base.variables() for _, base in squares)]
        sizes = [size for weight, base in squares for size in (weight, base.largest)]
        if sum(map(len, groups)) > len(set().union(*groups)) or not all(1 / HUGE < size < HUGE for size in sizes):
            continue
        for first, second in ((u, v), (-u, -v)):
            lows = [range_of(factor, system.interval)[0] for factor in (first, second)]
            if min(lows) >= 0:
                return Cone(number, first, second, squares) if lows[1] > 0 else Cone(number, second, first, squares)
    return None


def _sums(owners: Array, count: int) -> sparse.csr_array:
    """The matrix that adds up the entries with the same owner."""
    return sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), shape=(count, len(owners)))
