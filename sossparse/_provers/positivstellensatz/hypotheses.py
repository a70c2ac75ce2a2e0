"""The hypotheses and equations from which a contradiction is sought, in a ring of their own."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq_mpoly_ctx

from sossparse._algebra.flint_polynomials import Poly, poly_in
from sossparse._algebra.intervals import range_of
from sossparse._algebra.polynomial import Polynomial
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, Part, Product, Zero, by_power, variables_of


class Hypothesis(NamedTuple):
    """`poly` >= 0, or > 0. The lemma says that in the statement's variables."""

    poly: Poly
    lemma: Lemma


class Equation(NamedTuple):
    """The equation `poly` = 0. In the statement's variables it is the sum of the `zeros`."""

    poly: Poly
    zeros: list[Zero]

    def times(self, factor: Poly) -> list[Zero]:
        return [zero._replace(factor=zero.factor * factor) for zero in self.zeros]


class _Assumption(NamedTuple):
    """A case split whose first hypothesis is `absurd`, so that the proof goes on under the second."""

    first: Lemma
    absurd: Lemma
    second: Lemma


class Premises:
    """The hypotheses and equations from which a contradiction is sought.

    The ring's variables are the statement's in reverse, so that its lexicographic order puts the terms first.

    Variable i of the ring stands for the polynomial `images[i]` in the statement's variables. `definitions` has, for a
    variable v that is a quotient or a root, its equation q v^k = p.
    """

    def __init__(self, builder: LemmaBuilder, variables: Collection[int]) -> None:
        self.builder, self.variables = builder, sorted(variables, reverse=True)
        self.ring = fmpq_mpoly_ctx.get(("v", len(variables)), "lex")
        self.images = [builder.variables[variable] for variable in self.variables]
        self.hypotheses: list[Hypothesis] = []
        self.equations: list[Equation] = []
        self.definitions: dict[int, Equation] = {}
        self._assumptions: list[_Assumption] = []

    def poly(self, polynomial: Polynomial) -> Poly:
        return poly_in(self.ring, polynomial, self.variables)

    def stated(self, poly: Poly) -> Poly:
        """The polynomial in the statement's variables."""
        return poly.compose(*self.images, ctx=self.builder.ring)

    def hypothesis(self, lemma: Lemma) -> Hypothesis:
        """The lemma as a hypothesis. This is valid only before any variable has been given another meaning."""
        return Hypothesis(self.poly(self.builder.plain(lemma.polynomial)), lemma)

    def positive(self, poly: Poly, refute: Callable[[Lemma], Lemma]) -> Hypothesis:
        """The strict hypothesis poly > 0, which holds until `discharged`. `refute` derives -1 from -poly >= 0."""
        stated = self.stated(poly)
        opposite = self.builder.hypothesis(-stated)
        strict = self.builder.hypothesis(stated, is_strict=True)
        self._assumptions.append(_Assumption(opposite, refute(opposite), strict))
        return Hypothesis(poly, strict)

    def absurd(self, parts: Sequence[Part], over: Sequence[Lemma]) -> Lemma:
        """-1 >= 0, where the parts add up to minus the product of the strict facts `over`."""
        return self.builder.derived(-self.builder.one, parts, over)

    def mark(self) -> int:
        return len(self._assumptions)

    def discharged(self, absurd: Lemma, mark: int = 0) -> Lemma:
        """-1 >= 0 without the strict hypotheses that were made since the `mark`."""
        while len(self._assumptions) > mark:
            first, refuted, second = self._assumptions.pop()
            absurd = self.builder.joined(-self.builder.one, (first, second), (refuted, absurd))
        return absurd


def premises_of(builder: LemmaBuilder, variables: set[int], defined: set[int]) -> Premises:
    """The premises of a system, in these variables.

    The `defined` ones are terms and constants. Of their bounds, only the sign of a root is kept.
    """
    premises, statement = Premises(builder, variables), builder.system.statement
    # A term's own equation comes after the user's, which may hold that term too.
    for number, equality in reversed(list(enumerate(statement.equalities))):
        equation = Equation(premises.poly(equality), [Zero(builder.one, builder.equation(number))])
        variable = min(variables_of(equation.poly), default=-1)
        if variable < 0 or variable in premises.definitions or premises.variables[variable] not in defined:
            premises.equations.append(equation)
            continue
        _, *between, lead = by_power(equation.poly, variable)
        if any(between):
            raise Stuck
        premises.definitions[variable] = equation
        if between:
            premises.hypotheses.append(premises.hypothesis(_by_box(builder, premises.images[variable])))
        if not lead.is_constant():
            with suppress(Stuck):
                premises.hypotheses.append(_nonzero_on_box(premises, lead))
    for number, fact in enumerate(statement.facts):
        is_implied = number >= len(statement.inequalities) and not fact.variables().isdisjoint(defined)
        if not is_implied and fact.degree and fact.variables() <= variables:
            premises.hypotheses.append(premises.hypothesis(builder.given(number)))
    return premises


def _by_box(builder: LemmaBuilder, poly: Poly) -> Lemma:
    if not range_of(builder.plain(poly), builder.system.interval)[0] >= 0:
        raise Stuck
    return builder.derived(poly, uses=builder.bounds_of(poly))


def _nonzero_on_box(premises: Premises, poly: Poly) -> Hypothesis:
    """poly^2 > 0, for a denominator that the bounds keep away from 0."""
    builder, stated = premises.builder, premises.stated(poly)
    low, high = range_of(builder.plain(stated), builder.system.interval)
    if low <= 0 <= high:
        raise Stuck
    size, bounds = stated if low > 0 else -stated, builder.bounds_of(stated)

    def refute(opposite: Lemma) -> Lemma:
        negative = builder.derived(-size, [Product([opposite])], multiplier=size, uses=bounds)
        return builder.derived(-builder.one, [Product([negative])], multiplier=size, uses=bounds)

    return premises.positive(poly**2, refute)
