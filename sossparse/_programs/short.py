"""A solution of an SOS program in short decimals, with a short identity for each condition."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from sossparse._algebra.numbers import (
    ONE,
    Rational,
    power_of_ten,
    rational,
    round_down_to_digits,
    round_to,
    significant_digits,
)
from sossparse._programs.certificates import Proof, exact_solution, proofs_at, solved_again
from sossparse._programs.checking import CheckedForm
from sossparse._programs.forms import form_of
from sossparse._programs.joint import Piece
from sossparse._programs.solutions import Solution
from sossparse._proof.document.writing import marked_as_rounded
from sossparse._proof.short import SIMPLE_DIGITS, THOROUGH, ShortProof
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# The most digits to which the unknowns are rounded, and the work of the search for a face at each rounding.
_MOST_DIGITS, _FACE_WORK = 12, 0.3


def short_solution(solution: Solution, digits: int, run: Run) -> tuple[list[Rational], list[Proof | None]]:
    """Rational unknowns and their proofs, as from `exact_solution`, with the objective given away to so many digits.

    Unknowns that are simple already stay. Where nothing shorter is found, a proof has a remark that says why.
    """
    values, proofs = exact_solution(solution, run)
    pieces = solution.joint.pieces
    if max(map(significant_digits, values), default=0) > min(digits, SIMPLE_DIGITS) and not _are_simple(values):
        for rounded in _roundings(solution, solution.joint.program.value_at(values), digits, run):
            with suppress(CertificationError):
                values, proofs = rounded, proofs_at(pieces, rounded, partial(solved_again, run=run, work=_FACE_WORK))
                break
    return values, [proof and _shortened(piece, values, proof, run) for piece, proof in zip(pieces, proofs)]


def _are_simple(values: list[Rational]) -> bool:
    return all(max(abs(value.numerator), value.denominator) <= 1000 for value in values)


def _roundings(solution: Solution, value: Rational, digits: int, run: Run) -> Iterator[list[Rational]]:
    """Ever finer roundings of a solution that lies deep inside the set where the objective is `value`, rounded down.

    An interior-point method without an objective ends at such a solution.
    """
    joint = solution.joint
    program, form = joint.program, list(joint.formulations)
    if any(program.gains):
        # The rounding needs room, so a value that is short already gives a unit away.
        program = program.at_level(round_down_to_digits(value - abs(value) / 10 ** (digits + 12), digits))
        form += form_of(program.last_alone(), Options())
    if (central := CheckedForm(program, form, Options(), run).solved().solution) is None:
        return
    units = central.joint.coordinates.units
    largest = max(abs(x) / unit for x, unit in zip(central.values, units)) or ONE
    for places in range(_MOST_DIGITS):
        steps = (power_of_ten(largest * unit) / rational(10) ** places for unit in units)
        yield central.joint.on_equations(list(map(round_to, central.values, steps)))


def _shortened(piece: Piece, values: list[Rational], proof: Proof, run: Run) -> Proof:
    """One short identity for the same statement as the proof's, or else that proof with the reason."""
    search = ShortProof(piece.condition.system_at(values).statement, run, THOROUGH)
    try:
        document, system, derivation = search.found(rational(proof.document["bound"]))
    except CertificationError as error:
        return proof._replace(remark=str(error))
    return Proof(marked_as_rounded(document) if piece.condition.rounded else document, system.ledger, derivation)
