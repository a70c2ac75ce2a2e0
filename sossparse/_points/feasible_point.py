"""A feasible point as users get it: in floating point."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sossparse._algebra.numbers import Rational, float_below, rational, to_float
from sossparse._points.feasibility import linearized, precise_form
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.data import ProblemData
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._problem.valuation import with_terms_worked_out

# Roundings that are tried, where the nearest floats will not do.
_NEIGHBOURS = 24
# A rounding that changes the objective by more than this share of it, or of 1, has crossed a jump.
_JUMP = 1e-7
# An angle comes from its cosine and sine in floating point, and so is this far off however small it is.
_ANGLE_ERROR = 1e-15


class FeasiblePoint(NamedTuple):
    """A point whose `exact` coordinates have passed `feasible_beside`, with their rounding `x`.

    `value` is that of the objective to minimize, at `x`.
    """

    value: float
    x: list[float]
    exact: list[Rational]


def rounded_point(statement: Statement, exact: list[Rational]) -> FeasiblePoint:
    """The nearest floats within the bounds. The value is infinite if no floats nearby pass, so no search keeps it."""
    return _valued(statement, _within_bounds(precise_form(statement), [to_float(value) for value in exact]), exact)


def not_below(statement: Statement, point: FeasiblePoint, bound: float) -> FeasiblePoint | None:
    """The point, rounded so that its value is not below the bound, or None if no such rounding is found.

    No feasible point lies below a bound, so only rounding to floats can have put it there.
    """
    if point.value >= bound:
        return point
    precise = precise_form(statement)
    slopes = linearized(precise.minimized, ">=", point.exact).gradient
    uphill = [-float_below(-x) if slopes.get(v, 0) > 0 else float_below(x) for v, x in enumerate(point.exact)]
    roundings = (_valued(statement, x, point.exact) for x in (_within_bounds(precise, uphill), uphill))
    return next((rounding for rounding in roundings if bound <= rounding.value < math.inf), None)


def value_at(statement: Statement, x: Sequence[float]) -> float:
    """The objective to minimize, evaluated exactly so that large terms cannot cancel into noise."""
    return statement.sign * to_float(precise_form(statement).objective_at([rational(value) for value in x]))


def _within_bounds(problem: ProblemData, x: Sequence[float]) -> list[float]:
    x = list(x)
    for variable, end in problem.lower.items():
        x[variable] = max(x[variable], -float_below(-end))
    for variable, end in problem.upper.items():
        x[variable] = min(x[variable], float_below(end) if problem.lower.get(variable) != end else to_float(end))
    return x


def _valued(statement: Statement, x: list[float], exact: list[Rational]) -> FeasiblePoint:
    """The point x with its value. Where rounding may have broken a constraint, it is judged by the written problem."""
    translation = statement.translation
    if not all(map(math.isfinite, x)):
        return FeasiblePoint(math.inf, x, exact)
    if translation and _may_break_by_rounding(translation, x, exact):
        value, own = _judged(translation, x, exact)
        x = own + x[len(own) :]
    else:
        value = value_at(statement, x)
    if translation and len(statement.names) > len(x):
        x = x + [to_float(constant.middle) for constant in translation.constants.values()]
    return FeasiblePoint(value, [coordinate + 0.0 for coordinate in x], exact)


def _may_break_by_rounding(translation: Translation, x: list[float], exact: list[Rational]) -> bool:
    """Polynomial constraints that are not strict fail at the nearest floats only by what rounding explains."""
    written = translation.written
    has_terms = len(written.terms) > len(written.constants)
    return bool(has_terms or written.logic or written.strict or any(x[v] != exact[v] for v in written.integers))


def _judged(translation: Translation, x: list[float], exact: list[Rational]) -> tuple[float, list[float]]:
    """The value at the user's coordinates, and those: at or next to `x`, where the written problem accepts them.

    Floats that are not exactly feasible stand for the feasible point beside them. So they must lie on its side of every
    jump in the objective.
    """
    written = translation.written
    own = x[: len(written.names)]
    reach = [abs(to_float(rational(near) - value)) for near, value in zip(own, exact)]
    for angle, turn in translation.turns.items():
        own[angle], reach[angle] = to_float(turn.angle_at(exact)), _ANGLE_ERROR
    expected = _value_with_its_pieces(translation.statement, exact)
    jump = _JUMP * max(1.0, abs(expected))
    may_jump = any(term.may_jump for term in written.terms.values())
    best = math.inf, own
    for near in _neighbours(written, _within_bounds(written, own) if translation.turns else own):
        point = WrittenPoint.of_floats(written, near)
        has_crossed = may_jump and abs(point.objective - expected) > jump
        if point.objective < best[0] and (point.is_exactly_feasible() if has_crossed else point.is_acceptable(reach)):
            best = point.objective, near
            if best[0] <= expected + jump:
                break
    return best


def _value_with_its_pieces(statement: Statement, exact: list[Rational]) -> float:
    """The objective to minimize at the exact point, whose own variables say which piece holds at each jump."""
    if any(term.may_jump for term in statement.terms.values()):
        # The variable of a maximum may lie above that maximum.
        exact = with_terms_worked_out(exact, {n: term for n, term in statement.terms.items() if not term.may_jump})
    return statement.sign * to_float(statement.objective_at(exact))


def _neighbours(written: ProblemData, x: list[float]) -> Iterator[list[float]]:
    """The point, and then others that are a unit or two away in the last places of its real coordinates."""
    yield x
    generator = random.Random(0)
    units = [0.0 if variable in written.integers else math.ulp(value) for variable, value in enumerate(x)]
    for _ in range(_NEIGHBOURS if any(units) else 0):
        moved = [value + generator.randint(-2, 2) * unit for value, unit in zip(x, units)]
        if all(map(math.isfinite, moved)):
            yield _within_bounds(written, moved)
