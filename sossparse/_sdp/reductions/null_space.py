"""Removing dense equalities from an SDP with constraints of rank one, by an orthogonal basis of their null space."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual, Solution, Verdict
from sossparse._sdp.rank_one import RankOneBlock, RankOneMap

# Shares of the largest eigenvalue of F'F, and of the norm of c, that count as zero.
_UNSEEN, _NO_COST = 1e-13, 1e-9


class NullSpace:
    """The program to minimize c.y, where A y = b and the blocks are semidefinite, in unknowns without equalities.

    The rows of A must be about orthonormal. `program` is in t, where y = origin + basis t. Its F has orthonormal
    columns, and its c and b are scaled to the norm 1, so that its values are those of the original over `size`.
    """

    contradiction = None

    def __init__(self, blocks: Sequence[RankOneBlock], c: Array, A: Array, b: Array, offset: float) -> None:
        """Takes the null space from a QR factorization, and drops the directions in it that no block sees."""
        orthogonal, triangle = np.linalg.qr(A.T, mode="complete")
        self._range, self._triangle, null = orthogonal[:, : len(A)], triangle[: len(A)], orthogonal[:, len(A) :]
        self.origin = self._range @ scipy.linalg.solve_triangular(self._triangle, b, trans="T")
        values, vectors = np.linalg.eigh(RankOneMap(blocks, null).assemble())
        is_seen = values > _UNSEEN * values.max(initial=0)
        falling = null @ vectors[:, ~is_seen] @ vectors[:, ~is_seen].T @ null.T @ -c
        self.descent = falling if np.linalg.norm(falling) > _NO_COST * np.linalg.norm(c) else None
        F = RankOneMap(blocks, null @ (vectors[:, is_seen] / np.sqrt(values[is_seen])))
        f0, costs = F.matrices(self.origin), F.basis.T @ c
        primal_size, self._dual_size = (float(np.linalg.norm(vector)) or 1.0 for vector in (f0, costs))
        self.basis, self.size, self.c = primal_size * F.basis, primal_size * self._dual_size, c
        self.program = BlockProgram(
            F.cone,
            costs / self._dual_size,
            F,
            f0 / primal_size,
            sparse.csr_array((0, len(costs))),
            np.zeros(0),
            (offset + float(c @ self.origin)) / self.size,
        )

    def lift_primal(self, solution: Solution) -> Array | None:
        if solution.y is None:
            return None
        return np.asarray(self.basis @ solution.y + (0 if solution.verdict is Verdict.DUAL_INFEASIBLE else self.origin))

    def lift_dual(self, dual: Dual, weight: float) -> Dual:
        """The dual point with the multipliers w for which F'z + A'w is nearest to `weight` times c."""
        z = self._dual_size * dual.z
        missing = weight * self.c - self.program.F.forms(z)
        return Dual(z, scipy.linalg.solve_triangular(self._triangle, self._range.T @ missing))
