"""The scaling of an interior-point iteration."""

from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone, gram, transpose
from sossparse._sdp.program import Sparse

# Rows of a block from which, and the share of its entries up to which, a sparse product is the quicker.
_LEAST_THIN, _THIN_SHARE = 100, 0.015


class Congruence:
    """The congruence X -> R' X R, block by block, and its adjoint."""

    def __init__(self, cone: Cone, factors: list[Array]) -> None:
        self.cone = cone
        self.factors = factors
        self.transposes = [transpose(factor) for factor in factors]

    def apply(self, vector: Array) -> Array:
        return self._congruence(self.transposes, vector, self.factors)

    def adjoint(self, vector: Array) -> Array:
        return self._congruence(self.factors, vector, self.transposes)

    @cached_property
    def metric(self) -> list[Array]:
        """R R' for each group."""
        return list(map(gram, self.factors))

    def _congruence(self, lefts: list[Array], vector: Array, rights: list[Array]) -> Array:
        result = np.empty(self.cone.dimension)
        for left, middle, right, out in zip(lefts, self.cone.stacks(vector), rights, self.cone.stacks(result)):
            if left.shape[1] == 1:
                np.multiply(left * right, middle, out=out)
            else:
                np.matmul(left @ middle, right, out=out)
        return result


class SparseCongruence:
    """The products S G x and G' S' u, for a sparse matrix G and a `Congruence` S.

    A large block of which G touches few entries is called *thin*. One of its two matrix products can then be sparse.
    """

    def __init__(self, cone: Cone, matrix: Sparse, transposed: Sparse) -> None:
        self._cone, self._matrix, self._transposed = cone, matrix, transposed
        # For each thin group, which is then one block: the rows, columns and flat places of those entries.
        self._thin: dict[int, tuple[Array, Array, Array]] = {}
        for group, (size, first, count) in enumerate(cone.groups):
            if size >= _LEAST_THIN and count == 1 and sparse.issparse(matrix):
                start = cone.starts[first]
                used = np.flatnonzero(np.diff(matrix.indptr[start : start + size * size + 1]))
                if len(used) <= _THIN_SHARE * size * size:
                    self._thin[group] = (*np.divmod(used, size), used)

    def apply(self, scaling: Congruence, x: Array) -> Array:
        """The vector S G x."""
        vector = self._matrix @ x
        if not self._thin:
            return scaling.apply(vector)
        parts = zip(self._cone.stacks(vector), scaling.transposes, scaling.factors)
        for group, (stack, left, right) in enumerate(parts):
            if group in self._thin:
                rows, columns, used = self._thin[group]
                middle = sparse.csr_array((stack.ravel()[used], (rows, columns)), shape=stack.shape[1:])
                np.matmul(left[0], middle @ right[0], out=stack[0])
            else:
                np.matmul(left @ stack, right, out=stack)
        return np.asarray(vector)

    def adjoint(self, scaling: Congruence, u: Array) -> Array:
        """The vector G' S' u. Of a thin block, only the entries that G touches are computed."""
        if not self._thin:
            return np.asarray(self._transposed @ scaling.adjoint(u))
        image = np.zeros(len(u))
        parts = zip(self._cone.stacks(u), scaling.factors, scaling.transposes, self._cone.stacks(image))
        for group, (stack, left, right, out) in enumerate(parts):
            if group in self._thin:
                rows, columns, used = self._thin[group]
                out.ravel()[used] = np.einsum("ek,ek->e", (left[0] @ stack[0])[rows], left[0][columns])
            else:
                np.matmul(left @ stack, right, out=out)
        return np.asarray(self._transposed @ image)
