"""How the symmetries of a problem permute the moments, the Gram entries and the multipliers of its relaxation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.monomial_arrays import PAD, Array, basis_of, find, starts_of
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.symmetry import Permutation
from sossparse._relaxation.layout import Layout
from sossparse._sdp.reductions.symmetry import Orbits
from sossparse._support.run import check_clock


def orbits_of(layout: Layout, generators: Sequence[Permutation]) -> Orbits | None:
    """The orbits of moments and entries, under those generators that map the relaxation to itself.

    Scaling or another goal can spoil the others.
    """
    if layout.bound_rows or not layout.ansatz.blocks:
        return None
    maps = [found for generator in generators if (found := _maps(layout, generator))]
    return Orbits(*(_components(own) for own in zip(*maps))) if maps else None


def _maps(layout: Layout, permutation: Permutation) -> tuple[Array, Array, Array, Array] | None:
    """The image of each moment, each block, each entry of the cone and each equality."""
    check_clock()
    ansatz = layout.ansatz
    cone = layout.gram_cone
    images = np.array([*permutation, PAD], np.int32)
    moments = _places(layout.monomials, layout.monomials, images)
    blocks = _matched([(block.weight, block.basis) for block in ansatz.blocks], images)
    multipliers = _matched([(multiplier.weight, multiplier.basis) for multiplier in ansatz.multipliers], images)
    free = _matched([(polynomial, basis_of((), 0)) for polynomial in ansatz.free], images)
    if moments is None or blocks is None or multipliers is None or free is None:
        return None
    unknowns, program = np.array([other for other, _ in free], int), layout.program
    if (program.c[moments] != program.c).any() or (program.b[unknowns] != program.b[: len(free)]).any():
        return None
    entries = [cone.starts[other] + np.add.outer(len(rows) * rows, rows).ravel() for other, rows in blocks]
    firsts = len(ansatz.free) + starts_of(np.array([len(multiplier.basis) for multiplier in ansatz.multipliers], int))
    equalities = np.concatenate([unknowns, *(firsts[other] + rows for other, rows in multipliers)])
    return moments, np.array([other for other, _ in blocks]), np.concatenate(entries), equalities


def _matched(parts: list[tuple[Polynomial, Array]], images: Array) -> list[tuple[int, Array]] | None:
    """How a permutation maps the blocks to each other, or None if it does not.

    For each weight with its basis, it gives the part that it becomes, and where its monomials are in that one's basis.
    """

    def key(weight: Polynomial, basis: Array, places: Array) -> Any:
        terms = frozenset((tuple(sorted(places[list(monomial)].tolist())), value) for monomial, value in weight.items())
        return terms, frozenset(map(tuple, np.sort(places[basis], axis=1).tolist()))

    identity = np.append(np.arange(len(images) - 1), PAD)
    numbers = {key(*part, identity): number for number, part in enumerate(parts)}
    matched = []
    for weight, basis in parts:
        other = numbers.get(key(weight, basis, images))
        if other is None or len(numbers) < len(parts) or (rows := _places(basis, parts[other][1], images)) is None:
            return None
        matched.append((other, rows))
    return matched


def _places(monomials: Array, among: Array, images: Array) -> Array | None:
    places = find(np.sort(images[monomials], axis=1), among)
    return places if (places >= 0).all() else None


def _components(maps: Sequence[Array]) -> Array:
    count = len(maps[0])
    edges = np.tile(np.arange(count), len(maps)), np.concatenate(maps)
    return np.asarray(connected_components(sparse.coo_array((np.ones(len(edges[0]), bool), edges), (count, count)))[1])
