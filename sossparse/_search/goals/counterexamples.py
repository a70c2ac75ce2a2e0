"""Exactly feasible rational points at which a claim fails."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, rational, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasibility import linearized
from sossparse._points.unbounded import EventualSigns, by_power
from sossparse._problem.constants import Constant
from sossparse._problem.defining import range_of_term
from sossparse._problem.statement import Statement
from sossparse._search.goals.optimize import solve_statement
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._support.options import Options


def counterexample(state: SearchState, strict: bool) -> list[Rational] | None:
    """A point where the objective is negative or, if `strict`, zero."""
    refutations = (refutation_near(state.statement, point, strict) for point in rational_points(state))
    return next((point for point in refutations if point is not None), None)


def refutation_near(statement: Statement, point: list[Rational], strict: bool) -> list[Rational] | None:
    """The point with its terms worked out, if the claim fails there."""
    precise = statement.precise
    point = list(point[: len(precise.names)])
    for cosine, _ in precise.angles.values():
        # The rational points of the circle are those of a rational tangent of half the angle.
        half = simplest_near(point[cosine + 1] / (1 + point[cosine]), 1e-3) if point[cosine] > -0.9999 else None
        point[cosine : cosine + 2] = (
            (-ONE, ZERO) if half is None else ((1 - half**2) / (1 + half**2), 2 * half / (1 + half**2))
        )
    if (completed := precise.completed(point)) is None:
        return None
    return completed if refutes(_with_roots_as_constants(statement, completed), completed, strict) else None


def _with_roots_as_constants(statement: Statement, point: list[Rational]) -> Statement:
    """At a point, an irrational root is a constant in a short interval. Terms of such roots are enclosed in turn."""
    written = statement.written or statement
    constants, box = dict(written.constants), {v: (x, x) for v, x in enumerate(point)}
    box |= {variable: constant[:2] for variable, constant in constants.items()}
    for variable, definition in written.defined.items():
        ranges = [range_of(argument, box) for argument in definition.arguments]
        if definition.kind in ("quotient", "root", "max"):
            box[variable] = low, high = range_of_term(definition, ranges)
            if not (is_finite(low) and is_finite(high)) or (definition.kind == "root" and ranges[0][0] < 0):
                return statement
            constants |= {variable: Constant(low, high)} if low < high else {}
    if len(constants) == len(written.constants):
        return statement
    own = written.as_checked
    strict = {written.facts[fact].direction() for fact in written.strict}
    own = replace(own, constants=constants, written=None)
    return replace(own, strict=frozenset(n for n, fact in enumerate(own.facts) if fact.direction() in strict))


def refutes(statement: Statement, point: list[Rational], strict: bool) -> bool:
    """Exactly, for the problem as written: strict where it is strict, and irrational where it is irrational."""
    signs = EventualSigns(statement, dict(enumerate(map(Polynomial.constant, point))))
    return signs.objective_sign() in ((-1, 0) if strict else (-1,)) and signs.is_feasible()


def rational_points(state: SearchState) -> Iterator[list[Rational]]:
    """Simple rational points near the best one, or along the curve on which the objective falls."""
    if state.status is Status.UNBOUNDED and state.witness is not None:
        for step in (rational(2) ** exponent for exponent in (*range(12), *range(12, 400, 8))):
            curves = (by_power(state.witness[variable]) for variable in range(len(state.statement.names)))
            yield [sum((value * step**power for power, value in curve.items()), ZERO) for curve in curves]
    for candidate, tolerance in product(state.minimizers[:4], (0.5, 1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 0.0)):
        point = [simplest_near(value, tolerance) for value in candidate.x]
        yield state.system.restore(point) if state.system else point
    yield from (candidate.exact for candidate in state.minimizers[:4])
    if state.minimizers and state.value < 0:
        yield from _inner_points(state)


def _inner_points(state: SearchState) -> Iterator[list[Rational]]:
    """The best point may lie on a curved boundary, where rounding leaves the set; so look again a little inside."""
    statement, best = state.statement.precise, state.minimizers[0].exact
    for margin in (rational(1, 10**3), rational(1, 10**6), rational(1, 10**12)):
        sizes = (
            linearized(g, ">=", best).sensitivity if g.degree > 1 or number in statement.strict else 0
            for number, g in enumerate(statement.inequalities)
        )
        inner = tuple(g.plus(-margin * size) for g, size in zip(statement.inequalities, sizes))
        levels = dict(enumerate(state.minimizers[0].x[: len(best)]))
        again = solve_statement(
            replace(statement, inequalities=inner, levels=levels), Options(budget=0, progress=False)
        )
        for candidate, tolerance in product(again.minimizers[:1], (1e-2, 1e-4, 1e-8)):
            point = [simplest_near(value, tolerance) for value in candidate.x]
            yield again.system.restore(point) if again.system else point
        yield from (candidate.exact for candidate in again.minimizers[:1])
