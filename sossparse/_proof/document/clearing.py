"""A claim with its denominators cleared, and the way back from that claim's certificate.

Each quotient t has t q = p. A polynomial of degree k in the quotients of one denominator, times q^k, is therefore one
without them plus multiples of those equalities. A denominator whose sign is not known is cleared by an even power.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ONE, ZERO
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement
from sossparse._proof.document.composition import Composition
from sossparse._proof.document.records import Document
from sossparse._reductions.ledger import ABSURD, UNIT, Multiple
from sossparse._reductions.system import System


@dataclass
class _Denominator:
    """A denominator q, and what is known of its sign.

    With a `sign`, `nonnegative` is the fact sign * q >= 0. `strict` is that or q^2 > 0, unless the box shows it.
    """

    polynomial: Polynomial
    # For each of its quotients, the numerator and the number of the equality.
    quotients: dict[int, tuple[Polynomial, int]] = field(default_factory=dict)
    sign: int = 0
    nonnegative: int = -1
    strict: int | None = None


class _Cleared(NamedTuple):
    """A polynomial with its denominators cleared.

    `polynomial` is the original times `factor`, the product of (sign * q)^k over `powers`, less the `multiples`.
    """

    polynomial: Polynomial
    factor: Polynomial
    powers: list[tuple[_Denominator, int]]
    multiples: list[Multiple]


class Clearing:
    """Clears the denominators of a problem.

    `cleared` has the same variables, but none of its polynomials holds a quotient.
    """

    @staticmethod
    def applies_to(statement: Statement) -> bool:
        """Whether there are quotients, and each that occurs is tied to a denominator that is known not to be zero."""
        quotients, box = _quotients_in(statement), System(statement).interval
        if statement.functions:
            return False
        strict = [statement.facts[fact] for fact in statement.strict]
        for variable, (top, bottom) in quotients.items():
            low, high = range_of(bottom, box)
            is_nonzero = not low <= 0 <= high or any(fact in strict for fact in (bottom, -bottom, bottom * bottom))
            if not is_nonzero or Polynomial.monomial((variable,)) * bottom - top not in statement.equalities:
                return False
        return bool(quotients)

    def __init__(self, statement: Statement, prove: Callable[[Statement], Document | None]) -> None:
        """Finds the sign of each denominator, with `prove` if need be, and multiplies the quotients out."""
        self._statement = statement
        self._whole = Composition(statement)
        self._expander = Expander()
        by_polynomial: dict[frozenset[object], _Denominator] = {}
        for variable, (top, bottom) in _quotients_in(statement).items():
            tie = statement.equalities.index(Polynomial.monomial((variable,)) * bottom - top)
            by_polynomial.setdefault(frozenset(bottom.items()), _Denominator(bottom)).quotients[variable] = top, tie
        self._denominators = list(by_polynomial.values())
        self._quotients = {variable for denominator in self._denominators for variable in denominator.quotients}
        for denominator in self._denominators:
            self._find_sign(denominator, prove)
        ties = {tie for denominator in self._denominators for _, tie in denominator.quotients.values()}
        self._equalities = [(n, self._cleared(h)) for n, h in enumerate(statement.equalities) if n not in ties]
        self._goal = self._cleared(statement.objective)
        inequalities = list[Polynomial]()
        self._facts = list[int]()
        for number, fact in enumerate(statement.inequalities):
            inequalities.append((cleared := self._cleared(fact)).polynomial)
            self._facts.append(self._derived(number, cleared) if cleared.powers else number)
        self.cleared, self._facts = self._without_quotients(
            self._goal.polynomial, inequalities, self._facts, [cleared.polynomial for _, cleared in self._equalities]
        )

    def document(self, inner: Document) -> Document:
        """The certificate of the original statement, from that of the cleared one, by dividing by the denominators."""
        whole, goal = self._whole, self._goal
        combinations = [
            [Multiple(cleared.factor, number), *_negated(cleared.multiples)] for number, cleared in self._equalities
        ]
        last = whole.include_proof(inner, self._facts, combinations)
        if inner["bound"] == "infeasible":
            return whole.document(None)
        times = [last]
        over = list[int]()
        multiplier = UNIT
        extra = UNIT
        for denominator, power in goal.powers:
            signed = denominator.polynomial.scaled(denominator.sign or ONE)
            if denominator.strict is None:
                multiplier = multiplier * Polynomial.product([signed] * power)
            elif not denominator.sign or denominator.strict == denominator.nonnegative:
                over += [denominator.strict] * (power if denominator.sign else power // 2)
            else:
                # Only its square is a strict fact.
                over = over + [denominator.strict] * power
                times = times + [denominator.nonnegative] * power
                extra = extra * Polynomial.product([signed] * power)
        # The product of the positive factors need not be positive term by term, so they divide one at a time.
        claim = self._statement.objective * multiplier
        last = whole.claim(claim, times, [Multiple(factor * extra, h) for factor, h in goal.multiples], over)
        boxed = [d.polynomial.scaled(d.sign) for d, power in goal.powers if d.strict is None for _ in range(power)]
        while boxed:
            factor = boxed.pop()
            last = whole.claim(Polynomial.product([self._statement.objective, *boxed]), [last], multiplier=factor)
        return whole.document(None if self._statement.objective == ABSURD else ZERO)

    def _find_sign(self, denominator: _Denominator, prove: Callable[[Statement], Document | None]) -> None:
        """Records the sign of a denominator q, with its fact, if the box, a strict fact or `prove` shows one.

        Otherwise only q^2 > 0 is known.
        """
        statement, q, whole = self._statement, denominator.polynomial, self._whole
        low, high = range_of(q, System(statement).interval)
        strict = {frozenset(statement.facts[fact].items()): fact for fact in statement.strict}
        for sign, end in ((1, low), (-1, -high)):
            if end > 0:
                denominator.sign, denominator.nonnegative = sign, whole.claim(q.scaled(sign))
                return
            if (fact := strict.get(frozenset(q.scaled(sign).items()))) is not None:
                denominator.sign, denominator.nonnegative, denominator.strict = sign, fact, fact
                return
        denominator.strict = strict[frozenset((q * q).items())]
        plain = [n for n, fact in enumerate(statement.inequalities) if self._quotients.isdisjoint(fact.variables())]
        equalities = [n for n, h in enumerate(statement.equalities) if self._quotients.isdisjoint(h.variables())]
        for sign in (1, -1) if self._quotients.isdisjoint(q.variables()) else ():
            inner, facts = self._without_quotients(
                q.scaled(sign),
                [statement.inequalities[n] for n in plain],
                plain,
                [statement.equalities[n] for n in equalities],
            )
            if (document := prove(inner)) and document["bound"] != "infeasible":
                last = whole.include_proof(document, facts, [[Multiple(UNIT, number)] for number in equalities])
                denominator.sign, denominator.nonnegative = sign, last
                return

    def _without_quotients(
        self, claim: Polynomial, inequalities: list[Polynomial], facts: list[int], equalities: list[Polynomial]
    ) -> tuple[Statement, list[int]]:
        """The statement of such a claim, and the number here of each of its facts. Poles are not excluded from it."""
        outer = self._statement
        kept = [(g, fact) for g, fact in zip(inequalities, facts) if fact not in outer.poles or claim == ABSURD]
        lower, upper = (
            {v: end for v, end in ends.items() if v not in self._quotients} for ends in (outer.lower, outer.upper)
        )
        bounds = range(len(outer.inequalities), len(outer.facts))
        facts = [fact for _, fact in kept] + [
            n for n in bounds if self._quotients.isdisjoint(outer.facts[n].variables())
        ]
        inner = Statement(
            outer.names,
            claim,
            tuple(g for g, _ in kept),
            tuple(equalities),
            lower,
            upper,
            integers=outer.integers,
            strict=frozenset(number for number, fact in enumerate(facts) if fact in outer.strict),
        )
        others = {variable: term for variable, term in outer.terms.items() if not term.as_fraction()}
        is_apart = all(self._quotients.isdisjoint(term.variables()) for term in others.values())
        return replace(inner, terms=others if is_apart else {}, cases=outer.cases), facts

    def _derived(self, fact: int, cleared: _Cleared) -> int:
        """Derives the cleared form of a fact. Even powers of unknown sign are stated as their strict squares."""
        times = [fact]
        for denominator, power in cleared.powers:
            assert denominator.sign or denominator.strict is not None
            times += [denominator.nonnegative] * power if denominator.sign else [denominator.strict or 0] * (power // 2)
        return self._whole.claim(cleared.polynomial, times, _negated(cleared.multiples))

    def _cleared(self, polynomial: Polynomial) -> _Cleared:
        """The outermost quotient first, since its numerator and its denominator may hold others."""
        multiply = self._expander.multiply
        whole_factor = UNIT
        multiples = list[Multiple]()
        powers: list[tuple[_Denominator, int]] = []
        while present := self._quotients & polynomial.variables():
            denominator = next(d for d in self._denominators if max(present) in d.quotients)
            quotients, q = denominator.quotients, denominator.polynomial
            power = max(sum(variable in quotients for variable in monomial) for monomial in polynomial)
            if power % 2 and not denominator.sign:
                power += 1  # An even power is positive whatever the sign is.
            sign = (denominator.sign or 1) ** power
            factor = self._expander.power(q, power).scaled(sign)
            parts: dict[tuple[int, ...], Polynomial] = defaultdict(Polynomial)
            for monomial, value in polynomial.items():
                parts[tuple(v for v in monomial if v in quotients)][
                    tuple(v for v in monomial if v not in quotients)
                ] = sign * value
            polynomial = Polynomial()
            multiples = [Multiple(multiply(f, factor), h) for f, h in multiples]
            for inner, term in parts.items():
                for place, variable in enumerate(inner):
                    # One factor t q of the term is p plus the equality.
                    rest = self._expander.power(q, power - place - 1) * Polynomial.monomial(inner[place + 1 :])
                    multiples.append(Multiple(multiply(term, rest), quotients[variable][1]))
                    term = multiply(term, quotients[variable][0])
                polynomial.add_multiple(multiply(term, self._expander.power(q, power - len(inner))))
            whole_factor = multiply(whole_factor, factor)
            powers = [*powers, (denominator, power)]
        return _Cleared(polynomial, whole_factor, powers, multiples)


def _quotients_in(statement: Statement) -> dict[int, tuple[Polynomial, Polynomial]]:
    """The numerator and the denominator of each that occurs in a constraint or in the claim."""
    used = set[int]().union(*(polynomial.variables() for polynomial in statement.polynomials()))
    return {v: fraction for v, term in statement.terms.items() if v in used and (fraction := term.as_fraction())}


def _negated(multiples: list[Multiple]) -> list[Multiple]:
    return [Multiple(-factor, equality) for factor, equality in multiples]
