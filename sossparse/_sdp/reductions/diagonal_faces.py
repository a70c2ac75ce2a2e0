"""Facial reduction by diagonals: rows of z that are zero in every solution of F'z + A'w = c.

Removing them loses no solution and gives the dual back some interior. A mistake here could only weaken a bound.
"""

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import solve_linear
from sossparse._algebra.monomial_arrays import Array, starts_of
from sossparse._sdp.program import BlockProgram

# Past these, the linear programs would cost more than the smaller SDP saves.
_MOST_LP_ENTRIES = 60_000
_LP_ROUNDS = 8


def needed_rows(program: BlockProgram, thorough: bool) -> Array:
    """A mask over the diagonal of z. `thorough` adds linear programs, which see through equalities."""
    cone = program.cone
    block, row, column = (part[cone.lower] for part in cone.coordinates)
    first = starts_of(cone.sizes)[block]
    row, column = first + row, first + column
    coefficients = program.F[cone.lower]
    alive = np.ones(cone.degree, bool)
    _by_signs(program, sparse.coo_array(coefficients), row, column, alive)
    if thorough and coefficients.nnz + program.A.nnz <= _MOST_LP_ENTRIES:
        for _ in range(_LP_ROUNDS):
            if not _by_linear_program(program, coefficients, row, column, alive):
                break
    return alive


def _by_signs(program: BlockProgram, entries: sparse.coo_array, row: Array, column: Array, alive: Array) -> None:
    """An equation whose terms are all diagonal entries, of one sign, with nothing to add up to, makes them zero."""
    count = len(program.c)
    left = row[entries.row]
    right = column[entries.row]
    unknown = entries.col
    positive = entries.data > 0
    free = sparse.coo_array(program.A)
    free_rows, free_columns = free.row, free.col
    while True:
        kinds = np.where(left != right, 0, 1 + positive)
        crossing, below, above = np.bincount(kinds * count + unknown, minlength=3 * count).reshape(3, count) > 0
        multipliers = np.bincount(free_columns, minlength=count)
        quiet = (program.c == 0) & ~crossing
        dead = left[(quiet & (multipliers == 0) & (below != above))[unknown]]
        forced = free_rows[(quiet & (multipliers == 1) & ~below & ~above)[free_columns]]
        if not len(dead) and not len(forced):
            return
        alive[dead] = False
        kept = alive[left] & alive[right]
        left, right, unknown, positive = left[kept], right[kept], unknown[kept], positive[kept]
        kept = ~np.isin(free_rows, forced)
        free_rows, free_columns = free_rows[kept], free_columns[kept]


def _by_linear_program(
    program: BlockProgram, coefficients: sparse.csr_array, row: Array, column: Array, alive: Array
) -> bool:
    """Look for y with A y = 0, c.y = 0 and F y diagonal and nonnegative: z vanishes where F y is positive."""
    live = alive[row] & alive[column]
    places, count = np.flatnonzero(live & (row == column)), len(program.c)
    rows = [coefficients[np.append(places, np.flatnonzero(live & (row != column)))], program.A]
    matrix = sparse.vstack([*rows, sparse.csr_array(program.c[None])], format="csr")
    # Further unknowns t in [0, 1] lie below the diagonal entries, and their sum is maximized.
    matrix = sparse.hstack([matrix, -sparse.eye_array(matrix.shape[0], len(places), format="csr")], format="csr")
    is_t = np.arange(matrix.shape[1]) >= count
    ends = np.zeros(matrix.shape[0]), np.where(np.arange(matrix.shape[0]) < len(places), np.inf, 0.0)
    limits = np.where(is_t, 0.0, -1e6), np.where(is_t, 1.0, 1e6)
    if not len(places) or (found := solve_linear(np.where(is_t, -1.0, 0.0), matrix, ends, limits, np.inf)) is None:
        return False
    dead = row[places[found[count:] > 0.5]]
    alive[dead] = False
    return len(dead) > 0
