"""Certificates for the conditions of a solved SOS program."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from sossparse._algebra.elimination import Row
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, power_of_two, rational, round_to, simplest_near
from sossparse._programs.forced_equations import forced_equations
from sossparse._programs.joint import Piece
from sossparse._programs.solutions import Solution, holds
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import certificate_document, marked_as_rounded
from sossparse._proof.exact.face_rounding import round_on_face
from sossparse._proof.exact.face_search import is_small, whole_face
from sossparse._proof.exact.membership import FACE_WORK, derive_nonnegative, readable_scaling
from sossparse._proof.exact.rounding import round_exactly
from sossparse._proof.numerical.identity import Identity
from sossparse._reductions.ledger import UNIT, Derivation, Ledger, Square
from sossparse._relaxation.instance import GivenInstance
from sossparse._relaxation.residual import Grams
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import Dual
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
# The work of the search for a face that may go into simple fractions, where the solution has a proof without them.
_WORK_FOR_SIMPLICITY = 0.3

# Values of the unknowns, and the share of the objective that they may lose.
Guess = tuple[list[Rational], float]
# Gives a bound on a condition's polynomial at some values, with its derivation. It is positive for a strict condition.
Prover = Callable[[Piece, list[Rational]], tuple[Rational, Derivation]]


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
    identity = Identity(piece.condition.at(solution.values))
    ledger, ansatz = piece.formulation.system.ledger, solution.joint.ansatz_of(piece)
    grams, values = solution.part_of(piece)
    identity.add_blocks(ledger, piece.scaling, ansatz.blocks[::-1], grams[::-1], piece.size)
    identity.add_multipliers(ledger, piece.scaling, ansatz.multipliers, values, piece.size)
    return identity


def exact_solution(
    solution: Solution, run: Run, loss: float = INFINITY, work: float = FACE_WORK
) -> tuple[list[Rational], list[Proof | None]]:
    """Rational unknowns that lose at most the share `loss` of the objective, and a proof for each inequality.

    Each search for a face may take `work` nominal seconds.
    """
    failure = CertificationError("the linear equations have no exact solution near the numerical one")
    limit = run.work + _SEARCHES * work
    for values, prover in _attempts(solution, loss, run, work):
        try:
            return values, proofs_at(solution.joint.pieces, values, prover, solution.unproved)
        except CertificationError as error:
            failure = error
        if run.work > limit:
            break
    raise CertificationError(f"no rounding of the unknowns could be proved: {failure}; leave the constraints more room")


def _attempts(solution: Solution, loss: float, run: Run, work: float) -> Iterator[tuple[list[Rational], Prover]]:
    """Roundings of the unknowns, each with the way in which its conditions are to be proved.

    A solution with evidence rounds with its own Gram matrices. Simple fractions come before that if the SDP is small.
    """
    joint = solution.joint
    if not solution.unproved:
        if is_small(joint.layout) and not solution.needs_digits:
            brief = min(work, _WORK_FOR_SIMPLICITY)
            for values in _roundings(solution, _simple(solution, loss), None):
                yield values, partial(solved_again, run=run, work=brief)
        decimals = [] if solution.squares else _decimal(solution, [solution.values], loss)
        for values in _roundings(solution, decimals, None):
            yield values, partial(_rounded_as_solved, solution)
        yield solution.values, partial(_rounded_as_solved, solution)
    guesses = [*_simple(solution, loss), *_decimal(solution, _inner_values(solution), loss), (solution.values, loss)]
    for forced in chain([None], forced_equations(joint, run, work) if joint.program.count else ()):
        for values in _roundings(solution, guesses, forced):
            yield values, partial(solved_again, run=run, work=work)


def proofs_at(
    pieces: Sequence[Piece], values: list[Rational], prover: Prover, doubtful: Container[Piece] = ()
) -> list[Proof | None]:
    """The proof of each condition at these values, or a CertificationError. The `doubtful` are tried early."""
    order = sorted(pieces, key=lambda piece: (not piece.condition.is_scalar, piece not in doubtful))
    proofs = {piece.tag: _proof(piece, values, prover) for piece in order}
    return [proofs[piece.tag] for piece in pieces]


def _simple(solution: Solution, loss: float) -> list[Guess]:
    """Simple fractions near the solution."""
    units = [min(ONE, unit) for unit in solution.joint.coordinates.units]
    return [
        ([simplest_near(x, share * unit) for x, unit in zip(solution.values, units)], min(loss, _LOSS_FOR_SIMPLICITY))
        for share in _SIMPLE
    ]


def _decimal(solution: Solution, points: list[list[Rational]], loss: float) -> list[Guess]:
    steps = [_DECIMAL * min(ONE, unit) for unit in solution.joint.coordinates.units]
    return [(list(map(round_to, values, steps)), loss) for values in points]


def _inner_values(solution: Solution) -> list[list[Rational]]:
    """The best iterate, then values that lie further inside the cone, best first."""
    blends = [
        [best + share * (deep - best) for best, deep in zip(solution.values, deepest)]
        for deepest in solution.earlier_values[-1:]
        for share in _BLENDS
    ]
    others = sorted([*blends, *solution.earlier_values], key=solution.joint.program.value_at, reverse=True)
    return [solution.values, *others]


def _roundings(solution: Solution, guesses: list[Guess], forced: dict[int, Row] | None) -> Iterator[list[Rational]]:
    """The distinct guesses with their equations restored, as far as they lose no more than they may."""
    joint, seen = solution.joint, []
    for guess, allowed in () if joint.equations.is_inconsistent else guesses:
        values = joint.on_equations(guess, forced)
        lost = abs(solution.value - joint.program.value_at(values))
        if values not in seen and lost <= allowed * max(min(ONE, joint.size), abs(solution.value)):
            seen.append(values)
            yield values


def _proof(piece: Piece, values: list[Rational], prover: Prover) -> Proof | None:
    """The exact certificate of one condition when the unknowns have these `values`, or None for an equation."""
    condition = piece.condition
    if (condition.kind == "=" or condition.is_scalar) and not holds(condition, values):
        raise CertificationError("a linear constraint does not hold after rounding")
    if condition.kind == "=":
        return None
    system, value = condition.system_at(values), condition.at(values).offset
    if condition.is_scalar:
        bound = value if condition.kind == ">" else ZERO
        derivation = Derivation([Square(value - bound, UNIT)] if value > bound else [])
    else:
        bound, derivation = prover(piece._replace(formulation=replace(piece.formulation, system=system)), values)
    document = certificate_document(system, bound, derivation)
    return Proof(marked_as_rounded(document) if condition.rounded else document, system.ledger, derivation)


def solved_again(piece: Piece, values: list[Rational], run: Run, work: float) -> tuple[Rational, Derivation]:
    """A `Prover` that solves the condition's own SDP, and may search for its face for so much `work`."""
    scaling, polynomial = readable_scaling(piece.scaling), piece.condition.at(values)

    def derivation(bound: Rational) -> Derivation:
        family = [] if bound else list(piece.condition.parts.values())
        return derive_nonnegative(piece.formulation, scaling, polynomial.plus(-bound), run, work, family)

    return _with_margin(piece, power_of_two(scaling.inward(polynomial).largest or ONE), derivation)


