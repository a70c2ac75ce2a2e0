"""Predicted size and work. Work is in nominal seconds, computed from sizes alone so that decisions repeat."""

from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np

from sossparse._algebra.expansion import roughly
from sossparse._algebra.monomial_arrays import Array
from sossparse._relaxation import costs
from sossparse._relaxation.formulation import Formulation
from sossparse._sdp.costs import block_projection
from sossparse._sdp.program import BlockProgram
from sossparse._support import limits
from sossparse._support.errors import TooLargeError
from sossparse._support.resources import require_resources

# Typical counts of interior-point iterations.
_ITERATIONS, _SMALL_SIDE_ITERATIONS = 30, 20
# Products of constraints past which merely listing them takes too long; docs/limits.md states it.
_MOST_PAIRS = 200_000
# Peak bytes for each entry of a dense part of the Schur complement, and for each coefficient while building.
_BYTES_PER_PAIR, _BYTES_PER_COEFFICIENT = 16, 200
# Each entry of a block is held in some forty vectors by the iteration.
_BYTES_PER_ENTRY = 400
# The moment side has the longer record of accuracy, so it stays unless it takes this many times the work.
_SMALL_SIDE_ADVANTAGE = 1.5
# In smaller cliques overheads dominate on either side.
_LEAST_FOR_SMALL_SIDE = 14
# Typical counts of first-order steps: on the well-conditioned bases of a sphere, and in general.
_TIGHT_STEPS, _STEPS = 400, 3_000
# An interior-point method is sure to converge. It stays below this work, and below this many times the other's.
_LEAST_FOR_SPLITTING, _SPLITTING_ADVANTAGE = 0.5, 3.0
# Monomials that some symmetries fix lie in short orbits. There are about this many more orbits for that.
_SHORT_ORBITS = 40
_ADVICE = 'try a lower order, or sparsity="correlative" or "correlative+term"'


_sizes: "WeakKeyDictionary[Formulation, Size]" = WeakKeyDictionary()


