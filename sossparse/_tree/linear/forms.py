"""The tangents (p - a)^2 >= 0 for the square of a linear form p. They are the outer approximation of a convex
quadratic."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational
from sossparse._reductions.ledger import Square
from sossparse._tree.linear.family import TANGENTS, Family, Region, Step, Touching, tangent_points
from sossparse._tree.linear.unknowns import Unknowns, linear_ranges


class Forms(Family):
    """Tangents below the square of a linear form. The rows are one kind of tangent after another."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._matrix = unknowns.form_matrix
        self.size = len(unknowns.forms)
        self._first = first = unknowns.count - self.size
        padding = sparse.csr_array((self.size, first - unknowns.model.count))
        rows = sparse.csr_array(sparse.hstack([self._matrix, padding, sparse.eye_array(self.size)]))
        self.columns = np.tile(rows.indices, TANGENTS)
        self.lengths = np.tile(np.diff(rows.indptr), TANGENTS)
        self._coefficients = np.tile(rows.data, TANGENTS)

    def _points(self, region: Region) -> Array:
        return tangent_points(*linear_ranges(self._matrix, region.low, region.high), region.points).ravel()

    def entries(self, region: Region) -> tuple[Array, Array]:
        points = self._points(region)
        slopes = -2 * np.repeat(points, self.lengths) * self._coefficients
        return np.where(self.columns < self._first, slopes, 1.0), points**2

    def touching(self, values: Array, region: Region) -> Touching:
        forms = self._matrix @ values[: self._matrix.shape[1]]
        return Touching(forms, np.maximum(forms**2 - values[self._first :], 0), forms**2)

    def prices(self, weights: Array, sensitivity: Array) -> Array:
        return sensitivity[self._first :]

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        points, unknowns = self._points(region), self._unknowns
        for row, weight in rows:
            form = unknowns.model.in_statement(unknowns.forms[row % self.size])
            step.derivation.squares.append(Square(weight, form.plus(-rational(points[row]))))
