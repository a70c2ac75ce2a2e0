"""Solving a node's linear relaxation, in rounds that move its tangents to where the last solution broke them."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sossparse._algebra.highs import Basis, WarmSimplex
from sossparse._algebra.tables import Array
from sossparse._search import tuning
from sossparse._search.tree import costs
from sossparse._search.tree.linear.cones import Cones
from sossparse._search.tree.linear.family import MOVING_TANGENTS, POINTS, Family, Region
from sossparse._search.tree.linear.forms import Forms
from sossparse._search.tree.linear.lines import Lines
from sossparse._search.tree.linear.powers import Powers
from sossparse._search.tree.linear.products import Products
from sossparse._search.tree.linear.rows import FixedRow, Pattern, ReducedCosts, Rows
from sossparse._search.tree.linear.scaled import ScaledProgram
from sossparse._search.tree.linear.squares import Squares
from sossparse._search.tree.linear.unknowns import Unknowns
from sossparse._search.tree.model import Box, BoxModel, shortened
from sossparse._support.run import Run

FAMILIES = (Products, Squares, Powers, Forms, Cones, Lines)
# A multiplier below this share of the largest is noise. On an unknown without an end it would cost the whole bound.
_NOISE = 1e-13
# The bits of a multiplier that are kept. The others are noise, and would only lengthen the certificate.
_WEIGHT_BITS = 44
# Directions of unboundedness that one solve removes from the perturbation.
_MOST_DIRECTIONS = 10
# A trial goes on to this multiple of the gap, so that its fixing survives rounding.
_BEYOND = 1.0001
# A tangent that cuts off less than this share of its terms is not worth a round.
_LEAST_MISS = 1e-8


class LinearDual(NamedTuple):
    """Multipliers for the rows with these `numbers`. They prove `bound`; or, if `is_ray`, that 0 >= `bound`."""

    bound: float
    is_ray: bool
    numbers: Array
    weights: Array
    points: Array


class LinearSolution(NamedTuple):
    """`values` are those of the unknowns, if the program has an optimum. `weights` has a multiplier for each row."""

    scaled: ScaledProgram
    points: Array
    dual: LinearDual | None = None
    values: Array | None = None
    weights: Array | None = None
    reduced: ReducedCosts | None = None
    basis: Basis | None = None
    objective: float = 0.0
    # If the program is unbounded, a direction in which its scaled cost falls for ever.
    direction: Array | None = None

    @property
    def bound(self) -> float:
        return -np.inf if self.dual is None else np.inf if self.dual.is_ray else self.dual.bound


class LinearRelaxation:
    """`fixed` has the model's constraints and then all cuts that were ever added; `pattern` has those now in use.

    The `points` of the tangents have a column for each convex function, family after family.
    """

    def __init__(self, model: BoxModel) -> None:
        self._model, self.unknowns = model, Unknowns(model)
        has_rows = len(model.monomials) > model.count or len(model.functions)
        families = (kind(self.unknowns) for kind in (FAMILIES if has_rows else ()))
        self._families = [family for family in families if len(family.lengths)]
        rows, ends = self.unknowns.rows, self.unknowns.rows.indptr.tolist()
        self.fixed = [
            FixedRow(rows.indices[start:end], rows.data[start:end], constant)
            for start, end, constant in zip(ends, ends[1:], self.unknowns.constants.tolist())
        ]
        self._rows_of = _slices(len(family.lengths) for family in self._families)
        self._points_of = _slices(family.size for family in self._families)
        # A row says nothing if one of its variables is free to run away and meet it.
        self.pattern = self.pattern_of(np.flatnonzero(abs(rows) @ np.where(self.unknowns.is_restrained, 0.0, 1.0) == 0))
        self._simplex, self._may_perturb = WarmSimplex(), self.unknowns.is_restrained
        self._turn = 0

    def pattern_of(self, chosen: Array) -> Pattern:
        return Pattern(self._families, self.fixed, chosen, self.unknowns.degrees)

    @property
    def chosen(self) -> Array:
        """The fixed rows that are in use."""
        return self.pattern.numbers[self.pattern.first_fixed :] - self.pattern.first_fixed

    def first_points(self) -> Array:
        return np.zeros((POINTS, sum(family.size for family in self._families)))

    def spread_points(self, shares: Array) -> Array:
        """There must be as many `shares` as `POINTS`."""
        return np.hstack([np.zeros((POINTS, 0)), *(family.spread_points(shares) for family in self._families)])

    def points_at(self, point: Array) -> Array:
        """Where tangents touch at this point. Those at a minimizer close a convex problem at once."""
        values = self.unknowns.values_at(point)
        regions = self._regions(*self.unknowns.ends(self._model.box), self.first_points())
        parts = [family.touching(values, region).points for family, _, region in regions if family.size]
        return np.nan_to_num(np.concatenate([*parts, np.zeros(0)]))

    def _regions(self, low: Array, high: Array, points: Array) -> Iterator[tuple[Family, slice, Region]]:
        """Each family, with the numbers of its rows and its region."""
        for family, rows, columns in zip(self._families, self._rows_of, self._points_of):
            yield family, rows, Region(low, high, points[:, columns])

    def rows_on(self, box: Box, points: Array) -> Rows:
        """A row that would need an infinite end is left empty."""
        pattern, (low, high) = self.pattern, self.unknowns.ends(box)
        entries = [family.entries(region) for family, _, region in self._regions(low, high, points)]
        values = np.concatenate([*(own for own, _ in entries), pattern.fixed_values])
        constants = np.concatenate([*(own for _, own in entries), pattern.fixed_constants])
        if not np.isfinite(values.sum() + constants.sum()):
            is_absent = ~np.isfinite(constants + np.bincount(pattern.owners, values, pattern.height))
            values[is_absent[pattern.owners]], constants[is_absent] = 0.0, 0.0
        return Rows(pattern, values, constants, low, high)

    def by_family(
        self, numbers: Array, low: Array, high: Array, points: Array
    ) -> Iterator[tuple[Family, Region, slice, int]]:
        """For sorted numbers of rows: each family that has some, its region, their places, and its first number."""
        for family, own, region in self._regions(low, high, points):
            start, end = np.searchsorted(numbers, (own.start, own.stop))
            if start < end:
                yield family, region, slice(start, end), own.start

    def solve(
        self,
        box: Box,
        points: Array,
        basis: Basis | None,
        cutoff: float,
        run: Run,
        is_candidate: Callable[[Array], bool] | None = None,
    ) -> LinearSolution:
        """Tangents move while they could close much of the gap. While the solution `is_candidate` for a feasible point,
        they move if they cut anything off.
        """
        deadline, is_composed = time.monotonic() + run.remaining + 1, self._model.system.statement.is_composed
        rounds = tuning.COMPOSED_TANGENT_ROUNDS if is_composed else tuning.TANGENT_ROUNDS
        # Beyond those rounds, only a promise to close the node counts, and only where the alternative is a discrete
        # split.
        may_close = 1.0 if self._model.has_discrete and cutoff < np.inf else np.inf
        for done in range(tuning.CANDIDATE_TANGENT_ROUNDS):
            solution = self.minimize(self.rows_on(box, points), points, basis, deadline, run)
            if (values := solution.values) is None or solution.bound >= cutoff or not points.size:
                break
            points, hoped, is_violated = self._moved_tangents(solution)
            solution, basis, gap = solution._replace(points=points), solution.basis, cutoff - solution.bound
            wanted = gap if np.isfinite(gap) else max(1.0, abs(solution.bound))
            is_promising = hoped > (tuning.USEFUL_TANGENTS if done < rounds else may_close) * wanted
            if not (is_promising or (is_violated and is_candidate and is_candidate(values))):
                break
        return solution

    def _moved_tangents(self, solution: LinearSolution) -> tuple[Array, float, bool]:
        """New points, the rise of the bound that they promise, and whether any cuts the solution off noticeably.

        A new tangent takes the place of one without a multiplier, so that the basis stays optimal but for it.
        """
        assert solution.values is not None and solution.weights is not None
        rows, sensitivity, points = solution.scaled.rows, self.sensitivity(solution), solution.points.copy()
        self._turn += 1
        ages, hoped, is_violated = (np.arange(MOVING_TANGENTS)[:, None] - self._turn) % MOVING_TANGENTS, 0.0, False
        for family, own, region in self._regions(rows.low, rows.high, points):
            if family.size:
                found, weights = family.touching(solution.values, region), solution.weights[own]
                columns = np.flatnonzero(found.misses > _LEAST_MISS * found.sizes)
                if len(columns):
                    slots = np.where(family.moving_weights(weights) > 0, MOVING_TANGENTS + ages, ages).argmin(axis=0)
                    region.points[slots[columns], columns] = found.points[columns]
                    hoped, is_violated = hoped + family.prices(weights, sensitivity) @ found.misses, True
        return points, hoped, is_violated

    def sensitivity(self, solution: LinearSolution) -> Array:
        """How strongly the objective and the tight constraints act on each unknown."""
        result, pattern = abs(self.unknowns.cost), solution.scaled.rows.pattern
        if solution.weights is None:
            return result
        first = pattern.starts[pattern.first_fixed]
        products = abs(pattern.fixed_values) * solution.weights[pattern.owners[first:]]
        result = result + np.bincount(pattern.columns[first:], products, pattern.width)
        for family, own in zip(self._families, self._rows_of):
            family.add_sensitivity(solution.weights[own], result)
        return result

    def minimize(
        self, rows: Rows, points: Array, basis: Basis | None, deadline: float, run: Run, cost: Array | None = None
    ) -> LinearSolution:
        """The least value of the objective, or of another `cost`. Where that gives no bound, the program is varied."""
        objective = (self.unknowns.cost, self.unknowns.offset) if cost is None else (cost, 0.0)

        def attempt(may_perturb: Array, is_coarse: bool = False) -> LinearSolution:
            scaled = ScaledProgram(rows, objective[0], may_perturb, is_coarse)
            return self._solved(scaled, objective, points, None if is_coarse else basis, deadline, run)

        solution = attempt(may_perturb := self._may_perturb)
        for _ in range(_MOST_DIRECTIONS):
            # A perturbed cost on unknowns that are free to run away makes the program unbounded.
            if (
                solution.direction is None
                or not (runaways := solution.scaled.perturbed_along(solution.direction)).any()
            ):
                break
            solution = attempt(may_perturb := may_perturb & ~runaways & self.unknowns.is_in_rows)
        if solution.direction is not None and not solution.scaled.perturbed_along(solution.direction).any():
            return solution
        if solution.dual is not None or solution.values is None:
            self._may_perturb = may_perturb
        if solution.dual is not None or solution.direction is not None:
            return solution
        if solution.values is None:
            return attempt(may_perturb, is_coarse=True)
        if may_perturb is self._may_perturb and (may_perturb != self.unknowns.is_restrained).any():
            # On this box they may no longer be free.
            second = attempt(self.unknowns.is_restrained)
            return second if second.dual else solution
        return solution

    def _solved(
        self,
        scaled: ScaledProgram,
        objective: tuple[Array, float],
        points: Array,
        basis: Basis | None,
        deadline: float,
        run: Run,
    ) -> LinearSolution:
        """One run of the simplex method, with the bound or the infeasibility that its multipliers prove."""
        rows, outcome = scaled.rows, self._simplex.solve(scaled.program, basis, deadline)
        run.work += costs.linear_program(len(rows.values), outcome.iterations, len(self._families))
        if outcome.row_duals is None:
            return LinearSolution(scaled, points, direction=outcome.direction)
        if outcome.x is not None:
            weights = _weights(outcome.row_duals, scaled.unit / scaled.row_sizes)
            reduced = rows.reduced_costs(objective[0], weights)
            dual = _dual(rows, rows.safe_bound(reduced, objective[1], weights), False, weights, points)
            values = scaled.unscaled(outcome.x)
            return LinearSolution(scaled, points, dual, values, weights, reduced, outcome.basis, outcome.objective)
        ray = self._ray(scaled, outcome.row_duals, points)
        if ray is None and scaled.perturbation.any():
            # The least violation that all rows need has multipliers too, and those come from perturbed costs.
            outcome = self._simplex.least_violation(scaled.perturbation, deadline)
            run.work += costs.linear_program(len(rows.values), outcome.iterations, 0)
            ray = None if outcome.row_duals is None else self._ray(scaled, outcome.row_duals, points)
        return LinearSolution(scaled, points, ray)

    def _ray(self, scaled: ScaledProgram, duals: Array, points: Array) -> LinearDual | None:
        rows, weights = scaled.rows, _weights(duals, 1 / scaled.row_sizes)
        bound = rows.safe_bound(rows.reduced_costs(np.zeros(rows.pattern.width), weights), 0.0, weights)
        return _dual(rows, bound, True, weights, points) if bound > 0 else None

    def trial(
        self, solution: LinearSolution, variable: int, ends: tuple[float, float], gap: float, run: Run
    ) -> tuple[float, tuple[LinearDual, ReducedCosts] | None]:
        """About how much the bound would rise with these ends for a variable, by a few pivots.

        If that closes the `gap`, also the multipliers that they reached, with what those prove on the solution's own
        box.
        """
        assert solution.dual is not None
        scaled, rows = solution.scaled, solution.scaled.rows
        ends, enough = (
            (scaled.scaled(variable, ends[0]), scaled.scaled(variable, ends[1])),
            solution.objective + _BEYOND * gap / scaled.unit,
        )
        outcome = self._simplex.trial(scaled.program, solution.basis, variable, ends, tuning.TRIAL_PIVOTS, enough)
        run.work += costs.trial(len(rows.values), outcome.iterations)
        rise = max(0.0, (outcome.objective - solution.objective) * scaled.unit)
        if outcome.row_duals is None:
            return rise, None
        is_ray = rise == np.inf
        weights = _weights(outcome.row_duals, (1.0 if is_ray else scaled.unit) / scaled.row_sizes)
        cost, offset = (np.zeros(len(rows.low)), 0.0) if is_ray else (self.unknowns.cost, self.unknowns.offset)
        reduced = rows.reduced_costs(cost, weights)
        dual = _dual(rows, rows.safe_bound(reduced, offset, weights), is_ray, weights, solution.dual.points)
        run.work += costs.NODE
        return rise, (dual, reduced) if dual else None

    def tableau_multipliers(self, solution: LinearSolution, unknowns: Sequence[int], run: Run) -> Array:
        """For each of these unknowns that is basic, the combination of rows that holds it, with the coefficient 1, and
        no other basic unknown.
        """
        scaled = solution.scaled
        basic, inverse = self._simplex.inverse_rows(scaled.program, solution.basis, unknowns)
        run.work += costs.trial(len(scaled.rows.values), 3 * len(basic))
        return inverse * scaled.width[basic, None] / scaled.row_sizes


def _weights(duals: Array, units: Array) -> Array:
    return shortened(np.where(duals > _NOISE * duals.max(initial=0), duals * units, 0.0), _WEIGHT_BITS)


def _dual(rows: Rows, bound: float, is_ray: bool, weights: Array, points: Array) -> LinearDual | None:
    used = np.flatnonzero(weights)
    numbers = rows.pattern.numbers[used].astype(np.int32)
    return LinearDual(bound, is_ray, numbers, weights[used], points) if bound > -np.inf else None


def _slices(lengths: Iterable[int]) -> list[slice]:
    ends = np.cumsum([0, *lengths]).tolist()
    return [slice(start, end) for start, end in zip(ends, ends[1:])]
