"""Removing equalities and unused unknowns from an SDP, and putting them back into its solution."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import lsqr, splu

from sossparse._algebra.elimination import CONSTANT, Echelon, eliminate
from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual, Solution, Sparse, Verdict

# An entry that elimination has left at this share of its row is a cancelled one.
_NOISE = 1e-10
# In a small program fill costs nothing, and eliminating is more accurate than bordering the Schur complement.
_SMALL_PROGRAM = 400
# In a large program, longer rows would join blocks, and elimination may update only so many entries.
_LONGEST_ROW = 4
_WORK = 3e6


class Elimination:
    """An SDP with its equalities eliminated.

    `program` is in the free unknowns t, where y = origin + basis t.

    Equalities that would cause much fill stay as they are, unless `complete`. `outcome` is the solution where no solver
    is needed: the equalities contradict each other, or the objective falls along an unconstrained unknown.
    """

    def __init__(self, original: BlockProgram, complete: bool = False) -> None:
        """Solves the equalities by sparse Gaussian elimination, and substitutes the solution into the program."""
        self.original = original
        count = len(original.c)
        echelon = self._echelon(complete)
        self._pivots = np.array(list(echelon.source), int)
        self._sources = np.array(list(echelon.source.values()), int)
        self._deferred = np.array(sorted(echelon.deferred), int)
        self.origin, basis = _parametrization(echelon, count)
        kept = original.A[self._deferred]
        F = _product(original.F, basis)
        A = _product(kept, basis)
        c = basis.T @ original.c
        c[abs(c) <= 1e-14 * (abs(basis).T @ abs(original.c))] = 0.0
        used = np.zeros(len(c), bool)
        used[F.indices] = used[A.indices] = True
        self.basis = basis[:, used]
        self.program = replace(
            original,
            c=c[used],
            F=F[:, used],
            f0=original.f0 + original.F @ self.origin,
            A=A[:, used],
            b=original.b[self._deferred] - kept @ self.origin,
            offset=original.offset + float(original.c @ self.origin),
        )
        self.contradiction = self._contradiction(echelon.inconsistent)
        falling = np.where(used, 0.0, -np.sign(c))
        self.descent = basis @ falling if falling.any() else None

    @property
    def independent_rows(self) -> Array:
        return np.sort(np.concatenate([self._sources, self._deferred]))

    @cached_property
    def _solve_for_multipliers(self) -> Callable[[Array], Array]:
        """Solves with the transpose of the eliminated equalities' pivot columns.

        Elimination in floating point can take the rounding error of a dependent row for a pivot. That system is then
        singular, and gets a least-squares solution. Whatever residual it leaves is accounted for when a bound is
        checked.
        """
        matrix = sparse.csc_array(self.original.A[self._sources][:, self._pivots].T)
        try:
            return splu(matrix).solve
        except RuntimeError:
            return lambda wanted: np.asarray(lsqr(matrix, wanted, atol=0.0, btol=0.0, conlim=0.0)[0])

    def lift_primal(self, solution: Solution) -> Array | None:
        if solution.y is None:
            return None
        return np.asarray(self.basis @ solution.y + (0 if solution.verdict is Verdict.DUAL_INFEASIBLE else self.origin))

    def lift_dual(self, dual: Dual, weight: float) -> Dual:
        """The dual point with multipliers for the eliminated equalities, where the objective is `weight` times c."""
        return self._with_multipliers(dual, weight * self.original.c)

    def _with_multipliers(self, dual: Dual, objective: Array) -> Dual:
        """Multipliers for the eliminated equalities that make F'z + A'w = `objective` hold in their pivots."""
        w = np.zeros(len(self.original.b))
        w[self._deferred] = dual.w
        if len(self._pivots):
            wanted = objective - self.original.F.T @ dual.z
            for _ in range(2):
                w[self._sources] += self._solve_for_multipliers((wanted - self.original.A.T @ w)[self._pivots])
        return Dual(dual.z, w)

    def _echelon(self, complete: bool) -> Echelon:
        matrix, ends = self.original.A, self.original.A.indptr.tolist()
        columns, values = matrix.indices.tolist(), matrix.data.tolist()
        rows = [dict(zip(columns[start:end], values[start:end])) for start, end in zip(ends, ends[1:])]
        for number in np.flatnonzero(self.original.b):
            rows[number][CONSTANT] = -float(self.original.b[number])
        longest = math.inf if complete or matrix.shape[1] <= _SMALL_PROGRAM else _LONGEST_ROW
        return eliminate(rows, noise=_NOISE, longest=longest, work=math.inf if complete else _WORK)

    def _contradiction(self, rows: list[int]) -> Dual | None:
        """A ray with z = 0, from an equality that the others reduce to a nonzero constant."""
        original = self.original
        missed = (original.b - original.A @ self.origin)[rows]
        if not rows or abs(missed).max() < 1e-9:
            return None
        row = rows[int(abs(missed).argmax())]
        weight = 1 / missed[abs(missed).argmax()]
        nothing = Dual(np.zeros(original.cone.dimension), np.zeros(len(self._deferred)))
        ray = self._with_multipliers(nothing, -weight * original.A[[row]].toarray()[0])
        ray.w[row] = weight
        return ray


def _parametrization(echelon: Echelon, count: int) -> tuple[Array, Sparse]:
    """The origin and the basis by which the free unknowns t give all unknowns: y = origin + basis t."""
    free = np.ones(count, bool)
    free[list(echelon.solved)] = False
    origin = np.zeros(count)
    rows = np.flatnonzero(free).tolist()
    columns, values = list(rows), [1.0] * len(rows)
    for pivot, image in echelon.solved.items():
        origin[pivot] = image.pop(CONSTANT, 0.0)
        rows += [pivot] * len(image)
        columns += image
        values += image.values()
    return origin, sparse.csr_array((values, (rows, columns)), shape=(count, count))[:, free]


def _product(left: Sparse, right: Sparse) -> Sparse:
    """A sparse product without the entries that are only what rounding left of a cancellation."""
    product = sparse.csr_array(left @ right)
    if right.nnz > right.shape[1]:
        is_significant = abs(product) > 1e-13 * (abs(left) @ abs(right))
        product = sparse.csr_array(product.multiply(is_significant))
    product.eliminate_zeros()
    product.sort_indices()
    return product
