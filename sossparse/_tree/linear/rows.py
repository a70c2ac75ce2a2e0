"""The rows of the linear program on one box, and the bound that any multipliers give.

For any multipliers y >= 0 of the rows, objective = y . rows + the rest, and the rest is bounded term by term on the box
(Neumaier and Shcherbina). That is exactly a step of a certificate, so the solver's accuracy is never relied on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._tree.linear.family import Family

ROUNDOFF = 2.0**-53
# A solver resolves about seven digits of a variable's interval. A monomial of variables that range over four is usable.
_FAR, _FAR_FACTOR = 1e7, 1e4


class FixedRow(NamedTuple):
    """A row that is the same on every box: a constraint, or a cut."""

    columns: Array
    values: Array
    constant: float


class Pattern:
    """The sparsity pattern of the linear program.

    The rows are those of the `families`, and then the fixed rows that were `chosen`.

    A row keeps its `number` whichever are chosen: fixed row k has the number `first_fixed` + k.
    """

    def __init__(self, families: Sequence[Family], fixed: Sequence[FixedRow], chosen: Array, degrees: Array) -> None:
        """Lays out the rows in compressed form, with the counts of roundings that the error of a bound depends on."""
        rows = [fixed[index] for index in chosen.tolist()]
        self.width = len(degrees)
        self.first_fixed = sum(len(family.lengths) for family in families)
        self.numbers = np.append(np.arange(self.first_fixed), self.first_fixed + chosen)
        self.columns = np.concatenate([*(part.columns for part in (*families, *rows)), np.zeros(0, int)])
        lengths = np.concatenate([*(f.lengths for f in families), np.array([len(row.columns) for row in rows], int)])
        self.starts = np.append(0, np.cumsum(lengths))
        self.owners = np.repeat(np.arange(len(lengths)), lengths)
        self.fixed_values = np.concatenate([*(row.values for row in rows), np.zeros(0)])
        self.fixed_constants = np.array([row.constant for row in rows], float)
        # The roundings that a row's entry can have behind it.
        self.roundings = 8 + 4 * int(degrees.max(initial=1))
        self.column_roundings = np.bincount(self.columns, minlength=self.width) + self.roundings
        # For each unknown, how many times the size of one end the other must be to count as missing.
        self.far = np.maximum(_FAR, _FAR_FACTOR ** np.minimum(degrees, 20))
        self.for_solver = self.starts[:-1].astype(np.int32), self.columns.astype(np.int32)

    @property
    def height(self) -> int:
        return len(self.numbers)


class ReducedCosts(NamedTuple):
    """What is left of each unknown's cost once the rows are taken off. The exact ones are within `errors` of these."""

    values: Array
    errors: Array

    @property
    def certain(self) -> Array:
        """The same, moved towards 0 by their errors. They keep the sign of the exact ones, or are 0."""
        return np.sign(self.values) * np.maximum(abs(self.values) - self.errors, 0)


class Rows(NamedTuple):
    """The linear constraints on one box.

    Each row, with its constant, is nonnegative. The unknowns lie between `low` and `high`.
    """

    pattern: Pattern
    values: Array
    constants: Array
    low: Array
    high: Array

    def matrix(self) -> sparse.csr_array:
        pattern = self.pattern
        return sparse.csr_array((self.values, pattern.columns, pattern.starts), shape=(pattern.height, pattern.width))

    def at(self, unknowns: Array) -> Array:
        pattern = self.pattern
        return self.constants + np.bincount(pattern.owners, self.values * unknowns[pattern.columns], pattern.height)

    def reduced_costs(self, cost: Array, weights: Array) -> ReducedCosts:
        """The cost less the weighted rows, with a bound on its rounding error.

        A sum of n products of rounded numbers is off by at most (n + 2) u times the sum of their sizes.
        """
        pattern = self.pattern
        products = self.values * weights[pattern.owners]
        sizes = abs(cost) + np.bincount(pattern.columns, abs(products), pattern.width)
        reduced = cost - np.bincount(pattern.columns, products, pattern.width)
        return ReducedCosts(reduced, 2 * ROUNDOFF * pattern.column_roundings * sizes)

    def safe_bound(self, reduced: ReducedCosts, offset: float, weights: Array) -> float:
        """A number that the cost, plus the offset, is sure to reach wherever the rows hold."""
        terms = np.concatenate([least_terms(reduced, self.low, self.high), -self.constants * weights, [offset]])
        roundings = np.count_nonzero(terms) + self.pattern.roundings
        bound = float(terms.sum() - 2 * ROUNDOFF * roundings * abs(terms).sum())
        return bound if np.isfinite(bound) else -np.inf


def least_terms(reduced: ReducedCosts, low: Array, high: Array) -> Array:
    """The least value of each unknown times its reduced cost. Zero times infinity is zero."""
    below = reduced.values - reduced.errors
    above = reduced.values + reduced.errors
    corners = np.array([below * low, below * high, above * low, above * high])
    corners[np.isnan(corners)] = 0.0
    return np.asarray(corners.min(axis=0))
