"""SciPy's trust-region method with a barrier (Byrd, Hribar and Nocedal), for the platforms that Uno has no wheels for.

It uses the same sparse derivatives as `uno.py`, but takes several times as many steps.
"""

import warnings
from typing import Any

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._points import costs
from sossparse._points.smooth_program import DIVERGED, SmoothProgram
from sossparse._support.run import Run

_SETTINGS = {"maxiter": 1000, "gtol": 1e-10, "xtol": 1e-12, "barrier_tol": 1e-10, "sparse_jacobian": True}


def minimize_trust_region(program: SmoothProgram, start: Array, run: Run) -> Array:
    """The last finite iterate."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    count, last = len(program.rows), start
    step_work = costs.trust_region_step(len(program.jacobian_pattern[0]) + len(program.hessian_pattern[0]))

    def hessian(t: Array, weight: float, multipliers: Array) -> sparse.csr_array:
        entries = program.hessian_values(t, weight, multipliers), program.hessian_pattern
        lower = sparse.csr_array(entries, shape=(len(t), len(t)), dtype=float)
        return sparse.csr_array(lower + sparse.tril(lower, -1).T)

    def is_over(t: Array, _: Any) -> bool:
        nonlocal last
        run.work += step_work
        run.local_iterations += 1
        last = t.copy() if np.isfinite(t).all() else last
        return bool(run.remaining <= 0 or not abs(t).max() < DIVERGED)

    rows = NonlinearConstraint(
        lambda t: program.values(t)[1],
        np.zeros(count),
        np.where(np.arange(count) < program.inequalities, np.inf, 0.0),
        jac=program.jacobian,
        hess=lambda t, multipliers: hessian(t, 0.0, multipliers),
    )
    has_bounds = np.isfinite([program.lower, program.upper]).any()
    # It warns when constraints are dependent, and then goes on.
    with warnings.catch_warnings(action="ignore"):
        try:
            minimize(
                lambda t: program.values(t)[0],
                start,
                method="trust-constr",
                jac=lambda t: program.gradient(t).astype(float),
                hess=lambda t: hessian(t, 1.0, np.zeros(count)),
                bounds=Bounds(program.lower, program.upper) if has_bounds else None,
                constraints=[rows] if count else [],
                callback=is_over,
                options=_SETTINGS,
            )
        except (ValueError, np.linalg.LinAlgError):
            # A step led to where a function has no value.
            return last
    return last
