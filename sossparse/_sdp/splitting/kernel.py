"""A dual solution that shows a known primal solution to be optimal.

If the slack S is optimal, every optimal Z has Z S = 0. For the moments of a minimizer x that reads Q m(x) = 0: the
point forces a kernel on each Gram matrix. With those equations added to the dual ones, every solution has the point's
value. It remains to find one that is definite on the rest of each block. Douglas-Rachford splitting alternates between
that affine space and the matrices that are at least a small floor there. It can stop at the first definite iterate,
long before it converges. Yang, Shi and Carlone certify registrations in this way (TEASER, 2021).
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array, starts_of
from sossparse._sdp.cone import Cone, transpose
from sossparse._sdp.program import BlockProgram, Dual, Settings, Solution, Sparse, Verdict
from sossparse._sdp.splitting.anderson import Anderson
from sossparse._sdp.splitting.packed import NAME, PackedProgram
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# An eigenvalue of the slack below this is that of an active constraint, and forces nothing.
_ACTIVE = 1e-7
# The equations of the kernel get a dense factorization, which takes seconds at this size.
_MOST_EQUATIONS = 2_000
# An eigenvalue of their matrix below this belongs to an equation that stationarity implies.
_DEPENDENT = 1e-9
# The floor, as a share of the typical eigenvalue of the least solution. A lower one is reached no sooner in all, and a
# higher one may not exist.
_FLOOR = 1e-3
# Steps between two tests for definiteness, and within which the residual must halve. If the point is no minimizer, or
# the relaxation is not tight, the two sets do not meet and the residual stays.
_ROUND, _PATIENCE = 10, 80
# The work of a dense matrix's eigenvectors, in nominal seconds for each cube of its order.
_EIGENVECTOR_WORK = 3e-10


def complementary_solution(program: BlockProgram, slack: Array, settings: Settings, run: Run) -> Solution:
    """The solution whose primal has this `slack`, or the verdict FAILED if no dual for it is found."""
    solution = Solution(Verdict.FAILED, solver=NAME, has_exact_duals=True, has_greatest_rank=False)
    try:
        with np.errstate(all="ignore"):
            kernel = _Kernel(program.cone, slack)
            if 0 < kernel.equation_count <= _MOST_EQUATIONS:
                _solve(program, kernel, PackedProgram(program, settings, run), solution, run)
    except FAILED_STEP as error:
        logger.info("the proof from the point broke down: %r", error)
    run.log(f"from the point: {solution.verdict.value} after {solution.iterations} steps")
    return solution


class _Kernel:
    """An orthonormal basis V of the range of each block of the slack, with columns of zeros to fill a stack."""

    def __init__(self, cone: Cone, slack: Array) -> None:
        self.slack, self._cone = slack, cone
        self._bases: list[Array] = []
        self.equation_count = 0
        for stack in cone.stacks(slack):
            values, vectors = np.linalg.eigh(stack)
            in_range = values > _ACTIVE
            self._bases.append((vectors * in_range[:, None])[:, :, in_range.any(axis=0)])
            self.equation_count += stack.shape[1] * int(np.count_nonzero(in_range))

    def equations(self) -> Sparse:
        """The matrix of the map from Z to Z V, without rows of zeros."""
        cone, parts = self._cone, []
        block, row, column = cone.coordinates
        first_row = starts_of(cone.sizes)[block]
        for number in range(max(basis.shape[2] for basis in self._bases)):
            # This column of every block's basis. Where a basis has fewer, the empty slice sums to zeros.
            vectors = np.concatenate([basis[:, :, number : number + 1].sum(axis=2).ravel() for basis in self._bases])
            places = first_row + row, np.arange(cone.dimension)
            parts.append(sparse.csr_array((vectors[first_row + column], places), (cone.degree, cone.dimension)))
        matrix = sparse.csr_array(sparse.vstack(parts))
        matrix.eliminate_zeros()
        return matrix[np.diff(matrix.indptr) > 0]

    def rest(self, z: Array) -> Array:
        """(I - V V') Z (I - V V')."""
        stacks = []
        for stack, basis in zip(self._cone.stacks(z), self._bases):
            image = stack @ basis
            half = (image - basis @ (transpose(basis) @ image) / 2) @ transpose(basis)
            stacks.append(stack - half - transpose(half))
        return self._cone.join(stacks)


class _KernelProjection:
    """The nearest z that meets both the dual equations and B z = 0, in the sense of least squares.

    With P the projection onto the dual equations, it is P(z - B' u), where (B P B') u = B P z.
    """

    def __init__(self, packed: PackedProgram, equations: Sparse, cost: Array, run: Run) -> None:
        self._packed, self._equations, self._cost = packed, equations, cost
        columns = []
        for number in range(equations.shape[0]):
            run.check()
            columns.append(equations @ packed.dual_projection(equations[[number]].toarray()[0]).z)
        values, vectors = np.linalg.eigh(np.array(columns))
        kept = values > _DEPENDENT
        self._pseudoinverse = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T
        run.work += len(columns) * packed.affine_work + _EIGENVECTOR_WORK * len(columns) ** 3

    def __call__(self, z: Array) -> Dual:
        z = self._packed.dual_projection(z, self._cost).z
        correction = self._equations.T @ (self._pseudoinverse @ (self._equations @ z))
        return self._packed.dual_projection(z - correction, self._cost)


def _solve(program: BlockProgram, kernel: _Kernel, packed: PackedProgram, solution: Solution, run: Run) -> None:
    """Runs the splitting, and fills in `solution` if an iterate is definite outside the kernel."""

    def rest(z: Array) -> Array:
        """`kernel.rest` on packed vectors."""
        return np.asarray(packed.pack @ kernel.rest(packed.pack.T @ z))

    slack = packed.pack @ kernel.slack
    y = packed.affine.solve(slack - packed.constant, 0 * program.c, program.b)[0]
    margin = packed.margin(slack, program.offset + float(program.c @ y))
    equations = sparse.csr_array(kernel.equations() @ packed.pack.T)
    on_equations = _KernelProjection(packed, equations, packed.lowered_cost(margin), run)
    point = on_equations(0 * slack).z
    height = _FLOOR * float(np.linalg.norm(point)) / np.sqrt(program.cone.degree)
    floor, anderson = height * rest(packed.identity), Anderson(len(point))
    record, record_step = np.inf, 0
    while solution.iterations - record_step <= _PATIENCE and run.remaining > 0 and run.work <= run.work_limit:
        in_cone = floor + packed.project(rest(point) - floor)
        z, w = on_equations(2 * in_cone - point)
        point = anderson.next(point, z - in_cone)
        distance = float(np.linalg.norm(z - in_cone))
        solution.iterations += 1
        run.work += 3 * packed.affine_work + packed.acceleration_work + packed.project.work
        if distance < record / 2:
            record, record_step = distance, solution.iterations
        if solution.iterations % _ROUND == 0:
            run.report(f"step {solution.iterations} from the point, distance {distance:.1e}")
            # That is, the rest of z is at least a tenth of the floor.
            if packed.project.least_eigenvalue(rest(z) - floor) > -0.9 * height:
                solution.verdict, solution.y, solution.error = Verdict.SOLVED, y, 0.0
                solution.duals = [packed.inside(z + margin * packed.identity, w, margin)]
                return
