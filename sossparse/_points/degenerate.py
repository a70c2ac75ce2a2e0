"""A common zero of constraints whose gradients are dependent, to hundreds of digits.

Redundant constraints have one next to the point, and so have curves that touch there. Curves that only come close leave
a residual that stops falling, or lead to the place where they do touch.

The method is Levenberg and Marquardt's, damped by the square of the residual. It converges quadratically on redundant
constraints too (Yamashita and Fukushima, 2001). Towards a multiple root it is linear, and its steps are extrapolated.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sossparse._algebra.numbers import INFINITY, ZERO, Rational, is_finite, log_size, rational, round_to, to_float
from sossparse._points import costs
from sossparse._points.tight_constraints import NO_RESIDUAL, Row
from sossparse._support.run import Run

# Redundant constraints need four steps, and a multiple root three for each doubling of its digits.
_MOST_STEPS, _MOST_IDLE_STEPS = 40, 2
# The share of the squared residual that damps a step. It matters only while the residual is large.
_DAMPING = rational(1, 2**20)
# The last digit of a coordinate, relative to its size: during the search, and in the result.
_WORKING_DIGIT, _LAST_DIGIT = NO_RESIDUAL / 2**64, rational(1, 2**160)


def common_zero(
    rows: Sequence[Row], start: Sequence[Rational], scale: Sequence[Rational], run: Run
) -> dict[int, Rational] | None:
    """Values of the moving variables at which the rows hold, or None if none are found from the start."""
    variables = sorted({variable for row in rows for variable in row.slopes})
    point, least, idle, previous = list(start), INFINITY, 0, np.zeros(len(variables))
    for _ in range(_MOST_STEPS):
        rows = [row.at(point, scale) for row in rows]
        if all(row.is_met for row in rows):
            return {v: round_to(point[v], _LAST_DIGIT * scale[v]) for v in variables}
        residual = max(abs(row.value) for row in rows if not row.is_met)
        least, idle = (residual, 0) if residual < least / 2 else (least, idle + 1)
        # An inequality that holds by less than the residual may be tight at the zero.
        active = [row for row in rows if row.kind == "=" or row.value <= residual]
        work = costs.precise_step(len(active), len(variables))
        if idle > _MOST_IDLE_STEPS or not variables or not is_finite(residual) or run.is_overdue:
            return None
        run.work += work
        step = _damped_step(active, variables, residual)
        floats = np.array(list(map(to_float, step)))
        times = multiplicity(previous, floats)
        previous = floats if times == 1 else np.zeros(len(floats))
        for v, change in zip(variables, step):
            point[v] = round_to(point[v] + times * change * scale[v], _WORKING_DIGIT * scale[v])
    return None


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
    from flint import arb, arb_mat, ctx, fmpq

    def number(value: Rational) -> Any:
        return arb(fmpq(int(value.numerator), int(value.denominator)))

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
