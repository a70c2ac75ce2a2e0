"""Large neighbourhood search: some variables are held, and HiGHS solves the linear relaxation of the rest in whole
numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import Effort, LinearProgram, solve_mixed
from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run, logger
from sossparse._tree import costs
from sossparse._tree.heuristics.fixing import held_at
from sossparse._tree.heuristics.restrictions import (
    DISAGREEMENT,
    FACTORS_HELD,
    RANDOM_WALK,
    TRUST_REGION,
    Localization,
    Selection,
    Situation,
    products_of,
)
from sossparse._tree.linear.relaxation import LinearSolution, with_tangents
from sossparse._tree.model import Box
from sossparse._tree.root.findings import Root

# The work of all searches, as a share of the tree's past the delay: without an incumbent, and with one. The latter is
# halved once this much work has brought nothing.
_FIRST_NEIGHBOURHOOD_SHARE, _NEIGHBOURHOOD_SHARE, _NEIGHBOURHOOD_DELAY, _NEIGHBOURHOOD_PATIENCE = 1.5, 1.5, 0.3, 0.8
# The work of a search that ignores the incumbent counts this many times.
_WIDE_SEARCH_PENALTY = 4
# A search in which HiGHS only branches may have this many times as many nodes.
_PLAIN_NODES = 10
# The work that one search counts as at least, and the share of a node's gap by which it must improve on the incumbent.
_LEAST_NEIGHBOURHOOD_WORK, _LEAST_IMPROVEMENT = 0.05, 0.01
# The work at which one search is stopped, unless all before it have taken twice as much.
_LONGEST_NEIGHBOURHOOD = 1.5
# The nodes of one search, and the factor by which a neighbourhood grows if it held nothing, or shrinks if it was too
# hard.
_NEIGHBOURHOOD_NODES, _NEIGHBOURHOOD_GROWTH = 200, 1.3
# The sets of tangents that are remembered, and the solutions of one program that are tried.
_MOST_TANGENT_SETS, _MOST_SOLUTIONS = 6, 3
# Where further tangents lie between the fixed ones. With too few, most solutions are infeasible in truth.
_SPREAD = np.array([[1, 2, 4, 5], [7, 8, 10, 11]]) / 12


@dataclass
class _Kind:
    """One way to choose a neighbourhood, with its record. It leaves this `share` of the discrete variables free.

    Without a `selection` and a `localization` it is the whole problem, which is the method of outer approximation.

    If it `is_plain`, HiGHS only branches. That finds far more on big-M models, and its cuts and heuristics more on
    others.
    """

    selection: Selection | None = None
    localization: Localization | None = None
    is_plain: bool = True
    share: float = 0.3
    nodes: int = _NEIGHBOURHOOD_NODES
    work: float = 0.0
    successes: int = 0

    def suits(self, situation: Situation) -> bool:
        return all(step.suits(situation) for step in (self.selection, self.localization) if step)

    def box(self, situation: Situation) -> Box:
        box = self.selection.box(situation, self.share) if self.selection else situation.root
        return self.localization.narrow(situation, box) if self.localization else box

    def price(self, has_point: bool) -> float:
        """Its work for each success. Once there is a point, a search that ignores it must wait for the others."""
        work = self.work
        if has_point and not (self.selection or self.localization):
            work = _WIDE_SEARCH_PENALTY * (work + _LEAST_NEIGHBOURHOOD_WORK)
        return work / (1 + self.successes)


class Neighbourhoods:
    """Chooses among the kinds of neighbourhood by their success so far, and searches one at a time."""

    def __init__(self, root: Root, seed: int) -> None:
        """Lists the kinds of neighbourhood, none of them tried yet."""
        self._root = root
        self._model = root.model
        self._generator = np.random.default_rng(seed)
        self._products = products_of(root.model)
        # In the order in which they are first tried.
        self._kinds = [
            _Kind(),
            _Kind(RANDOM_WALK),
            _Kind(is_plain=False),
            _Kind(localization=FACTORS_HELD, is_plain=False),
            _Kind(DISAGREEMENT),
            _Kind(RANDOM_WALK, TRUST_REGION),
            _Kind(RANDOM_WALK, FACTORS_HELD, is_plain=False),
        ]
        self._tangents: list[Array] = []
        # The kind that is being searched, and the value that it must beat.
        self._last = self._kinds[0], inf
        self._spent, self._spent_in_vain = 0.0, 0.0

    def take_over(self, other: "Neighbourhoods") -> None:
        """Goes on with the records of an earlier tree on the same model."""
        self._kinds, self._tangents, self._generator = other._kinds, other._tangents, other._generator
        self._spent, self._spent_in_vain = other._spent, other._spent_in_vain

    def is_due(self, has_point: bool, other_work: float) -> bool:
        """Whether a search is due.

        Neighbourhoods have a share of the work, which shrinks while they fail. A small tree is done before their first
        turn.
        """
        share = _NEIGHBOURHOOD_SHARE / (1 + self._spent_in_vain / _NEIGHBOURHOOD_PATIENCE)
        share = share if has_point else _FIRST_NEIGHBOURHOOD_SHARE
        return self._model.has_discrete and self._spent < share * (other_work - _NEIGHBOURHOOD_DELAY)

    def finish(self, value: float, work: float) -> None:
        """Records the outcome of `starts`: the incumbent's value afterwards, and all the work that it took."""
        kind, wanted = self._last
        self._spent += max(work, 10 * costs.NODE)
        kind.work += max(work, _LEAST_NEIGHBOURHOOD_WORK)
        if value < wanted:
            kind.successes, self._spent_in_vain = kind.successes + 1, self._spent_in_vain / 4
        else:
            self._spent_in_vain += max(work, _LEAST_NEIGHBOURHOOD_WORK)
            kind.share = min(1.0, kind.share * _NEIGHBOURHOOD_GROWTH)
        logger.debug("neighbourhood of kind %d: %.9g after work %.2f", self._kinds.index(kind), value, work)

    def starts(self, solution: LinearSolution, incumbent: Array | None, cutoff: float, run: Run) -> Iterator[Array]:
        """Points with whole discrete coordinates, best first, from the kind that has taken least work for a success."""
        assert solution.values is not None
        root, relaxed = self._root, solution.values[: self._model.count]
        situation = Situation(self._model, root.box, self._products, relaxed, incumbent, self._generator)
        kinds = [kind for kind in self._kinds if kind.suits(situation)]
        kind = min(kinds, key=lambda kind: kind.price(incumbent is not None))
        # The relaxation is a little better than the truth, and would find the incumbent again.
        gap = min(cutoff - solution.bound, abs(cutoff))
        wanted = cutoff - _LEAST_IMPROVEMENT * gap if cutoff < inf else inf
        self._last = kind, wanted
        run.work += 10 * costs.NODE
        outcome = root.propagator.propagate(kind.box(situation), wanted)
        if outcome.is_empty:
            return
        self._remember(solution.points)
        if incumbent is not None and solution.points.size:
            self._remember(with_tangents(solution.points, root.linear.points_at(incumbent)))
        program, is_whole = self._program(outcome.box)
        seed = int(self._generator.integers(2**30))
        ceiling = wanted - self._model.offset
        stages = max(_LONGEST_NEIGHBOURHOOD, self._spent / 2) / costs.mixed_stage(len(program.values), kind.is_plain)
        effort = Effort(kind.nodes * (_PLAIN_NODES if kind.is_plain else 1), int(stages), kind.is_plain)
        found = solve_mixed(program, is_whole, ceiling, effort, run.remaining, seed)
        run.work += costs.mixed_program(len(program.values), found.iterations, found.nodes, kind.is_plain)
        if not found.is_finished:
            # It was too large. `finish` enlarges each one that brought nothing, so it shrinks by two factors here.
            kind.share /= _NEIGHBOURHOOD_GROWTH**2
            if incumbent is None and not found.points:
                kind.nodes *= 2
        for point in [point for point in found.points if program.cost @ point < ceiling][:_MOST_SOLUTIONS]:
            if (start := self._completed(point[: self._model.count], kind, cutoff, run)) is not None:
                yield start

    def _remember(self, points: Array) -> None:
        if points.size:
            self._tangents = [*self._tangents[1 - _MOST_TANGENT_SETS :], points]

    def _program(self, box: Box) -> tuple[LinearProgram, Array]:
        """The relaxation on the box, with all the tangents that are remembered; and which unknowns are whole."""
        linear = self._root.linear
        parts = [linear.rows_on(box, points) for points in (*map(linear.spread_points, _SPREAD), *self._tangents)]
        matrix = sparse.csr_array(sparse.vstack([part.matrix() for part in parts]))
        constants = np.concatenate([part.constants for part in parts])
        low = parts[0].low
        high = parts[0].high
        fingerprints = matrix @ np.random.default_rng(0).random(len(low)) + constants
        distinct = np.sort(np.unique(fingerprints, return_index=True)[1])
        matrix, constants = matrix[distinct], constants[distinct]
        is_whole = np.append(self._model.steps == 1, np.zeros(len(low) - self._model.count, bool))
        starts = matrix.indptr[:-1].astype(np.int32)
        columns = matrix.indices.astype(np.int32)
        return LinearProgram(linear.unknowns.cost, starts, columns, matrix.data, -constants, low, high), is_whole

    def _completed(self, point: Array, kind: _Kind, cutoff: float, run: Run) -> Array | None:
        """A start with these discrete coordinates, unless the relaxation shows that they allow no better point."""
        root, model = self._root, self._model
        values = np.clip(model.nearest_values(point), *root.box)
        box = held_at(model, root.propagator, root.box, values, cutoff, run)
        tangents = self._tangents[-1] if self._tangents else root.linear.first_points()
        if tangents.size:
            tangents = with_tangents(tangents, root.linear.points_at(values))
            self._remember(tangents)
        if box is None:
            return None
        solution = root.linear.solve(box, tangents, None, cutoff, run, lambda _: True)
        self._remember(solution.points)
        if solution.bound >= cutoff:
            return None
        return values if kind.localization or solution.values is None else solution.values[: model.count]
