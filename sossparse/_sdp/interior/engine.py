"""CVXOPT's `conelp`, or our batched version of it, on the structured KKT system. No numerical failure escapes."""

import numpy as np

from sossparse._sdp.interior.batched import iterate_batched
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import Finished, Monitor
from sossparse._sdp.interior.stock import iterate_stock
from sossparse._sdp.program import OWN_SOLVER, BlockProgram, Settings, Solution, Verdict
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Run, Stopped, logger

# conelp's Python loops run over the rows of the matrix blocks. Past this many they cost more than the arithmetic.
_STOCK_BLOCKS = 12
# It scales by singular values in its own LAPACK, which past this many rows is slow against NumPy's eigenvalues.
_STOCK_ROWS = 100
# Steps that bring an iterate back to the central path, to nearly full accuracy.
_CENTRING = 3
# A solve whose budget does not cover these is not begun.
_LEAST_ITERATIONS = 25


def choose_iteration(program: BlockProgram, settings: Settings) -> str:
    if settings.iteration != "auto":
        return settings.iteration
    if settings.solver == "cvxopt":
        return "stock"
    if settings.small_side or program.cone.sizes[-1] > _STOCK_ROWS:
        return "batched"
    return "stock" if len(program.cone.sizes) - program.cone.scalars <= _STOCK_BLOCKS else "batched"


def run_engine(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """Solves the program by the interior-point method, and returns the best iterate however the iteration ends."""
    monitor = Monitor(program, settings, run)
    solution, iteration = monitor.solution, choose_iteration(program, settings)
    if iteration == "reference":
        run.work += _LEAST_ITERATIONS * program.cone.dimension * len(program.c) ** 2 / 1e10
    try:
        with np.errstate(all="ignore"):
            solution.system = None if iteration == "reference" else KKTSystem(program, run)
            if solution.system and run.work + _LEAST_ITERATIONS * solution.system.iteration_work > run.work_limit:
                solution.verdict = Verdict.OVER_BUDGET
                return solution
            if iteration in ("stock", "reference"):
                solution.solver = "cvxopt"
                iterate_stock(program, solution.system, monitor)
            # conelp returns by itself only if it stops before its first iteration, which the monitor never sees.
            if iteration != "reference" and solution.y is None and settings.solver != "cvxopt":
                solution.solver = OWN_SOLVER
                iterate_batched(program, solution.system, monitor, _CENTRING if iteration == "central" else 0)
    except Finished:
        pass
    except (TooLargeError, MemoryError) as error:
        logger.info("the solver was not started: %s", error)
        solution.verdict = Verdict.OVER_BUDGET
    except (Stopped, KeyboardInterrupt) as reason:
        if isinstance(reason, KeyboardInterrupt):
            run.interrupt()
        solution.verdict = Verdict.STOPPED
    except (ArithmeticError, ValueError) as error:
        logger.debug("the iteration broke down: %r", error)
    solution.iterations = max(solution.iterations, 0)
    run.log(f"{solution.verdict.value} after {solution.iterations} iterations")
    return solution
