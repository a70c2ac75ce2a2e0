"""Estimates in floating point of where a function changes sign, along rays from the origin. Nothing is proved."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

# The rays, and the radii on each that are scanned. The greatest bounds every region.
_RAYS = 2000
_RADII = np.geomspace(1e-4, 1e2, 160)
_BISECTIONS = 25


def numeric(variables: Sequence[Any], expression: Any) -> Callable[[Any], Any]:
    """The expression as a function of an array with a row for each variable."""
    function = sp.lambdify([list(variables)], expression.evalf(), "numpy", dummify=True)
    return lambda points: function(points) + 0 * points[0]


def short(value: float, digits: int, size: float | None = None) -> Any:
    """The value rounded at so many significant digits of `size`, which is by default the value itself."""
    step = sp.Integer(10) ** (math.floor(math.log10(abs(value if size is None else size) or 1)) + 1 - digits)
    return round(value / float(step)) * step


class Rays:
    """Directions from the origin, which end evenly spread on the ellipsoid where a function's quadratic part is 1.

    That ellipsoid is the unit of radii and of volumes. `axes` maps the unit ball to it.
    """

    def __init__(self, variables: Sequence[Any], function: Any) -> None:
        self._variables = variables
        quadratic = np.array(sp.hessian(function, variables).xreplace(dict.fromkeys(variables, sp.S.Zero)), float) / 2
        self.axes = np.linalg.inv(np.linalg.cholesky(quadratic)).T
        normal = np.random.default_rng(0).normal(size=(len(variables), _RAYS // 2))
        directions = self.axes @ (normal / np.linalg.norm(normal, axis=0))
        self.directions = np.hstack([directions, -directions])

    def reach(self, expression: Any) -> Any:
        """For each ray, the least radius at which the expression is no longer negative, or the greatest of `_RADII`."""
        function = numeric(self._variables, expression)
        with np.errstate(all="ignore"):
            is_out = np.array([~(function(radius * self.directions) < 0) for radius in _RADII])
            is_out[-1] = True
            first = is_out.argmax(axis=0)
            low, high = np.append(0.0, _RADII)[first], _RADII[first]
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_in = function(middle * self.directions) < 0
                low, high = np.where(is_in, middle, low), np.where(is_in, high, middle)
        return high

    def volume(self, function: Any) -> float:
        """The volume of the set where the function is at most 1, as far as the origin sees it."""
        return float(np.mean(self.reach(function - 1) ** len(self._variables)))
