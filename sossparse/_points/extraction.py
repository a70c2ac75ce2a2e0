"""The atoms of a flat moment solution (Henrion and Lasserre, 2005), clique by clique, joined where cliques overlap."""

from math import comb

import numpy as np

from sossparse._algebra.monomial_arrays import Array, basis_of, degrees, find, multiply
from sossparse._points.moment_starts import Moments
from sossparse._sparsity.chordal import Clique

# Minimizers that are returned. Symmetric problems have exponentially many.
MOST_POINTS = 64
# Eigenvalues below these shares of the largest are taken for zero, in turn: no one threshold suits every solver's end.
_RANK_TOLERANCES = (1e-6, 1e-4, 1e-2)
# In scaled variables: how near the atoms of two cliques must be where they overlap, to be one point.
_AGREEMENT = 2e-2
# Rows of a moment matrix up to which its eigenvectors are cheap beside the SDP.
LARGEST_BASIS = 300
# Past this condition number a rank is a guess.
_SPECTRAL_GAP = 1e3


def atoms(moments: Moments) -> list[Array]:
    """The scaled points of the measure that the moments come from, or none if they cannot be told.

    Each clique's come from its flat moment matrix, or else from that matrix's kernel. They are joined where they agree.
    """
    import networkx as nx

    cover = moments.instance.formulation.cover
    spread = np.sqrt(moments.variance) > _AGREEMENT / 10
    chosen = [number for number, clique in enumerate(cover.cliques) if spread[list(clique)].any()]
    overlaps = nx.Graph()
    overlaps.add_nodes_from(chosen)
    for variable in np.flatnonzero(spread).tolist():
        nx.add_path(overlaps, cover.hosts([variable], 1))
    points, placed = moments.mean[None], np.zeros(len(spread), bool)
    for number in nx.dfs_preorder_nodes(overlaps):
        variables = tuple(variable for variable in cover.cliques[number] if spread[variable])
        local = _clique_atoms(moments, variables, cover.orders[number])
        if local is None:
            local = _kernel_zeros(moments, variables, cover.orders[number])
        if local is None:
            return []
        columns = np.array(variables)
        shared = placed[columns]
        distances = abs(points[:, None, columns[shared]] - local[None, :, shared]).max(axis=2, initial=0)
        old, new = (indices[: 4 * MOST_POINTS] for indices in np.nonzero(distances < _AGREEMENT))
        points = points[old]
        points[:, columns] = local[new]
        placed[columns] = True
    return list(points[:MOST_POINTS])


def _clique_atoms(moments: Moments, variables: Clique, order: int) -> Array | None:
    """The points of the measure that a clique's moments come from, if its moment matrix is flat."""
    is_symmetric = moments.instance.formulation.closure is not None
    for degree in range(order, 0, -1):
        if comb(len(variables) + degree, degree) > LARGEST_BASIS:
            continue
        basis = basis_of(variables, degree)
        products = multiply(basis.repeat(len(basis), 0), np.tile(basis, (len(basis), 1)))
        shifts = basis_of(variables, 1)
        table = moments.of(multiply(np.tile(products, (len(shifts), 1)), shifts.repeat(len(products), 0)))
        table = table.reshape(len(shifts), len(basis), len(basis))
        if np.isnan(table).any() and not (is_symmetric and degree < order):
            continue
        matrix, *shifted = np.nan_to_num(table)
        if (found := atoms_of(matrix, np.array(shifted))) is not None:
            return found
    return None


def atoms_of(matrix: Array, shifted: Array) -> Array | None:
    """The points of a measure, from a flat moment matrix in any basis and that of each variable times the measure.

    On the range of such a matrix, multiplication by each variable is symmetric, and all of them commute.
    """
    values, vectors = np.linalg.eigh(matrix)
    for tolerance in _RANK_TOLERANCES if values[-1] > 0 else ():
        kept = values > tolerance * values[-1]
        whitening = vectors[:, kept] / np.sqrt(values[kept])
        operators = whitening.T @ shifted @ whitening
        mixture = np.tensordot(np.random.default_rng(0).normal(size=len(operators)), operators, 1)
        common = np.linalg.eigh(mixture)[1]
        joint = common.T @ operators @ common
        found = np.einsum("vii->iv", joint)
        if abs(joint * (1 - np.eye(len(found)))).max() < _AGREEMENT / 10:
            return np.asarray(found)
    return None


def _kernel_zeros(moments: Moments, variables: Clique, order: int) -> Array | None:
    """The real common zeros of the polynomials in the moment matrix's kernel, if they are finitely many.

    Every minimizer is one, even if the matrix is not flat. The vectors that annihilate all multiples of the kernel, up
    to some degree, are then combinations of the zeros' own vectors of monomials (Macaulay), on which multiplication by
    a variable acts with its values at the zeros as eigenvalues (Stetter).
    """
    for degree in range(order, 0, -1):
        if comb(len(variables) + 2 * degree, len(variables)) > LARGEST_BASIS:
            continue
        basis = basis_of(variables, degree)
        [matrix] = moments.matrices([basis])
        if not np.isnan(matrix).any():
            break
    else:
        return None
    if (kernel := _null_space(matrix)) is None or not kernel.size:
        return None
    shifts, wider = basis_of(variables, degree), basis_of(variables, 2 * degree)
    places = find(multiply(shifts.repeat(len(basis), 0), np.tile(basis, (len(shifts), 1))), wider)
    multiples = np.zeros((len(shifts), len(wider), kernel.shape[1]))
    multiples[np.arange(len(shifts))[:, None], places.reshape(len(shifts), -1)] = kernel
    if (annihilators := _null_space(multiples.transpose(0, 2, 1).reshape(-1, len(wider)))) is None:
        return None
    low = wider[degrees(wider) < 2 * degree]
    rows = annihilators[: len(low)]
    if not 0 < rows.shape[1] <= min(len(low), MOST_POINTS) or np.linalg.cond(rows) > _SPECTRAL_GAP:
        return None
    shifted = [annihilators[find(multiply(low, np.full((len(low), 1), v, np.int32)), wider)] for v in variables]
    operators = np.linalg.pinv(rows) @ np.array(shifted)
    common = np.linalg.eig(np.tensordot(np.random.default_rng(0).normal(size=len(operators)), operators, 1))[1]
    zeros = np.einsum("vii->iv", np.linalg.pinv(common) @ operators @ common)
    return np.asarray(zeros[abs(zeros.imag).max(axis=1) < _AGREEMENT].real)


def _null_space(matrix: Array) -> Array | None:
    """A basis of the null space, or None unless a clear gap parts the small singular values from the others."""
    _, values, vectors = np.linalg.svd(matrix)
    small = values < values[0] / _SPECTRAL_GAP**1.5
    if small.any() and values[~small][-1] < _SPECTRAL_GAP * values[small][0]:
        return None
    return np.asarray(vectors[np.count_nonzero(~small) :].T)
