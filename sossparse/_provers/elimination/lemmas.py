"""The steps of a proof while it is being sought. Only those that the finished proof cites ever reach the ledger.

Polynomials here are FLINT's, since they reach high degrees. Their ring has one more variable than the statement: the
*unit*, which is 1. It serves to make polynomials homogeneous.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from sossparse._algebra.flint_polynomials import Number, Poly, from_flint, to_flint
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Case, Derivation, Enclosure, Multiple, Split, Square
from sossparse._reductions.system import System


class Lemma:
    """The fact `polynomial` >= 0. Only a hypothesis can be strict."""

    def __init__(self, polynomial: Poly, state: Callable[[], int], is_strict: bool = False) -> None:
        self.polynomial, self._state, self.is_strict = polynomial, state, is_strict

    @cached_property
    def number(self) -> int:
        """The fact's number in the ledger. It is stated there when this is first asked."""
        return self._state()


class Product(NamedTuple):
    """weight * base^2 * the product of the lemmas. It is nonnegative."""

    lemmas: Sequence[Lemma]
    weight: Number = 1
    base: Poly | None = None


class Zero(NamedTuple):
    """A multiple of an equation, which a lemma stands for here."""

    factor: Poly
    equation: Lemma


Part = Product | Zero


class Divisor(NamedTuple):
    """A positive polynomial by which a proof may divide, with the lemma that it is `nonnegative`.

    It is not zero because it or its square is a `strict` fact or, without one, because of the `bounds`.
    """

    nonnegative: Lemma
    strict: Lemma | None = None
    bounds: Sequence[Lemma] = ()


class Goal(NamedTuple):
    """The task of showing polynomial >= 0.

    Given the `denial` -polynomial >= 0, the task is to show -1 >= 0 instead; the polynomial is then positive.
    """

    polynomial: Poly
    denial: Lemma | None = None


Prove = Callable[[Goal], Lemma]


class _Later(NamedTuple):
    """A reason whose derivation is worked out only if the finished proof cites it."""

    derive: Callable[[], Derivation]


