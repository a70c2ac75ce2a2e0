"""The point of the affine space {g + G y : A y = b} that is nearest to a given one, with a linear cost on y.

Most entries of a moment matrix are single moments, so G'G is a diagonal plus what the localizing matrices add (Zheng,
Fantuzzi and Papachristodoulou). Long rows B of G are not multiplied out. They border the quasi-definite system

    [ H  B'  A' ]
    [ B  -I   0 ]      where H = G'G - B'B,
    [ A   0   0 ]

which QDLDL factors once. It does not depend on the step size.
"""

import numpy as np
import qdldl
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import Sparse

# A row of G with more entries than this would fill H in more than it adds as a border.
_LONG_ROW = 8
# It makes the system quasi-definite where equations repeat. Iterative refinement removes its effect.
_REGULARIZATION = 1e-9
# The relative residual that refinement aims at, and its most steps.
_ACCURACY, _MOST_REFINEMENTS = 1e-13, 4


class AffineProjection:
    def __init__(self, G: Sparse, A: Sparse) -> None:
        self.G, self.adjoint, self._count = G, sparse.csr_array(G.T), G.shape[1]
        is_long = np.diff(G.indptr) > _LONG_ROW
        short, border = G[~is_long], sparse.vstack([G[is_long], A])
        self._first_equation = self._count + np.count_nonzero(is_long)
        corner = sparse.diags_array(np.append(-np.ones(np.count_nonzero(is_long)), np.zeros(A.shape[0])))
        self._matrix = sparse.csr_array(sparse.bmat([[short.T @ short, border.T], [border, corner]]))
        signs = np.where(np.arange(self._matrix.shape[0]) < self._count, 1.0, -1.0)
        try:
            self._factor = qdldl.Solver(sparse.csc_matrix(self._matrix + sparse.diags_array(_REGULARIZATION * signs)))
        except RuntimeError as error:
            raise ArithmeticError(str(error)) from None
        self.entries = self._factor.factors()[0].nnz + self._matrix.nnz + 2 * G.nnz

    def solve(self, target: Array, cost: Array, b: Array) -> tuple[Array, Array]:
        """The y with A y = b that minimizes cost.y + |G y - target|^2 / 2, and the w with A'w = its gradient."""
        wanted = np.zeros(self._matrix.shape[0])
        wanted[: self._count], wanted[self._first_equation :] = self.adjoint @ target - cost, b
        solution, size = self._factor.solve(wanted), np.linalg.norm(wanted)
        for _ in range(_MOST_REFINEMENTS):
            residual = wanted - self._matrix @ solution
            if np.linalg.norm(residual) <= _ACCURACY * size:
                break
            solution += self._factor.solve(residual)
        return solution[: self._count], -solution[self._first_equation :]
