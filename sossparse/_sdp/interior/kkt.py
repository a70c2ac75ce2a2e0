"""The structured solver for the linear system of an interior-point iteration."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.interior.congruence import Congruence, SparseCongruence
from sossparse._sdp.linear_algebra.factorization import DenseFactorization, Factorization, factorization_for
from sossparse._sdp.linear_algebra.schur import SchurComplement
from sossparse._sdp.program import BlockProgram
from sossparse._sdp.rank_one import RankOneMap
from sossparse._support.run import Run

# Relative shifts of the diagonal, tried in turn until the factorization succeeds. Refinement removes their effect.
_SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6)
_MOST_REFINEMENTS = 20
# Conjugate gradients do not lower the residual in every step.
# A step is idle unless it lowers the least residual to this share, and refinement ends after so many in a row.
_PROGRESS, _PATIENCE = 0.7, 4
# The share of the squared residual in the equalities above which an iterate counts as outside them.
_OFF_THE_EQUALITIES = 1e-4
# The condition number grows by about the inverse of this in one iteration.
_SMOOTH = 1e-3


class KKTSystem:
    """Solves, in CVXOPT's signs (G = -F) and with S the scaling X -> R' X R,

        A' y + G' S' u = bx,    A x = by,    S G x - u = bz.

    The normal equations alone lose half of the digits. They are therefore only the preconditioner of conjugate
    gradients, whose residual is taken from u and whose corrections are added to u in the scaled space.
    """

    def __init__(self, program: BlockProgram, run: Run) -> None:
        """Analyses the Schur complement, chooses its factorization, and estimates the work of an iteration."""
        F = program.F
        self.A, self.At = program.A, sparse.csr_array(program.A.T)
        self._schur: SchurComplement | RankOneMap
        if isinstance(F, RankOneMap):
            self.G, self._schur = -F, F
            self._factorization: Factorization = DenseFactorization(program.A)
        else:
            # These share their indices with F.
            self.G = sparse.csr_array((-F.data, F.indices, F.indptr), shape=F.shape)
            self._schur = SchurComplement(program.cone, F)
            self._factorization = factorization_for(self._schur, program.A)
        self.Gt = self.G.T
        self._scaled = SparseCongruence(program.cone, self.G, self.Gt)
        self._shift, self._run = 0, run
        # Whether the last solve that was checked came near to needing refinement.
        self.is_rough = True
        volume = costs.block_volume(program.cone.dimension, program.cone.sizes)
        self._eigenvalue_work = costs.eigenvalues(volume)
        self._factor_work = self._eigenvalue_work + self._schur.work + self._factorization.work.factor
        self._solve_work = costs.residual(volume, program.F.nnz) + self._factorization.work.solve

    @property
    def iteration_work(self) -> float:
        return self._factor_work + costs.SOLVES_PER_FACTOR * self._solve_work

    @property
    def is_costly(self) -> bool:
        """Whether a further direction from one factorization costs less than half as much as a new one."""
        return 2 * (self._eigenvalue_work + self._solve_work) < self._factor_work

    def count_eigenvalue_work(self) -> None:
        self._run.work += self._eigenvalue_work

    def factor(self, scaling: Congruence, check: Callable[[], None] = lambda: None) -> None:
        """Forms and factors the Schur complement for this scaling. Its diagonal is raised until that succeeds."""
        self._run.work += self._factor_work
        self.scaling = scaling
        values = self._schur.assemble(scaling, check)
        if not np.isfinite(values.sum()):
            raise ArithmeticError("the scaling overflowed")
        # What was needed last time is likely to be needed again; failed attempts cost as much as the one that works.
        for step in range(max(0, self._shift - 1), len(_SHIFTS)):
            self._shift = step
            check()
            try:
                return self._factorization.factor(values, _SHIFTS[self._shift], check)
            except ArithmeticError:
                continue
        raise ArithmeticError("the Schur complement is singular")

    def solve(self, bx: Array, by: Array, bz: Array | None, tolerance: float) -> tuple[Array, Array, Array]:
        """Refines until the first equation holds to `tolerance` in norm, or improves no further."""
        scaling, bordered = self.scaling, len(by) > 0
        x, y = self._factorization.solve(bx if bz is None else bx + self._scaled.adjoint(scaling, bz), by)
        u = self._scaled.apply(scaling, x)
        if bz is not None:
            u -= bz
        if tolerance == np.inf:
            self._run.work += self._solve_work
            return x, y, u
        best, least, idle = (x, y, u), np.inf, 0
        direction = image = np.zeros(0)
        previous = 0.0
        for step in range(_MOST_REFINEMENTS + 1):
            self._run.work += self._solve_work
            residual, missed = bx - self._scaled.adjoint(scaling, u), by
            if bordered:
                residual, missed = residual - self.At @ y, by - self.A @ x
            size = float(np.sqrt(residual @ residual + missed @ missed))
            if not step:
                self.is_rough = size > _SMOOTH * tolerance
            idle = 0 if size < _PROGRESS * least else idle + 1
            if size < least:
                best, least = (x, y, u), size
            if size <= tolerance or idle > _PATIENCE or step == _MOST_REFINEMENTS:
                break
            dx, dy = self._factorization.solve(residual, missed)
            du = self._scaled.apply(scaling, dx)
            if bordered:
                y, residual = y + dy, residual - self.At @ dy
                if missed @ missed > _OFF_THE_EQUALITIES * size**2:
                    # Conjugate gradients hold only within the equalities, so first a plain step back into them.
                    x, u, previous = x + dx, u + du, 0.0
                    continue
            progress = float(residual @ dx)
            if previous > 0 and progress > 0:
                dx = dx + progress / previous * direction
                du = du + progress / previous * image
            direction, image, previous = dx, du, progress
            length = float(residual @ dx) / max(float(du @ du), 1e-300)
            x, u = x + length * dx, u + length * du
        return best
