"""The root's problem as arrays, shared by all nodes: nodes differ only in their boxes."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array, to_rows, values_at
from sossparse._algebra.numbers import float_below, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._points.composed_evaluation import can_compose
from sossparse._reductions.ledger import Source
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.system import LOWER, System, end_of
from sossparse._tree.function_bounds import Functions
from sossparse._tree.root_powers import RootPowers

# Ends beyond this count as infinite, so that their products cannot overflow unnoticed.
HUGE = 1e100
# How far from one of its values a discrete variable counts as fractional.
_FRACTIONAL = 1e-5


class Box(NamedTuple):
    """An interval for each variable. The ends are floats, and are exact as they stand."""

    lower: Array
    upper: Array

    def end(self, variable: int, side: int) -> float:
        return float((self.lower if side == LOWER else self.upper)[variable])


def halves(monomial: Monomial) -> tuple[Monomial, Monomial]:
    """The two factors of which a monomial is taken to be the product. A square's are equal."""
    if monomial[::2] == monomial[1::2]:
        return monomial[::2], monomial[::2]
    cut = monomial.count(monomial[0]) if monomial[0] != monomial[-1] else 1
    return monomial[:cut], monomial[cut:]


class BoxModel:
    """A system as arrays of floats, for the tree.

    Variables are numbered as in `variables`. The first `monomials` are the variables; each other has its `halves`.

    Row i of `rows` plus `constants[i]` is nonnegative: it is `sources[i]`. A discrete variable's values are `steps`
    apart, counting down from 1; the step of any other is 0. The user's objective exceeds `objective` by the `excess`.
    """

    def __init__(self, system: System) -> None:
        """Numbers the variables and monomials, and turns the constraints and the box into floats."""
        self.system, self.variables = system, list(system.variables)
        # Each node has enclosures of its own.
        sources = [source for source in system.sources() if source.sign or source.number not in system.enclosures]
        self.count, self.place = len(self.variables), {variable: n for n, variable in enumerate(self.variables)}
        self.rewriting, roots = Rewriting.find(system), RootPowers(system)
        self.objective, excess = roots.rewritten(system.objective)
        self.excess = system.objective_multiples() + excess
        self.sources = self._without_idle_equalities([roots.source_for(source) for source in sources])
        polynomials = [p.renumbered(self.place) for p in (self.objective, *(s.polynomial for s in self.sources))]
        self.monomials = [(v,) for v in range(self.count)] + _closure(m for p in polynomials for m in p if len(m) > 1)
        self.index = {monomial: number for number, monomial in enumerate(self.monomials)}
        matrix = self.matrix_of(polynomials)
        self.cost, self.offset = matrix[[0]].toarray()[0], to_float(self.objective.offset)
        self.rows = matrix[1:]
        self.constants = np.array([to_float(p.offset) for p in polynomials[1:]])
        lows, integers = self.rewriting.two_valued, system.statement.integers
        self.steps = np.array([1 - lows[v] if v in lows else v in integers for v in self.variables], float)
        self.is_whole = np.array([v in integers for v in self.variables], bool)
        self.takes_all_whole_numbers = self.is_whole & (self.steps == 1)
        self._discrete = np.flatnonzero(self.steps)
        self.has_discrete = bool(len(self._discrete))
        ends = [
            [side * float_below(side * end_of(system.interval(v), side)) for v in self.variables] for side in (1, -1)
        ]
        # The system's ends in floats, and the same once each discrete variable's have moved in to its values.
        self.given_box = Box(*(np.where(np.abs(end) < HUGE, end, -side * np.inf) for end, side in zip(ends, (1, -1))))
        self.box = Box(next_values(self.given_box.lower, self.steps), -next_values(-self.given_box.upper, self.steps))
        self._table = to_rows(self.monomials)
        # Each monomial as powers of distinct variables, padded with the power 0.
        powers = [[(v, len(list(repeats))) for v, repeats in groupby(monomial)] for monomial in self.monomials]
        width = max(map(len, powers), default=1)
        table = np.array([row + [(0, 0)] * (width - len(row)) for row in powers], int).reshape(-1, width, 2)
        self.bases, self.powers = table[:, :, 0], table[:, :, 1]
        self._factors = self.bases[self.count :].T, self.powers[self.count :].T.astype(float)
        self._is_even = (self._factors[1] % 2 == 0) & (self._factors[1] > 0)
        self.is_nonlinear = np.zeros(self.count, bool)
        self.is_nonlinear[self.bases[self.count :][self.powers[self.count :] > 0]] = True
        self.is_nonlinear[[self.place[variable] for variable in system.in_matrices]] = True
        self.functions = Functions(system.statement, self.place)
        self.is_nonlinear[self.functions.arguments] = True
        terms = system.statement.terms if system.statement.is_composed else {}
        # The variables that are smooth functions of others, in a problem that is composed of such terms.
        self.is_composed = np.array([v in terms and can_compose(terms[v]) for v in self.variables], bool)

    @property
    def is_representable(self) -> bool:
        sizes = np.abs(np.concatenate([self.cost, self.rows.data, self.constants, [self.offset]]))
        return bool(self.count and ((sizes == 0) | ((sizes > 1 / HUGE) & (sizes < HUGE))).all())

    def _without_idle_equalities(self, sources: list[Source]) -> list[Source]:
        """The constraints without each x^2 = x that says no more than the steps of a bounded x do."""
        rules = self.rewriting.two_valued_rules
        own = {equality: square for square, (_, equality, _) in rules.items() if self.system.is_boxed(square[0])}
        others = [source.polynomial for source in sources if not source.sign or source.number not in own]
        used = set(_closure(monomial for polynomial in (self.objective, *others) for monomial in polynomial))
        return [
            source
            for source in sources
            if not source.sign or own.get(source.number) in used or source.number not in own
        ]

    def matrix_of(self, polynomials: list[Polynomial]) -> sparse.csr_array:
        """The coefficients of these polynomials in the model's variables, without their constants."""
        entries = [
            (to_float(c) or 1e-300, i, self.index[m]) for i, p in enumerate(polynomials) for m, c in p.items() if m
        ]
        values, rows, columns = np.array(entries, float).reshape(-1, 3).T
        shape = len(polynomials), len(self.monomials)
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)

    def in_statement(self, polynomial: Polynomial) -> Polynomial:
        return Polynomial({tuple(self.variables[v] for v in monomial): c for monomial, c in polynomial.items()})

    def power_ranges(self, box: Box) -> tuple[Array, Array]:
        """Entry [k, i] is the range of the k-th variable's power in the i-th monomial that is no variable itself."""
        bases, powers = self._factors
        start, end = box.lower[bases], box.upper[bases]
        first, second = start**powers, end**powers
        through_zero = self._is_even & (start < 0) & (end > 0)
        return np.where(through_zero, 0.0, np.minimum(first, second)), np.maximum(first, second)

    def product_ranges(self, box: Box) -> tuple[Array, Array]:
        """The ranges of the monomials that are no variables, by the verifier's interval arithmetic but for rounding."""
        lows, highs = self.power_ranges(box)
        low, high = lows[0], highs[0]
        for factor in range(1, len(lows)):
            low, high = interval_product(low, high, lows[factor], highs[factor])
        return np.minimum(low, HUGE), np.maximum(high, -HUGE)

    def values(self, point: Array) -> Array:
        return values_at(self._table, point)

    def with_true_functions(self, point: Array) -> Array:
        """The point with each elementary function at its value."""
        result = point.copy()
        result[self.functions.terms] = self.functions.values(point)
        return result

    def fractional(self, point: Array, box: Box) -> tuple[Array, Array]:
        """The discrete variables that lie between two of their values, and the share of the way from the lower one."""
        variables = self._discrete
        values = np.minimum(np.maximum(point[variables], box.lower[variables]), box.upper[variables])
        fractions = (values - 1) / self.steps[variables] % 1
        is_fractional = (fractions > _FRACTIONAL) & (fractions < 1 - _FRACTIONAL)
        return variables[is_fractional], fractions[is_fractional]

    def is_whole_at(self, point: Array, box: Box) -> bool:
        return not len(self.fractional(point, box)[0])

    def nearest_values(self, point: Array) -> Array:
        """The point with each discrete variable rounded."""
        steps = np.maximum(self.steps, 1)
        return np.where(self.steps > 0, 1 + steps * np.rint((point - 1) / steps), point)

    def rounded_inward(self, variables: Array | int, side: Array | int, values: Array | float) -> Array:
        """New ends for these variables, moved to the next value that each can take."""
        return side * next_values(side * values, self.steps[variables])

    def narrowed(self, box: Box, variable: int, side: int, value: float) -> Box:
        ends = (box.lower if side == LOWER else box.upper).copy()
        ends[variable] = self.rounded_inward(variable, side, value) if self.steps[variable] else value
        return Box(ends, box.upper) if side == LOWER else Box(box.lower, ends)


def next_values(values: Array | float, steps: Array) -> Array:
    """Each value, raised to a whole number where its step is 1, and to an odd one where it is 2."""
    whole = np.ceil(values)
    return np.where(steps > 0, np.where(steps == 2, 2 * np.floor(whole / 2) + 1, whole), values)


def interval_product(low: Array, high: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """The ranges of the products of two arrays of intervals. Zero times infinity is zero."""
    products = np.array([low * start, low * end, high * start, high * end])
    products[np.isnan(products)] = 0.0
    return products.min(axis=0), products.max(axis=0)


def shortened(numbers: Array, bits: int) -> Array:
    """Rounded to so many significant bits. One that is not finite becomes 0."""
    mantissa, exponent = np.frexp(numbers)
    return np.where(np.isfinite(numbers), np.ldexp(np.rint(np.ldexp(mantissa, bits)), exponent - bits), 0.0)


def _closure(monomials: Iterable[Monomial]) -> list[Monomial]:
    found, pending = set(), list(monomials)
    while pending:
        if len(monomial := pending.pop()) > 1 and monomial not in found:
            found.add(monomial)
            pending += halves(monomial)
    return sorted(found, key=lambda monomial: (len(monomial), monomial))
