"""The bound of the low-rank method.

Take any multipliers, and let e be the least eigenvalue of S = C - diag(multipliers). Raised by e, they make S
semidefinite, and so are a feasible point of the program. Its gap to V V' is -e for each sphere. If V is stationary and
e is still negative, V has too few columns, and the eigenvector of e as a further column leads downhill.
"""

import math

import numpy as np
import scipy.linalg

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.linear_algebra.threads import blas_threads
from sossparse._sdp.low_rank.spheres import Spheres
from sossparse._sdp.low_rank.trust_region import TrustRegion
from sossparse._sdp.program import BlockProgram, Settings, Solution, Verdict
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# With fewer rows an interior-point method is about as fast, and its solution lies deeper inside the optimal face.
_LEAST_ROWS = 100
# It gives up after the work of so many eigenvalue decompositions, which is about what interior points will take.
_PATIENCE = 10
# The most columns that are added at a time, and their size.
_NEW_COLUMNS, _NEW_SIZE = 4, 0.1
# A gap of this many times what the gradient accounts for shows that V has too few columns.
_RANK_DEFICIT = 100.0


def run_low_rank(program: BlockProgram, settings: Settings, run: Run) -> Solution | None:
    """Solves a large program whose dual lies on spheres. Returns None for any other, or if the method fails."""
    spheres = Spheres.of(program) if program.cone.degree >= _LEAST_ROWS else None
    if spheres is None:
        return None
    try:
        with np.errstate(all="raise", under="ignore"):
            return _solved(program, spheres, settings, run)
    except FAILED_STEP as error:
        logger.info("the low-rank method broke down: %r", error)
        return None


def _solved(program: BlockProgram, spheres: Spheres, settings: Settings, run: Run) -> Solution | None:
    """Steps until the gap is closed. If the time or the budget ends first, the bound is weaker, but it holds."""
    rows, cone = len(spheres.groups), program.cone
    most_work = run.work + _PATIENCE * costs.eigenvalues(costs.block_volume(cone.dimension, cone.sizes))
    # An optimum has a rank of at most sqrt(2 * count) (Barvinok; Pataki), and usually less than half of that.
    start = np.random.default_rng(0).standard_normal((rows, math.isqrt(spheres.count // 2) + 2))
    iterate, wanted = TrustRegion(spheres, start, run), 1.0
    for iteration in range(1, settings.max_iterations + 1):
        if run.work > most_work:
            break
        iterate.step()
        scale = max(settings.unit, abs(program.offset - iterate.value))
        # What the gap would be if the eigenvalue were as large as a typical row of the gradient.
        estimate = float(np.linalg.norm(iterate.gradient)) * math.sqrt(spheres.count) / scale
        run.report(f"iteration {iteration}, gap {estimate:.1e}")
        run.log(f"{iteration:3} {program.offset - iterate.value:17.10e} {estimate:8.1e} rank {iterate.factor.shape[1]}")
        verdict = _forced_end(run)
        if verdict is None and estimate > wanted * settings.accuracy:
            continue
        values, vectors = _lowest_eigenpairs(spheres, iterate, run)
        gap = -float(values[0]) * spheres.count / scale
        if verdict or gap <= settings.accuracy:
            # The checks of both sides need matrices that are definite by more than their rounding errors.
            loss = settings.accuracy * scale / 2
            y = spheres.primal(iterate.multipliers[:, 0] + values[0] - loss / spheres.count)
            duals, error = [spheres.dual(iterate.factor, loss)], abs(gap) + settings.accuracy
            verdict = verdict or Verdict.SOLVED
            return Solution(verdict, y, duals, error, iteration, has_exact_duals=True, has_greatest_rank=False)
        if gap > _RANK_DEFICIT * estimate:
            iterate = TrustRegion(spheres, np.hstack([iterate.factor, _NEW_SIZE * vectors[:, values < 0]]), run)
        else:
            # The gap falls with the gradient, so the next eigenvalue waits until that ratio would close it twice over.
            wanted = estimate / gap / 2
    return None


def _forced_end(run: Run) -> Verdict | None:
    if run.remaining <= 0:
        return Verdict.STOPPED
    return Verdict.OVER_BUDGET if run.work > run.work_limit else None


def _lowest_eigenpairs(spheres: Spheres, iterate: TrustRegion, run: Run) -> tuple[Array, Array]:
    slack = spheres.cost - np.diag(iterate.multipliers[:, 0])
    run.work += costs.block_projection(len(slack), is_whole=False)
    with blas_threads(len(slack) ** 3):
        values, vectors = scipy.linalg.eigh(slack, subset_by_index=(0, _NEW_COLUMNS - 1), overwrite_a=True)
    return values, vectors
