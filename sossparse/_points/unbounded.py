"""Exact witnesses of unboundedness: curves x(s) that stay feasible for all large s while the objective falls."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.matrices import mapped, minor_sums
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._points import costs
from sossparse._points.feasibility import precise_form
from sossparse._problem.constants import sign_of
from sossparse._problem.statement import Statement
from sossparse._reductions.system import System
from sossparse._support.run import Run

# Each variable as a polynomial in s (variable 0) and 1/s (variable 1).
Curve = dict[int, Polynomial]
# Terms that may be evaluated on all curves together: about a second.
_WORK = 400_000
_POWERS = {-2: (1, 1), -1: (1,), 1: (0,), 2: (0, 0), 3: (0, 0, 0)}


def falling_curve(system: System, hints: Sequence[Sequence[float]], run: Run) -> Curve | None:
    """A feasible polynomial curve on which the objective falls without bound, if one is found.

    `hints` are points that local searches ended at: feasible ones to start from, and far ones to head for.
    """
    free = [variable for variable in system.variables if not system.is_boxed(variable)]
    # The signs along a curve are known only for polynomials.
    if not free or not system.objective.degree or system.statement.functions:
        return None
    statement = system.statement
    size = 20 + sum(map(len, (system.objective, *system.constraints()))) * (1 + system.objective.degree) // 2
    for _, curve in zip(range(max(12, _WORK // size)), _curves(system, free, hints)):
        if run.is_overdue:
            break
        run.work += costs.curve(size)
        power, coefficient = leading_term(Substitution(curve)(system.objective))
        if power > 0 and coefficient < 0:
            for inverse in reversed(system.inverses):
                curve |= {variable: Substitution(curve)(image) for variable, image in inverse.images.items()}
            along = EventualSigns(statement, curve)
            if along.is_feasible() and along.objective_falls() and _has_its_angles(statement, curve):
                return curve
    return None


def _has_its_angles(statement: Statement, curve: Curve) -> bool:
    """Whether each cosine and sine belongs to an angle within its bounds. Open bounds can leave out one point."""
    translation = statement.translation
    if translation is None or not translation.turns:
        return True
    # A curve on the circle cannot move, since its coordinates are bounded polynomials in s and 1/s.
    point = [by_power(curve[variable]).get(0, ZERO) for variable in range(len(translation.statement.names))]
    return all(translation.allows(angle, turn.angle_at(point)) for angle, turn in translation.turns.items())


class EventualSigns:
    """The signs that a statement's polynomials have on a curve, for all large s. All is exact: no constant is rounded.

    A point is a curve that does not move.
    """

    def __init__(self, statement: Statement, curve: Curve) -> None:
        translation = statement.translation
        self._problem = problem = translation.symbolic if translation else statement
        constants = translation.constants if translation else {}
        # The variables 0 and 1 are s and 1/s, so the irrational constants move up.
        self._constants = {variable + 2: constant for variable, constant in constants.items()}
        # With whole coefficients and no 1/s, a variable is whole at each whole s.
        self._is_whole = all(c.denominator == 1 and 1 not in m for v in problem.integers for m, c in curve[v].items())
        self._along = Substitution(curve | {v: Polynomial.monomial((v + 2,)) for v in constants})

    def is_feasible(self) -> bool:
        """Whether the curve meets every constraint for all large s. A matrix does if its sums of minors are >= 0."""
        problem = self._problem
        return (
            self._is_whole
            and all(
                self._leading(fact)[1] in ((1,) if number in problem.strict else (0, 1))
                for number, fact in enumerate(problem.facts)
            )
            and all(self._leading(equality)[1] == 0 for equality in problem.equalities)
            and all(
                self._leading_along(minors)[1] in (0, 1)
                for matrix in problem.matrices
                for minors in minor_sums(mapped(matrix, self._along))
            )
        )

    def objective_falls(self) -> bool:
        power, sign = self._leading(self._problem.objective)
        return power > 0 and sign == -self._problem.sign

    def objective_sign(self) -> int | None:
        return self._leading(self._problem.objective)[1]

    def _leading(self, polynomial: Polynomial) -> tuple[int, int | None]:
        return self._leading_along(self._along(polynomial))

    def _leading_along(self, polynomial: Polynomial) -> tuple[int, int | None]:
        """The highest power of s whose coefficient is not known to be zero, and that coefficient's sign if known."""
        coefficients: dict[int, Polynomial] = {}
        for monomial, value in polynomial.items():
            rising, falling = monomial.count(0), monomial.count(1)
            coefficients.setdefault(rising - falling, Polynomial()).add_term(monomial[rising + falling :], value)
        signs = ((power, sign_of(coefficients[power], self._constants)) for power in sorted(coefficients, reverse=True))
        return next((pair for pair in signs if pair[1] != 0), (0, 0))


def by_power(polynomial: Polynomial) -> dict[int, Rational]:
    powers: dict[int, Rational] = {}
    for monomial, coefficient in polynomial.items():
        power = len(monomial) - 2 * sum(monomial)
        powers[power] = powers.get(power, ZERO) + coefficient
    return {power: coefficient for power, coefficient in powers.items() if coefficient}


def leading_term(polynomial: Polynomial) -> tuple[int, Rational]:
    return max(by_power(polynomial).items(), default=(0, ZERO))


def _curves(system: System, free: list[int], hints: Sequence[Sequence[float]]) -> Iterator[Curve]:
    """Curves along which the objective might fall without end, the likeliest first.

    Each starts at a simple point. It moves along a ray of the linear part, a hint or an axis; then by powers of its
    parameter; and at last in random directions.
    """

    def within(values: Sequence[Rational]) -> tuple[Rational, ...]:
        return tuple(min(max(values[v], system.interval(v)[0]), system.interval(v)[1]) for v in range(len(values)))

    count = len(system.statement.names)
    vertex, rays = _linear_part(system)
    guesses = [[ZERO] * count, *([simplest_near(value, 1e-9 * abs(value)) for value in x] for x in vertex)]
    for hint, tolerance in product(hints[-2:], (1e-2, 1e-9)):
        guesses.append([simplest_near(value, tolerance) if abs(value) < 1e7 else ZERO for value in hint])
    guesses += [[ONE] * count, [-ONE] * count]
    if precise_form(system.statement).strict:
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
