"""An elementary function t = f(u). It gives way to a polynomial B in u that lies on one side of it on the cell.

With P the goal, P(t) = P(B) + Q (t - B). If Q has the right sign, P(B) >= 0 is enough. If Q changes its sign but is at
least -M, and B <= t <= C, then P(B) - M (C - B) >= 0 is. The bounds have the lowest degree that keeps a good part of
the goal's value at each sample.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, Poly, from_flint, to_flint
from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ZERO, is_finite, rational
from sossparse._problem.terms.elementary import Elementary
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.failures import FailsAt, NeedsSplit, Stuck
from sossparse._provers.elimination.lemmas import Goal, Lemma, LemmaBuilder, Product, replaced
from sossparse._provers.elimination.rules.argument_range import ArgumentRange, argument_range
from sossparse._provers.elimination.rules.far_bounds import by_far_bound
from sossparse._provers.elimination.rules.rule import Prover, product_work
from sossparse._provers.elimination.samples import Sample, shortened
from sossparse._reductions.ledger import Enclosure
from sossparse._reductions.taylor import short_below, short_centre, taylor_coefficients, value_range

_DEGREES = (0, 2, 4, 6, 10, 14, 20, 28)
# The share of the goal's value at a sample that one function may take.
_ALLOWED_LOSS = fmpq(1, 2)
# For cells of 1, 2, 3, ... vertices: the degree in the free variables past which a smaller cell is the better way.
_HIGHEST_DEGREES = (28, 40, 10, 6, 4)
# The bits of a coefficient.
_PRECISION = 56
# Nominal seconds to make an enclosure and to check it, for each degree.
_ENCLOSURE_WORK = 3e-4


class _Bound(NamedTuple):
    """A polynomial B(u), and the lemma that it lies on one side of the function."""

    polynomial: Poly
    # side * (t - polynomial) >= 0
    lemma: Lemma


class Function:
    """The rule that replaces an elementary function by a polynomial that bounds it.

    `meaning` is the polynomial that its argument stands for. `pi` is the variable of that constant, if any.
    """

    is_lossy, urgency = True, 1

    def __init__(
        self, builder: LemmaBuilder, variable: int, function: Elementary, meaning: Poly, pi: int | None
    ) -> None:
        self.variable, self.function, self.meaning, self._builder, self._pi = variable, function, meaning, builder, pi
        self.own, self.argument = builder.variables[variable], builder.variables[function.argument]
        # The degree of its argument in the free variables, once all other terms are eliminated.
        self.inner_degree = 1

    def inputs(self) -> list[Poly]:
        return [self.argument]

    def degree(self, inputs: list[Number | None]) -> Number | None:
        return None

    def value(self, sample: Sample) -> Number | None:
        """The function's value at a sample, or None where it is undefined or too large."""
        (start, end), known = self.function.ends, sample[self.function.argument]
        if known is None or not start <= (u := from_flint(known)) <= end:
            return None
        low, high = self.function.enclosure([(u, u)])
        if not (is_finite(low) and is_finite(high)):
            return None
        # A sine or cosine this small is at one of its zeros, where the argument has only so many digits.
        is_zero = self.function.quarter_turns is not None and abs(low) < abs(u) / 2**170
        return fmpq(0) if is_zero else shortened(to_flint((low + high) / 2), 220)

    def eliminate(self, goal: Goal, cell: Cell, prover: Prover) -> Lemma:
        """Proves the goal with the function replaced by a polynomial bound, of the least degree that will do.

        A bound will do if it loses little at the cell's sample points. Raises `NeedsSplit` if none keeps the goal true.
        """
        if (key := ("range", self.variable)) not in cell.memory:
            cell.memory[key] = argument_range(self.function, self.meaning, cell, prover)
        known, samples = cell.memory[key], prover.samples(cell)
        floors = [(sample, (sample.at(goal.polynomial) or 0) * (1 - _ALLOWED_LOSS)) for sample in samples]
        fallback = None
        highest = _HIGHEST_DEGREES[min(len(cell.facets), len(_HIGHEST_DEGREES)) - 1]
        for degree in (degree for degree in _DEGREES if degree <= 2 or degree * self.inner_degree <= highest):
            for simpler, finish in self._replacements(goal, cell, prover, known, degree):
                values = [(value, floor) for sample, floor in floors if (value := sample.at(simpler)) is not None]
                if all(value >= floor for value, floor in values):
                    return self._either(finish, fallback)
                if fallback is None and all(value >= 0 for value, _ in values):
                    fallback = finish
        if (found := by_far_bound(self.function, self.variable, known, goal, cell, prover)) is not None:
            return found
        if fallback is None:
            raise NeedsSplit
        return fallback()

    @staticmethod
    def _either(finish: Callable[[], Lemma], fallback: Callable[[], Lemma] | None) -> Lemma:
        """A bound of a lower degree leaves less to spare, but also a goal that is easier to go on with."""
        try:
            return finish()
        except Stuck as failure:
            if fallback is None or isinstance(failure, FailsAt):
                raise
        return fallback()

    def _replacements(
        self, goal: Goal, cell: Cell, prover: Prover, known: ArgumentRange, degree: int
    ) -> Iterator[tuple[Poly, Callable[[], Lemma]]]:
        """The simpler goals that bounds of this degree give, each with the function that finishes the proof from it."""
        bounds = {side: self._bound(cell, prover, known, degree, side) for side in (1, -1)}
        mixed = []
        for side, bound in bounds.items():
            if bound is not None:
                image, slope = replaced(goal.polynomial, self.variable, bound.polynomial)
                if -1 not in prover.signs(side * slope, cell):
                    yield image, partial(self._finish, goal, cell, prover, image, side * slope, bound)
                    return
                mixed.append((side, bound, image, side * slope))
        if len(mixed) == 2:
            depths = [-min(filter(None, (sample.at(own[3]) for sample in prover.samples(cell)))) for own in mixed]
            which = 0 if depths[0] <= depths[1] else 1
            side, bound, image, slope = mixed[which]
            other = mixed[1 - which][1]
            depth = shortened(depths[which] * 2, 4)
            simpler = image - depth * side * (other.polynomial - bound.polynomial)
            rest = Product([other.lemma], depth)
            yield simpler, partial(self._finish, goal, cell, prover, simpler, slope + depth, bound, rest)

    def _finish(
        self, goal: Goal, cell: Cell, prover: Prover, simpler: Poly, slope: Poly, bound: _Bound, *rest: Product
    ) -> Lemma:
        """The goal's lemma from P(t) = P(B) + Q (t - B), by proving P(B), which is `simpler`, and the sign of Q."""
        prove = partial(prover.prove, cell=cell)
        prover.spend(product_work(slope, bound.lemma.polynomial))
        if slope.is_constant():
            part = Product([bound.lemma], slope.leading_coefficient())
        else:
            part = Product([bound.lemma, prove(Goal(slope))])
        return self._builder.reduced(goal, simpler, [part, *rest], prove)

    def _bound(self, cell: Cell, prover: Prover, known: ArgumentRange, degree: int, side: int) -> _Bound | None:
        if (key := ("bound", self.variable, degree, side)) not in cell.memory:
            prover.spend(_ENCLOSURE_WORK * (1 + degree))
            found = self._taylor(cell, prover, known, degree, side) if degree else self._constant(known.interval, side)
            cell.memory[key] = found and _Bound(
                found[0], self._builder.derived(side * (self.own - found[0]), uses=known.lemmas, enclosure=found[1])
            )
        bound: _Bound | None = cell.memory[key]
        return bound

    def _constant(self, interval: Interval, side: int) -> tuple[Poly, Enclosure] | None:
        least = short_below(side * value_range(self.function, interval)[0 if side > 0 else 1], _PRECISION)
        if not is_finite(least):
            return None
        return self._builder.one * to_flint(side * least), Enclosure(self.variable, self.function.argument, 1, interval)

    def _taylor(
        self, cell: Cell, prover: Prover, known: ArgumentRange, degree: int, side: int
    ) -> tuple[Poly, Enclosure] | None:
        """About a point where the coefficients are exact, if the argument comes to one on the cell."""
        function = self.function
        low, high = known.interval
        sign = 1
        turn = self._builder.one * 0
        corners = [sample[function.argument] for sample in prover.samples(cell) if sample.point in cell.corners]
        name, centre = function.name, short_centre(low, high)
        nearest = min(
            abs(u - function.exact_at) for s in prover.samples(cell) if (u := s[function.argument]) is not None
        )
        is_approached = from_flint(nearest) <= min(high - low, 1) / 2**12
        if is_approached or (not is_finite(high - low) and low <= function.exact_at <= high):
            centre = rational(function.exact_at)
        elif quarters := self._quarter_turns(corners, prover.samples(cell)[0]):
            assert self._pi is not None and function.quarter_turns is not None
            turn, centre = self._builder.variables[self._pi] * fmpq(quarters, 2), ZERO
            shifts = [end * quarters / 2 for end in self._builder.system.interval(self._pi)]
            low = short_below(low - max(shifts), 12)
            high = -short_below(min(shifts) - high, 12)
            ahead = (quarters + function.quarter_turns) % 4
            name, sign = ("sin", "cos")[ahead % 2], 1 if ahead < 2 else -1
        low, high = min(low, centre), max(high, centre)
        found = taylor_coefficients(name, function.detail, (low, high), centre, degree, side * sign, _PRECISION)
        if found is None:
            return None
        distance = self.argument - turn - to_flint(centre)
        polynomial = self._builder.one * 0
        for coefficient in reversed(found):
            polynomial = polynomial * distance + sign * to_flint(coefficient)
        return polynomial, Enclosure(
            self.variable, function.argument, degree, (low, centre, high), self._builder.plain(turn)
        )

    def _quarter_turns(self, corners: list[Number | None], sample: Sample) -> int:
        """The k for which the argument of a sine or cosine is k pi / 2 at one of these corners, or else 0."""
        if self._pi is None or self.function.quarter_turns is None:
            return 0
        counts = (from_flint(2 * corner / sample[self._pi]) for corner in corners if corner is not None)
        return next((round(float(count)) for count in counts if abs(count - round(count)) < 1e-40), 0)
