"""Local search where the only constraints put groups of variables on spheres, as in averaging rotations.

A point u of space stands for the point that lies on each sphere in u's direction. The problem in u has no constraints,
so limited-memory BFGS applies, and a step costs one gradient. For a quadratic objective the search starts from the
least eigenvector of its matrix (Singer; Rosen and others), which is near the global minimizer unless the noise is
large.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import PAD, Array, Terms, stack
from sossparse._algebra.polynomial import Polynomial
from sossparse._points import costs
from sossparse._points.smooth_program import SmoothProgram
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.spheres import implied_bounds, sphere_weights, spheres_of
from sossparse._reductions.system import System
from sossparse._support.run import Run

_MOST_STEPS = 2_000
# An eigenvector only has to lead to the right well.
_EIGENVECTOR_TOLERANCE, _MOST_RESTARTS = 1e-6, 300


class Spheres:
    """A product of spheres, in scaled variables.

    `variables[i]` lies on sphere `owners[i]`, where its square has `weights[i]`.
    """

    def __init__(self, equations: list[dict[int, float]]) -> None:
        self.owners = np.repeat(np.arange(len(equations)), list(map(len, equations)))
        variables = np.array([variable for equation in equations for variable in equation])
        weights = np.array([a for equation in equations for a in equation.values()])
        order = np.argsort(variables)
        self.variables, self.weights, self.owners = variables[order], weights[order], self.owners[order]

    @classmethod
    def of(cls, system: System, scaling: Scaling) -> "Spheres | None":
        """The system's spheres, if each variable lies on one and nothing else constrains it."""
        spheres = covering_spheres(system)
        found = [sphere_weights(scaling.inward(system.ledger.equalities[number])) for number in spheres]
        equations = [{variable: float(a) for variable, a in weights.items()} for weights in found if weights]
        return cls(equations) if spheres and len(equations) == len(spheres) else None

    def lengths(self, u: Array) -> Array:
        return np.asarray(np.sqrt(np.bincount(self.owners, self.weights * u**2))[self.owners])

    def projected(self, u: Array) -> Array:
        """A group that is 0 has no direction, and gets any."""
        u = np.where(self.lengths(u) > 0, u, 1.0)
        return np.asarray(u / self.lengths(u))

    def minimize(self, program: SmoothProgram, start: Array, run: Run) -> Array:
        """A local minimizer on the spheres. The gradient in u is the tangential part of the slope, over |u|."""
        from scipy.optimize import minimize

        def value_and_gradient(u: Array) -> tuple[float, Array]:
            run.work += costs.gradient_on_spheres(program.evaluator.size)
            lengths = self.lengths(u)
            t, slope = u / lengths, program.gradient(u / lengths)
            along = np.bincount(self.owners, slope * t)[self.owners]
            return program.values(t)[0], (slope - along * self.weights * t) / lengths

        def look_at_the_clock(intermediate_result: object) -> None:
            run.local_iterations += 1
            if run.is_overdue:
                raise StopIteration

        options = {"maxiter": _MOST_STEPS, "ftol": 0.0, "gtol": 1e-12}
        start = self.projected(start)
        found = minimize(
            value_and_gradient, start, method="L-BFGS-B", jac=True, callback=look_at_the_clock, options=options
        )
        return self.projected(found.x)

    def spectral_start(self, quadratic: Polynomial, count: int) -> Array | None:
        """A start for minimizing the quadratic: the least eigenvector of its matrix, projected on the spheres.

        The linear terms are taken as products with one more variable, which is a sphere of its own: 1 or -1.
        """
        from scipy.sparse.linalg import ArpackError, eigsh

        terms = Terms.of([quadratic.plus(-quadratic.offset)])
        size = len(self.variables)
        places = np.full(count + 1, size)
        places[self.variables] = np.arange(size)
        rows, columns = places[stack([terms.rows, np.full((0, 2), PAD)])].T
        radii = np.append(self.weights, 1.0) ** -0.5
        owners = np.append(self.owners, self.owners.max() + 1)
        matrix = sparse.csr_array((terms.values * radii[rows] * radii[columns], (rows, columns)), (size + 1,) * 2)
        # As in a normalized Laplacian. Otherwise the eigenvector gathers where the coupling is strongest.
        strengths = np.bincount(owners, abs(matrix + matrix.T).sum(axis=1))[owners]
        scale = sparse.diags_array(np.where(strengths > 0, strengths, 1.0) ** -0.5)
        settings = {"v0": np.cos(np.arange(size + 1)), "tol": _EIGENVECTOR_TOLERANCE, "maxiter": _MOST_RESTARTS}
        try:
            vector = eigsh(scale @ (matrix + matrix.T) @ scale, 1, which="SA", **settings)[1][:, 0] * radii
        except ArpackError:
            return None
        start = np.zeros(count)
        start[self.variables] = self.projected(np.copysign(1.0, vector[-1]) * vector[:-1])
        return start


def covering_spheres(system: System) -> list[int]:
    """The numbers of the equalities, if they are spheres that hold all variables and imply all other constraints."""
    spheres = (
        [] if system.inequalities or system.statement.matrices or system.statement.integers else spheres_of(system)
    )
    is_covered = sum(len(sphere.weights) for sphere in spheres) == len(system.variables)
    if not is_covered or len(spheres) < len(system.equalities):
        return []
    is_implied = implied_bounds(system, spheres) >= {bound.fact for bound in system.imposed.values()}
    return list(system.equalities) if is_implied else []
