"""The work of the steps of the SDP solvers, in nominal seconds.

Each is a fixed overhead plus terms in the sizes that its time grows with. The coefficients are rough times of one
operation on one core. They choose between methods and let a search keep to its budget without reading the clock. They
bear on no bound's validity.
"""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array

# One multiplication and addition of a sparse factorization that goes entry by entry.
SCALAR_OPERATION = 4e-10
# The solves in a typical interior-point iteration, with its refinements.
SOLVES_PER_FACTOR = 5


class FactorizationWork(NamedTuple):
    """The work of factoring a matrix, and of one solve with the factors."""

    factor: float
    solve: float

    @property
    def iteration(self) -> float:
        return self.factor + SOLVES_PER_FACTOR * self.solve


def eliminating_equalities(coefficients: int) -> float:
    """Eliminating the equalities of a program, and handing it to a solver."""
    return 3e-3 + 1e-6 * coefficients


# The interior-point method.


def block_volume(entries: int, sizes: Array) -> float:
    """The size of a cone for the two functions below: its entries, and a share for the cubic work on each block."""
    return entries + float((sizes.astype(float) ** 3).sum()) / 80


def eigenvalues(volume: float) -> float:
    """Decomposing every block once, as for a scaling or a step length."""
    return 1e-3 + 2e-7 * volume


def residual(volume: float, coefficients: int) -> float:
    """Applying the scaled constraints and their adjoint to one direction."""
    return 1e-4 + 1.5e-8 * volume + 3e-9 * coefficients


# The Schur complement. A block has `size` rows, and holds the unknowns of so many `columns` of F.


def small_blocks(count: int, size: int, columns: int) -> float:
    return 3e-5 + count * columns * (4e-9 * size**2 + columns * (4e-9 + 7e-11 * size**2))


def large_block(size: int, coefficients_by_column: Array) -> float:
    """One large block. A product V F_a V is thin if F_a has few entries, and never costs more than two dense ones."""
    columns = len(coefficients_by_column)
    coefficients = int(coefficients_by_column.sum())
    traces = 2e-4 + columns * (3e-9 * size**2 + 3e-10 * coefficients + 5e-9 * columns)
    return traces + 1e-10 * size**2 * float(np.minimum(coefficients_by_column, 2 * size).sum())


def least_for_large_block(size: int, columns: int) -> float:
    """The leading term of `large_block`, which is known before the coefficients are counted."""
    return 3e-9 * columns * size**2


def few_entries(entries: int, coefficients: int, columns: int) -> float:
    """One block in whose lower triangle F touches so many `entries`."""
    return 1e-4 + 1.2e-8 * entries**2 + 1e-9 * coefficients * (entries + columns) + 5e-9 * columns**2


def wide_blocks(rows: int, triangle: int, columns: int, coefficients: int, is_dense: bool) -> float:
    """Many blocks at once, in a part of F with so many `rows`. Each block has the `triangle` of its lower entries."""
    products = rows * columns**2 / 5e10 if is_dense else coefficients * (1e-8 * triangle + 3e-10 * columns)
    copying = 3e-9 * columns if is_dense or triangle > 1 else 0.0
    return 3e-4 + products + rows * (1e-8 * triangle + copying)


def rank_one(shapes: list[tuple[int, ...]], points: int, unknowns: int) -> float:
    """Blocks with constraints of rank one, each with the shape (points, rows), and the change to the `unknowns`."""
    return sum(3e-5 + n * n * (4e-9 + 6e-11 * rows) for n, rows in shapes) + 1e-10 * points * unknowns * points


def as_sparse(multiplications: int) -> int:
    """The entries of a sparse product that takes as long as so many multiplications in dense products."""
    return multiplications // 40


def adding_dense_part(columns: int) -> float:
    """Adding a dense part to a Schur complement that is stored as a sparse matrix."""
    return 6e-9 * columns**2


# Factorizations of the Schur complement.


def dense_factorization(order: int, equalities: int) -> FactorizationWork:
    factor = order**2 * (4e-9 + order / 1.3e11 + equalities / 3e10)
    return FactorizationWork(factor, solve=1e-9 * order * (order + equalities))


def thin_factorization(entries: int, operations: float) -> FactorizationWork:
    return FactorizationWork(1e-8 * entries + SCALAR_OPERATION * operations, solve=3e-9 * entries)


def superlu_factorization(entries: float, operations: float) -> FactorizationWork:
    return FactorizationWork(2e-10 * operations + 3e-8 * entries, solve=2e-9 * entries)


def multifrontal_factorization(pivots: Array, sizes: Array) -> FactorizationWork:
    """Factoring by fronts of these `sizes`, in each of which so many `pivots` are eliminated."""
    factor = float((6e-5 + sizes**2 * (4e-9 + pivots / 5e10)).sum())
    return FactorizationWork(factor, solve=float((1e-5 + 1.5e-9 * pivots * sizes).sum()))


# The first-order method.


def block_projection(size: int, is_whole: bool) -> float:
    """Projecting one block on the cone, by its whole spectrum or by the eigenpairs of one sign."""
    return 2e-6 + (1.2e-7 * size**2 + 1.5e-10 * size**3 if is_whole else 3e-8 * size**2 + 7e-11 * size**3)


def stack_projection(count: int, size: int) -> float:
    """Projecting many small blocks of one size together."""
    return 3e-5 + count * block_projection(size, is_whole=True)


def affine_projection(factor_entries: int) -> float:
    return 1e-4 + 4e-9 * factor_entries


def acceleration(memory: int, length: int) -> float:
    """One step of Anderson's method, which remembers `memory` vectors of this length."""
    return 2e-9 * (memory + 4) * length


# The low-rank method.


def low_rank_product(rows: int, columns: int) -> float:
    """Multiplying a factor by the dense cost matrix, with the arithmetic on vectors that goes with it."""
    return 5e-5 + rows * columns * (1e-8 + 5e-11 * rows)
