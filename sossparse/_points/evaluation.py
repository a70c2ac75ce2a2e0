"""Values and exact sparse derivatives of a list of polynomials, in floating point."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import PAD, Array, Terms, values_at


class _Derivative(NamedTuple):
    """Terms, each with the polynomial that it came from and the variables that it was differentiated by."""

    rows: Array
    values: Array
    owner: Array
    by: tuple[Array, ...]

    def differentiated(self) -> "_Derivative":
        first = self.rows != PAD
        first[:, 1:] &= self.rows[:, 1:] != self.rows[:, :-1]
        term, place = np.nonzero(first)
        variable, rows = self.rows[term, place], self.rows[term]
        power = np.count_nonzero(rows == variable[:, None], axis=1)
        rows[np.arange(len(term)), place] = PAD
        rows = np.sort(rows, axis=1)[:, 1:]
        return _Derivative(rows, power * self.values[term], self.owner[term], (*(b[term] for b in self.by), variable))

    def at(self, point: Array) -> Array:
        return np.asarray(self.values * values_at(self.rows, point))


class Evaluator:
    def __init__(self, polynomials: Sequence[Polynomial], count: int) -> None:
        terms = Terms.of(polynomials)
        self.shape, self.size = (len(polynomials), count), terms.rows.size
        self._terms = _Derivative(terms.rows, terms.values, terms.owner, ())
        self._first = self._terms.differentiated()

    @cached_property
    def _second(self) -> _Derivative:
        return self._first.differentiated()

    def values(self, point: Array) -> Array:
        return np.bincount(self._terms.owner, self._terms.at(point), self.shape[0]).astype(float)

    def jacobian(self, point: Array) -> sparse.csr_array:
        return sparse.csr_array((self._first.at(point), (self._first.owner, self._first.by[0])), shape=self.shape)

    def dense_jacobian(self, point: Array) -> Array:
        places = self._first.owner * self.shape[1] + self._first.by[0]
        return (
            np.bincount(places, self._first.at(point), self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)
        )

    def hessian(self, point: Array, weights: Array) -> sparse.csr_array:
        """Of the weighted sum of the polynomials."""
        values = self._second.at(point) * weights[self._second.owner]
        return sparse.csr_array((values, self._second.by), shape=(self.shape[1],) * 2)

    def depends_on(self, variables: Array) -> Array:
        """For each polynomial, whether it holds any variable of the mask."""
        return np.bincount(self._first.owner, variables[self._first.by[0]], self.shape[0]) > 0
