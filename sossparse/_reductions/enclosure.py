"""Rational problems whose bounds hold for a problem with irrational coefficients.

Rounding to nearest is not enough: x^2 = 2 and x >= 1.4142135623730951 have no common point.
"""

from dataclasses import replace
from math import prod

from sossparse._algebra.matrices import entries
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, rational, round_down
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.constants import coefficient_intervals
from sossparse._problem.statement import Statement
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System

# Coefficients keep the digits of a float, and a root is told from its conjugates by its first digit.
_RESOLUTION, _ISOLATION = rational(1, 10**16), rational(9, 10)
# With so few variables, the first form gets only so many nominal seconds.
_FEW_VARIABLES, _QUICK = 6, 0.5


def rational_forms(statement: Statement) -> list[Statement]:
    """The problem itself if it is rational; otherwise the cheap stand-in, then the one that loses least."""
    if statement.written is None or statement.constants:
        return [statement]
    if any(statement.written.constants.keys() & entry.variables() for entry in entries(statement.written.matrices)):
        return [lifted(statement.written)]
    return [rounded_outward(statement.written), lifted(statement.written)]


def first_budget(forms: list[Statement], budget: float | None) -> float | None:
    """The budget for the first of the forms. It is small where the second is cheap, and at least as good."""
    is_cheap = len(forms) > 1 and len(forms[1].names) <= _FEW_VARIABLES
    return min(_QUICK, _QUICK if budget is None else budget) if is_cheap else budget


def rounded_outward(written: Statement) -> Statement:
    """In the same variables: each constraint is rounded up, and the objective to minimize down.

    The feasible set can only grow and the objective only fall, so every lower bound carries over. An equality becomes
    two inequalities. Which way is up depends on the signs of the monomials, so without a box a first pass finds one.
    """
    shown = written.in_decimals()
    system = System(replace(shown, inequalities=(), equalities=()))
    for is_last in (all(map(system.is_boxed, system.variables)), True):
        inequalities = [_above(g, written, system) for g in written.inequalities]
        equalities = []
        for h in written.equalities:
            above, below = _above(h, written, system), _above(-h, written, system)
            if above == -below:
                equalities.append(above)
            else:
                inequalities += [above, below]
        objective = _above(written.objective.scaled(-written.sign), written, system).scaled(-written.sign)
        outer = replace(
            shown,
            objective=objective,
            inequalities=tuple(inequalities),
            equalities=tuple(equalities),
            strict=frozenset(),
        )
        if is_last:
            break
        system = System(outer)
        propagate(system, impose=False)
    return outer


def _above(polynomial: Polynomial, written: Statement, system: System) -> Polynomial:
    """A rational polynomial that is at least `polynomial` on the system's box."""
    if written.constants.keys().isdisjoint(polynomial.variables()):
        return polynomial
    result = Polynomial()
    for monomial, (low, high) in coefficient_intervals(polynomial, written.constants).items():
        if low != high:
            slack = max(-low, high) * _RESOLUTION
            low, high = round_down(low, slack), -round_down(-high, slack)
        if low == high or system.term_maximum(monomial, -ONE) <= 0:
            result.add_term(monomial, high)
        elif system.term_maximum(monomial, ONE) <= 0:
            result.add_term(monomial, low)
        else:
            # c m <= high m + (high - low) |m| for each c in [low, high].
            result.add_term(monomial, high)
            result.add_multiple(_size_of(monomial, system), high - low)
    return result


def _size_of(monomial: Monomial, system: System) -> Polynomial:
    """At least |monomial|: its largest value on the box, or else by |u v| <= (u^2 + v^2) / 2."""
    radii: list[Rational] = [max(map(abs, system.interval(variable))) for variable in monomial]
    if all(map(is_finite, radii)):
        return Polynomial.constant(prod(radii))
    result = Polynomial()
    for half in (monomial[::2], monomial[1::2]):
        result.add_term(tuple(sorted(half + half)), ONE / 2)
    return result


def lifted(written: Statement) -> Statement:
    """With the constants as variables: a root is held by its equation, and any other by its interval."""
    lower, upper, equations = dict(written.lower), dict(written.upper), []
    for variable, (low, high, degree, radicand) in written.constants.items():
        slack = max(-low, high) * (_ISOLATION if degree else _RESOLUTION) or _RESOLUTION
        lower[variable], upper[variable] = round_down(low, slack), -round_down(-high, slack)
        if degree:
            equations.append(Polynomial({(variable,) * degree: ONE, (): ZERO - radicand}))
    return replace(written, lower=lower, upper=upper, equalities=(*written.equalities, *equations), written=written)
