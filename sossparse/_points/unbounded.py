"""Exact witnesses of unboundedness: curves x(s) that stay feasible for all large s while the objective falls."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._reductions.system import System
from sossparse._support.run import Run

# Each variable as a polynomial in s (variable 0) and 1/s (variable 1).
Curve = dict[int, Polynomial]
_WORK = 400_000
_POWERS = {-2: (1, 1), -1: (1,), 1: (0,), 2: (0, 0), 3: (0, 0, 0)}


def falling_curve(system: System, hints: Sequence[Sequence[float]], run: Run) -> Curve | None:
    """`hints` are points that local searches ended at: feasible ones to start from, and far ones to head for."""
    free = [variable for variable in system.variables if not system.is_boxed(variable)]
    if not free or not system.objective.degree:
        return None
    statement = system.statement
    size = 20 + sum(map(len, (system.objective, *system.constraints()))) * (1 + system.objective.degree) // 2
    for _, curve in zip(range(max(12, _WORK // size)), _curves(system, free, hints)):
        if run.remaining < -1:
            break
        power, coefficient = leading_term(Substitution(curve)(system.objective))
        if power > 0 and coefficient < 0:
            for inverse in reversed(system.inverses):
                curve |= {variable: Substitution(curve)(image) for variable, image in inverse.images.items()}
            along = Substitution(curve)
            stays = all(leading_term(along(fact))[1] >= 0 for fact in statement.facts)
            if stays and not any(leading_term(along(equality))[1] for equality in statement.equalities):
                return curve
    return None


def by_power(polynomial: Polynomial) -> dict[int, Rational]:
    powers: dict[int, Rational] = {}
    for monomial, coefficient in polynomial.items():
        power = len(monomial) - 2 * sum(monomial)
        powers[power] = powers.get(power, ZERO) + coefficient
    return {power: coefficient for power, coefficient in powers.items() if coefficient}


def leading_term(polynomial: Polynomial) -> tuple[int, Rational]:
    return max(by_power(polynomial).items(), default=(0, ZERO))


def _curves(system: System, free: list[int], hints: Sequence[Sequence[float]]) -> Iterator[Curve]:
    def within(values: Sequence[Rational]) -> tuple[Rational, ...]:
        return tuple(min(max(values[v], system.interval(v)[0]), system.interval(v)[1]) for v in range(len(values)))

    count = len(system.statement.names)
    vertex, rays = _linear_part(system)
    guesses = [[ZERO] * count, *([simplest_near(value, 1e-9 * abs(value)) for value in x] for x in vertex)]
    for hint, tolerance in product(hints[-2:], (1e-2, 1e-9)):
        guesses.append([simplest_near(value, tolerance) if abs(value) < 1e7 else ZERO for value in hint])
    bases = list(dict.fromkeys(map(within, [*guesses, [ONE] * count, [-ONE] * count])))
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
    costs = [rows[[len(linear)], :-1].toarray()[0], *np.random.default_rng(0).normal(size=(4, count))]
    vertex = [linprog(np.zeros(count), matrix, constants, bounds=(None, None))]
    rays = [linprog(cost, matrix, 0 * constants, bounds=(-1, 1)) for cost in costs]
    vertices, directions = ([outcome.x.tolist() for outcome in part if outcome.status == 0] for part in (vertex, rays))
    return vertices, directions
