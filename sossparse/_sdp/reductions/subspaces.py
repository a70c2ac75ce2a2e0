"""An SDP on the subspaces that a symmetry leaves unchanged. No solution is lost."""

from math import isqrt
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Dual, Sparse

# The bases are orthonormal up to small factors. So an entry below this share of the largest has cancelled.
_NOISE = 1e-14


class Subspaces(NamedTuple):
    """The smaller `cone`, and the matrices that take the smaller program's y, z and w to those of the whole."""

    cone: Cone
    unknowns: Sparse
    entries: Sparse
    equalities: Sparse

    @classmethod
    def of(cls, whole: Cone, parts: list[tuple[int, Sparse]], unknowns: Sparse, equalities: Sparse) -> "Subspaces":
        """Each part is the number of a block of the whole, with the map from a smaller block's entries to its own."""
        parts = sorted(parts, key=lambda part: part[1].shape[1])
        maps = [
            sparse.csc_array((own.data, (whole.starts[block] + own.row, own.col)), (whole.dimension, own.shape[1]))
            for block, own in parts
        ]
        cone = Cone.of([isqrt(own.shape[1]) for own in maps])
        return cls(cone, *map(sparse.csr_array, (unknowns, sparse.hstack(maps), equalities)))

    def restricted(self, whole: BlockProgram) -> "SubspaceProgram":
        return SubspaceProgram(whole, self)


class SubspaceProgram:
    def __init__(self, whole: BlockProgram, subspaces: Subspaces) -> None:
        self._subspaces = subspaces
        cone, unknowns, entries, equalities = subspaces
        F = sparse.csr_array(entries.T @ (whole.F @ unknowns))
        self.program = BlockProgram(
            cone,
            unknowns.T @ whole.c,
            _without_noise((F + F[cone.transposed]) / 2),
            entries.T @ whole.f0,
            _without_noise(equalities.T @ whole.A @ unknowns),
            equalities.T @ whole.b,
            whole.offset,
        )

    def primal(self, y: Array) -> Array:
        return np.asarray(self._subspaces.unknowns @ y)

    def dual(self, dual: Dual) -> Dual:
        return Dual(self._subspaces.entries @ dual.z, self._subspaces.equalities @ dual.w)


def _without_noise(matrix: Sparse) -> Sparse:
    matrix = sparse.csr_array(matrix)
    matrix.data[abs(matrix.data) < _NOISE * abs(matrix.data).max(initial=0)] = 0.0
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
