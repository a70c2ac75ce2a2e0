"""A well-formed certificate document read back into polynomials, for showing it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from sossparse import verifier
from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._problem.angles import Circle, turned
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.naming import all_names
from sossparse._problem.terms import KINDS, Term
from sossparse._problem.terms.abbreviation import Abbreviation
from sossparse._problem.unfolding import Equation, Unfolding
from sossparse._problem.written import WrittenProblem
from sossparse._proof.document.gram_form import GramIdentity, gram_blocks, squares_on_bounds
from sossparse._proof.document.records import Document, polynomial_of, problem_from, terms_from
from sossparse._reductions.ledger import UNIT
from sossparse._support.errors import CertificationError


class Step(NamedTuple):
    """One step of a certificate, which makes `claim` a fact within `depth` open cases.

    `kind` is "claim", "enclosure", "split", "otherwise" or "join".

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

    def as_identity(self, bounds: Sequence[Polynomial] = ()) -> GramIdentity:
        """The step with its squares as Gram matrices. Its remainder joins them if it is squares times `bounds`."""
        rest = self.remainder()
        more = squares_on_bounds(rest, bounds)
        blocks = gram_blocks([*self.squares, *(more or ())])
        return GramIdentity(self.claim, blocks, self.multiples, self.divisors, rest if more is None else Polynomial())


