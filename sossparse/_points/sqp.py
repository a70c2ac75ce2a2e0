"""SciPy's sequential quadratic programming, which is the quickest local solver on a few variables."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points import costs
from sossparse._points.smooth_program import SmoothProgram
from sossparse._support.run import Run


def minimize_sqp(program: SmoothProgram, start: Array, run: Run) -> tuple[Array, bool]:
    """A local minimizer by SciPy's sequential quadratic programming (SLSQP), and whether the method converged."""
    from scipy.optimize import minimize

    def jacobian(t: Array, rows: Array | int) -> Array:
        return np.ascontiguousarray(program.evaluator.dense_jacobian(program.whole(t))[rows][..., program.free])

    def constraint(kind: str, rows: Array) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda t: program.evaluator.values(program.whole(t))[rows],
            "jac": lambda t: jacobian(t, rows),
        }

    kinds = zip(("ineq", "eq"), np.split(program.rows, [program.inequalities]))
    if len(program.rows) - program.inequalities > len(start):
        return start, False
    trail = [start]

    def stop_if_still(t: Array) -> None:
        """Counts an iteration, and ends SLSQP once it has stopped moving.

        With a tolerance this tight, it would go on along steps that are only noise.
        """
        trail.append(t.copy())
        run.local_iterations += 1
        run.work += costs.sqp_step(len(t), len(program.rows), program.evaluator.size)
        if len(trail) > 3 and abs(trail[-1] - trail[-3]).max() < 1e-10:
            raise _Still

    # Given as `bounds`, they make SciPy warn when a step passes one by a rounding error, and a warning can only be
    # silenced for the whole process. SLSQP turns bounds into inequalities anyway.
    ends = np.concatenate([program.lower, -program.upper])
    normals = np.vstack([np.eye(len(start)), -np.eye(len(start))])[np.isfinite(ends)]
    ends = ends[np.isfinite(ends)]
    constraints = [constraint(kind, rows) for kind, rows in kinds if len(rows)]
    if len(ends):
        constraints.append({"type": "ineq", "fun": lambda t: normals @ t - ends, "jac": lambda t: normals})
    try:
        outcome = minimize(
            lambda t: program.values(t)[0],
            start,
            jac=lambda t: jacobian(t, 0),
            method="SLSQP",
            constraints=constraints,
            callback=stop_if_still,
            options={"maxiter": 100, "ftol": 1e-14},
        )
    except _Still:
        return trail[-1], True
    # Mode 8, no descent along the step, is another way to end at a solution.
    return (outcome.x, outcome.status in (0, 8)) if np.isfinite(outcome.x).all() else (start, False)


class _Still(Exception):
    """The iterates have stopped moving."""
