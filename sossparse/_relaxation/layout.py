"""The one relaxation builder: from an ansatz to a block SDP whose columns are monomials.

The dual of that SDP is the ansatz, coefficient by coefficient. Its primal is the moment program.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, eliminate
from sossparse._algebra.matrices import Matrix, entries
from sossparse._algebra.monomial_arrays import (
    PAD,
    Array,
    Terms,
    degrees,
    distinct,
    find,
    multiply,
    stack,
    starts_of,
    to_monomials,
)
from sossparse._reductions.ledger import UNIT
from sossparse._relaxation.ansatz import Ansatz, Block, with_term_sparsity
from sossparse._relaxation.faces import on_forced_faces
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.ranges import Ranges
from sossparse._relaxation.size import require_resources_to_build, size_of
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Sparse
from sossparse._sdp.reductions.diagonal_faces import needed_rows
from sossparse._support.run import Run, check_clock

# The work of laying out an SDP, in nominal seconds: to set it up, and for each pass over a coefficient.
_SETUP_WORK, _COEFFICIENT_WORK = 2e-3, 1e-6


class Coefficients(NamedTuple):
    """The identity term by term: coefficient `values[i]`, times unknown `sources[i]`, on monomial `monomials[i]`.

    The unknowns are numbered as in (the target's weight, w, z). No two terms are merged, so each value is the rounding
    of one exact coefficient, which `residual` relies on.
    """

    values: Array
    sources: Array
    monomials: Array


@dataclass(frozen=True)
class Layout:
    """An ansatz laid out as an SDP. Column j of `program` is `monomials[j]`, and column 0 is the constant.

    The cone holds `bound_rows` scalar bounds on moments, then the ansatz's blocks, which are in order of size. The
    equalities are the free polynomials, then each monomial of each multiplier.
    """

    ansatz: Ansatz
    monomials: Array
    program: BlockProgram
    bound_rows: int
    terms: Coefficients

    @cached_property
    def gram_cone(self) -> Cone:
        return Cone.of(self.program.cone.sizes[self.bound_rows :]) if self.bound_rows else self.program.cone

    @cached_property
    def gram_coefficients(self) -> Sparse:
        return self.program.F[self.bound_rows :] if self.bound_rows else self.program.F

    @cached_property
    def monomial_entries(self) -> tuple[Array, Array]:
        """The entries in the lower triangles of moment blocks that add just one monomial, and the monomial of each."""
        cone, matrix = self.gram_cone, self.gram_coefficients
        plain = np.array([not block.times for block in self.ansatz.blocks], bool)
        found = cone.lower[plain[cone.coordinates[0][cone.lower]] & (np.diff(matrix.indptr)[cone.lower] == 1)]
        return found, matrix.indices[matrix.indptr[found]]

    @cached_property
    def redundant(self) -> Array:
        """A mask of the moments that can be taken as 0, since their coefficients' equations follow from the others.

        A face makes such moments. Other solvers than ours need them removed.
        """
        program, redundant = self.program, np.ones(len(self.monomials), bool)
        redundant[self.monomial_entries[1]] = False
        unsure = np.flatnonzero(redundant)
        columns = sparse.vstack([program.F, program.A], format="csc")[:, unsure]
        rows = [
            dict(zip(columns.indices[start:end].tolist(), columns.data[start:end].tolist()))
            | ({CONSTANT: cost} if cost else {})
            for start, end, cost in zip(columns.indptr, columns.indptr[1:], program.c[unsure].tolist())
        ]
        echelon = eliminate(rows, noise=1e-11)
        redundant[unsure[[*echelon.source.values(), *echelon.inconsistent]]] = False
        return redundant

    def moments(self, y: Array, rows: Array) -> Array:
        """The moments of the given monomials, with NaN for those that the relaxation does not have."""
        rows, alive = self.ansatz.rewriting.rewrite(rows)
        return np.where(alive, np.append(y, np.nan)[find(rows, self.monomials)], 0.0)

    def multiplier_parts(self, w: Array) -> list[Array]:
        sizes = [len(multiplier.basis) for multiplier in self.ansatz.multipliers]
        return np.split(w[len(self.ansatz.free) :], np.cumsum(sizes)[:-1]) if sizes else []


def lay_out(
    ansatz: Ansatz, formulations: Sequence[Formulation], ranges: Ranges | None, thorough: bool, run: Run
) -> Layout:
    """The SDP for an ansatz, after term sparsity and the pruning of its bases.

    There is a formulation for each identity of the ansatz. `ranges` adds bounds on the moments.

    Pruning by signs and by common zeros is exact, and loses no solution. If it is `thorough`, linear programs prune
    further. They are solved in floating point, so they may lose solutions, but they add none.
    """
    options = formulations[0].options
    if closure := next((formulation.closure for formulation in formulations if formulation.closure), None):
        require_resources_to_build(_coefficients(ansatz))
        run.work += _COEFFICIENT_WORK * _coefficients(ansatz)
        ansatz = with_term_sparsity(ansatz, closure, options.sparse_order)
    run.check()
    require_resources_to_build(_coefficients(ansatz), sum(len(block.basis) ** 2 for block in ansatz.blocks))
    is_lean = any(size_of(formulation).rows is not None for formulation in formulations)
    layout = assemble(ansatz, ranges, is_lean)
    run.work += _SETUP_WORK + _COEFFICIENT_WORK * layout.program.F.nnz
    if not options.reduce_basis:
        return layout
    run.check()
    # With no constraints but bounds, the signs of the coefficients tell all that a linear program would.
    constrained = bool(ansatz.multipliers or ansatz.free[1:] or any(own.system.inequalities for own in formulations))
    alive = needed_rows(layout.program, thorough=constrained and thorough)[layout.bound_rows :]
    ends = np.cumsum(layout.gram_cone.sizes).tolist()
    blocks = layout.ansatz.blocks
    if not alive.all():
        blocks = [
            block._replace(basis=block.basis[alive[start:end]]) for block, start, end in zip(blocks, [0, *ends], ends)
        ]
    if not layout.bound_rows and all(formulation.suits_faces for formulation in formulations):
        blocks = on_forced_faces(replace(ansatz, blocks=blocks))
    return layout if blocks is layout.ansatz.blocks else assemble(replace(ansatz, blocks=blocks), ranges, is_lean)


def _coefficients(ansatz: Ansatz) -> float:
    """About how many the lower triangles of its blocks have."""
    return sum(len(block.basis) ** 2 * len(block.weight) for block in ansatz.blocks) / 2


def assemble(ansatz: Ansatz, ranges: Ranges | None, is_lean: bool = False) -> Layout:
    """The SDP of an ansatz: minimize c'y where F y is semidefinite and A y = b, with a moment y for each monomial.

    Entry (i, j) of a block is the moment of its weight times the basis monomials i and j. A row of A is the moment of
    an equality times a monomial. All those products are formed in one array, rewritten, and numbered together.
    """
    blocks = sorted((block for block in ansatz.blocks if len(block.basis)), key=lambda block: len(block.basis))
    cone = Cone.of([len(block.basis) for block in blocks])
    block, row, column = (part[cone.lower] for part in cone.coordinates)
    bases = stack([block.basis for block in blocks])
    first = starts_of(cone.sizes)[block]
    weights, choice = _weights(blocks, bases, block, first + row, first + column)
    entry, term = weights.select(choice)
    gram_rows = multiply(bases[(first + row)[entry]], bases[(first + column)[entry]], weights.rows[term])

    unit = np.full((1, 1), -1, np.int32)
    shifts = [unit] * len(ansatz.free) + [multiplier.basis for multiplier in ansatz.multipliers]
    equalities = Terms.of([*ansatz.free, *(multiplier.weight for multiplier in ansatz.multipliers)])
    shift, equality_term = equalities.select(np.repeat(np.arange(len(shifts)), [len(part) for part in shifts]))
    equality_rows = multiply(stack(shifts)[shift], equalities.rows[equality_term])

    target = Terms.of([ansatz.target])
    rows, alive = ansatz.rewriting.rewrite(stack([unit, target.rows, equality_rows, gram_rows]))
    rows[~alive] = -1
    check_clock()
    monomials, place = distinct(rows)
    check_clock()
    values = np.concatenate([[0.0], target.values, equalities.values[equality_term], weights.values[term]])
    values[~alive] = 0.0
    cuts = np.cumsum([1 + len(target.rows), len(equality_rows)])
    c_at, A_at, F_at = np.split(place, cuts)
    c_values, A_values, F_values = np.split(values, cuts)

    at, count, height = cone.lower[entry], len(monomials), sum(map(len, shifts))
    mirrored = np.flatnonzero(cone.transposed[at] != at)
    terms = Coefficients(
        np.concatenate([c_values, -A_values, -F_values * np.where(cone.transposed[at] == at, 1, 2)]),
        np.concatenate([np.zeros(len(c_at), int), 1 + shift, 1 + height + at], dtype=np.int32),
        place.astype(np.int32),
    )
    at, both = np.concatenate([at, cone.transposed[at[mirrored]]]), np.concatenate([np.arange(len(at)), mirrored])
    F = _matrix(F_values[both], at, F_at[both], (cone.dimension, count))
    bounds = _moment_bounds(monomials, ranges, is_lean) if ranges else sparse.csr_array((0, count))
    if bounds.shape[0]:
        cone = Cone.of([1] * bounds.shape[0] + cone.sizes.tolist())
        F = sparse.vstack([bounds, F], format="csr")
    b = np.zeros(height)
    b[: len(ansatz.gains)] = ansatz.gains
    A = _matrix(A_values, shift, A_at, (height, count))
    program = BlockProgram(cone, np.bincount(c_at, c_values, count), F, np.zeros(cone.dimension), A, b)
    return Layout(replace(ansatz, blocks=blocks), monomials, program, bounds.shape[0], terms)


def _weights(blocks: list[Block], bases: Array, block: Array, row: Array, column: Array) -> tuple[Terms, Array]:
    """The weights of all blocks, and the one that each entry has.

    A block with markers or combinations has a table of weights. Each row of its basis chooses a row of the table, and
    what that stands for is removed from `bases`.
    """
    if not any(one.matrix or one.combinations for one in blocks):
        return Terms.of([one.weight for one in blocks]), block
    tables: list[Matrix] = []
    choices = np.zeros(len(bases), int)
    for one, start in zip(blocks, starts_of(np.array([len(one.basis) for one in blocks]))):
        if one.matrix:
            rows = slice(start, start + len(one.basis))
            choices[rows], bases[rows, -1] = bases[rows, -1] - one.first_marker, PAD
            tables.append(one.matrix)
            continue
        factors = [UNIT]
        for place, monomial in enumerate(to_monomials(one.basis) if one.combinations else (), start):
            if monomial in one.combinations:
                choices[place], bases[place] = len(factors), PAD
                factors.append(one.combinations[monomial])
        tables.append(tuple(tuple(one.weighted(left * right) for right in factors) for left in factors))
    orders = np.array([len(table) for table in tables])
    return Terms.of(list(entries(tables))), starts_of(orders**2)[block] + choices[row] * orders[block] + choices[column]


def _matrix(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Sparse:
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _moment_bounds(monomials: Array, ranges: Ranges, is_lean: bool) -> Sparse:
    """Two rows for each bounded moment past the first degree, with the upper end scaled to 1.

    From the small side each is a row of the linear system. So if `is_lean`, at order 1, those go that the moment matrix
    implies: all but the upper ends of squares and the signs of products.
    """
    sizes = ranges.sizes(monomials)
    chosen = np.flatnonzero((degrees(monomials) > 1) & (sizes < 1e30) & (sizes > 0))
    count, slopes = len(chosen), 1 / np.maximum(sizes[chosen], 1.0)
    tops = sizes[chosen] * slopes
    values = np.concatenate([slopes, -slopes, tops * ~ranges.never_negative(monomials[chosen]), tops])
    columns = np.concatenate([chosen, chosen, np.zeros(2 * count, int)])
    bounds = _matrix(values, np.tile(np.arange(2 * count), 2), columns, (2 * count, len(monomials)))
    if not is_lean:
        return bounds
    is_square = monomials[chosen, 0] == monomials[chosen, -1]
    return bounds[np.append(ranges.never_negative(monomials[chosen]) & ~is_square, is_square)]
