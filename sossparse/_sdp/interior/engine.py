"""CVXOPT's `conelp`, or our batched version of it, on the structured KKT system. No numerical failure escapes."""

import numpy as np

from sossparse._sdp.interior.batched import iterate_batched
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import Finished, Monitor
from sossparse._sdp.interior.stock import iterate_stock
from sossparse._sdp.program import BlockProgram, Settings, Solution, Verdict
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Run, Stopped, logger

# Steps that bring an iterate back to the central path, to nearly full accuracy.
_CENTRING = 3
# A solve whose budget does not cover these is not begun.
_LEAST_ITERATIONS = 25


def choose_iteration(settings: Settings) -> str:
    if settings.iteration != "auto":
        return settings.iteration
    return "stock" if settings.solver == "cvxopt" else "batched"


def run_engine(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """Solves the program by the interior-point method, and returns the best iterate however the iteration ends."""
    monitor = Monitor(program, settings, run)
    solution, iteration = monitor.solution, choose_iteration(settings)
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
            else:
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
