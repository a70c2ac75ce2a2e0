"""An SDP with its matrices as the unknowns, so that the linear system has a row for each constraint.

An interior-point step solves a system with a row for each unknown y_j. Where nearly every entry of s = f0 + F y is an
unknown of its own, few equations say which s are of that form. Give each y_j a *pivot*: an entry that holds no other
unknown, and so determines it. What remains is

    minimize c.y(s)  over s in the cone,  with an equation for each entry that is no pivot, and for each row of A.

That is the dual of a `BlockProgram` whose unknowns are those equations' multipliers, and whose slack is the z of the
original. Unknowns without a pivot stay free in it.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual


class SmallSide:
    """An SDP with its primal and dual exchanged. `program` has the opposite optimal value of `original`."""

    def __init__(self, original: BlockProgram) -> None:
        """Writes each unknown as an entry of a block in which it stands alone. The other entries become equalities.

        The dual of that program has one unknown for each equality, which is few if most moments occur only once.
        """
        self.original, cone, count = original, original.cone, len(original.c)
        entries = sparse.csr_array(original.F[cone.lower])
        f0 = original.f0[cone.lower]
        singles = np.flatnonzero(np.diff(entries.indptr) == 1)
        pivot = np.full(count, -1)
        # Later blocks are larger, and overwrite earlier ones.
        pivot[entries.indices[entries.indptr[singles]]] = singles
        self._free, pivoted = np.flatnonzero(pivot < 0), np.flatnonzero(pivot >= 0)
        # y = reading @ (s - f0), but for the free unknowns.
        slopes = entries.data[entries.indptr[pivot[pivoted]]]
        self._reading = sparse.csr_array((1 / slopes, (pivoted, pivot[pivoted])), shape=(count, len(f0)))
        ties = np.setdiff1d(np.arange(len(f0)), pivot[pivoted], assume_unique=True)
        own = sparse.csr_array((np.ones(len(ties)), (np.arange(len(ties)), ties)), shape=(len(ties), len(f0)))
        on_y = sparse.vstack([-entries[ties], original.A], format="csr")
        rows = sparse.vstack([own, sparse.csr_array((len(original.b), len(f0)))], format="csr") + on_y @ self._reading
        cost, self._ties = self._reading.T @ original.c, len(ties)
        # A functional on the lower triangles, as symmetric matrices.
        places = np.append(cone.lower, cone.transposed[cone.lower])
        numbers = np.tile(np.arange(len(f0)), 2)
        spreading = sparse.csr_array((np.full(len(places), 0.5), (places, numbers)), shape=(cone.dimension, len(f0)))
        self.program = BlockProgram(
            cone,
            c=rows @ f0 + np.append(np.zeros(len(ties)), original.b),
            F=sparse.csr_array(spreading @ rows.T),
            f0=spreading @ cost,
            A=sparse.csr_array(on_y[:, self._free].T),
            b=-original.c[self._free],
            offset=float(cost @ f0) - original.offset,
        )

    def primal(self, dual: Dual, is_ray: bool) -> Array:
        """The y of the original, from a dual solution of `program`."""
        y: Array = self._reading @ (dual.z if is_ray else dual.z - self.original.f0)[self.original.cone.lower]
        y[self._free] = dual.w
        return y

    def dual(self, multipliers: Array, is_ray: bool) -> Dual:
        """The dual solution of the original. It has no residual, whatever the multipliers; but z may leave the cone."""
        direction = self.program.F @ multipliers
        return Dual(direction if is_ray else self.program.f0 + direction, -multipliers[self._ties :])