class LemmaBuilder:
    """Makes lemmas about one system, and converts its polynomials to FLINT's and back."""

    def __init__(self, system: System) -> None:
        self.system, self._ledger = system, system.ledger
        self.unit = len(system.statement.names)
        self.ring = fmpq_mpoly_ctx.get(("x", self.unit + 1), "lex")
        self.variables, self.one = self.ring.gens(), self.ring.constant(1)

    def poly(self, polynomial: Polynomial) -> Poly:
        powers = range(self.unit + 1)
        return self.ring.from_dict({tuple(map(m.count, powers)): to_flint(c) for m, c in polynomial.items()})

    def plain(self, poly: Poly) -> Polynomial:
        result = Polynomial()
        for powers, value in poly.terms():
            monomial = tuple(v for v, power in enumerate(powers[: self.unit]) if power for _ in range(power))
            result.add_term(monomial, from_flint(value))
        return result

    def given(self, fact: int) -> Lemma:
        return Lemma(self.poly(self._ledger.facts[fact]), lambda: fact, fact in self.system.statement.strict)

    def equation(self, number: int) -> Lemma:
        return Lemma(self.poly(self._ledger.equalities[number]), lambda: number)

    def pinched(self, above: Lemma, below: Lemma) -> Lemma:
        """The equation that these opposite facts give, with the polynomial of the first."""
        return Lemma(above.polynomial, lambda: self._ledger.pinch(above.number, below.number))

    def bounds_of(self, poly: Poly) -> list[Lemma]:
        return list(map(self.given, self.system.box_facts(self.plain(poly))))

    def hypothesis(self, poly: Poly, is_strict: bool = False) -> Lemma:
        return Lemma(poly, lambda: self._ledger.add_fact(self.plain(poly), None), is_strict)

    def derived(
        self,
        claim: Poly,
        parts: Sequence[Part] | Callable[[], Sequence[Part]] = (),
        over: Sequence[Lemma] = (),
        multiplier: Poly | None = None,
        uses: Sequence[Lemma] = (),
        enclosure: Enclosure | None = None,
    ) -> Lemma:
        """The lemma claim >= 0, from an identity.

        The claim, times the multiplier and the facts `over`, is the sum of the parts and of what the bounds in `uses`
        make nonnegative. Parts that are costly to list can be given as a function.
        """

        def derivation() -> Derivation:
            result = Derivation(uses=_numbers(uses), over=_numbers(over), enclosure=enclosure)
            result.multiplier = None if multiplier is None or multiplier == 1 else self.plain(multiplier)
            for part in parts() if callable(parts) else parts:
                if isinstance(part, Zero):
                    result.multiples.append(Multiple(self.plain(part.factor), part.equation.number))
                else:
                    base = UNIT if part.base is None else self.plain(part.base)
                    times = _numbers([lemma for lemma in part.lemmas if lemma.polynomial != 1])
                    result.squares.append(Square(from_flint(fmpq(part.weight)), base, times))
            return result

        return Lemma(claim, lambda: self._ledger.add_fact(self.plain(claim), _Later(derivation)))

    def by_cases(self, goal: Goal, split: Poly, prove: Callable[[Lemma], Lemma]) -> Lemma:
        """Proves the goal by a split.

        `prove` gets the hypothesis split >= 0, and then -split > 0. It concludes the goal, or -1.
        """
        hypotheses = self.hypothesis(split), self.hypothesis(-split, is_strict=True)
        return self.joined(-self.one if goal.denial else goal.polynomial, hypotheses, list(map(prove, hypotheses)))

    def joined(self, claim: Poly, hypotheses: Sequence[Lemma], conclusions: Sequence[Lemma]) -> Lemma:
        """The lemma that joins two cases, each of which ends in the claim or in -1."""

        def state() -> int:
            first, second = (Case(given.number, found.number) for given, found in zip(hypotheses, conclusions))
            return self._ledger.add_fact(self.plain(claim), Split(first, second))

        return Lemma(claim, state)

    def by_contradiction(self, claim: Poly, refute: Callable[[Lemma], Lemma]) -> Lemma:
        """Proves the claim by contradiction. `refute` gets the strict hypothesis -claim > 0, and concludes -1."""
        return self.by_cases(Goal(claim), claim, lambda given: refute(given) if given.is_strict else given)

    def reduced(
        self, goal: Goal, simpler: Poly, parts: Sequence[Part], prove: Prove, divisor: Divisor | None = None
    ) -> Lemma:
        """The goal from the `simpler` one, where the goal's polynomial times the divisor is that plus the parts."""
        factors = [divisor.nonnegative] if divisor else []
        if goal.denial:
            return prove(Goal(simpler, self.derived(-simpler, [Product([goal.denial, *factors]), *parts])))
        parts = [Product([prove(Goal(simpler))]), *parts]
        if divisor is None:
            return self.derived(goal.polynomial, parts)
        if divisor.strict is None:
            return self.derived(goal.polynomial, parts, multiplier=divisor.nonnegative.polynomial, uses=divisor.bounds)
        if divisor.strict.polynomial != divisor.nonnegative.polynomial:
            parts = [times(part, divisor.nonnegative) for part in parts]
        return self.derived(goal.polynomial, parts, over=[divisor.strict])


def times(part: Part, lemma: Lemma) -> Part:
    if isinstance(part, Zero):
        return part._replace(factor=part.factor * lemma.polynomial)
    return part._replace(lemmas=[*part.lemmas, lemma])


def variables_of(poly: Poly) -> set[int]:
    return {variable for variable, degree in enumerate(poly.degrees()) if degree > 0}


def longest(poly: Poly) -> int:
    """The bits of its longest coefficient."""
    return max((value.numerator.bit_length() + value.denominator.bit_length() for value in poly.coeffs()), default=0)


def by_power(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients of its powers of this variable, from the 0th."""
    own, coefficients = poly.context().gen(variable), []
    while not poly.is_zero():
        poly, rest = divmod(poly, own)
        coefficients.append(rest)
    return coefficients


def replaced(poly: Poly, variable: int, image: Poly) -> tuple[Poly, Poly]:
    """(p, q) with poly = p + q * (variable - image), and p without the variable. By Horner's rule."""
    own = poly.context().gen(variable)
    value = quotient = own * 0
    for coefficient in reversed(by_power(poly, variable)):
        value, quotient = value * image + coefficient, quotient * own + value
    return value, quotient


def _numbers(lemmas: Sequence[Lemma]) -> tuple[int, ...]:
    return tuple(lemma.number for lemma in lemmas)
