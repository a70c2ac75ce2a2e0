"""A sparse primal-dual barrier method for local minimization, after Wächter and Biegler (2006).

SciPy's sparse local solver needs minutes at a thousand variables; this needs one sparse factorization a step.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._points.inertia import symmetric_lu
from sossparse._points.program import SmoothProgram
from sossparse._support.run import Run

_MOST_STEPS = 200
_FIRST_MU, _LAST_MU = 1e-3, 1e-13
_TOLERANCE = 1e-11
_DUAL_SHIFT = 1e-10
_PUSH = 1e-2
_GIVE = 1e-2
DIVERGED = 1e9


def minimize_barrier(program: SmoothProgram, start: Array, run: Run) -> Array:
    method = _Barrier(program, start)
    try:
        for _ in range(_MOST_STEPS):
            run.work += 2e-3 + 3e-6 * len(start)
            if run.remaining < -1 or not method.step():
                break
    except ArithmeticError:
        pass
    return method.t


class _Barrier:
    """The constraints are the bounds, then the inequalities, then the equalities; the first two kinds have slacks."""

    def __init__(self, program: SmoothProgram, start: Array) -> None:
        self._program = program
        below, above = np.flatnonzero(np.isfinite(program.lower)), np.flatnonzero(np.isfinite(program.upper))
        identity = sparse.eye_array(len(start), format="csr")
        self._bounds = sparse.vstack([identity[below], -identity[above]], format="csr")
        self._ends = np.concatenate([program.lower[below], -program.upper[above]])
        self._slacks = len(self._ends) + program.inequalities
        push = np.minimum(_PUSH, (program.upper - program.lower) / 4)
        self.t = np.clip(start, program.lower + push, program.upper - push)
        # A constraint whose terms nearly cancel has small slopes, however large its coefficients are.
        slopes = np.sqrt(program.gradients(self.t)[1].power(2).sum(axis=1))
        self._scales = 1 / np.clip(np.maximum(slopes, abs(program.values(self.t)[1])), 1e-6, None)
        self._cost, self._values = self._evaluate(self.t)
        self._s = abs(self._values[: self._slacks])
        self._s[len(self._ends) :] = np.maximum(self._s[len(self._ends) :], _PUSH)
        self._mu = _FIRST_MU if self._slacks else _LAST_MU
        self._z = np.concatenate([self._mu / self._s, np.zeros(len(self._values) - self._slacks)])
        self._shift, self._failures = 0.0, 0
        self._filter: list[tuple[float, float]] = []

    def _evaluate(self, t: Array) -> tuple[float, Array]:
        cost, values = self._program.values(t)
        return cost, np.concatenate([self._bounds @ t - self._ends, self._scales * values])

    def _mismatch(self, values: Array, s: Array) -> Array:
        return np.concatenate([values[: self._slacks] - s, values[self._slacks :]])

    def step(self) -> bool:
        """Returns whether to go on."""
        count, bounds, s, z = self._slacks, len(self._ends), self._s, self._z
        gradient, jacobian = self._program.gradients(self.t)
        jacobian = sparse.csr_array(jacobian * self._scales[:, None])
        stationarity = gradient - self._bounds.T @ z[:bounds] - jacobian.T @ z[bounds:]
        mismatch = self._mismatch(self._values, s)
        error = max(abs(stationarity).max() / max(1.0, abs(z).max(initial=0) / 100), abs(mismatch).max(initial=0))
        if not np.isfinite(error) or abs(self.t).max() > DIVERGED or (self._mu <= _LAST_MU and error < _TOLERANCE):
            return False
        while self._mu > _LAST_MU and max(error, abs(s * z[:count] - self._mu).max()) < 10 * self._mu:
            self._mu, self._filter = max(_LAST_MU, min(self._mu / 5, self._mu**1.3)), []

        softness, wanted = np.full(len(z), 0.0), -mismatch
        softness[:count] = s / z[:count]
        wanted[:count] += self._mu / z[:count] - s
        hessian = self._program.hessian(self.t, self._scales * z[bounds:]) + self._bounds.T @ (
            self._bounds / softness[:bounds, None]
        )
        # Far from feasibility the linearized constraints give a little, or the steps jam against the bounds.
        give = _GIVE * abs(mismatch).max(initial=0) / max(1.0, abs(z).max(initial=0))
        solve = self._factor(hessian, jacobian, softness[bounds:] + give)
        top = self._bounds.T @ (wanted[:bounds] / softness[:bounds]) - stationarity
        dt, negated = np.split(solve(np.concatenate([top, wanted[bounds:]])), [len(top)])
        dz = np.concatenate([(wanted[:bounds] - self._bounds @ dt) / softness[:bounds], -negated])
        ds = self._mu / z[:count] - s - softness[:count] * dz[:count]

        length = self._search(dt, ds, _longest(s, ds), float(gradient @ dt - self._mu * (ds / s).sum()))
        z[:count] += _longest(z[:count], dz[:count]) * dz[:count]
        z[:count] = np.clip(z[:count], 1e-10 * self._mu / self._s, 1e10 * self._mu / self._s)
        z[count:] += length * dz[count:]
        if length * abs(dt).max() < 1e-13 * max(1.0, abs(self.t).max()):
            self._failures, self._mu, self._filter = self._failures + 1, max(_LAST_MU, self._mu / 10), []
        return self._failures < 5

    def _factor(
        self, hessian: sparse.csr_array, jacobian: sparse.csr_array, softness: Array
    ) -> Callable[[Array], Array]:
        """Shift the Hessian until the step is one of descent, as the inertia tells."""
        count = hessian.shape[0]
        matrix = sparse.block_array([[hessian, jacobian.T], [jacobian, sparse.diags_array(-softness)]], format="csc")
        shift = 0.0 if self._shift < 1e-9 else self._shift / 8
        while shift < 1e12:
            diagonal = np.concatenate([np.full(count, shift), np.zeros(len(softness))])
            wanted = matrix + sparse.diags_array(diagonal)
            diagonal[:count], diagonal[count:] = _DUAL_SHIFT if len(softness) else 1e-15, -_DUAL_SHIFT
            try:
                factor = symmetric_lu(wanted + sparse.diags_array(diagonal))
                if np.count_nonzero(factor.U.diagonal() > 0) == count:
                    break
            except ArithmeticError:
                pass
            shift = max(1e-7, 6 * shift)
        else:
            raise ArithmeticError("no descent direction")
        self._shift = shift

        def solve(right: Array) -> Array:
            solution: Array = factor.solve(right)
            for _ in range(2 if len(softness) else 0):
                solution += factor.solve(right - wanted @ solution)
            return solution

        return solve

    def _search(self, dt: Array, ds: Array, length: float, slope: float) -> float:
        """Backtrack until the violation or the barrier function falls, against the present point and the filter."""
        violation = abs(self._mismatch(self._values, self._s)).sum()
        merit = self._cost - self._mu * np.log(self._s).sum()
        noise = 1e-14 * max(1.0, abs(merit))
        for attempt in range(25):
            t, s = self.t + length * dt, self._s + length * ds
            cost, values = self._evaluate(t)
            new_violation, new_merit = abs(self._mismatch(values, s)).sum(), cost - self._mu * np.log(s).sum()
            descends = new_merit <= merit + 1e-4 * length * min(slope, 0.0) + noise
            restores = violation > 1e-13 and new_violation < (1 - 1e-4 * length) * violation
            allowed = new_violation <= max(1.0, 10 * violation)
            allowed &= all(new_violation < v or new_merit < m + noise for v, m in self._filter)
            if allowed and (descends or restores):
                if not descends:
                    self._filter.append((violation, merit))
                self.t, self._s, self._cost, self._values = t, s, cost, values
                return length
            length /= 2
            if attempt == 12:
                self._filter = []
        return 0.0


def _longest(values: Array, change: Array) -> float:
    """The longest step, at most 1, that keeps a two-hundredth of each value."""
    return 0.995 / max(0.995, float((-change / values).max(initial=0)))
