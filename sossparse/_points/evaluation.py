"""Values and exact sparse derivatives of a list of polynomials, in floating point."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import PAD, Array, Terms, values_at
from sossparse._algebra.polynomial import Polynomial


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


class Entries(NamedTuple):
    """Some derivatives as the entries of a sparse matrix with a fixed pattern."""

    rows: Array
    columns: Array
    terms: _Derivative
    places: Array

    @classmethod
    def of(cls, terms: _Derivative, rows: Array, columns: Array) -> "Entries":
        """Assigns each term to its row and column of the matrix. A term with -1 for either is left out."""
        kept, width = (rows >= 0) & (columns >= 0), int(columns.max(initial=0)) + 1
        keys, places = np.unique(rows[kept].astype(np.int64) * width + columns[kept], return_inverse=True)
        chosen = _Derivative(terms.rows[kept], terms.values[kept], terms.owner[kept], ())
        return cls(*np.divmod(keys, width), chosen, places)

    def at(self, point: Array, weights: Array | None = None) -> Array:
        """The entries at a point. If there are `weights`, each polynomial is first multiplied by its own."""
        values = self.terms.at(point) * (1.0 if weights is None else weights[self.terms.owner])
        return np.bincount(self.places, values, len(self.rows)).astype(float)


class Evaluator:
    """A list of polynomials as arrays, so that NumPy evaluates them and their derivatives all at once."""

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

    def dense_jacobian(self, point: Array) -> Array:
        places = self._first.owner * self.shape[1] + self._first.by[0]
        return (
            np.bincount(places, self._first.at(point), self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)
        )

    def first_entries(self, rows: Array, columns: Array) -> Entries:
        """The entries of the Jacobian, with polynomial i in row `rows[i]` and variable j in column `columns[j]`."""
        return Entries.of(self._first, rows[self._first.owner], columns[self._first.by[0]])

    def second_entries(self, is_wanted: Array, columns: Array) -> Entries:
        """The entries of the lower triangle of the Hessian of a combination of the wanted polynomials."""
        first, second = (columns[variables] for variables in self._second.by)
        return Entries.of(self._second, np.where(is_wanted[self._second.owner] & (first >= second), first, -1), second)

    def depends_on(self, variables: Array) -> Array:
        """For each polynomial, whether it holds any variable of the mask."""
        return np.bincount(self._first.owner, variables[self._first.by[0]], self.shape[0]) > 0
