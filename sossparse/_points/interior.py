"""Local minimization by Uno's interior-point method (Vanaret and Leyffer), with exact sparse derivatives."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sossparse._algebra.tables import Array
from sossparse._points.program import DIVERGED, SmoothProgram
from sossparse._support.run import Run

_MOST_STEPS = 300
# The objective is scaled to coefficients of about 1, and can still be far smaller than that at its minimum.
_SETTINGS = {"logger": "SILENT", "primal_tolerance": 1e-11, "dual_tolerance": 1e-12, "max_iterations": _MOST_STEPS}
# Steps in a row that hardly move, after which the tolerances are taken to be out of reach.
_MOST_IDLE_STEPS, _IDLE = 6, 1e-11
# Seconds past the time limit in which a search may still end.
_GRACE = 0.5


@cache
def _library() -> tuple[Any, Any]:
    import unopy

    return unopy, ThreadpoolController().select(user_api="openmp")


def minimize_interior(program: SmoothProgram, start: Array, run: Run) -> Array:
    """The last iterate, whatever Uno thinks of it."""
    unopy, openmp = _library()
    watch, solver = _Watch(program, start, run), unopy.UnoSolver()
    solver.set_preset("ipopt")
    for name, value in _SETTINGS.items():
        solver.set_option(name, value)
    solver.set_termination_callback(watch.is_over)
    # A process that has started OpenMP's threads hangs in its forked workers.
    with openmp.limit(limits=1), _signal_deferred(watch):
        end = np.array(solver.optimize(_model(unopy, program, start)).primal_solution)[: len(start)]
    return end if len(end) == len(start) and np.isfinite(end).all() else watch.last


@contextmanager
def _signal_deferred(watch: "_Watch") -> Iterator[None]:
    """Uno would take the exception of Ctrl-C for a failed evaluation, and go on. So it is raised once Uno has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(watch, "is_interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if watch.is_interrupted:
        handler(signal.SIGINT, None)


def _model(unopy: Any, program: SmoothProgram, start: Array) -> Any:
    def into_last(compute: Callable[..., Array]) -> Callable[..., None]:
        def fill(*arguments: Any) -> None:
            arguments[-1][:] = compute(*arguments[:-1])

        return fill

    model = unopy.Model(unopy.PROBLEM_NONLINEAR, len(start), program.lower, program.upper, unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, lambda t: program.values(t)[0], into_last(program.gradient))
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
    """Counts the work, and ends the search."""

    def __init__(self, program: SmoothProgram, start: Array, run: Run) -> None:
        self.last, self._run, self._idle = start, run, 0
        self.is_interrupted = False
        entries = len(program.jacobian_pattern[0]) + len(program.hessian_pattern[0])
        self._step_work = 3e-4 + 1e-6 * (entries + 4 * len(start)) + 1e-7 * program.evaluator.size

    def is_over(self, iterate: Array, *_: Any) -> bool:
        t = np.array(iterate[: len(self.last)])
        size = abs(t).max()
        self._run.work += self._step_work
        self._idle = self._idle + 1 if abs(t - self.last).max() <= _IDLE * max(1.0, size) else 0
        self.last = t if np.isfinite(size) else self.last
        is_late = self._run.remaining < -_GRACE or self.is_interrupted
        return bool(is_late or self._idle >= _MOST_IDLE_STEPS or not size < DIVERGED)
