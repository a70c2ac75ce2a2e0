"""Simple rational points at which a search suggests that a claim fails."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from sossparse._algebra.numbers import ZERO, Rational, is_finite, rational, round_to, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.goal import solve_statement
from sossparse._points.along_curves import AlongCurve, by_power
from sossparse._points.feasibility import linearized, precise_form
from sossparse._problem.statement import Statement
from sossparse._reductions.system import System
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._support.options import Options

# A value this little below zero is taken for the rounding of a point at which the claim is tight.
NOISE = 1e-13
# Monomials that may be evaluated on samples before a search begins, and the most samples: some hundredths of a second.
_SAMPLING_WORK, _MOST_SAMPLES = 6_000, 300


def samples(statement: Statement) -> Iterator[list[Rational]]:
    """Seeded simple points within the bounds, the simplest first. They refute most false claims with logic at once."""
    system, generator = System(statement), random.Random(0)
    count = min(_MOST_SAMPLES, _SAMPLING_WORK // (1 + sum(map(len, statement.polynomials()))))
    for number in range(count):
        point, denominator = [], 1 << (4 * number // count)
        for variable in range(len(statement.names)):
            low, high = system.interval(variable)
            start = low if is_finite(low) else min(-4, high - 8)
            end = high if is_finite(high) else max(4, start + 8)
            parts = 1 if variable in statement.integers else denominator
            value = round_to(start + (end - start) * rational(generator.random()), rational(1, parts))
            point.append(min(max(value, low), high))
        yield point


def refutes(statement: Statement, point: list[Rational], strict: bool) -> bool:
    """Whether the point is exactly feasible for the statement, and the objective negative (or 0, if `strict`)."""
    if statement.functions:
        return False
    at_point = AlongCurve.of_statement(statement, dict(enumerate(map(Polynomial.constant, point))))
    objective = (statement.translation.symbolic if statement.translation else statement).objective
    return at_point.signs(objective) <= ({-1, 0} if strict else {-1}) and at_point.is_feasible()


def rational_points(state: SearchState) -> Iterator[list[Rational]]:
    """Simple rational points near the best one, or along the curve on which the objective falls."""
    if state.status is Status.UNBOUNDED and state.witness is not None:
        for step in (rational(2) ** exponent for exponent in (*range(12), *range(12, 400, 8))):
            curves = (by_power(state.witness.get(v, Polynomial())) for v in range(len(state.statement.names)))
            yield [sum((value * step**power for power, value in curve.items()), ZERO) for curve in curves]
    for candidate, tolerance in product(state.minimizers[:4], (0.5, 1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 0.0)):
        point = [simplest_near(value, tolerance) for value in candidate.x]
        yield state.system.restore(point) if state.system else point
    yield from (candidate.exact for candidate in state.minimizers[:4])
    if state.minimizers and state.value < -NOISE:
        yield from _inner_points(state)


def _inner_points(state: SearchState) -> Iterator[list[Rational]]:
    """Rational points from a search a little inside the feasible set.

    The best point may lie on a curved boundary, where rounding leaves the set.
    """
    statement, best = precise_form(state.statement), state.minimizers[0].exact
    for margin in (rational(1, 10**3), rational(1, 10**6), rational(1, 10**12)):
        sizes = (
            linearized(g, ">=", best).sensitivity if g.degree > 1 or number in statement.strict else 0
            for number, g in enumerate(statement.inequalities)
        )
        inner = tuple(g.plus(-margin * size) for g, size in zip(statement.inequalities, sizes))
        levels = dict(enumerate(state.minimizers[0].x[: len(best)]))
        again = solve_statement(
            replace(statement, inequalities=inner, levels=levels, translation=None), Options(budget=0, progress=False)
        )
        for candidate, tolerance in product(again.minimizers[:1], (1e-2, 1e-4, 1e-8)):
            point = [simplest_near(value, tolerance) for value in candidate.x]
            yield again.system.restore(point) if again.system else point
        yield from (candidate.exact for candidate in again.minimizers[:1])
