"""From a nearly feasible point to one that `regularity.py` accepts: Newton's method with exact residuals.

The point is kept in rational numbers. Each step solves the linearized constraints in floating point, magnified by the
size of what is left of their violation, and so gains about as many digits as a float has (iterative refinement). The
step is the shortest in the 1-norm, a linear program: it minds inequalities and dependent constraints, and leaves most
coordinates as they are.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import solve_linear
from sossparse._algebra.numbers import (
    INFINITY,
    ZERO,
    Rational,
    is_finite,
    power_of_two,
    rational,
    simplest_near,
    to_float,
)
from sossparse._points import costs
from sossparse._points.degenerate import multiplicity
from sossparse._points.feasibility import (
    RESOLUTION,
    Linearization,
    constraints_of,
    function_rows,
    is_feasible,
    linearized,
    precise_form,
)
from sossparse._points.regularity import feasible_beside
from sossparse._problem.statement import Statement
from sossparse._problem.valuation import with_terms_worked_out
from sossparse._support.run import Run

Point = list[Rational]

# A regular point needs two or three steps, and a multiple root many more.
_MOST_STEPS = 24
_MOST_IDLE_STEPS = 3
# In units of each variable's scale: what a local solver leaves as noise, and how far off it ends at a multiple root.
_NOISE = 1e-13
# The radii within which simple fractions are tried, in the same units.
_SNAPPING = (1e-9, 1e-6, 1e-3)
# A step that takes a coordinate to within this share of its length from 0 or a bound was meant to reach it.
_LANDING = rational(1, 10**9)
# A strict inequality is made to hold by a few units in the last place, so that it also holds at the nearest floats.
_INSIDE = rational(1, 2**50)
# A limit so many times as far as the step is left out, since HiGHS would lose digits to it.
_OUT_OF_REACH = 1e15
# Seconds past the time limit in which a point that was found in time is still polished.
_GRACE = 1.5


class Polisher:
    """Moves a nearly feasible point onto the constraints, by Newton's method with exact residuals.

    `scale` is the length over which each variable matters; it steers the steps, but not what is accepted.
    """

    def __init__(self, statement: Statement, scale: Sequence[Rational]) -> None:
        self._statement = statement = precise_form(statement)
        count = len(statement.names)
        bounds = range(len(statement.inequalities), len(statement.facts))
        self._scale = [abs(length) for length in scale[:count]]
        self._given_ends = [(statement.lower.get(v, -INFINITY), statement.upper.get(v, INFINITY)) for v in range(count)]
        self._constraints = [
            c for number, c in enumerate(constraints_of(statement)) if number not in bounds or c[1] == ">"
        ]

    def polished(self, start: Point, run: Run) -> Point | None:
        """A point at or next to the start that `feasible_beside` accepts, or None if none is found."""
        self._ends = list(self._given_ends)
        start = self._within_bounds(start)
        for variable in self._statement.integers:
            # From here on it is a fixed variable.
            start[variable] = rational(round(start[variable]))
            self._ends[variable] = start[variable], start[variable]
        cleaned = [self._landed(v, x, length * _NOISE) for v, (x, length) in enumerate(zip(start, self._scale))]
        value_at, sign = self._statement.objective_at, self._statement.sign
        is_better = cleaned != start and sign * value_at(cleaned) <= sign * value_at(start)
        plain = [cleaned, start] if is_better else [start]
        terms = self._statement.terms
        for point in [*(with_terms_worked_out(point, terms) for point in plain if terms), *plain]:
            if (found := feasible_beside(self._statement, point, run)) is not None:
                return found
        tried: list[Point] = []
        for point in chain([cleaned, start], self._other_starts(start)):
            if point not in tried and run.remaining > -_GRACE:
                tried.append(point)
                end = self._iterate(point, run)
                if end is not None and self._statement.functions and not is_feasible(self._statement, end):
                    # A function that had no value at the start, as at the end of a logarithm's domain, may have one
                    # now.
                    end = self._iterate(with_terms_worked_out(end, terms), run)
                if end is not None and (found := feasible_beside(self._statement, end, run)) is not None:
                    return found
        return None

    def _within_bounds(self, point: Point) -> Point:
        return [min(max(value, low), high) for value, (low, high) in zip(point, self._ends)]

    def _other_starts(self, start: Point) -> Iterator[Point]:
        """Newton's method creeps towards a point where constraints are degenerate; such points are often simple."""
        for share in _SNAPPING:
            near = [simplest_near(to_float(x), share * to_float(length)) for x, length in zip(start, self._scale)]
            yield self._within_bounds(near)
        if self._statement.strict:
            # At x = y = 0 no linearization shows the way into x y > 0.
            for signs in np.random.default_rng(0).choice([-1, 1, 1], (4, len(start))).tolist():
                moved = [x + sign * length * rational(_NOISE) for x, sign, length in zip(start, signs, self._scale)]
                yield self._within_bounds(moved)

    def _landed(self, variable: int, value: Rational, reach: Rational) -> Rational:
        low, high = self._ends[variable]
        marks = (mark for mark in (low, high, ZERO) if is_finite(mark) and low <= mark <= high)
        return next((mark for mark in marks if abs(value - mark) <= reach), min(max(value, low), high))

    def _iterate(self, point: Point, run: Run) -> Point | None:
        """Newton steps until all constraints hold. None if the violation stops falling."""
        least, idle, previous = INFINITY, 0, np.zeros(len(point))
        for _ in range(_MOST_STEPS):
            rows = [linearized(*constraint, point, self._statement.integers) for constraint in self._constraints]
            rows += filter(None, function_rows(self._statement, point).values())
            if all(row.holds for row in rows):
                return point
            run.work += costs.polishing_step(sum(len(row.gradient) for row in rows))
            if run.remaining < -_GRACE or (found := self._step(rows, point, run)) is None:
                return None
            size, direction = found
            least, idle = (size, 0) if size < least else (least, idle + 1)
            if idle > _MOST_IDLE_STEPS:
                return None
            step = direction * to_float(size)
            times = multiplicity(previous, step)
            previous = step if times == 1 else np.zeros(len(step))
            point = list(point)
            for v in np.flatnonzero(direction).tolist():
                change = times * size * rational(direction[v]) * self._scale[v]
                point[v] = self._landed(v, point[v] + change, _LANDING * abs(change))
        return None

    def _step(self, rows: list[Linearization], point: Point, run: Run) -> tuple[Rational, np.ndarray] | None:
        """The size of the violation, and the step in units of that size times the variables' scales."""
        # A constraint that is tight without any slope, such as x^2 = 0, would be broken by a step that it cannot see.
        blind = {v for row in rows if not row.value and not any(row.gradient.values()) for v in row.gradient}
        sloped, lengths = [], []
        for row in rows:
            if length := max((abs(slope) * self._scale[v] for v, slope in row.gradient.items()), default=0):
                sloped.append(row)
                lengths.append(length)
            elif not row.holds:
                return None
        wanted = [_wanted_change(row, length) for row, length in zip(sloped, lengths)]
        size = power_of_two(max(max(low, -high) for low, high in wanted))
        entries = [
            (to_float(slope * self._scale[v] / length), number, v)
            for number, (row, length) in enumerate(zip(sloped, lengths))
            for v, slope in row.gradient.items()
        ]
        values, numbers, columns = zip(*entries)
        matrix = sparse.csr_array((values, (numbers, columns)), shape=(len(sloped), len(point)))
        distances = [(high - x, x - low) for x, (low, high) in zip(point, self._ends)]
        reach = _magnified([[end / length for end in ends] for ends, length in zip(distances, self._scale)], size)
        for held in [list(blind), []] if blind else [[]]:
            limits = reach.copy()
            limits[:, held] = 0.0
            solution = solve_linear(
                np.ones(limits.size),
                sparse.hstack([matrix, -matrix]),
                tuple(_magnified(wanted, size)),
                (np.zeros(limits.size), limits.ravel()),
                run.remaining + _GRACE,
            )
            if solution is not None:
                return size, solution[: len(point)] - solution[len(point) :]
        return None


def _wanted_change(row: Linearization, length: Rational) -> tuple[Rational, Rational]:
    """The interval in which the change of a constraint should lie, divided by `length`."""
    if row.kind == ">":
        low = _INSIDE * (row.sensitivity or length) - row.value
        return (min(low, ZERO) if row.holds else low) / length, INFINITY
    # A constraint that already holds may use up a part of its allowance, so that it does not stand in the others' way.
    violation = abs(row.value) if row.kind == "=" or row.value < 0 else ZERO
    give = max(violation, RESOLUTION * row.sensitivity / 4) if row.holds else ZERO
    return (-row.value - give) / length, (give - row.value) / length if row.kind == "=" else INFINITY


def _magnified(pairs: Sequence[Sequence[Rational]], size: Rational) -> np.ndarray:
    ends = np.array([[to_float(end / size) for end in pair] for pair in pairs]).T
    return np.where(abs(ends) < _OUT_OF_REACH, ends, np.copysign(np.inf, ends))
