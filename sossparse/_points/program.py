"""A system in scaled variables, as a smooth program for the local solvers."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._points.evaluation import Evaluator
from sossparse._points.inertia import symmetric_lu

_PROJECTION_STEPS = 30


@dataclass
class SmoothProgram:
    """Minimize polynomial 0 over the `free` variables; the others stay as in `base`.

    The polynomials numbered in `rows` are the constraints: the first `inequalities` of them are >= 0, the rest = 0.
    """

    evaluator: Evaluator
    base: Array
    free: Array
    rows: Array
    inequalities: int
    lower: Array
    upper: Array

    def whole(self, t: Array) -> Array:
        point = self.base.copy()
        point[self.free] = t
        return point

    def values(self, t: Array) -> tuple[float, Array]:
        values = self.evaluator.values(self.whole(t))
        return float(values[0]), values[self.rows]

    def gradients(self, t: Array) -> tuple[Array, sparse.csr_array]:
        jacobian = self.evaluator.jacobian(self.whole(t))[:, self.free]
        return jacobian[[0]].toarray()[0], jacobian[self.rows]

    def hessian(self, t: Array, multipliers: Array) -> sparse.csr_array:
        weights = np.zeros(self.evaluator.shape[0])
        weights[0], weights[self.rows] = 1.0, -multipliers
        return self.evaluator.hessian(self.whole(t), weights)[self.free][:, self.free]

    def violations(self, t: Array) -> Array:
        values = self.values(t)[1]
        values[: self.inequalities] = np.minimum(values[: self.inequalities], 0)
        return values

    def projected(self, t: Array) -> Array:
        """Gauss-Newton steps of least length onto the constraints that are violated, or were at an earlier step."""
        best = t = np.clip(t, self.lower, self.upper)
        least, failures = np.inf, 0
        active = np.arange(len(self.rows)) >= self.inequalities
        for _ in range(_PROJECTION_STEPS):
            violations = self.violations(t)
            size = abs(violations).max(initial=0)
            failures = 0 if size < 0.7 * least else failures + 1
            if size < least:
                best, least = t, size
            if not size > 1e-16 or failures == 3 or (failures and least < 1e-14):
                break
            active |= violations != 0
            # A variable at a bound moves only where nothing else can.
            ease = np.where((t > self.lower) & (t < self.upper), 1.0, 1e-4)
            jacobian = self.gradients(t)[1][active]
            normal = (jacobian * ease) @ jacobian.T
            normal = sparse.csc_array(normal + sparse.diags_array(1e-12 * normal.diagonal() + 1e-24))
            try:
                step = ease * (jacobian.T @ symmetric_lu(normal).solve(violations[active]))
            except ArithmeticError:
                break
            t = np.clip(t - step, self.lower, self.upper)
        return best
