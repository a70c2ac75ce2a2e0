"""Solving a node's linear relaxation, in rounds that move its tangents to where the last solution broke them."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sossparse._algebra.highs import Basis, WarmSimplex
from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.linear.cones import Cones
from sossparse._tree.linear.family import MOVING_TANGENTS, POINTS, Family, Region
from sossparse._tree.linear.forms import Forms
from sossparse._tree.linear.lines import Lines
from sossparse._tree.linear.powers import Powers
from sossparse._tree.linear.products import Products
from sossparse._tree.linear.rows import FixedRow, Pattern, ReducedCosts, Rows
from sossparse._tree.linear.scaled import ScaledProgram
from sossparse._tree.linear.squares import Squares
from sossparse._tree.linear.unknowns import Unknowns
from sossparse._tree.model import Box, BoxModel, shortened

# The pivots of one trial of a split.
_TRIAL_PIVOTS = 60
# Further solves of a node's linear program with new tangents, while they could close this share of its gap.
_TANGENT_ROUNDS, _USEFUL_TANGENTS = 2, 0.3
# With functions or residuals, most of a node's gap is often on their convex side, where only tangents help.
_COMPOSED_TANGENT_ROUNDS = 4
# Solves of a node whose solution is whole. Each round of tangents cuts their error to about a quarter.
_CANDIDATE_TANGENT_ROUNDS = 14

FAMILIES = (Products, Squares, Powers, Forms, Cones, Lines)
# A multiplier below this share of the largest is noise. On an unknown without an end it would cost the whole bound.
_NOISE = 1e-13
# The bits of a multiplier that are kept. The others are noise, and would only lengthen the certificate.
WEIGHT_BITS = 44
# Directions of unboundedness that one solve removes from the perturbation.
_MOST_DIRECTIONS = 10
# A trial goes on to this multiple of the gap, so that its fixing survives rounding.
_BEYOND = 1.0001
# Seconds past the time limit in which a program that was begun may still end.
_GRACE = 0.25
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
    """The result of a node's linear program.

    `values` are those of the unknowns, if the program has an optimum. `weights` has a multiplier for each row.
    """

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
        if self.dual is None:
            return -np.inf
        return np.inf if self.dual.is_ray else self.dual.bound

    @property
    def runaways(self) -> Array:
        """Which unknowns have a perturbed cost, and move along the direction of unboundedness."""
        if self.direction is None:
            return np.zeros(len(self.scaled.rows.low), bool)
        return self.scaled.perturbed_along(self.direction)


class LinearRelaxation:
    """The linear program that bounds a model on a box.

    `fixed` has the model's constraints and then all cuts that were ever added; `pattern` has those now in use.

    The `points` of the tangents have a column for each convex function, family after family.
    """

    def __init__(self, model: BoxModel) -> None:
        """Makes each family of rows that the model needs, and the fixed rows of its constraints."""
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
        """Points of tangency at these shares of each range. There must be as many `shares` as `POINTS`."""
        return np.hstack([np.zeros((POINTS, 0)), *(family.spread_points(shares) for family in self._families)])

    def points_at(self, point: Array) -> Array:
        """The points of the tangents that touch at this point. Those at a minimizer close a convex problem at once."""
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
        """Groups sorted numbers of rows by family.

        Each family that has some comes with its region, their places, and its first number.
        """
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
        """Solves the linear program on the box, in rounds that move its tangents.

        Tangents move while they could close much of the gap. While the solution `is_candidate` for a feasible point,
        they move if they cut anything off.
        """
        deadline = time.monotonic() + run.remaining + _GRACE
        is_composed = self._model.system.statement.is_composed
        rounds = _COMPOSED_TANGENT_ROUNDS if is_composed else _TANGENT_ROUNDS
        # Beyond those rounds, only a promise to close the node counts, and only where the alternative is a discrete
        # split.
        may_close = 1.0 if self._model.has_discrete and cutoff < np.inf else np.inf
        for done in range(_CANDIDATE_TANGENT_ROUNDS):
            solution = self.minimize(self.rows_on(box, points), points, basis, deadline, run)
            if (values := solution.values) is None or solution.bound >= cutoff or not points.size:
                break
            points, promised, is_violated = self._moved_tangents(solution)
            solution, basis, gap = solution._replace(points=points), solution.basis, cutoff - solution.bound
            wanted = gap if np.isfinite(gap) else max(1.0, abs(solution.bound))
            is_promising = promised > (_USEFUL_TANGENTS if done < rounds else may_close) * wanted
            if not (is_promising or (is_violated and is_candidate and is_candidate(values))):
                break
        return solution

    def _moved_tangents(self, solution: LinearSolution) -> tuple[Array, float, bool]:
        """New points, the rise of the bound that they promise, and whether any cuts the solution off noticeably.

        A new tangent takes the place of one without a multiplier, so that the basis stays optimal but for it.
        """
        assert solution.values is not None and solution.weights is not None
        rows = solution.scaled.rows
        sensitivity = self.sensitivity(solution)
        points = solution.points.copy()
        self._turn += 1
        ages = (np.arange(MOVING_TANGENTS)[:, None] - self._turn) % MOVING_TANGENTS
        promised = 0.0
        is_violated = False
        for family, own, region in self._regions(rows.low, rows.high, points):
            if family.size:
                found = family.touching(solution.values, region)
                weights = solution.weights[own]
                columns = np.flatnonzero(found.misses > _LEAST_MISS * found.sizes)
                if len(columns):
                    slots = np.where(family.moving_weights(weights) > 0, MOVING_TANGENTS + ages, ages).argmin(axis=0)
                    region.points[slots[columns], columns] = found.points[columns]
                    promised = promised + family.prices(weights, sensitivity) @ found.misses
                    is_violated = True
        return points, promised, is_violated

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
        """The least value of the objective, or of another `cost`.

        The costs of unknowns with an infinite end are perturbed, so that their reduced costs keep the right sign after
        rounding. Where a program then gives no bound, it is solved again in another form.
        """
        objective = (self.unknowns.cost, self.unknowns.offset) if cost is None else (cost, 0.0)

        def attempt(may_perturb: Array, is_coarse: bool = False) -> LinearSolution:
            scaled = ScaledProgram(rows, objective[0], may_perturb, is_coarse)
            return self._solved(scaled, objective, points, None if is_coarse else basis, deadline, run)

        may_perturb = self._may_perturb
        solution = attempt(may_perturb)
        # First: a perturbed cost on unknowns that are free to run away makes the program unbounded. Leave those out.
        for _ in range(_MOST_DIRECTIONS):
            if not solution.runaways.any():
                break
            may_perturb = may_perturb & ~solution.runaways & self.unknowns.is_in_rows
            solution = attempt(may_perturb)
        if solution.direction is not None and not solution.runaways.any():
            return solution  # It is unbounded by its own cost.
        if solution.dual is not None or solution.direction is not None:
            self._may_perturb = may_perturb
            return solution
        # Second: the multipliers, or the ray, prove nothing. Unknowns that were free on an earlier box may not be here.
        if may_perturb is self._may_perturb and (may_perturb != self.unknowns.is_restrained).any():
            second = attempt(self.unknowns.is_restrained)
            if second.dual:
                return second
        # Third: the simplex method failed. A coarser scaling may let it finish.
        if solution.values is None:
            self._may_perturb = may_perturb
            return attempt(may_perturb, is_coarse=True)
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
        rows = scaled.rows
        outcome = self._simplex.solve(scaled.program, basis, deadline)
        run.work += costs.linear_program(len(rows.values), outcome.iterations, len(self._families))
        if outcome.row_duals is None:
            return LinearSolution(scaled, points, direction=outcome.direction)
        if outcome.x is not None:
            weights, reduced, dual = _multipliers(scaled, outcome.row_duals, objective, points)
            values = scaled.unscaled(outcome.x)
            return LinearSolution(scaled, points, dual, values, weights, reduced, outcome.basis, outcome.objective)
        ray = _ray(scaled, outcome.row_duals, points)
        if ray is None and scaled.perturbation.any():
            # The least violation that all rows need has multipliers too, and those come from perturbed costs.
            outcome = self._simplex.least_violation(scaled.perturbation, deadline)
            run.work += costs.linear_program(len(rows.values), outcome.iterations, 0)
            ray = None if outcome.row_duals is None else _ray(scaled, outcome.row_duals, points)
        return LinearSolution(scaled, points, ray)

    def trial(
        self, solution: LinearSolution, variable: int, ends: tuple[float, float], gap: float, run: Run
    ) -> tuple[float, tuple[LinearDual, ReducedCosts] | None]:
        """About how much the bound would rise with these ends for a variable, by a few pivots.

        If that closes the `gap`, also the multipliers that they reached, with what those prove on the solution's own
        box.
        """
        assert solution.dual is not None
        scaled, rows = solution.scaled, solution.scaled.rows
        ends = (scaled.scaled(variable, ends[0]), scaled.scaled(variable, ends[1]))
        enough = solution.objective + _BEYOND * gap / scaled.unit
        outcome = self._simplex.trial(scaled.program, solution.basis, variable, ends, _TRIAL_PIVOTS, enough)
        run.work += costs.trial(len(rows.values), outcome.iterations)
        rise = max(0.0, (outcome.objective - solution.objective) * scaled.unit)
        if outcome.row_duals is None:
            return rise, None
        objective = None if rise == np.inf else (self.unknowns.cost, self.unknowns.offset)
        _, reduced, dual = _multipliers(scaled, outcome.row_duals, objective, solution.dual.points)
        run.work += costs.NODE
        return rise, (dual, reduced) if dual else None

    def tableau_multipliers(self, solution: LinearSolution, unknowns: Sequence[int], run: Run) -> Array:
        """The rows of the simplex tableau, as multipliers.

        For each of these unknowns that is basic, they combine the rows so that it has the coefficient 1 and no other
        basic unknown occurs.
        """
        scaled = solution.scaled
        basic, inverse = self._simplex.inverse_rows(scaled.program, solution.basis, unknowns)
        run.work += costs.trial(len(scaled.rows.values), 3 * len(basic))
        return inverse * scaled.width[basic, None] / scaled.row_sizes


def with_tangents(points: Array, tangents: Array) -> Array:
    """The points of tangency, with these in the last row, which is kept for tangents at a feasible point."""
    return np.concatenate([points[:-1], [tangents]])


def _multipliers(
    scaled: ScaledProgram, duals: Array, objective: tuple[Array, float] | None, points: Array
) -> tuple[Array, ReducedCosts, LinearDual | None]:
    """HiGHS's duals as multipliers of the unscaled rows, their reduced costs, and the bound that they prove, if any.

    The `objective` is a cost and a constant. Without one, the duals are a ray, and the bound is on the zero function.
    """
    rows, is_ray = scaled.rows, objective is None
    cost, offset = objective or (np.zeros(rows.pattern.width), 0.0)
    units = (1.0 if is_ray else scaled.unit) / scaled.row_sizes
    weights = shortened(np.where(duals > _NOISE * duals.max(initial=0), duals * units, 0.0), WEIGHT_BITS)
    reduced = rows.reduced_costs(cost, weights)
    bound = rows.safe_bound(reduced, offset, weights)
    used = np.flatnonzero(weights)
    if not bound > -np.inf:
        return weights, reduced, None
    return (
        weights,
        reduced,
        LinearDual(bound, is_ray, rows.pattern.numbers[used].astype(np.int32), weights[used], points),
    )


def _ray(scaled: ScaledProgram, duals: Array, points: Array) -> LinearDual | None:
    """The proof of infeasibility that a dual ray gives, if it survives rounding."""
    dual = _multipliers(scaled, duals, None, points)[2]
    return dual if dual is not None and dual.bound > 0 else None


def _slices(lengths: Iterable[int]) -> list[slice]:
    ends = np.cumsum([0, *lengths]).tolist()
    return [slice(start, end) for start, end in zip(ends, ends[1:])]
