"""Watches an interior-point run: keeps the best iterate, and decides when to stop."""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual, Settings, Solution, Verdict
from sossparse._support.run import Run

# Relative residuals at which a ray is worth checking exactly, and at which an iterate counts as feasible.
_RAY_TOLERANCE = 1e-9
_FEASIBILITY = 1e-8
# A residual of this size after an accurate iterate means that the linear system has broken down, and will not recover.
_BREAKDOWN = 1e-4
# Earlier iterates have a larger margin for rounding. Fewer are kept where each takes much memory.
_KEPT_DUALS, _KEPT_LONG_DUALS, _LONG_VECTOR = 5, 3, 2_000_000
# Gaps for each row of the cone, with data of size 1: one of some tens of rounding errors, and one that shows the
# minimizer well enough for a local search.
_LEAST_SHARE, _ROUGH_SHARE = 5e-15, 1e-5
# Past `Settings.enough`, the error may be this share of the surplus, up to one that still leaves a checked bound.
_SURPLUS_SHARE, _ROUGH_ERROR = 0.02, 1e-4


class Iterate(NamedTuple):
    """A point of the homogeneous self-dual embedding, in CVXOPT's names and signs."""

    x: Array
    y: Array
    s: Array
    z: Array
    tau: float
    kappa: float


class Residuals(NamedTuple):
    """By how much an iterate misses each equation of the embedding. Each is named after that equation's multiplier."""

    x: Array
    y: Array
    z: Array
    tau: float


class Finished(Exception):
    """Raised by `Monitor.observe` to end the iteration."""


def norm(vector: Array) -> float:
    return float(np.sqrt(vector @ vector))


