"""Cover cuts.

With its other unknowns at their most helpful ends, a row says that sum(w_j l_j) <= c for some literals l_j. If the
weights of a set C exceed c, then at most |C| - 1 of its literals are 1. That stays true when all literals are added
whose weight is at least the greatest in C. The proof splits on the cut itself: where it fails, so does the row.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.root.cut_candidates import Candidate
from sossparse._tree.root.findings import Root
from sossparse._tree.root.split_cuts import Side, add_split_cut

# A cover must exceed the capacity by this share of its greatest weight, and a cut be violated by as much.
_LEAST_EXCESS = 1e-3


def cover_cuts(root: Root, solution: LinearSolution, run: Run) -> Iterator[Candidate]:
    """An extended cover cut for each row with a fractional binary unknown, where one is violated."""
    assert solution.values is not None
    rows, values, pattern = solution.scaled.rows, solution.values, solution.scaled.rows.pattern
    is_binary = root.linear.unknowns.is_whole & (rows.high - rows.low == 1) & (rows.low % 1 == 0)
    best = np.where(rows.values > 0, rows.high[pattern.columns], rows.low[pattern.columns])
    capacities = rows.constants + np.bincount(pattern.owners, rows.values * best, pattern.height)
    levels = abs(values[pattern.columns] - best)
    is_literal = is_binary[pattern.columns] & (rows.values != 0)
    fractional = np.bincount(pattern.owners[is_literal & (abs(levels - 0.5) < 0.499)], minlength=pattern.height)
    for row in np.flatnonzero((fractional > 0) & np.isfinite(capacities)).tolist():
        own = pattern.starts[row] + np.flatnonzero(is_literal[pattern.starts[row] : pattern.starts[row + 1]])
        weights = abs(rows.values[own])
        run.work += costs.COVER
        if (cover := _minimal_cover(weights, levels[own], capacities[row])) is None:
            continue
        greatest = weights[cover].max()
        entries = own[np.union1d(cover, np.flatnonzero(weights >= greatest))]
        if (violation := levels[entries].sum() - len(cover) + 1) > _LEAST_EXCESS:
            columns, signs = pattern.columns[entries], np.sign(rows.values[entries])
            offset = len(cover) - 1 - signs @ best[entries]
            factor = 2 / (weights[cover].sum() - capacities[row])
            add = partial(_added, root, solution, (columns, signs, offset), row, factor, factor * greatest - 1)
            yield Candidate(columns, signs, violation, add)


def _minimal_cover(weights: Array, levels: Array, capacity: float) -> Array | None:
    """Greedily, from the literals that are nearest to 1 for their weight. Then those that it can spare are dropped."""
    order = np.argsort((1 - levels) / weights, kind="stable")
    needed = capacity + _LEAST_EXCESS * weights.max()
    cover = order[: np.searchsorted(np.cumsum(weights[order]), needed) + 1].tolist()
    spare = weights[cover].sum() - needed
    if spare < 0:
        return None
    for item in sorted(cover, key=levels.__getitem__):
        if weights[item] <= spare and len(cover) > 1:
            spare -= weights[item]
            cover.remove(item)
    return np.array(cover)


def _added(
    root: Root, solution: LinearSolution, cut: tuple[Array, Array, float], row: int, weight: float, factor: float
) -> int | None:
    """Adds a cover cut with its proof, and returns its index.

    Where the cut fails, it is `weight` times the row plus `factor` times that failure, and more.
    """
    pattern, (columns, signs, offset) = solution.scaled.rows.pattern, cut
    coefficients, weights = np.zeros(pattern.width), np.zeros(pattern.height)
    coefficients[columns], weights[row] = signs, weight
    sides = Side(np.zeros(pattern.height), 1.0), Side(weights, factor)
    return add_split_cut(root, solution, coefficients, coefficients, offset, sides)
