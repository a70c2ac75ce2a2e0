"""Monomials in bulk, as rows of integer arrays.

A row holds variable indices in rising order, padded on the left with -1. Rows in lexicographic order are then in
graded order, with the constant monomial first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations_with_replacement
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Monomial, Polynomial

Array: TypeAlias = NDArray[Any]
# Fills a row up to the table's width, and sorts before every variable.
PAD = -1
# What stands for a coefficient that underflows.
TINY = 1e-300


def starts_of(counts: Array) -> Array:
    return np.cumsum(counts) - counts


def spread(counts: Array) -> tuple[Array, Array]:
    """All pairs (i, j) with j < counts[i], in order."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - starts_of(counts)[owner]


def to_rows(monomials: Sequence[Monomial]) -> Array:
    lengths = np.fromiter(map(len, monomials), int, len(monomials))
    width = int(lengths.max(initial=1))
    rows = np.full((len(monomials), width), PAD, np.int32)
    rows[np.arange(width) >= width - lengths[:, None]] = list(chain.from_iterable(monomials))
    return rows


def to_monomials(rows: Array) -> list[Monomial]:
    return [tuple(row[row.count(PAD) :]) for row in rows.tolist()]


def degrees(rows: Array) -> Array:
    return np.count_nonzero(rows != PAD, axis=1)


def stack(parts: Sequence[Array]) -> Array:
    """Rows of different widths, one under the other."""
    width = max((part.shape[1] for part in parts), default=1)
    rows = np.full((sum(map(len, parts)), width), PAD, np.int32)
    start = 0
    for part in parts:
        rows[start : start + len(part), width - part.shape[1] :] = part
        start += len(part)
    return rows


def multiply(*factors: Array) -> Array:
    """Row-by-row products."""
    rows = np.concatenate(factors, axis=1)
    rows.sort(axis=1)
    empty = 0
    while empty < rows.shape[1] - 1 and rows[:, empty].max(initial=PAD) == PAD:
        empty += 1
    return rows[:, empty:]


def distinct(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in graded order, and the place of each given row among them."""
    radix = int(rows.max(initial=0)) + 2
    key, span = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        if span * radix >= 2**62:
            ranks, key = np.unique(key, return_inverse=True)
            span = len(ranks)
        key, span = key * radix + (column + 1), span * radix
    keys, place = np.unique(key, return_inverse=True)
    result = np.empty((len(keys), rows.shape[1]), np.int32)
    result[place] = rows
    return result, place


def find(rows: Array, among: Array) -> Array:
    """The index in `among` of each row, or -1."""
    union, place = distinct(stack([among, rows]))
    index = np.full(len(union), -1)
    index[place[: len(among)]] = np.arange(len(among))
    return index[place[len(among) :]]


def values_at(rows: Array, point: Array) -> Array:
    return np.asarray(np.multiply.reduce(np.append(point, 1.0).take(rows.T), axis=0))


def basis_of(variables: Sequence[int], degree: int) -> Array:
    """Every monomial up to `degree` in the sorted `variables`."""
    return np.array([PAD, *variables], np.int32)[_template(len(variables), degree)]


@lru_cache(maxsize=256)
def _template(count: int, degree: int) -> Array:
    if degree == 0:
        return np.zeros((1, 1), int)
    return np.array(list(combinations_with_replacement(range(count + 1), degree)))


@dataclass(frozen=True)
class Terms:
    """The terms of several polynomials in floating point, one polynomial after the other."""

    rows: Array
    values: Array
    counts: Array

    @classmethod
    def of(cls, polynomials: Sequence[Polynomial]) -> "Terms":
        coefficients = list(chain.from_iterable(polynomial.values() for polynomial in polynomials))
        try:
            values = np.fromiter(map(float, coefficients), float, len(coefficients))
        except OverflowError:
            values = np.array(list(map(to_float, coefficients)), float)
        # A coefficient that underflows must not pass for zero: it can still decide whether there is a bound.
        values[values == 0] = np.copysign(TINY, values[values == 0])
        return cls(
            to_rows(list(chain.from_iterable(polynomials))),
            values,
            np.fromiter(map(len, polynomials), int, len(polynomials)),
        )

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def select(self, owners: Array) -> tuple[Array, Array]:
        """The terms of the polynomials with these numbers, as pairs of a position in `owners` and a term's index."""
        position, offset = spread(self.counts[owners])
        return position, starts_of(self.counts)[owners][position] + offset
