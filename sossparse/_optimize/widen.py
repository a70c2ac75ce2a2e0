"""Solving a user's problem: exactly as written, or with its computed floats widened if that reading has no point."""

from dataclasses import replace

from sossparse._optimize.goal import solve_statement
from sossparse._optimize.own_scale import refine_in_own_scale
from sossparse._problem.computed_floats import has_computed_floats, widened
from sossparse._problem.translation import Translation
from sossparse._search.state import SearchState
from sossparse._search.status import Status, StopReason
from sossparse._support.options import Options
from sossparse._support.run import Run

# When so many points have failed only in exact arithmetic, and none has passed, computed floats are given their width.
_NEAR_MISSES = 3


def solve_written(translation: Translation, options: Options) -> SearchState:
    """The state of the search that gives the answer. If it is on the wider problem, its `as_written` is set."""
    state = _exact_or_wider(translation, options)
    refine_in_own_scale(state, _after(state, options))
    return state


def _after(state: SearchState, options: Options) -> Options:
    """The options for a further search: with the time that is left, and without the files, which are written."""
    options = replace(options, details_file=None, sdpa_file=None)
    if options.time_limit is None:
        return options
    return replace(options, time_limit=max(0.0, options.time_limit - state.seconds["total"]))


def _exact_or_wider(translation: Translation, options: Options) -> SearchState:
    """The search on the problem as written, and then on the wider one if that has found no point."""
    if not has_computed_floats(translation.written) or options.dry_run:
        return solve_statement(translation.statement, options)
    exact = solve_statement(translation.statement, options, gives_up=_has_only_near_misses)
    if exact.minimizers or exact.status is Status.UNBOUNDED:
        return exact
    is_stopped = exact.stop_reason in (StopReason.INTERRUPTED, StopReason.TIME_LIMIT)
    if exact.status is not Status.INFEASIBLE and (is_stopped or not exact.near_misses):
        return exact
    wider = solve_statement(Translation(widened(translation.written)).statement, _after(exact, options))
    seconds = {
        stage: exact.seconds.get(stage, 0.0) + wider.seconds.get(stage, 0.0) for stage in exact.seconds | wider.seconds
    }
    if wider.status is Status.INFEASIBLE and exact.status is Status.INFEASIBLE:
        return replace(exact, seconds=seconds)
    return replace(wider, seconds=seconds, as_written=translation.written)


def _has_only_near_misses(state: SearchState, run: Run) -> bool:
    """Whether several points were feasible in floating point, and none of them in exact arithmetic."""
    return not state.minimizers and run.near_misses >= _NEAR_MISSES
