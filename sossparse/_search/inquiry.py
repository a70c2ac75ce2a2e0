"""Solving one relaxation and learning all that can be learnt from it, with retries after numerical trouble."""

import time

import numpy as np

from sossparse._algebra.numbers import INFINITY, from_float, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.statement import Statement
from sossparse._points.moments import Moments
from sossparse._points.unbounded import falling_curve
from sossparse._proof.checking import evidence_from
from sossparse._proof.evidence import immediate_evidence
from sossparse._reductions.frame import Frame
from sossparse._reductions.loosening import widen_equalities
from sossparse._reductions.presolve import presolve
from sossparse._reductions.reframing import frame_around, frame_near, frame_wide
from sossparse._reductions.system import System
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.instance import Instance, default_frame
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.findings import Attempt, Findings
from sossparse._search.scout import Scout
from sossparse._support.errors import ModelError
from sossparse._support.options import Options
from sossparse._support.run import Run, logger

_MOST_SOLVES = 7
_MOST_DENSE_WORK = 2e9
_OUTCOMES = {Verdict.PRIMAL_INFEASIBLE: "relaxation infeasible", Verdict.DUAL_INFEASIBLE: "relaxation unbounded"}


def reduced(statement: Statement, options: Options, thorough: bool, run: Run) -> tuple[System, System]:
    """The system to look for points in, and the one to relax, which differ under `equality_tolerance`."""
    with run.stage("presolve"):
        thorough = thorough if options.presolve is None else options.presolve
        exact = relaxed = presolve(System(statement), thorough, run)
        if any(side * bound.value > 1e300 for (_, side), bound in exact.box.items()) and exact.contradiction is None:
            raise ModelError("a variable is forced beyond 1e300, past the range of floating point; rescale it")
        if options.equality_tolerance:
            relaxed = exact.copy()
            widen_equalities(relaxed, from_float(options.equality_tolerance))
    return exact, relaxed


def perturbation(system: System, options: Options) -> Polynomial:
    """A seeded random linear term, with coefficients from 0 to `options.perturbation`."""
    values = np.random.default_rng(options.seed).uniform(0, options.perturbation, len(system.statement.names))
    return Polynomial({(variable,): rational(values[variable]) for variable in system.variables if values[variable]})


def _dense_work(instance: Instance) -> int:
    return instance.layout.program.cone.dimension * len(instance.layout.monomials) ** 2


