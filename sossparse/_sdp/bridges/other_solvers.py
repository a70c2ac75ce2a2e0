"""Solvers other than the default: Clarabel, and whatever PICOS supports."""

import importlib.util
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxopt.solvers
import numpy as np
import picos
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.bridges.picos_programs import dual_problem, packing, primal_problem
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Dual, Settings, Solution, Verdict
from sossparse._support.errors import ModelError
from sossparse._support.options import reject_unknown
from sossparse._support.run import Run, logger

_PACKAGES = {"clarabel": "clarabel", "mosek": "mosek", "mskfsn": "mosek", "qics": "qics", "smcp": "smcp"}
_CLARABEL_VERDICTS = {
    "Solved": Verdict.SOLVED,
    "PrimalInfeasible": Verdict.PRIMAL_INFEASIBLE,
    "AlmostPrimalInfeasible": Verdict.PRIMAL_INFEASIBLE,
    "DualInfeasible": Verdict.DUAL_INFEASIBLE,
    "AlmostDualInfeasible": Verdict.DUAL_INFEASIBLE,
    "MaxIterations": Verdict.ITERATION_LIMIT,
    "MaxTime": Verdict.STOPPED,
}
_PICOS_VERDICTS = {"optimal": Verdict.SOLVED, "premature": Verdict.ITERATION_LIMIT}
_PICOS_TURN = threading.Lock()


def require_solver(name: str) -> None:
    """Raises ModelError unless the solver is known, solves semidefinite programs, and is installed."""
    if name in ("auto", "cvxopt", "splitting"):
        return
    reject_unknown([name], ["auto", "splitting", "clarabel", *picos.solvers.all_solvers()], "solver")
    if name == "clarabel":
        installed = importlib.util.find_spec(name) is not None
    else:
        probe = primal_problem(
            BlockProgram(
                Cone([2]),
                np.ones(1),
                sparse.csr_array(np.eye(2).reshape(4, 1)),
                np.zeros(4),
                sparse.csr_array((0, 1)),
                np.zeros(0),
            )
        )
        if not picos.solvers.get_solver(name).supports(probe.footprint):
            raise ModelError(
                f"the solver {name} cannot solve semidefinite programs; "
                f"use auto, cvxopt, splitting, {', '.join(_PACKAGES)}"
            )
        installed = name in picos.available_solvers()
    if not installed:
        raise ModelError(
            f"the solver {name} is not installed; install it with: pip install {_PACKAGES.get(name, name)}"
        )


def run_clarabel(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """Solves the program by Clarabel, whose cones hold each matrix as a packed triangle."""
    import clarabel

    cone, pack, rows = program.cone, packing(program.cone), len(program.b)
    cones = [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(cone.scalars)]
    cones += [clarabel.PSDTriangleConeT(size) for size in cone.sizes[cone.scalars :].tolist()]
    options = clarabel.DefaultSettings()
    options.verbose, options.max_iter, options.time_limit = False, settings.max_iterations, max(run.remaining, 0.0)
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = max(settings.accuracy / 100, 1e-12)
    options.chordal_decomposition_enable = False
    matrix = sparse.csc_matrix(sparse.vstack([program.A, -pack @ program.F]))
    quadratic = sparse.csc_matrix((len(program.c), len(program.c)))
    right = np.concatenate([program.b, pack @ program.f0])
    outcome = clarabel.DefaultSolver(quadratic, program.c, matrix, right, cones, options).solve()
    run.log(f"Clarabel: {outcome.status} after {outcome.iterations} iterations")
    verdict = _CLARABEL_VERDICTS.get(str(outcome.status), Verdict.STALLED)
    multipliers = np.array(outcome.z)
    dual = Dual(pack.T @ multipliers[rows:], -multipliers[:rows])
    return foreign_solution(program, verdict, np.array(outcome.x), dual, "clarabel", outcome.iterations)


def run_through_picos(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """Solves a program without equalities by any solver that PICOS supports."""
    name = settings.solver
    failure = Solution(Verdict.FAILED, solver=settings.solver)
    problem = primal_problem(program) if settings.form == "moment" else dual_problem(program)
    constraints = list(problem.constraints.values())
    if "weights" in problem.variables:
        # Redundant. Where each variable has one cone, PICOS gives QICS a compact form whose duals it cannot read back.
        problem.add_constraint(problem.variables["weights"][0] >= -1)
    limits = {
        "timelimit": None if np.isinf(run.remaining) else max(1, round(run.remaining)),
        "max_iterations": settings.max_iterations,
        "*_tol": max(settings.accuracy / 10, 1e-10),
    }
    try:
        with _keeping_cvxopt_options():
            outcome = problem.solve(solver=name, primals=None, verbosity=0, **limits)
        if settings.form == "moment":
            y = problem.variables["y"].value
            blocks = [constraint.dual for constraint in constraints]
        else:
            y = constraints[-1].dual
            blocks = [constraint.lhs.value for constraint in constraints[:-1]]
        run.log(f"{name}: {outcome.claimedStatus}")
    except Exception as error:  # A solver's exception is of a type that only it knows.
        logger.warning("%s failed: %s", name, error)
        return failure
    if y is None or any(block is None for block in blocks):
        return failure
    z = np.concatenate([_flat(block) for block in blocks])
    sign = 1 if settings.form == "moment" else -1
    verdict = _PICOS_VERDICTS.get(outcome.claimedStatus, Verdict.STALLED)
    return foreign_solution(program, verdict, sign * _flat(y), Dual(z, np.zeros(0)), name)


@contextmanager
def _keeping_cvxopt_options() -> Iterator[None]:
    """Restores CVXOPT's global options afterwards, since PICOS overwrites them for SMCP. Such solves take turns."""
    with _PICOS_TURN:
        saved = dict(cvxopt.solvers.options)
        try:
            yield
        finally:
            cvxopt.solvers.options.clear()
            cvxopt.solvers.options.update(saved)


def _flat(value: Any) -> Array:
    """A value from PICOS as a flat array. It may be a number, a dense matrix or a sparse one."""
    return np.array(cvxopt.matrix(value), float).ravel()


def foreign_solution(
    program: BlockProgram, verdict: Verdict, y: Array, dual: Dual, solver: str, iterations: int = 0
) -> Solution:
    """Another solver's result as a `Solution`.

    Its z may lie on or just outside the boundary, so copies at rising depths inside the cone stand in for its earlier
    iterates.
    """
    if not all(np.isfinite(part).all() for part in (y, *dual)):
        return Solution(Verdict.FAILED, solver=solver)
    cone, duals = program.cone, []
    spectra = [np.linalg.eigh(stack) for stack in cone.stacks(cone.symmetric(dual.z))]
    for depth in np.array([1e-12, 1e-10, 1e-8, 1e-6]) * abs(dual.z).max(initial=0):
        stacks = [(basis * np.maximum(values, depth)[:, None]) @ basis.transpose(0, 2, 1) for values, basis in spectra]
        duals.append(Dual(cone.join(stacks), dual.w))
    primal = float(program.offset + program.c @ y)
    error = abs(primal - program.dual_value(*dual)) / max(1.0, abs(primal))
    if verdict is Verdict.DUAL_INFEASIBLE:
        return Solution(verdict, y / abs(program.c @ y), [], error, iterations, solver=solver)
    moments = None if verdict is Verdict.PRIMAL_INFEASIBLE else y
    return Solution(verdict, moments, duals, error, iterations, solver=solver)
