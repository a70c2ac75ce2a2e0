"""Solving an SOS program: which forms and coordinates are tried, and what may be said after each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, round_to, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement
from sossparse._programs.certificates import exact_solution
from sossparse._programs.conditions import KNOWN, Program
from sossparse._programs.coordinates import Coordinates, centred_at, coordinate_choices, fitted_to, narrowed
from sossparse._programs.duality import Support, is_at_most, is_infeasible
from sossparse._programs.irrational import MOST_CONSTANTS, LiftedProgram, constants_of
from sossparse._programs.joint import JointProgram
from sossparse._programs.refutation import counterexample, lowest_point, survives
from sossparse._programs.solutions import Solution, solutions_from
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.size import predicted_work, size_of
from sossparse._sdp.program import Settings, Verdict
from sossparse._sdp.solve import Answer, solve
from sossparse._search import tuning
from sossparse._search.driver import Budget, Proposal, drive
from sossparse._search.explicit import explicit_formulation
from sossparse._search.status import Status, StopReason
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped


@dataclass
class Outcome:
    """What is known of one form of a program. `joint` is the last SDP, and `refuted` a condition's counterexample.

    A `solution` has evidence: its residual is accounted for, or cancelled exactly. A `guess` has only survived a search
    for a counterexample, and so has no bearing on the status.
    """

    status: Status = Status.NO_BOUND
    stop_reason: StopReason = StopReason.NUMERICAL_TROUBLE
    solution: Solution | None = None
    guess: Solution | None = None
    joint: JointProgram | None = None
    solver: str | None = None
    refuted: tuple[int, list[Rational]] | None = None
    # Whether the solver always said that there is no solution, though that could not be proved.
    seems_infeasible: bool = True
    # What stands behind "infeasible", or behind "no solution is better".
    support: Support = Support.EXACT

    @property
    def is_final(self) -> bool:
        """Whether other coordinates could add nothing."""
        return self.status not in (Status.NO_BOUND, Status.BOUND_ONLY) and self.support is Support.EXACT


def solve_program(program: Program, options: Options, run: Run) -> Outcome:
    """Solves an SOS program in larger and larger forms, until its verdict is proved or the budget is spent.

    The first form is solved whatever the budget; the driver decides on the larger ones.
    """
    forms = _LargerForm(program, options, run)
    try:
        forms.solve_next()
        reason = drive(lambda: forms.is_settled, [forms], Budget(options, run), run)
    except (Stopped, KeyboardInterrupt) as stop:
        reason = (
            StopReason.INTERRUPTED if run.interrupted or isinstance(stop, KeyboardInterrupt) else StopReason.TIME_LIMIT
        )
        kept = _better(forms.best, forms.current.outcome, options.tol) if forms.current else forms.best
        return replace(kept if kept.solution or kept.guess else Outcome(seems_infeasible=False), stop_reason=reason)
    if reason in (StopReason.SETTLED, StopReason.EXHAUSTED):
        return forms.best
    # A sparse form without a solution says nothing of the dense one.
    is_unproved = forms.best.status is Status.INFEASIBLE and forms.pending_of_order
    return replace(forms.best, status=Status.NO_BOUND if is_unproved else forms.best.status, stop_reason=reason)


class _LargerForm:
    """The action that solves a program in its next larger form.

    Under "auto" a dense form follows a sparse one, and higher orders follow on domains while they gain.
    """

    def __init__(self, program: Program, options: Options, run: Run) -> None:
        self._program, self._options, self._run = program, options, run
        climbs = options.order == "auto" and any(c.has_domain and c.order is None for c in program.conditions)
        # An enclosure already has the degree that the SDP affords, and no higher order improves it.
        climbs = climbs and not any(condition.domain.functions for condition in program.conditions)
        self._steps = list(range(1, 1 + tuning.PROGRAM_ORDER_STEPS * climbs))
        self.pending_of_order = _forms(program, options, 0)
        self.best = self._best_of_last_order = Outcome()
        self.current: _Form | None = None

    @property
    def is_settled(self) -> bool:
        best = self.best
        return bool(best.refuted or best.status is Status.UNBOUNDED or (best.solution and not any(self._program.gains)))

    def propose(self) -> Proposal | None:
        has_stalled = self.best.solution and self.best is self._best_of_last_order
        if not self.pending_of_order and (not self._steps or has_stalled):
            return None
        formulations = (self.pending_of_order or _forms(self._program, self._options, self._steps[0]))[0]
        return Proposal(sum(map(predicted_work, formulations)), 1.0, self.solve_next)

    def solve_next(self) -> None:
        if not self.pending_of_order:
            self._best_of_last_order = self.best
            self.pending_of_order = _forms(self._program, self._options, self._steps.pop(0))
        self.current = _Form(self._program, self.pending_of_order.pop(0), self._options, self._run)
        self.best = _better(self.best, self.current.solved(), self._options.tol)


def _better(earlier: Outcome, later: Outcome, tolerance: float) -> Outcome:
    """A larger form only adds solutions. So it replaces an answer by a better solution, and never by a failure."""
    if later.status is Status.UNBOUNDED:
        return later
    if earlier.solution:
        wanted = earlier.solution.value + rational(tolerance) * max(ONE, abs(earlier.solution.value))
        return later if later.solution and later.solution.value > wanted else earlier
    if earlier.guess and later.status is Status.NO_BOUND and not later.guess:
        return earlier
    undecided = later.status is Status.NO_BOUND and later.seems_infeasible
    return earlier if earlier.status is Status.INFEASIBLE and undecided else later


def _forms(program: Program, options: Options, step: int) -> list[list[Formulation]]:
    """The choices of formulations to try, each with one for every condition, at `step` orders above the least.

    With automatic sparsity the sparse choice comes before the dense one, unless that is cheap or the same.
    """

    def formulations(sparsity: str) -> list[Formulation]:
        """A formulation of each condition, with this sparsity."""
        result = []
        for condition in program.conditions:
            is_identity = condition.kind == "="
            least = 1 if is_identity else condition.system.least_order
            if condition.linear and condition.has_domain:
                least = max(least, 1 + replace(condition.domain, objective=Polynomial()).least_order)
            if options.order == "auto":
                order = least + step if condition.has_domain else least
            else:
                order = max(least, options.order)
            settings = replace(
                options,
                order=condition.order or order,
                sparsity="correlative" if is_identity else sparsity,
                products="bounds" if options.products == "auto" else options.products,
                moment_bounds=False,
                binary=False,
                square_one=False,
                complementarity=False,
            )
            system = System(Statement((), Polynomial())) if is_identity else condition.system
            result.append(replace(explicit_formulation(system, settings), other_goal=True))
        return result

    if options.sparsity != "auto":
        return [formulations(options.sparsity)]
    sparse, dense = formulations("correlative"), formulations("dense")
    if sum(map(predicted_work, dense)) <= tuning.CHEAP_DENSE_FORM * len(dense) or all(
        a.cover == b.cover for a, b in zip(sparse, dense)
    ):
        return [dense]
    return [sparse, dense]


class _Form:
    """One choice of orders and cliques, solved in one set of coordinates after another until its verdict is proved."""

    def __init__(self, program: Program, formulations: Sequence[Formulation], options: Options, run: Run) -> None:
        self._program, self._formulations, self._options, self._run = program, formulations, options, run
        self.outcome = Outcome()
        # The solve that came nearest to the optimum.
        self._nearest: tuple[JointProgram, Answer] | None = None
        # The outcome's guess, and the solve that gave it.
        self._guessed: tuple[Solution, Answer] | None = None

    def solved(self) -> Outcome:
        """The outcome of solving in one choice of coordinates after another, until a verdict is final."""
        tried: list[Coordinates] = []
        for coordinates in self._choices():
            if coordinates not in tried:
                tried.append(coordinates)
                self._solve_in(coordinates)
                if self.outcome.is_final or (len(tried) == 1 and self._refute_known_conditions()):
                    break
                self._run.check()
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
        reach = [power_of_two(tuning.IRRATIONAL_REACH * (abs(x) + unit)) for x, unit in zip(guess.values, units)]
        near = [round_to(value, distance / 8) for value, distance in zip(guess.values, reach)]
        options = replace(self._options, order="auto", sparsity="dense")
        can_lift = not self._program.objective.rounded and not any(c.source for c in self._program.conditions)
        if len(constants) <= MOST_CONSTANTS and can_lift:
            for equations in (False, True) if any(constant.degree for constant in constants) else (False,):
                lifted = LiftedProgram(self._program, near, reach, equations)
                formulations = _forms(lifted.program, options, 0)[0]
                if sum(map(predicted_work, formulations)) <= tuning.IRRATIONAL_WORK:
                    coordinates = next(coordinate_choices(lifted.program, formulations))
                    form = _Form(lifted.program, formulations, options, self._run)
                    if solution := form._solution(*form._answer(lifted.program, formulations, coordinates)):
                        return lifted.values_of(solution.values)
        raise CertificationError("no solution with irrational coefficients was found")

    def _choices(self) -> Iterator[Coordinates]:
        """The coordinates to try: those from the data, then some fitted to the best answer so far.

        The last are centred at the points where the conditions of an unproved solution are lowest.
        """
        yield from coordinate_choices(self._program, self._formulations)
        for _ in range(tuning.PROGRAM_REFITS if self._options.scaling else 0):
            if self._nearest is not None:
                joint, answer = self._nearest
                yield narrowed(self._program, joint.coordinates, joint.spreads(answer.y))
                if (dual := answer.raw_dual()) and np.isfinite(dual.w).all():
                    values = joint.values_of(dual.w[: self._program.count])
                    yield fitted_to(self._program, self._formulations, joint.coordinates, values)
        if (guess := self.outcome.guess) and self._options.scaling:
            points = [
                lowest_point(piece, guess.values, self._run)
                if piece in guess.unproved and not piece.condition.linear
                else None
                for piece in guess.joint.pieces
            ]
            yield centred_at(self._program, self._formulations, guess.joint.coordinates, guess.values, points)

    def _solve_in(self, coordinates: Coordinates) -> None:
        """Solves the SDP in these coordinates, and records in `outcome` the solution or verdict that can be checked."""
        outcome = self.outcome
        joint, answer = self._answer(self._program, self._formulations, coordinates)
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
        self._check_optimality(joint, answer)

    def _check_optimality(self, joint: JointProgram, answer: Answer) -> None:
        outcome, run = self.outcome, self._run
        if outcome.solution and (outcome.status is Status.BOUND_ONLY or outcome.support is not Support.EXACT):
            value = outcome.solution.value
            slack = rational(self._options.tol) * max(ONE, abs(value))
            if support := is_at_most(joint, answer.moments, value, slack, run) if any(joint.gains) else Support.EXACT:
                outcome.status, outcome.stop_reason, outcome.support = Status.OPTIMAL, StopReason.SETTLED, support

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
        constant = program.value_at([ZERO] * program.count)
        unit = min(1.0, to_float(1 / joint.gain_size))
        posed = replace(joint.layout.program, offset=float(np.clip(to_float(constant / joint.gain_size), -1e3, 1e3)))
        accuracy = min(options.tol, 1e-6) / 100
        solver = "splitting" if any(size_of(own).is_first_order for own in formulations) else options.solver
        return joint, solve(posed, Settings(accuracy, unit, options.max_iterations, solver, options.form), run)

    def _solution(self, joint: JointProgram, answer: Answer) -> Solution | None:
        """Values whose residual is accounted for, or is cancelled exactly. Others may be kept as a guess."""
        outcome, tolerance, run = self.outcome, self._options.tol / 2, self._run
        for solution in solutions_from(joint, answer, tolerance, run):
            if solution.unproved and not joint.program.rounded:
                with suppress(CertificationError):
                    solution.values = exact_solution(solution, run, tolerance, tuning.ROUNDING_WORK)[0]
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
            outcome.status, outcome.stop_reason = Status.BOUND_ONLY, StopReason.NUMERICAL_TROUBLE

    def _follow_ray(self, joint: JointProgram) -> None:
        """Tries to prove the program unbounded. That takes a solution to start from and a direction of improvement."""
        program, coordinates, outcome = self._program, joint.coordinates, self.outcome
        feasibility, answer = self._answer(program.without_objective(), self._formulations, coordinates)
        outcome.seems_infeasible &= answer.verdict is not Verdict.SOLVED
        if (start := self._solution(feasibility, answer)) is None:
            return self._try_infeasibility(feasibility, answer)
        self._keep(start := replace(start, joint=joint))
        directions = program.of_directions(joint.gain_size)
        formulations = [
            *self._formulations,
            _forms(replace(directions, conditions=directions.conditions[-1:]), self._options, 0)[0][0],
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