class Proof:
    """A certificate's problem and steps, each decoded when it is first asked for."""

    def __init__(self, document: Document) -> None:
        self.document, self.sense = document, document["problem"]["sense"]
        self.bound = None if document["bound"] == "infeasible" else rational(document["bound"])
        self.value = rational(document["value"]) if document["version"] >= 4 and "value" in document else None
        self._expander = Expander()

    @cached_property
    def problem(self) -> WrittenProblem:
        return problem_from(self.document)

    @property
    def is_rounded(self) -> bool:
        records = self.document["problem"].get("terms", []) if self.document["version"] >= 4 else []
        return self.document.get("rounded") is True or any(KINDS[record["kind"]].is_approximate for record in records)

    @property
    def is_one_sided(self) -> bool:
        """Whether it is the bound of an optimization, without the point. The proof of a claim has no other side."""
        return self.value is None and self.document.get("one_sided") is True

    @property
    def claim(self) -> Formula | None:
        """The claim that is proved, if it is no bound. Where no point is feasible, any claim about the objective is."""
        if self.problem.claim is None and self.bound is None and self.document.get("claimed") in (">=", ">"):
            return Relation(self.problem.objective, self.document["claimed"])
        return self.problem.claim

    @cached_property
    def is_vacuous(self) -> bool:
        """Whether it proves a claim by showing that no point meets the hypotheses and has the claim's terms defined.

        That is so if the steps still verify when the facts from the claim's denial are replaced by trivial ones.
        """
        if self.problem.claim is None:
            return self.claim is not None
        hypotheses = Unfolding(replace(self.problem, claim=None, formulas=self.problem.logic[:-1]), self.terms)
        try:
            checker = verifier._Checker(self.document)
            for number in range(len(hypotheses.facts), len(self._unfolding.facts)):
                checker.premises.facts[number] = verifier.ONE, False
            for number in range(len(hypotheses.equations), len(self._unfolding.equations)):
                checker.premises.equations[number] = [{}]
            checker.check_bound()
        except (verifier.FalseCertificate, verifier.MalformedCertificate):
            return False
        return True

    def _newer(self, key: str) -> list[Any]:
        return list(self.document.get(key, [])) if self.document["version"] >= 4 else []

    @cached_property
    def terms(self) -> dict[int, Term]:
        """The problem's, and the auxiliary ones."""
        own = self.problem.terms
        return own | terms_from(self._newer("auxiliary"), len(self.problem.names) + len(own))

    @cached_property
    def _unfolding(self) -> Unfolding:
        return Unfolding(self.problem, self.terms)

    @cached_property
    def names(self) -> list[str]:
        """The names of all variables in the steps.

        Those of terms are made from their structure, and no other looks like one.
        """
        variables = list(map(verifier.shown_name, self.problem.names))
        abbreviations = self.abbreviations.values()
        return all_names(variables, self.terms, len(self._unfolding.cases), abbreviations)

    @cached_property
    def abbreviations(self) -> dict[int, Term]:
        first = len(self.problem.names) + len(self.terms) + len(self._unfolding.cases)
        return {n: Abbreviation((polynomial_of(p),)) for n, p in enumerate(self._newer("abbreviations"), first)}

    @cached_property
    def _equations(self) -> list[Equation]:
        circles = [Circle(entry["cos"], entry["sin"]).equation() for entry in self._newer("circles")]
        sums = []
        for entry in self._newer("angles"):
            parts = [(part["times"], Circle(part["cos"], part["sin"])) for part in entry["sum"]]
            expansion = turned(parts, self._expander)[self.terms[entry["term"]].circle_coordinate or 0]
            sums.append(Polynomial.monomial((entry["term"],)) - expansion)
        names = [Polynomial.monomial((n,)) - term.arguments[0] for n, term in self.abbreviations.items()]
        return [*self._unfolding.equations, *(Equation((h,)) for h in (*circles, *sums, *names))]

    def kind_of(self, step: Document) -> str:
        kinds = ("split", "otherwise", "join") if self.document["version"] >= 3 else ()
        is_enclosure = self.document["version"] >= 4 and "enclosure" in step
        return next((kind for kind in kinds if kind in step), "enclosure" if is_enclosure else "claim")

    @property
    def claims(self) -> list[Document]:
        """The ordinary steps, as they stand in the file."""
        return [step for step in self.document["steps"] if self.kind_of(step) == "claim"]

    def steps(self, last_claims: int | None = None) -> Iterator[Step]:
        """The steps, or only so many `last_claims`, with their citations looked up.

        Raises if one cites what does not exist.
        """
        facts = [fact.polynomial(self._expander) for fact in self._unfolding.facts]
        cases, steps = list[tuple[int, Document]](), self.document["steps"]
        last = [number for number, step in enumerate(steps) if self.kind_of(step) == "claim"][-(last_claims or 1) :]
        for number, step in enumerate(steps):
            kind = self.kind_of(step)
            if kind in ("otherwise", "join"):
                count, split = _cited(cases, len(cases) - 1)
                del facts[count:]
                if kind == "join":
                    cases.pop()
            elif kind == "split":
                cases.append((len(facts), step))
            is_strict = kind == "otherwise" and not split.get("integer")
            if kind == "otherwise":
                fact = -polynomial_of(split["split"]) if is_strict else (-polynomial_of(split["split"])).plus(-ONE)
            else:
                fact = polynomial_of(step["claim" if kind == "enclosure" else kind])
            if number in last or last_claims is None:
                parts = self._identity(step, facts) if kind == "claim" else ()
                yield Step(
                    kind, len(cases) - 1 if kind in ("split", "otherwise") else len(cases), fact, is_strict, *parts
                )
            facts.append(fact)

    def _identity(self, step: Document, facts: list[Polynomial]) -> tuple[Any, ...]:
        """The divisors, the weighted squares and the multiples of equations in one step, as polynomials."""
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
        multiples = [
            (
                polynomial_of(multiple["factor"]),
                _cited(self._equations, multiple["equality"]).polynomial(self._expander),
            )
            for multiple in step["multiples"]
        ]
        return tuple(divisors), tuple(squares), tuple(multiples)

    @cached_property
    def identity(self) -> GramIdentity | None:
        """The proof as one identity in the problem's own constraints, if it is one."""
        steps = self.document["steps"]
        if len(steps) != 1 or self.claims != steps or (self.document["version"] >= 3 and steps[0].get("forms")):
            return None
        [step] = self.steps()
        if step.claim != self.conclusion or any(divisor != UNIT for divisor in step.divisors):
            return None
        identity = step._replace(divisors=()).as_identity(self.problem.facts)
        return None if identity.rest else identity

    @property
    def conclusion(self) -> Polynomial:
        """What the last step must show to be nonnegative."""
        if self.bound is None:
            return Polynomial.constant(-1)
        return self.problem.objective.plus(-self.bound).scaled(ONE if self.sense == "min" else -ONE)


def _cited(items: list[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise CertificationError("the certificate is false: a step cites what does not exist")
    return items[index]