class Monitor:
    """The stopping rules that all interior-point iterations share. `solution` holds the best iterate so far."""

    def __init__(self, program: BlockProgram, settings: Settings, run: Run) -> None:
        self.solution = Solution(Verdict.FAILED, iterations=-1)
        self.run = run
        self._program, self._settings = program, settings
        self._adjoints = program.F.T, program.A.T
        self._primal_size = max(1.0, norm(program.f0), norm(program.b))
        self._dual_size = max(1.0, norm(program.c))
        # From the small side the dual residual is that of the moments, on which no bound rests.
        negligible_share = min(settings.accuracy, _FEASIBILITY) if settings.small_side else 0.0
        self.negligible_residual = negligible_share * self._dual_size
        self._records = np.full(4, np.inf)
        self._idle = 0
        self._kept_error = np.inf
        run.log(f"{'it':>3} {'primal':>17} {'dual':>17} {'gap':>8} {'p.res':>8} {'d.res':>8}")

    def residuals(self, iterate: Iterate) -> Residuals:
        program, (x, y, s, z, tau, kappa) = self._program, iterate
        return Residuals(
            self._adjoints[1] @ y - self._adjoints[0] @ z + tau * program.c,
            program.A @ x - tau * program.b,
            s - program.F @ x - tau * program.f0,
            float(kappa + program.c @ x + program.b @ y + program.f0 @ z),
        )

    def observe(self, iterate: Iterate) -> Residuals:
        """Logs an iterate, keeps it if it is the best, and returns its residuals, or raises `Finished` with a verdict.

        The error of an iterate is the larger of its relative gap and its residuals. A ray proves infeasibility of one
        side when its own residual is small and tau < kappa.
        """
        program = self._program
        solution = self.solution
        residuals = self.residuals(iterate)
        x, y, s, z, tau, kappa = iterate
        solution.iterations += 1
        cost, gain = float(program.c @ x), -float(program.b @ y + program.f0 @ z)
        primal, dual = program.offset + cost / tau, program.offset + gain / tau
        primal_residual = max(norm(residuals.y), norm(residuals.z)) / tau / self._primal_size
        dual_residual = norm(residuals.x) / tau / self._dual_size
        # The residuals move the objective by about their products with the other side's variables.
        drift = max(abs(residuals.x @ x), abs(residuals.z @ z - residuals.y @ y))
        gap = max(abs(primal - dual), float(s @ z) / tau**2, drift / tau**2)
        size = max(self._settings.unit, min(abs(primal), abs(dual)))
        gap /= size
        error = max(gap, max(primal_residual, dual_residual) * min(1.0, self._settings.accuracy / _FEASIBILITY))
        errors = " ".join(f"{value:8.1e}" for value in (gap, primal_residual, dual_residual))
        self.run.log(f"{solution.iterations:3} {primal:17.10e} {dual:17.10e} {errors}")
        self.run.report(f"iteration {solution.iterations}, gap {gap:.1e}")
        if not np.isfinite(error):
            raise Finished
        if error < solution.error:
            self._keep(iterate, float(error))
        no_primal = no_dual = np.inf
        if gain > 0:
            no_primal = norm(residuals.x - tau * program.c) / gain / self._dual_size
        if cost < 0:
            misses = norm(residuals.y + tau * program.b), norm(residuals.z + tau * program.f0)
            no_dual = max(misses) / -cost / self._primal_size
        surplus = (-max(primal, dual) if self._settings.small_side else min(primal, dual)) - self._settings.enough
        if error <= max(self._settings.accuracy, min(_ROUGH_ERROR, _SURPLUS_SHARE * surplus / size)):
            solution.verdict = Verdict.SOLVED
        elif no_primal <= _RAY_TOLERANCE and tau < kappa:
            solution.verdict, solution.y = Verdict.PRIMAL_INFEASIBLE, None
            solution.duals = [Dual(z / gain, -y / gain)]
        elif no_dual <= _RAY_TOLERANCE and tau < kappa:
            solution.verdict, solution.y, solution.duals = Verdict.DUAL_INFEASIBLE, x / -cost, []
        elif solution.iterations >= self._settings.max_iterations:
            solution.verdict = Verdict.ITERATION_LIMIT
        elif self._is_out_of_reach(float(s @ z) / tau**2, min(abs(primal), abs(dual))):
            solution.verdict = Verdict.STALLED
        elif self.run.work > self.run.work_limit:
            solution.verdict = Verdict.OVER_BUDGET
        elif not self._stalled(np.array([error, max(primal_residual, dual_residual), no_primal, no_dual])):
            self.run.check()
            return residuals
        raise Finished

    def _keep(self, iterate: Iterate, error: float) -> None:
        """Adds an iterate to the solution's list, in which the best comes first."""
        solution = self.solution
        # The list spans a wide range of errors: its head is replaced until it is ten times better than the next.
        if solution.duals and solution.error > self._kept_error / 10:
            del solution.duals[0], solution.primals[:1]
        elif solution.duals:
            self._kept_error = solution.error
        solution.verdict, solution.error, solution.y = Verdict.STALLED, error, iterate.x / iterate.tau
        solution.duals.insert(0, Dual(iterate.z / iterate.tau, -iterate.y / iterate.tau))
        if self._settings.small_side or len(iterate.s) < _LONG_VECTOR:
            solution.primals.insert(0, (solution.y, iterate.s / iterate.tau))
        kept = _KEPT_DUALS if len(iterate.z) < _LONG_VECTOR else _KEPT_LONG_DUALS
        del solution.duals[kept:], solution.primals[kept:]

    def _is_out_of_reach(self, gap: float, value: float) -> bool:
        """Whether the value is known roughly, and each row's share of the gap that is wanted is lost in rounding."""
        size = max(self._settings.unit, value)
        is_lost = self._settings.accuracy * size < _LEAST_SHARE * self._program.cone.degree
        return self._settings.may_give_up and is_lost and gap <= _ROUGH_SHARE * self._program.cone.degree

    def _stalled(self, measures: Array) -> bool:
        if self.solution.error < 1e-6:
            if measures[1] > _BREAKDOWN:
                return True
            measures[1:] = np.inf
        improved = measures < 0.9 * self._records
        self._records[improved] = measures[improved]
        self._idle = 0 if improved.any() else self._idle + 1
        return self._idle >= (4 if self.solution.error < 1e-5 else 8)
