"""A claim with its identity, in whole numbers, as the checker's step `Claim`.

The checker keeps each fact multiplied by a positive scale, so that its coefficients are whole and have no common
factor. The identity is multiplied through by a common denominator.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from math import prod
from typing import Any, NamedTuple

import gmpy2

from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._proof.rocq.expressions import Terms
from sossparse._proof.rocq.words import Words

# The kinds of part, as `read_cone` numbers them; and the kind of this step.
_WEIGHT, _SQUARE, _CITE, _TIMES, _PLUS, _MULTIPLE, _FORM = range(7)
_CLAIM = 3


class Fact(NamedTuple):
    """A fact of the checker, by its number. It is `scale` times the certificate's polynomial."""

    number: int
    scale: Rational


class Identity(NamedTuple):
    """The identity of a certificate's step, citing the checker's facts, and its premises for the matrices."""

    squares: Sequence[tuple[Any, Terms, Sequence[Fact]]] = ()
    multiples: Sequence[tuple[Terms, Fact]] = ()
    forms: Sequence[tuple[Any, Sequence[Terms], int]] = ()
    multiplier: Terms | None = None
    over: Sequence[Fact] = ()


def scale_of(*polynomials: Terms) -> Rational:
    """The positive factor that makes all coefficients whole, without a common divisor."""
    values = [value for polynomial in polynomials for value in polynomial.values()]
    if not values:
        return ONE
    return rational(gmpy2.lcm(*[v.denominator for v in values]), gmpy2.gcd(*[v.numerator for v in values]))


def whole(polynomial: Terms, scale: Rational) -> Terms:
    top, bottom = scale.numerator, scale.denominator
    return {monomial: value.numerator * top // (value.denominator * bottom) for monomial, value in polynomial.items()}


class _Part(NamedTuple):
    """weight * product(facts) * something, which `write` appends for a whole weight."""

    weight: Rational
    facts: tuple[int, ...]
    write: Callable[[Any], None]


def write_claim(words: Words, claim: Terms, identity: Identity) -> Rational:
    """Writes a claim and its identity in whole numbers. Returns the factor by which the claim was scaled for that."""
    multiplier, scale = identity.multiplier or {(): 1}, scale_of(claim)
    factor = scale * scale_of(multiplier) * prod(fact.scale for fact in identity.over)
    parts = [part._replace(weight=part.weight * factor) for part in _parts(words, identity) if part.weight]
    common = gmpy2.lcm(1, *[part.weight.denominator for part in parts])
    words.count(_CLAIM)
    words.polynomial(whole(claim, scale))
    words.polynomial(whole(multiplier, scale_of(multiplier) * common))
    words.several([fact.number for fact in identity.over], words.count)
    _write_sum(words, [part._replace(weight=(part.weight * common).numerator) for part in parts], 0)
    return scale


def _parts(words: Words, identity: Identity) -> list[_Part]:
    """The summands of an identity, each as a rational weight, the facts that it multiplies, and its writer.

    The checker computes in integers, so every polynomial is scaled to whole coefficients and its weight adjusted.
    """

    def weight(value: Any) -> None:
        words.count(_WEIGHT)
        words.integer(value)

    def square(base: Terms, value: Any) -> None:
        words.count(_SQUARE)
        words.integer(value)
        words.polynomial(base)

    def cite(fact: int, value: Any) -> None:
        words.count(_CITE)
        words.integer(value)
        words.count(fact)

    def multiple(factor: Terms, equation: int, value: Any) -> None:
        words.count(_MULTIPLE)
        words.polynomial({monomial: value * own for monomial, own in factor.items()})
        words.count(equation)

    def form(vector: list[Terms], matrix: int, value: Any) -> None:
        words.count(_FORM)
        words.integer(value)
        words.several(vector, words.polynomial)
        words.count(matrix)

    parts = []
    for value, base, facts in (square for square in identity.squares if square[1]):
        scale, numbers = scale_of(base), tuple(fact.number for fact in facts)
        value = rational(value) / (scale**2 * prod(fact.scale for fact in facts))
        if any(base):
            parts.append(_Part(value, numbers, partial(square, whole(base, scale))))
        else:
            parts.append(_Part(value, numbers[:-1], partial(cite, numbers[-1]) if numbers else weight))
    for factor, equation in identity.multiples:
        scale = scale_of(factor)
        parts.append(_Part(1 / (scale * equation.scale), (), partial(multiple, whole(factor, scale), equation.number)))
    for value, vector, matrix in identity.forms:
        scale = scale_of(*vector)
        parts.append(_Part(rational(value) / scale**2, (), partial(form, [whole(p, scale) for p in vector], matrix)))
    return parts


def _write_sum(words: Words, parts: list[_Part], depth: int) -> None:
    """Parts whose products of facts begin alike share that beginning, as in Horner's rule. `depth` facts are done."""
    by_fact = defaultdict(list)
    for part in parts:
        if len(part.facts) > depth:
            by_fact[part.facts[depth]].append(part)
    summands: list[Any] = [*(part for part in parts if len(part.facts) == depth), *by_fact]
    # A balanced tree of sums, in prefix order.
    pending = [summands]
    while pending:
        own = pending.pop()
        if len(own) > 1:
            words.count(_PLUS)
            pending += [own[len(own) // 2 :], own[: len(own) // 2]]
        elif not own:
            words.count(_WEIGHT)
            words.integer(0)
        elif isinstance(own[0], _Part):
            own[0].write(own[0].weight)
        else:
            words.count(_TIMES, own[0])
            _write_sum(words, by_fact[own[0]], depth + 1)
