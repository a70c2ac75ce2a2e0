"""Exact witnesses of unboundedness: curves x(s) that stay feasible for all large s while the objective falls."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._points import costs
from sossparse._points.along_curves import AlongCurve, Curve, by_power, leading_term
from sossparse._points.feasibility import precise_form
from sossparse._problem.statement import Statement
from sossparse._reductions.system import System
from sossparse._support.run import Run

# Terms that may be evaluated on all curves together: about a second. Those in the user's variables alone get less,
# since there are fewer ways to go.
_WORK, _WORK_AS_WRITTEN = 400_000, 80_000
# Working out a function or a quotient takes as long as so many terms.
_TERM_SIZE = 100
_POWERS = {-2: (1, 1), -1: (1,), 1: (0,), 2: (0, 0), 3: (0, 0, 0)}


def falling_curve(system: System, hints: Sequence[Sequence[float]], run: Run) -> Curve | None:
    """A feasible curve on which the objective falls without bound, if one is found.

    `hints` are points that local searches ended at: feasible ones to start from, and far ones to head for.

    The curve is polynomial in s and 1/s. It has all variables of the polynomial problem; or only the user's, and then
    the terms are worked out along it.
    """
    statement = system.statement
    size = 20 + sum(map(len, (system.objective, *system.constraints()))) * (1 + system.objective.degree) // 2
    translation = statement.translation
    if translation and (count := len(translation.written.terms) - len(translation.written.constants)):
        # A variable with a box may tend to a pole. Presolve may have kept the name of an argument in its place.
        names = {number for number, term in statement.terms.items() if term.as_abbreviation()}
        inputs = [v for v in system.variables if v < len(translation.written.names) or v in names]
        curves = (curve for curve in _curves(system, inputs, hints) if _stays_in_box(system, curve))
        for curve in _affordable(curves, size + _TERM_SIZE * count, _WORK_AS_WRITTEN, run):
            own = {v: image for v, image in _restored(system, curve).items() if v < len(translation.written.names)}
            along = AlongCurve.as_written(translation, own)
            if along.objective_falls() and along.is_feasible():
                return own
    if not system.objective.degree or statement.functions:
        return None
    free = [variable for variable in system.variables if not system.is_boxed(variable)]
    for curve in _affordable(_curves(system, free, hints), size, _WORK, run):
        power, coefficient = leading_term(Substitution(curve)(system.objective))
        if power > 0 and coefficient < 0:
            along = AlongCurve.of_statement(statement, curve := _restored(system, curve))
            if along.is_feasible() and along.objective_falls() and _has_its_angles(statement, curve):
                return curve
    return None


def _affordable(curves: Iterable[Curve], size: int, work: int, run: Run) -> Iterator[Curve]:
    """The first of the curves, as far as their work is allowed. Each is taken once."""
    seen = set[Any]()
    for curve in islice(curves, max(12, work // size)):
        if run.is_overdue:
            return
        if (key := tuple(frozenset(image.items()) for image in curve.values())) not in seen:
            seen.add(key)
            run.work += costs.curve(size)
            yield curve


def _stays_in_box(system: System, curve: Curve) -> bool:
    """Whether each variable is within its bounds for all large s. That is far quicker than working out terms."""
    for variable, image in curve.items():
        for side, end in zip((1, -1), system.interval(variable)):
            if is_finite(end) and side * leading_term(image.plus(-end))[1] < 0:
                return False
    return True


def _restored(system: System, curve: Curve) -> Curve:
    """The curve, with the variables that presolve has eliminated."""
    for inverse in reversed(system.inverses):
        curve = curve | {variable: Substitution(curve)(image) for variable, image in inverse.images.items()}
    return curve


def _has_its_angles(statement: Statement, curve: Curve) -> bool:
    """Whether each cosine and sine belongs to an angle within its bounds. Open bounds can leave out one point."""
    translation = statement.translation
    if translation is None or not translation.turns:
        return True
    # A curve on the circle cannot move, since its coordinates are bounded polynomials in s and 1/s.
    point = [by_power(curve[variable]).get(0, ZERO) for variable in range(len(translation.statement.names))]
    return all(translation.allows(angle, turn.angle_at(point)) for angle, turn in translation.turns.items())


def _curves(system: System, free: list[int], hints: Sequence[Sequence[float]]) -> Iterator[Curve]:
    """Curves along which the objective might fall without end, the likeliest first.

    Each starts at a simple point. It moves along a ray of the linear part, a hint or an axis; then by powers of its
    parameter; and at last in random directions.
    """

    def within(values: Sequence[Rational]) -> tuple[Rational, ...]:
        return tuple(min(max(values[v], system.interval(v)[0]), system.interval(v)[1]) for v in range(len(values)))

    if not free:
        return
    count = len(system.statement.names)
    vertex, rays = _linear_part(system)
    guesses = [[ZERO] * count, *([simplest_near(value, 1e-9 * abs(value)) for value in x] for x in vertex)]
    for hint, tolerance in product(hints[-2:], (1e-2, 1e-9)):
        guesses.append([simplest_near(value, tolerance) if abs(value) < 1e7 else ZERO for value in hint])
    guesses += [[ONE] * count, [-ONE] * count]
    if precise_form(system.statement).strict:
        # A pole often lies at an end.
        sides = zip(*map(system.interval, range(count)))
        guesses += [[end if is_finite(end) else ZERO for end in ends] for ends in sides]
        # Simple points tend to lie on boundaries, which strict inequalities exclude.
        guesses += [[rational(value) for value in hint] for hint in hints[-1:]]
    bases = list(dict.fromkeys(map(within, guesses)))
    moves: list[dict[int, tuple[Rational, int]]] = []
    for ray, tolerance in (*product(rays, [1e-9]), *product(hints[-3:], (3e-2, 1e-4, 1e-8))):
        if length := max(abs(ray[variable]) for variable in free):
            moves.append({variable: (simplest_near(ray[variable] / length, tolerance), 1) for variable in free})
    moves += [dict.fromkeys(free, (sign, 1)) for sign in (ONE, -ONE)]
    moves += [{variable: (sign, 1)} for variable in free for sign in (ONE, -ONE)]
    for move, base in product(moves, bases):
        yield _curve(system, base, move)
    choices = [(ZERO, 1), *product((ONE, -ONE), _POWERS)]
    for base in bases:
        for choice in product(choices, repeat=min(len(free), 3)):
            yield _curve(system, base, dict(zip(free, choice)))
    generator = np.random.default_rng(0)
    for _ in range(200):
        slopes = generator.integers(-4, 5, len(free)).tolist()
        yield _curve(system, bases[0], {variable: (rational(slope), 1) for variable, slope in zip(free, slopes)})


def _curve(system: System, base: Sequence[Rational], move: dict[int, tuple[Rational, int]]) -> Curve:
    curve = {variable: Polynomial.constant(base[variable]) for variable in system.variables}
    for variable, (slope, power) in move.items():
        curve[variable].add_term(_POWERS[power], slope)
    return curve


def _linear_part(system: System) -> tuple[list[list[float]], list[list[float]]]:
    """A vertex of the linear constraints, and some of their directions of recession."""
    from scipy.optimize import linprog

    count = len(system.statement.names)
    linear = [source.polynomial for source in system.sources() if source.polynomial.degree == 1]
    if not linear:
        return [], []
    linear += [system.ledger.facts[bound.fact] for bound in system.box.values()]
    rows = sparse.dok_array((len(linear) + 1, count + 1))
    for number, polynomial in enumerate([*linear, system.objective]):
        for monomial, value in polynomial.items():
            if len(monomial) <= 1:
                rows[number, monomial[0] if monomial else count] = to_float(value / polynomial.largest)
    rows = sparse.csr_array(rows)
    matrix, constants = -rows[:-1, :-1], rows[:-1, [count]].toarray()[:, 0]
    objectives = [rows[[len(linear)], :-1].toarray()[0], *np.random.default_rng(0).normal(size=(4, count))]
    vertex = [linprog(np.zeros(count), matrix, constants, bounds=(None, None))]
    rays = [linprog(cost, matrix, 0 * constants, bounds=(-1, 1)) for cost in objectives]
    vertices, directions = ([outcome.x.tolist() for outcome in part if outcome.status == 0] for part in (vertex, rays))
    return vertices, directions
