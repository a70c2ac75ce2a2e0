"""The predicted work of a relaxation's parts, in nominal seconds, from sizes that are known before it is built.

These are coarser than `_sdp/costs.py`, which sees the finished program. They decide which relaxation is tried next, and
by which method. They bear on no bound's validity.
"""

from sossparse._sdp.costs import block_projection

# For each coefficient: to split the bases by term sparsity, and to assemble the program.
TERM_SPARSITY, ASSEMBLING = 4e-6, 1e-6
# What term sparsity takes on even the smallest relaxation.
TERM_SPARSITY_SETUP = 0.05
# The overhead of an interior-point iteration: of the whole, of each block, and of each equality.
ITERATION, BLOCK, EQUALITY = 1.5e-3, 1.5e-6, 3e-5


def building(coefficients: float) -> float:
    """The part of assembling that counts towards a relaxation's predicted work."""
    return 5e-7 * coefficients


def block_iteration(size: float, coefficients: float, moments: float) -> float:
    """One block's part of an interior-point iteration. Its lower triangle has so many coefficients on so many moments.

    The terms are its own decompositions, the products V F_a V, and the traces of those with each F_b.
    """
    products = 5e-9 * size**2 * min(moments, coefficients) / 2
    return BLOCK + 5e-7 * size**2 + 2e-10 * size**3 + products + 7e-10 * coefficients * moments


def factorization(rows: float) -> float:
    """Cholesky's, of a dense part of the linear system."""
    return rows**3 / 9e10 + 8e-9 * rows**2


def small_side_system(rows: int) -> float:
    """An iteration from the small side, without its blocks."""
    return ITERATION + factorization(rows) + 1.5e-8 * rows**2


def small_side_block(size: int, rows: int, terms: int, share: float) -> float:
    """One block's part of an iteration from the small side, if it has this `share` of all rows and of their terms.

    Its part of the Schur complement is formed entry by entry or row by row, whichever is cheaper.
    """
    if size == 1:
        return BLOCK
    by_entries = 1.2e-8 * (share * terms) ** 2
    by_rows = 3e-9 * share * rows * size**2 + 1e-9 * share * terms * rows
    return BLOCK + (1e-4 + 3e-7 * size**2 + 1.5e-9 * size**3 + min(by_entries, by_rows))


def first_order_step(blocks: dict[tuple[int, int], int], coefficients: int) -> float:
    """A projection on the cone and one on the equations. `blocks` counts those of each size and number of terms."""
    cone = sum(count * (block_projection(size, False) + 3e-8 * size**2) for (size, _), count in blocks.items())
    return 2e-4 + cone + 1e-8 * coefficients
