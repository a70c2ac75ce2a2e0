"""Everything known to hold on the feasible set, each with its reason.

All polynomials here are in the user's variables. A reduction never rewrites a proof: it adds facts, and a proof that
cites them is traced back to the user's constraints when a certificate is made. Reasons may be lazy, so that exact
work is done only for the facts that a certificate needs.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._problem.statement import Statement

UNIT, ABSURD = Polynomial.constant(1), Polynomial.constant(-1)
# Stands for the strict fact bound - objective > 0, where `bound` is the one that the certificate will claim. A proof
# may assume it, since there is nothing to prove otherwise; it is stated only when the certificate is written.
BELOW_BOUND = -2
# Until a derivation is finished, a square of a vector times matrix k of the problem cites the fact FIRST_MATRIX - k.
FIRST_MATRIX = -10


class Square(NamedTuple):
    """weight * base^2 * product(facts[i] for i in times)"""

    weight: Rational
    base: Polynomial
    times: tuple[int, ...] = ()


class Multiple(NamedTuple):
    """factor * equalities[equality]"""

    factor: Polynomial
    equality: int


class Form(NamedTuple):
    """vector' matrices[matrix] vector"""

    vector: Sequence[Polynomial]
    matrix: int


class Enclosure(NamedTuple):
    """Why a polynomial in an elementary `term` and its `argument` is nonnegative: the verifier sees so between each
    two of the `points`, by Taylor's theorem of this `order`. The argument exceeds the points by `turn`.
    """

    term: int
    argument: int
    order: int
    points: Sequence[Rational]
    turn: Polynomial = Polynomial()


@dataclass
class Derivation:
    """multiplier * claim = squares + multiples + a remainder that is nonnegative on the bounds named in `uses`.

    The claim is also multiplied by the strict facts in `over`. A fact that is one of the `forms` has nothing else, and
    nor has one that is an `enclosure`, apart from the bounds that it `uses`.
    """

    squares: list[Square] = field(default_factory=list)
    multiples: list[Multiple] = field(default_factory=list)
    uses: tuple[int, ...] = ()
    multiplier: Polynomial | None = None
    over: tuple[int, ...] = ()
    forms: tuple[Form, ...] = ()
    enclosure: Enclosure | None = None

    def derive(self) -> "Derivation":
        return self

    def remainder(
        self, claim: Polynomial, fact: Callable[[int], Polynomial], equalities: Sequence[Polynomial]
    ) -> Polynomial:
        """`claim` less the squares and the multiples."""
        groups: dict[tuple[int, ...], list[tuple[Rational, Polynomial]]] = {}
        for weight, base, times in self.squares:
            groups.setdefault(times, []).append((weight, base))
        remainder = Polynomial(claim)
        for times, group in groups.items():
            remainder.add_multiple(Polynomial.product([sum_of_squares(group), *map(fact, times)]), -ONE)
        for factor, equality in self.multiples:
            remainder.add_multiple(factor * equalities[equality], -ONE)
        return remainder


class Reason(Protocol):
    """Why a fact holds. `derive` works out its proof, and is called only if a certificate cites the fact."""

    def derive(self) -> Derivation: ...


class Case(NamedTuple):
    """One case of a split, in which the fact `conclusion` follows from the fact `hypothesis`.

    The `lemmas` that it needs are stated before it.
    """

    hypothesis: int
    conclusion: int
    lemmas: Sequence[int] = ()


class Split(NamedTuple):
    """The reason for what follows in both cases, or for what follows in one if the other is absurd.

    The first hypothesis is p >= 0. The second is -p > 0, or -p - 1 >= 0 if p is a whole number.
    """

    first: Case
    second: Case
    is_integer: bool = False


class Pinch(NamedTuple):
    """The reason for h = 0 where h is facts[above] and -h is ratio * facts[below]."""

    above: int
    below: int
    ratio: Rational = ONE

    def squares(self, factor: Polynomial) -> list[Square]:
        """factor * h as squares times those two facts, since q = ((q + c)^2 - (q - c)^2) / 4c."""
        size = factor.largest
        return [
            Square(1 / (4 * size), factor.plus(size), (self.above,)),
            Square(self.ratio / (4 * size), factor.plus(-size), (self.below,)),
        ]


class Source(NamedTuple):
    """A polynomial known to be nonnegative: a fact, or an equality taken with a sign."""

    polynomial: Polynomial
    number: int
    sign: int = 0

    def cite(self, derivation: Derivation, weight: Rational = ONE) -> Derivation:
        if self.sign:
            derivation.multiples.append(Multiple(Polynomial.constant(self.sign * weight), self.number))
        else:
            derivation.squares.append(Square(weight, UNIT, (self.number,)))
        return derivation


class Ledger:
    """Append-only. The user's own constraints come first. They have no reason, and nor has a case's hypothesis."""

    def __init__(self, statement: Statement) -> None:
        self.facts = list(statement.facts)
        self.reasons: list[Reason | Split | None] = [None] * len(self.facts)
        # The facts that hold only within the small case that they were made for.
        self.inner: set[int] = set()
        self.equalities = list(statement.equalities)
        self.origins: list[Reason | Pinch | None] = [None] * len(self.equalities)

    def copy(self) -> "Ledger":
        other = copy.copy(self)
        for name, entries in vars(self).items():
            setattr(other, name, copy.copy(entries))
        return other

    def forget(self, facts: range) -> None:
        """Frees facts that nothing will cite again. Their numbers stay taken."""
        self.facts[facts.start : facts.stop], self.reasons[facts.start : facts.stop] = (
            [UNIT] * len(facts),
            [None] * len(facts),
        )
        self.inner.difference_update(facts)

    def without_reasons(self) -> "Ledger":
        """Enough for bounding, and light enough to send to another process."""
        other = self.copy()
        other.reasons, other.origins = [None] * len(self.reasons), [None] * len(self.origins)
        return other

    def by_contradiction(self, claim: Polynomial, refutation: Callable[[int], Reason], is_integer: bool) -> int:
        """A new fact `claim`. `refutation` derives -1 from the fact that denies it."""
        stated = self.add_fact(claim, None)
        denied = self.add_fact(denial_of(claim, is_integer), None)
        absurd = self.add_fact(ABSURD, refutation(denied))
        self.inner.update(range(stated, absurd + 1))
        return self.add_fact(claim, Split(Case(stated, stated), Case(denied, absurd), is_integer))

    def add_fact(self, polynomial: Polynomial, reason: Reason | Split | None) -> int:
        self.facts.append(polynomial)
        self.reasons.append(reason)
        return len(self.facts) - 1

    def add_equality(self, polynomial: Polynomial, origin: Reason | Pinch) -> int:
        self.equalities.append(polynomial)
        self.origins.append(origin)
        return len(self.equalities) - 1

    def pinch(self, above: int, below: int) -> int:
        ratio = self.facts[above].largest / self.facts[below].largest
        return self.add_equality(self.facts[above], Pinch(above, below, ratio))

    def fact_source(self, fact: int) -> Source:
        return Source(self.facts[fact], fact)

    def equality_sources(self, equality: int) -> tuple[Source, Source]:
        polynomial = self.equalities[equality]
        return Source(polynomial, equality, 1), Source(-polynomial, equality, -1)


def denial_of(claim: Polynomial, is_integer: bool) -> Polynomial:
    """The fact where claim >= 0 fails: -claim > 0, or among whole numbers -claim - 1 >= 0."""
    return (-claim).plus(-ONE) if is_integer else -claim
