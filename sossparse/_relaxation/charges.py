"""How a common phase splits the moments, the Gram matrices and the multipliers of a relaxation.

The derivative of a turn, D = sum(x d/dy - y d/dx), multiplies z^a conj(z)^b by i q, where q = |a| - |b| is its charge.
So the real and imaginary parts of the monomials of charge q span the eigenspace of -D^2 for q^2. In the inner product
that gives the monomial x^a the squared norm a!, D is skew-symmetric, and those eigenspaces are orthogonal.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.monomial_arrays import PAD, Array, find, starts_of
from sossparse._reductions.phases import Pairs
from sossparse._relaxation.layout import Layout
from sossparse._sdp.program import Sparse
from sossparse._sdp.reductions.subspaces import Subspaces
from sossparse._support.run import check_clock


class _Eigenspaces(NamedTuple):
    """A block's basis, split by how its polynomials turn with the common phase.

    In the basis of the monomials over their `norms`: D is `turn`, and `vectors` have these `charges`.
    """

    vectors: Sparse
    charges: Array
    norms: Sparse
    turn: Sparse

    def polynomials(self, charge: int, turned: bool = False) -> Sparse:
        """Coefficients in the monomials, as columns. If `turned`, after the turn by a right angle over the charge."""
        columns = self.vectors[:, self.charges == charge]
        return self.norms.power(-1) @ (self.turn @ columns / charge if turned and charge else columns)


def uncharged_subspaces(layout: Layout, pairs: Pairs) -> Subspaces:
    """A Gram matrix that no turn changes is a sum of W Z W' + (DW) Z (DW)' / q^2, where W spans the charge q."""
    parts: list[tuple[int, Sparse]] = []
    for number, block in enumerate(layout.ansatz.blocks):
        spaces = _eigenspaces(block.basis, pairs)
        for charge in np.unique(spaces.charges).tolist():
            plain = spaces.polynomials(charge)
            turned = spaces.polynomials(charge, turned=True)
            own = sparse.coo_array(sparse.kron(plain, plain, "coo") + sparse.kron(turned, turned, "coo")) / 2
            parts.append((number, own))
    moments = _eigenspaces(layout.monomials, pairs)
    multipliers = [_eigenspaces(multiplier.basis, pairs).polynomials(0) for multiplier in layout.ansatz.multipliers]
    unknowns = moments.norms @ moments.vectors[:, moments.charges == 0]
    equalities = sparse.block_diag([sparse.eye_array(len(layout.ansatz.free)), *multipliers])
    return Subspaces.of(layout.gram_cone, parts, unknowns, equalities)


def _eigenspaces(monomials: Array, pairs: Pairs) -> _Eigenspaces:
    """-D^2 couples only monomials that have the same degree in each pair. Such sets of one size are done together."""
    check_clock()
    norms = sparse.csr_array(sparse.diags_array(np.sqrt(_factorials(monomials))))
    turn = sparse.csr_array(norms @ _turn(monomials, pairs) @ norms.power(-1))
    square = sparse.csr_array(turn.T @ turn)
    labels = connected_components(square)[1]
    sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
    charges = np.zeros(len(monomials), int)
    vectors = sparse.csc_array(square.shape)
    for size in np.unique(sizes).tolist():
        members = order[starts_of(sizes)[sizes == size][:, None] + np.arange(size)]
        rows, columns = (part.ravel() for part in np.broadcast_arrays(members[:, :, None], members[:, None, :]))
        values, own = np.linalg.eigh(square[rows, columns].reshape(-1, size, size))
        charges[members] = np.round(np.sqrt(abs(values)))
        vectors += sparse.csc_array((own.ravel(), (rows, columns)), square.shape)
    return _Eigenspaces(vectors, charges, norms, turn)


def _turn(monomials: Array, pairs: Pairs) -> Sparse:
    """The matrix of D. By the product rule, it replaces one factor of a monomial at a time: y by x, or x by -y."""
    xs, ys = np.array(pairs).T
    # The last place is that of the padding.
    count = max(monomials.max(), xs.max(), ys.max()) + 2
    partners, signs = np.full(count, PAD, np.int32), np.zeros(count)
    partners[xs], partners[ys], signs[xs], signs[ys] = ys, xs, -1.0, 1.0
    source, place = np.nonzero(signs[monomials])
    images, replaced = monomials[source], monomials[source, place]
    images[np.arange(len(source)), place] = partners[replaced]
    places = find(np.sort(images, axis=1), monomials), source
    return sparse.csr_array((signs[replaced], places), (len(monomials),) * 2)


def _factorials(monomials: Array) -> Array:
    """a! for each monomial x^a: the k-th repetition of a variable contributes the factor k."""
    products, repetitions = np.ones(len(monomials)), np.ones(len(monomials))
    for before, column in zip(monomials.T, monomials.T[1:]):
        repetitions = np.where((column == before) & (column != PAD), repetitions + 1, 1.0)
        products *= repetitions
    return products
