"""Newton's method on a product of spheres, within a trust region (Absil, Baker and Gallivan).

At a point V, the multiplier of a sphere is the inner product of its rows of C V and of V. Let S be
C - diag(multipliers). Half of <C, V V'> has the gradient S V, and its Hessian takes U to the tangent part of S U.
"""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.low_rank.spheres import Spheres
from sossparse._support.run import Run

# Shares of a step's predicted gain: the least to take it, the least to keep the radius, and the least to double it.
_REFUSED, _POOR, _GOOD = 0.1, 0.25, 0.75
# Conjugate gradients end when the residual is this share of the gradient, or after so many steps.
_FORCING, _MOST_INNER_STEPS = 0.05, 300


class TrustRegion:
    """An iterate `factor`, with its `multipliers` (one for each row), its `value` and its `gradient`."""

    def __init__(self, spheres: Spheres, start: Array, run: Run) -> None:
        self._spheres, self._run = spheres, run
        self._radius = np.sqrt(spheres.count) / 4
        self._move_to(factor := spheres.normalized(start), self._times_cost(factor))

    def step(self) -> None:
        """Takes one step, or only shrinks the region if the model predicted it badly."""
        direction, predicted, is_cut_short = self._model_minimum()
        trial = self._spheres.normalized(self.factor + direction)
        product = self._times_cost(trial)
        # On the spheres, <C, W W'> - <C, V V'> = <W - V, S (W + V)>. Unlike two values, this does not cancel.
        gain = -np.vdot(trial - self.factor, product - self.multipliers * trial + self.gradient) / 2
        if gain < _POOR * predicted:
            self._radius = np.linalg.norm(direction) / 4
        elif gain > _GOOD * predicted and is_cut_short:
            self._radius *= 2
        if gain > _REFUSED * predicted:
            self._move_to(trial, product)

    def _times_cost(self, matrix: Array) -> Array:
        self._run.work += costs.low_rank_product(*matrix.shape)
        return np.asarray(self._spheres.cost @ matrix)

    def _move_to(self, factor: Array, product: Array) -> None:
        self.factor, self.value = factor, float(np.vdot(factor, product))
        self.multipliers = self._spheres.products(product, factor)
        self.gradient = product - self.multipliers * factor

    def _hessian(self, tangent: Array) -> Array:
        image = self._times_cost(tangent) - self.multipliers * tangent
        return np.asarray(image - self._spheres.products(image, self.factor) * self.factor)

    def _model_minimum(self) -> tuple[Array, float, bool]:
        """The step by Steihaug's conjugate gradients, its predicted gain, and whether it ends at the radius."""
        step, residual, gain = np.zeros_like(self.factor), self.gradient.copy(), 0.0
        direction, squared = -residual, float(np.vdot(residual, residual))
        enough = _FORCING**2 * squared
        for _ in range(_MOST_INNER_STEPS):
            if squared <= enough or self._run.remaining <= 0:
                break
            image = self._hessian(direction)
            curvature, to_boundary = float(np.vdot(direction, image)), self._to_boundary(step, direction)
            is_cut_short = curvature * to_boundary <= squared
            length = to_boundary if is_cut_short else squared / curvature
            step += length * direction
            gain += length * (squared - length * curvature / 2)
            if is_cut_short:
                return step, gain, True
            residual += length * image
            squared, before = float(np.vdot(residual, residual)), squared
            direction = squared / before * direction - residual
        return step, gain, False

    def _to_boundary(self, step: Array, direction: Array) -> float:
        """The positive t for which step + t * direction has the length of the radius."""
        a, b, c = np.vdot(direction, direction), np.vdot(step, direction), np.vdot(step, step) - self._radius**2
        return float((np.sqrt(b * b - a * c) - b) / a)
