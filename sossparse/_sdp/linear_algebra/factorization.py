"""Factorizations of [H A'; A 0], for a Schur complement H that is dense or sparse.

Each `factor` takes H as assembled and a relative `shift` of its diagonal, and raises ArithmeticError if it breaks
down. Equalities are added to H as A' D A, which changes no solution and keeps H definite where only they fix a
direction. They may be dependent: their block is shifted a little, and refinement removes the effect. `work` is
that of one `factor` and of one `solve`, in nominal seconds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.linear_algebra.multifrontal import Multifrontal, cholesky, pivot_groups
from sossparse._sdp.linear_algebra.schur import SchurComplement
from sossparse._sdp.linear_algebra.small_fronts import SmallFronts
from sossparse._sdp.linear_algebra.threads import blas_threads
from sossparse._sdp.program import Sparse
from sossparse._support.resources import require_resources

# A factor, and the updates that wait for their fronts.
_BYTES_PER_ENTRY = 24
# Relative: just enough to make dependent equalities factor, and unknowns that nothing determines.
_EQUALITY_SHIFT, _FREE_SHIFT = 1e-13, 1e-10
# A longer row would add a dense part to H.
_LONGEST_FOLDED_ROW = 200
# Columns of a factor this short are always done quicker entry by entry.
_THIN = 80


def _shifted(diagonal: Array, shift: float) -> Array:
    return np.where(diagonal > 0, diagonal * (1 + shift), 1.0)


def _row_weights(equalities: Sparse, diagonal: Array) -> Array:
    """D such that no row of A adds more to the diagonal of H than is there."""
    total = equalities.power(2) @ np.where(diagonal > 0, 1 / _shifted(diagonal, 0.0), 0.0)
    return 1 / np.where(total > 0, total, 1.0)


class DenseFactorization:
    """The factorization for a dense H, by LAPACK's Cholesky method."""

    def __init__(self, equalities: Sparse) -> None:
        self._equalities = equalities
        rows, order = equalities.shape
        self._buffer = np.empty((order, order))
        self.work = costs.dense_factorization(order, rows)

    def factor(self, values: Array, shift: float, check: Callable[[], None]) -> None:
        """Takes the Cholesky factors of K = H + A' W A and of A K^-1 A', where W weighs the equalities A."""
        matrix, equalities = self._buffer, self._equalities
        matrix[:] = values
        if equalities.shape[0]:
            self._weights = _row_weights(equalities, matrix.diagonal())
            folded = sparse.coo_array(equalities.T @ (equalities * self._weights[:, None]))
            matrix[folded.row, folded.col] += folded.data
        np.fill_diagonal(matrix, _shifted(matrix.diagonal(), shift))
        self._factor = cholesky(matrix)
        if equalities.shape[0]:
            with blas_threads(len(matrix) ** 2 * equalities.shape[0]):
                self._border = blas.dtrsm(1.0, self._factor, equalities.toarray().T, lower=1, overwrite_b=1)
                inner = blas.dsyrk(1.0, self._border, trans=1, lower=1).T
            np.fill_diagonal(inner, _shifted(inner.diagonal(), max(shift, _EQUALITY_SHIFT)))
            self._inner = cholesky(inner)

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        if len(bottom):
            top = top + self._equalities.T @ (self._weights * bottom)
        half = blas.dtrsv(self._factor, top, lower=1)
        if len(bottom):
            bottom = lapack.dpotrs(self._inner, blas.dgemv(1.0, self._border, half, trans=1) - bottom, lower=1)[0]
            half -= blas.dgemv(1.0, self._border, bottom)
        return blas.dtrsv(self._factor, half, lower=1, trans=1), bottom


class ThinFactorization:
    """Factors by QDLDL an H whose factor has short columns, as along a chain.

    There may be no equalities. The analysis is done once.
    """

    def __init__(self, schur: SchurComplement, operations: float) -> None:
        self._diagonal = schur.diagonal
        self._solver: Any = None
        numbers = sparse.csc_matrix((np.arange(1, len(schur.rows) + 1), (schur.rows, schur.columns)))
        self._places = (numbers.data - 1).astype(np.int32)
        self._matrix = numbers.astype(float)
        self.work = costs.thin_factorization(len(schur.rows), operations)

    def factor(self, values: Array, shift: float, check: Callable[[], None]) -> None:
        """Factors H with its diagonal shifted. Raises ArithmeticError unless all pivots are positive."""
        import qdldl

        self._matrix.data[:] = values[self._places]
        # The diagonal ends each column of an upper triangle.
        self._matrix.data[self._matrix.indptr[1:] - 1] = _shifted(values[self._diagonal], shift)
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            else:
                self._solver.update(self._matrix, upper=True)
        except RuntimeError as error:
            raise ArithmeticError(str(error)) from None
        if not (self._solver.factors()[1] > 0).all():
            raise ArithmeticError("not positive definite")

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        return self._solver.solve(top), bottom


