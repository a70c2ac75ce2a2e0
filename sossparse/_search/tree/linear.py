"""A node's linear relaxation: each monomial is an unknown, tied to its two halves u and v by products of facts.

- For a product, the four products of (u - lower) or (upper - u) with the like for v (McCormick).
- For a square, the secant (u - lower)(upper - u), and tangents (u - a)^2. For a whole number u with k = floor(a), the
  tangent gives way to (u - k)(u - k - 1), which is stronger.
- An elementary function lies between the lines of `lines.py`.

For any multipliers y >= 0 of the rows, objective = y . rows + the rest, and the rest is bounded term by term on the box
(Neumaier and Shcherbina). That is exactly a step of a certificate, so the solver's accuracy is never relied on.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._sdp.bridges import highs
from sossparse._sdp.bridges.highs import WarmSimplex
from sossparse._search import tuning
from sossparse._search.tree.lines import Lines
from sossparse._search.tree.model import HUGE, Box, BoxModel, halves

# Tangents of each square: at both ends and in the middle, and then at points that earlier solutions had.
FIXED_TANGENTS, MOVING_TANGENTS = 3, 3
# The signs of the two factors in each of a product's rows: 1 for (u - lower) and -1 for (upper - u).
CORNERS = ((1, 1), (-1, -1), (1, -1), (-1, 1))
# The range of a monomial is widened by this share for each factor, which covers its rounding.
_WIDENING = 2.0**-50
_ROUNDOFF, _NOISE = 2.0**-53, 1e-13
# A reduced cost is pushed this far to the safe side where the unknown has no end on the other, or one far away.
_PUSH, _FAR = 1e-8, 1e7


class LinearDual(NamedTuple):
    """Multipliers for some rows. They prove `bound`; or, if `is_ray`, that 0 >= `bound` > 0."""

    bound: float
    is_ray: bool
    rows: Array
    weights: Array
    moving: Array


class LinearSolution(NamedTuple):
    """`values` are those of the monomials, and `pull` how strongly the objective and tight constraints act on each."""

    dual: LinearDual | None
    values: Array | None
    pull: Array
    basis: Any
    # For each curve of `Lines`, the sum of its rows' multipliers.
    curve_weights: Array = np.zeros(0)


class LinearRelaxation:
    """The rows are the model's; each product's four; each square's secant; its tangents, one kind after another; and
    the lines of the functions.

    The points of the moving tangents have a column for each square and then for each curve. In a composed problem
    their last row does not move: it is at the incumbent, where it closes a convex problem at once.
    """

    def __init__(self, model: BoxModel) -> None:
        self._model, height = model, model.rows.shape[0]
        triples = [(w, *map(model.index.__getitem__, halves(m))) for w, m in enumerate(model.monomials) if len(m) > 1]
        table = np.array(triples, int).reshape(-1, 3)
        self.products, self.squares = table[table[:, 1] != table[:, 2]], table[table[:, 1] == table[:, 2], :2]
        self._is_whole = np.append(model.is_whole, np.zeros(len(table), bool))[self.squares[:, 1]]
        self._degrees = np.array([len(monomial) for monomial in model.monomials])
        self._is_composed = model.system.statement.is_composed
        self._moving = MOVING_TANGENTS + 1 if self._is_composed else MOVING_TANGENTS
        self.lines, kinds = Lines(model, FIXED_TANGENTS + self._moving), 1 + FIXED_TANGENTS + self._moving
        tied = [np.tile(self.products.ravel(), 4), np.tile(self.squares.ravel(), kinds), self.lines.columns]
        self._columns = np.concatenate([model.rows.indices, *tied])
        lengths = [
            np.diff(model.rows.indptr),
            np.full(4 * len(self.products), 3),
            np.full(kinds * len(self.squares), 2),
            self.lines.lengths,
        ]
        self._starts = np.append(0, np.cumsum(np.concatenate(lengths)))
        self._owners = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        self._height, self._pulls = height, sparse.csr_array(abs(model.rows).T)
        # The unknowns that the objective or a constraint holds as they are, and not only as factors.
        self._occurs = (model.cost != 0) | (np.bincount(model.rows.indices, minlength=len(model.monomials)) > 0)
        self._length = np.bincount(self._columns, minlength=len(model.monomials)) + 8 + 4 * self._degrees
        self._simplex = WarmSimplex(self._starts, self._columns, len(model.monomials))
        self._elastic: WarmSimplex | None = None

    def ends(self, box: Box) -> tuple[Array, Array]:
        """Exact numbers between which each monomial lies, or infinities."""
        low, high = self._model.ranges(box)
        share = np.where(self._degrees > 1, _WIDENING * self._degrees, 0.0)
        low, high = (
            np.where(low > -HUGE, low - share * abs(low), -np.inf),
            np.where(high < HUGE, high + share * abs(high), np.inf),
        )
        # What underflowed is zero for a float, but not for the verifier.
        return np.where((low > 0) & (low < 1 / HUGE), 0.0, low), np.where((high < 0) & (high > -1 / HUGE), 0.0, high)

    def tangent_roots(self, low: Array, high: Array, moving: Array) -> tuple[Array, Array]:
        """For each kind of tangent and each square, the a and b of (u - a)(u - b) >= 0."""
        points = _tangent_points(low[self.squares[:, 1]], high[self.squares[:, 1]], moving[:, : len(self.squares)])
        first = np.where(self._is_whole, np.minimum(np.floor(points), high[self.squares[:, 1]] - 1), points)
        return first, first + self._is_whole

    def lines_on(self, box: Box, moving: Array) -> tuple[Array, Array]:
        """The slope and the intercept of each row of `lines`."""
        low, high = self.lines.ranges(box)
        return self.lines.lines(low, high, _tangent_points(low, high, moving[:, len(self.squares) :]))

    def meaning(self, row: int) -> tuple[str, int]:
        """A row's kind, and its number among those of that kind."""
        for kind, count in (
            ("constraint", self._height),
            ("product", 4 * len(self.products)),
            ("secant", len(self.squares)),
            ("tangent", (FIXED_TANGENTS + self._moving) * len(self.squares)),
        ):
            if row < count:
                return kind, row
            row -= count
        return "line", row

    def first_tangents(self) -> Array:
        return np.zeros((self._moving, len(self.squares) + len(self.lines.curves)))

    def with_incumbent(self, moving: Array, point: Array | None) -> Array:
        if point is None or not self._is_composed:
            return moving
        arguments = point[self._model.functions.arguments[self.lines.function_of]]
        return np.vstack([moving[:-1], np.append(self._model.values(point)[self.squares[:, 1]], arguments)])

    def solve(
        self, box: Box, moving: Array, basis: Any, cutoff: float, seconds: float
    ) -> tuple[LinearSolution, Array, float]:
        """Also returns the moving tangents for the children, and the work. All its solves share the `seconds`."""
        low, high = self.ends(box)
        work, deadline = 0.0, time.monotonic() + seconds
        for left in range(tuning.COMPOSED_TANGENT_ROUNDS if self._is_composed else tuning.TANGENT_ROUNDS, -1, -1):
            solution, iterations = self._solve_once(low, high, moving, basis, deadline)
            if solution.dual is None and self._is_composed and np.isinf(high - low).any():
                # Pushing an unknown that is free to run away, such as a logarithm near 0, makes the program unbounded.
                solution, more = self._solve_once(low, high, moving, basis, deadline, self._occurs)
                iterations += more
            work += 6e-4 + 6e-7 * len(self._columns) + iterations * (4e-6 + 1e-8 * len(self._columns))
            work += 4e-4 if self.lines.curves else 0.0
            bound, values, basis = solution.dual.bound if solution.dual else -np.inf, solution.values, solution.basis
            if values is None or bound >= cutoff or not moving.size:
                break
            roots = values[self.squares[:, 1]]
            shortfall = np.maximum(roots**2 - values[self.squares[:, 0]], 0)
            hoped = solution.pull[self.squares[:, 0]] @ shortfall
            if self.lines.curves:
                points, misses = self.lines.touching(values, *self.lines.ranges(box))
                roots, shortfall = np.append(roots, points), np.append(shortfall, misses)
                hoped += solution.curve_weights @ misses
            moved = np.vstack([roots, moving[: MOVING_TANGENTS - 1], moving[MOVING_TANGENTS:]])
            moving = np.where(shortfall > 0, moved, moving)
            wanted = cutoff - bound if np.isfinite(cutoff - bound) else max(1.0, abs(bound))
            if not left or not hoped > tuning.USEFUL_TANGENTS * wanted:
                break
        return solution, moving, work

    def _rows(self, low: Array, high: Array, moving: Array) -> tuple[Array, Array]:
        """Coefficients and constants. A row that would need an infinite end is left empty."""
        model, (_, left, right), (_, roots) = self._model, self.products.T, self.squares.T
        values, constants = [model.rows.data], [model.constants]
        for first, second in CORNERS:
            # first * second * (u - a)(v - b)
            a, b, sign = (low if first > 0 else high)[left], (low if second > 0 else high)[right], first * second
            values.append(sign * np.column_stack([np.ones(len(a)), -b, -a]).ravel())
            constants.append(sign * a * b)
        firsts, seconds = self.tangent_roots(low, high, moving)
        a, b = np.append(low[roots], firsts), np.append(high[roots], seconds)
        signs = np.where(np.arange(len(a)) < len(roots), -1.0, 1.0)
        values.append(np.column_stack([signs, -signs * (a + b)]).ravel())
        constants.append(signs * a * b)
        if self.lines.curves:
            coefficients, offsets = self.lines.rows(
                *self.lines_on(Box(low[: model.count], high[: model.count]), moving)
            )
            values.append(coefficients)
            constants.append(offsets)
        matrix, offsets = np.concatenate(values), np.concatenate(constants)
        is_absent = ~np.isfinite(offsets + np.bincount(self._owners, matrix, len(offsets)))
        matrix[is_absent[self._owners]], offsets[is_absent] = 0.0, 0.0
        return matrix, offsets

    def _solve_once(
        self, low: Array, high: Array, moving: Array, basis: Any, deadline: float, may_push: Array | bool = True
    ) -> tuple[LinearSolution, int]:
        """The solver sees each unknown moved to [0, 1], and each row divided by its largest entry."""
        matrix, offsets = self._rows(low, high, moving)
        columns, owners, cost = self._columns, self._owners, self._model.cost
        origin = np.where(abs(low) <= abs(high), low, high)
        origin = np.where(np.isfinite(origin) & ~((low < 0) & (high > 0)), origin, 0.0)
        reach = np.maximum(1.0, abs(origin))
        is_far = ~(high - low < _FAR * reach)
        width = np.where(is_far, reach, high - low)
        scaled = matrix * width[columns]
        sizes = np.maximum.reduceat(np.append(abs(scaled), 0.0), self._starts[:-1]) if len(offsets) else offsets
        at_origin = offsets + np.bincount(owners, matrix * origin[columns], len(offsets))
        # A row that the box leaves no freedom is judged by its own terms.
        sizes = np.maximum(
            sizes, 1e-6 * (abs(offsets) + np.bincount(owners, abs(matrix * origin[columns]), len(offsets)))
        )
        sizes[sizes == 0] = 1.0
        unit = float(abs(cost * width).max()) or 1.0
        is_open_above, is_open_below = origin == low, origin == high
        if self._is_composed:
            is_open_above = is_open_above | (np.isfinite(low) & np.isinf(high))
            is_open_below = is_open_below | (np.isinf(low) & np.isfinite(high))
        push = np.where(is_far & may_push, np.select([is_open_above, is_open_below], [_PUSH, -_PUSH], 0.0), 0.0)
        divisor = np.where(width > 0, width, 1.0)
        program = scaled / sizes[owners], -at_origin / sizes, ((low - origin) / divisor, (high - origin) / divisor)
        outcome = self._simplex.solve(cost * width / unit - push, *program, basis, deadline)
        if outcome.x is None and outcome.row_duals is not None and self._is_composed and push.any():
            outcome = self._pushed_ray(push, *program, deadline) or outcome
        if outcome.row_duals is None:
            return LinearSolution(None, None, abs(cost), None), outcome.iterations
        is_ray = outcome.x is None
        # Noise in the multiplier of a row with an unknown that has no end would cost the whole bound.
        noise = _NOISE * outcome.row_duals.max(initial=0) if self._is_composed else 0.0
        weights = _shortened(
            np.where(outcome.row_duals > noise, outcome.row_duals, 0.0) / sizes * (1.0 if is_ray else unit)
        )
        bound = self._safe_bound(matrix, offsets, weights, low, high, is_ray)
        rows = np.flatnonzero(weights)
        dual = LinearDual(bound, is_ray, rows, weights[rows], moving) if bound > (0 if is_ray else -np.inf) else None
        values = None if is_ray else np.clip(origin + width * outcome.x, low, high)
        pull, lines = abs(cost) + self._pulls @ weights[: self._height], self.lines
        curve_weights = np.bincount(lines.owner, weights[len(weights) - len(lines.owner) :], len(lines.curves))
        np.add.at(pull, self._model.functions.terms[lines.function_of], curve_weights)
        return LinearSolution(dual, values, pull, outcome.basis, curve_weights), outcome.iterations

    def _pushed_ray(
        self, push: Array, values: Array, least: Array, ends: tuple[Array, Array], deadline: float
    ) -> highs.LinearSolution | None:
        """A proof of infeasibility whose reduced costs are pushed too: that of the least slack which all rows need."""
        if self._elastic is None:
            starts = self._starts + np.arange(len(self._starts))
            self._elastic = WarmSimplex(starts, np.insert(self._columns, self._starts[1:], len(push)), len(push) + 1)
        ends = np.append(ends[0], 0.0), np.append(ends[1], np.inf)
        outcome = self._elastic.solve(
            np.append(-push, 1.0), np.insert(values, self._starts[1:], 1.0), least, ends, None, deadline
        )
        return None if outcome.x is None else outcome._replace(x=None, basis=None)

    def _safe_bound(
        self, matrix: Array, offsets: Array, weights: Array, low: Array, high: Array, is_ray: bool
    ) -> float:
        """A sum of n products of rounded numbers is off by at most (n + 2) u times the sum of their sizes."""
        cost, offset = (0 * self._model.cost, 0.0) if is_ray else (self._model.cost, self._model.offset)
        products = matrix * weights[self._owners]
        reduced = cost - np.bincount(self._columns, products, len(cost))
        error = 2 * _ROUNDOFF * self._length * (abs(cost) + np.bincount(self._columns, abs(products), len(cost)))
        corners = np.array([(reduced + sign * error) * end for sign in (1, -1) for end in (low, high)])
        corners[np.isnan(corners)] = 0.0
        terms = np.concatenate([corners.min(axis=0), -offsets * weights, [offset]])
        bound = float(terms.sum() - 2 * _ROUNDOFF * (np.count_nonzero(terms) + 4) * abs(terms).sum())
        return bound if np.isfinite(bound) else -np.inf


def _tangent_points(low: Array, high: Array, moving: Array) -> Array:
    """The two ends, the middle and the moving points. A point some way out stands in for an infinite end."""
    near = np.clip(0.0, low, high)
    start = np.where(np.isfinite(low), low, near - 4 * np.maximum(1, abs(near)))
    end = np.where(np.isfinite(high), high, near + 4 * np.maximum(1, abs(near)))
    return np.vstack([start, end, (start + end) / 2, np.clip(moving, low, high)])


def _shortened(weights: Array) -> Array:
    """Without the last bits, which are noise; they would only lengthen the certificate."""
    mantissa, exponent = np.frexp(weights)
    return np.where(np.isfinite(weights), np.ldexp(np.round(np.ldexp(mantissa, 44)), exponent - 44), 0.0)
