"""How far a step can go within the cone."""

import numpy as np
from scipy.linalg import lapack

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone

# Blocks of a large stack whose eigenvalues are computed.
_SAMPLE = 24
# Rows of a block from which the Lanczos method is quicker than all eigenvalues, and its steps.
_LEAST_FOR_LANCZOS, _LANCZOS_STEPS = 120, 24
# An estimate is checked with this much to spare, which is a tenth of what a step leaves to the boundary.
_SPARE = 1e-3


def pace_for(cone: Cone, direction: Array, pace: float, verify: bool) -> float:
    """The least t >= `pace` with t I + direction in the cone.

    It is estimated from the blocks that look worst. A Cholesky factorization, ten times cheaper than eigenvalues, shows
    whether that was enough; without `verify` the estimate is returned as it is.
    """
    for stack in cone.stacks(direction):
        size = stack.shape[1]
        if size == 1:
            pace = max(pace, -float(stack.min()))
            continue
        if size >= _LEAST_FOR_LANCZOS:
            pace = max(pace, *(-_least_ritz_value(block) for block in stack))
            unchecked = stack
        elif len(stack) <= 2 * _SAMPLE:
            pace = max(pace, -float(np.linalg.eigvalsh(stack)[:, 0].min()))
            continue
        else:
            # No eigenvalue is further from their mean than sqrt(size - 1) standard deviations.
            mean = np.einsum("bii->b", stack) / size
            variance = np.maximum(np.einsum("bij,bij->b", stack, stack) / size - mean**2, 0)
            most = np.sqrt(variance * (size - 1)) - mean
            worst = np.argpartition(most, -_SAMPLE)[-_SAMPLE:]
            pace = max(pace, -float(np.linalg.eigvalsh(stack[worst])[:, 0].min()))
            unchecked = stack[most > pace]
        if verify and len(unchecked):
            try:
                np.linalg.cholesky(unchecked + pace * (1 + _SPARE) * np.eye(size))
            except np.linalg.LinAlgError:
                pace = max(pace, -float(np.linalg.eigvalsh(unchecked)[:, 0].min()))
    return pace


def _least_ritz_value(matrix: Array) -> float:
    """An estimate of the least eigenvalue, by the Lanczos method.

    Lost orthogonality only repeats the extreme values.
    """
    vector = np.cos(np.arange(len(matrix)) ** 2.0)
    vector, previous, diagonal, beside = vector / np.sqrt(vector @ vector), 0 * vector, [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = matrix @ vector - beside[-1] * previous
        diagonal.append(float(image @ vector))
        image -= diagonal[-1] * vector
        beside.append(float(image @ image) ** 0.5)
        if not beside[-1] > 1e-12 * abs(diagonal[0]):
            break
        previous, vector = vector, image / beside[-1]
    return float(lapack.dsterf(diagonal, beside[1:-1])[0][0]) if beside[2:] else diagonal[0]
