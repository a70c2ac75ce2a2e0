"""SDPs whose constraints have rank one, as those of an identity that is imposed at points.

A block is then Q' diag(s * y) Q, with a row of Q and a number s for each of the unknowns y that it holds. Its part of
the Schur complement, in the metric V, is the entrywise product of s s' and the square of each entry of Q V Q'. That
takes two matrix products, however many entries the constraints have.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.cone import Cone
from sossparse._sdp.interior.congruence import Congruence


class RankOneBlock(NamedTuple):
    """The matrix values' diag(weights * y) values, where y is the part of the unknowns from `start` on."""

    start: int
    weights: Array
    values: Array

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + len(self.weights))


class RankOneMap(LinearOperator):
    """The matrix F of a `BlockProgram` in the unknowns t, whose blocks have the rank-one form in y = `basis` t.

    The blocks are in order of rising size.
    """

    def __init__(self, blocks: Sequence[RankOneBlock], basis: Array) -> None:
        self.blocks, self.basis = blocks, basis
        self.cone = Cone.of([block.values.shape[1] for block in blocks])
        super().__init__(float, (self.cone.dimension, basis.shape[1]))
        # A product with a vector takes as long as that of a sparse matrix with `nnz` entries.
        self.nnz = costs.as_sparse(basis.size + sum(block.values.size * block.values.shape[1] for block in blocks))
        self.work = costs.rank_one([block.values.shape for block in blocks], *basis.shape)

    def matrices(self, y: Array) -> Array:
        return self.cone.join([(own.values.T * (own.weights * y[own.rows])) @ own.values for own in self.blocks])

    def forms(self, z: Array) -> Array:
        """The adjoint of `matrices`: at each point, the sum of the weighted quadratic forms with the matrices `z`."""
        result = np.zeros(len(self.basis))
        for block, matrix in zip(self.blocks, self.cone.blocks(z)):
            result[block.rows] += block.weights * np.einsum("ij,ij->i", block.values @ matrix, block.values)
        return result

    def _matvec(self, t: Array) -> Array:
        return self.matrices(self.basis @ t)

    def _rmatvec(self, z: Array) -> Array:
        return np.asarray(self.basis.T @ self.forms(z))

    def assemble(self, scaling: Congruence | None = None, check: Callable[[], None] = lambda: None) -> Array:
        """The Schur complement in the metric of this scaling, or F'F."""
        factors = [factor for stack in scaling.factors for factor in stack] if scaling else [None] * len(self.blocks)
        parts: dict[int, Array] = {}
        for block, factor in zip(self.blocks, factors):
            check()
            scaled = block.values if factor is None else block.values @ factor
            part = np.square(scaled @ scaled.T)
            part *= block.weights
            part *= block.weights[:, None]
            parts[block.start] = part + parts[block.start] if block.start in parts else part
        product = np.zeros_like(self.basis)
        for start, part in parts.items():
            product[start : start + len(part)] = part @ self.basis[start : start + len(part)]
        return np.asarray(self.basis.T @ product)
