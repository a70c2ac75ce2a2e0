"""An SDP in the coordinates of the splitting methods: vectors that hold the lower triangle of each block."""

from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.bridges.picos_programs import packing
from sossparse._sdp.program import BlockProgram, Dual, Settings
from sossparse._sdp.splitting.affine import AffineProjection
from sossparse._sdp.splitting.anderson import MEMORY
from sossparse._sdp.splitting.eigenpairs import ConeProjection
from sossparse._support.run import Run

NAME = "splitting"
# The accuracy that is aimed at, as a multiple of an interior-point method's. Here each digit costs as much as the
# first.
COARSER = 10.0
_DIRECTION_STEPS = 30


class PackedProgram:
    """An SDP's two projections, and the ways to keep a dual solution strictly inside the cone.

    A bound can be checked only from a definite dual solution. So c is lowered by a small margin times F'I, and that
    margin times I is added to z. It costs the margin times the trace of s. A z that is still outside is moved in along
    a definite direction that keeps the equations, which exists if they bound the trace.
    """

    def __init__(self, program: BlockProgram, settings: Settings, run: Run) -> None:
        self._program, self._settings, self._run = program, settings, run
        self.pack = packing(program.cone)
        self.constant, self.identity = self.pack @ program.f0, self.pack @ program.cone.embed(1.0)
        self.affine = AffineProjection(sparse.csr_array(self.pack @ program.F), program.A)
        self.project = ConeProjection(program.cone)
        self._traces = self.affine.adjoint @ self.identity
        # Nominal seconds for one affine projection, and for one step of the acceleration.
        self.affine_work = costs.affine_projection(self.affine.entries)
        self.acceleration_work = costs.acceleration(MEMORY, len(self.constant))

    def trace(self, s: Array) -> float:
        """The trace of s, or 1 if that is more, so that errors can be measured against it."""
        return max(1.0, float(self.identity @ s))

    def margin(self, s: Array, value: float) -> float:
        """The margin that costs the accuracy wanted, at a primal solution with this slack and value."""
        return COARSER * self._settings.accuracy * max(self._settings.unit, abs(value)) / self.trace(s)

    def lowered_cost(self, margin: float) -> Array:
        return np.asarray(self._program.c - margin * self._traces)

    def dual_projection(self, z: Array, cost: Array | None = None) -> Dual:
        """The nearest z that has F'z + A'w = `cost`, which is 0 by default, with its w."""
        y, w = self.affine.solve(z, 0 * self._program.c if cost is None else cost, 0 * self._program.b)
        return Dual(z - self.affine.G @ y, w)

    def inside(self, z: Array, w: Array, margin: float) -> Dual:
        """A solution of the same equations that is definite if possible, with whole blocks again."""
        least = self.project.least_eigenvalue(z)
        if least <= margin / 10 and (direction := self._direction):
            length = 1.1 * max(0.0, -least) + max(margin, 1e-12)
            z, w = z + length * direction.z, w + length * direction.w
        return Dual(self.pack.T @ z, w)

    @cached_property
    def _direction(self) -> Dual | None:
        """A z with no eigenvalue below 1, and F'z + A'w = 0. By projecting in turn on those two sets."""
        wanted = self.identity
        for _ in range(_DIRECTION_STEPS):
            z, w = self.dual_projection(wanted)
            if (least := self.project.least_eigenvalue(z)) > 0.05:
                return Dual(z / least, w / least)
            if self._run.is_overdue:
                break
            wanted = 2 * (self.identity + self.project(z - self.identity)) - z
        return None
