"""Least squares by variable projection (Golub and Pereyra), from starts that suit data of any size.

Residuals r = r0(p) + A(p) c that are linear in some parameters c have their best c in closed form, for each p. So only
the other parameters p are searched for, and the size of c does not matter: a exp(b t) needs a = 1e-196 if t is a year.
"""

import math
from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.grid import GridValuation
from sossparse._problem.written import WrittenProblem
from sossparse._support.run import Run

# Nominal seconds for one monomial on a grid: for any number of points, and for each point.
_CALL_WORK, _POINT_WORK = 6e-6, 1.2e-8
# Singular values of the normalized columns count as 0 below this share of the largest.
_RANK_TOLERANCE = 1e-13
# The residual that stands for an undefined one, as a multiple of those at the start. A local search turns back there.
_PENALTY = 1e3
# Steps are tried in the logarithm of a parameter, until one moves the residuals by this share of the data.
_TRIAL_STEPS, _TELLING_CHANGE = 10.0 ** np.arange(-14, -1), 1e-6


class SeparableFit:
    """A written sum of squares, as a function of its `nonlinear` parameters. Of its constraints, it knows the bounds.

    Arrays of points have a row for each point, and a column for each variable.
    """

    def __init__(self, written: WrittenProblem, run: Run) -> None:
        self._written, self._run, variables = written, run, range(len(written.names))
        self.linear: list[int] = []
        for variable in variables:
            if self._is_affine({*self.linear, variable}):
                self.linear.append(variable)
        self.nonlinear = [variable for variable in variables if variable not in self.linear]
        self.lower = np.array([to_float(written.lower.get(v, -math.inf)) for v in variables])
        self.upper = np.array([to_float(written.upper.get(v, math.inf)) for v in variables])
        self._weights = np.sqrt([to_float(weight) for weight, _ in written.squares])
        polynomials = [*(base for _, base in written.squares), *self.arguments()]
        self._size = (2 * len(written.terms) + sum(map(len, polynomials))) * (1 + len(self.linear) / 2)

    def arguments(self) -> Iterator[Polynomial]:
        return (argument for term in self._written.terms.values() for argument in term.arguments)

    def work(self, points: int) -> float:
        """The work of the residuals at so many points."""
        return self._size * (_CALL_WORK + _POINT_WORK * points)

    def _is_affine(self, variables: set[int]) -> bool:
        """Whether the residuals are affine in these variables together. They may stand in the numerator of a term."""
        degrees: dict[int, float] = dict.fromkeys(variables, 1)

        def degree(polynomial: Polynomial) -> float:
            return max((sum(degrees.get(v, 0) for v in monomial) for monomial in polynomial), default=0)

        for number, term in self._written.terms.items():
            top, *others = term.as_fraction() or (Polynomial(), *term.polynomials())
            degrees[number] = math.inf if any(map(degree, others)) else degree(top)
        return all(degree(base) <= 1 for _, base in self._written.squares)

    def grid(self, points: Array) -> GridValuation:
        self._run.check()
        self._run.work += self.work(len(points))
        return GridValuation(self._written, list(points.T), (len(points),))

    def solved(self, points: Array) -> tuple[Array, Array]:
        """The points with their best linear parameters, all moved into the bounds; and the residuals there."""
        points = np.clip(points, self.lower, self.upper)
        points[:, self.linear] = 0.0
        grid = self.grid(points)
        residuals = np.array([grid.at(base) for _, base in self._written.squares]).T * self._weights
        if not self.linear:
            return points, residuals
        columns = np.array([self._column(grid, variable) for variable in self.linear]).T * self._weights[:, None]
        sizes = abs(columns).max(axis=1, keepdims=True)
        scaled = np.nan_to_num(columns / sizes)
        best = -(np.linalg.pinv(scaled, _RANK_TOLERANCE) @ residuals[..., None])[..., 0] / sizes[:, 0]
        points[:, self.linear] = np.clip(np.nan_to_num(best), self.lower[self.linear], self.upper[self.linear])
        return points, residuals + (columns @ points[:, self.linear, None])[..., 0]

    def _column(self, grid: GridValuation, variable: int) -> list[Array]:
        """The slope of each residual in a linear parameter. A difference of residuals would lose a tiny one."""
        slopes = {variable: grid.at(Polynomial.constant(1))}

        def slope(polynomial: Polynomial) -> Array:
            inner = slopes.keys() & polynomial.variables()
            return sum((grid.at(polynomial.derivative(v)) * slopes[v] for v in inner), 0 * slopes[variable])

        for number, term in self._written.terms.items():
            if (fraction := term.as_fraction()) and not slopes.keys().isdisjoint(fraction[0].variables()):
                slopes[number] = slope(fraction[0]) / grid.at(fraction[1])
        return [slope(base) for _, base in self._written.squares]

    def values(self, points: Array) -> Array:
        """The least sum of squares at each point; infinite where it is undefined."""
        return np.nan_to_num((self.solved(points)[1] ** 2).sum(axis=1), nan=np.inf, posinf=np.inf)

    def refined(self, start: Array, evaluations: int) -> Array:
        """A local fit from `start`, by the trust-region Gauss-Newton method in the logarithms of the parameters.

        There the valley of c exp(-k t) is straight, however large t is. Each parameter keeps its sign.
        """
        from scipy.optimize import least_squares

        axes = np.eye(len(start))[self.nonlinear]
        [first] = self.solved(start[None])[1]
        trials = start * np.exp(_TRIAL_STEPS[:, None, None] * axes)
        changes = np.linalg.norm(self.solved(trials.reshape(-1, len(start)))[1] - first, axis=1)
        is_small = changes.reshape(trials.shape[:2]) < _TELLING_CHANGE * np.linalg.norm(first) * 10
        steps = _TRIAL_STEPS[np.minimum(is_small.sum(axis=0), len(_TRIAL_STEPS) - 1)]

        def residuals(z: Array) -> Array:
            relative = self.solved(start * np.exp(z @ axes))[1] / np.linalg.norm(first)
            return np.clip(np.nan_to_num(relative, nan=_PENALTY), -_PENALTY, _PENALTY)

        def jacobian(z: Array) -> Array:
            ahead, behind = np.split(residuals(z + np.vstack([np.diag(steps), -np.diag(steps)])), 2)
            return (ahead - behind).T / (2 * steps)

        outcome = least_squares(
            lambda z: residuals(z[None])[0],
            np.zeros(len(axes)),
            jacobian,
            x_scale="jac",
            ftol=1e-12,
            xtol=None,
            gtol=1e-13,
            max_nfev=evaluations,
        )
        return np.asarray(start * np.exp(outcome.x @ axes))
