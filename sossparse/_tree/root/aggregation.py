"""Combinations of a few tight rows that are worth rounding (Marchand and Wolsey).

A real unknown that lies strictly between its ends weakens a rounding cut. So each is eliminated: by a tight row that
bounds it by one whole unknown, if there is one, and otherwise, one at a time, by another tight row. Each combination is
then divided by the coefficients of its fractional unknowns.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.root.cut_candidates import Candidate
from sossparse._tree.root.findings import Root
from sossparse._tree.root.rounding_cuts import rounding_cuts

# The rows that begin a combination in one round, and the rows that are added to one.
_AGGREGATED_ROWS, _AGGREGATION_DEPTH = 120, 4
# Scaled distances: below the first a row counts as tight, or an unknown as at its end; below the second a row may begin
# a combination.
_TIGHT, _NEARLY_TIGHT = 1e-6, 0.1
# The coefficients that one combination is divided by, and the further factors for each.
_MOST_DIVISORS, _FACTORS = 3, (1.0, 2.0)


def aggregated_cuts(root: Root, solution: LinearSolution, run: Run) -> Iterator[Candidate]:
    """Rounding cuts from combinations of a few rows."""
    combinations = _Aggregation(root, solution)
    entries = [entry for start in combinations.starts[:_AGGREGATED_ROWS] for entry in combinations.from_row(start)]
    run.work += costs.aggregation(min(len(combinations.starts), _AGGREGATED_ROWS))
    if not entries:
        return iter(())
    pointers = np.cumsum([0, *(len(rows) for rows, _ in entries)])
    rows, weights = (np.concatenate(parts) for parts in zip(*entries))
    multipliers = sparse.csr_array((weights, rows, pointers), shape=(len(entries), solution.scaled.rows.pattern.height))
    return rounding_cuts(root, solution, multipliers, run)


class _Aggregation:
    """The tight rows of one solution of the root's linear program, arranged for combining them."""

    def __init__(self, root: Root, solution: LinearSolution) -> None:
        """Finds the rows that may begin a combination, and those that can eliminate each real unknown."""
        assert solution.values is not None
        scaled, values, is_whole = solution.scaled, solution.values, root.linear.unknowns.is_whole
        rows, self._matrix = scaled.rows, scaled.rows.matrix()
        slacks, pattern = rows.at(values) / scaled.row_sizes, rows.pattern
        distances = np.minimum(values - rows.low, rows.high - values) / np.maximum(scaled.width, 1e-300)
        self._is_fractional = is_whole & (abs(values - np.rint(values)) > _TIGHT)
        self._distances = np.where(is_whole | (distances < _TIGHT), 0.0, np.minimum(distances, 1.0))
        is_entry = rows.values != 0
        lengths, fractional = (
            np.bincount(pattern.owners[mask], minlength=pattern.height)
            for mask in (is_entry, is_entry & self._is_fractional[pattern.columns])
        )
        # For each real unknown, the tight rows that hold it: those with a fractional unknown first, and then the short.
        self._tight: dict[int, list[tuple[int, float]]] = {}
        usable = np.flatnonzero(is_entry & (slacks < _TIGHT)[pattern.owners] & (self._distances > 0)[pattern.columns])
        owners = pattern.owners[usable]
        for entry in usable[np.lexsort((lengths[owners], fractional[owners] == 0))].tolist():
            self._tight.setdefault(int(pattern.columns[entry]), []).append(
                (int(pattern.owners[entry]), rows.values[entry])
            )
        self._is_variable_bound = (lengths == 2) & (fractional == 1)
        starts = np.flatnonzero((slacks < _NEARLY_TIGHT) & (lengths > 1))
        starts = starts[starts >= pattern.first_fixed]
        self.starts = starts[
            np.lexsort(
                (lengths[starts], slacks[starts] > _TIGHT, fractional[starts] == 0, self._is_variable_bound[starts])
            )
        ].tolist()

    def from_row(self, start: int) -> Iterator[tuple[Array, Array]]:
        """The rows and the multipliers of each combination that begins with this one."""
        multipliers, total = dict[int, float](), np.zeros(self._matrix.shape[1])

        def add(row: int, weight: float) -> None:
            own = slice(*self._matrix.indptr[row : row + 2])
            multipliers[row] = multipliers.get(row, 0.0) + weight
            total[self._matrix.indices[own]] += weight * self._matrix.data[own]

        def eliminate(unknown: int, row: int, coefficient: float) -> None:
            add(row, -total[unknown] / coefficient)
            total[unknown] = 0.0

        add(start, 1.0)
        for _ in range(_AGGREGATION_DEPTH):
            inner = []
            for unknown in np.flatnonzero((total != 0) & (self._distances > 0)).tolist():
                choices = [choice for choice in self._tight.get(unknown, ()) if choice[0] not in multipliers]
                if choices and self._is_variable_bound[choices[0][0]]:
                    eliminate(unknown, *choices[0])
                elif choices:
                    inner.append((self._distances[unknown], unknown, choices[0]))
            rows = np.array(list(multipliers))
            weights = np.array(list(multipliers.values()))
            sizes = np.unique(abs(total[self._is_fractional]))
            for divisor in sizes[sizes > _TIGHT * sizes.max(initial=0)][-_MOST_DIVISORS:].tolist():
                yield from ((rows, weights * (factor / divisor)) for factor in _FACTORS)
            if not inner:
                return
            _, unknown, choice = max(inner)
            eliminate(unknown, *choice)
