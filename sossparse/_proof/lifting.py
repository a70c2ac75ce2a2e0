"""From an identity in scaled variables to a derivation in the user's."""

from collections.abc import Sequence

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Multiple, Square
from sossparse._relaxation.instance import Instance


def lift(
    instance: Instance, claim: Polynomial, squares: Sequence[Square], multipliers: Sequence[Polynomial], size: Rational
) -> Derivation:
    """`claim` is `size` times the identity, up to multiples of the rewriting rules, which are recovered here."""
    outward, ledger, ansatz = instance.scaling.outward, instance.system.ledger, instance.layout.ansatz
    derivation = Derivation(
        [Square(size * weight, outward(base), times) for weight, base, times in squares if weight],
        [
            Multiple(outward(factor).scaled(size * part.factor), part.equality)
            for part, factor in zip(ansatz.multipliers, multipliers)
            if factor
        ],
    )
    if ansatz.rewriting.rules:
        remainder = derivation.remainder(claim, ledger.facts.__getitem__, ledger.equalities)
        derivation.multiples += ansatz.rewriting.divide(remainder)[1]
    return derivation
