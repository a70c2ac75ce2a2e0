"""A variable t >= 0 with an equation t^k = a.

The goal is reduced to powers below k, and split into parts by those powers. If the parts have different signs, it
follows from one of the `norms`, in which fewer powers are left: only the even ones, or none.
"""

import math
from collections.abc import Iterator
from functools import partial

import gmpy2

from sossparse._algebra.flint_polynomials import Number, Poly, from_flint, to_flint
from sossparse._problem.terms.directed import bracket
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.failures import NeedsSplit
from sossparse._provers.elimination.lemmas import Goal, Lemma, Product, Zero, by_power
from sossparse._provers.elimination.rules.norms import Norm, binomial_norm, by_norm, cubic_norm
from sossparse._provers.elimination.rules.rule import Prover, product_work
from sossparse._provers.elimination.samples import Sample


class Radical:
    """The rule that eliminates a root t. Its `equation` is c t^k - c a = 0 for a number c."""

    # Squaring doubles the degree of all else, so it waits for the functions to go.
    is_lossy, urgency = False, 0

    def __init__(self, variable: int, equation: Lemma, nonnegative: Lemma) -> None:
        self.variable, self.equation, self.nonnegative = variable, equation, nonnegative
        rest, *zeros, lead = by_power(equation.polynomial, variable)
        self.index, self.lead = len(zeros) + 1, lead.leading_coefficient()
        self.radicand = -rest / self.lead

    def inputs(self) -> list[Poly]:
        return [self.radicand]

    def degree(self, inputs: list[Number | None]) -> Number | None:
        return None if inputs[0] is None else inputs[0] / self.index

    def value(self, sample: Sample) -> Number | None:
        radicand = sample.at(self.radicand)
        if radicand is None or radicand < 0:
            return None
        return to_flint(sum(bracket(lambda x: gmpy2.root(x, self.index), from_flint(radicand))) / 2)

    def reduction(self, poly: Poly) -> tuple[Poly, Zero]:
        """The polynomial with powers of t below k only, and what it exceeds that by."""
        power, factor = poly.context().gen(self.variable) ** self.index, poly * 0
        while poly.degrees()[self.variable] >= self.index:
            higher, lower = divmod(poly, power)
            poly, factor = higher * self.radicand + lower, factor + higher
        return poly, Zero(factor / self.lead, self.equation)

    def eliminate(self, goal: Goal, cell: Cell, prover: Prover) -> Lemma:
        """Proves the goal without the root t = a^(1/k).

        Powers from t^k on are reduced first. Then a part that is nonnegative is dropped, or the goal is multiplied by
        conjugates, as p + q t >= 0 follows from p >= 0 and p^2 - q^2 a >= 0 when k = 2.
        """
        builder = prover.builder
        prove = partial(prover.prove, cell=cell)
        own = prover.builder.variables[self.variable]
        reduced, zero = self.reduction(goal.polynomial)
        if zero.factor != 0:
            prover.spend(product_work(zero.factor, self.equation.polynomial))
            return builder.reduced(goal, reduced, [zero], prove)
        parts = {power: part * own**power for power, part in enumerate(by_power(reduced, self.variable)) if part != 0}
        if 0 not in parts and not goal.denial:
            return builder.derived(goal.polynomial, [Product([self.nonnegative, prove(Goal(reduced / own))])])
        ways = [way for way in self._ways(parts, reduced) if -1 not in prover.signs(way.part, cell)]
        for way in ways:
            # Where the whole is strictly positive, so must one of its two parts be.
            if way.part != 0 and -1 not in prover.signs(rest := reduced - way.part, cell):
                first, second = (
                    (rest, way.part) if rest != 0 and rest.degrees()[self.variable] <= 0 else (way.part, rest)
                )
                if second != 0:
                    return builder.reduced(goal, first, [Product([prove(Goal(second))])], prove)
        for way in ways:
            norm, zero = self.reduction(way.norm)
            if -1 not in prover.signs(norm, cell):
                prover.spend(way.power * product_work(reduced, reduced ** (way.power - 1)))
                return by_norm(builder, goal, way._replace(norm=norm), prove, prove, [zero])
        raise NeedsSplit

    def _ways(self, parts: dict[int, Poly], whole: Poly) -> Iterator[Norm]:
        """The norm identities that can remove this root, or lower its index, from a goal with these parts."""
        stride = math.gcd(self.index, *parts)
        order = self.index // stride
        if order % 2 == 0:
            even = sum((part for power, part in parts.items() if power // stride % 2 == 0), whole * 0)
            yield from (binomial_norm(part, whole, 2) for part in (even, whole - even))
        elif len(parts) <= 2:
            yield from (binomial_norm(part, whole, order) for part in parts.values())
        elif order == 3:
            u, v, w = parts.values()
            norm = u**3 + v**3 + w**3 - 3 * u * v * w
            for part, difference in ((u, v - w), (v, u - w), (w, u - v)):
                yield cubic_norm(part, norm, difference)
