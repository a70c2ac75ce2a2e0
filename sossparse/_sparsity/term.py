"""Term sparsity (Wang, Magron and Lasserre): splitting a basis by which products of its monomials can matter."""

import random
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.monomial_arrays import PAD, Array, Terms, distinct, find, multiply, spread, stack, starts_of
from sossparse._sparsity.chordal import Graph, chordal_cliques
from sossparse._support.resources import require_resources
from sossparse._support.run import check_clock

# For each pair of monomials that share a block: the bytes and the nominal seconds to list it.
_BYTES_PER_PAIR, _SECONDS_PER_PAIR = 24, 2e-8


def sign_characters(support: Array, count: int) -> Array:
    """A bit string for each variable, whose XOR over a monomial is zero just if every sign symmetry fixes it.

    Each bit is a random symmetry, so 62 of them tell all classes apart but for a chance of 2^-62 a pair; a failure
    would only merge two blocks. The last entry serves for padding.
    """
    pivots: dict[int, set[int]] = {}
    for row in distinct(support)[0].tolist():
        odd: set[int] = set()
        for variable in row:
            odd ^= {variable}
        odd.discard(PAD)
        while odd and (top := max(odd)) in pivots:
            odd ^= pivots[top]
        if odd:
            pivots[top] = odd
    generator = random.Random(0)
    characters = [0] * (count + 1)
    for variable in range(count):
        if variable not in pivots:
            characters[variable] = generator.getrandbits(62)
        for other in pivots.get(variable, set()) - {variable}:
            characters[variable] ^= characters[other]
    return np.array(characters, np.int64)


def classes_of(rows: Array, characters: Array) -> Array:
    return np.asarray(np.bitwise_xor.reduce(characters[rows], axis=1))


def split_by_sign(basis: Array, characters: Array) -> list[Array]:
    classes = classes_of(basis, characters)
    return [basis[classes == value] for value in np.unique(classes)]


def split_by_terms(
    bases: Sequence[Array], weights: Terms, support: Array, closure: str, steps: int
) -> tuple[list[list[Array]], Array]:
    """Splits each basis into several by term sparsity.

    Returns them, and the monomials that the new blocks reach.

    Two monomials of a basis are adjacent if their product with a term of its weight is in the support. The graph is
    closed, to its components or to a chordal graph, and the support grows by what the resulting blocks hold.
    """
    sizes = np.array([len(basis) for basis in bases])
    rows, first = stack(bases), starts_of(sizes)
    owner, index = spread(sizes)
    left, right = spread(index + 1)
    right += first[owner[left]]
    pair, term = weights.select(owner[left])
    products, place = distinct(multiply(rows[left[pair]], rows[right[pair]], weights.rows[term]))
    reached = find(products, support) >= 0
    groups: list[Array] = []
    for _ in range(steps):
        check_clock()
        edges = np.unique(pair[reached[place]])
        adjacency = sparse.csr_array((np.ones(len(edges)), (left[edges], right[edges])), shape=(len(rows),) * 2)
        groups = _closed(sparse.csr_array(adjacency + adjacency.T), closure)
        pairs = sum(len(members) ** 2 for members in groups)
        require_resources("splitting by terms", _BYTES_PER_PAIR * min(pairs, len(rows) ** 2), _SECONDS_PER_PAIR * pairs)
        group, _ = spread(np.array([len(members) for members in groups]))
        membership = sparse.csr_array((np.ones(len(group)), (np.concatenate(groups), group)))
        together = (membership @ membership.T)[left, right] > 0
        before = reached.copy()
        reached[place[together[pair]]] = True
        if np.array_equal(before, reached):
            break
    pieces: list[list[Array]] = [[] for _ in bases]
    for members in groups:
        block = owner[members[0]]
        pieces[block].append(bases[block][members - first[block]])
    return pieces, products[reached]


def _closed(adjacency: sparse.csr_array, closure: str) -> list[Array]:
    """The groups of a graph's closure: its components, or the cliques of a chordal extension."""
    labels = connected_components(adjacency, directed=False)[1]
    components = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    if closure == "block":
        return components
    ends, neighbours = adjacency.indptr.tolist(), adjacency.indices.tolist()
    groups = [component for component in components if len(component) <= 2]
    for component in components:
        if len(component) > 2:
            graph: Graph = {node: set(neighbours[ends[node] : ends[node + 1]]) - {node} for node in component.tolist()}
            groups += map(np.array, chordal_cliques(graph))
    return groups
