"""An SDP that a group of permutations leaves unchanged has an invariant solution (Gatermann and Parrilo).

So the unknowns of one orbit can be taken equal, one block and one equality of each orbit are enough, and that block
splits further. A dual solution of the smaller program, spread evenly over each orbit, is one of the whole.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import BlockProgram, Dual, Sparse
from sossparse._sdp.reductions.irreducible import irreducible_bases
from sossparse._sdp.reductions.subspaces import SubspaceProgram, Subspaces
from sossparse._support.run import check_clock

# Rows from which a block is split, and the entries that the map from its parts to the whole may have.
_LEAST_SPLIT, _MOST_ENTRIES = 16, 2e7


class Orbits(NamedTuple):
    """The number of the orbit of each unknown, of each block, of each entry of the cone, and of each equality."""

    unknowns: Array
    blocks: Array
    entries: Array
    equalities: Array

    def restricted(self, whole: BlockProgram) -> "InvariantProgram":
        return InvariantProgram(whole, self)


class InvariantProgram(SubspaceProgram):
    def __init__(self, whole: BlockProgram, orbits: Orbits) -> None:
        self._orbits, count = orbits, len(whole.c)
        merge = sparse.csr_array((np.ones(count), (np.arange(count), orbits.unknowns)))
        equalities = sparse.eye_array(len(whole.b), format="csr")[:, _firsts(orbits.equalities)]
        super().__init__(whole, Subspaces.of(whole.cone, list(self._parts(whole)), merge, equalities))

    def _parts(self, whole: BlockProgram) -> Iterator[tuple[int, Sparse]]:
        """For each block of the smaller program, the block of the whole that it is in, and the map to its entries."""
        entries = whole.cone.blocks(self._orbits.entries)
        for block in _firsts(self._orbits.blocks).tolist():
            check_clock()
            own = entries[block]
            is_fixed = len(np.unique(own.diagonal())) == len(own)
            bases = irreducible_bases(own) if len(own) >= _LEAST_SPLIT and not is_fixed else []
            if bases and sum(basis.nnz**2 for basis in bases) <= _MOST_ENTRIES:
                yield from ((block, sparse.kron(basis, basis, "coo")) for basis in bases)
            else:
                yield block, sparse.eye_array(own.size, format="coo")

    def dual(self, dual: Dual) -> Dual:
        z, w = super().dual(dual)
        return Dual(_spread(z, self._orbits.entries), _spread(w, self._orbits.equalities))


def _firsts(orbits: Array) -> Array:
    return np.sort(np.unique(orbits, return_index=True)[1])


def _spread(values: Array, orbits: Array) -> Array:
    return np.asarray((np.bincount(orbits, values) / np.bincount(orbits))[orbits])
