"""What a system learns from its elementary functions: bounds on them and on their arguments, and enclosures."""

import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.elementary import Elementary
from sossparse._problem.terms.graph import Graph
from sossparse._reductions.ledger import UNIT, Derivation, Enclosure, Ledger, Multiple, Square
from sossparse._reductions.system import LOWER, UPPER, System, end_of
from sossparse._reductions.taylor import (
    OnPieces,
    constant_bound,
    polynomial_in,
    short_below,
    short_centre,
    taylor_coefficients,
    value_range,
)
from sossparse._support.errors import CertificationError

# The share of a range that a new bound must remove to be worth its lemma.
_WORTH_NOTING = 0.02
# The significant bits of a bound, and of an enclosure's coefficients.
_BOUND_BITS, _COEFFICIENT_BITS = 30, 44
# Bounds and coefficients beyond this size, or below its inverse, are of no use in floating point.
_FAR = rational(10) ** 40


def bound_functions(system: System) -> bool:
    """Bounds each function by the range of its argument, and the argument by that of the function. Returns whether a
    bound was found.
    """
    before = len(system.ledger.facts)
    for number, function in system.statement.functions.items():
        for side in (LOWER, UPPER):
            if system.contradiction is None:
                _keep_in_domain(system, number, function, side)
            if system.contradiction is None and (interval := system.statement.domain_within(number, system.interval)):
                _bound_value(system, number, function, side, interval)
                _bound_argument(system, number, function, side, interval)
    return len(system.ledger.facts) > before


def _uses(system: System, number: int) -> tuple[int, ...]:
    """The bounds that show where a function's argument lies, and that it is defined."""
    statement = system.statement
    polynomials = (*statement.functions[number].arguments, *statement.guards.get(number, ()))
    return tuple(fact for polynomial in polynomials for fact in system.box_facts(polynomial))


def _keep_in_domain(system: System, number: int, function: Elementary, side: int) -> None:
    end = end_of(function.ends, side)
    if number not in system.statement.guards and side * end_of(system.interval(function.argument), side) < side * end:
        low, high = (rational(limit) if np.isfinite(limit) else limit for limit in function.ends)
        reason = constant_bound(number, function, (low, high), ())
        system.derive_bound(function.argument, side, rational(end), reason, impose=True)


def _bound_value(system: System, number: int, function: Elementary, side: int, interval: Interval) -> None:
    least = min(short_below(side * end_of(value_range(function, interval), side), _BOUND_BITS), _FAR)
    if 0 < abs(least) < 1 / _FAR:
        least = ZERO if least > 0 else -1 / _FAR
    if least > -_FAR and _is_news(system, number, side, side * least):
        reason = constant_bound(number, function, interval, _uses(system, number))
        system.derive_bound(number, side, side * least, reason, impose=True)


def _bound_argument(system: System, number: int, function: Elementary, side: int, interval: Interval) -> None:
    """Derives a bound on a rising function's argument from the bound on its value."""
    if system.contradiction is not None or not (known := system.box.get((number, side))):
        return
    with np.errstate(all="ignore"):
        guess = float(function.inverse(np.array(to_float(known.value))))
    if not abs(guess) < _FAR:
        return
    value = side * short_below(side * rational(guess) - abs(rational(guess)) / 2**_BOUND_BITS - 1 / _FAR, _BOUND_BITS)
    if interval[0] < value < interval[1] and _is_news(system, function.argument, side, value):
        cut_off = (interval[0], value) if side == LOWER else (value, interval[1])
        if _shortfall(system.ledger.facts[known.fact], number, function, side, cut_off) > 0:
            fact = argument_bound(system.ledger, number, function, side, cut_off, known.fact, _uses(system, number))
            system.note_bound(fact, impose=True)


def _shortfall(bound: Polynomial, number: int, function: Elementary, side: int, interval: Interval) -> Rational:
    """The least amount by which the function misses this bound on it, while its argument is in the interval."""
    nearest = end_of(value_range(function, interval), -side)
    return -bound.at({number: nearest}) if is_finite(nearest) else ZERO


def _is_news(system: System, variable: int, side: int, value: Rational) -> bool:
    """Whether a new bound is worth stating.

    It must cut off a share of the range, or else move an end well away from 0, as a logarithm needs.
    """
    old = side * end_of(system.interval(variable), side)
    return system.improves(variable, side, value, _WORTH_NOTING) or bool(0 <= 2 * old < side * value)


def argument_bound(
    ledger: Ledger,
    number: int,
    function: Elementary,
    side: int,
    cut_off: Interval,
    known: int,
    uses: tuple[int, ...],
    is_whole: bool = False,
) -> int:
    """The fact that the argument lies beyond the interval `cut_off`, on which the function would break its bound.

    That bound is the fact `known`, on the same `side`. If the argument `is_whole`, it lies a whole step beyond.
    """

    def refutation(denied: int) -> Derivation:
        bound = ledger.facts[known]
        shortfall = short_below(_shortfall(bound, number, function, side, cut_off) / 2, _BOUND_BITS)
        if not shortfall > 0:
            raise CertificationError(f"a bound on the argument of {function.name} was not confirmed")
        reason = constant_bound(number, function, cut_off, (*uses, denied))
        opposite = ledger.add_fact((-bound).plus(-shortfall), reason)
        return Derivation([Square(1 / shortfall, UNIT, (fact,)) for fact in (opposite, known)])

    end = end_of(cut_off, -side) + (side if is_whole else 0)
    return ledger.by_contradiction(Polynomial.affine(function.argument, side, -side * end), refutation, is_whole)


