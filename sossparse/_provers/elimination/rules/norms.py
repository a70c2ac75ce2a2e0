"""Raising the parts of a goal P to a power, given that one part U is nonnegative.

If P = U + V, then P >= 0 follows from U^n - (-V)^n >= 0. If P = U + V + W, it follows from the norm

    U^3 + V^3 + W^3 - 3 U V W = P (P - 3 U)^2 / 4 + 3 P (V - W)^2 / 4

being nonnegative. In both cases N = -P > 0 would make the norm's negative a power of N plus nonnegative terms.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.lemmas import Goal, Lemma, LemmaBuilder, Part, Product, Prove, Zero


class Norm(NamedTuple):
    """An identity that removes a root by multiplying with its conjugates.

    With N the denial and U the fact `part` >= 0, it is -norm = weight * N^power + rest(N, U).
    """

    part: Poly
    norm: Poly
    power: int
    weight: Number
    rest: Callable[[Lemma, Lemma], list[Product]]


def binomial_norm(part: Poly, whole: Poly, power: int) -> Norm:
    """-(U^n - (-V)^n) = (U + N)^n - U^n"""

    def rest(denial: Lemma, known: Lemma) -> list[Product]:
        return [Product([denial] * k + [known] * (power - k), fmpq(math.comb(power, k))) for k in range(1, power)]

    return Norm(part, part**power - (part - whole) ** power, power, fmpq(1), rest)


def cubic_norm(part: Poly, norm: Poly, difference: Poly) -> Norm:
    """The norm identity for a cube root. `difference` is that of the other two parts."""

    def rest(denial: Lemma, known: Lemma) -> list[Product]:
        return [
            Product([denial, denial, known], fmpq(3, 2)),
            Product([denial, known, known], fmpq(9, 4)),
            Product([denial], fmpq(3, 4), difference),
        ]

    return Norm(part, norm, 3, fmpq(1, 4), rest)


def by_norm(
    builder: LemmaBuilder, goal: Goal, way: Norm, prove: Prove, prove_norm: Prove, zeros: Sequence[Zero] = ()
) -> Lemma:
    """The true norm exceeds `way.norm` by the `zeros`."""
    part = prove(Goal(way.part))
    if goal.denial:
        parts = [Product([goal.denial] * way.power, way.weight), *way.rest(goal.denial, part)]
        return prove_norm(Goal(way.norm, builder.derived(-way.norm, [*parts, *zeros])))
    proved = prove_norm(Goal(way.norm))

    def refute(denial: Lemma) -> Lemma:
        parts: list[Part] = [
            p._replace(weight=p.weight / way.weight) for p in (Product([proved], fmpq(1)), *way.rest(denial, part))
        ]
        parts += [zero._replace(factor=zero.factor / way.weight) for zero in zeros]
        return builder.derived(-builder.one, parts, over=[denial] * way.power)

    return builder.by_contradiction(goal.polynomial, refute)