def _rounded_as_solved(solution: Solution, piece: Piece, values: list[Rational]) -> tuple[Rational, Derivation]:
    """A `Prover` that rounds the solution's own Gram matrices."""
    if piece.tag in solution.squares:
        margin, squares = solution.squares[piece.tag]
        return piece.size * margin, squares.derivation(piece.size)
    ledger, known = piece.formulation.system.ledger, piece.condition.system.ledger
    if (ledger.facts, ledger.equalities) != (known.facts, known.equalities):
        raise CertificationError("the enclosures of its functions depend on the values")
    ansatz, (grams, multipliers) = solution.joint.ansatz_of(piece), solution.part_of(piece)
    dual = Dual(Cone.join(grams), Cone.join(multipliers))

    def derivation(bound: Rational) -> Derivation:
        own = replace(ansatz, target=piece.target_at(values).plus(-bound / piece.size))
        instance = GivenInstance(piece.formulation, piece.scaling, own, piece.size)
        with suppress(CertificationError):
            return round_exactly(Grams(instance, dual))[1]
        # Where the margin is too thin for a Cholesky factor in floating point, an exact one may still exist.
        face = whole_face(instance.layout)
        if is_small(instance.layout) and (found := round_on_face(instance, face, grams, dual.w, ZERO, definite=True)):
            return found
        raise CertificationError("the Gram matrices are too near singular to absorb the rounding errors")

    return _with_margin(piece, piece.size, derivation)


def _with_margin(
    piece: Piece, size: Rational, derivation: Callable[[Rational], Derivation]
) -> tuple[Rational, Derivation]:
    """The bound 0 with its derivation; or, for a strict condition, the first of the `_STRICT_MARGINS` that has one."""
    *earlier, last = [size * margin for margin in _STRICT_MARGINS] if piece.condition.kind == ">" else [ZERO]
    for bound in earlier:
        with suppress(CertificationError):
            return bound, derivation(bound)
    return last, derivation(last)