class Size:
    """The size of a formulation, counted without building it. `size_of` makes it once."""

    def __init__(self, formulation: Formulation) -> None:
        """Counts the blocks, moments and coefficients, and chooses the side and the method that need the least work."""
        if (pairs := formulation.pair_count()) > _MOST_PAIRS:
            raise TooLargeError(
                f"the relaxation would have {roughly(pairs)} products of constraints "
                f'(the limit is {_MOST_PAIRS:,}); try products="bounds"'
            )
        size, equalities = formulation.size, formulation.system.ledger.equalities
        self._closure = formulation.closure
        # How many blocks there are of each size and number of terms.
        self.blocks = Counter((slot.order * size(slot), slot.terms) for slot in formulation.slots)
        self.moments = formulation.moment_counts
        if group := formulation.group:
            self.moments = [min(count, count // group.order + _SHORT_ORBITS) for count in self.moments]
        shifts = {h: sum(map(size, parts)) for h, parts in formulation.multiplier_slots.items()}
        self._shifts = sum(shifts.values())
        self.coefficients = sum(n * terms * size * (size + 1) // 2 for (size, terms), n in self.blocks.items())
        self.coefficients += sum(len(equalities[h]) * n for h, n in shifts.items())
        # The rows of the linear system if it is solved from the small side, and otherwise None.
        self.rows: int | None = None
        if _has_small_side(formulation):
            rows = self._small_side_rows(formulation)
            if _SMALL_SIDE_ADVANTAGE * self._small_side_work(rows) < self._moment_side_work():
                self.rows = rows
        self._steps = _TIGHT_STEPS if formulation.is_homogeneous else _STEPS
        self.is_first_order = formulation.options.solver == "splitting" or self._prefers_splitting(formulation)
        self.rows = None if self.is_first_order else self.rows

    def _prefers_splitting(self, formulation: Formulation) -> bool:
        """Whether "auto" takes the first-order method.

        Its steps are hard to foresee, so it must promise much. Term sparsity is sized only after building.
        """
        if formulation.options.solver != "auto" or not formulation.may_split or self._closure not in (None, "sign"):
            return False
        if formulation.phase_pairs:
            # Where splitting converges it is still far ahead, and the smaller program makes the fallback cheap.
            return size_of(formulation.ordinary()).is_first_order
        interior = np.inf if self.widest > limits.CLIQUE_MOMENTS else self._interior_work()
        return interior > max(_LEAST_FOR_SPLITTING, _SPLITTING_ADVANTAGE * self._first_order_work())

    def _interior_work(self) -> float:
        return self._moment_side_work() if self.rows is None else self._small_side_work(self.rows)

    def _first_order_work(self) -> float:
        return self._steps * costs.first_order_step(self.blocks, self.coefficients)

    @property
    def widest(self) -> int:
        """The rows of the largest dense part of the linear system."""
        return max(self.moments) if self.rows is None else self.rows

    @property
    def work(self) -> float:
        if self._closure not in (None, "sign"):
            return costs.TERM_SPARSITY_SETUP + costs.TERM_SPARSITY * self.coefficients
        solving = self._first_order_work() if self.is_first_order else self._interior_work()
        # Sign symmetry halves the moments and splits the blocks, at the least.
        return solving / (2 if self._closure else 1) + costs.building(self.coefficients)

    @property
    def memory(self) -> int:
        """The peak memory in bytes. Under term sparsity only the building can be foreseen."""
        building = _BYTES_PER_COEFFICIENT * self.coefficients
        if self._closure not in (None, "sign"):
            return building
        pairs = sum(count**2 for count in self.moments) if self.rows is None else 3 * self.rows**2
        pairs = 0 if self.is_first_order else pairs
        entries = sum(count * size**2 for (size, _), count in self.blocks.items())
        return building + _BYTES_PER_PAIR * pairs + _BYTES_PER_ENTRY * entries

    def _moment_side_work(self) -> float:
        iteration = costs.ITERATION + sum(map(costs.factorization, self.moments)) + costs.EQUALITY * self._shifts
        most = max(self.moments)
        for (size, terms), count in self.blocks.items():
            coefficients = min(terms, most) * size * (size + 1) / 2
            iteration += count * costs.block_iteration(size, coefficients, min(coefficients, most))
        return _ITERATIONS * iteration

    def _small_side_rows(self, formulation: Formulation) -> int:
        """The rows of the linear system from the small side.

        An entry of a block is a row unless it is the first to hold its moment.
        """
        cliques = [slot.variables for slot in formulation.slots if not slot.times]
        neighbours: dict[int, set[int]] = {}
        for clique in cliques if cliques[1:] else ():
            for variable in clique:
                neighbours.setdefault(variable, set()).update(clique)
        sizes = [len(others) for others in neighbours.values()] or [len(cliques[0])] * len(cliques[0])
        moments = 1 + len(sizes) + (sum(sizes) + len(sizes)) // 2 - len(formulation.rewriting.rules)
        rows = 1 + self._shifts + sum(n * size * (size + 1) // 2 for (size, _), n in self.blocks.items()) - moments
        return rows + (_moment_bound_rows(formulation, neighbours) if formulation.moment_bounds else 0)

    def _small_side_work(self, rows: int) -> float:
        iteration = costs.small_side_system(rows)
        scalars = sum(count * terms for (size, terms), count in self.blocks.items() if size == 1)
        terms = rows + scalars + self._shifts * max(self.blocks)[0]
        share = 1 / sum(count for (size, _), count in self.blocks.items() if 2 * size > max(self.blocks)[0])
        for (size, _), count in self.blocks.items():
            iteration += count * costs.small_side_block(size, rows, terms, share)
        return _SMALL_SIDE_ITERATIONS * iteration


def _has_small_side(formulation: Formulation) -> bool:
    """Whether the small side is worth considering. Past order 1, most entries of a moment matrix repeat a moment."""
    cover = formulation.cover
    is_plain = formulation.closure is None and formulation.group is None
    return is_plain and max(cover.orders) == 1 and max(map(len, cover.cliques)) >= _LEAST_FOR_SMALL_SIDE


def _moment_bound_rows(formulation: Formulation, neighbours: dict[int, set[int]]) -> int:
    """An upper bound on the rows that bound moments: one for each square, and for each product of variables with a
    sign.
    """
    system = formulation.system
    boxed = {v: system.interval(v) for v in system.variables if system.is_boxed(v)}
    signed = {variable for variable, (low, high) in boxed.items() if not low < 0 < high}
    products = sum(len(signed.intersection(neighbours.get(variable, signed))) - 1 for variable in signed) // 2
    return products + len(boxed.keys() - formulation.two_valued.keys())


def size_of(formulation: Formulation) -> Size:
    if formulation not in _sizes:
        _sizes[formulation] = Size(formulation)
    return _sizes[formulation]


def check_size(formulation: Formulation) -> None:
    """Raises TooLargeError if the relaxation would pass the limits of the method that would solve it."""
    size, cover = size_of(formulation), formulation.cover
    if size.is_first_order:
        if size.coefficients > limits.SDP_ENTRIES or max(size.blocks)[0] > limits.BLOCK_ROWS:
            raise TooLargeError(
                f"at order {max(cover.orders)}, a clique of {max(map(len, cover.cliques))} variables would have "
                f"{roughly(max(size.moments) - 1)} moments and a block of size {roughly(max(size.blocks)[0])}, with "
                f"{roughly(size.coefficients)} coefficients in all (the limits are {limits.BLOCK_ROWS:,} rows of a "
                f"block and {limits.SDP_ENTRIES:,} coefficients); {_ADVICE}"
            )
    elif size.coefficients > limits.SDP_ENTRIES or (not formulation.closure and size.widest > limits.CLIQUE_MOMENTS):
        rows = f"{roughly(max(size.moments) - 1)} moments" if size.rows is None else f"{roughly(size.rows)} constraints"
        raise TooLargeError(
            f"at order {max(cover.orders)}, a clique of {max(map(len, cover.cliques))} variables "
            f"would have {rows} and a block of size {roughly(max(size.blocks)[0])}, with "
            f"{roughly(size.coefficients)} coefficients in all (the limits are {limits.CLIQUE_MOMENTS:,} rows of the "
            f"linear system for a clique and {limits.SDP_ENTRIES:,} coefficients); {_ADVICE}"
        )


def check_memory(formulation: Formulation) -> None:
    """Raises TooLargeError as `check_size` does, and also if more than half of the memory would be needed."""
    check_size(formulation)
    require_resources("the relaxation", size_of(formulation).memory)


def require_resources_to_build(coefficients: float, entries: float = 0.0) -> None:
    """Raises unless there is memory and time to build so many coefficients, in blocks of so many entries."""
    memory = _BYTES_PER_COEFFICIENT * coefficients + _BYTES_PER_ENTRY * entries
    require_resources("the relaxation", memory, costs.ASSEMBLING * coefficients)


def least_work(formulation: Formulation) -> float:
    """A quick lower bound on the predicted work, without listing the relaxation's parts.

    Each product of two constraints is a block, and from the small side also a row.
    """
    cover = formulation.cover
    count = formulation.count
    pairs = formulation.pair_count()
    if pairs > _MOST_PAIRS or (entries := formulation.least_product_entries()) > limits.SDP_ENTRIES:
        return np.inf
    if formulation.closure:
        return costs.TERM_SPARSITY * entries
    moments = formulation.moment_counts
    if max(cover.orders) == 1:
        return _SMALL_SIDE_ITERATIONS * (
            pairs * costs.block_iteration(1, 1, 1) + costs.factorization(min(pairs, max(moments)))
        )
    size = min(count(clique, 1) for clique in cover.cliques) if formulation.products == "all" else 1
    # Sign symmetry may halve it.
    interior = _ITERATIONS / 2 * (pairs * costs.block_iteration(size, 1, 1) + sum(map(costs.factorization, moments)))
    blocks = list(map(count, cover.cliques, cover.orders))
    if formulation.options.solver not in ("auto", "splitting") or max(blocks) > limits.BLOCK_ROWS:
        return np.inf if max(moments) > limits.CLIQUE_MOMENTS else interior
    return min(interior, _STEPS / 2 * sum(block_projection(rows, False) for rows in [*blocks, *[size] * pairs]))


def predicted_work(formulation: Formulation, within_memory: bool = False) -> float:
    """The work of building and solving a relaxation, which is infinite past the limits.

    Under term sparsity only the building can be foreseen; see `program_work`.
    """
    try:
        (check_memory if within_memory else check_size)(formulation)
    except TooLargeError:
        return np.inf
    return size_of(formulation).work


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
    work = sum(map(costs.block_iteration, cone.sizes.tolist(), entries.tolist(), widths.tolist()))
    work += sum(map(costs.factorization, widths[cone.sizes**2 >= entries].tolist())) + cliques * costs.factorization(
        shared / cliques
    )
    return _ITERATIONS * (costs.ITERATION + work + costs.EQUALITY * len(program.b))
