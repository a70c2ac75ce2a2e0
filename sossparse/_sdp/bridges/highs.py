"""Linear programs, by HiGHS."""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._sdp.program import Sparse

Interval = tuple[Array, Array]
# For each row and column. A solve from nothing takes about one; far more means that a badly scaled program is cycling.
_MOST_PIVOTS = 100


class LinearSolution(NamedTuple):
    """`x` and `row_duals` at an optimum; `row_duals` alone, a ray, if no x is feasible; neither if nothing is known.

    A dual is positive at its row's lower end.
    """

    x: Array | None = None
    row_duals: Array | None = None
    basis: Any = None
    iterations: int = 0


def _highs(**settings: Any) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "small_matrix_value": 1e-12} | settings).items():
        highs.setOptionValue(name, value)
    return highs


def solve_linear(
    cost: Array, matrix: Sparse, rows: Interval, columns: Interval, time_limit: float, tolerance: float = 1e-7
) -> Array | None:
    """The x that minimizes cost.x where `matrix @ x` lies in `rows` and x in `columns`, if one was found."""
    # On a small program, presolving takes longer than solving.
    highs = _highs(time_limit=max(0.0, float(time_limit)), presolve="off" if matrix.shape[0] < 200 else "choose")
    for side in ("primal", "dual"):
        highs.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
    matrix = sparse.csr_array(matrix)
    highs.addVars(len(cost), *columns)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    highs.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    return np.array(highs.getSolution().col_value) if highs.getModelStatus().name == "kOptimal" else None


class _Basis:
    """HiGHS's own does not pickle. It only saves time, so it becomes None."""

    def __init__(self, basis: Any) -> None:
        self.basis = basis

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class WarmSimplex:
    """For many programs with one pattern, already scaled: the dual simplex method, from the basis of a similar one."""

    def __init__(self, starts: Array, columns: Array, width: int) -> None:
        self._pattern = starts[:-1].astype(np.int32), columns.astype(np.int32)
        self._no_end, self._continuous = np.full(len(starts) - 1, np.inf), np.zeros(width, np.int32)
        self._highs: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_highs": None}

    def solve(
        self, cost: Array, values: Array, least: Array, columns: Interval, basis: Any, deadline: float
    ) -> LinearSolution:
        """Minimize cost.x where each row, of `values` in the pattern, is at least `least`. It gives up at the
        `deadline`, a value of `time.monotonic`.
        """
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        self._highs = highs = self._highs or _highs(presolve="off", simplex_scale_strategy=0, **tolerances)
        # HiGHS's clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline - time.monotonic()))
        highs.setOptionValue("simplex_iteration_limit", _MOST_PIVOTS * (len(cost) + len(least)))
        sizes, row_wise, minimize = (len(cost), len(least), len(values)), 2, 1
        status = highs.passModel(
            *sizes,
            row_wise,
            minimize,
            0.0,
            cost,
            *columns,
            least,
            self._no_end,
            *self._pattern,
            values,
            self._continuous,
        )
        if status.name == "kError":
            return LinearSolution()
        if basis is not None:
            highs.setBasis(basis.basis)
        highs.run()
        # After a solve that has failed, the count is uninitialized memory.
        validity, count = highs.getInfoValue("simplex_iteration_count")
        verdict, iterations = highs.getModelStatus().name, max(0, count) if validity.name == "kOk" else 0
        if verdict == "kOptimal":
            solution = highs.getSolution()
            return LinearSolution(
                np.array(solution.col_value), np.array(solution.row_dual), _Basis(highs.getBasis()), iterations
            )
        _, has_ray, ray = highs.getDualRay() if verdict == "kInfeasible" else (None, False, None)
        return LinearSolution(None, np.array(ray) if has_ray else None, None, iterations)
