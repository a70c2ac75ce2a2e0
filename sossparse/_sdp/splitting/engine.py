"""The iteration. With the step size t, and P the projection onto the cone, a vector v stands for the pair

    s = P(v),    z = (s - v) / t,

which lie in the cone and are orthogonal. One step finds the y with A y = b that minimizes t c.y + |f0 + F y - s - t
z|^2 / 2, and adds the residual r = f0 + F y - s to v. Then z - r / t meets the dual equations exactly, and misses the
cone by at most |r| / t.

A bound can be checked only from a definite dual solution. So c is lowered by a small margin times F'I, and that margin
times I is added to z. It costs the margin times the trace of s. An iterate that is still outside is moved in along a
definite direction that keeps the equations, which exists if they bound the trace.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._sdp.bridges.picos_programs import packing
from sossparse._sdp.program import BlockProgram, Dual, Settings, Solution, Verdict
from sossparse._sdp.splitting.affine import AffineProjection
from sossparse._sdp.splitting.anderson import MEMORY, Anderson
from sossparse._sdp.splitting.eigenpairs import ConeProjection
from sossparse._support.room import FAILED_STEP
from sossparse._support.run import Run, logger

NAME = "splitting"
# So many steps count as one iteration of an interior-point method, for the option max_iterations.
STEPS_PER_ITERATION = 100
# Steps between two looks at the errors, the step size and the margin.
_ROUND = 10
# The norm of t z as a multiple of that of s. Convergence depends on the least positive eigenvalues of the two. A moment
# matrix has about one, while z has a whole spectrum, whose lower end lies far below its norm.
_BALANCE = 30.0
# The step size and the margin change only by more than these factors, since that restarts the acceleration.
_STEP_TOLERANCE, _MARGIN_TOLERANCE = 2.0, 3.0
# The accuracy that is aimed at, as a multiple of an interior-point method's. Here each digit costs as much as the
# first.
_COARSER = 10.0
# It has stalled if the error has not halved within these steps, nor within the second half of all steps.
_PATIENCE = 1_000
# A difference of iterates is a ray if it misses the cone by less than this share of what it gains.
_RAY_TOLERANCE = 1e-6
_DIRECTION_STEPS = 30


class _Iterate(NamedTuple):
    """`z` and `w` meet the dual equations."""

    y: Array
    s: Array
    z: Array
    w: Array
    residual: Array


def run_splitting(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    solution = Solution(Verdict.FAILED, solver=NAME, has_exact_duals=True)
    try:
        with np.errstate(all="ignore"):
            _Splitting(program, settings, run).solve(solution)
    except FAILED_STEP as error:
        logger.info("the splitting method broke down: %r", error)
    run.log(f"{solution.verdict.value} after {solution.iterations} steps")
    return solution


class _Splitting:
    def __init__(self, program: BlockProgram, settings: Settings, run: Run) -> None:
        self._program, self._settings, self._run = program, settings, run
        self._pack = packing(program.cone)
        self._constant, self._identity = self._pack @ program.f0, self._pack @ program.cone.embed(1.0)
        self._affine = AffineProjection(sparse.csr_array(self._pack @ program.F), program.A)
        self._project = ConeProjection(program.cone)
        self._traces = self._affine.adjoint @ self._identity
        self._step, self._margin = 1 / max(float(np.linalg.norm(program.c)), 1e-6), 0.0
        self._work = 1e-4 + 4e-9 * self._affine.entries + 2e-9 * (MEMORY + 4) * len(self._constant)

    def solve(self, solution: Solution) -> None:
        """Whatever ends it, the `solution` holds the best iterate so far."""
        run, point, anderson = self._run, np.zeros(len(self._constant)), Anderson(len(self._constant))
        best = earlier = None
        record, record_step = np.inf, 0
        run.log(f"{'step':>6} {'primal':>17} {'dual':>17} {'error':>8} {'size':>8}")
        try:
            while solution.verdict is Verdict.FAILED:
                iterate = self._iterate(point)
                solution.iterations += 1
                if solution.iterations % _ROUND and run.remaining > 0:
                    point = anderson.next(point, iterate.residual)
                    continue
                if not np.isfinite(error := self._error(iterate, solution.iterations)):
                    solution.verdict = Verdict.STALLED
                    break
                if error < solution.error:
                    best, solution.error = iterate, error
                if error < record / 2:
                    record, record_step = error, solution.iterations
                elif (
                    earlier
                    and solution.iterations - record_step >= 5 * _ROUND
                    and self._ray(earlier, iterate, solution)
                ):
                    return
                solution.verdict, earlier = self._verdict(error, solution.iterations, record_step), iterate
                if (moved := self._adapted(point, iterate)) is None:
                    point = anderson.next(point, iterate.residual)
                else:
                    point = moved
                    anderson.restart()
        except KeyboardInterrupt:
            run.interrupt()
            solution.verdict = Verdict.STOPPED
        if best:
            solution.y, solution.duals = best.y, [self._inside(best.z, best.w)]

    def _iterate(self, point: Array) -> _Iterate:
        program, step, s = self._program, self._step, self._project(point)
        cost = step * (program.c - self._margin * self._traces)
        y, w = self._affine.solve(2 * s - point - self._constant, cost, program.b)
        residual = self._affine.G @ y + self._constant - s
        self._run.work += self._work + self._project.work
        return _Iterate(y, s, (s - point - residual) / step + self._margin * self._identity, w / step, residual)

    def _values(self, iterate: _Iterate) -> tuple[float, float]:
        program = self._program
        primal, dual = program.c @ iterate.y, program.b @ iterate.w - self._constant @ iterate.z
        return float(program.offset + primal), float(program.offset + dual)

    def _error(self, iterate: _Iterate, steps: int) -> float:
        """Relative to the value: the gap, and what moving either side into the cone would cost."""
        (primal, dual), miss = self._values(iterate), float(np.linalg.norm(iterate.residual))
        trace = max(1.0, float(self._identity @ iterate.s))
        gap = abs(primal - dual - self._margin * trace)
        error = max(gap, miss / self._step * trace, miss / trace) / max(self._settings.unit, abs(dual))
        self._run.log(f"{steps:6} {primal:17.10e} {dual:17.10e} {error:8.1e} {self._step:8.1e}")
        self._run.report(f"step {steps}, error {error:.1e}")
        return error

    def _verdict(self, error: float, steps: int, record_step: int) -> Verdict:
        """FAILED means that the iteration goes on."""
        if error <= _COARSER * self._settings.accuracy / _MARGIN_TOLERANCE:
            return Verdict.SOLVED
        if self._run.remaining <= 0:
            return Verdict.STOPPED
        if steps >= STEPS_PER_ITERATION * self._settings.max_iterations:
            return Verdict.ITERATION_LIMIT
        if self._run.work > self._run.work_limit:
            return Verdict.OVER_BUDGET
        return Verdict.STALLED if steps - record_step > max(_PATIENCE, record_step) else Verdict.FAILED

    def _adapted(self, point: Array, iterate: _Iterate) -> Array | None:
        """The same pair under a new step size or margin, if either is far off. The step size balances s and t z."""
        s, z = iterate.s, (iterate.s - point) / self._step
        size = max(self._settings.unit, abs(self._values(iterate)[1]))
        margin = _COARSER * self._settings.accuracy * size / max(1.0, float(self._identity @ s))
        sizes = float(np.linalg.norm(s)), float(np.linalg.norm(z))
        step = (
            float(np.clip(_BALANCE * sizes[0] / sizes[1], self._step / 10, self._step * 10))
            if min(sizes)
            else self._step
        )
        if _is_near(step, self._step, _STEP_TOLERANCE) and _is_near(margin, self._margin, _MARGIN_TOLERANCE):
            return None
        self._step, self._margin = step, margin
        return np.asarray(s - step * z)

    def _ray(self, earlier: _Iterate, later: _Iterate, solution: Solution) -> bool:
        """If one side has no solution, the iterates of the other run off along a ray that shows it."""
        program, y, z, w = self._program, later.y - earlier.y, later.z - earlier.z, later.w - earlier.w
        gain, cost = float(program.b @ w - self._constant @ z), float(program.c @ y)
        # Iterates that converge slowly differ little, while on a ray the residual stays as it is.
        if np.linalg.norm(later.residual - earlier.residual) > 1e-3 * np.linalg.norm(later.residual):
            return False
        if gain > 0 and self._project.least_eigenvalue(z) >= -_RAY_TOLERANCE * gain:
            solution.verdict, solution.duals = Verdict.PRIMAL_INFEASIBLE, [self._inside(z / gain, w / gain)]
        elif cost < 0 and self._project.least_eigenvalue(self._affine.G @ y) >= _RAY_TOLERANCE * cost:
            solution.verdict, solution.y = Verdict.DUAL_INFEASIBLE, y / -cost
        return solution.verdict is not Verdict.FAILED

    def _inside(self, z: Array, w: Array) -> Dual:
        least = self._project.least_eigenvalue(z)
        if least <= self._margin / 10 and (direction := self._direction):
            length = 1.1 * max(0.0, -least) + max(self._margin, 1e-12)
            z, w = z + length * direction.z, w + length * direction.w
        return Dual(self._pack.T @ z, w)

    @cached_property
    def _direction(self) -> Dual | None:
        """A z with no eigenvalue below 1, and F'z + A'w = 0. By projecting in turn on those two sets."""
        wanted, program = self._identity, self._program
        for _ in range(_DIRECTION_STEPS):
            y, w = self._affine.solve(wanted, 0 * program.c, 0 * program.b)
            z = wanted - self._affine.G @ y
            if (least := self._project.least_eigenvalue(z)) > 0.05:
                return Dual(z / least, w / least)
            if self._run.is_overdue:
                break
            wanted = 2 * (self._identity + self._project(z - self._identity)) - z
        return None


def _is_near(new: float, old: float, factor: float) -> bool:
    return old / factor <= new <= old * factor
