"""A system in scaled variables, as a smooth program for the local solvers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from sossparse._algebra.monomial_arrays import Array
from sossparse._points.composed_evaluation import ComposedEntries, ComposedEvaluator
from sossparse._points.evaluation import Entries, Evaluator

# Enough for the linear convergence towards dependent constraints.
_PROJECTION_STEPS = 30
# Entries of a Jacobian up to which dense arithmetic is quicker than making sparse matrices.
_MOST_DENSE = 20_000
# In scaled variables, a search that gets this far has only run away.
DIVERGED = 1e9


@dataclass
class SmoothProgram:
    """Minimize polynomial 0 over the `free` variables; the others stay as in `base`.

    The polynomials numbered in `rows` are the constraints: the first `inequalities` of them are >= 0, the rest = 0.
    """

    evaluator: Evaluator | ComposedEvaluator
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

    def gradient(self, t: Array) -> Array:
        return np.bincount(self._gradient.columns, self._gradient.at(self.whole(t)), len(t))

    @property
    def jacobian_pattern(self) -> tuple[Array, Array]:
        return self._jacobian.rows, self._jacobian.columns

    def jacobian_values(self, t: Array) -> Array:
        return self._jacobian.at(self.whole(t))

    def jacobian(self, t: Array) -> sparse.csr_array:
        return sparse.csr_array((self.jacobian_values(t), self.jacobian_pattern), shape=(len(self.rows), len(t)))

    @property
    def hessian_pattern(self) -> tuple[Array, Array]:
        return self._hessian.rows, self._hessian.columns

    def hessian_values(self, t: Array, weight: float, multipliers: Array) -> Array:
        """The entries of the Hessian of the Lagrangian, weight * objective + multipliers . constraints."""
        weights = np.zeros(self.evaluator.shape[0])
        weights[0], weights[self.rows] = weight, multipliers[: len(self.rows)]
        return self._hessian.at(self.whole(t), weights)

    @cached_property
    def _columns(self) -> Array:
        return _places(self.free, self.evaluator.shape[1])

    @cached_property
    def _gradient(self) -> Entries | ComposedEntries:
        return self.evaluator.first_entries(_places(np.zeros(1, int), self.evaluator.shape[0]), self._columns)

    @cached_property
    def _jacobian(self) -> Entries | ComposedEntries:
        return self.evaluator.first_entries(_places(self.rows, self.evaluator.shape[0]), self._columns)

    @cached_property
    def _hessian(self) -> Entries | ComposedEntries:
        is_wanted = _places(np.append(0, self.rows), self.evaluator.shape[0]) >= 0
        return self.evaluator.second_entries(is_wanted, self._columns)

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
            try:
                step = _shortest_step(self.jacobian(t), active, ease, violations[active])
            except (RuntimeError, np.linalg.LinAlgError):
                break
            t = np.clip(t - step, self.lower, self.upper)
        return best


def _shortest_step(jacobian: sparse.csr_array, rows: Array, ease: Array, wanted: Array) -> Array:
    """The shortest step that changes these rows by `wanted`, where `ease` says how freely each variable moves.

    It solves the normal equations, shifted a little since constraints may be dependent.
    """
    if jacobian.shape[0] * jacobian.shape[1] <= _MOST_DENSE:
        dense = jacobian.toarray()[rows]
        normal = (dense * ease) @ dense.T
        return np.asarray(
            ease * (dense.T @ np.linalg.solve(normal + np.diag(1e-12 * normal.diagonal() + 1e-24), wanted))
        )
    jacobian = jacobian[rows]
    normal = (jacobian * ease) @ jacobian.T
    normal = sparse.csc_array(normal + sparse.diags_array(1e-12 * normal.diagonal() + 1e-24))
    factor = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(ease * (jacobian.T @ factor.solve(wanted)))


def _places(chosen: Array, count: int) -> Array:
    """For each index its place among the chosen, or -1."""
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places
