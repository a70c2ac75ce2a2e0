"""From an identity in scaled variables to a derivation in the user's."""

from collections.abc import Sequence

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import FIRST_MATRIX, UNIT, Derivation, Multiple, Square
from sossparse._relaxation.instance import Instance


def lift(
    instance: Instance, claim: Polynomial, squares: Sequence[Square], multipliers: Sequence[Polynomial], size: Rational
) -> Derivation:
    """Turns an identity in scaled variables into a derivation of `claim` in the user's.

    `claim` is `size` times the identity, up to multiples of the rewriting rules, which are recovered here.
    """
    outward, ledger, ansatz = instance.scaling.outward, instance.system.ledger, instance.layout.ansatz

    def lifted(weight: Rational, base: Polynomial, times: tuple[int, ...]) -> Square:
        if times and times[0] <= FIRST_MATRIX:
            return Square(size * weight, UNIT, (instance.system.form_fact(outward(base), FIRST_MATRIX - times[0]),))
        return Square(size * weight, outward(base), times)

    derivation = Derivation(
        [lifted(*square) for square in squares if square.weight],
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
