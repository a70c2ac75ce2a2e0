"""Making each definition q v^k = p monic, which clears all denominators.

If q divides r^k, then s = r v has s^k = p r^k / q. So the variable comes to stand for s, and each hypothesis is
multiplied by as few factors of r as keep it a polynomial. A quotient, which has k = 1, then disappears.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from sossparse._algebra.flint_polynomials import Poly
from sossparse._algebra.intervals import range_of
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import Lemma, Product, Zero, by_power, replaced
from sossparse._provers.positivstellensatz.hypotheses import Equation, Hypothesis, Premises


class _Factor(NamedTuple):
    """An irreducible factor of a denominator. `positive` is its `power`: 1 if its sign is known, and otherwise 2."""

    poly: Poly
    power: int
    positive: Hypothesis


class Denominators:
    """Clears the denominators of hypotheses. `prove` gives the lemma that a polynomial is nonnegative, or None."""

    def __init__(self, premises: Premises, prove: Callable[[Poly], Lemma | None]) -> None:
        self._premises, self._prove, self._known = premises, prove, list[_Factor]()

    @property
    def factors(self) -> list[Hypothesis]:
        """The strict hypotheses that say that the denominators so far are not zero."""
        return [factor.positive for factor in self._known]

    def clear(self) -> None:
        """Inner terms first. The hypotheses keep their places."""
        premises = self._premises
        for variable in sorted(premises.definitions, reverse=True):
            *lower, lead = by_power(premises.definitions[variable].poly, variable)
            scale = [(self._factor(poly), -(-power // len(lower))) for poly, power in lead.factor()[1]]
            premises.images[variable] *= premises.stated(self._product(scale))
            own = self._equation(premises.definitions.pop(variable), variable, scale, None)
            linear = own if len(lower) == 1 else None
            premises.hypotheses = [self._hypothesis(g, variable, scale, linear) for g in premises.hypotheses]
            premises.equations = [self._equation(h, variable, scale, linear) for h in premises.equations]
            definitions = {v: self._equation(h, variable, scale, linear) for v, h in premises.definitions.items()}
            premises.definitions = definitions if linear else definitions | {variable: own}

    def _product(self, factors: list[tuple[_Factor, int]]) -> Poly:
        return math.prod((factor.poly**power for factor, power in factors), start=self._premises.ring.constant(1))

    def _factor(self, poly: Poly) -> _Factor:
        """A factor of a denominator, with the proof that it is not zero because it divides a strict hypothesis."""
        if known := next((factor for factor in self._known if factor.poly in (poly, -poly)), None):
            return known
        premises = self._premises
        strict = next((g for g in premises.hypotheses if g.lemma.is_strict and (g.poly % poly).is_zero()), None)
        if strict is None:
            raise Stuck
        cofactor = premises.stated(strict.poly / poly)
        signed, sign_lemmas = self._signed(poly)
        power = 1 if sign_lemmas else 2

        def refute(opposite: Lemma) -> Lemma:
            return premises.absurd([Product([opposite, *sign_lemmas], 1, cofactor)], [strict.lemma] * 2)

        self._known.append(_Factor(signed, power, premises.positive(signed**power, refute)))
        return self._known[-1]

    def _signed(self, poly: Poly) -> tuple[Poly, list[Lemma]]:
        """Whichever of poly and -poly is nonnegative, with the lemma; or else with none."""
        builder = self._premises.builder
        for signed in (poly, -poly):
            stated = self._premises.stated(signed)
            if range_of(builder.plain(stated), builder.system.interval)[0] >= 0:
                return signed, [builder.derived(stated, uses=builder.bounds_of(stated))]
        for signed in (poly, -poly):
            if lemma := self._prove(signed):
                return signed, [lemma]
        return poly, []

    def _needed(self, poly: Poly, variable: int, scale: list[tuple[_Factor, int]]) -> list[tuple[_Factor, int]]:
        """The least powers of the factors of r whose product, times poly(s / r), is a polynomial."""
        parts = [(degree, part) for degree, part in enumerate(by_power(poly, variable)) if not part.is_zero()]
        return [
            (factor, max((k * power - _multiplicity(factor.poly, part, k * power) for k, part in parts), default=0))
            for factor, power in scale
        ]

    def _rescaled(
        self, poly: Poly, variable: int, scale: list[tuple[_Factor, int]], linear: Equation | None
    ) -> tuple[Poly, list[Zero]]:
        """poly(s / r), with s put in if it has a `linear` equation; and what must be added to poly to give that."""
        own, root = self._premises.ring.gen(variable), self._product(scale)
        poly = sum((part / root**k * own**k for k, part in enumerate(by_power(poly, variable))), own * 0)
        if linear is None:
            return poly, []
        rest, slope = by_power(linear.poly, variable)
        image, quotient = replaced(poly, variable, -rest / slope)
        return image, linear.times(self._premises.stated(-quotient / slope))

    def _equation(
        self, equation: Equation, variable: int, scale: list[tuple[_Factor, int]], linear: Equation | None
    ) -> Equation:
        if equation.poly.degrees()[variable] <= 0:
            return equation
        factor = self._product(self._needed(equation.poly, variable, scale))
        poly, zeros = self._rescaled(equation.poly * factor, variable, scale, linear)
        return Equation(poly, equation.times(self._premises.stated(factor)) + zeros)

    def _hypothesis(
        self, hypothesis: Hypothesis, variable: int, scale: list[tuple[_Factor, int]], linear: Equation | None
    ) -> Hypothesis:
        """The hypothesis after a change of this variable, multiplied by the denominators that the change brings."""
        premises = self._premises
        if hypothesis.poly.degrees()[variable] <= 0 or not (scale or linear):
            return hypothesis
        needed = self._needed(hypothesis.poly, variable, scale)
        factors = [hypothesis, *(f.positive for f, power in needed for _ in range(math.ceil(power / f.power)))]
        poly, zeros = self._rescaled(math.prod(factor.poly for factor in factors), variable, scale, linear)
        lemmas = [factor.lemma for factor in factors]
        if hypothesis.lemma.is_strict:
            return premises.positive(poly, lambda opposite: premises.absurd([Product([opposite]), *zeros], lemmas))
        return Hypothesis(poly, premises.builder.derived(premises.stated(poly), [Product(lemmas), *zeros]))


def _multiplicity(factor: Poly, poly: Poly, most: int) -> int:
    """How often the factor divides the polynomial, up to `most`."""
    count = 0
    while count < most and (poly % factor).is_zero():
        poly, count = poly / factor, count + 1
    return count
