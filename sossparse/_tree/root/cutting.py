"""Rounds of cuts at the root. A separator is a function in a file of its own, and an entry in `SEPARATORS`."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.root.aggregation import aggregated_cuts
from sossparse._tree.root.covers import cover_cuts
from sossparse._tree.root.cut_candidates import Candidate
from sossparse._tree.root.findings import Root
from sossparse._tree.root.product_cuts import product_cuts
from sossparse._tree.root.rounding_cuts import gomory_cuts

# Rounds of cuts, and the cuts of one round. The rounds end when so many have closed less than this share of the gap.
_CUT_ROUNDS, _CUTS_PER_ROUND, _IDLE_CUT_ROUNDS, _USEFUL_CUT_ROUND = 25, 60, 3, 0.005
# The share of the gap that all cuts must close to stay.
_USEFUL_CUTS = 0.03
# The entries of all cuts, as a share of the linear program's own; and a number that any program can bear.
_CUT_ENTRIES, _FREE_CUT_ENTRIES = 0.7, 500
# The distance by which a cut must pass the solution, in the scaled box; and the cosine above which two are parallel.
_LEAST_CUT_DEPTH, _PARALLEL_CUTS = 1e-4, 0.9

SEPARATORS = (product_cuts, cover_cuts, aggregated_cuts, gomory_cuts)
# The scaled value of a cut's row above which it is slack.
_SLACK = 1e-6


def add_cuts(root: Root, run: Run) -> None:
    """Adds rounds of cuts until some rounds in a row gain little.

    Every node pays for the cuts, so they stay only if they have raised the bound.
    """
    constraints, solution = root.linear.chosen, root.solve(run)
    bounds = [solution.bound]
    gap = root.cutoff - bounds[0] if root.cutoff < np.inf else max(1.0, abs(bounds[0]))
    most_entries = _CUT_ENTRIES * len(root.linear.pattern.columns) + _FREE_CUT_ENTRIES
    most_entries += len(root.linear.pattern.columns)
    for _ in range(_CUT_ROUNDS):
        if root.is_refuted or run.is_spent or solution.values is None or solution.dual is None:
            break
        candidates = [candidate for separator in SEPARATORS for candidate in separator(root, solution, run)]
        kept = np.union1d(constraints, _tight_rows(solution))
        entries_left = most_entries - root.linear.pattern.starts[root.linear.pattern.first_fixed]
        entries_left -= sum(len(root.linear.fixed[index].columns) for index in kept.tolist())
        if not (added := _add_best(candidates, solution.scaled.width, entries_left)):
            break
        root.use_rows(np.append(kept, added))
        solution = root.solve(run)
        bounds.append(solution.bound)
        if len(bounds) > _IDLE_CUT_ROUNDS and bounds[-1] - bounds[-1 - _IDLE_CUT_ROUNDS] < _USEFUL_CUT_ROUND * gap:
            break
    if not root.is_refuted:
        is_useful = solution.values is not None and bounds[-1] - bounds[0] > _USEFUL_CUTS * gap
        root.use_rows(np.union1d(constraints, _tight_rows(solution)) if is_useful else constraints)


def _tight_rows(solution: LinearSolution) -> Array:
    """The indices of the fixed rows that hold with equality."""
    assert solution.values is not None
    rows = solution.scaled.rows
    numbers = rows.pattern.numbers[rows.at(solution.values) < _SLACK * solution.scaled.row_sizes]
    return numbers[numbers >= rows.pattern.first_fixed] - rows.pattern.first_fixed


def _add_best(candidates: list[Candidate], widths: Array, entries_left: float) -> list[int]:
    """Adds the cuts that are deepest for their length and not nearly parallel, while their entries fit."""
    scored = []
    for candidate in candidates:
        normal = candidate.values * widths[candidate.columns]
        norm = float(np.sqrt(normal @ normal))
        length = np.count_nonzero(abs(normal) > 1e-7 * norm)
        if norm > 0 and candidate.violation > _LEAST_CUT_DEPTH * norm:
            scored.append((candidate.violation / norm / length**0.25, length, normal / norm, candidate))
    added, normals = list[int](), np.zeros((_CUTS_PER_ROUND, len(widths)))
    for _, length, normal, candidate in sorted(scored, key=lambda entry: -entry[0]):
        if len(added) == _CUTS_PER_ROUND:
            break
        is_new = (normals[: len(added), candidate.columns] @ normal).max(initial=0) < _PARALLEL_CUTS
        if length <= entries_left and is_new and (index := candidate.add()) is not None:
            normals[len(added), candidate.columns] = normal
            added.append(index)
            entries_left -= length
    return added
