"""Large neighbourhood search: some variables are held, and HiGHS solves the linear relaxation of the rest in whole
numbers.

A neighbourhood is chosen in two steps. The first holds some discrete variables:

- *none*, which is outer approximation;
- those that the splits down to a *node* have held;
- those on which the incumbent and a node's solution have *agreed* (RINS); without an incumbent, those that are whole in
  the node's solution (RENS);
- all but those that are *near* to a random one, through the constraints.

The second step may make the relaxation more exact: by holding one of the *factors* of each product (Undercover), or by
keeping all nonlinear variables within a *trust* region around the incumbent.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import Effort, LinearProgram, solve_mixed
from sossparse._algebra.tables import Array
from sossparse._search import tuning
from sossparse._search.tree import costs
from sossparse._search.tree.heuristics.fixing import held_at
from sossparse._search.tree.linear.relaxation import LinearSolution
from sossparse._search.tree.model import Box
from sossparse._search.tree.root.state import Root
from sossparse._support.run import Run, logger

# The sets of tangents that are remembered, and the solutions of one program that are tried.
_MOST_TANGENT_SETS, _MOST_SOLUTIONS = 6, 3
# Where further tangents lie between the fixed ones. With too few, most solutions are infeasible in truth.
_SPREAD = np.array([[1, 2, 4, 5], [7, 8, 10, 11]]) / 12
# Each kind of neighbourhood, in the order in which they are first tried: its two steps, and whether HiGHS only
# branches. That finds far more on big-M models, and its cuts and heuristics more on others.
_KINDS = (
    ("none", "whole", True),
    ("near", "whole", True),
    ("none", "whole", False),
    ("none", "factors", False),
    ("agreed", "whole", True),
    ("node", "whole", True),
    ("near", "trust", True),
    ("near", "factors", False),
)


@dataclass
class _Kind:
    """One way to choose a neighbourhood, with its record. It leaves this `share` of the discrete variables free."""

    name: str
    shape: str
    is_plain: bool
    share: float = 0.3
    nodes: int = tuning.NEIGHBOURHOOD_NODES
    work: float = 0.0
    successes: int = 0

    def price(self, has_point: bool) -> float:
        """Its work for each success. Once there is a point, a search that ignores it must wait for the others."""
        ignores_point = has_point and self.shape == "whole" and self.name in ("none", "node")
        work = (
            tuning.WIDE_SEARCH_PENALTY * (self.work + tuning.LEAST_NEIGHBOURHOOD_WORK) if ignores_point else self.work
        )
        return work / (1 + self.successes)


class Neighbourhoods:
    def __init__(self, root: Root, seed: int) -> None:
        self._root, self._model, self._generator = root, root.model, np.random.default_rng(seed)
        model = root.model
        self._products = [sorted(set(m)) for m in model.monomials[model.count :] if m[0] != m[-1]]
        self._kinds = [_Kind(*kind) for kind in _KINDS]
        self._tangents: list[Array] = []
        # The kind that is being searched, and the value that it must beat.
        self._last = self._kinds[0], inf
        self._spent, self._spent_in_vain = 0.0, 0.0

    def take_over(self, other: "Neighbourhoods") -> None:
        """Goes on with the records of an earlier tree on the same model."""
        self._kinds, self._tangents, self._generator = other._kinds, other._tangents, other._generator
        self._spent, self._spent_in_vain = other._spent, other._spent_in_vain

    def is_due(self, has_point: bool, other_work: float) -> bool:
        """It has a share of the work, which shrinks while it fails. A small tree is done before its first turn."""
        share = tuning.NEIGHBOURHOOD_SHARE / (1 + self._spent_in_vain / tuning.NEIGHBOURHOOD_PATIENCE)
        share = share if has_point else tuning.FIRST_NEIGHBOURHOOD_SHARE
        return self._model.has_discrete and self._spent < share * (other_work - tuning.NEIGHBOURHOOD_DELAY)

    def finish(self, value: float, work: float) -> None:
        """After `starts`, with the incumbent's value and all the work that it took."""
        (kind, wanted), self._spent = self._last, self._spent + max(work, 10 * costs.NODE)
        kind.work += max(work, tuning.LEAST_NEIGHBOURHOOD_WORK)
        if value < wanted:
            kind.successes, self._spent_in_vain = kind.successes + 1, self._spent_in_vain / 4
        else:
            self._spent_in_vain += max(work, tuning.LEAST_NEIGHBOURHOOD_WORK)
            kind.share = min(1.0, kind.share * tuning.NEIGHBOURHOOD_GROWTH)
        logger.debug("neighbourhood %s: %.9g after work %.2f", kind, value, work)

    def starts(
        self, node: Box, solution: LinearSolution, incumbent: Array | None, cutoff: float, run: Run
    ) -> Iterator[Array]:
        """Points with whole discrete coordinates, best first, from the kind that has taken least work for a success."""
        assert solution.values is not None
        root, relaxed = self._root, solution.values[: self._model.count]
        kinds = [kind for kind in self._kinds if self._suits(kind, incumbent is not None)]
        kind = min(kinds, key=lambda kind: kind.price(incumbent is not None))
        # The relaxation is a little better than the truth, and would find the incumbent again.
        gap = min(cutoff - solution.bound, abs(cutoff))
        wanted = cutoff - tuning.LEAST_IMPROVEMENT * gap if cutoff < inf else inf
        self._last = kind, wanted
        run.work += 10 * costs.NODE
        centre = np.clip(relaxed if incumbent is None else incumbent, *root.box)
        box = node if kind.name == "node" else self._with_discrete_held(kind, centre, relaxed, incumbent is not None)
        if kind.shape != "whole":
            box = self._with_factors_held(box, centre) if kind.shape == "factors" else self._trust_region(box, centre)
        outcome = root.propagator.propagate(box, wanted)
        if outcome.is_empty:
            return
        self._remember(solution.points)
        if incumbent is not None and solution.points.size:
            self._remember(np.concatenate([solution.points[:-1], [root.linear.points_at(incumbent)]]))
        program, is_whole = self._program(outcome.box)
        seed, ceiling = int(self._generator.integers(2**30)), wanted - self._model.offset
        stages = max(tuning.LONGEST_NEIGHBOURHOOD, self._spent / 2) / costs.mixed_stage(
            len(program.values), kind.is_plain
        )
        effort = Effort(kind.nodes * (tuning.PLAIN_NODES if kind.is_plain else 1), int(stages), kind.is_plain)
        found = solve_mixed(program, is_whole, ceiling, effort, run.remaining, seed)
        run.work += costs.mixed_program(len(program.values), found.iterations, found.nodes, kind.is_plain)
        if not found.is_finished:
            # It was too large. `finish` enlarges each one that brought nothing, so it shrinks by two factors here.
            kind.share /= tuning.NEIGHBOURHOOD_GROWTH**2
            kind.nodes *= 2 if incumbent is None and not found.points else 1
        for point in [point for point in found.points if program.cost @ point < ceiling][:_MOST_SOLUTIONS]:
            if (start := self._completed(point[: self._model.count], kind, cutoff, run)) is not None:
                yield start

    def _suits(self, kind: _Kind, has_point: bool) -> bool:
        box, model = self._root.box, self._model
        is_loose = box.upper - box.lower > model.steps
        if kind.shape == "factors" and not any(np.count_nonzero(is_loose[factors]) > 1 for factors in self._products):
            return False
        if kind.shape == "trust" and not (is_loose & model.is_nonlinear).any():
            return False
        return has_point or kind.name != "near"

    def _trust_region(self, box: Box, centre: Array) -> Box:
        model, share = self._model, self._generator.choice(tuning.TRUST_RADII)
        radii = share * np.minimum(box.upper - box.lower, 4 * np.maximum(1.0, abs(centre)))
        radii = np.where(model.steps > 0, model.steps * np.ceil(radii), radii)
        radii = np.where(model.is_nonlinear & ~model.is_composed, radii, np.inf)
        centre = model.nearest_values(centre)
        return Box(np.maximum(box.lower, centre - radii), np.minimum(box.upper, centre + radii))

    def _with_discrete_held(self, kind: _Kind, centre: Array, relaxed: Array, has_point: bool) -> Box:
        model, box = self._model, self._root.box
        is_discrete = (model.steps > 0) & (box.lower < box.upper)
        wanted = max(2, int(kind.share * np.count_nonzero(is_discrete)))
        if kind.name == "none" or not is_discrete.any():
            return box
        if kind.name == "near":
            order = self._by_nearness(is_discrete)
        else:
            differences = abs(relaxed - (centre if has_point else model.nearest_values(relaxed)))
            order = np.lexsort((self._generator.random(model.count), -np.round(differences, 4)))
            order = order[is_discrete[order]]
        held, values = order[wanted:], np.clip(model.nearest_values(centre), *box)
        lower, upper = box.lower.copy(), box.upper.copy()
        lower[held] = upper[held] = values[held]
        return Box(lower, upper)

    def _by_nearness(self, is_discrete: Array) -> Array:
        """The discrete variables, by how often a random walk from a few variables visits them."""
        model, generator = self._model, self._generator
        occurs = sparse.csr_array(
            (
                np.where(model.powers > 0, 1.0, 0.0).ravel(),
                model.bases.ravel(),
                np.arange(0, model.bases.size + 1, model.bases.shape[1]),
            ),
            shape=(len(model.monomials), model.count),
        )
        is_free = np.where(self._root.box.lower < self._root.box.upper, 1.0, 0.0)
        incidence = sparse.csr_array((abs(model.rows).sign() @ occurs).sign() * is_free)
        lengths, degrees = np.maximum(incidence.sum(axis=1), 1), np.maximum(incidence.sum(axis=0), 1)
        visits = start = np.zeros(model.count)
        start[
            generator.choice(
                np.flatnonzero(is_free), generator.integers(1, 4), p=degrees[is_free > 0] / degrees[is_free > 0].sum()
            )
        ] = 1.0
        for _ in range(6):
            visits = start + 0.7 * (incidence.T @ (incidence @ (visits / degrees) / lengths))
        order = np.argsort(-visits / degrees * generator.uniform(0.7, 1, model.count), kind="stable")
        return order[is_discrete[order]]

    def _with_factors_held(self, box: Box, centre: Array) -> Box:
        """Variables are held at the centre, in a random order that favours those in many products, until each product
        has at most one factor with more than two values.
        """
        model, generator = self._model, self._generator
        counts = np.bincount(np.concatenate(self._products), minlength=model.count)
        ranks = counts.astype(float) ** generator.choice([-1.0, 1.0, 1.0]) * generator.uniform(0.7, 1, model.count)
        lower, upper, values = box.lower.copy(), box.upper.copy(), np.clip(model.nearest_values(centre), *box)
        for factors in self._products:
            loose = [v for v in factors if upper[v] - lower[v] > model.steps[v]]
            for variable in sorted(loose, key=ranks.__getitem__)[1:]:
                # A real value is only rounded, so equations need a little room.
                room = 0.0 if model.steps[variable] else 1e-7 * abs(values[variable])
                lower[variable] = max(lower[variable], values[variable] - room)
                upper[variable] = min(upper[variable], values[variable] + room)
        return Box(lower, upper)

    def _remember(self, points: Array) -> None:
        if points.size:
            self._tangents = [*self._tangents[1 - _MOST_TANGENT_SETS :], points]

    def _program(self, box: Box) -> tuple[LinearProgram, Array]:
        """The relaxation on the box, with all the tangents that are remembered; and which unknowns are whole."""
        linear = self._root.linear
        parts = [linear.rows_on(box, points) for points in (*map(linear.spread_points, _SPREAD), *self._tangents)]
        matrix = sparse.csr_array(sparse.vstack([part.matrix() for part in parts]))
        constants, low, high = np.concatenate([part.constants for part in parts]), parts[0].low, parts[0].high
        fingerprints = matrix @ np.random.default_rng(0).random(len(low)) + constants
        distinct = np.sort(np.unique(fingerprints, return_index=True)[1])
        matrix, constants = matrix[distinct], constants[distinct]
        is_whole = np.append(self._model.steps == 1, np.zeros(len(low) - self._model.count, bool))
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        return LinearProgram(linear.unknowns.cost, starts, columns, matrix.data, -constants, low, high), is_whole

    def _completed(self, point: Array, kind: _Kind, cutoff: float, run: Run) -> Array | None:
        """A start with these discrete coordinates, unless the relaxation shows that they allow no better point."""
        root, model = self._root, self._model
        values = np.clip(model.nearest_values(point), *root.box)
        box = held_at(model, root.propagator, root.box, values, cutoff, run)
        tangents = self._tangents[-1] if self._tangents else root.linear.first_points()
        if tangents.size:
            tangents = np.concatenate([tangents[:-1], [root.linear.points_at(values)]])
            self._remember(tangents)
        if box is None:
            return None
        solution = root.linear.solve(box, tangents, None, cutoff, run, lambda _: True)
        self._remember(solution.points)
        if solution.bound >= cutoff:
            return None
        return values if kind.shape != "whole" or solution.values is None else solution.values[: model.count]
