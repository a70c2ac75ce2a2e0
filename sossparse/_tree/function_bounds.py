"""The elementary functions t = f(u) of a model, on the box of a node: their domains, and the bounds that they give."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational
from sossparse._problem.statement import Statement
from sossparse._problem.terms.graph import Graph

# A bound on an argument is moved outward by this share, so that the function there clearly misses its own bound.
_MARGIN = 1e-9


def grouped(graphs: Iterable[Graph]) -> list[tuple[Graph, Array]]:
    """Each distinct function, with the places at which it occurs."""
    places, first = defaultdict(list), dict[object, Graph]()
    for place, graph in enumerate(graphs):
        places[graph.identity].append(place)
        first.setdefault(graph.identity, graph)
    return [(first[identity], np.array(own)) for identity, own in places.items()]


class Functions:
    """The elementary functions of a model.

    Function i is the statement's term `numbers[i]`, and the model's `terms[i]`, of `arguments[i]`.
    """

    def __init__(self, statement: Statement, place: Mapping[int, int]) -> None:
        self._statement, self._place = statement, place
        self.numbers = list(statement.functions)
        functions = statement.functions.values()
        self.terms = np.array([place[number] for number in self.numbers], int)
        self.arguments = np.array([place[function.argument] for function in functions], int)
        self._groups = grouped(functions)
        self._ends = np.array([function.ends for function in functions]).reshape(-1, 2).T
        self._has_its_ends = np.array([function.has_its_ends for function in functions], bool)
        self._guarded = [(index, number) for index, number in enumerate(self.numbers) if number in statement.guards]

    def __len__(self) -> int:
        return len(self.numbers)

    def domains(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The range of each argument, cut to the function's domain. It is NaN where the function may be undefined."""
        low = np.maximum(lower[self.arguments], self._ends[0])
        high = np.minimum(upper[self.arguments], self._ends[1])
        is_unknown = (low > high) | ((high == self._ends[0]) & ~self._has_its_ends)
        for index, number in self._guarded:
            known = self._statement.domain_within(number, lambda v: _exact(lower, upper, self._place[v]))
            is_unknown[index] |= known is None
        return np.where(is_unknown, np.nan, low), np.where(is_unknown, np.nan, high)

    def values(self, point: Array) -> Array:
        """The functions' values at the arguments in this point; or the point's own, where those are not finite."""
        result = np.zeros(len(self))
        for graph, own in self._groups:
            result[own] = graph.values(point[self.arguments[own]])
        return np.where(np.isfinite(result), result, point[self.terms])

    def implied_bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Lower and upper bounds: on each function from its argument, and then on each argument from its function.

        Where there is none, it is NaN or infinite.
        """
        low, high = self.domains(lower, upper)
        least, most = lower[self.terms], upper[self.terms]
        lows, highs = np.zeros((2, len(self))), np.zeros((2, len(self)))
        for graph, own in self._groups:
            lows[0, own], highs[0, own] = graph.float_range(low[own], high[own])
            first, last = graph.inverse(least[own]), graph.inverse(most[own])
            first = first - _MARGIN * (abs(first) + _MARGIN)
            last = last + _MARGIN * (abs(last) + _MARGIN)
            # The inverse only suggests where to cut. The function's own range on the part that goes decides.
            lows[1, own] = np.where(graph.float_range(first, first)[1] < least[own], first, np.nan)
            highs[1, own] = np.where(graph.float_range(last, last)[0] > most[own], last, np.nan)
        lows[1, ~((low < lows[1]) & (lows[1] < high))] = highs[1, ~((low < highs[1]) & (highs[1] < high))] = np.nan
        lows[:, np.isnan(low)] = highs[:, np.isnan(low)] = np.nan
        return lows.ravel(), highs.ravel()


def _exact(lower: Array, upper: Array, variable: int) -> tuple[Rational, Rational]:
    low, high = (rational(end) if np.isfinite(end) else float(end) for end in (lower[variable], upper[variable]))
    return low, high
