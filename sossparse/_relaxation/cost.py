"""Predicted size and work. Work is in nominal seconds, computed from sizes alone so that decisions repeat."""

from collections import Counter

import numpy as np

from sossparse._algebra.expansion import roughly
from sossparse._algebra.tables import Array
from sossparse._relaxation.formulation import Formulation
from sossparse._sdp.program import BlockProgram
from sossparse._support import limits, machine
from sossparse._support.errors import TooLargeError

_ITERATIONS = 30
_MOST_PAIRS = 200_000
# Peak bytes for each entry of a clique's part of the Schur complement, and for each coefficient while building.
_BYTES_PER_PAIR, _BYTES_PER_COEFFICIENT = 16, 200

_Sizes = tuple[Counter[tuple[int, int]], list[int], int]


def _iteration_work(size: float, entries: float, width: float) -> float:
    """For a block whose lower triangle has `entries` coefficients on `width` moments."""
    return (
        1.5e-6 + 5e-7 * size**2 + 2e-10 * size**3 + 5e-9 * size**2 * min(width, entries) / 2 + 7e-10 * entries * width
    )


def _factor_work(moments: float) -> float:
    return moments**3 / 9e10 + 8e-9 * moments**2


def _sizes(formulation: Formulation) -> _Sizes:
    """How many blocks there are of each size and number of terms; each clique's moments; all entries."""
    blocks = Counter((formulation.count(slot.variables, slot.degree), slot.terms) for slot in formulation.slots)
    moments = [formulation.count(c, 2 * order) for c, order in zip(formulation.cover.cliques, formulation.cover.orders)]
    entries = sum(count * terms * size * (size + 1) // 2 for (size, terms), count in blocks.items())
    for equality, parts in formulation.multiplier_slots.items():
        entries += len(formulation.system.ledger.equalities[equality]) * sum(formulation.count(*part) for part in parts)
    return blocks, moments, entries


def check_size(formulation: Formulation) -> _Sizes:
    """Raises past the limits, and otherwise returns the sizes that it checked."""
    if formulation.pair_count() > _MOST_PAIRS:
        raise TooLargeError(
            f"the relaxation would have {roughly(formulation.pair_count())} products of constraints "
            f'(the limit is {_MOST_PAIRS:,}); try products="bounds"'
        )
    blocks, moments, entries = _sizes(formulation)
    cover = formulation.cover
    if entries > limits.SDP_ENTRIES or (not formulation.closure and max(moments) > limits.CLIQUE_MOMENTS):
        raise TooLargeError(
            f"at order {max(cover.orders)}, a clique of {max(map(len, cover.cliques))} variables "
            f"would have {roughly(max(moments) - 1)} moments and a block of size {roughly(max(blocks)[0])}, with "
            f"{roughly(entries)} coefficients in all (the limits are {limits.CLIQUE_MOMENTS:,} moments in a clique and "
            f'{limits.SDP_ENTRIES:,} coefficients); try a lower order, or sparsity="correlative" or "correlative+term"'
        )
    return blocks, moments, entries


def check_memory(formulation: Formulation) -> _Sizes:
    """As `check_size`, but it also raises if more than half of the memory would be needed."""
    blocks, moments, entries = check_size(formulation)
    is_split = formulation.closure not in (None, "sign")
    needed = _BYTES_PER_COEFFICIENT * entries + (0 if is_split else _BYTES_PER_PAIR * sum(m * m for m in moments))
    if needed > machine.memory() / 2:
        raise TooLargeError(
            f"the relaxation would need about {needed / 2**30:.1f} GB, and there are {machine.memory() / 2**30:.1f} GB"
        )
    return blocks, moments, entries


def least_work(formulation: Formulation) -> float:
    """Without listing its parts: each product of two constraints is a block."""
    return _ITERATIONS * formulation.pair_count() * _iteration_work(1, 1, 1)


def predicted_work(formulation: Formulation, within_memory: bool = False) -> float:
    """Infinite past the limits. Under term sparsity only the building can be foreseen; see `program_work`."""
    try:
        blocks, moments, entries = check_memory(formulation) if within_memory else check_size(formulation)
    except TooLargeError:
        return np.inf
    if formulation.closure not in (None, "sign"):
        return 0.05 + 4e-6 * entries
    iteration = 1.5e-3 + sum(map(_factor_work, moments))
    iteration += 3e-5 * sum(
        formulation.count(*part) for parts in formulation.multiplier_slots.values() for part in parts
    )
    for (size, terms), count in blocks.items():
        coefficients = min(terms, max(moments)) * size * (size + 1) / 2
        iteration += count * _iteration_work(size, coefficients, min(coefficients, max(moments)))
    # Sign symmetry halves the moments and splits the blocks, at the least.
    return _ITERATIONS * iteration / (2 if formulation.closure else 1) + 5e-7 * entries


def _incidence(program: BlockProgram) -> tuple[Array, Array]:
    """The pairs of a block and a moment that it holds."""
    entries = program.F.tocoo()
    return np.divmod(np.unique(program.cone.coordinates[0][entries.row] * len(program.c) + entries.col), len(program.c))


def block_widths(program: BlockProgram) -> Array:
    """The number of moments in each block."""
    return np.bincount(_incidence(program)[0], minlength=len(program.cone.sizes))


def program_work(program: BlockProgram, cliques: int) -> float:
    """The work for an SDP that is built. The moments that blocks share are taken to fill in, clique by clique."""
    cone = program.cone
    if not cone.dimension:
        return 0.0
    block, moment = _incidence(program)
    widths = np.bincount(block, minlength=len(cone.sizes)).astype(float)
    entries = np.diff(program.F.indptr[np.append(cone.starts, cone.dimension)]) / 2
    shared = np.count_nonzero(np.bincount(np.concatenate([moment, program.A.indices])) > 1)
    work = sum(map(_iteration_work, cone.sizes.tolist(), entries.tolist(), widths.tolist()))
    work += sum(map(_factor_work, widths[cone.sizes**2 >= entries].tolist())) + cliques * _factor_work(shared / cliques)
    return _ITERATIONS * (1.5e-3 + work + 3e-5 * len(program.b))
