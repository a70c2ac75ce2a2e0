"""One relaxation of the root node: solving it, learning all that it shows, and retrying after numerical trouble."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import INFINITY, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.primal import COARSE_SCALE, PrimalSearch
from sossparse._optimize.sampled import sampled_bound
from sossparse._points.moment_starts import Moments
from sossparse._proof.evidence import Evidence, immediate_evidence
from sossparse._proof.numerical.checking import evidence_from
from sossparse._reductions.fallback_scalings import scaling_around, scaling_near, scaling_wide
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import COSTLY_WORK
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._relaxation.samples.choice import suits_samples
from sossparse._relaxation.size import predicted_work
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.state import SearchState
from sossparse._search.status import Attempt
from sossparse._support.options import Options
from sossparse._support.run import Run, logger

# The share of the gap that a relaxation must close to count as a gain.
USEFUL_GAIN = 0.02
# Solves of one relaxation: the first, one for each rescaling and its repeats, and a dense one.
_MOST_SOLVES = 7
# Operations for one step of CVXOPT's dense QR factorization, the last resort: about a fifth of a second.
_MOST_DENSE_OPERATIONS = 2e9
# The share of the gap that a costly relaxation's bound may lose to its residual: its last digits would close nothing.
_GAP_FOR_RESIDUAL = 0.05
_OUTCOMES = {Verdict.PRIMAL_INFEASIBLE: "relaxation infeasible", Verdict.DUAL_INFEASIBLE: "relaxation unbounded"}


def perturbation(system: System, options: Options) -> Polynomial:
    """A seeded random linear term, with coefficients from 0 to `options.perturbation`."""
    values = np.random.default_rng(options.seed).uniform(0, options.perturbation, len(system.statement.names))
    return Polynomial({(variable,): rational(values[variable]) for variable in system.variables if values[variable]})


class _Trouble(NamedTuple):
    """The relaxation that was solved last, the moments of its first solve, and the best guess at the minimizer."""

    instance: Instance
    moments: Moments | None
    guess: list[float] | None


def _near_the_point(trouble: _Trouble) -> Scaling | None:
    """Coordinates centred at the best point. The optimal value is then no longer a difference of large numbers."""
    instance, _, guess = trouble
    shift = instance.formulation.closure is None
    return None if guess is None else scaling_near(instance.system, instance.scaling, guess, shift)


def _around_the_moments(trouble: _Trouble) -> Scaling | None:
    """Coordinates fitted to the moments' mean and variance.

    They suit several minimizers, of which the point is only one.
    """
    instance, moments, _ = trouble
    if moments is None or instance.formulation.closure or moments.variance.max(initial=0) < 1e-4:
        return None
    return scaling_around(instance.system, moments.instance.scaling, moments.mean, np.sqrt(moments.variance))


def _around_all_roots(trouble: _Trouble) -> Scaling | None:
    """Coordinates wide enough for all stationary points, since a lower well may lie far outside the unit box."""
    formulation = trouble.instance.formulation
    return scaling_wide(formulation.system, default_scaling(formulation), formulation.closure is None)


def _as_written(trouble: _Trouble) -> Scaling | None:
    """The user's own coordinates. At a high degree, shifting a box can spoil coefficients that were fine as written."""
    return Scaling.identity(len(trouble.instance.scaling.scale)) if trouble.instance.system.least_order > 4 else None


_Rescaling = Callable[[_Trouble], Scaling | None]
_RESCALINGS: tuple[_Rescaling, ...] = (_near_the_point, _around_the_moments, _around_all_roots, _as_written)


class Solved(NamedTuple):
    """The solution of a relaxation. `multipliers` are the Gram matrices, where they gave a bound."""

    moments: Moments
    multipliers: Array | None


