"""A feasible point as users get it: in floating point."""

from collections.abc import Sequence
from typing import NamedTuple

from sossparse._algebra.numbers import Rational, float_below, to_float
from sossparse._model.statement import Statement
from sossparse._points.feasibility import linearized


class FeasiblePoint(NamedTuple):
    """`exact` passed `is_feasible`, and `x` is its rounding. `value` is that of the objective to minimize at `x`."""

    value: float
    x: list[float]
    exact: list[Rational]


def rounded_point(statement: Statement, exact: list[Rational]) -> FeasiblePoint:
    """The nearest floats within the bounds."""
    return _valued(statement, _within_bounds(statement.precise, [to_float(value) for value in exact]), exact)


def not_below(statement: Statement, point: FeasiblePoint, bound: float) -> FeasiblePoint | None:
    """No feasible point lies below a bound. If only rounding put this one there, it is rounded uphill instead."""
    if point.value >= bound:
        return point
    slopes = linearized(statement.precise.objective.scaled(statement.sign), ">=", point.exact).gradient
    uphill = [-float_below(-x) if slopes.get(v, 0) > 0 else float_below(x) for v, x in enumerate(point.exact)]
    roundings = (_valued(statement, x, point.exact) for x in (_within_bounds(statement.precise, uphill), uphill))
    return next((rounding for rounding in roundings if rounding.value >= bound), None)


def _within_bounds(statement: Statement, x: Sequence[float]) -> list[float]:
    x = list(x)
    for variable, end in statement.lower.items():
        x[variable] = max(x[variable], -float_below(-end))
    for variable, end in statement.upper.items():
        x[variable] = min(x[variable], float_below(end) if statement.lower.get(variable) != end else to_float(end))
    return x


def _valued(statement: Statement, x: list[float], exact: list[Rational]) -> FeasiblePoint:
    constants = [to_float(constant.middle) for constant in statement.constants.values()]
    return FeasiblePoint(statement.sign * statement.value_at(x), [value + 0.0 for value in x + constants], exact)
