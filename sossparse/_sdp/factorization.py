"""Factorizations of [H A'; A 0], for a Schur complement H that is dense or sparse.

Each `factor` takes H as assembled and a relative `shift` of its diagonal, and raises ArithmeticError if it breaks
down. Equalities are added to H as A' D A, which changes no solution and keeps H definite where only they fix a
direction. They may be dependent: their block is shifted a little, and refinement removes the effect.
"""

import cvxopt
import cvxopt.cholmod
import numpy as np
import scipy.sparse as sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from sossparse._algebra.tables import Array
from sossparse._sdp.program import Sparse
from sossparse._sdp.schur import SchurComplement
from sossparse._sdp.threads import blas_threads

_EQUALITY_SHIFT = 1e-13
_LONGEST_FOLDED_ROW = 200


def _shifted(diagonal: Array, shift: float) -> Array:
    return np.where(diagonal > 0, diagonal * (1 + shift), 1.0)


def _row_weights(equalities: Sparse, diagonal: Array) -> Array:
    """D such that no row of A adds more to the diagonal of H than is there."""
    total = equalities.power(2) @ (1 / _shifted(diagonal, 0.0))
    return 1 / np.where(total > 0, total, 1.0)


def _cholesky(matrix: Array) -> Array:
    """Overwrites a C-ordered upper triangle, which LAPACK sees as a lower one."""
    with blas_threads(len(matrix) ** 3 / 3):
        factor, failed = lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise ArithmeticError("not positive definite")
    return np.asarray(factor)


class DenseFactorization:
    def __init__(self, equalities: Sparse) -> None:
        self._equalities = equalities

    def factor(self, values: Array, shift: float) -> None:
        matrix, equalities = values.copy(), self._equalities
        if equalities.shape[0]:
            self._weights = _row_weights(equalities, matrix.diagonal())
            folded = sparse.coo_array(equalities.T @ (equalities * self._weights[:, None]))
            matrix[folded.row, folded.col] += folded.data
        np.fill_diagonal(matrix, _shifted(matrix.diagonal(), shift))
        self._factor = _cholesky(matrix)
        if equalities.shape[0]:
            with blas_threads(len(matrix) ** 2 * equalities.shape[0]):
                self._border = blas.dtrsm(1.0, self._factor, equalities.toarray().T, lower=1, overwrite_b=1)
                inner = blas.dsyrk(1.0, self._border, trans=1, lower=1).T
            np.fill_diagonal(inner, _shifted(inner.diagonal(), max(shift, _EQUALITY_SHIFT)))
            self._inner = _cholesky(inner)

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        if len(bottom):
            top = top + self._equalities.T @ (self._weights * bottom)
        half = blas.dtrsv(self._factor, top, lower=1)
        if len(bottom):
            bottom = lapack.dpotrs(self._inner, blas.dgemv(1.0, self._border, half, trans=1) - bottom, lower=1)[0]
            half -= blas.dgemv(1.0, self._border, bottom)
        return blas.dtrsv(self._factor, half, lower=1, trans=1), bottom


class CholmodFactorization:
    """For a sparse H and no equalities. The symbolic analysis is done once."""

    def __init__(self, schur: SchurComplement) -> None:
        self._diagonal = schur.diagonal
        # An upper triangle row by row is a lower triangle column by column, so the values keep their order.
        self._matrix = cvxopt.spmatrix(1.0, cvxopt.matrix(schur.columns), cvxopt.matrix(schur.rows))
        self._values = cvxopt.matrix(0.0, (len(schur.rows), 1))
        self._factor = cvxopt.cholmod.symbolic(self._matrix)

    def factor(self, values: Array, shift: float) -> None:
        view = np.asarray(self._values)[:, 0]
        view[:] = values
        view[self._diagonal] = _shifted(values[self._diagonal], shift)
        self._matrix.V = self._values
        cvxopt.cholmod.numeric(self._matrix, self._factor)

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        solution = cvxopt.matrix(top)
        cvxopt.cholmod.solve(self._factor, solution)
        return np.asarray(solution)[:, 0], bottom


class BorderedFactorization:
    """For a sparse H with equalities: LU without pivoting, each equality ordered just after its last unknown."""

    def __init__(self, schur: SchurComplement, equalities: Sparse) -> None:
        self._schur, self._equalities = schur, equalities
        self._folded = np.diff(equalities.indptr) <= _LONGEST_FOLDED_ROW
        pattern = abs(equalities[self._folded])
        pattern = self._symmetric(np.ones(len(schur.rows))) + pattern.T @ pattern
        dominant = sparse.csc_array(pattern + sparse.diags_array(pattern.sum(axis=1)))
        rank = quasidefinite_lu(dominant, "MMD_AT_PLUS_A").perm_c.astype(float)
        last = np.full(equalities.shape[0], -1.0)
        entries = sparse.coo_array(equalities)
        np.maximum.at(last, entries.row, rank[entries.col])
        self._ordering = np.argsort(np.concatenate([rank, last + 0.5]), kind="stable")

    def _symmetric(self, values: Array) -> Sparse:
        upper = sparse.csr_array((values, (self._schur.rows, self._schur.columns)))
        return upper + sparse.triu(upper, 1).T

    def factor(self, values: Array, shift: float) -> None:
        values, equalities = values.copy(), self._equalities
        diagonal = values[self._schur.diagonal] = _shifted(values[self._schur.diagonal], shift)
        weights = _row_weights(equalities, diagonal)
        self._weights = weights * self._folded
        short = equalities[self._folded]
        top = self._symmetric(values) + short.T @ (short * weights[self._folded, None])
        corner = sparse.diags_array(-max(shift, _EQUALITY_SHIFT) / weights)
        matrix = sparse.block_array([[top, equalities.T], [equalities, corner]], format="csr")
        self._factor = quasidefinite_lu(sparse.csc_array(matrix[self._ordering][:, self._ordering]), "NATURAL")
        expected = np.where(self._ordering < len(diagonal), 1, -1)
        if np.any(self._factor.U.diagonal()[self._factor.perm_c] * expected <= 0):
            raise ArithmeticError("not quasidefinite")

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        right = np.concatenate([top + self._equalities.T @ (self._weights * bottom), bottom])
        solution = np.empty(len(right))
        solution[self._ordering] = self._factor.solve(right[self._ordering])
        return solution[: len(top)], solution[len(top) :]


def quasidefinite_lu(matrix: Sparse, ordering: str) -> Sparse:
    """LU with pivots taken from the diagonal, so that the signs of U's diagonal are the matrix's inertia."""
    try:
        return splu(matrix, permc_spec=ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise ArithmeticError(str(error)) from None


def factorization_for(
    schur: SchurComplement, equalities: Sparse
) -> DenseFactorization | CholmodFactorization | BorderedFactorization:
    if schur.dense:
        return DenseFactorization(equalities)
    return BorderedFactorization(schur, equalities) if equalities.shape[0] else CholmodFactorization(schur)
