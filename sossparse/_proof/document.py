"""Writing a derivation as a certificate document, with the lemmas that it rests on."""

import heapq
from typing import Any

import gmpy2

from sossparse import verifier
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.statement import Statement
from sossparse._reductions.ledger import Derivation, Ledger, Multiple, Pinch, Square
from sossparse._reductions.system import System
from sossparse._support.errors import CertificationError

Document = dict[str, Any]
_ROUNDED = "Irrational coefficients were rounded. The proof is about the rounded problem."


def terms_of(polynomial: Polynomial) -> list[Any]:
    return [[str(value), list(monomial)] for monomial, value in polynomial.items()]


def problem_document(statement: Statement) -> Document:
    return {
        "sense": statement.sense,
        "objective": terms_of(statement.objective),
        "inequalities": [terms_of(fact) for fact in statement.facts],
        "equalities": [terms_of(equality) for equality in statement.equalities],
    }


def certificate_document(system: System, bound: Rational | None, derivation: Derivation) -> Document:
    """`derivation` shows system.objective - bound >= 0, or -1 >= 0 if `bound` is None. The result is verified."""
    statement = system.statement
    claim = Polynomial.constant(-1)
    if bound is not None:
        claim = statement.objective.scaled(statement.sign * ONE).plus(-bound)
        excess = system.objective_multiples()
        if derivation.multiplier is not None:
            excess = [Multiple(factor * derivation.multiplier, equality) for factor, equality in excess]
        derivation = Derivation(
            derivation.squares, derivation.multiples + excess, derivation.uses, derivation.multiplier
        )
    steps = _steps(system.ledger, len(statement.facts), claim, derivation)
    document = {
        "format": "sossparse-certificate",
        "version": 2 if any("multiplier" in step for step in steps) else 1,
        **({"rounded": True, "note": _ROUNDED} if statement.rounded else {}),
        "variables": list(statement.names),
        "problem": problem_document(statement),
        "bound": "infeasible" if bound is None else str(statement.sign * bound),
        "steps": steps,
    }
    try:
        verifier.verify(document)
    except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
        raise CertificationError(f"the verifier rejected the proof: {error}") from None
    return document


def _steps(ledger: Ledger, given: int, claim: Polynomial, final: Derivation) -> list[Document]:
    """Depth first, so that each lemma comes before its uses. The final claim is fact -1."""
    number = {fact: fact for fact in range(given)}
    steps: list[Document] = []
    pending: list[tuple[int, Derivation | None]] = [(-1, None)]
    while pending:
        fact, derivation = pending.pop()
        if derivation is not None:
            steps.append(_step(claim if fact < 0 else ledger.facts[fact], derivation, number))
            number[fact] = given + len(steps) - 1
        elif fact not in number:
            reason = final if fact < 0 else ledger.reasons[fact]
            assert reason is not None
            derivation = _in_given_equalities(ledger, reason.derive())
            cited = {index for square in derivation.squares for index in square.times}.union(derivation.uses)
            pending += [(fact, derivation), *((index, None) for index in sorted(cited, reverse=True))]
    return steps


def _in_given_equalities(ledger: Ledger, derivation: Derivation) -> Derivation:
    """The format has no derived equalities, so each is replaced by its origin, newest first."""
    squares, multiples = list(derivation.squares), []
    factors: dict[int, Polynomial] = {}
    queue: list[int] = []

    def add(factor: Polynomial, equality: int) -> None:
        if equality not in factors:
            factors[equality] = Polynomial()
            heapq.heappush(queue, -equality)
        factors[equality].add_multiple(factor)

    for multiple in derivation.multiples:
        add(*multiple)
    while queue:
        equality = -heapq.heappop(queue)
        factor, origin = factors.pop(equality), ledger.origins[equality]
        if not factor:
            continue
        if origin is None:
            multiples.append(Multiple(factor, equality))
        elif isinstance(origin, Pinch):
            # q = ((q + c)^2 - (q - c)^2) / 4c
            size = factor.largest
            squares.append(Square(1 / (4 * size), factor.plus(size), (origin.above,)))
            squares.append(Square(origin.ratio / (4 * size), factor.plus(-size), (origin.below,)))
        else:
            for inner, parent in origin.derive().multiples:
                add(factor * inner, parent)
    squares = [square for square in squares if square.weight and square.base]
    return Derivation(squares, multiples[::-1], derivation.uses, derivation.multiplier)


def _step(claim: Polynomial, derivation: Derivation, number: dict[int, int]) -> Document:
    step = {
        "claim": terms_of(claim),
        "squares": [_square(square, number) for square in derivation.squares],
        "multiples": [{"factor": terms_of(factor), "equality": equality} for factor, equality in derivation.multiples],
    }
    if derivation.multiplier is not None:
        step["multiplier"] = terms_of(derivation.multiplier)
    return step


def _square(square: Square, number: dict[int, int]) -> Document:
    """The base gets coprime integer coefficients, which are the shortest to write and the quickest to check."""
    values = square.base.values()
    content = gmpy2.mpq(gmpy2.gcd(*[v.numerator for v in values]), gmpy2.lcm(*[v.denominator for v in values]))
    return {
        "weight": str(square.weight * content**2),
        "base": [[str(value / content), list(monomial)] for monomial, value in square.base.items()],
        "times": [number[fact] for fact in square.times],
    }
