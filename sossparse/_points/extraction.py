"""The atoms of a flat moment solution (Henrion and Lasserre, 2005), clique by clique, joined where cliques overlap."""

from math import comb

import numpy as np

from sossparse._algebra.tables import Array, basis_of, multiply
from sossparse._points.moments import Moments
from sossparse._sparsity.chordal import Clique

MOST_POINTS = 64
_RANK_TOLERANCES = (1e-6, 1e-4, 1e-2)
_AGREEMENT = 2e-2
_LARGEST_BASIS = 300


def atoms(moments: Moments) -> list[Array]:
    """Points in the frame, or none if some clique's moments are not flat."""
    import networkx as nx

    cover = moments.instance.blueprint.cover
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
    """On the range of a flat moment matrix, multiplication by each variable is symmetric, and all of them commute.
    Their joint eigenvalues are the atoms.
    """
    is_symmetric = moments.instance.blueprint.closure is not None
    for degree in range(order, 0, -1):
        if comb(len(variables) + degree, degree) > _LARGEST_BASIS:
            continue
        basis = basis_of(variables, degree)
        products = multiply(basis.repeat(len(basis), 0), np.tile(basis, (len(basis), 1)))
        shifts = basis_of(variables, 1)
        table = moments.of(multiply(np.tile(products, (len(shifts), 1)), shifts.repeat(len(products), 0)))
        table = table.reshape(len(shifts), len(basis), len(basis))
        if np.isnan(table).any() and not (is_symmetric and degree < order):
            continue
        matrix, *shifted = np.nan_to_num(table)
        values, vectors = np.linalg.eigh(matrix)
        for tolerance in _RANK_TOLERANCES:
            kept = values > tolerance * values[-1]
            whitening = vectors[:, kept] / np.sqrt(values[kept])
            operators = whitening.T @ np.array(shifted) @ whitening
            mixture = np.tensordot(np.random.default_rng(0).normal(size=len(operators)), operators, 1)
            common = np.linalg.eigh(mixture)[1]
            joint = common.T @ operators @ common
            found = np.einsum("vii->iv", joint)
            if abs(joint * (1 - np.eye(len(found)))).max() < _AGREEMENT / 10:
                return np.asarray(found)
    return None
