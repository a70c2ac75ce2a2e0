"""Four formulas for the blocks' parts H[a, b] = trace(F_a V F_b V) of the Schur complement.

Which one is cheapest depends on a block's size and on how many columns of F touch it (Fujisawa, Kojima and Nakata,
1997). Only the upper triangle of a result is meaningful. `work` is that of one evaluation, in nominal seconds.
"""

from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import blas

from sossparse._algebra.monomial_arrays import Array, spread
from sossparse._sdp import costs
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.linear_algebra.threads import blas_threads, in_parallel
from sossparse._sdp.program import Sparse

# Numbers in one batch of intermediate results: about what the second-level cache holds.
_BATCH = 100_000
# The share of nonzeros at which a dense product becomes quicker than a sparse one.
_DENSE_ABOVE = 0.015


class SmallBlocks:
    """Many small blocks of one size, each on a few columns of its own, by batched dense products.

    `coefficients[patterns[block], i, local column, j]` holds F: along a chain most blocks share one pattern.
    `columns[block]` holds the columns, padded with the last one.
    """

    def __init__(self, group: int, members: Array, coefficients: Array, patterns: Array, columns: Array) -> None:
        self.group, self.members, self._patterns = group, members, patterns
        count, (_, size, width, _) = len(members), coefficients.shape
        self._by_row = coefficients.reshape(-1, size, width * size)
        self._by_column = np.ascontiguousarray(coefficients.transpose(0, 1, 3, 2)).reshape(-1, size * size, width)
        first, second = np.triu_indices(width)
        self._upper = first * width + second
        self.work = costs.small_blocks(count, size, width)
        self._columns = columns

    def keys(self, order: int) -> Array:
        """The flat places in H of the entries that these blocks add to."""
        first, second = np.triu_indices(self._columns.shape[1])
        return np.asarray(self._columns[:, first] * order + self._columns[:, second]).ravel()

    def add_to(self, target: Array, places: Array, scaling: Congruence) -> None:
        """Adds the blocks' parts of H to `target`. `places` says where in it the entries of `keys` belong."""
        count, (_, square, width) = len(self.members), self._by_column.shape
        size = self._by_row.shape[1]
        matrices = scaling.metric[self.group][self.members]
        places = places.reshape(count, -1)
        step = max(1, _BATCH // (width * max(square, width)))
        for start in range(0, count, step):
            part = slice(start, start + step)
            patterns = self._patterns[part]
            # Indexing by an array copies the coefficients. One shared pattern, or one for each block, needs no copy.
            if (patterns == patterns[0]).all():
                own = patterns[0]
            elif len(self._by_row) == count:
                own = part
            else:
                own = patterns
            left = matrices[part] @ self._by_row[own]
            both = (left.reshape(-1, size * width, size) @ matrices[part]).reshape(-1, size, width, size)
            both = np.ascontiguousarray(both.transpose(0, 2, 1, 3)).reshape(-1, width, square)
            product = (both @ self._by_column[own]).reshape(-1, width * width)
            np.add.at(target, places[part].ravel(), np.take(product, self._upper, axis=1, mode="clip").ravel())


class LargeBlock:
    """One large block that is not `FewEntries`: V F_a V is formed, as a thin product where F_a has few entries."""

    def __init__(self, group: int, member: int, size: int, coefficients: Sparse) -> None:
        """Splits the block's columns into batches, and stores the entries of each in the quicker of two forms."""
        self.group, self.member = group, member
        by_column = sparse.csr_array(coefficients.T)
        self._columns = np.flatnonzero(np.diff(by_column.indptr))
        by_column = by_column[self._columns]
        self._lower, weights = _lower_triangle(size)
        halves = sparse.csr_array(by_column[:, self._lower] * weights)
        if halves.nnz > 4 * _DENSE_ABOVE * halves.shape[0] * halves.shape[1]:
            halves = halves.toarray()
        step = max(16, 2 * _BATCH // size**2)
        self.work = costs.large_block(size, np.diff(by_column.indptr))
        self._batches: list[tuple[int, Any, Any, Any, Sparse]] = []
        for start in range(0, len(self._columns), step):
            part = by_column[start : start + step]
            counts = np.diff(part.indptr)
            if counts.max() > 2 * size:
                self._batches.append((start, None, None, part, _rows_from(halves, start)))
                continue
            entries = np.zeros((len(counts), counts.max()), int)
            values = np.zeros((len(counts), counts.max(), 1))
            places = spread(counts)
            entries[places], values[(*places, 0)] = part.indices, part.data
            self._batches.append((start, *np.divmod(entries, size), values, _rows_from(halves, start)))

    def add_to(self, target: Array, scaling: Congruence) -> None:
        """Adds trace(F_a V F_b V) to the upper triangle of `target`, a batch of columns a at a time."""
        matrix = scaling.metric[self.group][self.member]
        whole = len(self._columns) == len(target)

        def add(batch: tuple[int, Any, Any, Any, Sparse]) -> None:
            start, rows, columns, values, later = batch
            if rows is None:
                products = matrix @ values.toarray().reshape(-1, *matrix.shape) @ matrix
            else:
                products = (matrix[rows] * values).transpose(0, 2, 1) @ matrix[columns]
            halves = np.take(products.reshape(len(products), -1), self._lower, axis=1, mode="clip")
            part = (later @ np.ascontiguousarray(halves.T)).T
            if whole:
                target[start : start + len(products), start:] += part
            else:
                target[self._columns[start : start + len(products), None], self._columns[start:]] += part

        in_parallel(add, self._batches, 100 * len(self._columns) * matrix.size)


class FewEntries:
    """The formula for one large block in which F touches few entries in all.

    For entries (i, j) and (k, l) of its lower triangle, let K = (V[i, k] V[j, l] + V[i, l] V[j, k]) / 2. Then H = C K
    C', where the rows of C hold the coefficients on those entries.
    """

    def __init__(self, group: int, member: int, size: int, coefficients: Sparse) -> None:
        self.group, self.member = group, member
        lower, weights = _lower_triangle(size)
        used = np.diff(coefficients.indptr)[lower] > 0
        self._entries = np.divmod(lower[used], size)
        halves = sparse.csr_array((coefficients[lower[used]] * (weights[used] / np.sqrt(2))[:, None]).T)
        self._columns = np.flatnonzero(np.diff(halves.indptr))
        self._halves = halves[self._columns]
        self.work = costs.few_entries(int(used.sum()), halves.nnz, len(self._columns))

    def add_to(self, target: Array, scaling: Congruence) -> None:
        """Adds the block's part of H to `target`."""
        i, j = self._entries
        first, second = (scaling.metric[self.group][self.member][rows] for rows in (i, j))
        crossed = np.take(first, j, axis=1)
        kernel = np.take(first, i, axis=1) * np.take(second, j, axis=1) + crossed * crossed.T
        part = self._halves @ np.ascontiguousarray((self._halves @ kernel).T)
        if len(self._columns) == len(target):
            target += part
        else:
            target[self._columns[:, None], self._columns] += part


class WideBlocks:
    """Small blocks of one size that each touch many shared columns, by one product F' (V (x) V) F over all of them."""

    def __init__(self, group: int, members: Array, size: int, coefficients: Sparse) -> None:
        self.group, self.members = group, members
        lower, weights = _lower_triangle(size)
        self._pairs = np.divmod(lower, size)
        rows = (np.arange(len(members))[:, None] * size * size + lower).ravel()
        self._halves = sparse.csr_array(coefficients[rows] * np.tile(weights, len(members))[:, None])
        self._dense = self._halves.nnz > _DENSE_ABOVE * len(rows) * coefficients.shape[1]
        self.work = costs.wide_blocks(len(rows), len(lower), coefficients.shape[1], self._halves.nnz, self._dense)
        self._transposed = None if self._dense else sparse.csr_array(self._halves.T)

    def add_to(self, target: Array, scaling: Congruence) -> None:
        """Adds F' (V (x) V) F to `target`, with each Kronecker product restricted to symmetric matrices."""
        i, j = self._pairs
        matrices = (scaling.factors if self._dense else scaling.metric)[self.group][self.members].transpose(0, 2, 1)
        first, second = matrices[:, i], matrices[:, j]
        kernels = (first[:, :, i] * second[:, :, j] + first[:, :, j] * second[:, :, i]) / 2
        count, length, _ = kernels.shape
        if self._dense:
            # With R in the place of V the kernels scale each column, and H is the product of those with themselves.
            kernels *= np.sqrt(np.where(i == j, 1.0, 2.0))[:, None]
            scaled = (kernels @ self._halves.toarray().reshape(count, length, -1)).reshape(self._halves.shape)
            with blas_threads(len(scaled) * target.size):
                blas.dsyrk(1.0, scaled.T, 1.0, target.T, lower=1, overwrite_c=1)
            return
        indices = (np.arange(count * length) // length * length)[:, None] + np.arange(length)
        diagonal = sparse.csr_array((kernels.ravel(), indices.ravel(), np.arange(count * length + 1) * length))
        weighted = diagonal @ self._halves
        if weighted.nnz > 4 * _DENSE_ABOVE * weighted.shape[0] * weighted.shape[1]:
            target += self._transposed @ weighted.toarray()
        else:
            product = sparse.coo_array(self._transposed @ weighted)
            target[product.row, product.col] += product.data


def _lower_triangle(size: int) -> tuple[Array, Array]:
    """The flat places of a lower triangle, and how often each entry occurs in the whole matrix."""
    rows, columns = np.tril_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, 2.0)


def _rows_from(matrix: Sparse, start: int) -> Sparse:
    """`matrix[start:]`, sharing its memory."""
    if isinstance(matrix, np.ndarray):
        return matrix[start:]
    first = matrix.indptr[start]
    parts = matrix.data[first:], matrix.indices[first:], matrix.indptr[start:] - first
    return sparse.csr_array(parts, shape=(matrix.shape[0] - start, matrix.shape[1]))
