"""Removing the residual of an iterate without leaving the cone."""

from contextlib import suppress

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import transpose
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import norm
from sossparse._sdp.program import BlockProgram, Dual
from sossparse._support.run import Run

# A correction goes only so far towards the cone's boundary, and may so need several steps.
MOST_STEPS = 12
_DAMPING = 0.9


def corrected(program: BlockProgram, system: KKTSystem, dual: Dual, run: Run) -> Dual:
    """Take the least step in z's own metric, dz = z F(v) z, towards F'z + A'w = c, and repeat while that helps.

    Such a step is small where z is small, so z stays definite if the dual has an interior near it.
    """
    cone = program.cone
    size, magnitudes = norm(program.dual_residual(*dual)), abs(program.F).T
    for _ in range(MOST_STEPS):
        floor = np.finfo(float).eps * norm(magnitudes @ abs(dual.z) + abs(program.c))
        if size <= floor or run.is_overdue:
            break
        try:
            with np.errstate(all="ignore"):
                scaling = Congruence(cone, [np.linalg.cholesky(stack) for stack in cone.stacks(dual.z)])
                system.factor(scaling)
                _, dy, relative = system.solve(-program.dual_residual(*dual), 0 * program.b, None, floor / 4)
                small = (
                    max(np.einsum("bij,bij->b", stack, stack).max() for stack in cone.stacks(relative)) < _DAMPING**2
                )
                step = 1.0 if small else _DAMPING / max(_DAMPING, -cone.least_eigenvalue(relative))
                moved = Dual(cone.symmetric(dual.z + step * scaling.adjoint(relative)), dual.w - step * dy)
                previous, size = size, norm(program.dual_residual(*moved))
        except (ArithmeticError, np.linalg.LinAlgError):
            break
        if size < previous:
            dual = moved
        if not size < 0.9 * previous:
            break
    return dual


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
