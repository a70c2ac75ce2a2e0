"""A well-formed certificate document read back into polynomials, for showing it and comparing its problem."""

from functools import cached_property
from typing import Any

from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.statement import Statement
from sossparse._proof.steps import Document
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Square
from sossparse._support.errors import CertificationError


def _polynomial(terms: list[Any]) -> Polynomial:
    result = Polynomial()
    for value, monomial in terms:
        result.add_term(tuple(monomial), rational(value))
    return result


class Proof:
    def __init__(self, document: Document) -> None:
        self.document, self.names = document, document["variables"]
        self.sense = document["problem"]["sense"]
        self.bound = None if document["bound"] == "infeasible" else rational(document["bound"])
        self.objective = _polynomial(document["problem"]["objective"])

    @cached_property
    def inequalities(self) -> list[Polynomial]:
        return [_polynomial(terms) for terms in self.document["problem"]["inequalities"]]

    @cached_property
    def equalities(self) -> list[Polynomial]:
        return [_polynomial(terms) for terms in self.document["problem"]["equalities"]]

    def claim(self, number: int) -> Polynomial:
        return _polynomial(self.document["steps"][number]["claim"])

    def fact(self, index: int) -> Polynomial:
        return (
            self.inequalities[index] if index < len(self.inequalities) else self.claim(index - len(self.inequalities))
        )

    @cached_property
    def cites_only_what_exists(self) -> bool:
        steps = self.document["steps"]
        facts = range(len(self.inequalities) + len(steps))
        return bool(steps) and all(
            all(index in facts for square in step["squares"] for index in square["times"])
            and all(multiple["equality"] in range(len(self.equalities)) for multiple in step["multiples"])
            for step in steps
        )

    def step(self, number: int) -> Derivation:
        if not self.cites_only_what_exists:
            raise CertificationError("the certificate is false: it has no step, or cites what does not exist")
        step = self.document["steps"][number]
        return Derivation(
            [Square(rational(s["weight"]), _polynomial(s["base"]), tuple(s["times"])) for s in step["squares"]],
            [Multiple(_polynomial(multiple["factor"]), multiple["equality"]) for multiple in step["multiples"]],
            multiplier=_polynomial(step["multiplier"])
            if self.document["version"] > 1 and "multiplier" in step
            else None,
        )

    def remainder(self, number: int) -> Polynomial:
        step = self.step(number)
        return step.remainder(self.claim(number) * (step.multiplier or UNIT), self.fact, self.equalities)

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
        for noun, mine, theirs, signs in (
            ("inequalities or bounds", self.inequalities, statement.facts, [ONE]),
            ("equalities", self.equalities, statement.equalities, [ONE, -ONE]),
        ):
            renamed = [polynomial.renumbered(place) for polynomial in mine]
            left, right = ({p.scaled(sign).direction() for p in side for sign in signs} for side in (renamed, theirs))
            if left != right:
                return f"the {noun} differ"
        return None
