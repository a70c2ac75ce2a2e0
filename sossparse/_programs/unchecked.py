"""One form of an SOS program, solved without any search for evidence."""

from collections.abc import Sequence

from sossparse._programs.conditions import Program
from sossparse._programs.coordinates import Coordinates, coordinate_choices
from sossparse._programs.joint import JointProgram
from sossparse._programs.outcome import Outcome
from sossparse._programs.solutions import unchecked_solution
from sossparse._relaxation.formulation import Formulation
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.status import Status, reason_after
from sossparse._support.options import Options
from sossparse._support.run import Run


class UncheckedForm:
    """Solves one choice of orders and cliques, and keeps the solver's values in `outcome`."""

    def __init__(self, program: Program, formulations: Sequence[Formulation], options: Options, run: Run) -> None:
        self._program, self._formulations, self._options, self._run = program, formulations, options, run
        self.outcome = Outcome()

    def solved(self) -> Outcome:
        """The outcome of one solve. If that stalls short of the tolerance, a second is fitted to its moments."""
        first = next(coordinate_choices(self._program, self._formulations))
        joint, answer = self._solve_in(first)
        is_rough = answer.verdict is Verdict.STALLED and answer.error > self._options.tol
        if is_rough and self._options.scaling and (refit := joint.narrowed(answer.moments)) != first:
            self._solve_in(refit)
        return self.outcome

    def _solve_in(self, coordinates: Coordinates) -> tuple[JointProgram, Answer]:
        with self._run.stage("building"):
            joint = JointProgram(self._program, self._formulations, coordinates, self._run)
        answer = joint.solve(self._options, self._run)
        guess = unchecked_solution(joint, answer)
        if not self.outcome.guess or (guess and answer.error < self.outcome.error):
            self.outcome = Outcome(
                Status.UNCHECKED if guess else Status.NO_BOUND,
                reason_after(answer.verdict),
                guess=guess,
                joint=joint,
                solver=answer.solver,
                seems_infeasible=answer.verdict is Verdict.DUAL_INFEASIBLE,
                verdict=answer.verdict,
                error=answer.error,
            )
        if answer.verdict is Verdict.STOPPED:
            self._run.check()
        return joint, answer
