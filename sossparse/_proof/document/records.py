"""Polynomials, steps, formulas and the written problem as a certificate holds them, and back."""

from typing import Any

from sossparse._algebra.numbers import rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import SIGNS, And, Defined, Formula, Not, Or, Relation
from sossparse._problem.terms import KINDS, Term
from sossparse._problem.written import WrittenProblem
from sossparse._reductions.ledger import UNIT, Derivation, Square

Document = dict[str, Any]


def terms_of(polynomial: Polynomial) -> list[Any]:
    return [[str(value), list(monomial)] for monomial, value in polynomial.items()]


def polynomial_of(terms: list[Any]) -> Polynomial:
    result = Polynomial()
    for value, monomial in terms:
        result.add_term(tuple(monomial), rational(value))
    return result


def step_record(claim: Polynomial, derivation: Derivation) -> Document:
    """The step that derives `claim` >= 0. The derivation cites facts by their numbers in the certificate."""
    step: Document = {
        "claim": terms_of(claim),
        "squares": [_square_record(square) for square in derivation.squares if square.base],
        "multiples": [{"factor": terms_of(factor), "equality": number} for factor, number in derivation.multiples],
    }
    if derivation.multiplier is not None:
        step["multiplier"] = terms_of(derivation.multiplier)
    if derivation.enclosure:
        term, argument, order, points, turn = derivation.enclosure
        step["enclosure"] = {"term": term, "argument": argument, "order": order, "points": list(map(str, points))}
        step["enclosure"] |= {"turn": terms_of(turn)} if turn else {}
    if derivation.forms:
        step["forms"] = [{"weight": "1", "vector": list(map(terms_of, v)), "matrix": m} for v, m in derivation.forms]
    if derivation.over:
        step["over"] = list(derivation.over)
    return step


def _square_record(square: Square) -> Document:
    """A weighted square. Its base gets coprime whole coefficients, which are short, and quick to check."""
    weight, base = square.weight, square.base
    if base is not UNIT:
        content = base.content
        weight, base = weight * content**2, base.scaled(1 / content)
    return {"weight": str(weight), "base": terms_of(base), "times": list(square.times)}


class Encoder:
    def polynomial(self, polynomial: Polynomial) -> list[Any]:
        return terms_of(polynomial)

    def formula(self, formula: Formula) -> Document:
        if isinstance(formula, Relation | Defined):
            return {formula.kind if isinstance(formula, Relation) else "defined": terms_of(formula.polynomial)}
        if isinstance(formula, Not):
            return {"not": self.formula(formula.part)}
        return {"and" if isinstance(formula, And) else "or": list(map(self.formula, formula.parts))}


class Decoder:
    def polynomial(self, polynomial: list[Any]) -> Polynomial:
        return polynomial_of(polynomial)

    def formula(self, formula: Document) -> Formula:
        [(kind, content)] = formula.items()
        if kind in SIGNS:
            return Relation(polynomial_of(content), kind)
        if kind in ("and", "or"):
            return (And if kind == "and" else Or)(tuple(map(self.formula, content)))
        return Not(self.formula(content)) if kind == "not" else Defined(polynomial_of(content))


def version_for(written: WrittenProblem) -> int:
    """The oldest version of the format that can state the problem with its terms, so that older verifiers check it."""
    return max((term.format_version for term in written.terms.values()), default=4)


def problem_record(written: WrittenProblem) -> Document:
    """The "problem" of format 4."""
    encoder = Encoder()
    record = {
        "sense": written.sense,
        "objective": terms_of(written.objective),
        "inequalities": list(map(terms_of, written.facts)),
        "equalities": list(map(terms_of, written.equalities)),
    }
    optional = {
        "terms": [term.record(encoder) for term in written.terms.values()],
        "formulas": list(map(encoder.formula, written.formulas)),
        "claim": written.claim and encoder.formula(written.claim),
        "integers": sorted(written.integers),
        "strict": sorted(written.strict),
        "matrices": [[list(map(terms_of, row)) for row in matrix] for matrix in written.matrices],
    }
    return record | {key: content for key, content in optional.items() if content}


def terms_from(records: list[Document], first: int) -> dict[int, Term]:
    return {number: KINDS[r["kind"]].from_record(r, Decoder()) for number, r in enumerate(records, first)}


def problem_from(document: Document) -> WrittenProblem:
    """The problem of a well-formed certificate of any version. Its bounds are among its inequalities."""
    problem = document["problem"]
    version = document["version"]
    decoder = Decoder()
    since_3: Document = problem if version >= 3 else {}
    since_4: Document = problem if version >= 4 else {}
    return WrittenProblem(
        tuple(document["variables"]),
        polynomial_of(problem["objective"]),
        tuple(map(polynomial_of, problem["inequalities"])),
        tuple(map(polynomial_of, problem["equalities"])),
        sense=problem["sense"],
        matrices=tuple(tuple(tuple(map(polynomial_of, row)) for row in m) for m in since_3.get("matrices", [])),
        integers=frozenset(since_3.get("integers", [])),
        strict=frozenset(since_3.get("strict", [])),
        terms=terms_from(since_4.get("terms", []), len(document["variables"])),
        formulas=tuple(map(decoder.formula, since_4.get("formulas", []))),
        claim=decoder.formula(since_4["claim"]) if "claim" in since_4 else None,
    )
