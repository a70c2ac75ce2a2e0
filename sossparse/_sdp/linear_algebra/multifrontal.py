"""A multifrontal factorization L diag(+-1) L' of a quasidefinite matrix, on SciPy's LAPACK.

QDLDL and CHOLMOD, the maintained solvers with wheels everywhere, run large dense parts at a fraction of LAPACK's speed.
Nor can they be told to take each equality after its unknowns, without which it must be shifted by far too much.
SuperLU can, and `small_fronts` uses it where no part is large.
"""

from collections.abc import Callable
from typing import NamedTuple

import cvxopt.amd
import numpy as np
import scipy.sparse as sparse
from scipy.linalg import blas, lapack

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.bridges.cvxopt_matrices import to_spmatrix
from sossparse._sdp.linear_algebra.threads import blas_threads
from sossparse._sdp.program import Sparse
from sossparse._support.run import check_clock

# A front grows while it stores at most this many needless numbers per step, beyond a share of its size.
_FREE_ZEROS, _ZERO_SHARE = 6_000, 0.05


def cholesky(matrix: Array) -> Array:
    """Overwrites a C-ordered upper triangle, which LAPACK sees as a lower one."""
    with blas_threads(len(matrix) ** 3 / 3):
        factor, failed = lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise ArithmeticError("not positive definite")
    return np.asarray(factor)


def pivot_groups(pattern: Sparse) -> list[Array]:
    """The unknowns of a symmetric pattern in a fill-reducing order, grouped into dense fronts."""
    pattern = sparse.csr_array((np.ones(pattern.nnz), pattern.indices, pattern.indptr), shape=pattern.shape)
    signature = pattern @ np.random.default_rng(0).integers(2**30, size=pattern.shape[0]).astype(float)
    _, first, label, weights = np.unique(signature, return_index=True, return_inverse=True, return_counts=True)
    graph = pattern[first][:, first]
    order = np.array(cvxopt.amd.order(to_spmatrix(sparse.tril(graph)))).ravel()
    graph, weights = sparse.triu(graph[order][:, order], 1, "csr"), weights[order]
    front, waiting = np.zeros(len(order), int), dict[int, list[Array]]()
    rest, pivots = np.zeros(0, int), 0
    for node in range(len(order)):
        check_clock()
        mine = np.unique(
            np.concatenate([graph.indices[graph.indptr[node] : graph.indptr[node + 1]], *waiting.pop(node, [])])
        )
        if len(rest) and rest[0] == node:
            mine = np.union1d(mine, rest[1:])
        joined = np.union1d(rest[rest > node], mine)
        size = weights[joined].sum()
        zeros = pivots * (size + weights[node] - weights[rest].sum()) + weights[node] * (size - weights[mine].sum())
        related = not len(rest) or rest[0] == node or (len(mine) and mine[0] in rest)
        if related and zeros <= _FREE_ZEROS + _ZERO_SHARE * size**2 and (len(rest) or pivots < 64):
            front[node], rest, pivots = front[node - 1], joined, pivots + weights[node]
            continue
        if len(rest) and rest[0] > node:
            waiting.setdefault(rest[0], []).append(rest[1:])
        front[node], rest, pivots = front[node - 1] + 1, mine, weights[node]
    rank = np.argsort(order)[label]
    unknowns = np.argsort(rank, kind="stable")
    return np.split(unknowns, np.flatnonzero(np.diff(front[rank[unknowns]])) + 1)


class _Front(NamedTuple):
    """The pivots from `start` to `end`, which have one `sign` and are eliminated together as a dense matrix.

    That updates the `later` unknowns. It must wait for the updates of the fronts that are its `children`.
    """

    start: int
    end: int
    sign: float
    later: Array
    children: list[int]


