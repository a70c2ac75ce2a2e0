"""One form of an SOS program, solved in one set of coordinates after another until its verdict is proved."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from sossparse._algebra.numbers import INFINITY, ONE, Rational, power_of_two, rational, round_to
from sossparse._programs.certificates import exact_solution
from sossparse._programs.conditions import KNOWN, Program
from sossparse._programs.coordinates import Coordinates, centred_at, coordinate_choices
from sossparse._programs.duality import DualBound, Support, bound_from_moments, bound_within, is_infeasible
from sossparse._programs.forms import forms_of, work_of
from sossparse._programs.irrational import MOST_CONSTANTS, LiftedProgram, constants_of
from sossparse._programs.joint import JointProgram
from sossparse._programs.outcome import Outcome
from sossparse._programs.refutation import counterexample, lowest_point, survives
from sossparse._programs.solutions import Solution, solutions_from
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.formulation import Formulation
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.status import Status, StopReason
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# Work for each try at making an unproved solution exact; `certify` tries for longer.
_ROUNDING_WORK = 0.3
# With irrational coefficients: how far from the solver's values an exact solution may lie, relative to their size, and
# the work of the program in which it is sought.
_IRRATIONAL_REACH, _IRRATIONAL_WORK = 1e-5, 5.0
# How often coordinates are fitted anew to a solve that fell short.
_REFITS = 2


class CheckedForm:
    """Solves one choice of orders and cliques, and keeps in `outcome` what can be proved."""

    def __init__(self, program: Program, formulations: Sequence[Formulation], options: Options, run: Run) -> None:
        self._program, self._formulations, self._options, self._run = program, formulations, options, run
        self.outcome, self._solves = Outcome(), 0
        # The least dual bound that the solver's own moments have proved.
        self._exact_bound: Rational = INFINITY
        # The solve that came nearest to the optimum.
        self._nearest: tuple[JointProgram, Answer] | None = None
        # The outcome's guess, and the solve that gave it.
        self._guessed: tuple[Solution, Answer] | None = None

    def solved(self, to_beat: float = -INFINITY) -> Outcome:
        """The outcome of solving in one choice of coordinates after another, until a verdict is final.

        Nothing is checked if the solver finds that the optimum is below the value `to_beat`.
        """
        tried: list[Coordinates] = []
        for coordinates in self._choices():
            if coordinates not in tried:
                tried.append(coordinates)
                joint, answer = self._answer(self._program, self._formulations, coordinates)
                if answer.error <= self._options.tol and -INFINITY < joint.estimate(answer) < to_beat:
                    break
                self.examine(joint, answer)
                if self.outcome.is_final or (len(tried) == 1 and self._refute_known_conditions()):
                    break
                self._run.check()
        if self._solves == 1 and self._nearest and self._nearest[1].error > self._options.tol:
            self._check_optimality(*self._nearest)
        self._try_harder_on_the_guess()
        return self.outcome

    def _try_harder_on_the_guess(self) -> None:
        """Searches longer for the face of an unproved guess that beats the solution, after all coordinates."""
        outcome, tolerance = self.outcome, self._options.tol / 2
        if outcome.is_final or self._guessed is None:
            return
        guess, answer = self._guessed
        with suppress(CertificationError):
            values = (
                self._irrational_solution(guess)
                if self._program.rounded
                else exact_solution(guess, self._run, tolerance)[0]
            )
            guess.values, guess.unproved = values, []
            self._keep(guess)
            self._check_optimality(guess.joint, answer)

    def _irrational_solution(self, guess: Solution) -> list[Rational]:
        """Values next to the guess that solve the program with its coefficients as irrational as they are."""
        constants, units = constants_of(self._program), guess.joint.coordinates.units
        reach = [power_of_two(_IRRATIONAL_REACH * (abs(x) + unit)) for x, unit in zip(guess.values, units)]
        near = [round_to(value, distance / 8) for value, distance in zip(guess.values, reach)]
        options = replace(self._options, order="auto", sparsity="dense")
        can_lift = not self._program.objective.rounded and not any(c.source for c in self._program.conditions)
        if len(constants) <= MOST_CONSTANTS and can_lift:
            for equations in (False, True) if any(constant.degree for constant in constants) else (False,):
                lifted = LiftedProgram(self._program, near, reach, equations)
                formulations = forms_of(lifted.program, options, 0)[0]
                if work_of(formulations) <= _IRRATIONAL_WORK:
                    coordinates = next(coordinate_choices(lifted.program, formulations))
                    form = CheckedForm(lifted.program, formulations, options, self._run)
                    if solution := form._solution(*form._answer(lifted.program, formulations, coordinates)):
                        return lifted.values_of(solution.values)
        raise CertificationError("no solution with irrational coefficients was found")

    def _choices(self) -> Iterator[Coordinates]:
        """The coordinates to try: those from the data, then some fitted to the best answer so far.

        The last are centred at the points where the conditions of an unproved solution are lowest.
        """
        for number, coordinates in enumerate(coordinate_choices(self._program, self._formulations)):
            yield coordinates
            if not number and self.outcome.solution and self._nearest and self._options.scaling:
                # Only accuracy is lacking, and the moments say best where.
                yield self._nearest[0].narrowed(self._nearest[1].y)
        for _ in range(_REFITS if self._options.scaling else 0):
            if self._nearest is not None:
                yield self._nearest[0].narrowed(self._nearest[1].y)
        if (guess := self.outcome.guess) and self._options.scaling:
            points = [
                lowest_point(piece, guess.values) if piece in guess.unproved and not piece.condition.linear else None
                for piece in guess.joint.pieces
            ]
            yield centred_at(self._program, self._formulations, guess.joint.coordinates, guess.values, points)

    def examine(self, joint: JointProgram, answer: Answer) -> None:
        """Records in `outcome` the solution or the verdict of an SDP's answer, as far as it can be checked."""
        outcome = self.outcome
        if not outcome.solution:
            outcome.joint, outcome.solver = joint, answer.solver
        if answer.verdict is Verdict.PRIMAL_INFEASIBLE:
            return self._follow_ray(joint)
        outcome.seems_infeasible &= answer.verdict is not Verdict.SOLVED
        solution = self._solution(joint, answer)
        if solution:
            self._keep(solution)
        else:
            self._try_infeasibility(joint, answer)
        if outcome.solution:
            self._nearest = (joint, answer) if outcome.solution is solution else self._nearest
        elif answer.moments is not None and (self._nearest is None or answer.error < self._nearest[1].error):
            self._nearest = joint, answer
        # After a rough first answer, a further solve is better spent on other coordinates.
        self._check_optimality(joint, answer, may_solve=self._solves != 1 or answer.error <= self._options.tol)

    def _check_optimality(self, joint: JointProgram, answer: Answer, may_solve: bool = True) -> None:
        """Lowers the dual bound. The solution is optimal if that comes within the tolerance of its value.

        If the solver's own moments do not show that, and it `may_solve`, a further SDP seeks others.
        """
        outcome, tolerance = self.outcome, self._options.tol
        if not outcome.solution or (outcome.status is not Status.BOUND_ONLY and outcome.support is Support.EXACT):
            return
        value = outcome.solution.value
        slack = rational(tolerance) * max(ONE, abs(value))
        proved = bound_from_moments(joint, answer, self._run).value if any(joint.gains) else value
        self._exact_bound = min(self._exact_bound, proved)
        bound = DualBound(Support.EXACT, self._exact_bound)
        if bound.value > value + slack and may_solve:
            closer = bound_within(joint, answer, value, slack, self._run)
            bound = closer if closer.support else bound
        if bound.value <= value + slack:
            outcome.status, outcome.stop_reason, outcome.support = Status.OPTIMAL, StopReason.SETTLED, bound.support
        # A functional that is only nearly semidefinite shows no more than the status says.
        shown = bound.value if bound.support is Support.EXACT else value + slack
        outcome.dual_bound = min(outcome.dual_bound, shown)

    def _try_infeasibility(self, joint: JointProgram, answer: Answer) -> None:
        """An exact proof outweighs a guess. One that is only near counts while no solve disagrees."""
        outcome, is_ray = self.outcome, answer.verdict is Verdict.DUAL_INFEASIBLE
        if outcome.solution:
            return
        support = is_infeasible(joint, answer.y if is_ray else None, self._run)
        if support is Support.EXACT or (support and is_ray and outcome.seems_infeasible and not outcome.guess):
            outcome.status, outcome.stop_reason, outcome.support = Status.INFEASIBLE, StopReason.SETTLED, support
            outcome.guess = None
        elif outcome.status is Status.INFEASIBLE and not outcome.seems_infeasible:
            outcome.status, outcome.stop_reason = Status.NO_BOUND, StopReason.NUMERICAL_TROUBLE

    def _answer(
        self, program: Program, formulations: Sequence[Formulation], coordinates: Coordinates
    ) -> tuple[JointProgram, Answer]:
        """Builds the program's SDP in these coordinates, and solves it."""
        options, run = self._options, self._run
        with run.stage("building"):
            joint = JointProgram(program, formulations, coordinates, run)
        self._solves += 1
        return joint, joint.solve(options, run)

    def _solution(self, joint: JointProgram, answer: Answer) -> Solution | None:
        """Values whose residual is accounted for, or is cancelled exactly. Others may be kept as a guess."""
        outcome, tolerance, run = self.outcome, self._options.tol / 2, self._run
        for solution in solutions_from(joint, answer, tolerance, run):
            if solution.unproved and not joint.program.rounded:
                with suppress(CertificationError):
                    solution.values = exact_solution(solution, run, tolerance, _ROUNDING_WORK)[0]
                    solution.unproved = []
            if not solution.unproved:
                return solution
            is_better = joint.program.conditions is self._program.conditions and (
                outcome.guess is None or solution.value > outcome.guess.value
            )
            units = joint.coordinates.units
            if is_better and all(survives(piece, solution.values, units, run) for piece in solution.unproved):
                outcome.guess, self._guessed = solution, (solution, answer)
        return None

    def _keep(self, solution: Solution) -> None:
        outcome, kept = self.outcome, self.outcome.solution
        slack = rational(self._options.tol) * max(ONE, abs(solution.value)) / 2
        if not kept or solution.value > kept.value + slack:
            outcome.solution, outcome.joint, outcome.solver = solution, solution.joint, solution.solver
            outcome.dual_bound = self._exact_bound
            outcome.status, outcome.stop_reason = Status.BOUND_ONLY, StopReason.NUMERICAL_TROUBLE

    def _follow_ray(self, joint: JointProgram) -> None:
        """Tries to prove the program unbounded. That takes a solution to start from and a direction of improvement."""
        program, coordinates, outcome = self._program, joint.coordinates, self.outcome
        feasibility, answer = self._answer(program.without_objective(), self._formulations, coordinates)
        outcome.seems_infeasible &= answer.verdict is not Verdict.SOLVED
        if (start := self._solution(feasibility, answer)) is None:
            return self._try_infeasibility(feasibility, answer)
        self._keep(start := replace(start, joint=joint))
        directions = program.of_directions(joint.size)
        formulations = [
            *self._formulations,
            forms_of(directions.last_alone(), self._options, 0)[0][0],
        ]
        scalings = (*coordinates.scalings, Scaling.identity(0))
        direction = self._solution(*self._answer(directions, formulations, Coordinates(scalings, coordinates.units)))
        if direction:
            outcome.solution, outcome.status, outcome.stop_reason = start, Status.UNBOUNDED, StopReason.SETTLED
            outcome.support = Support.EXACT

    def _refute_known_conditions(self) -> bool:
        """A condition without unknowns that fails at a point has no identity of any form."""
        outcome = self.outcome
        for number, piece in enumerate(outcome.joint.pieces if outcome.joint and not outcome.solution else ()):
            condition = piece.condition
            is_known = condition.parts.keys() <= {KNOWN} and condition.kind != "=" and not condition.rounded
            if is_known and (point := counterexample(piece, [], self._run)) is not None:
                outcome.status, outcome.stop_reason = Status.INFEASIBLE, StopReason.SETTLED
                outcome.refuted, outcome.support = (number, point), Support.EXACT
                return True
        return False
