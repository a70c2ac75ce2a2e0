"""Mixed-integer rounding of a combination of rows. Of a row of the simplex tableau, that is Gomory's mixed-integer cut.

Let z be the distances of the unknowns from their nearer ends, followed by the values of the rows. All are nonnegative,
and any combination of rows is an identity a . z = b. Let f be the fractional part of b. Round each a_j of a whole z_j
to k_j, down if its fractional part is at most f and otherwise up, and let k_j = 0 for the others. With d = a - k,

    either k . z <= floor(b), and d . z >= f;   or k . z >= floor(b) + 1, and -d . z >= 1 - f.

In both cases, sum(max(d_j / f, -d_j / (1 - f)) z_j) >= 1.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.root.cut_candidates import Candidate
from sossparse._tree.root.findings import Root
from sossparse._tree.root.split_cuts import Side, add_split_cut

# The rows of the tableau that are rounded in one round.
_GOMORY_ROWS = 50
# The cut divides by f and by 1 - f, so neither may be below this.
_LEAST_FRACTION = 0.01
# A coefficient beyond this has no fractional part that could be trusted.
_LARGEST = 1e6
# A multiplier below this share of a combination's largest is noise.
_NOISE = 1e-11


def gomory_cuts(root: Root, solution: LinearSolution, run: Run) -> Iterator[Candidate]:
    """Gomory's cuts, for the variables that are furthest from a whole number."""
    assert solution.values is not None
    variables, fractions = root.model.fractional(solution.values, root.box)
    variables = variables[np.argsort(abs(fractions - 0.5), kind="stable")]
    variables = variables[root.model.takes_all_whole_numbers[variables]][:_GOMORY_ROWS]
    multipliers = root.linear.tableau_multipliers(solution, variables.tolist(), run)
    sizes = abs(multipliers) * solution.scaled.row_sizes
    multipliers[sizes < _NOISE * sizes.max(axis=1, initial=0, keepdims=True)] = 0.0
    return rounding_cuts(root, solution, sparse.csr_array(multipliers), run)


def rounding_cuts(root: Root, solution: LinearSolution, multipliers: sparse.csr_array, run: Run) -> Iterator[Candidate]:
    """The mixed-integer rounding cut of each row of `multipliers`, where it is violated."""
    assert solution.values is not None
    rows, values, is_whole = solution.scaled.rows, solution.values, root.linear.unknowns.is_whole
    matrix, width = rows.matrix(), len(values)
    is_from_low = (values - rows.low <= rows.high - values) & np.isfinite(rows.low)
    signs = np.where(is_from_low, 1.0, -1.0)
    ends = np.nan_to_num(np.where(is_from_low, rows.low, rows.high), posinf=0.0)
    # z = to_distances @ unknowns + shifts
    to_distances = sparse.csr_array(sparse.vstack([sparse.diags_array(signs), matrix]))
    shifts = np.append(-signs * ends, rows.constants)
    broken = np.bincount(
        rows.pattern.owners, ~is_whole[rows.pattern.columns] | (rows.values % 1 != 0), len(rows.constants)
    )
    is_whole = np.append(is_whole, broken == 0) & (shifts % 1 == 0)
    a = sparse.csr_array(sparse.hstack([(multipliers @ matrix) * signs, -multipliers]))
    b = -(multipliers @ rows.at(ends))
    owners, fractions = np.repeat(np.arange(len(b)), np.diff(a.indptr)), b % 1
    f = np.clip(fractions, _LEAST_FRACTION, 1 - _LEAST_FRACTION)[owners]
    k = np.where(is_whole[a.indices], np.where(a.data % 1 <= f, np.floor(a.data), np.ceil(a.data)), 0.0)
    d = a.data - k
    slopes = np.maximum(d / f, -d / (1 - f))
    violations = 1 - np.bincount(owners, slopes * (to_distances @ values + shifts)[a.indices], len(b))
    is_usable = (abs(fractions - 0.5) <= 0.5 - _LEAST_FRACTION) & (np.bincount(owners, abs(k), len(b)) < _LARGEST)
    usable = np.flatnonzero(is_usable & (violations > _LEAST_FRACTION))
    cuts = sparse.csr_array((slopes, a.indices, a.indptr), shape=a.shape)[usable] @ to_distances
    run.work += costs.rounding_rows(a.nnz + cuts.nnz, len(usable))

    def add(number: int, columns: Array, coefficients: Array) -> int | None:
        own, share = slice(*a.indptr[number : number + 2]), fractions[number]
        rounded, rest, total, cut = (np.zeros(length) for length in (len(shifts), len(shifts), len(shifts), width))
        rounded[a.indices[own]], rest[a.indices[own]], total[a.indices[own]] = k[own], d[own], slopes[own]
        cut[columns] = coefficients
        sides = (
            Side((total + rest / (1 - share))[width:], 1 / (1 - share)),
            Side((total - rest / share)[width:], 1 / share),
        )
        offset = rounded @ shifts - np.floor(b[number]) - 1
        run.work += costs.rounding_multipliers(len(rows.values))
        return add_split_cut(root, solution, cut, to_distances.T @ rounded, offset, sides)

    for number, start, end in zip(usable.tolist(), cuts.indptr, cuts.indptr[1:]):
        columns, coefficients = cuts.indices[start:end], cuts.data[start:end]
        yield Candidate(columns, coefficients, violations[number], partial(add, number, columns, coefficients))
