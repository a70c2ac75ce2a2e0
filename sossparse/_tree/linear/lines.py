"""The rows of a node's linear program that hold each elementary function between lines.

A *curve* says w = s g(u / s), where w, u and s >= 0 are linear in the program's unknowns, and g is a function of one
variable. A line g(x) >= a x + b then gives the row w - a u - b s >= 0. There are three kinds:

- t = f(u), with s = 1;
- u t = u log u, where t = log u occurs times its argument;
- p t = q (p / q) log(p / q), where t is the logarithm of a quotient p / q and occurs times its numerator.

The last two are convex. They are the entropies of chemistry and of information theory.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sossparse._algebra.intervals import range_of
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.graph import Graph
from sossparse._reductions.functions import line_fact
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Square
from sossparse._tree.function_bounds import grouped
from sossparse._tree.linear.family import (
    FIXED_TANGENTS,
    MOVING_TANGENTS,
    TANGENTS,
    Family,
    Region,
    Step,
    Touching,
    tangent_points,
)
from sossparse._tree.linear.unknowns import Unknowns
from sossparse._tree.model import BoxModel

# A row whose slope is steeper than this, or flatter than its inverse, is left out.
_STEEPEST = 1e30


class Curve(NamedTuple):
    """A function of one argument that lines can bound, in the statement's variables.

    `tie` is the number of the quotient's equality, for the third kind.
    """

    function: int
    graph: Graph
    value: Polynomial
    argument: Polynomial
    scale: Polynomial = UNIT
    is_product: bool = False
    tie: int | None = None


class Lines(Family):
    """Lines that bound the elementary functions.

    A curve has a line for the slope of its chord, and for its slope at the point of each tangent.

    A convex one has the tangents below it and the chord above. One that is neither has lines of all slopes on both
    sides.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        """Lists the rows of each curve, and the unknowns that they hold."""
        self._model = unknowns.model
        self._curves = curves = _curves(self._model)
        self.size = len(curves)
        self._function_of = np.array([curve.function for curve in curves], int)
        rows = [
            (number, slope, side)
            for number, curve in enumerate(curves)
            for slope in range(1 + TANGENTS)
            for side in (1, -1)
            if curve.graph.convexity in (0, side if slope else -side)
        ]
        # For each row: its curve, which slope it has (0 for the chord), and 1 if the line is below the curve.
        self._owner, self._slope, self._side = np.array(rows, int).reshape(-1, 3).T
        self._groups = grouped(curve.graph for curve in curves)
        self._rows_of = [np.flatnonzero(np.isin(self._owner, own)) for _, own in self._groups]
        tables = [self._coefficients(curve) for curve in curves]
        self.columns = np.array([column for number in self._owner for column in tables[number] if column >= 0], int)
        self.lengths = np.array([len(tables[number]) - 1 for number in self._owner], int)
        entries = [triple for number in self._owner for column, triple in tables[number].items() if column >= 0]
        self._entries = np.array(entries, float).reshape(-1, 3).T
        self._constants = np.array([tables[number][-1] for number in self._owner], float).reshape(-1, 3).T
        self._first_rows = np.searchsorted(self._owner, np.arange(self.size))
        self._row_of_entry = np.repeat(np.arange(len(self._owner)), self.lengths)

    def _coefficients(self, curve: Curve) -> dict[int, list[float]]:
        """For each unknown, its coefficients in w, u and s. Their constants stand under the key -1."""
        model, table = self._model, {-1: [0.0, 0.0, 0.0]}
        for place, polynomial in enumerate((curve.value, curve.argument, curve.scale)):
            for monomial, value in polynomial.renumbered(model.place).items():
                table.setdefault(model.index[monomial] if monomial else -1, [0.0, 0.0, 0.0])[place] = to_float(value)
        return table

    def _ranges(self, region: Region) -> tuple[Array, Array]:
        """The range of the argument of each curve's function."""
        low, high = self._model.functions.domains(region.low, region.high)
        return low[self._function_of], high[self._function_of]

    def _lines(self, region: Region) -> tuple[Array, Array]:
        """The slope and the intercept of each row. The intercept is NaN where there is no such line."""
        low, high = self._ranges(region)
        tangents = tangent_points(low, high, region.points)
        slopes = np.zeros((1 + TANGENTS, self.size))
        intercepts = np.zeros(len(self._owner))
        for (graph, own), rows in zip(self._groups, self._rows_of):
            slopes[0, own] = (graph.values(high[own]) - graph.values(low[own])) / (high[own] - low[own])
            slopes[1:, own] = np.clip(graph.slopes(tangents[:, own]), -_STEEPEST / 2, _STEEPEST / 2)
            curves = self._owner[rows]
            intercepts[rows] = graph.intercepts(
                slopes[self._slope[rows], curves], self._side[rows], low[curves], high[curves]
            )
        slopes = slopes[self._slope, self._owner]
        is_usable = (abs(slopes) < _STEEPEST) & (abs(slopes) > 1 / _STEEPEST) & (low < high)[self._owner]
        return slopes, np.where(is_usable, intercepts, np.nan)

    def entries(self, region: Region) -> tuple[Array, Array]:
        slopes, intercepts = self._lines(region)
        factors = self._side * np.array([np.ones(len(slopes)), -slopes, -intercepts])
        coefficients = (factors[:, self._row_of_entry] * self._entries).sum(axis=0)
        return coefficients, (factors * self._constants).sum(axis=0)

    def touching(self, values: Array, region: Region) -> Touching:
        terms = self._entries * values[self.columns]
        sums = np.array([np.bincount(self._row_of_entry, part, len(self._owner)) for part in terms])
        value, argument, scale = (sums + self._constants)[:, self._first_rows]
        points = np.clip(np.nan_to_num(argument / scale), *self._ranges(region))
        misses = np.zeros(self.size)
        for graph, own in self._groups:
            miss = scale[own] * graph.values(points[own]) - value[own]
            misses[own] = np.maximum(graph.convexity * miss, 0) if graph.convexity else abs(miss)
        return Touching(points, np.nan_to_num(misses, posinf=1 / np.finfo(float).eps), abs(value))

    def moving_weights(self, weights: Array) -> Array:
        table = np.bincount(self._slope * self.size + self._owner, weights, (1 + TANGENTS) * self.size)
        return table.reshape(-1, self.size)[1 + FIXED_TANGENTS :][:MOVING_TANGENTS]

    def prices(self, weights: Array, sensitivity: Array) -> Array:
        return np.bincount(self._owner, weights, self.size)

    def add_sensitivity(self, weights: Array, sensitivity: Array) -> None:
        np.add.at(sensitivity, self._model.functions.terms[self._function_of], self.prices(weights, sensitivity))

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        """Adds the exact facts behind these weighted rows to a step of the proof.

        For the logarithm t of u = p / q, the row p t - a p - b q is q (u t - a u - b) - (t - a) (u q - p).
        """
        system = self._model.system
        slopes, intercepts = self._lines(region)
        low, high = self._ranges(region)
        for row, weight in rows:
            owner = self._owner[row]
            side = int(self._side[row])
            slope = float(slopes[row])
            curve = self._curves[owner]
            number = self._model.functions.numbers[curve.function]
            fact = line_fact(
                step.ledger,
                number,
                system.statement.functions[number],
                (side, slope, float(intercepts[row])),
                (float(low[owner]), float(high[owner])),
                step.function_uses(number),
                curve.graph if curve.is_product else None,
            )
            if curve.tie is None:
                step.derivation.squares.append(Square(weight, UNIT, (fact,)))
                continue
            positive = step.ledger.add_fact(curve.scale, Derivation(uses=system.box_facts(curve.scale)))
            factor = Polynomial.affine(number, 1, -rational(slope)).scaled(-side * weight)
            step.derivation.squares.append(Square(weight, UNIT, (fact, positive)))
            step.derivation.multiples.append(Multiple(factor, curve.tie))


def _curves(model: BoxModel) -> list[Curve]:
    """The graphs to enclose by lines: each function f(x), and x f(x) where that product occurs in the model.

    For x = p / q with q >= 0, the product p f(x) is the perspective of x f(x), and has the same lines.
    """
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
