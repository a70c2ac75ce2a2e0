"""What is known and what to try, in plain words."""

from sossparse._points.along_curves import Curve, by_power
from sossparse._problem.given import FALSE_CONSTRAINT
from sossparse._problem.notation import TEXT
from sossparse._problem.statement import Statement
from sossparse._search.state import SearchState
from sossparse._search.status import Status, StopReason

# An SDP solver is no more accurate than this.
_ENOUGH_DIGITS = 9
_ENDINGS = {
    StopReason.TIME_LIMIT: "The time limit ended the search; allow more time.",
    StopReason.INTERRUPTED: "The search was interrupted.",
    StopReason.BUDGET: "Stronger relaxations are past the budget; raise it, or tighten the variables' bounds.",
    StopReason.ITERATION_LIMIT: "The solver reached max_iterations; raise it.",
    StopReason.NUMERICAL_TROUBLE: "The solver could not reach full accuracy; try a higher order, or tighter bounds.",
    StopReason.RELAXATION_SOLVED: 'Try a higher order, or order="auto".',
    StopReason.EXHAUSTED: "Nothing stronger helped; give the variables tighter bounds, or allow a higher order.",
    StopReason.DRY_RUN: "The relaxation was built but not solved (dry_run).",
}
_WIDENED = (
    "Read exactly, the constraints gave no point, so each float of 15 or more digits was given a width of a few units "
    "in its last place."
)


def message_for(state: SearchState) -> str:
    if state.as_written is None:
        return _outcome(state)
    needs_width = " The point needs that width; the bound holds without it too." if state.minimizers else ""
    return f"{_outcome(state)} {_WIDENED}{needs_width}"


def _outcome(state: SearchState) -> str:
    """The sentences of `Result.message`: what is known of the optimum, and why no more is known."""
    status = state.status
    side, extreme = ("lower", "minimum") if state.statement.sign > 0 else ("upper", "maximum")
    if status is Status.INFEASIBLE:
        cause = f" {FALSE_CONSTRAINT}." if any(c.was_false for c in state.users_problem.given) else ""
        return f"No point satisfies the constraints; this was checked in exact arithmetic.{cause}"
    if state.witness is not None:
        curve = _curve(state.witness, state.statement)
        steps = "whole s" if state.written.integers else "s"
        return (
            f"There is no {extreme}: for all large {steps}, the point {curve} is feasible and the objective passes any "
            "bound."
        )
    if status is Status.OPTIMAL:
        parts = [f"The point is feasible and within {state.tolerance:g} of the bound on the global {extreme}."]
        if state.is_below_tolerance:
            parts.append(
                f"But the whole objective, of size {state.size_of_objective:.0e}, lies below tol, so that says little. "
                "Multiply the objective by a large number for a bound in its own scale."
            )
        if not state.is_complete:
            parts.append(f"There may be more {state.statement.sense}imizers than `points` holds.")
    elif status is Status.NO_BOUND:
        parts = [f"No {side} bound is known."]
        if state.moments:
            parts.append("The solver's value could not be confirmed far out; bounds on the variables would help.")
        elif any(attempt.outcome == "relaxation unbounded" for attempt in state.attempts):
            parts.append("A relaxation was unbounded, but the problem need not be; bounds on the variables would help.")
    elif state.minimizers:
        parts = [f"The {extreme} lies between the bound and the value at the point."]
    else:
        parts = [f"The {side} bound holds, but no feasible point was found; there may be none."]
    if status is not Status.OPTIMAL and (name := _overflowing(state)):
        parts.append(f"{name} is past 1e40 at all feasible points, which is too large for floating point; rescale it.")
    elif status is not Status.OPTIMAL and state.given_digits is not None and state.given_digits < _ENOUGH_DIGITS:
        parts.append(
            f"The solution file has only {state.given_digits} digits, which weakens the bound; "
            "set the four print formats in SDPA's param.sdpa to %+.16e, and run it again."
        )
    elif state.remark:
        parts.append(f"The work could not be done: {state.remark}.")
    elif state.stop_reason in _ENDINGS:
        parts.append(_ENDINGS[state.stop_reason])
    return " ".join(parts)


def _overflowing(state: SearchState) -> str | None:
    """The name of a function that is surely too large for a relaxation, if there is one."""
    system = state.system
    large = (number for number in system.statement.functions if system.interval(number)[0] >= 10**40) if system else ()
    return next((TEXT.name(state.statement.names[number]) for number in large), None)


def _curve(curve: Curve, statement: Statement) -> str:
    """The moving coordinates first. An angle is given by its cosine and sine."""
    assert statement.translation is not None
    turns = {angle: turn for angle, turn in statement.translation.turns.items() if turn.circle.cosine in curve}
    shown = [variable for variable in range(len(statement.translation.written.names)) if variable not in turns]
    shown += [variable for turn in turns.values() for variable in turn.circle]
    parts, names = [], statement.names
    for variable in sorted(shown, key=lambda variable: (not curve[variable].degree, variable))[:6]:
        terms = {(0,) * power + (1,) * -power: value for power, value in by_power(curve[variable]).items()}
        parts.append(f"{TEXT.name(names[variable])} = {TEXT.polynomial(terms, ['s', '(1/s)'], 4)}")
    if len(shown) > len(parts):
        parts.append("...")
    return "(" + ", ".join(parts) + ")"
