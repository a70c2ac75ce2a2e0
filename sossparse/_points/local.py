"""Refining a starting point to a local minimizer, and polishing that until it is feasible."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._points import costs
from sossparse._points.composed_evaluation import ComposedEvaluator
from sossparse._points.evaluation import Evaluator
from sossparse._points.feasible_point import FeasiblePoint, rounded_point, value_at
from sossparse._points.flips import flip
from sossparse._points.lifting import Lifting
from sossparse._points.polishing import Polisher
from sossparse._points.smooth_program import DIVERGED, SmoothProgram
from sossparse._points.sphere_search import Spheres
from sossparse._points.sqp import minimize_sqp
from sossparse._points.uno import minimize_interior
from sossparse._problem.terms import Term
from sossparse._problem.valuation import with_terms_worked_out
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._reductions.system import System
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._support.run import Run

# Variables up to which dense steps are quicker than Uno's sparse ones.
_MOST_FOR_SQP = 60
# Terms of an objective up to which each candidate's value is computed exactly.
_MOST_EXACT_TERMS = 5_000
# Scaled violations: at which a local solver has converged, and below which polishing is worth trying.
_CONVERGED, _NEARLY_FEASIBLE = 1e-9, 1e-7
# How far from a whole number scaling and unscaling can leave it.
_WHOLE = 1e-3


class Candidate(NamedTuple):
    """The end of a local search: `exact` and `x` in the user's variables, and `t` in the scaled ones.

    `value` is that of the objective to minimize. Only `LocalSearch.accepted` says whether the point is feasible.
    """

    value: float
    x: list[float]
    exact: list[Rational]
    t: Array
    is_promising: bool


class LocalSearch:
    """Finds local minimizers of a system, in one scaling.

    The `composed` terms are no variables of the system: they are worked out from their arguments.
    """

    def __init__(
        self,
        system: System,
        scaling: Scaling,
        composed: Mapping[int, Term] | None = None,
    ) -> None:
        """Compiles the scaled objective and constraints, and the scaled ends of each variable."""
        self.system = system
        self.scaling = scaling
        self._composed = list(composed or ())
        count, ledger = len(scaling.scale), system.ledger
        self._rewriting = Rewriting.find(system)
        self._whole = sorted(
            system.statement.integers.intersection(system.variables) - self._rewriting.two_valued.keys()
        )
        self.has_discrete = bool(self._whole or self._rewriting.two_valued)
        equalities = [number for number in system.equalities if number not in self._rewriting.equalities]
        constraints = [ledger.facts[fact] for fact in system.inequalities] + [ledger.equalities[e] for e in equalities]
        squares = system.short_squares() if not self._rewriting.two_valued else []
        self._lifting = lifting = Lifting(system, scaling)
        goal = lifting.sum_of(squares) if squares else scaling.objective_of(system)
        polynomials = [goal.plus(-goal.offset), *map(scaling.inward, constraints), *lifting.ties]
        if self._rewriting.two_valued:
            polynomials = list(map(Rewriting(self._rewriting.two_valued_rules).normal_form, polynomials))
        polynomials, factors = map(list, zip(*map(normalized, polynomials)))
        # Past some length, exact values take longer than the search. They are then left to `accepted`.
        is_long = not squares and len(goal) > _MOST_EXACT_TERMS
        self._units = (to_float(goal.offset), to_float(1 / factors[0])) if is_long else None
        self._count = count
        is_large = len(system.variables) > _MOST_FOR_SQP and not (lifting.count or composed)
        self.spheres = Spheres.of(system, scaling) if is_large else None
        self._evaluator = (
            ComposedEvaluator(polynomials, count + lifting.count, composed, scaling.inward)
            if composed
            else Evaluator(polynomials, count + lifting.count)
        )
        free = [*system.variables, *range(count, count + lifting.count)]
        self._lower = np.zeros(count + lifting.count)
        self._upper = np.zeros(count + lifting.count)
        self._lower[free], self._upper[free] = -np.inf, np.inf
        for variable in {variable for variable, _ in system.box}:
            self._lower[variable], self._upper[variable] = map(to_float, scaling.interval(system, variable))
        for variable in system.pinned.keys() & system.variables:
            root = (system.pinned[variable] - scaling.centre[variable]) / scaling.scale[variable]
            self._lower[variable] = self._upper[variable] = to_float(root)

    def refine(
        self, start: Array, run: Run, persistent: bool = True, relaxing: bool = True, pinned: Sequence[int] = ()
    ) -> Candidate | None:
        """A local minimizer near `start`, or None.

        If `persistent`, the interior-point method takes over where sequential quadratic programming fails.

        Whole numbers are rounded and held; if `relaxing`, only after a first search in which they are real. The real
        variables that are `pinned` stay at the start.
        """
        if not np.isfinite(start).all():
            return None
        run.work += costs.LOCAL_SEARCH
        with np.errstate(all="ignore"), one_thread():
            start = self._lifting.extended(self.completed(start), is_start=True)
            if self._whole and relaxing:
                relaxed = self._program(start, rounds_whole=False)
                start = (
                    relaxed.whole(self._descend(relaxed, relaxed.base[relaxed.free], run, False))
                    if len(relaxed.free)
                    else start
                )
            program = self._program(start, pinned=pinned)
            t = program.base[program.free]
            if len(t):
                t = self._descend(program, t, run, persistent)
            elif isinstance(self._evaluator, Evaluator):
                two_valued = self._rewriting.two_valued.items()
                lows = {v: low for v, low in two_valued if self._lower[v] <= low and self._upper[v] >= 1}
                flip(self._evaluator, len(self.system.inequalities), program.base, lows, run)
            end = program.whole(t)[: self._count]
            completed = self.candidate(self.completed(end)) if self.system.statement.terms else None
            return completed if completed and (completed.is_promising or self._composed) else self.candidate(end)

    def candidate(self, t: Array) -> Candidate | None:
        """The point as it is."""
        statement = self.system.statement
        [cost], values = np.split(self._evaluator.values(self._lifting.extended(t)), [1])
        if not (np.isfinite(values).all() and np.isfinite(t).all()):
            return None
        exact = self.scaling.to_user(t)
        fractions = [abs(exact[v] - round(exact[v])) for v in self._whole]
        if max(fractions, default=0) < _WHOLE:
            for variable in self._whole:
                exact[variable] = rational(round(exact[variable]))
        exact = self.system.restore(exact)
        x = [to_float(value) for value in exact]
        if not np.isfinite(x).all():
            return None
        has_diverged = abs(np.delete(t, self._composed)).max(initial=0) >= DIVERGED
        near = not has_diverged and abs(self._violations(values)).max(initial=0) <= _NEARLY_FEASIBLE
        value = value_at(statement, x) if self._units is None else self._units[0] + self._units[1] * cost
        return Candidate(value, x, exact, t, bool(near and max(fractions, default=0) < _WHOLE))

    def accepted(self, candidate: Candidate, run: Run) -> FeasiblePoint | None:
        """A feasible point at or next to the candidate."""
        if not candidate.is_promising:
            return None
        if (exact := self._polisher.polished(candidate.exact, run)) is None:
            run.near_misses += 1
            return None
        return rounded_point(self.system.statement, exact)

    @cached_property
    def _polisher(self) -> Polisher:
        return Polisher(self.system.statement, self.scaling.scale)

    def completed(self, t: Array) -> Array:
        """The point `t`, with each variable that stands for a term set to that term's value, if it is defined there."""
        statement = self.system.statement
        if not statement.terms or not np.isfinite(t).all():
            return t
        within = np.clip(t, self._lower[: len(t)], self._upper[: len(t)])
        point = with_terms_worked_out(self.system.restore(self.scaling.to_user(within)), statement.terms)
        x = list(map(to_float, point))
        return self.scaling.from_user(x) if x and np.isfinite(x).all() else t

    def _program(self, start: Array, rounds_whole: bool = True, pinned: Sequence[int] = ()) -> SmoothProgram:
        """The smooth program that is left when the discrete choices are made as at `start`.

        Two-valued variables are rounded and held, and so are other whole numbers if it `rounds_whole`. Those that are
        `pinned` stay where they are. The smaller of two complementary variables becomes 0.
        """
        lower = self._lower.copy()
        upper = self._upper.copy()
        own = np.array(pinned, int)
        lower[own] = upper[own] = np.clip(start[own], lower[own], upper[own])
        for variable in self._whole if rounds_whole else ():
            centre, scale = self.scaling.centre[variable], self.scaling.scale[variable]
            x = round(centre + scale * rational(float(np.clip(start[variable], lower[variable], upper[variable]))))
            lower[variable] = upper[variable] = to_float((x - centre) / scale)
        for variable, low in self._rewriting.two_valued.items():
            is_high = np.clip(start[variable], lower[variable], upper[variable]) > (1 + low) / 2
            lower[variable] = upper[variable] = (
                1 if (is_high or lower[variable] > low) and upper[variable] >= 1 else low
            )
        for pair in self._rewriting.pairs:
            if not any(lower[variable] == upper[variable] == 0 for variable in pair):
                smaller = min(pair, key=lambda v: (not lower[v] <= 0 <= upper[v], abs(start[v])))
                lower[smaller] = upper[smaller] = 0.0
        free = lower < upper
        rows = np.flatnonzero(self._evaluator.depends_on(free)[1:])
        inequalities = int(np.count_nonzero(rows < len(self.system.inequalities)))
        base = np.clip(start, lower, upper)
        return SmoothProgram(
            self._evaluator, base, np.flatnonzero(free), rows + 1, inequalities, lower[free], upper[free]
        )

    def _violations(self, values: Array) -> Array:
        count = len(self.system.inequalities)
        return np.concatenate([np.minimum(values[:count], 0), values[count:]])

    def _descend(self, program: SmoothProgram, start: Array, run: Run, persistent: bool) -> Array:
        """The best point that a local method reaches from `start`: the least violation, then the least objective."""

        def rank(t: Array) -> tuple[float, float]:
            violation = abs(program.violations(t)).max(initial=0)
            key = max(violation, _CONVERGED / 100), program.values(t)[0]
            return key if np.isfinite(key).all() else (np.inf, np.inf)

        tried = []
        if self.spheres and len(start) == len(self.spheres.variables):
            return self.spheres.minimize(program, start, run)
        constrained = len(program.rows) or np.isfinite([program.lower, program.upper]).any()
        if (constrained or self._composed) and len(start) <= _MOST_FOR_SQP and not self._lifting.count:
            t, converged = minimize_sqp(program, start, run)
            tried.append(program.projected(t))
            (violation, cost), (first_violation, first_cost) = rank(tried[0]), rank(start)
            # Where tight constraints are dependent, as those of |x| are, it can leave a minimizer for a worse point.
            if first_violation < _NEARLY_FEASIBLE and cost > first_cost + math.sqrt(_NEARLY_FEASIBLE):
                converged = False
            elif (len(program.rows) or self._composed) and (not persistent or (converged and violation < _CONVERGED)):
                return tried[0]
            start = tried[0] if converged and abs(tried[0]).max() < DIVERGED else start
        tried += [program.projected(t) for t in (minimize_interior(program, start, run), start)]
        return min(tried, key=rank)
