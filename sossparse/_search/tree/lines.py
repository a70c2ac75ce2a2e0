"""The rows of a node's linear program that hold each elementary function between lines.

A *curve* says w = s g(u / s), where w, u and s >= 0 are linear in the program's unknowns, and g is a function of one
variable. A line g(x) >= a x + b then gives the row w - a u - b s >= 0. There are three kinds:

- t = f(u), with s = 1;
- u t = u log u, where t = log u occurs times its argument;
- p t = q (p / q) log(p / q), where t is the logarithm of a quotient p / q and occurs times its numerator.

The last two are convex. They are the entropies of chemistry and of information theory.
"""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import Array
from sossparse._problem.terms.graph import Graph
from sossparse._reductions.ledger import UNIT
from sossparse._search.tree.functions import grouped
from sossparse._search.tree.model import Box, BoxModel

# A row whose slope is steeper than this, or flatter than its inverse, is left out.
_STEEPEST = 1e30


class Curve(NamedTuple):
    """In the statement's variables. `tie` is the number of the quotient's equality, for the third kind."""

    function: int
    graph: Graph
    value: Polynomial
    argument: Polynomial
    scale: Polynomial = UNIT
    is_product: bool = False
    tie: int | None = None


class Lines:
    """A curve has a line for the slope of its chord, and for its slope at each of so many `tangents`.

    A convex one has the tangents below it and the chord above. One that is neither has lines of all slopes on both
    sides.
    """

    def __init__(self, model: BoxModel, tangents: int) -> None:
        self._model, self.curves = model, _curves(model)
        self.function_of = np.array([curve.function for curve in self.curves], int)
        rows = [
            (number, slope, side)
            for number, curve in enumerate(self.curves)
            for slope in range(1 + tangents)
            for side in (1, -1)
            if curve.graph.convexity in (0, side if slope else -side)
        ]
        # For each row: its curve, which slope it has (0 for the chord), and 1 if the line is below the curve.
        self.owner, self._slope, self.side = np.array(rows, int).reshape(-1, 3).T
        self._groups = grouped(curve.graph for curve in self.curves)
        self._rows_of = [np.flatnonzero(np.isin(self.owner, own)) for _, own in self._groups]
        tables = [self._coefficients(curve) for curve in self.curves]
        self.columns = np.array([column for number in self.owner for column in tables[number] if column >= 0], int)
        self.lengths = np.array([len(tables[number]) - 1 for number in self.owner], int)
        entries = [triple for number in self.owner for column, triple in tables[number].items() if column >= 0]
        self._entries = np.array(entries, float).reshape(-1, 3).T
        self._constants = np.array([tables[number][-1] for number in self.owner], float).reshape(-1, 3).T

    def _coefficients(self, curve: Curve) -> dict[int, list[float]]:
        """Those of w, u and s for each unknown, and for -1 their constants."""
        model, table = self._model, {-1: [0.0, 0.0, 0.0]}
        for place, polynomial in enumerate((curve.value, curve.argument, curve.scale)):
            for monomial, value in polynomial.renumbered(model.place).items():
                table.setdefault(model.index[monomial] if monomial else -1, [0.0, 0.0, 0.0])[place] = to_float(value)
        return table

    def ranges(self, box: Box) -> tuple[Array, Array]:
        """Of the argument of each curve's function."""
        low, high = self._model.functions.domains(*box)
        return low[self.function_of], high[self.function_of]

    def lines(self, low: Array, high: Array, tangents: Array) -> tuple[Array, Array]:
        """The slope and the intercept of each row. The intercept is NaN where there is no such line."""
        slopes, intercepts = np.zeros((1 + len(tangents), len(self.curves))), np.zeros(len(self.owner))
        for (graph, own), rows in zip(self._groups, self._rows_of):
            slopes[0, own] = (graph.values(high[own]) - graph.values(low[own])) / (high[own] - low[own])
            slopes[1:, own] = np.clip(graph.slopes(tangents[:, own]), -_STEEPEST / 2, _STEEPEST / 2)
            curves = self.owner[rows]
            intercepts[rows] = graph.intercepts(
                slopes[self._slope[rows], curves], self.side[rows], low[curves], high[curves]
            )
        slopes = slopes[self._slope, self.owner]
        is_usable = (abs(slopes) < _STEEPEST) & (abs(slopes) > 1 / _STEEPEST) & (low < high)[self.owner]
        return slopes, np.where(is_usable, intercepts, np.nan)

    def rows(self, slopes: Array, intercepts: Array) -> tuple[Array, Array]:
        """Coefficients and constants."""
        factors = self.side * np.array([np.ones(len(slopes)), -slopes, -intercepts])
        return (np.repeat(factors, self.lengths, axis=1) * self._entries).sum(axis=0), (factors * self._constants).sum(
            axis=0
        )

    def touching(self, values: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Each curve's argument in a solution of the program, and by how much a tangent there would cut that off."""
        first = np.searchsorted(self.owner, np.arange(len(self.curves)))
        owners = np.repeat(np.arange(len(self.owner)), self.lengths)
        sums = [np.bincount(owners, part * values[self.columns], len(self.owner)) for part in self._entries]
        value, argument, scale = (np.array(sums) + self._constants)[:, first]
        points, misses = np.clip(np.nan_to_num(argument / scale), low, high), np.zeros(len(self.curves))
        for graph, own in self._groups:
            miss = scale[own] * graph.values(points[own]) - value[own]
            misses[own] = np.maximum(graph.convexity * miss, 0) if graph.convexity else abs(miss)
        return points, np.nan_to_num(misses, posinf=1 / np.finfo(float).eps)


def _curves(model: BoxModel) -> list[Curve]:
    statement, curves = model.system.statement, []

    def occurs(*polynomials: Polynomial) -> bool:
        return all(not m or m in model.index for p in polynomials for m in p.renumbered(model.place))

    for index, (number, function) in enumerate(statement.functions.items()):
        own, argument = Polynomial.monomial((number,)), function.arguments[0]
        curves.append(Curve(index, function, own, argument))
        if not (product := function.times_argument()):
            continue
        if occurs(own * argument):
            curves.append(Curve(index, product, own * argument, argument, is_product=True))
        if (inner := statement.terms.get(function.argument)) and (fraction := inner.as_fraction()):
            (top, bottom), tie = fraction, argument * fraction[1] - fraction[0]
            is_positive = range_of(bottom, model.system.interval)[0] >= 0
            if is_positive and top.degree and occurs(own * top, top, bottom) and tie in statement.equalities:
                curves.append(Curve(index, product, own * top, top, bottom, True, statement.equalities.index(tie)))
    return curves
