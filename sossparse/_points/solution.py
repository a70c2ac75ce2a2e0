"""A feasible point as users get it: in floating point."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from sossparse._algebra.numbers import Rational, float_below, rational, to_float
from sossparse._points.feasibility import linearized, worst_violation
from sossparse._problem.statement import Statement

# Roundings that are tried, and the share of its terms by which a constraint may then fail.
_NEIGHBOURS, _MOST_VIOLATION = 24, 1e-9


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
    return next((rounding for rounding in roundings if bound <= rounding.value < math.inf), None)


def _within_bounds(statement: Statement, x: Sequence[float]) -> list[float]:
    x = list(x)
    for variable, end in statement.lower.items():
        x[variable] = max(x[variable], -float_below(-end))
    for variable, end in statement.upper.items():
        x[variable] = min(x[variable], float_below(end) if statement.lower.get(variable) != end else to_float(end))
    return x


def _valued(statement: Statement, x: list[float], exact: list[Rational]) -> FeasiblePoint:
    constants = [to_float(constant.middle) for constant in statement.constants.values()]
    if statement.defined:
        return _with_terms_as_written(statement, x, constants, exact)
    return FeasiblePoint(statement.sign * statement.value_at(x), [value + 0.0 for value in x + constants], exact)


def _with_terms_as_written(
    statement: Statement, x: list[float], constants: list[float], exact: list[Rational]
) -> FeasiblePoint:
    """Each term gets the value that it has at the user's floats. Where rounding left its domain, neighbouring floats
    are tried. Near a pole, rounding can also break a constraint; the value is then infinite, so no search keeps it.
    """
    precise, generator, x = statement.precise, random.Random(0), list(x)
    for angle, (cosine, least) in precise.angles.items():
        turn = math.atan2(x[cosine + 1], x[cosine])
        x[angle] = turn if least <= turn <= least + math.tau else least + (turn - least) % math.tau
    allowed, near = max(_MOST_VIOLATION, 2 * worst_violation(precise, x)), x
    for _ in range(_NEIGHBOURS):
        if (point := precise.completed(list(map(rational, near)))) is not None:
            near = list(map(to_float, point))
            if all(map(math.isfinite, near)) and worst_violation(precise, near) <= allowed:
                value = statement.sign * to_float(precise.objective_at(point))
                return FeasiblePoint(value, [coordinate + 0.0 for coordinate in near + constants], exact)
        moved = [
            value + generator.randint(-2, 2) * math.ulp(value) * (v not in precise.integers)
            for v, value in enumerate(x)
        ]
        near = _within_bounds(precise, moved)
    return FeasiblePoint(math.inf, x + constants, exact)
