"""The nearest point of the cone, on vectors that hold the lower triangle of each block.

Entries off the diagonal are multiplied by sqrt(2), so that the vector has the blocks' own norm. Small blocks of one
size are decomposed together. Of a large block, only the eigenpairs of the rarer sign are computed.
"""

import numpy as np
import scipy.linalg

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.cone import Cone, gram
from sossparse._sdp.linear_algebra.threads import blas_threads

# Rows from which a part of the spectrum is cheaper than all of it, if it is at most this share.
_LARGE_BLOCK, _FEW = 32, 0.2


class ConeProjection:
    """The projection onto the cone, which sets the negative eigenvalues of each block to zero."""

    def __init__(self, cone: Cone) -> None:
        self._cone, self._lower = cone, cone.lower
        self._weights = np.where(cone.transposed[cone.lower] == cone.lower, 1.0, np.sqrt(2.0))
        self._blocks = np.zeros(cone.dimension)
        # The number of positive eigenvalues that each large block had last.
        self._ranks: dict[int, int] = {}
        # Nominal seconds for the last projection.
        self.work = 0.0

    def __call__(self, vector: Array) -> Array:
        self.work = 0.0
        for stack, (size, first, count) in zip(self._stacks(vector), self._cone.groups):
            if size == 1:
                np.maximum(stack, 0, out=stack)
            elif size < _LARGE_BLOCK:
                values, vectors = np.linalg.eigh(stack)
                stack[:] = gram(vectors * np.sqrt(np.maximum(values, 0))[:, None])
                self.work += costs.stack_projection(count, size)
            else:
                for number, block in enumerate(stack, first):
                    self._project_large(number, block)
        return np.asarray(self._blocks[self._lower] * self._weights)

    def least_eigenvalue(self, vector: Array) -> float:
        return min(float(np.linalg.eigvalsh(stack).min()) for stack in self._stacks(vector))

    def _stacks(self, vector: Array) -> list[Array]:
        """The blocks of a packed vector, stacked by size. Only their lower triangles are set."""
        self._blocks[self._lower] = vector / self._weights
        return self._cone.stacks(self._blocks)

    def _project_large(self, number: int, block: Array) -> None:
        """Replaces a block by its projection on the semidefinite cone.

        If it last had few eigenvalues of one sign, only those are computed.
        """
        size = len(block)
        rank = self._ranks.get(number, size // 2)
        is_whole = min(rank, size - rank) > _FEW * size
        sign = 1 if is_whole or 2 * rank < size else -1
        with blas_threads(4.0 * size**3):
            if is_whole:
                values, vectors = np.linalg.eigh(block)
            else:
                wanted = (0.0, np.inf) if sign > 0 else (-np.inf, 0.0)
                values, vectors = scipy.linalg.eigh(block.T, lower=False, subset_by_value=wanted, check_finite=False)
            kept = sign * values > 0
            factor = vectors[:, kept] * np.sqrt(sign * values[kept])
            block[:] = factor @ factor.T if sign > 0 else block + factor @ factor.T
        self._ranks[number] = factor.shape[1] if sign > 0 else size - factor.shape[1]
        self.work += costs.block_projection(size, is_whole)
