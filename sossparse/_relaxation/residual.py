"""From a solver's Gram matrices to a bound that holds in spite of their residual.

The identity leaves a remainder on each monomial. It is absorbed by a moment block that holds the monomial and has room
to stay semidefinite, or it is charged to the bound at its worst value on the box. What is neither is *loose*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._relaxation.instance import Instance
from sossparse._sdp.program import Dual

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Account:
    """`bound` is in the target's units, and leaves out the loose monomials. `error` bounds each true remainder.

    It `is_comfortable` if the blocks could also absorb the errors of rounding them to exact numbers.
    """

    bound: float
    remainder: Array
    error: Array
    loose: Array
    absorbed: Array
    is_comfortable: bool


class Grams:
    """A dual solution without its rows for bounds on moments, moved into the cone if it is not quite there.

    `weight` multiplies the target: it is 0 for a ray, which proves infeasibility if its bound is positive.
    """

    def __init__(self, instance: Instance, dual: Dual, weight: float = 1.0) -> None:
        self.instance, self.weight = instance, weight
        layout = instance.layout
        cone = layout.gram_cone
        self.z, self.w = cone.symmetric(dual.z[layout.bound_rows :]), dual.w.copy()
        self.w[: len(layout.ansatz.free)] = 0.0
        self.z[cone.diagonal] = np.maximum(self.z[cone.diagonal], 1e-100)
        margins = []
        for stack in cone.stacks(self.z):
            size = stack.shape[1]
            diagonal = np.einsum("bii->bi", stack)
            root = np.sqrt(diagonal)
            least = np.linalg.eigvalsh(stack / (root[:, :, None] * root[:, None, :]))[:, 0] - 4 * size * _EPSILON
            diagonal *= 1 - 2 * np.minimum(least, 0)[:, None]
            margins.append(np.maximum(least, 0))
        # The least eigenvalue of each block, once scaled to a unit diagonal.
        self.margins = cone.join(margins)

    @cached_property
    def capacity(self) -> Array:
        """For each entry, how much of its two monomials' product the block can take, along with all others."""
        cone = self.instance.layout.gram_cone
        block, row, column = cone.coordinates
        first, width = cone.starts[block], cone.sizes[block]
        root = np.sqrt(self.z[first + row * (width + 1)] * self.z[first + column * (width + 1)])
        return np.asarray(root * self.margins[block] / (4 * width))

    @cached_property
    def homes(self) -> tuple[Array, Array]:
        """For each monomial, the entry of a moment block with the most capacity for it (or -1), and that capacity."""
        layout = self.instance.layout
        cone, matrix = layout.gram_cone, layout.gram_coefficients
        plain = np.array([not block.times for block in layout.ansatz.blocks], bool)
        entries = cone.lower[plain[cone.coordinates[0][cone.lower]] & (np.diff(matrix.indptr)[cone.lower] == 1)]
        entries = entries[np.argsort(self.capacity[entries], kind="stable")]
        home = np.full(len(layout.monomials), -1)
        home[matrix.indices[matrix.indptr[entries]]] = entries
        return home, np.append(self.capacity, 0.0)[home]

    def account(self, z: Array | None = None, w: Array | None = None) -> Account:
        """Of this solution, or of a rounded copy of it."""
        layout, ranges = self.instance.layout, self.instance.ranges
        z, w = self.z if z is None else z, self.w if w is None else w
        F, A, c = layout.gram_coefficients, layout.program.A, self.weight * layout.program.c
        remainder = c - F.T @ z - A.T @ w
        noise = 2 * _EPSILON * (abs(c) + abs(F).T @ abs(z) + abs(A).T @ abs(w))
        error = abs(remainder) + noise
        deficit = np.where(ranges.never_negative(layout.monomials), np.maximum(noise - remainder, 0), error)
        absorbed = error <= self.homes[1]
        deficit[absorbed] = 0.0
        sizes = np.full(len(c), np.inf) if self.instance.fixed else ranges.sizes(layout.monomials)
        loose = (deficit > 0) & np.isinf(sizes)
        charged = np.flatnonzero((deficit > 0) & ~loose)
        charged = charged[charged > 0]
        bound = float(remainder[0] - noise[0] - deficit[charged] @ sizes[charged])
        tight = absorbed & np.isinf(sizes) & (error + 2 * noise > self.homes[1])
        return Account(bound, remainder, error, loose, absorbed, not (loose | tight).any())
