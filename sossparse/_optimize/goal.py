"""Optimizing: the search for a point and a bound that meet. Whatever ends it, its state so far is returned."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from sossparse._optimize.actions.branch import MOST_FOR_COMPOSITION
from sossparse._optimize.bounding import Bounding
from sossparse._optimize.minimization import GivesUp, Minimization, announce, never, presolved
from sossparse._optimize.minimizers import collect_minimizers
from sossparse._optimize.primal import FEW_VARIABLES
from sossparse._points.composed_evaluation import can_compose
from sossparse._points.feasible_point import rounded_point
from sossparse._problem.statement import Statement
from sossparse._reductions.outward_rounding import first_budget, rational_forms
from sossparse._reductions.system import System
from sossparse._relaxation.explicit import explicit_formulation
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.state import SearchState
from sossparse._search.status import Status, StopReason, reason_after
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

# The work after which a problem with only quotients and roots, if it has no bound, is searched as a polynomial one.
_UNBOUNDED_PATIENCE = 2.0


def solve_statement(statement: Statement, options: Options, gives_up: GivesUp = never) -> SearchState:
    """Solves the one relaxation that the options name, or else searches. Returns all that was found.

    A problem can have several forms. The search begins with the likeliest, and turns to another if that one fails.
    """
    with _searching(statement, options) as (state, run):
        if options.explicit:
            _solve_one(*build(statement, options, run), state, options, run)
            return state
        # In `plain`, each irrational constant is rounded outward. In the `others`, it is a variable.
        plain, *others = forms = rational_forms(statement)
        first = _for_branching(plain, options)
        first_options = replace(options, budget=first_budget(forms, options.budget))
        has_kept_terms = first.is_composed and not plain.is_composed
        patience = _UNBOUNDED_PATIENCE if has_kept_terms else np.inf
        Minimization(first, state, first_options, run).run_to_the_end(patience, gives_up)
        if options.dry_run or gives_up(state, run):
            return state
        if has_kept_terms and state.status is Status.NO_BOUND:
            # Presolve may then eliminate the terms' variables, and the relaxations are smaller.
            _solve_again(plain, state, first_options, run)
        # A constant that is a variable links all its terms, which on a large problem costs more than rounding has lost.
        may_help = others and (len(first.names) <= FEW_VARIABLES or state.gap == np.inf)
        if may_help and not state.settled and options.is_automatic:
            _solve_again(_for_branching(others[0], options), state, options, run)
    return state


def _for_branching(statement: Statement, options: Options) -> Statement:
    """The statement, marked to keep its quotients and roots as functions of its variables if it has few of those.

    In few variables, quotients and roots are best narrowed by splitting those. In many, sparse SDPs serve better.
    """
    has_smooth_terms = any(map(can_compose, statement.terms.values()))
    is_small = len(statement.names) - len(statement.terms) <= MOST_FOR_COMPOSITION
    return replace(statement, keeps_terms=True) if has_smooth_terms and is_small and options.branches else statement


def solve_instance(system: System, instance: Instance, options: Options, answer: Answer | None = None) -> SearchState:
    """Solves a relaxation that is already built, or checks another solver's `answer` to it."""
    with _searching(system.statement, options) as (state, run):
        _solve_one(system, instance, state, options, run, answer)
    return state


def build(statement: Statement, options: Options, run: Run) -> tuple[System, Instance]:
    """The system in which points are sought, and the one relaxation that `options` name."""
    exact, relaxed = presolved(rational_forms(statement)[0], options, False, run)
    with run.stage("building"):
        formulation = explicit_formulation(relaxed, options)
        return exact, Instance(formulation, default_scaling(formulation), run)


@contextmanager
def _searching(statement: Statement, options: Options) -> Iterator[tuple[SearchState, Run]]:
    """The state and the run of one search. A time limit or Ctrl-C ends the search and keeps what it found."""
    require_solver(options.solver)
    state = SearchState(statement, options.tol)
    # Overflow is found by testing the results, so NumPy need not warn of it.
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            yield state, run
        except (Stopped, KeyboardInterrupt) as reason:
            interrupted = run.interrupted or isinstance(reason, KeyboardInterrupt)
            state.stop_reason = StopReason.INTERRUPTED if interrupted else StopReason.TIME_LIMIT
        if state.settled:
            state.stop_reason = StopReason.SETTLED
        if state.stop_reason is not StopReason.TOO_LARGE:
            state.remark = ""
        state.note_progress(run, is_last=True)
        state.seconds, state.local_iterations = {**run.seconds, "total": run.elapsed}, run.local_iterations
        state.near_misses = run.near_misses


def _solve_one(
    system: System, instance: Instance, state: SearchState, options: Options, run: Run, answer: Answer | None = None
) -> None:
    """Takes the bound and the points of one relaxation, with no search beyond it."""
    if not announce(instance, state, options):
        return
    bounding = Bounding(system, state, options, run)
    if system.contradiction is not None:
        return bounding.without_sdp(system)
    state.given_digits = answer.digits if answer else None
    bounding.attempt(instance, needs_accuracy=True, given=answer)
    run.check()
    bounding.primal.explore()
    state.stop_reason = reason_after(state.verdict or Verdict.SOLVED)
    collect_minimizers(state, options, run, may_solve=False)


def _solve_again(form: Statement, state: SearchState, options: Options, run: Run) -> None:
    """The search on another form of the problem, from the points that are known. The better outcome stays."""
    second = SearchState(form, options.tol, attempts=state.attempts)
    second.minimizers = [rounded_point(form, point.exact) for point in state.minimizers]
    try:
        Minimization(form, second, replace(options, details_file=None, sdpa_file=None), run).run_to_the_end()
    finally:
        if second.settled or second.bound > state.bound + state.slack or second.bound == state.bound == -np.inf:
            state.take_over(second)
