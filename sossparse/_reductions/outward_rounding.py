"""Rational problems whose bounds hold for a problem with irrational coefficients.

Rounding to nearest is not enough: x^2 = 2 and x >= 1.4142135623730951 have no common point.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import NamedTuple

from sossparse._algebra.matrices import entries
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, rational, round_down
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.constants import Constant, coefficient_intervals
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System

# Coefficients keep the digits of a float, and a root is told from its conjugates by its first digit.
_RESOLUTION, _ISOLATION = rational(1, 10**16), rational(9, 10)
# With so few variables, the first form gets only so many nominal seconds.
_FEW_VARIABLES, _QUICK = 6, 0.5


def rational_forms(statement: Statement) -> list[Statement]:
    """The problem itself if it is rational; otherwise the cheap stand-in, then the one that loses least."""
    translation = statement.translation
    if translation is None or not translation.constants:
        return [statement]
    if any(translation.constants.keys() & entry.variables() for entry in entries(translation.symbolic.matrices)):
        return [lifted(translation)]
    rounding = OutwardRounding(translation)
    if not translation.symbolic.functions:
        return [rounding.statement, lifted(translation)]
    # An enclosure of a function loses far more than the rounding does, unless that adds a term without a bound.
    coefficients = (c for part in (*rounding.inequalities, rounding.gain) for c in part.coefficients)
    return [lifted(translation) if any(c.size.degree for c in coefficients) else rounding.statement]


def first_budget(forms: list[Statement], budget: float | None) -> float | None:
    """The budget for the first of the forms. It is small where the second is cheap, and at least as good."""
    is_cheap = len(forms) > 1 and len(forms[1].names) <= _FEW_VARIABLES
    return min(_QUICK, _QUICK if budget is None else budget) if is_cheap else budget


class RoundedCoefficient(NamedTuple):
    """An interval [low, high] that holds the irrational coefficient of a `monomial`.

    `sign` is the monomial's sign on the box. If it has none, `sign` is 0, and the polynomial `size` is at least its
    absolute value.
    """

    monomial: Monomial
    low: Rational
    high: Rational
    sign: int
    size: Polynomial


class RoundedUp(NamedTuple):
    """A constraint whose irrational coefficients are rounded.

    `polynomial` is rational, and on the box at least `sign` times the constraint with the number `source`.
    """

    polynomial: Polynomial
    coefficients: list[RoundedCoefficient]
    source: int = 0
    is_equality: bool = False
    sign: int = 1


class OutwardRounding:
    """A problem with rational coefficients in the same variables: each constraint is rounded up, and the objective
    down.

    The feasible set can only grow and the objective only fall, so every lower bound carries over. An equality becomes
    two inequalities. Which way is up depends on the signs of the monomials, so without a box a `first_pass` finds one.
    """

    def __init__(self, translation: Translation, is_last: bool = False) -> None:
        """Finds a box if one is needed, and rounds each constraint and the objective on it."""
        symbolic, self._constants = translation.symbolic, translation.constants
        self.first_pass: OutwardRounding | None = None
        # The system whose box is used.
        self.system = System(replace(translation.statement, inequalities=(), equalities=(), poles=frozenset()))
        if not is_last and not all(map(self.system.is_boxed, self.system.variables)):
            self.first_pass = OutwardRounding(translation, is_last=True)
            self.system = System(self.first_pass.statement)
            propagate(self.system, impose=False)
        self.inequalities = [self._above(g)._replace(source=number) for number, g in enumerate(symbolic.inequalities)]
        # The equalities whose coefficients turned out to be rational, with their numbers.
        self.equalities: dict[int, Polynomial] = {}
        for number, h in enumerate(symbolic.equalities):
            sides = [
                self._above(h.scaled(sign))._replace(source=number, is_equality=True, sign=sign) for sign in (1, -1)
            ]
            if sides[0].coefficients:
                self.inequalities += sides
            else:
                self.equalities[number] = sides[0].polynomial
        # Of the objective to maximize.
        self.gain = self._above(-symbolic.minimized)
        self.statement: Statement = replace(
            translation.statement,
            objective=self.gain.polynomial.scaled(-symbolic.sign),
            inequalities=tuple(g.polynomial for g in self.inequalities),
            equalities=tuple(self.equalities.values()),
            strict=self._still_strict(symbolic),
        )

    def _still_strict(self, symbolic: Statement) -> frozenset[int]:
        """The new numbers of the strict facts that hold no constant. Rounding has given the others room."""
        count, added = len(symbolic.inequalities), len(self.inequalities) - len(symbolic.inequalities)
        kept = (n for n in symbolic.strict if self._constants.keys().isdisjoint(symbolic.facts[n].variables()))
        return frozenset(number if number < count else number + added for number in kept)

    def _above(self, polynomial: Polynomial) -> RoundedUp:
        """A polynomial with rational coefficients that is at least this one on the box, whatever its constants are."""
        if self._constants.keys().isdisjoint(polynomial.variables()):
            return RoundedUp(polynomial, [])
        result, coefficients, system = Polynomial(), [], self.system
        for monomial, (low, high) in coefficient_intervals(polynomial, self._constants).items():
            if low == high:
                result.add_term(monomial, high)
                continue
            slack = max(-low, high) * _RESOLUTION
            low, high = round_down(low, slack), -round_down(-high, slack)
            sign = next((sign for sign in (1, -1) if system.term_maximum(monomial, -sign * ONE) <= 0), 0)
            size = Polynomial() if sign else _size_of(monomial, system)
            # Without a sign, c m <= high m + (high - low) |m| for each c in [low, high].
            result.add_term(monomial, low if sign < 0 else high)
            result.add_multiple(size, high - low)
            coefficients.append(RoundedCoefficient(monomial, low, high, sign, size))
        return RoundedUp(result, coefficients)


def _size_of(monomial: Monomial, system: System) -> Polynomial:
    """A polynomial that is at least |monomial|: its largest value on the box, or else by |u v| <= (u^2 + v^2) / 2."""
    radii: list[Rational] = [max(map(abs, system.interval(variable))) for variable in monomial]
    if all(map(is_finite, radii)):
        return Polynomial.constant(prod(radii))
    result = Polynomial()
    for half in (monomial[::2], monomial[1::2]):
        result.add_term(tuple(sorted(half + half)), ONE / 2)
    return result


def lifted(translation: Translation) -> Statement:
    """The polynomial problem with a variable for each constant.

    Beside functions, a quotient of constants such as 1 / pi gets its equation.
    """
    statement = with_constants_held(translation.symbolic, translation.constants)
    place, ties = {translation.origins[variable]: variable for variable in translation.constants}, []
    for number, variable in place.items() if statement.functions else ():
        term = translation.angles.terms[number]
        if (fraction := term.as_fraction()) and term.variables() <= place.keys():
            top, bottom = (polynomial.renumbered(place) for polynomial in fraction)
            ties.append(Polynomial.monomial((variable,)) * bottom - top)
    return replace(statement, equalities=(*statement.equalities, *ties))


def with_constants_held(
    symbolic: Statement, constants: Mapping[int, Constant], slack: Rational = _RESOLUTION
) -> Statement:
    """The statement with constraints on the variables that stand for constants.

    A root is held by its equation, and any other constant by its interval.

    That is widened by the share `slack`, to ends that are short.
    """
    lower, upper, equations = dict(symbolic.lower), dict(symbolic.upper), []
    for variable, (low, high, degree, radicand, _) in constants.items():
        if degree or slack:
            margin = max(-low, high) * (_ISOLATION if degree else slack) or slack
            low, high = round_down(low, margin), -round_down(-high, margin)
        lower[variable], upper[variable] = low, high
        if degree:
            equations.append(Polynomial({(variable,) * degree: ONE, (): ZERO - radicand}))
    return replace(symbolic, lower=lower, upper=upper, equalities=(*symbolic.equalities, *equations))
