"""Cancelling a factor of an equality that is known not to be zero: from q g = 0 and q > 0 follows g = 0."""

from collections import Counter
from dataclasses import replace
from itertools import product
from typing import Any

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Multiple
from sossparse._reductions.system import System

# Longer equalities seldom factor, and take longer to try.
_MOST_TERMS = 100


def cancel_factors(system: System) -> None:
    """Adds g = 0 wherever the box, or a strict fact of the statement, gives q a sign."""
    pending = list(system.equalities)
    while pending:
        if (shorter := _without_a_factor(system, pending.pop())) is not None:
            system.require_zero(shorter)
            pending.append(shorter)


def _without_a_factor(system: System, equality: int) -> int | None:
    """From an equality p q = 0 whose factor p is known to be positive, derives q = 0 and returns its number."""
    ledger, statement = system.ledger, system.statement
    for (factor, rest), sign in product(_factorizations(ledger.equalities[equality]), (ONE, -ONE)):
        positive = factor.scaled(sign)
        strict = [fact for fact in statement.strict if statement.facts[fact].direction() == positive.direction()]
        if range_of(positive, system.interval)[0] > 0:
            scale = ONE
            divisor = Derivation(multiplier=positive, uses=system.box_facts(positive))
        elif strict:
            scale = statement.facts[strict[0]].largest / positive.largest
            divisor = Derivation(over=(strict[0],))
        else:
            continue
        sides = []
        for side in (ONE, -ONE):
            multiple = Multiple(Polynomial.constant(side * sign * scale), equality)
            sides.append(ledger.add_fact(rest.scaled(side), replace(divisor, multiples=[multiple])))
        return ledger.pinch(*sides)
    return None


def _factorizations(polynomial: Polynomial) -> list[tuple[Polynomial, Polynomial]]:
    """The irreducible factors of a polynomial, each with its cofactor, if that is no constant."""
    if polynomial.degree < 2 or len(polynomial) > _MOST_TERMS:
        return []
    from flint import fmpq, fmpq_mpoly_ctx

    variables = sorted(polynomial.variables())
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
    whole = ring.from_dict(
        {
            tuple(map(Counter(monomial).__getitem__, variables)): fmpq(int(value.numerator), int(value.denominator))
            for monomial, value in polynomial.items()
        }
    )

    def converted(part: Any) -> Polynomial:
        monomials = (tuple(v for v, power in zip(variables, powers) for _ in range(power)) for powers in part.monoms())
        return Polynomial({m: rational(int(value.p), int(value.q)) for m, value in zip(monomials, part.coeffs())})

    pairs = [(converted(factor), converted(whole // factor)) for factor, _ in whole.factor()[1]]
    return [(factor, rest) for factor, rest in pairs if rest.degree]
