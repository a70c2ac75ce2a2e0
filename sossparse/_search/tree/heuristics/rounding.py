"""Feasible points from a node's relaxation: by rounding alone, or by a local search with the whole numbers held."""

import numpy as np

from sossparse._algebra.numbers import ZERO, rational, to_float
from sossparse._algebra.tables import Array
from sossparse._points.composed_search import Searcher, local_search
from sossparse._points.moments import Moments
from sossparse._points.solution import FeasiblePoint
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._search.tree.model import Box, BoxModel
from sossparse._support.run import Run

# Violations, as shares of a constraint's terms, below which a rounded point is worth checking, or worth a search.
_FEASIBLE, _NEAR = 1e-9, 1e-3
# A box that is this many times narrower than the root's gets a local search in coordinates of its own.
_ZOOM = 1e3


class Rounding:
    def __init__(self, model: BoxModel, seed: int) -> None:
        self._model, self._generator = model, np.random.default_rng(seed)
        self._local = local_search(model.system, scaling_for(model.system, "centred"))
        self._is_discrete, self._sizes = model.steps > 0, abs(model.rows)
        self._tried: set[bytes] = set()

    def samples(self, moments: Moments | None) -> list[Array]:
        if moments is None:
            return []
        instance = moments.instance
        points = (instance.system.restore(instance.scaling.to_user(t)) for t in moments.samples(1, self._generator))
        return [np.array([to_float(point[v]) for v in self._model.variables]) for point in points]

    def point_near(self, start: Array, box: Box, cutoff: float, may_search: bool, run: Run) -> FeasiblePoint | None:
        """A feasible point below the cutoff, with the discrete coordinates that are nearest to the start's."""
        model = self._model
        if not may_search and not model.is_whole_at(start, box) and not self._is_discrete.all():
            return None
        point = np.clip(model.nearest_values(start), *box)
        values = model.values(model.with_true_functions(point))
        sizes = self._sizes @ abs(values) + abs(model.constants) + 1e-300
        violation = (-(model.rows @ values + model.constants) / sizes).max(initial=0)
        is_better = model.cost @ values + model.offset < cutoff
        is_whole = self._is_discrete.any() and abs(point - start)[self._is_discrete].max() < _NEAR
        is_free = bool((box.lower < box.upper)[~self._is_discrete].any())
        if not np.isfinite(point).all() or not (is_free or (is_better and violation < _FEASIBLE)):
            return None
        # A choice of whole numbers is searched at once if the relaxation made it, and otherwise as the share allows.
        is_new = (key := point[self._is_discrete].tobytes()) not in self._tried
        is_due = (is_better and violation < _FEASIBLE) or (is_whole and is_new)
        if not is_due and not (may_search and (is_new or is_whole or not self._is_discrete.any())):
            return None
        self._tried.add(key)
        local, x = self._searcher(box, run), [0.0] * len(model.system.statement.names)
        for variable, value in zip(model.variables, point.tolist()):
            x[variable] = value
        t = local.scaling.from_user(x)
        candidates = [local.refine(t, run, persistent=False, relaxing=False)] if is_free else []
        for candidate in (*candidates, local.candidate(t)):
            if candidate and candidate.value < cutoff and (accepted := local.accepted(candidate, run)):
                return accepted
        return None

    def _searcher(self, box: Box, run: Run) -> Searcher:
        model, scaling = self._model, self._local.scaling
        widths = np.where(self._is_discrete, 0.0, box.upper - box.lower)
        lengths = np.array([abs(to_float(scaling.scale[v])) for v in model.variables])
        narrow = np.flatnonzero(
            (widths > 0) & (widths * _ZOOM < lengths) & model.is_nonlinear & ~model.is_composed
        ).tolist()
        if not narrow:
            return self._local
        centre, scale = list(scaling.centre), list(scaling.scale)
        for number in narrow:
            variable = model.variables[number]
            is_paired = any(variable in pair for pair in model.rewriting.pairs)
            centre[variable] = ZERO if is_paired else rational(box.lower[number])
            scale[variable] = rational(2) ** int(np.frexp(widths[number])[1] + 3)
        run.work += 1e-3 + 2e-5 * model.rows.nnz
        return local_search(model.system, Scaling(tuple(centre), tuple(scale)))
