"""An SDP that a group of permutations leaves unchanged has an invariant solution (Gatermann and Parrilo).

So the unknowns of one orbit can be taken equal, and one block and one equality of each orbit are enough. A dual
solution of that smaller program, spread evenly over each orbit, is one of the whole.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Dual


class Orbits(NamedTuple):
    """The number of the orbit of each unknown, of each block, of each entry of the cone, and of each equality."""

    unknowns: Array
    blocks: Array
    entries: Array
    equalities: Array

    def restricted(self, whole: BlockProgram) -> "InvariantProgram":
        return InvariantProgram(whole, self)


class InvariantProgram:
    def __init__(self, whole: BlockProgram, orbits: Orbits) -> None:
        self._orbits, count = orbits, len(whole.c)
        blocks, self._equalities = _firsts(orbits.blocks), _firsts(orbits.equalities)
        self._entries = np.flatnonzero(np.isin(whole.cone.coordinates[0], blocks))
        merge = sparse.csr_array((np.ones(count), (np.arange(count), orbits.unknowns)))
        self.program = replace(
            whole,
            cone=Cone.of(whole.cone.sizes[blocks]),
            c=merge.T @ whole.c,
            F=sparse.csr_array(whole.F[self._entries] @ merge),
            f0=whole.f0[self._entries],
            A=sparse.csr_array(whole.A[self._equalities] @ merge),
            b=whole.b[self._equalities],
        )

    def primal(self, y: Array) -> Array:
        return np.asarray(y[self._orbits.unknowns])

    def dual(self, dual: Dual) -> Dual:
        orbits = self._orbits
        return Dual(
            _spread(dual.z, self._entries, orbits.entries), _spread(dual.w, self._equalities, orbits.equalities)
        )


def _firsts(orbits: Array) -> Array:
    return np.sort(np.unique(orbits, return_index=True)[1])


def _spread(values: Array, places: Array, orbits: Array) -> Array:
    sizes = np.bincount(orbits)
    return np.asarray((np.bincount(orbits[places], values, len(sizes)) / sizes)[orbits])
