"""Splitting a block that a group of permutations leaves unchanged, without any table of the group's representations.

The invariant matrices are those that are constant on each orbit of entries. They form an algebra, which acts on several
copies of each of a few small subspaces. An invariant matrix is semidefinite just if it is so on one copy of each. The
copies are found from random members of the algebra (Murota, Kanno, Kojima and Kojima, 2010): the eigenspaces of a
symmetric one are the irreducible subspaces of the group, and the others map those of one kind onto each other.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import Sparse

# With random entries of size 1: eigenvalues that count as equal, and singular values that count as zero.
_EQUAL, _ZERO = 1e-9, 1e-7
# An irreducible subspace has up to so many independent maps to another: it is of real, complex or quaternion type.
_MOST_MAPS = 4


def irreducible_bases(orbits: Array) -> list[Sparse]:
    """Matrices W with orthonormal columns, such that an invariant X is semidefinite just if each W' X W is.

    `orbits` is the square matrix of the numbers of the entries' orbits. Each column lies in one orbit of rows.
    """
    labels = np.unique(orbits, return_inverse=True)[1].reshape(orbits.shape)
    first, *others = np.random.default_rng(0).normal(size=(1 + _MOST_MAPS, labels.max() + 1))
    spaces = _eigenspaces(first[labels], labels.diagonal())
    maps = np.array([values[labels] for values in others])
    bases = []
    while spaces:
        rows, vectors = spaces[0]
        images = (maps[:, :, rows] @ vectors[:, 0]).T
        reached = [_range_within(space, images) for space in spaces]
        bases.append(sparse.csc_array(np.hstack(reached)))
        spaces = [space for space, part in zip(spaces[1:], reached[1:]) if not part.size]
    return bases


def _eigenspaces(matrix: Array, orbits_of_rows: Array) -> list[tuple[Array, Array]]:
    """The eigenspaces of the matrix's symmetric part within each orbit of rows: those rows, and a basis on them."""
    spaces = []
    for orbit in np.unique(orbits_of_rows):
        rows = np.flatnonzero(orbits_of_rows == orbit)
        own = matrix[np.ix_(rows, rows)]
        values, vectors = np.linalg.eigh(own + own.T)
        spaces += [(rows, part) for part in np.split(vectors, np.flatnonzero(np.diff(values) > _EQUAL) + 1, axis=1)]
    return spaces


def _range_within(space: tuple[Array, Array], images: Array) -> Array:
    """An orthonormal basis of the images' projections on an eigenspace."""
    rows, vectors = space
    left, values, _ = np.linalg.svd(vectors.T @ images[rows], full_matrices=False)
    basis = np.zeros((len(images), np.count_nonzero(values > _ZERO)))
    basis[rows] = vectors @ left[:, values > _ZERO]
    return basis