class Multifrontal:
    """Eliminates `groups` in turn; each has pivots of one sign. `pattern` is symmetric and holds all entries."""

    def __init__(self, pattern: Sparse, groups: list[Array], signs: list[float]) -> None:
        self.order = np.concatenate(groups)
        self._rank = np.argsort(self.order)
        self.signs = np.repeat(signs, list(map(len, groups)))
        ends = np.cumsum([len(group) for group in groups])
        children: list[list[int]] = [[] for _ in groups]
        self._fronts: list[_Front] = []
        for number, (group, end, sign) in enumerate(zip(groups, ends.tolist(), signs)):
            parts = [self._rank[pattern[group].indices], *(self._fronts[child].later for child in children[number])]
            later = np.unique(np.concatenate(parts))
            later = later[later >= end]
            self._fronts.append(_Front(end - len(group), end, sign, later, children[number]))
            if len(later):
                children[np.searchsorted(ends, later[0], "right")].append(number)

    @property
    def work(self) -> costs.FactorizationWork:
        pivots, later = np.array([(front.end - front.start, len(front.later)) for front in self._fronts], float).T
        return costs.multifrontal_factorization(pivots, sizes=pivots + later)

    @property
    def operations(self) -> float:
        """The sum of the squares of the columns' lengths."""
        return sum(((f.end - f.start + len(f.later)) ** 3 - len(f.later) ** 3) / 3 for f in self._fronts)

    @property
    def entries(self) -> float:
        return sum(((f.end - f.start + len(f.later)) ** 2 - len(f.later) ** 2) / 2 for f in self._fronts)

    def arrangement(self, rows: Array, columns: Array) -> tuple[Array, ...]:
        """Where entries of one triangle go: their order by front, their places, and where each front begins."""
        rows, columns = self._rank[rows], self._rank[columns]
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        order = np.argsort(rows, kind="stable")
        cuts = np.searchsorted(rows[order], [front.start for front in self._fronts] + [len(self.order)])
        return order, rows[order], columns[order], cuts

    def factor(self, parts: list[tuple[Array, tuple[Array, ...]]], check: Callable[[], None]) -> None:
        """Factors the matrix that is the sum of `parts`. Each part is an array of values with its `arrangement`."""
        self._panels: list[tuple[Array, Array]] = []
        updates: dict[int, Array] = {}
        place = np.empty(len(self.order), int)
        for number, (start, end, sign, later, children) in enumerate(self._fronts):
            check()
            count, size = end - start, end - start + len(later)
            place[start:end], place[later] = np.arange(count), np.arange(count, size)
            head, tail = np.zeros((count, size)), np.zeros((len(later), len(later)))
            for values, (order, rows, columns, cuts) in parts:
                mine = slice(cuts[number], cuts[number + 1])
                head[rows[mine] - start, place[columns[mine]]] += values[order[mine]]
            for child in children:
                places, update = place[self._fronts[child].later], updates.pop(child)
                inner = int(np.searchsorted(places, count))
                head[places[:inner, None], places] += update[:inner]
                _add_upper(tail, places[inner:] - count, update[inner:, inner:])
            factor, below = cholesky(sign * head[:, :count]), head[:, count:].T
            if len(later):
                with blas_threads(count * size**2):
                    below = blas.dtrsm(1.0, factor, below, side=1, lower=1, trans_a=1)
                    updates[number] = blas.dsyrk(-sign, below, 1.0, tail.T, lower=1, overwrite_c=1).T
            self._panels.append((factor, below))

    def solve(self, right: Array) -> Array:
        x = right[self.order]
        for (start, end, sign, later, _), (factor, below) in zip(self._fronts, self._panels):
            x[start:end] = half = blas.dtrsv(factor, x[start:end], lower=1)
            x[later] -= below @ (half if sign > 0 else -half)
        for (start, end, sign, later, _), (factor, below) in zip(reversed(self._fronts), reversed(self._panels)):
            half = x[start:end] - x[later] @ below
            x[start:end] = blas.dtrsv(factor, half if sign > 0 else -half, lower=1, trans=1)
        return np.asarray(x[self._rank])


def _add_upper(target: Array, places: Array, update: Array) -> None:
    """Adds the upper triangle of `update` to `target` at these places.

    Where the places come in runs, slices are several times faster than indexing in both directions.
    """
    cuts = [0, *(np.flatnonzero(np.diff(places) != 1) + 1).tolist(), len(places)]
    if len(places) ** 2 < 1500 * len(cuts):
        target[places[:, None], places] += update
        return
    for first, last in zip(cuts, cuts[1:]):
        target[places[:last], places[first] : places[first] + last - first] += update[:last, first:last]
