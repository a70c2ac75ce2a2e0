"""The iteration. With the step size t, and P the projection onto the cone, a vector v stands for the pair

    s = P(v),    z = (s - v) / t,

which lie in the cone and are orthogonal. One step finds the y with A y = b that minimizes t c.y + |f0 + F y - s - t
z|^2 / 2, and adds the residual r = f0 + F y - s to v. Then z - r / t meets the dual equations exactly, and misses the
cone by at most |r| / t. The margin that keeps z definite is explained in `packed.py`.
"""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Settings, Solution, Verdict
from sossparse._sdp.splitting.anderson import Anderson
from sossparse._sdp.splitting.kernel import complementary_solution
from sossparse._sdp.splitting.packed import COARSER, NAME, PackedProgram
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# So many steps count as one iteration of an interior-point method, for the option max_iterations.
STEPS_PER_ITERATION = 100
# Steps between two looks at the errors, the step size and the margin.
_ROUND = 10
# The norm of t z as a multiple of that of s. Convergence depends on the least positive eigenvalues of the two. A moment
# matrix has about one, while z has a whole spectrum, whose lower end lies far below its norm.
_BALANCE = 30.0
# The step size and the margin change only by more than these factors, since that restarts the acceleration.
_STEP_TOLERANCE, _MARGIN_TOLERANCE = 2.0, 3.0
# It has stalled if the error has not halved within these steps, nor within the second half of all steps.
_PATIENCE = 1_000
# A difference of iterates is a ray if it misses the cone by less than this share of what it gains.
_RAY_TOLERANCE = 1e-6


class _Iterate(NamedTuple):
    """The primal and dual points of one step. `z` and `w` meet the dual equations."""

    y: Array
    s: Array
    z: Array
    w: Array
    residual: Array


def run_splitting(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """Solves a program by the first-order method. After a numerical breakdown it returns the best iterate so far."""
    if settings.slack is not None:
        return complementary_solution(program, settings.slack, settings, run)
    solution = Solution(Verdict.FAILED, solver=NAME, has_exact_duals=True, has_greatest_rank=False)
    try:
        with np.errstate(all="ignore"):
            _Splitting(program, settings, run).solve(solution)
    except FAILED_STEP as error:
        logger.info("the splitting method broke down: %r", error)
    run.log(f"{solution.verdict.value} after {solution.iterations} steps")
    return solution


class _Splitting:
    """One run of the Douglas-Rachford iteration that is described above."""

    def __init__(self, program: BlockProgram, settings: Settings, run: Run) -> None:
        self._program, self._settings, self._run = program, settings, run
        self._packed = PackedProgram(program, settings, run)
        self._step = 1 / max(float(np.linalg.norm(program.c)), 1e-6)
        self._margin = 0.0

    def solve(self, solution: Solution) -> None:
        """Whatever ends it, the `solution` holds the best iterate so far."""
        run = self._run
        point = np.zeros(len(self._packed.constant))
        anderson = Anderson(len(self._packed.constant))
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
            solution.y, solution.duals = best.y, [self._packed.inside(best.z, best.w, self._margin)]

    def _iterate(self, point: Array) -> _Iterate:
        program, step, s = self._program, self._step, self._packed.project(point)
        cost = step * self._packed.lowered_cost(self._margin)
        y, w = self._packed.affine.solve(2 * s - point - self._packed.constant, cost, program.b)
        residual = self._packed.affine.G @ y + self._packed.constant - s
        self._run.work += self._packed.affine_work + self._packed.acceleration_work + self._packed.project.work
        return _Iterate(y, s, (s - point - residual) / step + self._margin * self._packed.identity, w / step, residual)

    def _values(self, iterate: _Iterate) -> tuple[float, float]:
        program = self._program
        primal = program.c @ iterate.y
        dual = program.b @ iterate.w - self._packed.constant @ iterate.z
        return float(program.offset + primal), float(program.offset + dual)

    def _error(self, iterate: _Iterate, steps: int) -> float:
        """Relative to the value: the gap, and what moving either side into the cone would cost."""
        primal, dual = self._values(iterate)
        miss = float(np.linalg.norm(iterate.residual))
        trace = self._packed.trace(iterate.s)
        gap = abs(primal - dual - self._margin * trace)
        error = max(gap, miss / self._step * trace, miss / trace) / max(self._settings.unit, abs(dual))
        self._run.log(f"{steps:6} {primal:17.10e} {dual:17.10e} {error:8.1e} {self._step:8.1e}")
        self._run.report(f"step {steps}, error {error:.1e}")
        return error

    def _verdict(self, error: float, steps: int, record_step: int) -> Verdict:
        """Why the iteration should end now, or FAILED if it should go on."""
        if error <= COARSER * self._settings.accuracy / _MARGIN_TOLERANCE:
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
        margin = self._packed.margin(s, self._values(iterate)[1])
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
        """Whether two iterates show infeasibility, which is then noted in `solution`.

        If one side has no solution, the iterates of the other run off along a ray.
        """
        program = self._program
        y = later.y - earlier.y
        z = later.z - earlier.z
        w = later.w - earlier.w
        gain = float(program.b @ w - self._packed.constant @ z)
        cost = float(program.c @ y)
        # Iterates that converge slowly differ little, while on a ray the residual stays as it is.
        if np.linalg.norm(later.residual - earlier.residual) > 1e-3 * np.linalg.norm(later.residual):
            return False
        if gain > 0 and self._packed.project.least_eigenvalue(z) >= -_RAY_TOLERANCE * gain:
            solution.verdict = Verdict.PRIMAL_INFEASIBLE
            solution.duals = [self._packed.inside(z / gain, w / gain, self._margin)]
        elif cost < 0 and self._packed.project.least_eigenvalue(self._packed.affine.G @ y) >= _RAY_TOLERANCE * cost:
            solution.verdict, solution.y = Verdict.DUAL_INFEASIBLE, y / -cost
        return solution.verdict is not Verdict.FAILED


def _is_near(new: float, old: float, factor: float) -> bool:
    return old / factor <= new <= old * factor
