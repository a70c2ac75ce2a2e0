"""Local minimization by Uno's interior-point method (Vanaret and Leyffer), with exact sparse derivatives."""

import signal
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sossparse._algebra.monomial_arrays import Array
from sossparse._points import costs
from sossparse._points.smooth_program import DIVERGED, SmoothProgram
from sossparse._points.trust_region import minimize_trust_region
from sossparse._support.run import Run

# Ten times what a search that converges usually takes.
_MOST_STEPS = 300
# Evaluations past twice the steps. Where rounding makes the objective rough, as near 0 / 0, each step backtracks dozens
# of times and gains nothing.
_MOST_BACKTRACKS = 200
# The objective is scaled to coefficients of about 1, and can still be far smaller than that at its minimum.
_SETTINGS = {"logger": "SILENT", "primal_tolerance": 1e-11, "dual_tolerance": 1e-12, "max_iterations": _MOST_STEPS}
# Steps in a row that hardly move, after which the tolerances are taken to be out of reach.
_MOST_IDLE_STEPS, _IDLE = 6, 1e-11
# Uno takes over Ctrl-C while it runs, and then puts back the handler that it found. So solves take turns, or one would
# put back another's.
_turn = threading.Lock()


@cache
def _library() -> tuple[Any, Any] | None:
    """Uno and its pool of threads, or None where it is not installed."""
    try:
        import unopy
    except ImportError:
        return None
    return unopy, ThreadpoolController().select(user_api="openmp")


def minimize_interior(program: SmoothProgram, start: Array, run: Run) -> Array:
    """The last iterate, whatever Uno thinks of it."""
    if (library := _library()) is None:
        return minimize_trust_region(program, start, run)
    unopy, openmp = library
    watch, solver = _Watch(program, start, run), unopy.UnoSolver()
    solver.set_preset("ipopt")
    for name, value in _SETTINGS.items():
        solver.set_option(name, value)
    solver.set_termination_callback(watch.is_over)
    # A process that has started OpenMP's threads hangs in its forked workers.
    with _turn, openmp.limit(limits=1), watch:
        result = solver.optimize(_model(unopy, program, start, watch))
        watch.is_interrupted |= result.optimization_status == unopy.OptimizationStatus.USER_INTERRUPTION
    end = np.array(result.primal_solution)[: len(start)]
    return end if len(end) == len(start) and np.isfinite(end).all() else watch.last


def _model(unopy: Any, program: SmoothProgram, start: Array, watch: "_Watch") -> Any:
    """The program as a model for Uno, whose callbacks write each result into their last argument."""

    def into_last(compute: Callable[..., Array]) -> Callable[..., None]:
        def fill(*arguments: Any) -> None:
            arguments[-1][:] = compute(*arguments[:-1])

        return fill

    model = unopy.Model(unopy.PROBLEM_NONLINEAR, len(start), program.lower, program.upper, unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, watch.objective, into_last(program.gradient))
    if count := len(program.rows):
        ends = np.zeros(count), np.where(np.arange(count) < program.inequalities, np.inf, 0.0)
        rows, columns = (part.tolist() for part in program.jacobian_pattern)
        values = into_last(lambda t: program.values(t)[1])
        model.set_constraints(count, values, *ends, len(rows), rows, columns, into_last(program.jacobian_values))
    rows, columns = (part.tolist() for part in program.hessian_pattern)
    model.set_lagrangian_hessian(len(rows), unopy.LOWER_TRIANGLE, rows, columns, into_last(program.hessian_values))
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(start)
    return model


class _Watch:
    """Counts the work, and ends the search. Uno would swallow Ctrl-C, so that is noted and passed on afterwards."""

    def __init__(self, program: SmoothProgram, start: Array, run: Run) -> None:
        self.last, self._program, self._run, self._idle = start, program, run, 0
        self._handler = (
            signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
        )
        self.is_interrupted = self._is_listening = False
        self._steps = self._evaluations = 0
        entries = len(program.jacobian_pattern[0]) + len(program.hessian_pattern[0])
        self._step_work = costs.interior_point_step(entries, len(start), program.evaluator.size)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if self.is_interrupted:
            signal.raise_signal(signal.SIGINT)

    def objective(self, t: Array) -> float:
        if self._handler is not None and not self._is_listening:
            self._is_listening = True
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "is_interrupted", True))
        self._evaluations += 1
        return self._program.values(t)[0]

    def is_over(self, iterate: Array, *_: Any) -> bool:
        t = np.array(iterate[: len(self.last)])
        size = abs(t).max()
        self._run.work += self._step_work
        self._run.local_iterations += 1
        self._idle = self._idle + 1 if abs(t - self.last).max() <= _IDLE * max(1.0, size) else 0
        self.last = t if np.isfinite(size) else self.last
        is_late = self.is_interrupted or self._run.is_overdue
        self._steps += 1
        is_stuck = self._idle >= _MOST_IDLE_STEPS or self._evaluations > 2 * self._steps + _MOST_BACKTRACKS
        return bool(is_late or is_stuck or not size < DIVERGED)
