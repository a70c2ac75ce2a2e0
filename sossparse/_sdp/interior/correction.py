"""Removing the residual of an iterate without leaving the cone."""

from contextlib import suppress

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import TINY, Array
from sossparse._sdp.cone import transpose
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import norm
from sossparse._sdp.program import BlockProgram, Dual
from sossparse._support.run import Run

# A correction goes only so far towards the cone's boundary, and may so need several steps.
MOST_STEPS = 12
_DAMPING = 0.9
# The operations of a QR factorization that takes about as long as refining a solution of the normal equations.
_MOST_FOR_QR = 2e7


def corrected(program: BlockProgram, system: KKTSystem, dual: Dual, run: Run) -> Dual:
    """Take the least step in z's own metric, dz = z F(v) z, towards F'z + A'w = c, and repeat while that helps.

    Such a step is small where z is small, so z stays definite if the dual has an interior near it.
    """
    cone = program.cone
    size = norm(program.dual_residual(*dual))
    for _ in range(MOST_STEPS):
        terms = abs(system.Gt) @ abs(dual.z) if sparse.issparse(program.F) else 0.0
        floor = np.finfo(float).eps * norm(terms + abs(program.c))
        if size <= floor or run.is_overdue:
            break
        try:
            with np.errstate(all="ignore"):
                scaling, to_relative = _metric(program, dual.z)
                dy, change = _least_change(program, system, scaling, program.dual_residual(*dual), floor / 4)
                relative = to_relative * change
                small = (
                    max(np.einsum("bij,bij->b", stack, stack).max() for stack in cone.stacks(relative)) < _DAMPING**2
                )
                step = 1.0 if small else _DAMPING / max(_DAMPING, -cone.least_eigenvalue(relative))
                moved = Dual(cone.symmetric(dual.z + step * scaling.adjoint(change)), dual.w - step * dy)
                previous, size = size, norm(program.dual_residual(*moved))
        except (ArithmeticError, ValueError):
            break
        if size < previous:
            dual = moved
        if not size < 0.9 * previous:
            break
    return dual


def _least_change(
    program: BlockProgram, system: KKTSystem, scaling: Congruence, residual: Array, tolerance: float
) -> tuple[Array, Array]:
    """The step that removes the residual: in the multipliers, and in the scaled z.

    A small program affords a QR factorization, which does not square the condition number.
    """
    cone, count = program.cone, len(program.c)
    if len(program.b) or not sparse.issparse(program.F) or cone.dimension * count**2 > _MOST_FOR_QR:
        system.factor(scaling)
        return system.solve(-residual, 0 * program.b, None, tolerance)[1:]
    columns = np.array([scaling.apply(column) for column in program.F.T.toarray()])
    sizes = np.maximum(np.linalg.norm(columns, axis=1), TINY)
    return program.b, scipy.linalg.lstsq(columns / sizes[:, None], residual / sizes, lapack_driver="gelsy")[0]


def _metric(program: BlockProgram, z: Array) -> tuple[Congruence, Array | float]:
    """The scaling in which the step is least, and the factors that turn the step's entries into shares of z.

    The condition number of the linear system is about the square of z's. Constraints of rank one have no sparsity that
    would keep its small parts accurate, so they get the metric of z's square root.
    """
    cone = program.cone
    if sparse.issparse(program.F):
        return Congruence(cone, [np.linalg.cholesky(stack) for stack in cone.stacks(z)]), 1.0
    spectra = [np.linalg.eigh(stack) for stack in cone.stacks(z)]
    roots = [values[:, None, :] ** 0.25 for values, _ in spectra]
    scaling = Congruence(cone, [vectors * own for (_, vectors), own in zip(spectra, roots)])
    return scaling, cone.join([1 / (own * transpose(own)) for own in roots])


def restored(program: BlockProgram, system: KKTSystem, y: Array, slack: Array, steps: int) -> Array:
    """A y whose own slack f0 + F y is definite, if one is found near `slack`.

    It is the one nearest to `slack` in the metric of that. If it lies outside the cone, `slack` goes part of the way
    there, and the step is repeated.
    """
    cone = program.cone
    with suppress(ArithmeticError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        for step in range(1, steps + 1):
            roots = [transpose(np.linalg.inv(np.linalg.cholesky(stack))) for stack in cone.stacks(slack)]
            system.factor(scaling := Congruence(cone, roots))
            missed = scaling.apply(program.f0 + program.F @ y - slack)
            y = y + system.solve(0 * y, program.b - program.A @ y, missed, 0.0)[0]
            change = program.f0 + program.F @ y - slack
            if step == steps or (pace := -cone.least_eigenvalue(scaling.apply(change))) < _DAMPING:
                break
            slack = slack + _DAMPING / max(pace, 1.0) * change
    return y
