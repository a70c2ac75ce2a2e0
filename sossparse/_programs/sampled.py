"""One form of an SOS program of a high degree, solved at sample points."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from sossparse._algebra.balls import entries
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, rational, to_float
from sossparse._programs.conditions import Program
from sossparse._programs.coordinates import on_domains
from sossparse._programs.joint import JointProgram
from sossparse._programs.outcome import Outcome
from sossparse._programs.solutions import ROUGH_ERROR, Solution, holds, on_linear_constraints
from sossparse._proof.exact.sample_rounding import RefinedSquares
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.samples.dual_bound import dual_bound
from sossparse._relaxation.samples.sampled_sdp import SampledSDP, sampled
from sossparse._sdp.program import Dual
from sossparse._sdp.solve import Answer
from sossparse._search.status import Status, StopReason, reason_after
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# The solver's iterates that are checked, from the last one back.
_MOST_ITERATES = 4
# Where the terms of a polynomial are this many times its values, its coefficients are given as rationals.
_CANCELLATION = 1e6
# A strict inequality is proved with this bound, in the units of the sampled SDP.
_STRICT_MARGIN = rational(1, 2**80)


class SampledForm:
    """Solves one choice of orders at sample points, with or without a `check`. It finds only solutions."""

    def __init__(
        self, program: Program, formulations: Sequence[Formulation], options: Options, run: Run, check: bool
    ) -> None:
        self._program, self._formulations, self._options, self._run = program, formulations, options, run
        self._check, self.outcome = check, Outcome()

    def solved(self) -> Outcome:
        """The best solution that is proved, and a bound from the other side; or else the solver's own values."""
        run = self._run
        with run.stage("building"):
            joint = JointProgram(self._program, self._formulations, on_domains(self._program, self._formulations), run)
            sdp = sampled(list(map(joint.identity_of, joint.pieces)), joint.gains, run)
        if sdp is None:
            return self.outcome
        answer = sdp.answer(joint.settings(self._options), joint.offset / joint.size, run)
        self.outcome = Outcome(
            stop_reason=reason_after(answer.verdict), joint=joint, solver=answer.solver, error=answer.error
        )
        if answer.moments is None or not answer.error <= ROUGH_ERROR:
            return self.outcome
        if self._check:
            self._keep_proved(joint, sdp, answer)
        elif (dual := answer.raw_dual()) and answer.error <= self._options.tol:
            self.outcome.status, self.outcome.guess = Status.UNCHECKED, _solution(joint, sdp, answer, dual)
        return self.outcome

    def _keep_proved(self, joint: JointProgram, sdp: SampledSDP, answer: Answer) -> None:
        """Records the first iterate that rounds to an exact solution, and the bound that the weights prove."""
        outcome, run = self.outcome, self._run
        for dual in islice(answer.corrected_duals(run), _MOST_ITERATES):
            with suppress(CertificationError):
                outcome.solution = _proved(_solution(joint, sdp, answer, dual), sdp, dual, run)
                break
        if outcome.solution is None:
            return
        value = outcome.solution.value
        outcome.status, outcome.stop_reason = Status.BOUND_ONLY, StopReason.NUMERICAL_TROUBLE
        weights = islice(answer.corrected_moments(run), _MOST_ITERATES)
        bounds = (joint.offset + joint.size * bound for y in weights if (bound := dual_bound(sdp, y)) is not None)
        outcome.dual_bound = proved = next(bounds, INFINITY) if any(joint.gains) else value
        if proved <= value + rational(self._options.tol) * max(ONE, abs(value)):
            outcome.status, outcome.stop_reason = Status.OPTIMAL, StopReason.SETTLED


def _solution(joint: JointProgram, sdp: SampledSDP, answer: Answer, dual: Dual) -> Solution:
    """The unproved solution that a dual point gives, with its Gram matrices and its moments on the monomials."""
    layout, (free, terms) = joint.layout, sdp.unknowns_of(dual)
    z, y = np.zeros(layout.gram_cone.dimension), np.zeros(len(layout.monomials))
    grams = layout.gram_cone.blocks(z)
    assert answer.moments is not None
    for number, (piece, identity) in enumerate(zip(joint.pieces, sdp.identities)):
        for k, basis, gram in zip(joint.blocks_of(piece)[::-1], identity.bases, sdp.grams_of(dual, number)):
            change = entries(basis.change)
            grams[k][:] = change @ gram @ change.T
        y[joint.monomials_of(piece)[0]] = sdp.weights_of(answer.moments, number) @ identity.float_values
    w = np.array([to_float(value) for own in (free, *terms) for value in own])
    values = [value * unit for value, unit in zip(free, joint.coordinates.units)]
    needs_digits = sdp.cancellation(dual) > _CANCELLATION
    return Solution(joint, Dual(z, w), values, list(joint.pieces), answer.solver, y, needs_digits=needs_digits)


def _proved(solution: Solution, sdp: SampledSDP, dual: Dual, run: Run) -> Solution:
    """The solution with exact squares for each condition. Raises CertificationError if one has none."""
    joint, terms = solution.joint, sdp.unknowns_of(dual)[1]
    values = None if joint.equations.is_inconsistent else on_linear_constraints(joint, solution.values, run)
    if values is None:
        raise CertificationError("the linear constraints have no exact solution near the numerical one")
    for number, (piece, identity) in enumerate(zip(joint.pieces, sdp.identities)):
        if piece.condition.kind == "=" or piece.condition.is_scalar:
            if not holds(piece.condition, values):
                raise CertificationError("a linear constraint does not hold after rounding")
        elif identity.bases:
            margin = _STRICT_MARGIN / rational(sdp.factors[number]) if piece.condition.kind == ">" else ZERO
            target, grams = piece.target_at(values).plus(-margin), sdp.grams_of(dual, number)
            solution.squares[piece.tag] = margin, RefinedSquares(identity, target, grams, terms[number], sdp.bits)
        elif piece.condition.at(values) or piece.condition.kind == ">":
            raise CertificationError("a condition without squares does not hold after rounding")
    solution.values, solution.unproved = values, []
    return solution