def link_logarithms(system: System) -> None:
    """States that a log v + b log v is v log v, which is convex, wherever an abbreviation v = a + b occurs so."""
    statement, ledger = system.statement, system.ledger
    monomials = {monomial for polynomial in (system.objective, *system.constraints()) for monomial in polynomial}
    for number, function in statement.functions.items():
        term = statement.terms.get(function.argument)
        own = Polynomial.monomial((number,))
        if term and (meaning := term.as_abbreviation()) and function.times_argument():
            tie = function.arguments[0] - meaning
            if tie in statement.equalities and all(m in monomials for m in meaning * own if len(m) > 1):
                origin = Derivation(multiples=[Multiple(own, statement.equalities.index(tie))])
                system.require_zero(ledger.add_equality(tie * own, origin))


def enclose_functions(system: System, degree: int) -> None:
    """Puts a polynomial below each function and one above it, on the system's box, in place of any earlier ones.

    Where such a polynomial would say less than the function's bounds do, a line takes its place.
    """
    system.drop_enclosures()
    for number in system.statement.functions if system.contradiction is None else ():
        interval = system.statement.domain_within(number, system.interval)
        for side in (LOWER, UPPER) if interval and interval[0] < interval[1] else ():
            assert interval is not None
            fact = _taylor_fact(system, number, side, interval, degree)
            fact = _line_fact(system, number, side, interval) if fact is None else fact
            if fact is not None and system.ledger.facts[fact].largest < _FAR and len(system.ledger.facts[fact]) > 2:
                system.inequalities.append(fact)
                system.enclosures.add(fact)


def enclosure_error(system: System, degree: int) -> float:
    """The widest gap between the two enclosures of this degree of any function, on the system's box."""
    widest = 0.0
    for number, function in system.statement.functions.items():
        low, high = system.statement.domain_within(number, system.interval) or (-INFINITY, INFINITY)
        centre = _centre(function, low, high)
        below, above = (
            taylor_coefficients(function.name, function.detail, (low, high), centre, degree, side, _COEFFICIENT_BITS)
            for side in (LOWER, UPPER)
        )
        if below and above and is_finite(high - low):
            widest = max(widest, to_float((above[-1] - below[-1]) * max(high - centre, centre - low) ** degree))
    return widest


def _centre(function: Elementary, low: Rational, high: Rational) -> Rational:
    """The point to expand about: where the coefficients are exact if that is near the middle, or else the middle."""
    is_near = not is_finite(high - low) or abs(low + high - 2 * function.exact_at) <= (high - low) / 4
    return rational(function.exact_at) if is_near and low <= function.exact_at <= high else short_centre(low, high)


def _taylor_fact(system: System, number: int, side: int, interval: Interval, degree: int) -> int | None:
    """States that a Taylor polynomial of this degree bounds the function on one side, if it is near enough to help."""
    function, (low, high) = system.statement.functions[number], interval
    if not (is_finite(low) and is_finite(high)):
        return None
    centre = _centre(function, low, high)
    least, most = value_range(function, interval)
    found = taylor_coefficients(function.name, function.detail, interval, centre, degree, side, _COEFFICIENT_BITS)
    if found is None or not is_finite(most - least) or abs(found[-1]) * ((high - low) / 2) ** degree > most - least:
        return None
    below = polynomial_in(function.arguments[0].plus(-centre), found)
    enclosure = Enclosure(number, function.argument, degree, (low, centre, high))
    claim = (Polynomial.monomial((number,)) - below).scaled(side * ONE)
    return system.ledger.add_fact(claim, Derivation(uses=_uses(system, number), enclosure=enclosure))


def _line_fact(system: System, number: int, side: int, interval: Interval) -> int | None:
    """States a line that bounds the function on the interval, and returns that fact.

    It has the slope of the chord, or on a half-line that at a point of it.
    """
    function = system.statement.functions[number]
    ends = np.array([np.nextafter(to_float(end), to) for end, to in zip(interval, (-np.inf, np.inf))])
    low, high = np.clip(ends, *function.ends)
    with np.errstate(all="ignore"):
        if np.isfinite(high - low):
            slope = float((function.values(high) - function.values(low)) / (high - low))
        else:
            slope = float(function.slopes(np.clip(function.exact_at, low, high)))
        intercept = float(function.intercepts(np.array(slope), np.array(side), low, high))
    if not np.isfinite([slope, intercept]).all():
        return None
    return line_fact(system.ledger, number, function, (side, slope, intercept), (low, high), _uses(system, number))


def line_fact(
    ledger: Ledger,
    number: int,
    function: Elementary,
    line: tuple[int, float, float],
    interval: tuple[float, float],
    uses: tuple[int, ...],
    product: Graph | None = None,
) -> int:
    """States side * (t - slope * u - intercept) >= 0 on the interval, for a `line` (side, slope, intercept).

    With the graph of the `product` u t, that stands in place of t.
    """
    (side, slope, intercept), (low, high) = line, interval
    value = Polynomial.monomial(tuple(sorted((number, function.argument) if product else (number,))))
    claim = (value - Polynomial.affine(function.argument, rational(slope), rational(intercept))).scaled(side * ONE)
    with np.errstate(all="ignore"):
        touching = (product or function).points_of_slope(np.array(slope), np.array(low), np.array(high))
    points = [low, *sorted({float(point) for point in touching if low < point < high}), high]
    exact = [rational(point) if np.isfinite(point) else float(point) for point in points]
    return ledger.add_fact(claim, OnPieces(number, function, claim, exact, uses))
