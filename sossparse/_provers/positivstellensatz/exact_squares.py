"""Exact squares from Gram matrices that are definite on their face.

A few simple squares (b_i + b_j)^2, one for each independent equation, are taken out of the matrices with a small
weight. What is left is still definite, and its Cholesky factors are rounded. The weights of the simple squares are then
found anew, by one exact linear solve. They stay positive if the rounding errors were smaller.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_mat

from sossparse._algebra.flint_polynomials import Poly
from sossparse._algebra.monomial_arrays import Array
from sossparse._proof.exact.face_rounding import Face
from sossparse._proof.exact.face_search import Solved
from sossparse._provers.positivstellensatz.identity_form import Algebra, Block, Powers
from sossparse._sdp.program import Sparse
from sossparse._support.run import check_clock

# Cholesky factors are rounded this many bits below the weight of the simple squares.
_SPARE_BITS = 16


class Square(NamedTuple):
    """factor * base^2, under the weight of a block."""

    block: int
    factor: fmpq
    base: Poly


def exact_squares(
    algebra: Algebra, blocks: list[Block], face: Face, solved: Solved, equations: Sparse, monomials: Sequence[Powers]
) -> list[Square] | None:
    """Rounds Gram matrices on a face to squares that satisfy the identity exactly, or returns None.

    `equations` has a column for each of the `monomials`.
    """
    pairs = [(number, i, j) for number, rows in enumerate(face) for i in range(len(rows)) for j in range(i + 1)]
    contributions = _simple_squares(face, equations)
    if not contributions.any():
        # Every square on the face is 0 modulo the equations. So is the positive product, which is an identity alone.
        return [Square(0, fmpq(1), algebra.ring.constant(1))]
    chosen, independent = _basic_columns(contributions)
    simple = [pairs[column] for column in chosen]
    units = [np.eye(len(rows), dtype=np.int64) for rows in face]
    directions = [units[number][i] + units[number][j] if i > j else units[number][i] for number, i, j in simple]
    taken = [np.zeros(gram.shape) for gram in solved.grams]
    for (number, _, _), direction in zip(simple, directions):
        taken[number] += np.outer(direction, direction)
    share = 0.5 / max(scipy.linalg.eigvalsh(part, gram)[-1] for part, gram in zip(taken, solved.grams) if len(gram))
    unit = 2 ** (_SPARE_BITS + max(0, -math.frexp(share)[1]))

    def base(number: int, combination: Array) -> Poly:
        values = combination.astype(object) @ face[number].astype(object)
        return algebra.ring.from_dict({m: int(value) for m, value in zip(blocks[number].basis, values) if value})

    squares, total = [], algebra.ring.constant(0)
    for number, (gram, part) in enumerate(zip(solved.grams, taken)):
        check_clock()
        columns = np.round(unit * np.linalg.cholesky(gram - share * part)).astype(np.int64).T
        bases = [base(number, column) for column in columns]
        squares += [Square(number, fmpq(1, unit**2), poly) for poly in bases]
        total += blocks[number].weight * sum(poly**2 for poly in bases) / unit**2
    bases = [base(number, direction) for (number, _, _), direction in zip(simple, directions)]
    polys = [blocks[number].weight * poly**2 for (number, _, _), poly in zip(simple, bases)]
    rows = [monomials[row] for row in independent]

    def column(poly: Poly) -> list[fmpq]:
        check_clock()
        remainder = algebra.symmetrized(poly)
        return [remainder[monomial] for monomial in rows]

    factors = fmpq_mat(list(map(column, polys))).transpose().solve(fmpq_mat(len(rows), 1, column(-total))).entries()
    if min(factors) < 0:
        return None
    return squares + [Square(number, factor, poly) for (number, _, _), factor, poly in zip(simple, factors, bases)]


def _simple_squares(face: Face, equations: Sparse) -> Array:
    """A row for each i >= j of each block: what (b_i + b_j)^2, or b_i^2 if i = j, adds to each equation."""
    parts, first = [], 0
    for rows in face:
        size = rows.shape[1]
        entries = equations[first : first + size**2].toarray().T.reshape(-1, size, size)
        entries = rows @ entries @ rows.T.astype(float)
        i, j = np.tril_indices(len(rows))
        parts.append(np.where(i > j, entries[:, i, i] + 2 * entries[:, i, j] + entries[:, j, j], entries[:, i, i]).T)
        first += size**2
    return np.concatenate(parts)


def _basic_columns(matrix: Array) -> tuple[Array, Array]:
    """The rows and the columns of a nonsingular part of full rank, by pivoting."""
    sizes = np.linalg.norm(matrix, axis=0)
    matrix = matrix / np.maximum(sizes, 1e-12 * sizes.max())
    triangle, pivots = scipy.linalg.qr(np.linalg.qr(matrix, mode="r"), mode="r", pivoting=True)
    columns = pivots[: np.count_nonzero(abs(triangle.diagonal()) > 1e-9)]
    order = scipy.linalg.lu(matrix[:, columns], p_indices=True)[0]
    return np.flatnonzero(order < len(columns)), columns
