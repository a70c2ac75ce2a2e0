"""A common zero of constraints whose gradients are dependent, to hundreds of digits.

Redundant constraints have one next to the point, and so have curves that touch there. Curves that only come close leave
a residual that stops falling, or lead to the place where they do touch.

The method is Levenberg and Marquardt's, damped by the square of the residual. It converges quadratically on redundant
constraints too (Yamashita and Fukushima, 2001). Towards a multiple root it is linear, and its steps are extrapolated.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from sossparse._algebra.flint_polynomials import to_flint
from sossparse._algebra.numbers import INFINITY, ZERO, Rational, is_finite, log_size, rational, round_to, to_float
from sossparse._points import costs
from sossparse._points.tight_constraints import NO_RESIDUAL, Row
from sossparse._support.run import Run

# Redundant constraints need four steps, and a multiple root three for each doubling of its digits.
_MOST_STEPS, _MOST_IDLE_STEPS = 40, 2
# The share of the squared residual that damps a step. It matters only while the residual is large.
_DAMPING = rational(1, 2**20)
# A row is solved for a variable by itself, in so many of Newton's steps, if its slope there is at least this.
_NEWTON_STEPS, _LEAST_PIVOT = 3, rational(1, 10**4)
# Seconds past the time limit in which a point that was found in time is still examined.
_GRACE = 1.0
# The last digit of a coordinate, relative to its size: during the search, and in the result.
_WORKING_DIGIT, _LAST_DIGIT = NO_RESIDUAL / 2**64, rational(1, 2**160)


def common_zero(
    rows: Sequence[Row], start: Sequence[Rational], scale: Sequence[Rational], run: Run
) -> dict[int, Rational] | None:
    """Values of the moving variables at which the rows hold, or None if none are found from the start."""
    core, solvable = _without_solvable(rows)
    point = list(start)
    if not _move_to_zero(core, point, scale, run):
        return None
    for row, variable in reversed(solvable):
        for _ in range(_NEWTON_STEPS):
            if not (row := row.at(point, scale)).is_met and row.slopes[variable]:
                moved = point[variable] - row.value / row.slopes[variable] * scale[variable]
                point[variable] = round_to(moved, _LAST_DIGIT * scale[variable])
    return {v: round_to(point[v], _LAST_DIGIT * scale[v]) for row in rows for v in row.slopes}


def _without_solvable(rows: Sequence[Row]) -> tuple[list[Row], list[tuple[Row, int]]]:
    """The rows that depend on each other; and in order the others, each with a variable for which it can be solved.

    That variable is in none of the first rows, nor in a later one of the others. Most definitions of terms are such.
    """
    holders: dict[int, set[int]] = defaultdict(set)
    for number, row in enumerate(rows):
        for variable in row.slopes:
            holders[variable].add(number)
    pending, pivots = list(holders), dict[int, int]()
    while pending:
        if len(holders[variable := pending.pop()]) == 1:
            [number] = holders[variable]
            row = rows[number]
            if abs(row.slopes[variable]) >= _LEAST_PIVOT and (row.is_met or abs(row.value) <= _LEAST_PIVOT**4):
                pivots[number] = variable
                for other in row.slopes:
                    holders[other].remove(number)
                pending += row.slopes
    core = [row for number, row in enumerate(rows) if number not in pivots]
    return core, [(rows[number], variable) for number, variable in pivots.items()]


def _move_to_zero(rows: Sequence[Row], point: list[Rational], scale: Sequence[Rational], run: Run) -> bool:
    """Moves the point until all rows are met. Returns whether they are."""
    variables = sorted({variable for row in rows for variable in row.slopes})
    least, idle, previous, tight = INFINITY, 0, np.zeros(len(variables)), set[int]()
    for _ in range(_MOST_STEPS):
        rows = [row.at(point, scale) for row in rows]
        if all(row.is_met for row in rows):
            return True
        residual = max(abs(row.value) for row in rows if not row.is_met)
        least, idle = (residual, 0) if residual < least / 2 else (least, idle + 1)
        # An inequality that has been tight counts as an equation, for as long as it holds by less than the residual.
        tight.update(number for number, row in enumerate(rows) if row.kind == "=" or row.value <= 0)
        active = [
            rows[number] for number in sorted(tight) if rows[number].value <= residual or rows[number].kind == "="
        ]
        work = costs.precise_step(len(active), len(variables))
        if idle > _MOST_IDLE_STEPS or not variables or not is_finite(residual) or work > run.remaining + _GRACE:
            return False
        run.work += work
        step = _damped_step(active, variables, residual)
        floats = np.array(list(map(to_float, step)))
        times = multiplicity(previous, floats)
        previous = floats if times == 1 else np.zeros(len(floats))
        for v, change in zip(variables, step):
            point[v] = round_to(point[v] + times * change * scale[v], _WORKING_DIGIT * scale[v])
    return False


def multiplicity(previous: np.ndarray, step: np.ndarray) -> int:
    """Towards a root of multiplicity m, each Newton step is 1 - 1/m times the last, and m steps at once reach it."""
    longest = abs(previous).argmax()
    ratio = step[longest] / previous[longest] if previous[longest] else 0.0
    steady = 0.45 < ratio < 0.95 and abs(step - ratio * previous).max() < 0.05 * abs(step).max()
    return round(1 / (1 - ratio)) if steady else 1


def _damped_step(rows: Sequence[Row], variables: Sequence[int], residual: Rational) -> list[Rational]:
    """The step -J' (J J' + damping I)^-1 r, where the rows have the values r and the Jacobian J.

    That matrix has a condition of about 1 / residual^2, and the step must be good to the residual's own digits.
    """
    from flint import arb, arb_mat, ctx

    def number(value: Rational) -> Any:
        return arb(to_flint(value))

    column = {variable: place for place, variable in enumerate(variables)}
    with ctx.workprec(128 + 3 * max(0, round(-log_size(residual)))):
        jacobian = arb_mat(len(rows), len(variables))
        for place, row in enumerate(rows):
            for variable, slope in row.slopes.items():
                jacobian[place, column[variable]] = number(slope)
        matrix = jacobian * jacobian.transpose()
        for place in range(len(rows)):
            matrix[place, place] += number(_DAMPING * residual**2)
        weights = matrix.solve(arb_mat([[number(-row.value)] for row in rows]), algorithm="approx")
        step = (jacobian.transpose() * weights).entries()
    return [_as_rational(change) for change in step]


def _as_rational(number: Any) -> Rational:
    if not number.mid().is_finite():
        return ZERO
    mantissa, exponent = number.mid().man_exp()
    return int(mantissa) * rational(2) ** int(exponent)
