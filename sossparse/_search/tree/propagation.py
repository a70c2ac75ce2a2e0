"""Narrowing a box by interval arithmetic, for all constraints at once, in floating point.

Each deduction has one form: on the part of the box that is cut off, some constraint is negative by interval arithmetic.
It is so by a margin far above the rounding errors, so the verifier finds the same in exact arithmetic.

If the other terms of a constraint are at most R, the term c x^k r must be at least q = -R. For x >= 0 its largest value
is |x|^k times b, the greatest c r; for x <= 0, times the greatest (-1)^k c r. So on either side |x|^k b >= q is needed.

Two more kinds of deduction serve composed problems. Terms a x^2 + b x of one constraint are bounded together, so that
an expanded square is as good as the square. And each elementary function bounds its argument, and is bounded by it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.tables import Array
from sossparse._reductions.system import LOWER, UPPER
from sossparse._search import tuning
from sossparse._search.tree.model import HUGE, Box, BoxModel, interval_product

# The margin, as a share of a constraint's terms, and of its largest coefficient where those all vanish.
_MARGIN, _LEAST_MARGIN = 1e-11, 1e-18
# Bits that a new end keeps beyond the width of its interval. Short numbers make short proofs.
_BITS = 12
# An end below this size is as good as 0. Bounds can shrink towards 0 for ever.
_TINY = 1e-14


class Deductions(NamedTuple):
    """Of one round, all from the box `before` it: `rows[i]` shows side * (`variables[i]` - `values[i]`) >= 0.

    A row -1 - k stands for the model's function k.
    """

    before: Box
    side: int
    variables: Array
    values: Array
    rows: Array


class Propagated(NamedTuple):
    """The box is empty if an interval is, or if the row `violated` is negative on all of it."""

    box: Box
    violated: int | None
    rounds: list[tuple[Deductions, Deductions]]

    @property
    def is_empty(self) -> bool:
        return self.violated is not None or bool((self.box.lower > self.box.upper).any())


class Propagator:
    """The rows are the model's, and last cutoff - objective."""

    def __init__(self, model: BoxModel) -> None:
        self._model = model
        terms = sparse.coo_array(sparse.vstack([model.rows, sparse.csr_array(-model.cost[None])]))
        self._row, self._monomial, self._value = terms.row, terms.col, terms.data
        self._height, self._is_positive = terms.shape[0], terms.data > 0
        self._floor = _LEAST_MARGIN * np.bincount(self._row, abs(self._value), self._height)
        # A slot is a term with one of its variables.
        self._term, self._column = np.nonzero(model.powers[self._monomial])
        self._of_slot = self._monomial[self._term], self._column
        self._variable, power = model.bases[self._of_slot], model.powers[self._of_slot]
        self._root, self._is_odd = 1 / power, power % 2 == 1
        self._is_composed = model.system.statement.is_composed
        self.parabolas = self._parabolas() if self._is_composed else np.zeros((0, 4), int)
        numbers = {pair: number for number, pair in enumerate(map(tuple, self.parabolas[:, :2].tolist()))}
        slots = zip(self._row[self._term].tolist(), self._variable.tolist())
        self._own_parabola = np.array([numbers.get(slot, -1) for slot in slots], int)
        # What each candidate for a bound is about, and what shows it: the slots, and then the functions twice.
        functions = model.functions
        self._subjects = np.concatenate([self._variable, functions.terms, functions.arguments])
        self._reasons = np.append(self._row[self._term], np.tile(-1 - np.arange(len(functions)), 2))
        self.work = 2.5e-4 + 2e-7 * len(self._term) + (2e-4 if len(functions) else 0.0)

    def _parabolas(self) -> Array:
        """For each pair of terms a x^2 and b x in one row: the row, x, and the places of the two among all terms."""
        places = {pair: place for place, pair in enumerate(zip(self._row.tolist(), self._monomial.tolist()))}
        found = []
        for (row, column), place in places.items():
            monomial = self._model.monomials[column]
            if monomial == monomial[:1] * 2 and (row, monomial[0]) in places:
                found.append((row, monomial[0], place, places[row, monomial[0]]))
        return np.array(found, int).reshape(-1, 4)

    def peaks(self, box: Box) -> Array:
        """Where each parabola is highest on the box."""
        _, variables, squares, linear = self.parabolas.T
        a, b, low, high = self._value[squares], self._value[linear], box.lower[variables], box.upper[variables]
        vertex = -b / (2 * a)
        return np.where(a < 0, np.clip(vertex, low, high), np.where(vertex - low > high - vertex, low, high))

    def propagate(self, box: Box, cutoff: float) -> Propagated:
        constants = np.append(self._model.constants, cutoff - self._model.offset)
        rounds: list[tuple[Deductions, Deductions]] = []
        sizes = np.append(abs(self._model.constants), abs(cutoff) + abs(self._model.offset))
        # A function's argument must not run so far along a half-line that the function leaves floating point.
        reach, arguments = np.full(len(box.lower), np.inf), self._model.functions.arguments
        reach[arguments] = tuning.GROWTH * np.maximum(1.0, abs(np.clip(0.0, *box)[arguments]))
        for _ in range(tuning.COMPOSED_PROPAGATION_ROUNDS if self._is_composed else tuning.PROPAGATION_ROUNDS):
            needs = self._needs(box, constants, sizes)
            if isinstance(needs, int):
                return Propagated(box, needs, rounds)
            below, above = self._deductions(box, *needs)
            if self._is_composed:
                is_late = len(rounds) >= tuning.ROUNDS_FOR_HALF_LINES
                below, above = (
                    _within_reach(found, np.zeros(len(reach)) if is_late else reach) for found in (below, above)
                )
            if not len(below.variables) and not len(above.variables):
                break
            rounds.append((below, above))
            box = Box(box.lower.copy(), box.upper.copy())
            for found, ends in zip((below, above), box):
                ends[found.variables] = self._model.rounded_inward(found.variables, found.side, found.values)
            if (box.lower > box.upper).any():
                break
        return Propagated(box, None, rounds)

    def _needs(self, box: Box, constants: Array, sizes: Array) -> int | tuple[Array, Array, Array]:
        """A violated row; or for each slot q, and the range of the product of its term's other variables."""
        lows, highs = self._model.power_ranges(box)
        others = np.array(list(_other_factors(lows, highs)))
        low, high = interval_product(others[0, 0], others[0, 1], lows[:, 0], highs[:, 0])
        ends = np.where(
            self._is_positive, np.maximum(high, -HUGE)[self._monomial], np.minimum(low, HUGE)[self._monomial]
        )
        maxima = self._value * ends
        is_infinite = np.isinf(maxima)
        maxima[is_infinite] = 0.0
        margins = _MARGIN * (sizes + np.bincount(self._row, abs(maxima), self._height)) + self._floor
        savings = self._savings(box, maxima, is_infinite)
        totals = constants + margins + np.bincount(self._row, maxima, self._height)
        totals -= np.bincount(self.parabolas[:, 0], savings, self._height)
        infinite = np.bincount(self._row, is_infinite, self._height)
        if len(violated := np.flatnonzero((totals < 0) & (infinite == 0))):
            return int(violated[0])
        least = np.where(infinite[self._row] > is_infinite, -np.inf, maxima - totals[self._row])
        monomial, column = self._of_slot
        # The parabola of the variable that is being bounded counts term by term.
        own = np.append(savings, 0.0)[self._own_parabola]
        return least[self._term] - own, others[column, 0, monomial], others[column, 1, monomial]

    def _savings(self, box: Box, maxima: Array, is_infinite: Array) -> Array:
        """For each parabola on a bounded interval, how far its maximum is below the sum of its two terms' maxima."""
        if not len(self.parabolas):
            return np.zeros(0)
        (_, variables, squares, linear), peaks = self.parabolas.T, self.peaks(box)
        highest = (self._value[squares] * peaks + self._value[linear]) * peaks
        sizes = abs(self._value[squares]) * peaks**2 + abs(self._value[linear] * peaks)
        saved = maxima[squares] + maxima[linear] - highest - _MARGIN * sizes
        is_boxed = np.isfinite(box.upper[variables] - box.lower[variables])
        return np.where(is_boxed & ~is_infinite[squares], np.maximum(saved, 0), 0.0)

    def _deductions(self, box: Box, least: Array, low: Array, high: Array) -> tuple[Deductions, Deductions]:
        value, is_positive = self._value[self._term], self._is_positive[self._term]
        greatest, smallest = value * np.where(is_positive, high, low), value * np.where(is_positive, low, high)
        start, end = box.lower[self._variable], box.upper[self._variable]
        right = self._allowed(least, greatest, np.maximum(start, 0), end)
        left = self._allowed(least, np.where(self._is_odd, -smallest, greatest), np.maximum(-end, 0), -start)
        has_left, has_right = left[0] <= left[1], right[0] <= right[1]
        # If neither side is allowed, the next round finds the row violated, or nothing is concluded.
        lower = np.where(has_left, -left[1], np.where(has_right, right[0], start))
        upper = np.where(has_right, right[1], np.where(has_left, -left[0], end))
        if len(self._model.functions):
            lower, upper = map(np.append, (lower, upper), self._model.functions.implied_bounds(*box))
        return self._best(box, LOWER, lower), self._best(box, UPPER, -upper)

    def _allowed(self, least: Array, slope: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """The hull of the s in [start, end], with start >= 0, at which s^k * slope >= least."""
        root = np.abs(least / slope) ** self._root
        is_hopeless = (least > 0) & (slope <= 0)
        first = np.where((least > 0) & (slope > 0), np.maximum(start, root), start)
        last = np.where((least <= 0) & (slope < 0) & (least > -np.inf), np.minimum(end, root), end)
        return np.where(is_hopeless, np.inf, first), np.where(is_hopeless, -np.inf, last)

    def _best(self, box: Box, side: int, candidates: Array) -> Deductions:
        """`candidates` bound side * variable from below. Only those that cut off enough are kept."""
        old, opposite = (box.lower, box.upper) if side == LOWER else (-box.upper, -box.lower)
        slots = np.flatnonzero((candidates > old[self._subjects]) & (abs(candidates) < HUGE))
        if not len(slots):
            return Deductions(box, side, slots, np.zeros(0), slots)
        best = np.full(len(old), -1)
        slots = slots[np.argsort(candidates[slots], kind="stable")]
        best[self._subjects[slots]] = slots
        variables = np.flatnonzero(best >= 0)
        slots, old, opposite = best[variables], old[variables], opposite[variables]
        values, is_discrete = candidates[slots], self._model.steps[variables] > 0
        sizes = np.where(np.isfinite(opposite), abs(opposite - values), abs(values)) + 1e-10 * abs(values) + 1 / HUGE
        if self._is_composed:
            # Functions make sizes matter as well as differences: 1e-9 is a better end than 0 under a logarithm.
            sizes = np.where(abs(values) > _TINY, np.minimum(sizes, abs(values)), sizes)
        grid = np.ldexp(1.0, np.frexp(np.where(is_discrete, 2.0**-10, sizes))[1] - _BITS)
        values = np.floor(values / grid) * grid
        width = np.where(np.isfinite(opposite), opposite - old, abs(old) + abs(values))
        gain = np.maximum(tuning.USEFUL_PROPAGATION * width, 1e-9 * abs(values))
        if self._is_composed:
            gain = np.where(abs(values) > _TINY, np.minimum(gain, abs(values)), gain) / 2
        kept = np.where(is_discrete, values > old, np.isinf(old) | (values - old > gain))
        return Deductions(box, side, variables[kept], side * values[kept], self._reasons[slots[kept]])


def _within_reach(found: Deductions, reach: Array) -> Deductions:
    """Without those that move the finite end of a half-line to a size of its variable's `reach` or more."""
    own, opposite = found.before if found.side == LOWER else found.before[::-1]
    is_half_line = np.isfinite(own[found.variables]) & np.isinf(opposite[found.variables])
    kept = ~is_half_line | (abs(found.values) < reach[found.variables])
    return found._replace(variables=found.variables[kept], values=found.values[kept], rows=found.rows[kept])


def _other_factors(lows: Array, highs: Array) -> Iterator[tuple[Array, Array]]:
    """For each column, the range of the product of the other columns."""
    ones, width = np.ones(len(lows)), lows.shape[1]
    before, after = [(ones, ones)], [(ones, ones)]
    for done in range(width - 1):
        for products, column in ((before, done), (after, width - 1 - done)):
            factor = lows[:, column], highs[:, column]
            products.append(interval_product(*products[-1], *factor) if done else factor)
    for column, (first, last) in enumerate(zip(before, reversed(after))):
        yield last if column == 0 else first if column == width - 1 else interval_product(*first, *last)
