"""Multipliers m for which m f may have an identity though f has none (Reznick; Pólya), and dividing by them.

One that is positive on the box divides as it is. One that vanishes, |x|^2 or the sum of the variables that have a sign,
needs a split: where it is not positive those variables are 0, and interval arithmetic must show the claim there.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ONE, ZERO
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Case, Derivation, Split, Square
from sossparse._reductions.system import LOWER, UPPER, System


class Multiplier(NamedTuple):
    """A polynomial by which a claim is multiplied: `base` to the `power`."""

    base: Polynomial
    power: int

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial.product([self.base] * self.power)


def multipliers_for(system: System, claim: Polynomial, most_power: int) -> Iterator[Multiplier]:
    """A form keeps its identities homogeneous, and so much smaller, with a multiplier that is a form too."""
    ball = Polynomial({(variable, variable): ONE for variable in system.variables})
    signs = {
        v: 1 if low >= 0 else -1
        for v in system.variables
        for low, high in [system.interval(v)]
        if low >= 0 or high <= 0
    }
    total = Polynomial({(variable,): sign * ONE for variable, sign in signs.items()})
    is_form = claim.is_homogeneous and not system.constraints()
    bases = [total] if total else []
    if is_form and len(signs) < len(system.variables):
        bases.append(ball)
    bases = [base for base in bases if _is_positive(base, system) or _holds_at_zero(claim, base, system)]
    if not (is_form and bases):
        bases.append(ball.plus(ONE))
    for base in bases:
        yield from (Multiplier(base, power) for power in range(1, most_power + 1))


def divided(system: System, claim: Polynomial, multiplier: Multiplier, derivation: Derivation) -> Derivation:
    """A derivation of the claim, from one of multiplier * claim."""
    ledger, base = system.ledger, multiplier.base
    if _is_positive(base, system):
        return replace(derivation, multiplier=multiplier.polynomial, uses=derivation.uses + system.box_facts(base))
    first, vanishes = len(ledger.facts), ledger.add_fact(-base, None)
    ends = tuple(_at_zero(system, base, vanishes, monomial[0], side) for monomial in base for side in (LOWER, UPPER))
    at_zero = ledger.add_fact(claim, Derivation(uses=ends + system.box_facts(claim)))
    is_positive = ledger.add_fact(base, None)
    elsewhere = ledger.add_fact(claim, replace(derivation, over=(is_positive,) * multiplier.power))
    ledger.inner.update(range(first, len(ledger.facts)))
    both = ledger.add_fact(claim, Split(Case(vanishes, at_zero), Case(is_positive, elsewhere)))
    return Derivation([Square(ONE, UNIT, (both,))])


def _is_positive(base: Polynomial, system: System) -> bool:
    return bool(range_of(base, system.interval)[0] > 0)


def _holds_at_zero(claim: Polynomial, base: Polynomial, system: System) -> bool:
    zeros = base.variables()
    return bool(range_of(claim, lambda v: (ZERO, ZERO) if v in zeros else system.interval(v))[0] >= 0)


def _at_zero(system: System, base: Polynomial, vanishes: int, variable: int, side: int) -> int:
    """The fact side * variable >= 0, from -base >= 0."""
    ledger = system.ledger
    end = Polynomial.affine(variable, side, 0)
    cited = [Square(ONE, UNIT, (vanishes,))]
    if base.degree == 2:
        # If it failed, -variable^2 would be negative; yet it is -base plus the other squares.
        return ledger.by_contradiction(end, lambda denied: Derivation(list(cited), over=(denied, denied)), False)
    squares = [] if side == base[(variable,)] else list(cited)
    return ledger.add_fact(end, Derivation(squares, uses=system.box_facts(base)))
