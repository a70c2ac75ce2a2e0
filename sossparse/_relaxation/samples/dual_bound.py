"""A rigorous bound on a sampled SDP from its weights at the points.

Let the functional L(p) = sum(y * p(point)) meet the equations A y = b, and let its matrices be positive semidefinite.
Then L(target) is at least the objective of every solution, as in `_programs/duality.py`. The solver's weights miss the
equations a little. But an exact solution lies within |b - A y| over the least singular value of A. So each weight is
widened to a ball of that radius, and all matrices within the balls must be positive definite.
"""

import numpy as np
from flint import arb, ctx

from sossparse._algebra.balls import Balls, balls, entries, midpoint
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational
from sossparse._relaxation.residual import least_scaled_eigenvalues
from sossparse._relaxation.samples.sampled_sdp import SampledSDP

# A correction of the weights in floating point gains about so many bits.
_BITS_PER_STEP = 50


def dual_bound(sdp: SampledSDP, y: Array) -> Rational | None:
    """An upper bound on the SDP's objective from weights next to `y`, or None if those prove none."""
    count = len(sdp.identities)
    with ctx.workprec(sdp.bits):
        weights = [balls(sdp.weights_of(y, k)) for k in range(count)]

        def missed() -> Balls:
            return sum((-own.transpose() * w for own, w in zip(sdp.columns, weights)), sdp.gains)

        for _ in range(sdp.bits // _BITS_PER_STEP):
            step = sdp.A.T @ np.linalg.solve(sdp.A @ sdp.A.T, entries(missed())[:, 0])
            weights = [(w + balls(sdp.weights_of(step, k))).mid() for k, w in enumerate(weights)]
        radius = sum(map(abs, missed().entries()), arb(0)).upper() / sdp.least_singular_value
        value = arb(0)
        for identity, target, factor, own in zip(sdp.identities, sdp.targets, sdp.factors.tolist(), weights):
            widened = entries(own, object) + arb(0, (radius * factor).upper())
            value += (widened * entries(target, object)).sum()
            for basis in identity.bases:
                scaled = widened * entries(basis.exact_weights, object) * entries(basis.exact_values, object)
                if not _is_definite(basis.exact_values.transpose() * balls(scaled)):
                    return None
        return midpoint(value.upper()) if value.is_finite() else None


def _is_definite(matrix: Balls) -> bool:
    """Whether every symmetric matrix within these balls is positive definite.

    Scaled to a unit diagonal, an eigenvalue moves by at most the largest sum of the errors in a row.
    """
    middle = entries(matrix)
    errors = entries(matrix - balls(middle), object)
    errors = np.reshape([float(ball.abs_upper()) for ball in errors.ravel()], middle.shape)
    if not (np.isfinite(errors).all() and (middle.diagonal() > 1e-150).all()):
        return False
    roots = np.sqrt(middle.diagonal())
    reach = (np.maximum(errors, errors.T) / np.outer(roots, roots)).sum(axis=1).max()
    return bool(least_scaled_eigenvalues(middle[None])[0] > 2 * reach)
