"""Exactly feasible rational points at which a claim fails."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from sossparse._algebra.numbers import ZERO, Rational, rational, simplest_near
from sossparse._points.unbounded import by_power
from sossparse._search.findings import Findings, Status
from sossparse._search.solve import solve_statement
from sossparse._support.options import Options


def counterexample(findings: Findings, strict: bool) -> list[Rational] | None:
    """A point where the objective is negative or, if `strict`, zero."""
    statement = findings.statement
    for point in _exact_points(findings):
        value = statement.objective.at(point)
        fails = value < 0 or (strict and not value)
        if (
            fails
            and all(g.at(point) >= 0 for g in statement.facts)
            and not any(h.at(point) for h in statement.equalities)
        ):
            return point
    return None


def _exact_points(findings: Findings) -> Iterator[list[Rational]]:
    """Simple rational points near the best one, or along the curve on which the objective falls."""
    if findings.status is Status.UNBOUNDED and findings.witness is not None:
        for step in (rational(2) ** exponent for exponent in (*range(12), *range(12, 400, 8))):
            curves = (by_power(findings.witness[variable]) for variable in range(len(findings.statement.names)))
            yield [sum((value * step**power for power, value in curve.items()), ZERO) for curve in curves]
    for candidate, tolerance in product(findings.minimizers[:4], (0.5, 1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 0.0)):
        point = [simplest_near(value, tolerance) for value in candidate.x]
        yield findings.system.restore(point) if findings.system else point
    if findings.minimizers and findings.value < 0:
        yield from _inner_points(findings)


def _inner_points(findings: Findings) -> Iterator[list[Rational]]:
    """The best point may lie on a curved boundary, where rounding leaves the set; so look again a little inside."""
    statement = findings.statement
    for margin in (rational(1, 10**3), rational(1, 10**6)):
        inner = tuple(g.plus(-margin * g.largest) if g.degree > 1 else g for g in statement.inequalities)
        levels = dict(enumerate(findings.minimizers[0].x))
        again = solve_statement(
            replace(statement, inequalities=inner, levels=levels), Options(budget=0, progress=False)
        )
        for candidate, tolerance in product(again.minimizers[:1], (1e-2, 1e-4, 1e-8)):
            point = [simplest_near(value, tolerance) for value in candidate.x]
            yield again.system.restore(point) if again.system else point
