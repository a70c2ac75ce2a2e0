"""A variable t >= 0 with an equation t^k = a. The goal P is reduced to powers below k, and then split into parts.

If P = U + V with U >= 0, then P >= 0 follows from V >= 0, and also from U^n - (-V)^n >= 0. For n = 2, with the even
and the odd powers of t as the two parts, only even powers are left. If three powers remain of a cube root, their norm

    U^3 + V^3 + W^3 - 3 U V W = P (P - 3 U)^2 / 4 + 3 P (V - W)^2 / 4

has no root at all. In each case N = -P > 0 would make the new goal's negative a power of N plus nonnegative terms.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import gmpy2
from flint import fmpq

from sossparse._problem.terms.directed import bracket
from sossparse._search.elimination.cells import Cell
from sossparse._search.elimination.failures import NeedsSplit
from sossparse._search.elimination.lemmas import (
    Goal,
    Lemma,
    Number,
    Part,
    Poly,
    Product,
    Zero,
    by_power,
    from_flint,
    to_flint,
)
from sossparse._search.elimination.rules.rule import Prover, product_work
from sossparse._search.elimination.samples import Sample


class _Way(NamedTuple):
    """With N the denial and U the fact `part` >= 0: -norm = weight * N^power + rest(N, U)."""

    part: Poly
    norm: Poly
    power: int
    weight: Number
    rest: Callable[[Lemma, Lemma], list[Product]]


class Radical:
    """The `equation` is c t^k - c a = 0 for a number c."""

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
        book, prove, own = prover.book, partial(prover.prove, cell=cell), prover.book.variables[self.variable]
        reduced, zero = self.reduction(goal.polynomial)
        if zero.factor != 0:
            prover.spend(product_work(zero.factor, self.equation.polynomial))
            return book.reduced(goal, reduced, [zero], prove)
        parts = {power: part * own**power for power, part in enumerate(by_power(reduced, self.variable)) if part != 0}
        if 0 not in parts and not goal.denial:
            return book.derived(goal.polynomial, [Product([self.nonnegative, prove(Goal(reduced / own))])])
        ways = [way for way in self._ways(parts, reduced) if -1 not in prover.signs(way.part, cell)]
        for way in ways:
            # Where the whole is strictly positive, so must one of its two parts be.
            if way.part != 0 and -1 not in prover.signs(rest := reduced - way.part, cell):
                first, second = (
                    (rest, way.part) if rest != 0 and rest.degrees()[self.variable] <= 0 else (way.part, rest)
                )
                if second != 0:
                    return book.reduced(goal, first, [Product([prove(Goal(second))])], prove)
        for way in ways:
            norm, zero = self.reduction(way.norm)
            if -1 not in prover.signs(norm, cell):
                prover.spend(way.power * product_work(reduced, reduced ** (way.power - 1)))
                return self._by_norm(goal, way, norm, zero, prove(Goal(way.part)), prove, prover)
        raise NeedsSplit

    def _ways(self, parts: dict[int, Poly], whole: Poly) -> Iterator[_Way]:
        stride = math.gcd(self.index, *parts)
        order = self.index // stride
        if order % 2 == 0:
            even = sum((part for power, part in parts.items() if power // stride % 2 == 0), whole * 0)
            yield from (_binomial(part, whole, 2) for part in (even, whole - even))
        elif len(parts) <= 2:
            yield from (_binomial(part, whole, order) for part in parts.values())
        elif order == 3:
            u, v, w = parts.values()
            norm = u**3 + v**3 + w**3 - 3 * u * v * w
            for part, difference in ((u, v - w), (v, u - w), (w, u - v)):
                yield _Way(part, norm, 3, fmpq(1, 4), partial(_cubic_rest, difference))

    def _by_norm(
        self, goal: Goal, way: _Way, norm: Poly, zero: Zero, part: Lemma, prove: Callable[[Goal], Lemma], prover: Prover
    ) -> Lemma:
        book = prover.book
        if goal.denial:
            parts = [Product([goal.denial] * way.power, way.weight), *way.rest(goal.denial, part), zero]
            return prove(Goal(norm, book.derived(-norm, parts)))
        proved = prove(Goal(norm))

        def refute(denial: Lemma) -> Lemma:
            products = [Product([proved]), *way.rest(denial, part)]
            parts: list[Part] = [product._replace(weight=product.weight / way.weight) for product in products]
            return book.derived(
                -book.one, [*parts, zero._replace(factor=zero.factor / way.weight)], [denial] * way.power
            )

        return book.by_contradiction(goal.polynomial, refute)


def _binomial(part: Poly, whole: Poly, power: int) -> _Way:
    """-(U^n - (-V)^n) = (U + N)^n - U^n"""

    def rest(denial: Lemma, known: Lemma) -> list[Product]:
        return [Product([denial] * k + [known] * (power - k), fmpq(math.comb(power, k))) for k in range(1, power)]

    return _Way(part, part**power - (part - whole) ** power, power, fmpq(1), rest)


def _cubic_rest(difference: Poly, denial: Lemma, known: Lemma) -> list[Product]:
    return [
        Product([denial, denial, known], fmpq(3, 2)),
        Product([denial, known, known], fmpq(9, 4)),
        Product([denial], fmpq(3, 4), difference),
    ]
