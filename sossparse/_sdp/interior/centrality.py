"""Gondzio's correction of a step that the cone cuts short ("Multiple centrality corrections", 1996).

A few products s z that are far below the others block the step. At a longer trial step, each eigenvalue of the
symmetrized product is projected onto a range around their mean, and a new direction aims to make up that change too.
"""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone, transpose

# Gondzio's range, as a factor on either side of the mean.
_SPREAD = 10.0


def shortfall(products: Array, mean: float) -> Array:
    """The change that would bring each complementarity product near the mean.

    Large products are lowered by no more than the range's end, so that they do not govern the direction.
    """
    return np.maximum(np.clip(products, mean / _SPREAD, mean * _SPREAD) - products, -mean * _SPREAD)


def shortfall_in(cone: Cone, s: Array, z: Array, mean: float) -> Array:
    changes = []
    for left, right in zip(cone.stacks(s), cone.stacks(z)):
        product = left @ right
        values, vectors = np.linalg.eigh((product + transpose(product)) / 2)
        changes.append((vectors * shortfall(values, mean)[:, None, :]) @ transpose(vectors))
    return cone.join(changes)
