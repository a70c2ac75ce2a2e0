"""The point of a tiny objective, found in that objective's own scale.

Below 1 the gap is absolute. So on a fit to data of size 1e-9 every point is within `tol` of the bound, and the search
ends at the first. That status is true, and stays. But the point is then sought again, with the objective magnified.
"""

from dataclasses import replace

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ZERO, Rational, is_finite, power_of_two, rational, to_float
from sossparse._optimize.goal import solve_statement
from sossparse._points.feasible_point import rounded_point
from sossparse._problem.translation import Translation
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._support.options import Options

# Below this size, the default `tol` leaves an objective fewer than three digits.
_TINY = 1e-3
# The budget of the second search, in nominal seconds. It need not close its gap.
_WORK = 2.0


def refine_in_own_scale(state: SearchState, options: Options) -> None:
    """Notes the size of a tiny objective in the state, and replaces the points by those of the magnified problem."""
    size = _size_of_objective(state) if state.status is Status.OPTIMAL else ZERO
    if not 0 < size < _TINY:
        return
    state.size_of_objective = to_float(size)
    if options.explicit or state.value - state.bound <= options.tol * size:
        return
    written, factor = state.written, 1 / power_of_two(size)
    magnified = replace(
        written,
        objective=written.objective.plus(ZERO if written.squares else -written.objective.offset).scaled(factor),
        squares=tuple((weight * factor, base) for weight, base in written.squares),
    )
    budget = _WORK if options.budget is None else min(_WORK, options.budget)
    options = replace(options, budget=budget, solver_log=False)
    second = solve_statement(Translation(magnified).statement, options)
    points = [kept for p in second.minimizers if (kept := state.consistent(rounded_point(state.statement, p.exact)))]
    if points and points[0].value <= state.value:
        state.minimizers, state.is_complete = points, second.is_complete
    state.seconds["total"] += second.seconds["total"]


def _size_of_objective(state: SearchState) -> Rational:
    """How much the objective can vary on the presolved box; for a fit, at most the sum of the squares of its data.

    Where the box gives it no range, its largest coefficient and its terms at the point stand in for that.
    """
    if state.system is None:
        return ZERO
    objective = state.system.objective.plus(-state.system.objective.offset)
    low, high = range_of(objective, state.system.interval)
    if is_finite(low) and is_finite(high):
        size = high - low
    else:
        size = max([objective.largest, *map(abs, objective.terms_at(list(map(rational, state.minimizers[0].x))))])
    data = sum((weight * base.offset**2 for weight, base in state.written.squares), ZERO)
    return min(size, data) if data else size