class FrontalFactorization:
    """Factors by fronts a sparse H with large dense parts, or with equalities.

    Each equality follows the last of its unknowns.
    """

    def __init__(self, schur: SchurComplement, equalities: Sparse) -> None:
        """Orders the unknowns and equalities into fronts, and chooses the quicker of two ways to factor them."""
        self._schur, self._equalities = schur, equalities
        self._folded = np.diff(equalities.indptr) <= _LONGEST_FOLDED_ROW
        upper = sparse.csr_array((np.ones(len(schur.rows)), (schur.rows, schur.columns)))
        short = abs(equalities[self._folded])
        pattern = sparse.csr_array(upper + upper.T + short.T @ short)
        unknowns = pivot_groups(pattern)
        front, last = np.zeros(schur.order, int), np.zeros(equalities.shape[0], int)
        for number, group in enumerate(unknowns):
            front[group] = number
        self._border = sparse.coo_array(equalities)
        np.maximum.at(last, self._border.row, front[self._border.col])
        rows = np.split(
            schur.order + np.argsort(last, kind="stable"), np.cumsum(np.bincount(last, minlength=len(unknowns)))[:-1]
        )
        groups = [(group, sign) for pair in zip(unknowns, rows) for group, sign in zip(pair, (1.0, -1.0)) if len(group)]
        pattern = sparse.block_array([[pattern, equalities.T], [equalities, None]], format="csr")
        fronts = Multifrontal(pattern, [group for group, _ in groups], [sign for _, sign in groups])
        require_resources("the factor of the Schur complement", _BYTES_PER_ENTRY * fronts.entries)
        ways: list[Multifrontal | SmallFronts] = [fronts, SmallFronts(fronts)]
        self._fronts = min(ways, key=lambda way: way.work.iteration)
        self.work, self.operations = self._fronts.work, fronts.operations
        corner = schur.order + np.arange(len(last))
        self._of_schur = self._fronts.arrangement(schur.rows, schur.columns)
        self._of_border = self._fronts.arrangement(
            np.concatenate([self._border.col, corner]), np.concatenate([schur.order + self._border.row, corner])
        )

    def factor(self, values: Array, shift: float, check: Callable[[], None]) -> None:
        """Factors [[H + A' W A, A'], [A, -D]], where D is a small diagonal and W weighs the short rows of A."""
        values, equalities = values.copy(), self._equalities
        diagonal = values[self._schur.diagonal]
        weights = _row_weights(equalities, diagonal)
        self._weights = np.where(self._folded, weights, 0.0)
        # An unknown that is in no block is held by the equalities alone, and by a little of what they add.
        faint = max(shift, _FREE_SHIFT) * (self._weights @ equalities.power(2))
        values[self._schur.diagonal] = _shifted(np.where(diagonal > 0, diagonal, faint), shift)
        parts = [(values, self._of_schur)]
        if len(weights):
            short = equalities[self._folded]
            folded = sparse.triu(short.T @ (short * weights[self._folded, None]))
            parts.append((folded.data, self._fronts.arrangement(folded.row, folded.col)))
            parts.append((np.concatenate([self._border.data, -max(shift, _EQUALITY_SHIFT) / weights]), self._of_border))
        self._fronts.factor(parts, check)

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        solution = self._fronts.solve(np.concatenate([top + self._equalities.T @ (self._weights * bottom), bottom]))
        return solution[: len(top)], solution[len(top) :]


Factorization = DenseFactorization | ThinFactorization | FrontalFactorization


def factorization_for(schur: SchurComplement, equalities: Sparse) -> Factorization:
    """The cheapest factorization for the pattern of the Schur complement: dense, thin or multifrontal."""
    if schur.dense:
        return DenseFactorization(equalities)
    if equalities.shape[0]:
        return FrontalFactorization(schur, equalities)
    # The envelope in the order of Cuthill and McKee bounds the fill, and is far quicker to find than the fronts.
    pattern = sparse.csr_array((np.ones(len(schur.rows), np.int8), (schur.rows, schur.columns)))
    rank = np.argsort(reverse_cuthill_mckee(pattern)).astype(np.int32)
    reach = np.zeros(schur.order, np.int32)
    first, second = rank[schur.rows], rank[schur.columns]
    np.maximum.at(reach, np.maximum(first, second), abs(first - second))
    if (operations := float(reach @ reach.astype(float))) <= _THIN**2 * schur.order:
        return ThinFactorization(schur, operations)
    frontal = FrontalFactorization(schur, equalities)
    is_thin = costs.SCALAR_OPERATION * frontal.operations < frontal.work.factor
    return ThinFactorization(schur, frontal.operations) if is_thin else frontal
