"""A well-formed certificate document read back into polynomials, for showing it and comparing its problem."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._problem.statement import Statement
from sossparse._proof.document.steps import Document
from sossparse._support.errors import CertificationError


def polynomial_of(terms: list[Any]) -> Polynomial:
    result = Polynomial()
    for value, monomial in terms:
        result.add_term(tuple(monomial), rational(value))
    return result


class Step(NamedTuple):
    """Within `depth` open cases, `claim` becomes a fact. `kind` is "claim", "split", "otherwise" or "join".

    A "claim" times its divisors is sum(weight * base^2 * product(facts)) + sum(factor * equality) + the remainder.
    """

    kind: str
    depth: int
    claim: Polynomial
    is_strict: bool = False
    divisors: tuple[Polynomial, ...] = ()
    squares: tuple[tuple[Rational, Polynomial, tuple[Polynomial, ...]], ...] = ()
    multiples: tuple[tuple[Polynomial, Polynomial], ...] = ()

    def remainder(self) -> Polynomial:
        remainder = Polynomial(Polynomial.product([self.claim, *self.divisors]))
        for facts, group in groupby(self.squares, key=lambda square: square[2]):
            total = sum_of_squares([square[:2] for square in group])
            remainder.add_multiple(Polynomial.product([total, *facts]), -ONE)
        for factor, equality in self.multiples:
            remainder.add_multiple(factor * equality, -ONE)
        return remainder


class Proof:
    def __init__(self, document: Document) -> None:
        self.document, self.names = document, document["variables"]
        self.sense = document["problem"]["sense"]
        self.bound = None if document["bound"] == "infeasible" else rational(document["bound"])
        self.objective = polynomial_of(document["problem"]["objective"])

    @cached_property
    def inequalities(self) -> list[Polynomial]:
        return [polynomial_of(terms) for terms in self.document["problem"]["inequalities"]]

    @cached_property
    def equalities(self) -> list[Polynomial]:
        return [polynomial_of(terms) for terms in self.document["problem"]["equalities"]]

    def optional(self, key: str) -> list[Any]:
        """What version 3 adds to the problem: "integers", "strict" or "matrices"."""
        return list(self.document["problem"].get(key, [])) if self.document["version"] >= 3 else []

    def kind_of(self, step: Document) -> str:
        kinds = ("split", "otherwise", "join") if self.document["version"] >= 3 else ()
        return next((kind for kind in kinds if kind in step), "claim")

    @property
    def claims(self) -> list[Document]:
        """The ordinary steps, as they stand in the file."""
        return [step for step in self.document["steps"] if self.kind_of(step) == "claim"]

    def steps(self, last_claims: int | None = None) -> Iterator[Step]:
        """All, or so many `last_claims`, with their citations looked up. Raises if one cites what does not exist."""
        facts, cases, steps = list(self.inequalities), list[tuple[int, Document]](), self.document["steps"]
        last = [number for number, step in enumerate(steps) if self.kind_of(step) == "claim"][-(last_claims or 1) :]
        for number, step in enumerate(steps):
            kind = self.kind_of(step)
            if kind in ("otherwise", "join"):
                count, split = _cited(cases, len(cases) - 1)
                del facts[count:], cases[len(cases) - (kind == "join") :]
            elif kind == "split":
                cases.append((len(facts), step))
            is_strict = kind == "otherwise" and not split.get("integer")
            fact = (
                (-polynomial_of(split["split"])).plus(is_strict - ONE)
                if kind == "otherwise"
                else polynomial_of(step[kind])
            )
            if number in last or last_claims is None:
                parts = self._identity(step, facts) if kind == "claim" else ()
                yield Step(kind, len(cases) - (kind in ("split", "otherwise")), fact, is_strict, *parts)
            facts.append(fact)

    def _identity(self, step: Document, facts: list[Polynomial]) -> tuple[Any, ...]:
        version = self.document["version"]
        divisors = [polynomial_of(step["multiplier"])] if version >= 2 and "multiplier" in step else []
        divisors += [_cited(facts, index) for index in (step.get("over", ()) if version >= 3 else ())]
        squares = [
            (
                rational(square["weight"]),
                polynomial_of(square["base"]),
                tuple(_cited(facts, i) for i in square["times"]),
            )
            for square in step["squares"]
        ]
        multiples = [(polynomial_of(m["factor"]), _cited(self.equalities, m["equality"])) for m in step["multiples"]]
        return tuple(divisors), tuple(squares), tuple(multiples)

    @property
    def conclusion(self) -> Polynomial:
        """What the last step must show to be nonnegative."""
        if self.bound is None:
            return Polynomial.constant(-1)
        return self.objective.plus(-self.bound).scaled(ONE if self.sense == "min" else -ONE)

    def difference_from(self, statement: Statement) -> str | None:
        """How the certificate's problem differs, if it does. Order and positive factors of constraints do not count."""
        index = {name: place for place, name in enumerate(statement.names)}
        lowercase = {name.lower(): place for name, place in index.items()}
        place = {number: index.get(name, lowercase.get(name.lower(), -1)) for number, name in enumerate(self.names)}
        if -1 in place.values() or len(set(place.values())) < len(place):
            return "its variables are not those of the problem"
        if self.sense != statement.sense:
            return "one minimizes and the other maximizes"
        if self.objective.renumbered(place) != statement.objective:
            return "the objectives differ"
        # Where the bounds leave a whole number only 0 and 1, x^2 = x may be stated or left out.
        bare = replace(statement, equalities=()).with_binary_equalities().equalities
        implied = {h.scaled(sign).direction() for h in bare for sign in (ONE, -ONE)}
        for noun, mine, theirs, signs in (
            ("inequalities or bounds", self.inequalities, statement.facts, [ONE]),
            ("equalities", self.equalities, statement.equalities, [ONE, -ONE]),
        ):
            renamed = [polynomial.renumbered(place) for polynomial in mine]
            left, right = ({p.scaled(sign).direction() for p in side for sign in signs} for side in (renamed, theirs))
            if (left ^ right) - (implied if noun == "equalities" else set()):
                return f"the {noun} differ"
        # A proof may use less than the problem says, but never more.
        if not {place[variable] for variable in self.optional("integers")} <= statement.integers:
            return "it takes a variable to be a whole number that is not one"
        strict = {statement.facts[fact].direction() for fact in statement.strict}
        if not {self.inequalities[fact].renumbered(place).direction() for fact in self.optional("strict")} <= strict:
            return "it takes an inequality to be strict that is not"
        return "it assumes a matrix inequality" if self.optional("matrices") else None


def _cited(items: list[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise CertificationError("the certificate is false: a step cites what does not exist")
    return items[index]
