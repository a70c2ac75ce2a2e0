"""Polynomials in variables and terms, evaluated as functions of the variables alone, with their exact derivatives.

Each term is a *node* that is worked out from earlier ones: a polynomial in them, or a function of one of them. With z
the vector of the variables and the nodes, and A the matrix of each node's derivatives by its inputs, the chain rule is

    D = dz/dx = E + A D,    where E picks out the variables.

A is nilpotent, so that is solved by as many sweeps as the terms are deep. For a weighted sum L of the polynomials, the
adjoints m = dL/dz + A' m give its Hessian: D' (L'' + sum(m_j node_j'')) D.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._points.evaluation import Evaluator
from sossparse._problem.terms import Power, Term
from sossparse._problem.terms.graph import Graph

# Nearer than this to an end of its domain, and beyond it, a function is continued by its tangent there. A local solver
# tries such points on its way, and could not come back from an infinite or undefined value.
_INSIDE = 1e-13
_LARGEST = 1e120
# Entries of D up to which dense arithmetic is quicker than sparse.
_MOST_DENSE = 40_000
# One level of nodes takes about as long to work out as a polynomial of this size.
_LEVEL_SIZE = 1000


class _Reciprocal(Graph):
    def values(self, u: Array) -> Array:
        return 1 / np.where(abs(u) < 1 / _LARGEST, _INSIDE, u)

    def slopes(self, u: Array) -> Array:
        return -(self.values(u) ** 2)

    def curvatures(self, u: Array) -> Array:
        return 2 * self.values(u) ** 3


_RECIPROCAL = _Reciprocal()


def can_compose(term: Term) -> bool:
    """Whether it is smooth where it is defined."""
    return bool(term.as_function() or term.as_abbreviation() or term.as_fraction() or term.as_radical())


class ComposedEntries(NamedTuple):
    """Some derivatives as the entries of a sparse matrix with a fixed pattern."""

    rows: Array
    columns: Array
    at: Callable[..., Array]


class ComposedEvaluator:
    """Evaluates polynomials and their derivatives as `Evaluator` does, but with some variables worked out as terms.

    The coordinates of the `terms` in a point are ignored, and have no slope.

    `inward` takes the terms' arguments to the coordinates of the polynomials, and must leave the terms as they are.
    """

    def __init__(
        self, polynomials: Sequence[Polynomial], count: int, terms: Mapping[int, Term], inward: Substitution
    ) -> None:
        """Orders the terms by depth, and prepares the polynomials and their first derivatives for the chain rule."""
        self._nodes: dict[int, tuple[Polynomial, Graph | None]] = {}
        self._width = count
        for number, term in terms.items():
            self._add_term(number, term.mapped(inward))
        self._own = np.array([variable for variable in range(count) if variable not in terms], int)
        self._numbers = np.array(list(self._nodes), int)
        self._levels = self._by_depth()
        self._outer = Evaluator(polynomials, self._width)
        self._inner = Evaluator([polynomial for polynomial, _ in self._nodes.values()], self._width)
        self.shape, self.size = (len(polynomials), count), 4 * (self._outer.size + self._inner.size)
        self.size += _LEVEL_SIZE * len(self._levels)
        everything = np.arange(self._width)
        self._gradients = self._outer.first_entries(np.arange(len(polynomials)), everything)
        self._links = self._inner.first_entries(self._numbers, everything)
        self._is_dense = self._width * len(self._own) <= _MOST_DENSE
        places = (np.ones(len(self._own)), (self._own, np.arange(len(self._own))))
        self._start = sparse.csr_array(places, shape=(self._width, len(self._own)))
        self._dense_start = self._start.toarray() if self._is_dense else None
        self._last_chain: tuple[Array, tuple[Any, Any, Any]] | None = None
        self._last: tuple[bytes, Array, Array, Array] | None = None

    def _add_term(self, number: int, term: Term) -> None:
        if fraction := term.as_fraction():
            self._nodes[number] = fraction[0] * self._function_of(fraction[1], _RECIPROCAL), None
        elif radical := term.as_radical():
            self._nodes[number] = self._function_of(radical[1], Power((), ONE / radical[0])), None
        elif function := term.as_function():
            self._nodes[number] = self._function_of(term.arguments[0], function), None
        else:
            self._nodes[number] = term.arguments[0], None

    def _function_of(self, argument: Polynomial, graph: Graph) -> Polynomial:
        """Two new nodes: the argument, and the function of that."""
        self._nodes[self._width] = argument, None
        self._nodes[self._width + 1] = Polynomial.monomial((self._width,)), graph
        self._width += 2
        return Polynomial.monomial((self._width - 1,))

    def _by_depth(self) -> list[tuple[Array, Evaluator, list[tuple[Graph, Array]]]]:
        """For each depth: its nodes, their polynomials, and each function with the nodes that it applies to."""
        depths: dict[int, int] = {}
        members: dict[int, list[int]] = defaultdict(list)
        for number, (polynomial, _) in self._nodes.items():
            depths[number] = 1 + max((depths.get(variable, 0) for variable in polynomial.variables()), default=0)
            members[depths[number]].append(number)
        levels = []
        for _, numbers in sorted(members.items()):
            groups: dict[Any, tuple[Graph, list[int]]] = {}
            for number in numbers:
                if graph := self._nodes[number][1]:
                    groups.setdefault(graph.identity, (graph, []))[1].append(number)
            evaluator = Evaluator([self._nodes[number][0] for number in numbers], self._width)
            levels.append((np.array(numbers), evaluator, [(graph, np.array(own)) for graph, own in groups.values()]))
        return levels

    def _worked_out(self, point: Array) -> tuple[Array, Array, Array]:
        """The values z of all variables and nodes at the point, and the first two derivatives of each node's function.

        A node without a function has the derivatives 1 and 0.
        """
        if self._last is None or self._last[0] != point.tobytes():
            z = np.zeros(self._width)
            slopes = np.ones(self._width)
            curvatures = np.zeros(self._width)
            z[self._own] = point[self._own]
            for numbers, evaluator, groups in self._levels:
                z[numbers] = evaluator.values(z)
                for graph, own in groups:
                    inside = np.clip(z[own], graph.ends[0] + _INSIDE, graph.ends[1] - _INSIDE)
                    slopes[own] = np.clip(graph.slopes(inside), -_LARGEST, _LARGEST)
                    curvatures[own] = np.where(
                        inside == z[own], np.clip(graph.curvatures(inside), -_LARGEST, _LARGEST), 0.0
                    )
                    z[own] = np.clip(graph.values(inside) + slopes[own] * (z[own] - inside), -_LARGEST, _LARGEST)
            self._last = point.tobytes(), z, slopes, curvatures
        return self._last[1:]

    def _matrix(self, values: Array, rows: Array, columns: Array, height: int) -> Any:
        starts = np.searchsorted(rows, np.arange(height + 1))
        return sparse.csr_array((values, columns, starts), shape=(height, self._width))

    def _quick_matrix(self, values: Array, rows: Array, columns: Array, height: int) -> Any:
        """Dense, if it is small enough that making a sparse one would take longer."""
        if self._width * height > _MOST_DENSE // 4 or not self._is_dense:
            return self._matrix(values, rows, columns, height)
        matrix = np.zeros((height, self._width))
        matrix[rows, columns] = values
        return matrix

    def _swept(self, links: Any, start: Any) -> Any:
        """The solution D of D = start + links D."""
        result = start
        for _ in self._levels:
            result = start + links @ result
        return result

    def _chain(self, point: Array) -> tuple[Any, Any, Any]:
        """The polynomials' derivatives by z, and the matrices A and D."""
        z, slopes, _ = self._worked_out(point)
        if self._last_chain is None or self._last_chain[0] is not z:
            self._last_chain = z, self._chain_at(z, slopes)
        return self._last_chain[1]

    def _chain_at(self, z: Array, slopes: Array) -> tuple[Any, Any, Any]:
        gradients, links = self._gradients, self._links
        outer = self._quick_matrix(gradients.at(z), gradients.rows, gradients.columns, self.shape[0])
        inner = self._quick_matrix(links.at(z) * slopes[links.rows], links.rows, links.columns, self._width)
        return outer, inner, self._swept(inner, self._dense_start if self._is_dense else self._start)

    @cached_property
    def _reach(self) -> Any:
        """The pattern of D."""
        links = self._links
        return self._swept(self._matrix(np.ones(len(links.rows)), links.rows, links.columns, self._width), self._start)

    @cached_property
    def _pattern(self) -> Any:
        """The sparsity pattern of the Jacobian, with respect to the variables that are no terms."""
        rows, columns = self._gradients.rows, self._gradients.columns
        return sparse.coo_array(self._matrix(np.ones(len(rows)), rows, columns, self.shape[0]) @ self._reach)

    def values(self, point: Array) -> Array:
        return self._outer.values(self._worked_out(point)[0])

    def dense_jacobian(self, point: Array) -> Array:
        outer, _, chain = self._chain(point)
        jacobian = np.zeros(self.shape)
        jacobian[:, self._own] = outer @ chain if self._is_dense else (outer @ chain).toarray()
        return jacobian

    def first_entries(self, rows: Array, columns: Array) -> ComposedEntries:
        def jacobian(point: Array) -> Any:
            outer, _, chain = self._chain(point)
            return outer @ chain

        places = rows[self._pattern.row], columns[self._own[self._pattern.col]]
        return _sampled(jacobian, self._pattern, places, (places[0] >= 0) & (places[1] >= 0))

    def second_entries(self, is_wanted: Array, columns: Array) -> ComposedEntries:
        """The lower triangle of the Hessian of a weighted sum of the polynomials, as a pattern and a function.

        By the chain rule it is C' H C. Here C is the Jacobian of all nodes in the variables, and H adds the second
        derivatives of each node, times that node's adjoint, to those of the polynomials.
        """
        everything = np.arange(self._width)
        parts = self._outer.second_entries(is_wanted, everything)
        links = self._inner.second_entries(np.ones(len(self._nodes), bool), everything)
        functions = np.array([number for number, (_, graph) in self._nodes.items() if graph], int)
        # A function's argument is the node before it.
        lower = [
            np.concatenate([parts.rows, links.rows, functions - 1]),
            np.concatenate([parts.columns, links.columns, functions - 1]),
        ]

        def symmetric(values: Array) -> Any:
            halved = np.where(lower[0] == lower[1], values / 2, values)
            places = np.concatenate(lower), np.concatenate(lower[::-1])
            return sparse.csr_array((np.tile(halved, 2), places), shape=(self._width, self._width))

        def hessian(point: Array, weights: Array) -> Any:
            z, _, curvatures = self._worked_out(point)
            outer, inner, chain = self._chain(point)
            adjoints = self._swept(inner.T, outer.T @ weights)
            values = [parts.at(z, weights), links.at(z, adjoints[self._numbers]), (adjoints * curvatures)[functions]]
            return chain.T @ (symmetric(np.concatenate(values)) @ chain)

        pattern = sparse.coo_array(self._reach.T @ symmetric(np.ones(len(lower[0]))) @ self._reach)
        places = columns[self._own[pattern.row]], columns[self._own[pattern.col]]
        return _sampled(hessian, pattern, places, (places[0] >= places[1]) & (places[1] >= 0))

    def depends_on(self, variables: Array) -> Array:
        return np.bincount(self._pattern.row, variables[self._own[self._pattern.col]], self.shape[0]) > 0


def _sampled(compute: Callable[..., Any], pattern: Any, places: tuple[Array, Array], kept: Array) -> ComposedEntries:
    """The entries of a matrix with this pattern that are `kept`, at their new `places` and in the order of those."""
    order = np.flatnonzero(kept)[np.lexsort((places[1][kept], places[0][kept]))]
    rows, columns = pattern.row[order], pattern.col[order]

    def at(*arguments: Array) -> Array:
        matrix = compute(*arguments)
        entries = (sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix)[rows, columns] if len(rows) else []
        return np.nan_to_num(np.asarray(entries, float).ravel(), posinf=_LARGEST, neginf=-_LARGEST)

    return ComposedEntries(places[0][order], places[1][order], at)
