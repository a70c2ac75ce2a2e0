"""Solving one relaxation and learning all that can be learnt from it, with retries after numerical trouble."""

import time

import numpy as np

from sossparse._algebra.numbers import INFINITY, from_float, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.statement import Statement
from sossparse._points.moments import Moments
from sossparse._points.unbounded import falling_curve
from sossparse._proof.checking import evidence_from
from sossparse._proof.evidence import Evidence, immediate_evidence
from sossparse._reductions.frame import Frame, frame_near
from sossparse._reductions.loosening import widen_equalities
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.instance import Instance, default_frame
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.findings import Attempt, Findings
from sossparse._search.scout import Scout
from sossparse._support.options import Options
from sossparse._support.run import Run, logger

_MOST_DENSE_WORK = 2e9
_OUTCOMES = {Verdict.PRIMAL_INFEASIBLE: "relaxation infeasible", Verdict.DUAL_INFEASIBLE: "relaxation unbounded"}


def reduced(statement: Statement, options: Options, thorough: bool, run: Run) -> tuple[System, System]:
    """The system to look for points in, and the one to relax, which differ under `equality_tolerance`."""
    with run.stage("presolve"):
        thorough = thorough if options.presolve is None else options.presolve
        exact = relaxed = presolve(System(statement), thorough, run)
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


class Session:
    def __init__(self, system: System, findings: Findings, options: Options, run: Run) -> None:
        self.findings, self.options, self.run = findings, options, run
        findings.system = system
        self.scout = Scout(system, findings, options.seed, run)
        self._explored = self._centred = False

    def frame(self, blueprint: Blueprint) -> Frame:
        """Once centring has helped, later relaxations start centred."""
        frame = default_frame(blueprint)
        return self._near(blueprint, frame) if self._centred else frame

    def attempt(self, instance: Instance, patient: bool, retries: int = 3, answer: Answer | None = None) -> None:
        """Unless `patient`, accuracy is pursued only if it could close the gap."""
        iteration, before = "auto", -INFINITY
        for retry in range(retries + 1):
            answer, evidence = self._solve(instance, answer if retry == 0 else None, iteration, patient)
            bound = evidence.bound if evidence else -INFINITY
            if retry and bound > before + self.findings.slack / 10:
                self._centred |= iteration == "auto"
            elif retry > 1 or iteration != "auto":
                break
            before = max(before, bound)
            if not self.findings.settled or (self.findings.best and self.findings.best.provisional):
                # Only what this relaxation would give if it were solved exactly.
                self.conclude(instance.system, instance.estimate(answer) + 100 * self.findings.slack)
            if self.findings.settled or retry == retries or not self._is_inaccurate(instance, answer, bound, patient):
                break
            self.run.check()
            frame = self._near(instance.blueprint, instance.frame)
            if frame != instance.frame:
                with self.run.stage("building"):
                    instance = Instance(instance.blueprint, frame, self.run)
                self.scout.from_hint(frame)
            elif self.options.solver == "cvxopt" and _dense_work(instance) < _MOST_DENSE_WORK:
                # CVXOPT's QR factorization is slow, but does not square the condition number.
                iteration = "reference"
            else:
                break

    def conclude(self, system: System, at_most: float = INFINITY) -> None:
        """What can be had without an SDP."""
        for evidence in immediate_evidence(system):
            known = self.findings.best
            if evidence.bound <= at_most and (not known or evidence.bound > known.bound or known.provisional):
                self.findings.add_evidence(evidence)

    def explore(self) -> None:
        """Once: local searches that owe nothing to a relaxation, and the search for a witness of unboundedness."""
        findings = self.findings
        doubtful = findings.best is None or findings.best.provisional
        if self._explored or (findings.settled and not doubtful):
            return
        self._explored = True
        few = self.scout.has_few_variables
        if not findings.settled and (doubtful or not findings.minimizers or few):
            self.scout.from_anywhere()
        if findings.best is None or (findings.best.provisional and (few or not findings.settled)):
            hints = [*self.scout.hints, *(candidate.x for candidate in findings.minimizers)]
            findings.witness = falling_curve(self.scout.system, hints, self.run)

    def _near(self, blueprint: Blueprint, frame: Frame) -> Frame:
        if self.scout.hint is None or not self.options.scaling:
            return frame
        return frame_near(blueprint.system, frame, self.scout.hint, shift=blueprint.closure is None)

    def _solve(
        self, instance: Instance, answer: Answer | None, iteration: str, patient: bool
    ) -> tuple[Answer, Evidence | None]:
        findings, run, start = self.findings, self.run, time.monotonic()
        order = max(instance.blueprint.cover.orders)
        run.topic = f"order {order}, {instance.sparsity}"
        if answer is None:
            with run.stage("solver"):
                answer = instance.solve(self.options, run, iteration)
        with run.stage("checking the bound"):
            # A frame narrowed around one point would hide what lies far from it, and so would a needlessly high order.
            lenient = not self.findings.attempts and order == instance.system.least_order
            evidence = evidence_from(instance, answer, self._tolerance(instance, answer, patient), run, lenient)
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
        return answer, evidence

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
