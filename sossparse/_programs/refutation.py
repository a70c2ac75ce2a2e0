"""The search for a point at which a condition of an SOS program fails."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, simplest_near
from sossparse._optimize.goal import solve_statement
from sossparse._points.composed_search import local_search
from sossparse._points.feasibility import is_feasible
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN
from sossparse._programs.joint import Piece
from sossparse._prove.rational_points import rational_points, refutes
from sossparse._reductions.affine_coordinates import fitted_scaling
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._support.options import Options
from sossparse._support.run import Run

# Local searches start this far from the centre of a scaling.
_RADII = (1.0, 0.3, 3.0, 1e-2, 1e2)
# Values of the unknowns are taken to be this accurate, relative to their size.
_ACCURACY = rational(1, 10**7)
# The budget of the search for a condition's lowest point.
_SEARCH_WORK = 0.5


def survives(piece: Piece, values: Sequence[Rational], units: Sequence[Rational], run: Run) -> bool:
    """Whether no point was found at which the condition fails by more than the inaccuracy of the unknowns explains.

    That measure does not depend on the coordinates, and excuses nothing in a condition without unknowns. An unknown
    that should be zero is measured by its unit, but never by more than 1.
    """
    condition = piece.condition
    statement = replace(condition.domain, objective=condition.at(values))
    leeway = {k: _ACCURACY * (abs(values[k]) + min(ONE, units[k])) for k in condition.parts if k != KNOWN}
    for point in _low_points(statement, piece.scaling, run):
        value = statement.objective.at(point)
        excuse = sum((share * abs(condition.parts[k].at(point)) for k, share in leeway.items()), ZERO)
        if (value <= 0 if condition.kind == ">" else value + excuse < 0) and is_feasible(statement, point):
            return False
    run.check()
    return True


def counterexample(piece: Piece, values: Sequence[Rational], run: Run) -> list[Rational] | None:
    """A point that is exactly in the domain, at which the condition fails for exactly these values."""
    statement = replace(piece.condition.domain, objective=piece.condition.at(values))
    points = _low_points(statement, piece.scaling, run) if piece.condition.has_exact_points else ()
    return next((point for point in points if refutes(statement, point, piece.condition.kind == ">")), None)


def lowest_point(piece: Piece, values: Sequence[Rational]) -> list[Rational] | None:
    """The point at which the condition comes nearest to failing for these values, as far as a short search shows."""
    statement = replace(piece.condition.domain, objective=piece.condition.at(values))
    state = solve_statement(statement, Options(budget=_SEARCH_WORK, progress=False))
    return [simplest_near(x, 1e-9 * abs(x)) for x in state.minimizers[0].x] if state.minimizers else None


def _low_points(statement: Statement, solved_in: Scaling, run: Run) -> Iterator[list[Rational]]:
    """Sought in the coordinates of the SDP, and in those that fit the solved polynomial, where others may show."""
    count = len(statement.names)
    if statement.terms or statement.matrices:
        # Those are stated in the variables as they are.
        yield from _searched(statement, run)
        return
    fitted = fitted_scaling([*statement.facts, *statement.equalities], [statement.objective], count)
    for scaling in [solved_in] if fitted in (None, solved_in) else [solved_in, fitted]:
        assert scaling is not None
        moved = replace(
            statement,
            objective=normalized(scaling.inward(statement.objective))[0],
            inequalities=tuple(map(scaling.inward, statement.facts)),
            equalities=tuple(map(scaling.inward, statement.equalities)),
            lower={},
            upper={},
        )
        for t in _searched(moved, run):
            yield [scaling.inward.of_monomial((variable,)).at(t) for variable in range(count)]


def _searched(statement: Statement, run: Run) -> Iterator[list[Rational]]:
    """Points where the objective may be negative: from one relaxation, then by local searches near and far."""
    count = len(statement.names)
    yield [ZERO] * count
    state = solve_statement(statement, Options(budget=0.0, progress=False))
    yield from rational_points(state)
    if state.system is None or state.system.contradiction is not None:
        return
    local = local_search(state.system, Scaling.identity(count))
    for radius, direction in zip(_RADII, np.random.default_rng(0).normal(size=(len(_RADII), count))):
        for start in (radius * direction, -radius * direction):
            run.check()
            for candidate in (local.candidate(start), local.refine(start, run, persistent=False)):
                if candidate and candidate.value < 0 and (point := local.accepted(candidate, run)):
                    yield point.exact
