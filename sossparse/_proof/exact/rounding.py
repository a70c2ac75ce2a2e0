"""An exact identity from positive definite Gram matrices: round, cancel what nothing can absorb, absorb the rest."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, round_down, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.exact.box_absorption import BoxAbsorption
from sossparse._proof.exact.equations import corrections
from sossparse._proof.exact.grams import ExactGrams, RoundedFactors
from sossparse._proof.exact.unscaling import lift
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._relaxation.residual import Grams
from sossparse._support.errors import CertificationError

# Fewer bits give a shorter certificate, so they are tried first.
_BITS = (20, 28, 36, 44, 52)
# The share of the bound that may go for the sake of short numbers.
_LOSS = 1e-9


def round_exactly(grams: Grams) -> tuple[Rational, Derivation]:
    """A number, and a derivation of weight * goal - number >= 0."""
    rounding = _Rounding(grams)
    rounding.cancel_loose()
    squares, constant = rounding.absorb()
    instance = grams.instance
    weight, size = rational(grams.weight), instance.size
    exact = weight * instance.offset + size * constant
    bound = ZERO if instance.fixed else round_down(exact, max(abs(exact), min(ONE, size)) * rational(_LOSS))
    squares.append(Square((exact - bound) / size, UNIT))
    return bound, lift(instance, instance.goal.scaled(weight).plus(-bound), squares, rounding.multipliers, size)


class _Rounding:
    """A rounded identity, and the remainder by which it still misses its goal. Each method removes some of that."""

    def __init__(self, grams: Grams) -> None:
        """Rounds the Gram matrices and the multipliers, and computes the identity's remainder exactly."""
        self._grams, self._layout = grams, grams.instance.layout
        ansatz = self._layout.ansatz
        self._monomials = to_monomials(self._layout.monomials)
        factors, w = self._shortest()
        self._exact = ExactGrams(grams, factors)
        self._shifts = ansatz.shifts()
        self.multipliers = [Polynomial() for _ in ansatz.multipliers]
        remainder = ansatz.target.scaled(rational(grams.weight))
        self._exact.subtract_from(remainder)
        for (number, monomial), value in zip(self._shifts, map(rational, w[len(ansatz.free) :].tolist())):
            self.multipliers[number].add_term(monomial, value)
            remainder.add_multiple(ansatz.multipliers[number].weight, -value, monomial)
        self._remainder = ansatz.rewriting.divide(remainder)[0]

    def _shortest(self) -> tuple[RoundedFactors, Array]:
        """The fewest bits with which the bound is about as good, and no more monomials are loose."""
        grams, instance = self._grams, self._grams.instance
        full = grams.account()
        reserved = np.array([not block.times for block in self._layout.ansatz.blocks], bool) | full.loose.any()
        allowance = _LOSS * max(min(1.0, instance.unit), abs(instance.value_of(full.bound)) * instance.unit)
        for bits in _BITS:
            try:
                factors = RoundedFactors(grams, reserved, bits)
            except np.linalg.LinAlgError:
                raise CertificationError("the Gram matrices are not positive definite") from None
            mantissa, exponent = np.frexp(grams.w)
            w = np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits)
            account = grams.account(factors.z, w)
            harmless = not account.loose.any() or (bits >= 44 and grams.margins.min(initial=1) > 2.0 ** (16 - bits))
            if harmless and (instance.fixed or account.bound >= full.bound - allowance):
                break
        self._loose = account.loose | full.loose
        return factors, w

    def cancel_loose(self) -> None:
        """Make the remainder vanish on the loose monomials, by the multipliers and the entries with most capacity."""
        if not self._loose.any():
            return
        layout, grams = self._layout, self._grams
        # What is cancelled here changes other remainders, so all monomials that depend on their sign go too.
        unbounded = np.isinf(grams.instance.ranges.sizes(layout.monomials)) | grams.instance.fixed
        chosen = self._loose | (unbounded & (grams.absorbing_entries < 0))
        for unknown, amount, column in corrections(layout, chosen, self._remainder, grams.capacity):
            self._remainder.add_multiple(column, -amount)
            if (entry := unknown - len(grams.w)) >= 0:
                self._exact.adjust(entry, amount if layout.gram_cone.transposed[entry] == entry else 2 * amount)
            else:
                number, monomial = self._shifts[unknown - len(layout.ansatz.free)]
                self.multipliers[number].add_term(monomial, amount)

    def absorb(self) -> tuple[list[Square], Rational]:
        """Absorbs the remainder in the Gram matrices and on the box.

        Returns all squares, and the constant that is left.
        """
        instance, monomials = self._grams.instance, self._layout.monomials
        box, remainder = BoxAbsorption(instance), self._remainder
        entries, capacities = self._grams.absorbing_entries, self._grams.monomial_capacity
        bounded = np.isfinite(instance.ranges.sizes(monomials)) & (not instance.fixed)
        facts = zip(
            entries.tolist(), capacities.tolist(), instance.ranges.never_negative(monomials).tolist(), bounded.tolist()
        )
        for monomial, (entry, capacity, never_negative, is_bounded) in zip(self._monomials, facts):
            if (not monomial and not instance.fixed) or not (value := remainder.pop(monomial, None)):
                continue
            if entry >= 0 and abs(to_float(value)) <= capacity:
                self._exact.adjust(entry, value)
            elif never_negative and value > 0:
                box.add_nonnegative(monomial, value)
            elif is_bounded:
                box.add_bounded(monomial, value)
            elif entry >= 0:
                self._exact.adjust(entry, value)
            else:
                remainder[monomial] = value
        if remainder.degree or (instance.fixed and remainder):
            raise CertificationError("rounding leaves a remainder on variables without bounds that nothing can absorb")
        squares, loss = box.finish()
        return self._exact.squares() + squares, remainder.offset - loss
