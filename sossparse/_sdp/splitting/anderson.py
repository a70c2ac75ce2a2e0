"""Anderson's acceleration of an iteration v <- v + r(v), of type II.

Of the last steps it takes the combination whose residual is least, if the residual were linear.
"""

import numpy as np

from sossparse._algebra.monomial_arrays import Array

MEMORY = 10
# Of the least-squares problem, relative to its diagonal: the last steps are often nearly dependent.
_REGULARIZATION = 1e-10
# An extrapolated point whose residual has grown by more than this factor is given up.
_MOST_GROWTH = 2.0


class Anderson:
    """The last few steps of the iteration, from which the next point is extrapolated."""

    def __init__(self, length: int) -> None:
        # Differences of successive residuals, and of the points that the plain iteration would go to.
        self._residuals = np.empty((MEMORY, length))
        self._images = np.empty((MEMORY, length))
        self._products = np.zeros((MEMORY, MEMORY))
        self.restart()

    def restart(self) -> None:
        self._count, self._least = 0, np.inf
        self._last: tuple[Array, Array] | None = None

    def next(self, point: Array, residual: Array) -> Array:
        """The next point: the combination of recent images whose residuals have the least norm (type II).

        If the last such step made the residual grow too much, the memory is cleared and the plain step is taken.
        """
        image = point + residual
        size = float(np.linalg.norm(residual))
        last = self._last
        if last is not None and self._count and not size <= _MOST_GROWTH * self._least:
            self.restart()
            return last[0]
        self._last, self._least = (image, residual), min(self._least, size)
        if last is None:
            return image
        place, self._count = self._count % MEMORY, self._count + 1
        used = min(self._count, MEMORY)
        np.subtract(image, last[0], out=self._images[place])
        np.subtract(residual, last[1], out=self._residuals[place])
        self._products[place, :used] = self._products[:used, place] = self._residuals[:used] @ self._residuals[place]
        products = self._products[:used, :used]
        # The second part keeps the weights bounded where the residual no longer changes, as on a ray.
        shift = _REGULARIZATION * (products.diagonal() + size**2) + np.finfo(float).tiny
        weights = np.linalg.solve(products + np.diag(shift), self._residuals[:used] @ residual)
        return np.asarray(image - weights @ self._images[:used])
