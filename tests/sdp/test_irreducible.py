"""Blocks that a group of permutations splits."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
import sympy as sp
from sympy.combinatorics import CyclicGroup, DihedralGroup, SymmetricGroup

import sossparse as sos
from sossparse._sdp.reductions import symmetry
from sossparse._sdp.reductions.irreducible import irreducible_bases


def orbits_of_entries(group, degree):
    """The orbit of each pair of monomials of this degree, numbered by its least member."""
    basis = list(combinations_with_replacement(range(group.degree), degree))
    images = np.array([[basis.index(tuple(sorted(map(g, m)))) for m in basis] for g in group.elements])
    return (images[:, :, None] * len(basis) + images[:, None, :]).min(axis=0)


@pytest.mark.parametrize("group", [CyclicGroup(5), DihedralGroup(6), SymmetricGroup(5)], ids=str)
def test_the_parts_have_the_eigenvalues_of_the_whole(group):
    orbits = orbits_of_entries(group, 3)
    matrix = np.random.default_rng(1).normal(size=orbits.max() + 1)[orbits]
    matrix += matrix.T
    bases = irreducible_bases(orbits)
    parts = np.concatenate([np.linalg.eigvalsh(basis.T @ matrix @ basis) for basis in bases])
    distances = abs(parts[:, None] - np.linalg.eigvalsh(matrix))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-9
    assert 2 * max(basis.shape[1] for basis in bases) <= len(orbits)


def test_the_sizes_are_the_multiplicities():
    """The cubic forms in five variables hold the irreducible representations of S_5 once, twice, 3 and 4 times."""
    assert sorted(b.shape[1] for b in irreducible_bases(orbits_of_entries(SymmetricGroup(5), 3))) == [1, 2, 3, 4]


def test_a_symmetric_sextic_is_solved_on_small_blocks(monkeypatch):
    sizes, restricted = [], symmetry.Orbits.restricted
    monkeypatch.setattr(symmetry.Orbits, "restricted", lambda *parts: sizes.append(own := restricted(*parts)) or own)
    x = sp.symbols("x:5")
    # Each term is nonnegative, and all vanish where every variable is 1.
    objective = sum((v**3 - 1) ** 2 for v in x) + sum((u - v) ** 2 * u**2 for u, v in product(x, x))
    result = sos.minimize(sp.expand(objective), order=3, sparsity="dense", symmetry=True)
    assert result.relaxation.block_sizes == [56]
    assert sizes[0].program.cone.sizes.max() == 7
    assert -1e-6 < result.certify().bound <= 0
