"""Certificates for the conditions of a solved SOS program."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from sossparse._algebra.elimination import Row
from sossparse._algebra.matrices import mapped
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, power_of_two, rational, round_to, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._programs.forced_equations import forced_equations
from sossparse._programs.joint import Piece
from sossparse._programs.solutions import Solution, holds
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import certificate_document, marked_as_rounded
from sossparse._proof.exact.membership import FACE_WORK, derive_nonnegative, readable_scaling
from sossparse._proof.numerical.identity import Identity
from sossparse._reductions.ledger import Derivation, Ledger
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# In each unknown's unit: how near a simple fraction must be, and the last digit of a decimal.
_SIMPLE, _DECIMAL = (1e-2, 1e-4, 1e-6), rational(1, 10**12)
# How much of the deepest iterate is mixed into the best one, so that it has a margin for rounding.
_BLENDS = (rational(1, 10**4), rational(1, 10**2))
# The share of the objective that may go for the sake of simple fractions.
_LOSS_FOR_SIMPLICITY = 1e-6
# No further rounding is tried after the work of so many searches for a face.
_SEARCHES = 5
# A strict inequality is proved with a positive bound: these shares of the polynomial's size are tried.
_STRICT_MARGINS = (rational(1, 2**10), rational(1, 2**25), rational(1, 2**40))


class Proof(NamedTuple):
    """The certificate of one condition, and its identity in the facts of a ledger.

    If a short identity was asked for in vain, `remark` says why.
    """

    document: Document
    ledger: Ledger
    derivation: Derivation
    remark: str = ""


def numeric_identity(piece: Piece, solution: Solution) -> Identity:
    """The floating-point identity of one condition, picked out of the solution of the joint SDP by its tag."""
    layout, dual = solution.joint.layout, solution.dual
    identity = Identity(piece.condition.at(solution.values))
    ledger, ansatz = piece.formulation.system.ledger, layout.ansatz
    grams, values = layout.gram_cone.blocks(dual.z), layout.multiplier_parts(dual.w)
    blocks, parts = solution.joint.blocks_of(piece), solution.joint.multipliers_of(piece)
    without_tag = [
        ansatz.blocks[k]._replace(matrix=mapped(ansatz.blocks[k].matrix, lambda p: p.derivative(piece.tag)))
        for k in blocks
    ]
    identity.add_blocks(ledger, piece.scaling, without_tag, [grams[k] for k in blocks], piece.size)
    multipliers = [ansatz.multipliers[k] for k in parts]
    identity.add_multipliers(ledger, piece.scaling, multipliers, [values[k] for k in parts], piece.size)
    return identity


def exact_solution(
    solution: Solution, run: Run, loss: float = INFINITY, work: float = FACE_WORK
) -> tuple[list[Rational], list[Proof | None]]:
    """Rational unknowns that lose at most the share `loss` of the objective, and a proof for each inequality.

    Each search for a face may take `work` nominal seconds.
    """
    failure = CertificationError("the linear equations have no exact solution near the numerical one")
    pieces, limit = solution.joint.pieces, run.work + _SEARCHES * work
    forced = forced_equations(solution.joint, run, work) if solution.joint.program.count else ()
    for values in (values for rows in chain([None], forced) for values in _roundings(solution, loss, rows)):
        try:
            return values, proofs_at(pieces, values, run, work, solution.unproved)
        except CertificationError as error:
            failure = error
        if run.work > limit:
            break
    raise CertificationError(f"no rounding of the unknowns could be proved: {failure}; leave the constraints more room")


def proofs_at(
    pieces: Sequence[Piece], values: list[Rational], run: Run, work: float, doubtful: Container[Piece] = ()
) -> list[Proof | None]:
    """The proof of each condition at these values, or a CertificationError. The `doubtful` are tried early."""
    order = sorted(pieces, key=lambda piece: (not piece.condition.is_scalar, piece not in doubtful))
    proofs = {piece.tag: _proof(piece, values, run, work) for piece in order}
    return [proofs[piece.tag] for piece in pieces]


def _roundings(solution: Solution, loss: float, forced: dict[int, Row] | None) -> Iterator[list[Rational]]:
    """Simple fractions, then decimals of the best iterate, then of earlier ones, each with the equations restored."""
    joint, seen = solution.joint, []
    units = [min(ONE, unit) for unit in joint.coordinates.units]
    guesses = [
        ([simplest_near(x, share * unit) for x, unit in zip(solution.values, units)], min(loss, _LOSS_FOR_SIMPLICITY))
        for share in _SIMPLE
    ]
    blends = [
        [best + share * (deep - best) for best, deep in zip(solution.values, deepest)]
        for deepest in solution.earlier_values[-1:]
        for share in _BLENDS
    ]
    for values in (
        solution.values,
        *sorted([*blends, *solution.earlier_values], key=joint.program.value_at, reverse=True),
    ):
        guesses.append(([round_to(x, _DECIMAL * unit) for x, unit in zip(values, units)], loss))
    for guess, allowed in [*guesses, (solution.values, loss)] if not joint.equations.is_inconsistent else ():
        values = joint.on_equations(guess, forced)
        lost = abs(solution.value - joint.program.value_at(values))
        if values not in seen and lost <= allowed * max(min(ONE, joint.size), abs(solution.value)):
            seen.append(values)
            yield values


def _proof(piece: Piece, values: list[Rational], run: Run, work: float) -> Proof | None:
    """The exact certificate of one condition when the unknowns have these `values`, or None for an equation.

    A strict condition is proved with a positive margin, from `_STRICT_MARGINS`.
    """
    condition = piece.condition
    polynomial: Polynomial = condition.at(values)
    if (condition.kind == "=" or condition.is_scalar) and not holds(condition, values):
        raise CertificationError("a linear constraint does not hold after rounding")
    if condition.kind == "=":
        return None
    system = condition.system_at(values)
    formulation = replace(piece.formulation, system=system)
    scaling = readable_scaling(piece.scaling)
    size = power_of_two(scaling.inward(polynomial).largest or ONE)
    bounds = [size * margin for margin in _STRICT_MARGINS] if condition.kind == ">" else [ZERO]
    for bound in bounds:
        try:
            family = [] if bound else list(condition.parts.values())
            derivation = derive_nonnegative(formulation, scaling, polynomial.plus(-bound), run, work, family)
            document = certificate_document(system, bound, derivation)
            return Proof(marked_as_rounded(document) if condition.rounded else document, system.ledger, derivation)
        except CertificationError:
            if bound == bounds[-1]:
                raise
    return None