class Bounding:
    """Solves relaxations, and enters their checked bounds and the points that they lead to in the search's state.

    `last` is the solution of the latest one, from which cuts are separated.
    """

    def __init__(self, system: System, state: SearchState, options: Options, run: Run) -> None:
        self.state, self.options, self.run = state, options, run
        state.system = system
        self.primal = PrimalSearch(system, state, options.seed, run)
        self.last: Solved | None = None
        self._centring_helps = False
        # The last system that was bounded without an SDP, how many facts were known then, and the result.
        self._immediate: tuple[System | None, int, list[Evidence]] = None, 0, []

    def scaling(self, formulation: Formulation) -> Scaling:
        """The scaling in which a relaxation is first solved.

        Once centring on the point has helped, it starts centred.
        """
        scaling, guess = default_scaling(formulation), self.primal.guess
        if not self._centring_helps or guess is None:
            return scaling
        return scaling_near(formulation.system, scaling, guess, shift=formulation.closure is None)

    def without_sdp(self, system: System, at_most: float = INFINITY) -> None:
        """The bounds that need no relaxation."""
        if self._immediate[0] is not system or self._immediate[1] != len(system.ledger.facts):
            self._immediate = system, len(system.ledger.facts), list(immediate_evidence(system))
        for evidence in self._immediate[2]:
            if evidence.bound <= at_most and (not self.state.best or evidence.bound > self.state.best.bound):
                self.state.add_evidence(evidence)

    def attempt(self, instance: Instance, needs_accuracy: bool, given: Answer | None = None) -> None:
        """Solves a relaxation, and again in other coordinates while the result is too inaccurate.

        Unless it `needs_accuracy`, accuracy is pursued only if it could close the gap. A `given` answer is not retried.
        """
        if instance.is_first_order(self.options) and not given:
            return self._attempt_by_splitting(instance, needs_accuracy)
        if not given and suits_samples([instance.formulation]) and self._solve_at_samples(instance):
            return
        first, is_cheap = instance, instance.work <= COSTLY_WORK
        answer, best = self._solve(instance, needs_accuracy, given=given, may_give_up=self._can_centre(instance))
        moments = Moments.of_answer(instance, answer)
        # A rescaling shifts the variables, and bases that rely on a sphere or a phase need the origin where it is.
        needs_origin = instance.formulation.is_homogeneous or instance.formulation.phase_pairs
        pending: list[_Rescaling] = []
        if self.options.scaling and not needs_origin:
            pending = list(_RESCALINGS if is_cheap else _RESCALINGS[:1])
        tried = [instance.scaling]
        while not given and self._needs_retry(instance, answer, best, needs_accuracy):
            self.run.check()
            if not pending or len(tried) == _MOST_SOLVES - 1:
                return self._solve_densely(first, needs_accuracy) if is_cheap else None
            rescaling = pending.pop(0)
            scaling = rescaling(_Trouble(instance, moments, self.primal.guess))
            if scaling is not None and scaling not in tried:
                tried.append(scaling)
                with self.run.stage("building"):
                    instance = Instance(instance.formulation, scaling, self.run)
                self.primal.from_guess(scaling)
                answer, bound = self._solve(instance, needs_accuracy)
                if bound > best + self.state.slack / 10:
                    self._centring_helps |= rescaling is _near_the_point
                    pending.insert(0, _near_the_point)
                best = max(best, bound)

    def _solve_at_samples(self, instance: Instance) -> bool:
        """Solves a relaxation at sample points and records it. Returns whether that gave its bound accurately."""
        state, run, start = self.state, self.run, time.monotonic()
        with run.stage("solver"):
            found = sampled_bound(instance, self.options, run)
        if found is None:
            return False
        answer, evidence, moments, starts = found
        if evidence is None:
            return False
        state.add_evidence(replace(evidence, solver=answer.solver))
        answer.y = moments
        self._record(instance, answer, evidence.bound, time.monotonic() - start)
        self.primal.from_atoms(instance.scaling, starts, evidence.bound)
        state.note_progress(run)
        return answer.error <= self.options.tol or state.settled

    def _attempt_by_splitting(self, instance: Instance, needs_accuracy: bool) -> None:
        """Bounds the problem by the first-order method, and by interior points if that does not converge.

        Proving a point optimal takes far fewer steps than solving, so that is tried first if an earlier relaxation has
        given the point. It is tried again if the solve stalls but has led to a better one.
        """
        value_tried = INFINITY
        if self.state.attempts:
            value_tried = self.state.value
            if self._prove_incumbent(instance, needs_accuracy):
                return
        answer, _ = self._solve(instance, needs_accuracy)
        is_unfinished = answer.verdict in (Verdict.STALLED, Verdict.ITERATION_LIMIT) and not self.state.settled
        has_better_point = self.state.value < value_tried - self.state.slack
        if is_unfinished and has_better_point and self._prove_incumbent(instance, needs_accuracy):
            return
        self._solve_by_interior_points(instance, answer, needs_accuracy)

    def _prove_incumbent(self, instance: Instance, needs_accuracy: bool) -> bool:
        """Whether Gram matrices that vanish at the best points have closed the gap."""
        points = [minimizer.x for minimizer in self.state.minimizers]
        if not points or self.state.settled or instance.formulation.group or instance.formulation.phase_pairs:
            return False
        self._solve(instance, needs_accuracy, minimizers=points)
        return self.state.settled

    def _solve_by_interior_points(self, instance: Instance, answer: Answer, needs_accuracy: bool) -> None:
        """Solves again by interior points, if "auto" chose the first-order method and that has not converged."""
        formulation = replace(instance.formulation, may_split=False)
        if self.options.solver != "auto" or self.state.settled or answer.verdict in (Verdict.SOLVED, Verdict.STOPPED):
            return
        work, run = predicted_work(formulation, within_memory=True), self.run
        if work < min(run.work_limit - run.work, run.remaining):
            with run.stage("building"):
                instance = Instance(formulation, instance.scaling, run)
            if not instance.is_first_order(self.options):
                self.attempt(instance, needs_accuracy)

    def _can_centre(self, instance: Instance) -> bool:
        """Whether a retry around the point is sure to be possible, and to be another program."""
        system, is_whole = instance.system, instance.formulation.closure is None
        return self.options.scaling and is_whole and not self._centring_helps and not system.constraints()

    def _solve_densely(self, first: Instance, needs_accuracy: bool) -> None:
        """Solves once more with CVXOPT's QR factorization, which is slow but does not square the condition number."""
        best = self.state.instance
        instance = best if best and best.formulation is first.formulation else first
        operations = instance.layout.program.cone.dimension * len(instance.layout.monomials) ** 2
        if self.options.solver in ("auto", "cvxopt") and operations < _MOST_DENSE_OPERATIONS:
            self._solve(instance, needs_accuracy, iteration="reference")

    def _solve(
        self,
        instance: Instance,
        needs_accuracy: bool,
        given: Answer | None = None,
        iteration: str = "auto",
        may_give_up: bool = False,
        minimizers: Sequence[Sequence[float]] = (),
    ) -> tuple[Answer, float]:
        """Solves one relaxation and records it. Returns the solver's answer and its checked bound."""
        state, run, start = self.state, self.run, time.monotonic()
        run.topic = f"order {max(instance.formulation.cover.orders)}, {instance.sparsity}"
        with run.stage("solver"):
            answer = given or instance.solve(
                self.options, run, iteration, may_give_up=may_give_up, minimizers=minimizers
            )
        if minimizers and answer.verdict is Verdict.FAILED:
            return answer, -INFINITY
        with run.stage("checking the bound"):
            evidence = evidence_from(
                instance, answer, self._tolerance(instance, answer, needs_accuracy), run, self._wanted(needs_accuracy)
            )
        answer.release()
        if evidence:
            state.add_evidence(evidence)
        bound = evidence.bound if evidence else -INFINITY
        moments = self._record(instance, answer, bound, time.monotonic() - start)
        if moments and evidence and evidence.grams:
            self.last = Solved(moments, evidence.grams[0].z)
        if moments:
            self._points_from(moments, instance.estimate(answer))
        elif bound < INFINITY and answer.verdict is not Verdict.OVER_BUDGET:
            self._points_without_moments(instance)
        if not state.settled:
            # Only what this relaxation would give if it were solved exactly.
            self.without_sdp(instance.system, instance.estimate(answer) + 100 * state.slack)
        state.note_progress(run)
        return answer, bound

    def _record(self, instance: Instance, answer: Answer, bound: float, seconds: float) -> Moments | None:
        """Notes a relaxation that was solved, in the state and in `Result.attempts`. Returns its moments."""
        state, formulation, moments = self.state, instance.formulation, Moments.of_answer(instance, answer)
        self.last = Solved(moments, None) if moments else None
        if bound >= state.instance_bound:
            state.instance, state.instance_bound = instance, bound
            state.verdict, state.moments = answer.verdict, moments
        attempt = Attempt(
            order=max(formulation.cover.orders),
            sparsity=instance.sparsity,
            products=f"{len(formulation.cuts)} cuts" if formulation.cuts else formulation.products,
            cliques=len(formulation.cover.cliques),
            largest_block=max(instance.block_sizes, default=0),
            moments=len(instance.layout.monomials) - 1,
            bound=self.state.statement.sign * bound,
            seconds=seconds,
            outcome=_OUTCOMES.get(answer.verdict, answer.verdict.value),
        )
        self.state.attempts.append(attempt)
        logger.info("%s", attempt)
        return moments

    def _points_from(self, moments: Moments, sdp_value: float) -> None:
        instance = moments.instance
        if self.options.perturbation and self.run.remaining > 0:
            moments = self._other_goal(instance, instance.goal + perturbation(instance.system, self.options)) or moments
            self.state.moments = moments if self.state.instance is instance else self.state.moments
        self.primal.from_moments(moments, sdp_value)

    def _points_without_moments(self, instance: Instance) -> None:
        """Seeks points after a relaxation that gave no moments.

        With no objective it is bounded, so it then yields a start or shows infeasibility.
        """
        self.primal.explore()
        is_lost = not self.state.settled and not self.state.minimizers and instance.goal.degree
        if is_lost and self.run.remaining > 0 and (moments := self._other_goal(instance, Polynomial())):
            self.primal.from_moments(moments, INFINITY)

    def _other_goal(self, instance: Instance, goal: Polynomial) -> Moments | None:
        """The moments for another objective. Its bound says nothing of the user's, but its infeasibility does."""
        other = Instance(instance.formulation, instance.scaling, self.run, goal)
        with self.run.stage("solver"):
            answer = other.solve(self.options, self.run)
        if answer.verdict is Verdict.PRIMAL_INFEASIBLE and (proof := evidence_from(other, answer, 1.0, self.run)):
            self.state.add_evidence(proof)
        return Moments.of_answer(other, answer)

    def _wanted(self, needs_accuracy: bool) -> float:
        """The least bound that would be useful.

        It must beat the one at hand; where branching can take over, it must nearly close the gap.
        """
        state = self.state
        if needs_accuracy:
            return -INFINITY
        if self.options.branches and (state.statement.integers or state.gap < INFINITY):
            gap = state.value - state.bound if state.gap < INFINITY else 0.0
            return state.value - 2 * state.slack - USEFUL_GAIN * gap
        return state.bound + state.slack / 2

    def _tolerance(self, instance: Instance, answer: Answer, needs_accuracy: bool) -> float:
        sdp_value, value = instance.estimate(answer), self.state.value
        if needs_accuracy or instance.work < COSTLY_WORK or not np.isfinite(value - sdp_value):
            return self.options.tol
        return max(self.options.tol, _GAP_FOR_RESIDUAL * (value - sdp_value) / max(1.0, abs(sdp_value)))

    def _needs_retry(self, instance: Instance, answer: Answer, bound: float, needs_accuracy: bool) -> bool:
        """Whether the solve was inaccurate, and a better one could change the verdict."""
        state, was_cut_short = self.state, (Verdict.STOPPED, Verdict.ITERATION_LIMIT, Verdict.OVER_BUDGET)
        if state.settled or answer.is_structural or answer.verdict in was_cut_short:
            return False
        if answer.moments is None or bound == -INFINITY:
            return True
        sdp_value, size = instance.estimate(answer), to_float(instance.size)
        error = 0.0 if answer.verdict is Verdict.SOLVED else answer.error * max(min(1.0, size), abs(sdp_value))
        uncertainty = max(abs(sdp_value - bound), error)
        if uncertainty <= 0.3 * self.options.tol * max(1.0, abs(sdp_value)):
            # An accurate bound, but the point may have suffered from the same coordinates.
            return size > COARSE_SCALE * max(1.0, abs(sdp_value)) and not state.minimizers
        return needs_accuracy or not state.minimizers or state.value - sdp_value <= 10 * uncertainty + state.slack
