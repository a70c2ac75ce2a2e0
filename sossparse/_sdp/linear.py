"""Linear programs, by HiGHS."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._sdp.program import Sparse

Interval = tuple[Array, Array]


class LinearSolution(NamedTuple):
    """At the optimum, cost = matrix' row_duals + the reduced costs. A dual is positive at its row's lower end."""

    x: Array
    row_duals: Array


def solve_linear(
    cost: Array, matrix: Sparse, rows: Interval, columns: Interval, time_limit: float = np.inf
) -> LinearSolution | None:
    """Minimize cost.x where `matrix @ x` lies in `rows` and x in `columns`. None unless an optimum was found."""
    import highspy

    highs: Any = highspy.Highs()
    settings: dict[str, Any] = {
        "output_flag": False,
        "small_matrix_value": 1e-12,
        "time_limit": max(0.0, float(time_limit)),
    }
    # On a small program, presolving takes longer than solving.
    settings |= {"presolve": "off"} if matrix.shape[0] < 200 else {}
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    matrix = sparse.csr_array(matrix)
    highs.addVars(len(cost), *columns)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    highs.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    return LinearSolution(np.array(solution.col_value), np.array(solution.row_dual))
