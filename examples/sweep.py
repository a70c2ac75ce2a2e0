"""The minimum of a tilted double well for many tilts, in parallel."""

import numpy as np
import sympy as sp

import sossparse as sos

if __name__ == "__main__":
    x = sp.Symbol("x")
    tilts = [-1, -0.5, 0, 0.5, 1]
    results = sos.solve_many(sos.Problem((x**2 - 1) ** 2 + tilt * x) for tilt in tilts)
    for tilt, result in zip(tilts, results):
        print(f"tilt {tilt:4}: minimum {result.value:9.6f} at x =", *(f"{point[x]:.4f}" for point in result.points))
        stationary = np.roots([4, 0, -4, tilt]).real
        assert abs(result.bound - min((stationary**2 - 1) ** 2 + tilt * stationary)) < 2e-6
