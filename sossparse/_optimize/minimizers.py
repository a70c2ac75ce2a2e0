"""Once the gap is closed: the other global minimizers, and whether they are all.

An interior-point method ends at a moment solution of the greatest rank, in which every global minimizer has some
weight. If that solution is flat, it is a measure, and its atoms are all the minimizers (Lasserre, Laurent and
Rostalski, 2008). It shows them only at the resolution of its own coordinates, and is flat only from some order on; so
where it is not explained by the points that are known, it is solved again, closer up and then at a higher order.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._optimize.primal import FEW_VARIABLES, MANY_STARTS
from sossparse._points.extraction import MOST_POINTS, atoms
from sossparse._points.local import Candidate, LocalSearch
from sossparse._points.moment_starts import Moments
from sossparse._proof.numerical.checking import evidence_from
from sossparse._reductions.fallback_scalings import scaling_around, scaling_near
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.size import predicted_work
from sossparse._search.state import SearchState
from sossparse._search.status import Status
from sossparse._sparsity.correlative import Cover
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run

# Further relaxations, and the work of each, that only add minimizers to an answer that is optimal already.
_ENUMERATION_SOLVES, _ENUMERATION_WORK = 4, 0.25
# All of that, with its local searches, may take this much more work than the answer did.
_ENUMERATION_SEARCHES = 2.0
# In scaled variables: how near an atom must be to its minimizer, and the deviation of the moments of one point.
_MATCH, _CONCENTRATED = 2e-2, 1e-3
# Where the segment between two minimizers is probed. No symmetry maps these shares to one another or to simple points.
_SHARES = (0.5, 0.29, 0.83)


def collect_minimizers(state: SearchState, options: Options, run: Run, may_solve: bool) -> None:
    """Adds further minimizers to an optimal answer. If it `may_solve`, it can use a few more cheap relaxations."""
    if state.status is not Status.OPTIMAL or state.system is None:
        return
    if not state.system.variables:
        state.is_complete = True
    elif state.instance is not None:
        with run.stage("other minimizers"):
            enumeration = _Enumeration(state, options, run)
            if state.moments and not state.moments.has_greatest_rank:
                enumeration.reflect(state.moments)
            elif not state.instance.is_first_order(options):
                enumeration.run(state.instance, _ENUMERATION_SOLVES if may_solve else 0)


class _Enumeration:
    """The search for the other global minimizers, which goes on until those known explain the moments."""

    def __init__(self, state: SearchState, options: Options, run: Run) -> None:
        assert state.system is not None
        self._state, self._options, self._run = state, options, run
        self._system = state.system
        self._generator = np.random.default_rng(options.seed)
        self._is_continuum = False
        self._most_work = 2 * run.work + _ENUMERATION_SEARCHES

    def run(self, instance: Instance, solves: int) -> None:
        """Looks for further minimizers, with at most `solves` more SDPs, until those known explain the moments."""
        state = self._state
        moments, bound = state.moments, state.instance_bound
        for left in range(solves, -1, -1):
            is_tight = bound >= state.value - state.slack and not self._options.perturbation
            if moments and self._explains(moments) and is_tight and moments.has_greatest_rank:
                state.is_complete = True
                return
            if (
                not left
                or self._is_continuum
                or self._run.work > self._most_work
                or len(state.minimizers) == MOST_POINTS
                or self._run.remaining <= 0
            ):
                return
            if (further := self._next(instance, moments, is_tight)) is None:
                return
            instance, answer = further, further.solve(self._options, self._run)
            evidence = evidence_from(instance, answer, self._options.tol, self._run)
            moments = Moments.of_answer(instance, answer)
            bound = evidence.bound if evidence else -np.inf

    def reflect(self, moments: Moments) -> None:
        """Searches for a second minimizer across the mean from the first.

        A solution that may not have the greatest rank shows only some minimizers, and is no evidence that there are no
        others.
        """
        scaling = moments.instance.scaling
        if np.sqrt(moments.variance.max()) > _MATCH and self._run.remaining > 0:
            self._search_from(LocalSearch(self._system, scaling), 2 * moments.mean - self._known(scaling)[0])

    def _next(self, instance: Instance, moments: Moments | None, is_tight: bool) -> Instance | None:
        """The relaxation in coordinates that fit the minimizers; if it had those already, at the next order."""
        formulation, scaling = instance.formulation.ordinary(), instance.scaling
        if self._options.scaling:
            scaling = self._fitted(scaling, moments if is_tight else None)
        if all(1 / 4 <= abs(new / old) <= 4 for new, old in zip(scaling.scale, instance.scaling.scale)):
            if self._options.order != "auto":
                return None
            cover = formulation.cover
            formulation = replace(formulation, cover=Cover(cover.cliques, tuple(order + 1 for order in cover.orders)))
        return self._affordable(replace(formulation, closure=None), scaling)

    def _affordable(self, formulation: Formulation, scaling: Scaling) -> Instance | None:
        with suppress(TooLargeError):
            return (
                Instance(formulation, scaling, self._run) if predicted_work(formulation) <= _ENUMERATION_WORK else None
            )
        return None

    def _fitted(self, scaling: Scaling, moments: Moments | None) -> Scaling:
        known = self._known(scaling)
        centre, spread = known.mean(axis=0), known.std(axis=0)
        if moments:
            centre, spread = moments.mean, np.maximum(spread, np.sqrt(moments.variance))
        elif len(known) == 1:
            return scaling_near(self._system, scaling, self._state.minimizers[0].x, shift=True)
        return scaling_around(self._system, scaling, centre, spread, narrowest=max(1e-9, spread.max() / 16))

    def _known(self, scaling: Scaling) -> Array:
        return np.array([scaling.from_user(point.x) for point in self._state.minimizers])

    def _explains(self, moments: Moments) -> bool:
        """Looks for minimizers from the moments. Returns whether they are those of a measure on the known ones."""
        scaling, variables = moments.instance.scaling, self._system.variables
        deviation = np.sqrt(moments.variance[variables]).max()
        local = cache(partial(LocalSearch, self._system, scaling))
        if deviation <= _MATCH:
            return self._is_one_point(moments, local) and self._sees_all_variables(moments)
        starts = found = atoms(moments)
        if not found and len(variables) <= FEW_VARIABLES:
            starts = list(moments.samples(MANY_STARTS, self._generator))
        for start in starts:
            if self._run.remaining > 0 and len(self._state.minimizers) < MOST_POINTS:
                self._search_from(local(), start)
        known = self._known(scaling)[:, variables]
        if not found or len(found) != len(known) or len(known) == MOST_POINTS or self._is_continuum:
            return False
        distances = abs(np.array(found)[:, None, variables] - known).max(axis=2)
        is_matched = distances.min(axis=1).max() <= _MATCH and len(set(distances.argmin(axis=1))) == len(known)
        # Atoms that are hardly further apart than the tolerance of the match could each stand for several.
        return bool(is_matched and len(known) > 1 and deviation > 5 * _MATCH) and self._sees_all_variables(moments)

    def _is_one_point(self, moments: Moments, local: Callable[[], LocalSearch]) -> bool:
        """Whether moments with little spread come from one minimizer.

        Several wells, or a short segment of minimizers, can hide within that spread.
        """
        scaling, variables, state = moments.instance.scaling, self._system.variables, self._state
        best = self._known(scaling)[0, variables]
        deviation = np.sqrt(moments.variance[variables])
        sizes = np.maximum(1.0, abs(np.array(state.minimizers[0].x))) / abs(np.array(scaling.scale, float))
        is_narrow = (deviation <= _CONCENTRATED * np.minimum(1.0, sizes[variables])).all()
        # Two wells would put the mean between them, about as far from each as the deviation.
        if is_narrow and (abs(best - moments.mean[variables]) <= 0.2 * deviation + 1e-7).all():
            return len(state.minimizers) == 1
        if len(variables) > FEW_VARIABLES:
            return False
        offset = 2 * (moments.samples(1, self._generator)[0] - moments.mean)
        ends = [self._search_from(local(), moments.mean + sign * offset) for sign in (1, -1)]
        reach = 0.3 * deviation.max() + 1e-7
        return len(state.minimizers) == 1 and all(end and abs(end.t[variables] - best).max() <= reach for end in ends)

    def _sees_all_variables(self, moments: Moments) -> bool:
        """Whether the moments can tell all minimizers apart.

        A variable without a second moment may take other values, unless the objective's value then fixes it.
        """
        variables = np.array(self._system.variables, np.int32)
        unseen = variables[np.isnan(moments.of(variables[:, None].repeat(2, 1)))].tolist()
        if moments.instance.formulation.closure not in (None, "sign") or len(unseen) > 1:
            return False
        return all([monomial for monomial in self._system.objective if v in monomial] == [(v,)] for v in unseen)

    def _search_from(self, local: LocalSearch, start: Array) -> Candidate | None:
        """Refines a start. A point as good as the best joins the minimizers, unless it repeats a better one."""
        state = self._state
        if self._run.work > self._most_work:
            return None
        candidate = local.refine(start, self._run, persistent=False)
        if not candidate or not self._is_low(candidate.value):
            return candidate
        twin = self._twin(local, candidate.t)
        if twin is None or candidate.value < state.minimizers[twin].value:
            point = local.accepted(candidate, self._run)
            if (point := point and state.consistent(point)) and self._is_low(point.value):
                twin = self._twin(local, local.scaling.from_user(point.x))
                if twin is None:
                    state.minimizers.append(point)
                elif point.value < state.minimizers[twin].value:
                    state.minimizers[twin] = point
        return candidate

    def _is_low(self, value: float) -> bool:
        return value <= self._state.bound + self._state.slack

    def _twin(self, local: LocalSearch, t: Array) -> int | None:
        """The known minimizer that `t` counts as: the segment between them is feasible, and does not rise."""
        known = self._known(local.scaling)
        distances = abs(known - t)[:, self._system.variables].max(axis=1)
        nearest, distance = known[distances.argmin()], distances.min()
        probes = [local.candidate(t + share * (nearest - t)) for share in (0, 1, *_SHARES)]
        values = [probe.value if probe and probe.is_promising else np.inf for probe in probes]
        low, high = sorted(probe.value if probe else np.inf for probe in probes[:2])
        if distance < _CONCENTRATED:
            # So near, a curved constraint or valley can part two ends of one local search; only a real ridge counts.
            is_joined = all(value <= high + self._state.slack or value == np.inf for value in values)
        else:
            is_joined = max(values[2:]) <= high + 10 * (high - low) + 1e-12 * abs(high)
            self._is_continuum |= is_joined and distance > 5 * _MATCH
        return int(distances.argmin()) if is_joined else None
