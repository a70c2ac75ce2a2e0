"""The automatic search on one form of a problem: how it opens, and the actions that the driver may then take."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sossparse._algebra.numbers import from_float
from sossparse._optimize.actions.branch import FIRST_SLICE, Branch
from sossparse._optimize.actions.cut_by_objective import CutByObjective
from sossparse._optimize.actions.divide import Divide
from sossparse._optimize.actions.eliminate import Eliminate
from sossparse._optimize.actions.fit_data import FitData
from sossparse._optimize.actions.multiply import Multiply
from sossparse._optimize.actions.raise_locally import RaiseLocally
from sossparse._optimize.actions.raise_order import RaiseOrder
from sossparse._optimize.actions.rationed import Ration
from sossparse._optimize.actions.refute import Refute
from sossparse._optimize.actions.seek_points import SeekPoints
from sossparse._optimize.actions.separate_cuts import SeparateCuts
from sossparse._optimize.actions.tighten import Tighten
from sossparse._optimize.actions.use_multipliers import UseMultipliers
from sossparse._optimize.actions.use_structure import UseStructure, structured_actions
from sossparse._optimize.bounding import Bounding
from sossparse._optimize.minimizers import collect_minimizers
from sossparse._optimize.reports import write_files
from sossparse._optimize.root_node import RootNode
from sossparse._points.sphere_search import covering_spheres
from sossparse._problem.statement import Statement
from sossparse._reductions.factors import cancel_factors
from sossparse._reductions.loosening import widen_equalities
from sossparse._reductions.minors import state_minors
from sossparse._reductions.presolve import presolve
from sossparse._reductions.quotients import sign_quotients
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.size import check_memory, check_size
from sossparse._search.driver import BUDGET, Action, Budget, drive
from sossparse._search.state import WIDE_GAP, SearchState
from sossparse._search.status import StopReason
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.resources import FAILED_STEP, OutOfTime
from sossparse._support.run import Run, Stopped

# A large problem with a wide gap gets a second for so many of its terms, up to a limit.
_TERMS_PER_SECOND, _LARGEST_BUDGET = 80, 160.0
# Work of the first relaxation above which a point is sought before it.
_POINT_FIRST = 1.0
# Terms of a problem from which even planning that relaxation takes so long.
_MANY_TERMS = 100_000
# Says whether a search that has not settled should end all the same.
GivesUp = Callable[[SearchState, Run], bool]


def never(state: SearchState, run: Run) -> bool:
    return False


class Minimization:
    """Presolves the problem, takes a first step that suits its kind, and leaves the rest to the driver."""

    def __init__(self, statement: Statement, state: SearchState, options: Options, run: Run) -> None:
        self._state, self._options, self._run = state, options, run
        self._exact, self._relaxed = presolved(statement, options, True, run)
        self._bounding = Bounding(self._exact, state, options, run)
        self._terms = sum(map(len, (self._relaxed.objective, *self._relaxed.constraints())))
        self._first_work = run.work
        self.budget = Budget(options, run, self._default_budget)

    def run_to_the_end(self, patience: float = np.inf, gives_up: GivesUp = never) -> None:
        """Searches until the problem is settled or the budget is spent, and then collects the minimizers.

        It ends sooner if there is still no bound after the work `patience`. It also ends when `gives_up` says so, but
        only once it has tried to refute the linear constraints.
        """
        state, run = self._state, self._run

        def is_over() -> bool:
            if gives_up(state, run) and self._refutation.is_done:
                return True
            return state.settled or (run.work > patience and state.best is None)

        try:
            if actions := self.start(is_whole_search=True):
                state.stop_reason = self._reported(drive(is_over, actions, self.budget, run))
        except (Stopped, KeyboardInterrupt):
            self._bounding.without_sdp(self._exact)
            raise
        collect_minimizers(state, self._options, self._run, may_solve=True)

    def _reported(self, reason: StopReason) -> StopReason:
        """The reason that the user is given, from the driver's. A search that gave up has spent its budget."""
        if reason is StopReason.SETTLED and not self._state.settled:
            reason = StopReason.BUDGET
        if self._state.remark and reason in (StopReason.EXHAUSTED, StopReason.BUDGET):
            return StopReason.TOO_LARGE
        return reason

    def start(self, is_whole_search: bool = False) -> list[Action]:
        """Takes the first step, whatever the budget, and returns the actions that may follow.

        Unless it `is_whole_search`, it is part of the proof of a claim, which has exact methods of its own.
        """
        if self._exact.contradiction is not None and not self._options.dry_run:
            self._bounding.without_sdp(self._exact)
            return []
        root = RootNode(self._relaxed, self._bounding, self.budget)
        self._multipliers, self._refutation = UseMultipliers(root), Refute(root)
        if self._options.dry_run:
            self._solve_first(root)
            return []
        structured = structured_actions(root)
        if is_whole_search and self._is_mixed_integer(root, structured):
            return self._start_mixed_integer(root)
        if root.system.statement.is_composed and self._may_begin_with_tree:
            return self._start_composed(root, is_whole_search)
        return self._start_polynomial(root, structured, is_whole_search)

    @property
    def _writes_files(self) -> bool:
        """Whether the options ask for files that describe the first relaxation, so that it must be built."""
        return bool(self._options.details_file or self._options.sdpa_file)

    @property
    def _may_begin_with_tree(self) -> bool:
        return self._options.is_automatic and self._options.branches and not self._writes_files

    def _is_mixed_integer(self, root: RootNode, structured: list[UseStructure]) -> bool:
        """Whether whole numbers decide the method. They do not where a sphere or a phase gives a small relaxation."""
        if not root.is_mixed_integer or not self._may_begin_with_tree or self._options.equality_tolerance:
            return False
        return all(action.work == np.inf for action in structured)

    def _start_polynomial(self, root: RootNode, structured: list[UseStructure], is_whole_search: bool) -> list[Action]:
        """Begins with a moment relaxation: one that uses the problem's structure, or the first of the hierarchy."""
        is_automatic, leading = self._options.is_automatic, None
        # The structured relaxations have order 2 at least, so they cannot be cheaper than a first one of order 1.
        if is_automatic and root.system.least_order > 1:
            leading = next((action for action in structured if action.should_come_first()), None)
        if leading:
            root.primal.first_point(tries=1)
            with suppress(*FAILED_STEP):
                leading.apply()
        elif is_automatic and self._is_costly(root):
            self._try_without_sdp(root)
        if self._writes_files or not (self._state.settled or leading):
            self._solve_first(root)
        self._finish_first_step(root)
        relaxing = self._relaxing_actions(root, is_whole_search, may_cut=True)
        actions: list[Action] = [self._refutation, RaiseLocally(root), *relaxing]
        if is_automatic:
            actions += [SeekPoints(root), *structured]
        return actions + self._branching_actions(root)

    def _start_composed(self, root: RootNode, is_whole_search: bool) -> list[Action]:
        """Begins with a point. Enclosures of composed terms are good only on small boxes, so the tree is next."""
        fitting = FitData(root)
        if step := fitting.propose():
            # Exact data are fitted from the given start at once. On others, random starts mostly waste their time.
            root.primal.first_point(tries=0)
            self._bounding.without_sdp(root.system)
            if not self._state.settled:
                with suppress(*FAILED_STEP):
                    step.apply()
        if not self._state.settled:
            self._try_without_sdp(root)
        self._finish_first_step(root)
        relaxing = self._relaxing_actions(root, is_whole_search, may_cut=False)
        seeking: list[Action] = [SeekPoints(root), fitting]
        return [self._refutation, RaiseLocally(root), *relaxing, *seeking, *self._branching_actions(root)]

    def _start_mixed_integer(self, root: RootNode) -> list[Action]:
        """Begins with one slice of the tree, which finds its own points. The root's relaxations are rationed."""
        tree, state, primal = Branch(root), self._state, root.primal
        primal.takes_one_start = not primal.has_few_variables
        self._bounding.without_sdp(root.system)
        if not state.settled:
            with suppress(*FAILED_STEP):
                tree.grow(FIRST_SLICE)
        if state.best is None:
            primal.explore()
        elif root.system.statement.levels and not state.settled:
            primal.first_point(tries=0)
        others = self._relaxing_actions(root, may_eliminate=True, may_cut=True)
        return [self._refutation, tree, SeekPoints(root), *Ration(root, tree).among(others)]

    def _try_without_sdp(self, root: RootNode) -> None:
        """A local search, and the bounds that need no SDP. On a convex problem, those settle it."""
        root.primal.first_point()
        self._bounding.without_sdp(root.system)
        if not self._state.settled and not self._options.equality_tolerance and self._multipliers.propose():
            self._multipliers.apply()

    def _finish_first_step(self, root: RootNode) -> None:
        """Notes the work so far, on which the default budget depends, and seeks what the first step has not found."""
        self._first_work = self._run.work
        self._bounding.without_sdp(root.system)
        root.primal.explore()

    def _branching_actions(self, root: RootNode) -> list[Action]:
        return [Branch(root)] if self._options.branches and not self._options.equality_tolerance else []

    def _relaxing_actions(self, root: RootNode, may_eliminate: bool, may_cut: bool) -> list[Action]:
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
            actions += [self._multipliers, Multiply(root)]
        # A proof of a claim tries elimination by itself.
        if options.is_automatic and may_eliminate:
            actions.append(Eliminate(root))
        return actions

    def _is_costly(self, root: RootNode) -> bool:
        """Whether the first relaxation may take so long that a point should be found before it."""
        if not root.primal.has_few_variables and covering_spheres(root.system):
            return True
        return self._terms > _MANY_TERMS or root.hierarchy.work(root.hierarchy.first()) > _POINT_FIRST

    def _solve_first(self, root: RootNode) -> None:
        """Builds and solves the first relaxation. The automatic search skips it if it is too large or too slow."""
        state, options, level = self._state, self._options, root.hierarchy.first()
        formulation = root.hierarchy.formulation(level)
        is_optional = options.is_automatic and not options.dry_run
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
        if announce(instance, state, options) and (not is_optional or self.budget.has_time_for(instance.work)):
            root.solve(instance)

    def _default_budget(self) -> float:
        """The work of the first step, and at least as much again. A large problem with a wide gap gets more."""
        is_wide = self._state.gap > WIDE_GAP
        large = min(_LARGEST_BUDGET, self._terms / _TERMS_PER_SECOND) if is_wide else 0.0
        return self._first_work + max(BUDGET, self._first_work, large)


def presolved(statement: Statement, options: Options, thorough: bool, run: Run) -> tuple[System, System]:
    """The system to look for points in, and the one to relax, which differ under `equality_tolerance`."""
    with run.stage("presolve"):
        thorough = thorough if options.presolve is None else options.presolve
        system = System(statement)
        if thorough and statement.strict - statement.poles:
            cancel_factors(system)
        if thorough and statement.poles:
            # A denominator may be a determinant, whose sign no relaxation of a matrix inequality knows.
            state_minors(system)
            sign_quotients(system)
        exact = relaxed = presolve(system, thorough, run)
        if any(side * bound.value > 1e300 for (_, side), bound in exact.box.items()) and exact.contradiction is None:
            raise ModelError("a variable is forced beyond 1e300, past the range of floating point; rescale it")
        if options.equality_tolerance:
            relaxed = exact.copy()
            widen_equalities(relaxed, from_float(options.equality_tolerance))
    return exact, relaxed


def announce(instance: Instance, state: SearchState, options: Options) -> bool:
    """Writes the files that were asked for. Returns whether to solve."""
    state.instance = instance
    write_files(instance, options)
    if options.dry_run:
        state.stop_reason = StopReason.DRY_RUN
    return not options.dry_run
