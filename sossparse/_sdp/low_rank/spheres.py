"""An SDP as a quadratic problem on a product of spheres.

Let a `BlockProgram` have one block and no equalities, and let F y be the diagonal matrix of D y. Its dual is

    maximize offset - <f0, Z>  where  D' diag(Z) = c  and  Z is semidefinite.

Sort the rows of D into groups of positive multiples of each other, so that row i is w_i times the row R_g of its group.
If R is invertible, the constraints say that in each group the w_i Z_ii add up to a total t_g, where R' t = c. With
l_i = sqrt(t_g / w_i) and Z_ij = l_i l_j (V V')_ij, the rows of V in each group then have the joint norm 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual

# The difference up to which two rows of D, each divided by its size, are the same.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Spheres:
    """The problem to minimize <cost, V V'>, where row i of V belongs to the sphere `groups[i]`."""

    cost: Array
    groups: Array
    _lengths: Array
    _totals: Array
    _factors_of_R: Any

    @classmethod
    def of(cls, program: BlockProgram) -> "Spheres | None":
        """The dual of the program in that form, or None if it has no such form."""
        cone = program.cone
        if len(cone.sizes) != 1 or len(program.b) or (D := program.F[cone.diagonal]).nnz != program.F.nnz:
            return None
        weights = abs(D).sum(axis=1)
        if not weights.all():
            return None
        rows = sparse.csr_array(sparse.diags_array(1 / weights) @ D)
        # Different rows have different products with a random vector.
        keys = (rows @ np.random.default_rng(0).random(len(program.c))).round(12)
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) != len(program.c) or abs(rows - rows[firsts[groups]]).max() > _ROUNDING:
            return None
        try:
            factors = splu(sparse.csc_array(rows[firsts]))
        except RuntimeError:  # R is singular.
            return None
        totals = factors.solve(program.c, trans="T")
        if not (totals > 0).all():
            return None
        lengths = np.sqrt(totals[groups] / weights)
        return cls(cone.blocks(program.f0)[0] * np.outer(lengths, lengths), groups, lengths, totals, factors)

    @property
    def count(self) -> int:
        return len(self._totals)

    def products(self, left: Array, right: Array) -> Array:
        """The inner product of two matrices on each sphere, as a column with an entry for each of their rows."""
        return np.bincount(self.groups, np.einsum("ij,ij->i", left, right))[self.groups, None]

    def normalized(self, factor: Array) -> Array:
        return np.asarray(factor / np.sqrt(self.products(factor, factor)))

    def dual(self, factor: Array, loss: float) -> Dual:
        """The program's Z for V V', moved towards a diagonal matrix so that it is definite and at most `loss` worse."""
        gram, centre = factor @ factor.T, 1 / np.bincount(self.groups)[self.groups]
        share = loss / max(loss, float(self.cost.diagonal() @ centre - np.vdot(self.cost, gram)))
        inside = (1 - share) * gram + np.diag(share * centre)
        return Dual((inside * np.outer(self._lengths, self._lengths)).ravel(), np.zeros(0))

    def primal(self, multipliers: Array) -> Array:
        """The y at which f0 + F y is congruent to cost - diag(multipliers). These are equal within each group."""
        of_groups = np.zeros(self.count)
        of_groups[self.groups] = multipliers
        return np.asarray(self._factors_of_R.solve(-of_groups / self._totals))
