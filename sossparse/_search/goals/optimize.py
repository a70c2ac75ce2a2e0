"""Optimizing: the search for a point and a bound that meet. Whatever ends it, its state so far is returned."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from sossparse._algebra.numbers import from_float
from sossparse._points.composed_evaluation import can_compose
from sossparse._points.feasible_point import rounded_point
from sossparse._points.sphere_search import covering_spheres
from sossparse._problem.statement import Statement
from sossparse._reductions.loosening import widen_equalities
from sossparse._reductions.outward_rounding import first_budget, rational_forms
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._relaxation.size import check_memory, check_size
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search import tuning
from sossparse._search.actions.branch import Branch
from sossparse._search.actions.cut_by_objective import CutByObjective
from sossparse._search.actions.divide import Divide
from sossparse._search.actions.eliminate import Eliminate
from sossparse._search.actions.multiply import Multiply
from sossparse._search.actions.raise_locally import RaiseLocally
from sossparse._search.actions.raise_order import RaiseOrder
from sossparse._search.actions.rationed import Ration
from sossparse._search.actions.refute_linear import RefuteLinear
from sossparse._search.actions.seek_points import SeekPoints
from sossparse._search.actions.separate_cuts import SeparateCuts
from sossparse._search.actions.tighten import Tighten
from sossparse._search.actions.use_multipliers import UseMultipliers
from sossparse._search.actions.use_structure import structured_actions
from sossparse._search.bounding import Bounding
from sossparse._search.driver import Action, Budget, drive
from sossparse._search.explicit import explicit_formulation
from sossparse._search.hierarchy import Level
from sossparse._search.minimizers import collect_minimizers
from sossparse._search.reports import write_files
from sossparse._search.root_node import RootNode
from sossparse._search.state import SearchState
from sossparse._search.status import Status, StopReason
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.resources import FAILED_STEP, OutOfTime
from sossparse._support.run import Run, Stopped

_REASONS = {
    Verdict.STALLED: StopReason.NUMERICAL_TROUBLE,
    Verdict.FAILED: StopReason.NUMERICAL_TROUBLE,
    Verdict.ITERATION_LIMIT: StopReason.ITERATION_LIMIT,
}


def solve_statement(statement: Statement, options: Options, ends_at_near_misses: bool = False) -> SearchState:
    """If it `ends_at_near_misses`, the search gives up once several points have failed only in exact arithmetic."""
    with _searching(statement, options) as (state, run):
        if options.explicit:
            _solve_one(*build(statement, options, run), state, options, run)
            return state
        plain, *others = forms = rational_forms(statement)
        first, own = _for_branching(plain, options), replace(options, budget=first_budget(forms, options.budget))
        may_give_up = first.is_composed and not plain.is_composed
        patience = tuning.UNBOUNDED_PATIENCE if may_give_up else np.inf
        Minimization(first, state, own, run).run_to_the_end(patience, ends_at_near_misses)
        if ends_at_near_misses and _has_only_near_misses(state, run):
            return state
        if may_give_up and state.status is Status.NO_BOUND and not options.dry_run:
            # Presolve may then eliminate the terms' variables, and the relaxations are smaller.
            _solve_again(plain, state, own, run)
        # A constant that is a variable links all its terms, which on a large problem costs more than rounding has lost.
        may_help = others and (len(first.names) <= tuning.FEW_VARIABLES or state.gap == np.inf)
        if may_help and not state.settled and not options.dry_run and options.is_automatic:
            _solve_again(_for_branching(others[0], options), state, options, run)
    return state


def _has_only_near_misses(state: SearchState, run: Run) -> bool:
    return not state.minimizers and run.near_misses >= tuning.NEAR_MISSES


def _for_branching(statement: Statement, options: Options) -> Statement:
    """In few variables, quotients and roots are best narrowed by splitting those. In many, sparse SDPs serve better."""
    has_smooth_terms = any(map(can_compose, statement.terms.values()))
    is_small = len(statement.names) - len(statement.terms) <= tuning.MOST_FOR_COMPOSITION
    return replace(statement, keeps_terms=True) if has_smooth_terms and is_small and options.branches else statement


def solve_instance(system: System, instance: Instance, options: Options, answer: Answer | None = None) -> SearchState:
    with _searching(system.statement, options) as (state, run):
        _solve_one(system, instance, state, options, run, answer)
    return state


def build(statement: Statement, options: Options, run: Run) -> tuple[System, Instance]:
    """The system in which points are sought, and the one relaxation that `options` name."""
    exact, relaxed = _presolved(rational_forms(statement)[0], options, False, run)
    with run.stage("building"):
        formulation = explicit_formulation(relaxed, options)
        return exact, Instance(formulation, default_scaling(formulation), run)


class Minimization:
    """The automatic search on one problem: presolve, a first relaxation, and then whatever the driver chooses."""

    def __init__(self, statement: Statement, state: SearchState, options: Options, run: Run) -> None:
        self._state, self._options, self._run = state, options, run
        self._exact, self._relaxed = _presolved(statement, options, True, run)
        self._bounding = Bounding(self._exact, state, options, run)
        self._terms = sum(map(len, (self._relaxed.objective, *self._relaxed.constraints())))
        self._first_work = run.work
        self.budget = Budget(options, run, self._default_budget)

    def run_to_the_end(self, patience: float = np.inf, ends_at_near_misses: bool = False) -> None:
        """It gives up if there is still no bound after so much work."""
        state, run = self._state, self._run

        def is_over() -> bool:
            if ends_at_near_misses and _has_only_near_misses(state, run) and self._refutation.is_done:
                return True
            return state.settled or (run.work > patience and state.best is None)

        try:
            if actions := self.start(is_whole_search=True):
                reason = drive(is_over, actions, self.budget, run)
                reason = StopReason.BUDGET if reason is StopReason.SETTLED and not state.settled else reason
                is_too_large = state.remark and reason in (StopReason.EXHAUSTED, StopReason.BUDGET)
                state.stop_reason = StopReason.TOO_LARGE if is_too_large else reason
        except (Stopped, KeyboardInterrupt):
            self._bounding.without_sdp(self._exact)
            raise
        collect_minimizers(state, self._options, self._run, may_solve=True)

    def start(self, is_whole_search: bool = False) -> list[Action]:
        """Solves the first relaxation, whatever the budget, if time and memory allow. Returns the next actions."""
        state, options, bounding = self._state, self._options, self._bounding
        if self._exact.contradiction is not None and not options.dry_run:
            bounding.without_sdp(self._exact)
            return []
        root = RootNode(self._relaxed, bounding, self.budget)
        multipliers, self._refutation = UseMultipliers(root), RefuteLinear(root)
        is_plain = not (options.dry_run or options.details_file or options.sdpa_file or options.equality_tolerance)
        structured = structured_actions(root)
        is_mixed = root.is_mixed_integer and options.branches and options.is_automatic and is_plain and is_whole_search
        if is_mixed and all(action.work == np.inf for action in structured):
            return self._start_mixed_integer(root)
        # Enclosures of composed terms are good only on small boxes, so there the tree comes first.
        is_tree_first = root.system.statement.is_composed and options.branches and options.is_automatic
        is_tree_first = is_tree_first and not (options.dry_run or options.details_file or options.sdpa_file)
        is_free = options.is_automatic and not options.dry_run
        # A problem that is only quadratic has a first relaxation of order 1, and those are of order 2 at least.
        may_lead = structured if is_free and not is_tree_first and root.system.least_order > 1 else []
        if leading := next((action for action in may_lead if action.should_come_first()), None):
            bounding.primal.first_point(tries=1)
            with suppress(*FAILED_STEP):
                leading.apply()
        elif is_free and (is_tree_first or self._is_costly(root)):
            bounding.primal.first_point()
            bounding.without_sdp(root.system)
            if not state.settled and not options.equality_tolerance and multipliers.propose():
                multipliers.apply()
        if not (state.settled or is_tree_first or leading) or options.details_file or options.sdpa_file:
            self._solve_first(root, root.hierarchy.first())
        if options.dry_run:
            return []
        self._first_work = self._run.work
        bounding.without_sdp(root.system)
        bounding.primal.explore()
        actions: list[Action] = [
            self._refutation,
            RaiseLocally(root),
            *self._relaxing_actions(root, multipliers, is_whole_search, not is_tree_first),
        ]
        if options.is_automatic:
            actions += [SeekPoints(root)] if is_tree_first else [SeekPoints(root), *structured]
        if options.branches and not options.equality_tolerance:
            actions.append(Branch(root))
        return actions

    def _relaxing_actions(
        self, root: RootNode, multipliers: UseMultipliers, may_eliminate: bool, may_cut: bool
    ) -> list[Action]:
        """The actions that seek a better bound without branching, as far as the options allow them."""
        options = self._options
        actions: list[Action] = [Tighten(root), Divide(root), RaiseOrder(root)]
        if options.is_automatic and may_cut:
            actions.append(SeparateCuts(root))
        if options.equality_tolerance:
            return actions
        if options.presolve is not False and (options.is_automatic or options.branches):
            actions.append(CutByObjective(root))
        if options.is_automatic:
            actions += [multipliers, Multiply(root)]
        # A proof of a claim tries elimination by itself.
        if options.is_automatic and may_eliminate:
            actions.append(Eliminate(root))
        return actions

    def _start_mixed_integer(self, root: RootNode) -> list[Action]:
        """The tree comes first, and finds its own points. Whatever the budget, it has one slice."""
        tree, state, primal = Branch(root), self._state, self._bounding.primal
        primal.is_frugal = not primal.has_few_variables
        self._bounding.without_sdp(root.system)
        if not state.settled:
            with suppress(*FAILED_STEP):
                tree.grow(tuning.FIRST_SLICE)
        if state.best is None:
            primal.explore()
        elif root.system.statement.levels and not state.settled:
            primal.first_point(tries=0)
        others = self._relaxing_actions(root, UseMultipliers(root), may_eliminate=True, may_cut=True)
        return [self._refutation, tree, SeekPoints(root), *Ration(root, tree).among(others)]

    def _is_costly(self, root: RootNode) -> bool:
        if not root.primal.has_few_variables and covering_spheres(root.system):
            return True
        return self._terms > tuning.MANY_TERMS or root.hierarchy.work(root.hierarchy.first()) > tuning.POINT_FIRST

    def _solve_first(self, root: RootNode, level: Level) -> None:
        """Builds and solves the first relaxation. The automatic search skips it if it is too large or too slow."""
        state, options = self._state, self._options
        formulation, is_optional = root.hierarchy.formulation(level), options.is_automatic and not options.dry_run
        try:
            (check_memory if is_optional else check_size)(formulation)
            if is_optional and not self.budget.has_time_for(root.hierarchy.work(level)):
                return
            instance = root.build(formulation)
        except TooLargeError as error:
            if not is_optional:
                raise
            state.remark = "" if isinstance(error, OutOfTime) else str(error)
            return
        root.hierarchy.tried.append(level)
        if _announce(instance, state, options) and (not is_optional or self.budget.has_time_for(instance.work)):
            root.solve(instance)

    def _default_budget(self) -> float:
        """A large problem gets more work while its gap is wide."""
        is_wide = self._state.gap > tuning.WIDE_GAP
        large = min(tuning.LARGEST_BUDGET, self._terms / tuning.TERMS_PER_SECOND) if is_wide else 0.0
        return self._first_work + max(tuning.BUDGET, self._first_work, large)


@contextmanager
def _searching(statement: Statement, options: Options) -> Iterator[tuple[SearchState, Run]]:
    """The state and the run of one search. A time limit or Ctrl-C ends the search and keeps what it found."""
    require_solver(options.solver)
    state = SearchState(statement, options.tol)
    # Overflow is found by testing the results, so NumPy need not warn of it.
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            yield state, run
        except (Stopped, KeyboardInterrupt) as reason:
            interrupted = run.interrupted or isinstance(reason, KeyboardInterrupt)
            state.stop_reason = StopReason.INTERRUPTED if interrupted else StopReason.TIME_LIMIT
        if state.settled:
            state.stop_reason = StopReason.SETTLED
        if state.stop_reason is not StopReason.TOO_LARGE:
            state.remark = ""
        state.note_progress(run, is_last=True)
        state.seconds, state.local_iterations = {**run.seconds, "total": run.elapsed}, run.local_iterations
        state.near_misses = run.near_misses


def _presolved(statement: Statement, options: Options, thorough: bool, run: Run) -> tuple[System, System]:
    """The system to look for points in, and the one to relax, which differ under `equality_tolerance`."""
    with run.stage("presolve"):
        thorough = thorough if options.presolve is None else options.presolve
        exact = relaxed = presolve(System(statement), thorough, run)
        if any(side * bound.value > 1e300 for (_, side), bound in exact.box.items()) and exact.contradiction is None:
            raise ModelError("a variable is forced beyond 1e300, past the range of floating point; rescale it")
        if options.equality_tolerance:
            relaxed = exact.copy()
            widen_equalities(relaxed, from_float(options.equality_tolerance))
    return exact, relaxed


def _announce(instance: Instance, state: SearchState, options: Options) -> bool:
    """Writes the files that were asked for. Returns whether to solve."""
    state.instance = instance
    write_files(instance, options)
    if options.dry_run:
        state.stop_reason = StopReason.DRY_RUN
    return not options.dry_run


def _solve_one(
    system: System, instance: Instance, state: SearchState, options: Options, run: Run, answer: Answer | None = None
) -> None:
    if not _announce(instance, state, options):
        return
    bounding = Bounding(system, state, options, run)
    if system.contradiction is not None:
        return bounding.without_sdp(system)
    state.given_digits = answer.digits if answer else None
    bounding.attempt(instance, patient=True, given=answer)
    run.check()
    bounding.primal.explore()
    state.stop_reason = _REASONS.get(state.verdict or Verdict.SOLVED, StopReason.RELAXATION_SOLVED)
    collect_minimizers(state, options, run, may_solve=False)


def _solve_again(form: Statement, state: SearchState, options: Options, run: Run) -> None:
    """The search on another form of the problem, from the points that are known. The better outcome stays."""
    second = SearchState(form, options.tol, attempts=state.attempts)
    second.minimizers = [rounded_point(form, point.exact) for point in state.minimizers]
    try:
        Minimization(form, second, replace(options, details_file=None, sdpa_file=None), run).run_to_the_end()
    finally:
        if second.settled or second.bound > state.bound + state.slack or second.bound == state.bound == -np.inf:
            state.take_over(second)
