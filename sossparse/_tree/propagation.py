"""Narrowing a box by interval arithmetic, for all constraints at once, in floating point.

Each deduction has one form: on the part of the box that is cut off, some constraint is negative by interval arithmetic.
It is so by a margin far above the rounding errors, so the verifier finds the same in exact arithmetic.

If the other terms of a constraint are at most R, one term must be at least q = -R. For a term c x that is a bound on x;
`monomial_bounds.py` says what it means for a product.

Two more kinds of deduction serve composed problems. Terms a x^2 + b x of one constraint are bounded together, so that
an expanded square is as good as the square. And each elementary function bounds its argument, and is bounded by it.

Within this file a box is one vector of *ends*: the lower ones, and then the upper ones negated. Each is then a lower
bound, on x or on -x.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree import costs
from sossparse._tree.model import HUGE, Box, BoxModel, next_values
from sossparse._tree.monomial_bounds import MonomialBounds

# A split lies at most this many times the point's size away from the relaxation's point.
GROWTH = 7.0
# Rounds of propagation at a node, and the share of an interval that a deduction must cut off to be worth its proof.
_PROPAGATION_ROUNDS, _USEFUL_PROPAGATION = 6, 0.05
# Terms above which a row no longer narrows a real variable that has an end: a linear one, and a bounded nonlinear one.
_LONG_ROW, _VERY_LONG_ROW = 30, 200
# Rounds of propagation in a composed problem. Each takes bounds through only one level of its nested terms.
_COMPOSED_PROPAGATION_ROUNDS = 14
# Of those, the rounds in which the end of a half-line may move. Under exp it would run out of floating point.
_ROUNDS_FOR_HALF_LINES = 3
# The margin, as a share of a constraint's terms, and of its coefficients where those terms all vanish.
_MARGIN, _LEAST_MARGIN = 1e-11, 1e-18
# Bits that a new end keeps beyond the width of its interval. Short numbers make short proofs.
_BITS = 12
# An end below this size is as good as 0. Bounds can shrink towards 0 for ever.
_TINY = 1e-14


class Deductions(NamedTuple):
    """The bounds that one round found, all from the box `before` it.

    `rows[i]` shows `sides[i]` * (`variables[i]` - `values[i]`) >= 0.

    A row -1 - k stands for the model's function k.
    """

    before: Box
    variables: Array
    sides: Array
    values: Array
    rows: Array


class Propagated(NamedTuple):
    """The result of propagation.

    The box is empty if an interval is, or if the row `violated` is negative on all of it.
    """

    box: Box
    violated: int | None
    rounds: list[Deductions]
    work: float

    @property
    def is_empty(self) -> bool:
        return self.violated is not None or bool((self.box.lower > self.box.upper).any())


class Propagator:
    """Narrows a box by interval arithmetic on each row. The rows are the model's, and last cutoff - objective."""

    def __init__(self, model: BoxModel) -> None:
        """Lists the terms of all rows, and for each the end that it may move."""
        self._model, count = model, model.count
        terms = sparse.coo_array(sparse.vstack([model.rows, sparse.csr_array(-model.cost[None])]))
        # The linear terms come first.
        order = np.argsort(terms.col >= count, kind="stable")
        self._linear = np.count_nonzero(terms.col < count)
        self._row = terms.row[order].astype(int)
        self._monomial = terms.col[order].astype(int)
        self._value = terms.data[order]
        self._height, self._sizes = terms.shape[0], abs(self._value)
        self._floor = _MARGIN * abs(np.append(model.constants, model.offset))
        self._floor += _LEAST_MARGIN * np.bincount(self._row, self._sizes, self._height)
        # The end at which each term is largest, among those of the variables and then those of the other monomials.
        others, is_positive = len(model.monomials) - count, self._value > 0
        lower_end = np.where(self._monomial < count, self._monomial, self._monomial + count)
        self._largest_at = np.where(is_positive, lower_end + np.where(self._monomial < count, count, others), lower_end)
        self._products = MonomialBounds(model, self._monomial[self._linear :], self._value[self._linear :])
        self._is_composed = model.system.statement.is_composed
        self.parabolas = self._parabolas() if self._is_composed else np.zeros((0, 4), int)
        # A candidate for an end comes from a linear term, from each side of a product's variable, or from a function.
        functions, linear = model.functions, slice(self._linear)
        by_products = self._products.variables
        by_functions = np.append(functions.terms, functions.arguments)
        self._subjects = np.concatenate(
            [
                np.where(is_positive[linear], self._monomial[linear], self._monomial[linear] + count),
                *(variables + shift for variables in (by_products, by_functions) for shift in (0, count)),
            ]
        )
        self._product_rows = self._row[self._linear :][self._products.terms]
        self._reasons = np.concatenate(
            [self._row[linear], np.tile(self._product_rows, 2), np.tile(-1 - np.arange(len(functions)), 4)]
        )
        numbers = {pair: number for number, pair in enumerate(map(tuple, self.parabolas[:, :2].tolist()))}
        pairs = zip(
            np.append(self._row[linear], self._product_rows).tolist(),
            np.append(self._monomial[linear], by_products).tolist(),
        )
        self._own_parabola = np.array([numbers.get(pair, -1) for pair in pairs], int) if numbers else None
        self._steps = np.tile(model.steps, 2)
        self._signs = np.repeat([LOWER, UPPER], count)
        self._is_skipped = self._not_worth_a_proof()
        self._is_in_product = np.isin(np.arange(2 * count) % count, by_products)
        self._work = costs.propagation_round(len(self._subjects), bool(others), bool(len(functions)))

    def _not_worth_a_proof(self) -> Array:
        """Which candidate deductions to leave out.

        A deduction's proof repeats its row, so a long row narrows only the variables that matter.
        """
        model, variables = self._model, self._subjects % self._model.count
        lengths = np.where(
            self._reasons < 0, 0, np.bincount(self._row, minlength=self._height)[np.maximum(self._reasons, 0)]
        )
        matters = (model.steps > 0) | model.is_composed | np.isinf(model.box).all(axis=0)
        may_skip = np.isfinite(model.box).all(axis=0) & (not self._is_composed)
        longest = np.where(model.is_nonlinear, np.where(may_skip, _VERY_LONG_ROW, np.inf), _LONG_ROW)
        return ~matters[variables] & (lengths > longest[variables])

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
        """The point at which each parabola is highest on the box."""
        _, variables, squares, linear = self.parabolas.T
        a, b, low, high = self._value[squares], self._value[linear], box.lower[variables], box.upper[variables]
        vertex = -b / (2 * a)
        return np.where(a < 0, np.clip(vertex, low, high), np.where(vertex - low > high - vertex, low, high))

    def propagate(self, box: Box, cutoff: float) -> Propagated:
        """Rounds of deductions, until one finds none that is worth its proof."""
        if (box.lower > box.upper).any():
            return Propagated(box, None, [], 0.0)
        model = self._model
        rounds = list[Deductions]()
        ends = np.concatenate([box.lower, -box.upper])
        constants = np.append(model.constants, cutoff - model.offset + _MARGIN * abs(cutoff)) + self._floor
        reach, products = self._reach(box), self._products.on(box)
        for number in range(_COMPOSED_PROPAGATION_ROUNDS if self._is_composed else _PROPAGATION_ROUNDS):
            needs = self._needs(box, np.concatenate([ends, products.ends]), constants)
            if isinstance(needs, int):
                return Propagated(box, needs, rounds, self._work * (1 + number))
            candidates = [needs[: self._linear] / self._sizes[: self._linear], *products.implied(needs[self._linear :])]
            if len(model.functions):
                lower, upper = model.functions.implied_bounds(*box)
                candidates += [lower, -upper]
            subjects, values, rows = self._best(ends, np.concatenate(candidates))
            if reach is not None:
                is_half_line = np.isfinite(ends[subjects]) & np.isinf(ends[subjects - model.count])
                kept = ~is_half_line | ((abs(values) < reach[subjects]) & (number < _ROUNDS_FOR_HALF_LINES))
                subjects, values, rows = subjects[kept], values[kept], rows[kept]
            if not len(subjects):
                break
            sides = self._signs[subjects]
            rounds.append(Deductions(box, subjects % model.count, sides, sides * values, rows))
            ends = ends.copy()
            ends[subjects] = next_values(values, self._steps[subjects])
            box = Box(ends[: model.count], -ends[model.count :])
            if (box.lower > box.upper).any():
                break
            if self._is_in_product[subjects].any():
                products = self._products.on(box)
        return Propagated(box, None, rounds, self._work * (1 + len(rounds)))

    def _reach(self, box: Box) -> Array | None:
        """The size below which the finite end of each half-line must stay, in a composed problem.

        A function's argument must not run so far that the function leaves floating point.
        """
        if not self._is_composed:
            return None
        reach = np.full(len(box.lower), np.inf)
        arguments = self._model.functions.arguments
        reach[arguments] = GROWTH * np.maximum(1.0, abs(np.clip(0.0, *box)[arguments]))
        return np.tile(reach, 2)

    def _needs(self, box: Box, ends: Array, constants: Array) -> int | Array:
        """A violated row; or the q of each linear term, and then of each product for each of its variables."""
        maxima = -self._sizes * ends[self._largest_at]
        is_infinite = np.isinf(maxima)
        maxima[is_infinite] = 0.0
        totals = constants + np.bincount(self._row, maxima + _MARGIN * abs(maxima), self._height)
        if self._own_parabola is not None:
            savings = self._savings(box, maxima, is_infinite)
            totals -= np.bincount(self.parabolas[:, 0], savings, self._height)
        infinite = np.bincount(self._row[is_infinite], minlength=self._height)
        if (is_violated := (totals < 0) & (infinite == 0)).any():
            return int(is_violated.argmax())
        least = np.where(infinite[self._row] > np.where(is_infinite, 1, 0), -np.inf, maxima - totals[self._row])
        needs = np.concatenate([least[: self._linear], least[self._linear :][self._products.terms]])
        # The parabola of the variable that is being bounded counts term by term.
        return needs if self._own_parabola is None else needs - np.append(savings, 0.0)[self._own_parabola]

    def _savings(self, box: Box, maxima: Array, is_infinite: Array) -> Array:
        """For each parabola on a bounded interval, how far its maximum is below the sum of its two terms' maxima."""
        (_, variables, squares, linear), peaks = self.parabolas.T, self.peaks(box)
        highest = (self._value[squares] * peaks + self._value[linear]) * peaks
        sizes = abs(self._value[squares]) * peaks**2 + abs(self._value[linear] * peaks)
        saved = maxima[squares] + maxima[linear] - highest - _MARGIN * sizes
        is_boxed = np.isfinite(box.upper[variables] - box.lower[variables])
        return np.where(is_boxed & ~is_infinite[squares], np.maximum(saved, 0), 0.0)

    def _best(self, ends: Array, candidates: Array) -> tuple[Array, Array, Array]:
        """The ends that some candidate moves far enough, their new values, and the rows that show them."""
        found = np.flatnonzero((candidates > ends[self._subjects]) & (abs(candidates) < HUGE) & ~self._is_skipped)
        if not len(found):
            return found, np.zeros(0), found
        best = np.full(len(ends), -1)
        found = found[np.argsort(candidates[found], kind="stable")]
        best[self._subjects[found]] = found
        subjects = np.flatnonzero(best >= 0)
        found = best[subjects]
        old = ends[subjects]
        opposite = -ends[subjects - self._model.count]
        values = candidates[found]
        is_discrete = self._steps[subjects] > 0
        has_opposite = np.isfinite(opposite)
        sizes = np.where(has_opposite, abs(opposite - values), abs(values)) + 1e-10 * abs(values) + 1 / HUGE
        if self._is_composed:
            # Functions make sizes matter as well as differences: 1e-9 is a better end than 0 under a logarithm.
            sizes = np.where(abs(values) > _TINY, np.minimum(sizes, abs(values)), sizes)
        grid = np.ldexp(1.0, np.frexp(np.where(is_discrete, 2.0**-10, sizes))[1] - _BITS)
        values = np.floor(values / grid) * grid
        width = np.where(has_opposite, opposite - old, abs(old) + abs(values))
        gain = np.maximum(_USEFUL_PROPAGATION * width, 1e-9 * abs(values))
        if self._is_composed:
            gain = np.where(abs(values) > _TINY, np.minimum(gain, abs(values)), gain) / 2
        kept = np.where(is_discrete, values > old, np.isinf(old) | (values - old > gain))
        return subjects[kept], values[kept], self._reasons[found[kept]]
