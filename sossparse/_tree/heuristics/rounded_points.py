"""Feasible points from a node's relaxation: by rounding alone, or by a local search with the whole numbers held."""

from functools import cached_property

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ZERO, rational, to_float
from sossparse._points.composed_search import Searcher, local_search
from sossparse._points.feasible_point import FeasiblePoint
from sossparse._points.moment_starts import Moments
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import LOWER, UPPER
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.heuristics.fixing import held_at, held_in_turn
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.propagation import Propagator

# The violation, as a share of a constraint's terms, below which a rounded point is worth checking.
_FEASIBLE = 1e-9
# The share of the discrete variables that a later try puts at their upper ends.
_SHARE_SWITCHED_ON = 0.7
# The share of its first interval below which a variable counts as fixed. Propagation's margins leave about this much.
_NEGLIGIBLE_WIDTH = 1e-8
# A first interval may be huge or infinite. So it counts as at most this many times the variable's own size.
_LONGEST_INTERVAL = 100.0
# A box that is this many times narrower than the root's gets a local search in coordinates of its own.
_ZOOM = 1e3


class Rounding:
    """The heuristic that rounds the solutions of a tree's nodes. It remembers the roundings that it has tried."""

    def __init__(self, model: BoxModel, propagator: Propagator, seed: int) -> None:
        self._model = model
        self._propagator = propagator
        self._generator = np.random.default_rng(seed)
        self._turn = 0
        self.incumbent: Array | None = None
        self._is_discrete, self._sizes = model.steps > 0, abs(model.rows)
        self._tried: set[bytes] = set()

    def samples(self, moments: Moments | None) -> list[Array]:
        if moments is None:
            return []
        instance = moments.instance
        points = (instance.system.restore(instance.scaling.to_user(t)) for t in moments.samples(1, self._generator))
        return [np.array([to_float(point[v]) for v in self._model.variables]) for point in points]

    @cached_property
    def _local(self) -> Searcher:
        return local_search(self._model.system, scaling_for(self._model.system, "centred"))

    def point_near(self, start: Array, box: Box, cutoff: float, may_search: bool, run: Run) -> FeasiblePoint | None:
        """A feasible point below the cutoff, from a start within the box.

        Unless it `may_search`, the start is followed only if it is feasible once rounded, or is a new choice of whole
        numbers that the relaxation has made itself.
        """
        model = self._model
        is_whole = model.is_whole_at(start, box)
        if not (may_search or is_whole or self._is_discrete.all()) or not np.isfinite(start).all():
            return None
        point = np.clip(model.nearest_values(start), *box)
        if self._is_improvement(point, cutoff):
            return self._searched(point, box, cutoff, run)
        if not model.has_discrete:
            return self._searched(point, box, cutoff, run) if may_search else None
        if is_whole and point[self._is_discrete].tobytes() not in self._tried:
            held = held_at(model, self._propagator, box, point, cutoff, run)
        elif may_search:
            start, target, box = self._next_try(start, box)
            held = held_in_turn(model, self._propagator, box, target, cutoff, run)
        else:
            return None
        return None if held is None else self._searched(np.clip(start, *held), held, cutoff, run)

    def _is_improvement(self, point: Array, cutoff: float) -> bool:
        model = self._model
        values = model.values(model.with_true_functions(point))
        if not model.cost @ values + model.offset < cutoff:
            return False
        sizes = self._sizes @ abs(values) + abs(model.constants)
        return bool((model.rows @ values + model.constants >= -_FEASIBLE * sizes).all())

    def _next_try(self, relaxed: Array, box: Box) -> tuple[Array, Array, Box]:
        """A start for the real variables, targets for the discrete ones, and a box.

        Several ways of choosing them take turns.

        Where the relaxation is weak, the incumbent or the user's own values are the better start. A binary variable
        mostly switches a unit on, and a model is most often feasible with many units on.
        """
        model, self._turn = self._model, self._turn + 1
        if self._turn % 2:
            is_up = self.incumbent is None and self._turn % 4 == 3
            return relaxed, np.ceil(relaxed - _FEASIBLE) if is_up else relaxed, box
        if self.incumbent is None:
            levels, centre = model.system.statement.levels, self._local.scaling.centre
            given = np.array([levels.get(variable, to_float(centre[variable])) for variable in model.variables])
            highest = np.where(np.isfinite(model.box.upper), model.box.upper, np.ceil(relaxed))
            is_high = self._generator.random(model.count) < (1.0 if self._turn == 2 else _SHARE_SWITCHED_ON)
            return given, np.where(is_high, highest, relaxed), model.box
        # One variable of the incumbent takes a step, and the others follow only as they must.
        variable = int(self._generator.choice(np.flatnonzero(self._is_discrete)))
        ends = model.box.end(variable, LOWER), model.box.end(variable, UPPER)
        value = self.incumbent[variable]
        side = UPPER if value >= ends[1] or (value > ends[0] and self._generator.random() < 0.5) else LOWER
        return self.incumbent, self.incumbent, model.narrowed(model.box, variable, side, value + side / 2)

    def _searched(self, point: Array, box: Box, cutoff: float, run: Run) -> FeasiblePoint | None:
        """The end of a local search with the discrete variables held, or else the point itself.

        A real variable whose interval has shrunk to almost nothing is held too, since interior points fail there.
        """
        model, first = self._model, self._model.box
        self._tried.add(point[self._is_discrete].tobytes())
        lengths = np.minimum(first.upper - first.lower, _LONGEST_INTERVAL * np.maximum(1.0, abs(point)))
        is_held = ~self._is_discrete & (box.upper - box.lower <= _NEGLIGIBLE_WIDTH * lengths) & model.has_discrete
        for end, first_end in zip(box, first):
            point = np.where(is_held & (end == first_end), end, point)
        local = self._searcher(Box(*(np.where(is_held, point, end) for end in box)), run)
        x = [0.0] * len(model.system.statement.names)
        for variable, value in zip(model.variables, point.tolist()):
            x[variable] = value
        t = local.scaling.from_user(x)
        held = [model.variables[number] for number in np.flatnonzero(is_held).tolist()]
        is_free = bool((box.lower < box.upper)[~self._is_discrete].any())
        candidates = [local.refine(t, run, persistent=False, relaxing=False, pinned=held)] if is_free else []
        for candidate in (*candidates, local.candidate(t)):
            if candidate and candidate.value < cutoff and (accepted := local.accepted(candidate, run)):
                return accepted
        return None

    def _searcher(self, box: Box, run: Run) -> Searcher:
        """The local search for a box, in coordinates that magnify each nonlinear variable whose range is narrow."""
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
        run.work += costs.local_search_setup(model.rows.nnz)
        return local_search(model.system, Scaling(tuple(centre), tuple(scale)))
