"""The Schur complement F' (V (x) V) F: a plan made once from the pattern of F, and carried out in each iteration."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array, spread, starts_of
from sossparse._sdp import costs
from sossparse._sdp.cone import Cone
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.linear_algebra.schur_terms import FewEntries, LargeBlock, SmallBlocks, WideBlocks
from sossparse._sdp.program import Sparse
from sossparse._support.resources import require_resources
from sossparse._support.run import check_clock

# Rows up to which blocks of one shape are handled as a stack.
_SMALL_SIZE = 16
# Up to this order, or past this share of nonzeros, LAPACK beats any sparse factorization.
_ALWAYS_DENSE = 250
_DENSE_FILL = 0.08
# Columns at a time, and numbers in a temporary array: enough for BLAS, and little memory.
_STRIP = 32
_WIDE_BATCH = 20_000_000
# For each place of the pattern: the bytes and the nominal seconds to list and sort it. And the bytes for each entry of
# a dense complement with its factor.
_BYTES_PER_PLACE, _SECONDS_PER_PLACE, _BYTES_PER_DENSE_ENTRY = 56, 2.5e-7, 16


class SchurComplement:
    """The plan for forming H in each iteration.

    `assemble` gives its upper triangle: a square array if `dense`, or else the values at (`rows`, `columns`).

    Blocks on few columns are batched. The others are gathered into patches: sets of columns on which they sum to one
    dense matrix, which is then scattered once.
    """

    def __init__(self, cone: Cone, coefficients: Sparse) -> None:
        """Chooses a formula for each block, finds the pattern of their sum, and decides whether it is dense."""
        self.order = order = coefficients.shape[1]
        self._cone, self._coefficients = cone, coefficients
        entries = sparse.coo_array(coefficients)
        block = cone.coordinates[0][entries.row]
        pairs, place = np.unique(block * order + entries.col, return_inverse=True)
        self._widths = np.bincount(pairs // order, minlength=len(cone.sizes))
        self._first_pair, self._pair_columns = starts_of(self._widths), pairs % order
        self._group = np.repeat(np.arange(len(cone.groups)), [count for _, _, count in cone.groups])
        self._member = spread(np.array([count for _, _, count in cone.groups], int))[1]
        sizes = cone.sizes
        small = (sizes <= _SMALL_SIZE) & (self._widths <= np.maximum(np.minimum(24 * sizes, 72), sizes * (sizes + 1)))
        _require_resources_for_places(float((self._widths[small].astype(float) ** 2).sum()) / 2)
        self._small = self._batch(small & (self._widths > 0), entries, block, place - self._first_pair[block])
        self._patches = [
            (columns, self._formulas(columns, np.array(sorted(blocks))))
            for columns, blocks in self._gather(np.flatnonzero(~small & (self._widths > 0)))
        ]
        keys = [np.arange(order) * (order + 1), *(part.keys(order) for part in self._small)]
        patches = [columns for columns, _ in self._patches]
        # Patches overlap, so their sum overstates the fill; it is counted exactly while that is cheap.
        total = sum(len(columns) ** 2 // 2 for columns in patches)
        filled = len(np.unique(np.concatenate(keys))) if order**2 < 20 * sum(map(len, keys)) else 0
        if total > _DENSE_FILL * order**2:
            require_resources("the Schur complement", order**2, _SECONDS_PER_PLACE * total / 20)
            mask = np.zeros((order, order), bool)
            for columns in patches:
                check_clock()
                mask[np.ix_(columns, columns)] = True
            filled += int(np.count_nonzero(mask)) // 2
        self.dense = order <= _ALWAYS_DENSE or filled > _DENSE_FILL * order**2
        if self.dense:
            require_resources("the Schur complement", _BYTES_PER_DENSE_ENTRY * order**2)
        else:
            _require_resources_for_places(total + sum(map(len, keys)))
            keys += [(columns[:, None] * order + columns)[_upper(len(columns))] for columns in patches]
        pattern, places = np.unique(np.concatenate(keys), return_inverse=True)
        self.rows, self.columns = (part.astype(np.int32) for part in np.divmod(pattern, order))
        self.diagonal, *self._places = np.split(
            places.astype(np.int32 if len(pattern) < 2**31 else int), np.cumsum([len(part) for part in keys[:-1]])
        )
        self._values, self._matrix = np.empty(len(pattern)), np.empty((order, order) if self.dense else 0)
        self.work = sum(part.work for part in self._small)
        self.work += sum(
            costs.adding_dense_part(len(columns)) + sum(part.work for part in parts) for columns, parts in self._patches
        )

    def assemble(self, scaling: Congruence, check: Callable[[], None]) -> Array:
        """H[a, b] = the sum over the blocks of trace(F_a V F_b V), for the metric V of this scaling."""
        # One buffer for all iterations: fresh memory of this size costs as much as the arithmetic.
        values = self._values
        values[:] = 0.0
        for part, places in zip(self._small, self._places):
            part.add_to(values, places, scaling)
        if self.dense:
            matrix = self._matrix
            matrix[:] = 0.0
            matrix[self.rows, self.columns] = values
        for number, (columns, formulas) in enumerate(self._patches, len(self._small)):
            in_place = self.dense and len(columns) == self.order
            local = matrix if in_place else np.zeros((len(columns), len(columns)))
            for formula in formulas:
                check()
                formula.add_to(local, scaling)
            if not self.dense:
                values[self._places[number]] += local[_upper(len(columns))]
            elif not in_place:
                for first in range(0, len(columns), _STRIP):
                    matrix[columns[first : first + _STRIP, None], columns[first:]] += local[
                        first : first + _STRIP, first:
                    ]
        return matrix if self.dense else values

    def _batch(self, chosen: Array, entries: Sparse, block: Array, local: Array) -> list[SmallBlocks]:
        """Blocks of one size and of similar width go together."""
        kinds = np.where(chosen, self._group * 64 + np.ceil(3 * np.log2(np.maximum(self._widths, 1))).astype(int), -1)
        _, row, column = self._cone.coordinates
        by_kind = np.argsort(kinds[block], kind="stable")
        sorted_kinds = kinds[block][by_kind]
        parts = []
        for kind in np.unique(kinds[chosen]):
            blocks = np.flatnonzero(kinds == kind)
            size, widths = self._cone.sizes[blocks[0]], self._widths[blocks]
            mine = by_kind[slice(*np.searchsorted(sorted_kinds, [kind, kind + 1]))]
            at = entries.row[mine]
            member = np.searchsorted(blocks, block[mine])
            values = entries.data[mine]
            shape, places = (size, widths.max(), size), (row[at], local[mine], column[at])
            # Blocks are told apart by a random linear functional; patterns are numbered as they first appear.
            marks = np.bincount(member, values * np.random.default_rng(0).random(shape)[places])
            _, first, patterns = np.unique(marks, return_index=True, return_inverse=True)
            patterns = np.argsort(np.argsort(first))[patterns]
            coefficients = np.zeros((len(first), *shape))
            coefficients[(patterns[member], *places)] = values
            pairs = self._first_pair[blocks, None] + np.minimum(np.arange(widths.max()), widths[:, None] - 1)
            parts.append(
                SmallBlocks(int(kind // 64), self._member[blocks], coefficients, patterns, self._pair_columns[pairs])
            )
        return parts

    def _gather(self, blocks: Array) -> list[tuple[Array, list[int]]]:
        """Widest first, each block joins a patch that already has nearly all of its columns, or starts one."""
        if len(blocks) and (self.order <= _ALWAYS_DENSE or 4 * self._widths[blocks].max() > 3 * self.order):
            return [(np.arange(self.order), blocks.tolist())]
        patches: list[tuple[set[int], list[int]]] = []
        holders: dict[int, list[int]] = defaultdict(list)
        for block in blocks[np.argsort(-self._widths[blocks], kind="stable")].tolist():
            check_clock()
            columns = self._pair_columns[self._first_pair[block] :][: self._widths[block]].tolist()
            candidates = {*holders[columns[-1]][:8], *holders[columns[len(columns) // 2]][:8]}
            choices = [(len(set(columns) - patches[number][0]), number) for number in candidates]
            missing, number = min(choices, default=(len(columns), -1))
            if number < 0 or 2 * missing * len(patches[number][0]) > len(columns) ** 2 // 2:
                number = len(patches)
                patches.append((set(), []))
            for column in set(columns) - patches[number][0]:
                holders[column].append(number)
            patches[number][0].update(columns)
            patches[number][1].append(block)
        return [(np.array(sorted(columns)), members) for columns, members in patches]

    def _formulas(self, columns: Array, blocks: Array) -> list[FewEntries | LargeBlock | WideBlocks]:
        """The formulas that add up one patch: one for each large block, and one for each batch of equal small ones."""

        def coefficients(some: Array) -> Sparse:
            owner, offset = spread(self._cone.sizes[some] ** 2)
            rows = self._coefficients[self._cone.starts[some][owner] + offset]
            parts = rows.data, np.searchsorted(columns, rows.indices), rows.indptr
            return sparse.csr_array(parts, shape=(rows.shape[0], len(columns)))

        check_clock()
        sizes = self._cone.sizes[blocks]
        large = (sizes > 48) | ((sizes > _SMALL_SIZE) & (self._widths[blocks] <= sizes * (sizes + 1)))
        formulas: list[FewEntries | LargeBlock | WideBlocks] = [
            _large_block(self._group[block], self._member[block], self._cone.sizes[block], coefficients(block[None]))
            for block in blocks[large, None].ravel()
        ]
        for size in np.unique(sizes[~large]).tolist():
            alike = blocks[~large & (sizes == size)]
            length = size * (size + 1) // 2
            step = max(1, _WIDE_BATCH // (length * max(length, len(columns))))
            for some in np.split(alike, range(step, len(alike), step)):
                formulas.append(WideBlocks(self._group[some[0]], self._member[some], size, coefficients(some)))
        return formulas


def _require_resources_for_places(count: float) -> None:
    require_resources("the pattern of the Schur complement", _BYTES_PER_PLACE * count, _SECONDS_PER_PLACE * count)


def _large_block(group: int, member: int, size: int, coefficients: Sparse) -> FewEntries | LargeBlock:
    check_clock()
    entries = np.count_nonzero(np.diff(coefficients.indptr))
    columns = len(np.unique(coefficients.indices))
    work = costs.few_entries(int(entries + size) // 2, coefficients.nnz // 2, columns)
    is_few = work < costs.least_for_large_block(size, columns)
    return (FewEntries if is_few else LargeBlock)(group, member, size, coefficients)


def _upper(order: int) -> Array:
    return ~np.tri(order, k=-1, dtype=bool)
