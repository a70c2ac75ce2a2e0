"""The rows for the square of an unknown u: the secant (u - lower)(upper - u), and tangents (u - a)^2.

For a whole number u with k = floor(a), the tangent gives way to (u - k)(u - k - 1), which is stronger. So each row is
+-(u - a)(u - b): the square lies on one side of its chord from a to b.
"""

from collections.abc import Sequence

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree.linear.family import TANGENTS, Family, Region, Step, Touching, tangent_points
from sossparse._tree.linear.unknowns import Unknowns


class Squares(Family):
    """Secants above each square, and tangents below it.

    The secants come first, and then one kind of tangent after another.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns, table = unknowns, self._table_of(unknowns)
        concave, convex = table[unknowns.needs_ceiling[table[:, 0]]], table[unknowns.needs_floor[table[:, 0]]]
        self._table = np.concatenate([concave, np.tile(convex, (TANGENTS, 1))])
        self.columns, self.lengths = self._table[:, :2].ravel(), np.full(len(self._table), 2)
        self._convex = convex
        self._concave_roots = concave[:, 2]
        self.size = len(convex)
        self._signs = np.where(np.arange(len(self._table)) < len(concave), -1.0, 1.0)
        self._is_whole = unknowns.is_whole[convex[:, 2]] & (convex[:, 2] < unknowns.model.count)

    def _table_of(self, unknowns: Unknowns) -> Array:
        """For each curve: the unknown that it gives, the one that this is a function of, and u. Here those are one."""
        return unknowns.factors[unknowns.factors[:, 1] == unknowns.factors[:, 2]]

    def entries(self, region: Region) -> tuple[Array, Array]:
        slopes, intercepts = self._chords(*self._chord_ends(region))
        signs = self._signs
        return np.array([signs, -signs * slopes]).T.ravel(), -signs * intercepts

    def _chords(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The slopes and intercepts of the chords from a to b."""
        return a + b, -a * b

    def _chord_ends(self, region: Region) -> tuple[Array, Array]:
        """The a and the b of each row."""
        low, high = region.low[self._convex[:, 2]], region.high[self._convex[:, 2]]
        a = b = tangent_points(low, high, region.points)
        if self._is_whole.any():
            a = np.where(self._is_whole, np.maximum(np.minimum(np.floor(a), high - 1), low), a)
            b = np.where(self._is_whole, a + 1, a)
        roots = self._concave_roots
        return np.concatenate([region.low[roots], a.ravel()]), np.concatenate([region.high[roots], b.ravel()])

    def touching(self, values: Array, region: Region) -> Touching:
        roots = values[self._convex[:, 2]]
        return Touching(roots, np.maximum(self._lowest_at(roots) - values[self._convex[:, 0]], 0), roots**2)

    def _lowest_at(self, roots: Array) -> Array:
        """The least square that the tangents allow: between two whole numbers, that on their chord."""
        fractions = np.where(self._is_whole, roots % 1, 0.0)
        return roots**2 + fractions * (1 - fractions)

    def prices(self, weights: Array, sensitivity: Array) -> Array:
        return sensitivity[self._convex[:, 0]]

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        firsts, seconds = self._chord_ends(region)
        for row, weight in rows:
            root = int(self._table[row, 2])
            a = rational(firsts[row])
            b = rational(seconds[row])
            own = self._unknowns.polynomial(root)
            if self._signs[row] < 0:
                product = Square(weight, UNIT, (step.end(root, LOWER), step.end(root, UPPER)))
            elif a != b:
                product = Square(weight, UNIT, (step.gap(root, int(a)),))
            else:
                product = Square(weight, own.plus(-a))
            step.derivation.squares += self._row_from(product, row, own, (a, b), step)

    def _row_from(
        self, product: Square, row: int, root: Polynomial, ends: tuple[Rational, Rational], step: Step
    ) -> list[Square]:
        """The row as a sum, given the `product` +-(u - a)(u - b)."""
        return [product]
