"""Cancelling a constraint's factor q that is known to be positive: q g = 0 gives g = 0, and q g >= 0 gives g >= 0."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from sossparse._algebra.flint_polynomials import plain_polynomial, poly_in, ring_of
from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Source
from sossparse._reductions.system import System
from sossparse._support.run import check_clock

# Longer constraints seldom factor, and take longer to try.
_MOST_TERMS = 100

# The statement's strict facts, by their directions.
Strict = dict[Any, int]


def cancel_factors(system: System) -> None:
    """Adds g = 0 or g >= 0 wherever the box, or a strict fact of the statement, gives q a sign."""
    ledger = system.ledger
    strict = {system.statement.facts[number].direction(): number for number in sorted(system.statement.strict)}
    equalities, inequalities = list(system.equalities), list(system.inequalities)
    while equalities:
        above, below = ledger.equality_sources(equalities.pop())
        if (first := _without_a_factor(system, above, strict)) is not None:
            second = _without_a_factor(system, below, strict)
            assert second is not None
            system.require_zero(shorter := ledger.pinch(first, second))
            equalities.append(shorter)
    while inequalities:
        if (fact := _without_a_factor(system, ledger.fact_source(inequalities.pop()), strict)) is not None:
            system.require(fact)
            inequalities.append(fact)


def _without_a_factor(system: System, source: Source, strict: Strict) -> int | None:
    """From q g >= 0, where q is known to be positive, derives g >= 0 and returns its number."""
    check_clock()
    for (factor, rest), sign in product(_factorizations(source.polynomial), (ONE, -ONE)):
        for divisor, scale in _divisions_by(system, factor.scaled(sign), strict):
            return system.ledger.add_fact(rest.scaled(sign), source.cite(divisor, scale))
    return None


def _divisions_by(system: System, factor: Polynomial, strict: Strict) -> Iterator[tuple[Derivation, Rational]]:
    """The ways in which a step may divide by a multiple of this factor, each with that multiple."""
    if range_of(factor, system.interval)[0] > 0:
        yield Derivation(multiplier=factor, uses=system.box_facts(factor)), ONE
    if (number := strict.get(factor.direction())) is not None:
        yield Derivation(over=(number,)), system.statement.facts[number].largest / factor.largest


def _factorizations(polynomial: Polynomial) -> list[tuple[Polynomial, Polynomial]]:
    """The irreducible factors of a polynomial, each with its cofactor, if that is no constant."""
    if polynomial.degree < 2 or len(polynomial) > _MOST_TERMS:
        return []
    variables = sorted(polynomial.variables())
    whole = poly_in(ring_of(variables), polynomial, variables)
    pairs = [(factor, whole // factor) for factor, _ in whole.factor()[1]]
    return [(plain_polynomial(f, variables), plain_polynomial(g, variables)) for f, g in pairs if not g.is_constant()]
