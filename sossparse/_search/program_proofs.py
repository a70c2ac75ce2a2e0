"""Certificates for the constraints of a solved SOS program."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sossparse._algebra.elimination import CONSTANT, Row, eliminate
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, round_to, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import to_monomials
from sossparse._proof.document import Document, certificate_document
from sossparse._proof.membership import derive_nonnegative, readable_frame
from sossparse._proof.numeric import Identity
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._relaxation.conditions import Condition, Piece
from sossparse._search.programs import Outcome
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run


def numeric_identity(condition: Condition, piece: Piece, outcome: Outcome) -> Identity:
    layout, dual = outcome.layout, outcome.dual
    assert layout is not None and dual is not None
    identity = Identity(condition.at([rational(value) for value in outcome.solutions[0].tolist()]))
    ledger, ansatz = piece.blueprint.system.ledger, layout.ansatz

    def mine(parts: list[Any], values: list[Any]) -> tuple[list[Any], list[Any]]:
        numbers = [number for number, part in enumerate(parts) if next(iter(part.weight))[-1] == piece.tag][::-1]
        return [parts[number] for number in numbers], [values[number] for number in numbers]

    identity.add_blocks(ledger, piece.frame, *mine(ansatz.blocks, layout.gram_cone.blocks(dual.z)), piece.size)
    identity.add_multipliers(
        ledger, piece.frame, *mine(ansatz.multipliers, layout.multiplier_parts(dual.w)), piece.size
    )
    return identity


def exact_solution(
    conditions: list[Condition], gains: list[float], outcome: Outcome, run: Run
) -> tuple[list[Rational], list[Document | None]]:
    """Rational unknowns, and a proof for each condition that is not an identity (those hold exactly)."""
    failure = CertificationError("the linear equations have no exact solution near the numerical one")
    for values in _roundings(gains, outcome):
        try:
            return values, [_proof(*pair, values, run) for pair in zip(conditions, outcome.pieces)]
        except CertificationError as error:
            failure = error
    raise CertificationError(f"no rounding of the unknowns could be proved: {failure}; leave the constraints more room")


def _roundings(gains: list[float], outcome: Outcome) -> Iterator[list[Rational]]:
    """Simple fractions, then decimals of the best iterate, then of earlier ones, each with the equations restored."""
    echelon = eliminate(_equations(outcome))
    best, seen = outcome.solutions[0], []
    guesses = [[simplest_near(x, tolerance) for x in best.tolist()] for tolerance in (1e-2, 1e-4, 1e-6)]
    guesses += [[round_to(x, rational(1, 10**12)) for x in solution.tolist()] for solution in outcome.solutions]
    for number, values in enumerate(guesses if not echelon.inconsistent else ()):
        extended = {**dict(enumerate(values)), CONSTANT: ONE}
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * extended[other] for other, factor in row.items()), ZERO)
        loss = float(np.dot(gains, best - np.array(values, float)))
        if values not in seen and (number > 2 or abs(loss) <= 1e-6 * max(1.0, abs(float(np.dot(gains, best))))):
            seen.append(values)
            yield values


def _equations(outcome: Outcome) -> list[Row]:
    """The coefficients that no Gram matrix or multiplier reaches, which the unknowns alone must make zero."""
    layout = outcome.layout
    assert layout is not None
    reached = np.zeros(len(layout.monomials), bool)
    reached[layout.program.F.indices] = reached[layout.program.A[len(layout.ansatz.free) :].indices] = True
    rows: dict[tuple[int, ...], Row] = {monomial: {} for monomial in to_monomials(layout.monomials[~reached])}
    for unknown, polynomial in (*enumerate(layout.ansatz.free), (CONSTANT, -layout.ansatz.target)):
        for monomial in polynomial.keys() & rows.keys():
            rows[monomial][unknown] = polynomial[monomial]
    return list(rows.values())


def _proof(condition: Condition, piece: Piece, values: list[Rational], run: Run) -> Document | None:
    polynomial: Polynomial = condition.at(values)
    if condition.is_zero:
        if polynomial:
            raise CertificationError("an identity does not hold after rounding")
        return None
    system = System(replace(condition.domain, objective=polynomial))
    propagate(system, impose=False)
    derivation = derive_nonnegative(
        replace(piece.blueprint, system=system), readable_frame(piece.frame), polynomial, run
    )
    return certificate_document(system, ZERO, derivation)