class Inquiry:
    def __init__(self, system: System, findings: Findings, options: Options, run: Run) -> None:
        self.findings, self.options, self.run = findings, options, run
        findings.system = system
        self.scout = Scout(system, findings, options.seed, run)
        self._explored = self._centred = False

    def frame(self, blueprint: Blueprint) -> Frame:
        """Once centring has helped, later relaxations start centred."""
        frame = default_frame(blueprint)
        return self._near(blueprint, frame) if self._centred else frame

    def attempt(self, instance: Instance, patient: bool, answer: Answer | None = None) -> None:
        """Unless `patient`, accuracy is pursued only if it could close the gap. A given `answer` is not retried."""
        findings, blueprint = self.findings, instance.blueprint
        remedies = [] if answer else ["near"] if instance.work > 1 else ["near", "spread", "wide", "plain", "reference"]
        remedy, best, frames = "", -INFINITY, [instance.frame]
        first, first_moments = instance, None
        for _ in range(_MOST_SOLVES):
            answer, bound = self._solve(instance, None if remedy else answer, remedy == "reference", patient)
            if not remedy and answer.moments is not None:
                first_moments = Moments(instance, answer.moments)
            if remedy and bound > best + findings.slack / 10:
                self._centred |= remedy == "near"
                remedies.insert(0, "near")
            best = max(best, bound)
            if not findings.settled:
                # Only what this relaxation would give if it were solved exactly.
                self.conclude(instance.system, instance.estimate(answer) + 100 * findings.slack)
            if findings.settled or not self._is_inaccurate(instance, answer, best, patient):
                return
            while remedies:
                self.run.check()
                remedy = remedies.pop(0)
                if remedy == "reference":
                    # CVXOPT's QR factorization is slow, but does not square the condition number.
                    instance = (
                        findings.instance if findings.instance and findings.instance.blueprint is blueprint else first
                    )
                    if self.options.solver in ("auto", "cvxopt") and _dense_work(instance) < _MOST_DENSE_WORK:
                        break
                elif (frame := self._remedial_frame(remedy, instance, first_moments)) not in frames:
                    frames.append(frame)
                    with self.run.stage("building"):
                        instance = Instance(blueprint, frame, self.run)
                    self.scout.from_hint(frame)
                    break
            else:
                return

    def conclude(self, system: System, at_most: float = INFINITY) -> None:
        """What can be had without an SDP."""
        for evidence in immediate_evidence(system):
            if evidence.bound <= at_most and (not self.findings.best or evidence.bound > self.findings.best.bound):
                self.findings.add_evidence(evidence)

    def explore(self) -> None:
        """Once: local searches that owe nothing to a relaxation, and the search for a witness of unboundedness."""
        findings = self.findings
        if self._explored or findings.settled:
            return
        self._explored = True
        if findings.best is None or not findings.minimizers or self.scout.has_few_variables:
            self.scout.from_anywhere()
        if findings.best is None:
            hints = [*self.scout.hints, *(candidate.x for candidate in findings.minimizers)]
            findings.witness = falling_curve(self.scout.system, hints, self.run)

    def _remedial_frame(self, remedy: str, instance: Instance, moments: Moments | None) -> Frame:
        """Around the best point; around the spread of the first solution; around all roots; or none."""
        if remedy == "near" or not self.options.scaling:
            return self._near(instance.blueprint, instance.frame)
        if remedy == "plain":
            # At a high degree, shifting a box can spoil coefficients that were fine as the user wrote them.
            return Frame.identity(len(instance.frame.scale)) if instance.system.least_order > 4 else instance.frame
        if remedy == "wide":
            return frame_wide(instance.system, default_frame(instance.blueprint), instance.blueprint.closure is None)
        if moments is None or instance.blueprint.closure or moments.variance.max(initial=0) < 1e-4:
            return instance.frame
        return frame_around(instance.system, moments.instance.frame, moments.mean, np.sqrt(moments.variance))

    def _near(self, blueprint: Blueprint, frame: Frame) -> Frame:
        if self.scout.hint is None or not self.options.scaling:
            return frame
        return frame_near(blueprint.system, frame, self.scout.hint, shift=blueprint.closure is None)

    def _solve(self, instance: Instance, answer: Answer | None, densely: bool, patient: bool) -> tuple[Answer, float]:
        findings, run, start = self.findings, self.run, time.monotonic()
        order = max(instance.blueprint.cover.orders)
        run.topic = f"order {order}, {instance.sparsity}"
        if answer is None:
            with run.stage("solver"):
                answer = instance.solve(self.options, run, "reference" if densely else "auto")
        with run.stage("checking the bound"):
            evidence = evidence_from(instance, answer, self._tolerance(instance, answer, patient), run)
        if evidence:
            findings.add_evidence(evidence)
        moments = None if answer.moments is None else Moments(instance, answer.moments)
        bound = evidence.bound if evidence else -INFINITY
        if bound >= findings.instance_bound:
            findings.instance, findings.instance_bound = instance, bound
            findings.verdict, findings.moments = answer.verdict, moments
        sizes = instance.block_sizes
        attempt = Attempt(
            *(order, instance.sparsity, instance.blueprint.products, len(instance.blueprint.cover.cliques)),
            *(max(sizes, default=0), len(instance.layout.monomials) - 1, findings.statement.sign * bound),
            *(time.monotonic() - start, _OUTCOMES.get(answer.verdict, answer.verdict.value)),
        )
        findings.attempts.append(attempt)
        logger.info("%s", attempt)
        if moments and self.options.perturbation and run.remaining > 0:
            moments = self._other_goal(instance, instance.goal + perturbation(instance.system, self.options)) or moments
            findings.moments = moments if findings.instance is instance else findings.moments
        if moments:
            self.scout.from_moments(moments, instance.estimate(answer))
        elif bound < INFINITY and answer.verdict is not Verdict.OVER_BUDGET:
            self.explore()
            lost = not findings.settled and not findings.minimizers and instance.goal.degree and run.remaining > 0
            # With no objective the relaxation is bounded, so it yields a start or shows infeasibility.
            if lost and (moments := self._other_goal(instance, Polynomial())):
                self.scout.from_moments(moments, INFINITY)
        return answer, bound

    def _tolerance(self, instance: Instance, answer: Answer, patient: bool) -> float:
        """The last digits of a bound are not worth their cost while it is far from the best value anyway."""
        hoped, value = instance.estimate(answer), self.findings.value
        if patient or instance.work < 1 or not np.isfinite(value - hoped):
            return self.options.tol
        return max(self.options.tol, 0.05 * (value - hoped) / max(1.0, abs(hoped)))

    def _other_goal(self, instance: Instance, goal: Polynomial) -> Moments | None:
        """The moments for another objective. Its bound says nothing of the user's, but its infeasibility does."""
        other = Instance(instance.blueprint, instance.frame, self.run, goal)
        with self.run.stage("solver"):
            answer = other.solve(self.options, self.run)
        if answer.verdict is Verdict.PRIMAL_INFEASIBLE and (proof := evidence_from(other, answer, 1.0, self.run)):
            self.findings.add_evidence(proof)
        return None if answer.moments is None else Moments(other, answer.moments)

    def _is_inaccurate(self, instance: Instance, answer: Answer, bound: float, patient: bool) -> bool:
        if answer.is_structural or answer.verdict in (Verdict.STOPPED, Verdict.ITERATION_LIMIT, Verdict.OVER_BUDGET):
            return False
        if answer.moments is None or bound == -INFINITY:
            return True
        hoped = instance.estimate(answer)
        scale = max(min(1.0, to_float(instance.size)), abs(hoped))
        doubt = max(abs(hoped - bound), answer.error * scale if answer.verdict is not Verdict.SOLVED else 0.0)
        if doubt <= 0.3 * self.options.tol * max(1.0, abs(hoped)):
            # An accurate bound, but the point may have suffered from the same coordinates.
            return bool(to_float(instance.size) > 1e6 * max(1.0, abs(hoped)) and not self.findings.minimizers)
        return (
            patient or not self.findings.minimizers or self.findings.value - hoped <= 10 * doubt + self.findings.slack
        )
