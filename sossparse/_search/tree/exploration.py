"""The loop over a tree's nodes: propagate, relax, look for a point, and split."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf, isfinite

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._points.solution import FeasiblePoint
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._relaxation.cuts import Cut
from sossparse._search import tuning
from sossparse._search.hierarchy import Level
from sossparse._search.tree import costs
from sossparse._search.tree.branching import Brancher, Branching
from sossparse._search.tree.experience import Experience
from sossparse._search.tree.heuristics.neighbourhoods import Neighbourhoods
from sossparse._search.tree.heuristics.rounding import Rounding
from sossparse._search.tree.linear.relaxation import LinearRelaxation, LinearSolution
from sossparse._search.tree.model import Box, BoxModel
from sossparse._search.tree.nodes import Node, Start, Tree
from sossparse._search.tree.propagation import Propagator
from sossparse._search.tree.reduced_costs import fixed_box, fixing_by_reduced_costs
from sossparse._search.tree.reliability import choose_fractional
from sossparse._search.tree.root.state import Root
from sossparse._search.tree.semidefinite import SemidefiniteRelaxation, SemidefiniteSolution
from sossparse._search.tree.trials import Trials
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run


class Explorer:
    """A node gets the linear program, and then each SDP of `experience.sdps` that is worth its work, until it closes.
    """

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.model = system, options, BoxModel(system)
        model = self.model
        self.propagator, self.linear = Propagator(model), LinearRelaxation(model)
        self.root = Root(self.propagator, self.linear)
        self.semidefinite = SemidefiniteRelaxation(model, options)
        self.experience, self._brancher = Experience.for_variables(model.count), Brancher(self.linear.unknowns)
        self._rounding, self.neighbourhoods = (
            Rounding(model, self.propagator, options.seed),
            Neighbourhoods(self.root, options.seed),
        )
        # The objective at the best point that is known, and the points found here that improved it.
        self.value, self.found = inf, list[FeasiblePoint]()
        self.incumbent: Array | None = None
        self._incumbent_tangents: Array | None = None
        # Without functions, the neighbourhoods' programs are near enough to the truth to find most points.
        self._has_other_heuristics = model.has_discrete and not system.statement.is_composed

    def note_point(self, point: FeasiblePoint) -> None:
        if point.value <= self.value:
            self.set_incumbent(point.value, np.array([point.x[v] for v in self.model.variables]))

    def set_incumbent(self, value: float, point: Array | None) -> None:
        self.value, self.incumbent, self._rounding.incumbent = value, point, point
        self._incumbent_tangents = None if point is None else self.linear.points_at(point)

    def new_tree(self) -> Tree:
        tree, root = Tree(cutoff=self.root.cutoff), self.root
        tree.add(Node(), Start(root.box, root.points, np.clip(0.0, *root.box), root.basis))
        return tree

    @property
    def cutoff(self) -> float:
        """Only points below this are still sought: the others would not improve the answer by the tolerance."""
        step = float(self.system.statement.granularity)
        gain = max(tuning.CUTOFF_SHARE * self.options.tol * max(1.0, abs(self.value)), tuning.STEP_SHARE * step)
        own = self.value - gain if self.value < inf else inf
        return own if self.system.cutoff is None else min(own, float(np.nextafter(float(self.system.cutoff), -inf)))

    def explore(self, tree: Tree, work: float, run: Run, report: Callable[[], None], most_open: float = inf) -> None:
        """Best bound first, but a child follows its parent while it is not much worse: that finds points."""
        end, following = run.work + work, None
        while run.work < end and run.remaining > 0 and len(tree.starts) < most_open:
            tree.cutoff = min(tree.cutoff, self.cutoff)
            if tree.open_bound >= tree.cutoff or tree.stuck == -inf:
                return
            following = self._solve(tree, self._next(tree) if following is None else following, run)
            least = tree.open_bound
            reach = tuning.PLUNGING * (tree.cutoff - least) if least > -inf else inf
            if following is not None and tree.nodes[following].bound - reach > least and not tree.is_crowded:
                following = None
            report()

    def _next(self, tree: Tree) -> int:
        """After a dead end. The nearest turning serves until there is a point, and while memory is short."""
        if tree.is_crowded or (self.value == inf and tree.solved % tuning.DEPTH_FIRST_NODES):
            return next(reversed(tree.starts))
        number = tree.best_open()
        assert number is not None
        return number

    def _solve(self, tree: Tree, number: int, run: Run) -> int | None:
        """Returns the more promising child, if there is one. The node is open until all its work is done."""
        node, start = tree.nodes[number], tree.starts[number]
        solved, following = Node(node.variable, node.side, node.value, node.bound, tree.cutoff), None
        if node.bound < tree.cutoff:
            box = (
                start.box if node.variable < 0 else self.model.narrowed(start.box, node.variable, node.side, node.value)
            )
            branching, inherited = self._bounded(solved, box, start, run)
            tree.solved += 1
            if inherited and (branching or solved.fixings):
                solved.children = len(tree.nodes)
                following = self._branch(tree, solved.bound, branching, inherited)
            elif inherited:
                tree.stuck = min(tree.stuck, solved.bound)
        tree.nodes[number], tree.cutoff = solved, min(tree.cutoff, self.cutoff)
        del tree.starts[number]
        return following

    def _bounded(self, node: Node, box: Box, start: Start, run: Run) -> tuple[Branching | None, Start | None]:
        """Where to split the node, if it can be split; and what its children start from, unless it is closed."""
        experience, before = self.experience, run.work
        propagated = self.propagator.propagate(box, node.cutoff)
        run.work += costs.NODE + propagated.work
        box, solution = (
            propagated.box,
            None if propagated.is_empty else self._linear(node, propagated.box, start, run),
        )
        linear_bound = solution.bound if solution else inf
        if linear_bound > node.bound:
            node.bound, node.dual = linear_bound, solution.dual if solution else None
        self._learn_from_split(node, start, linear_bound)
        experience.linear_work.add(run.work - before)
        experience.spent["linear"] += run.work - before
        if solution is None or node.bound >= node.cutoff:
            return None, None
        values, samples, reached, cuts = self._semidefinite(node, box, start, solution, run)
        centre = start.centre if values is None else values[: self.model.count]
        if node.bound < self.cutoff:
            is_first = not start.depth and self.value == inf and self.model.has_discrete
            self._seek_points(box, [centre] * (tuning.ROOT_ROUNDINGS if is_first else 1) + samples, solution, run)
        if node.bound >= self.cutoff:
            return None, None
        # A relaxation with a solution but no bound has an unknown that lacks an end, and only a split can give it one.
        branching, box = self._branching(node, box, values if reached > -inf else None, solution, start.depth, run)
        return branching, Start(box, solution.points, centre, solution.basis, start.depth + 1, 0.0, linear_bound, cuts)

    def _linear(self, node: Node, box: Box, start: Start, run: Run) -> LinearSolution:
        """Where a split has made the solution whole, it is held to all convex constraints: it may be a point."""
        points = start.points
        if self._incumbent_tangents is not None and points.size:
            points = np.concatenate([points[:-1], [self._incumbent_tangents]])
        is_new = node.variable < 0 or start.distance > 0
        is_candidate = partial(self.model.is_whole_at, box=box) if is_new and self.model.has_discrete else None
        return self.linear.solve(box, points, start.basis, node.cutoff, run, is_candidate)

    def _branching(
        self, node: Node, box: Box, values: Array | None, solution: LinearSolution, depth: int, run: Run
    ) -> tuple[Branching | None, Box]:
        """Gives the node its fixings. Returns the box that they leave, and its split, unless it should be solved first.
        """
        experience, before, branching, narrowed = self.experience, run.work, None, box
        if solution.dual and solution.reduced:
            fixing = fixing_by_reduced_costs(self.model, box, solution.dual, solution.reduced, node.cutoff)
            node.fixings = (fixing,) if fixing else ()
            narrowed = fixed_box(self.model, box, node.fixings)
        if values is not None and self.model.has_discrete:
            trials = Trials(self.linear, box, solution, node.cutoff, run)
            is_diving = self.value == inf and depth > tuning.DIVING_DEPTH
            trial = trials.rise if values is solution.values and solution.dual and not is_diving else None
            reliable = inf if experience.share("trials") <= tuning.TRIAL_SHARE else tuning.RELIABLE
            rule = partial(choose_fractional, experience.pseudocosts, node.cutoff - solution.bound, trial, reliable)
            branching = self._brancher.fractional(narrowed, values, rule)
            experience.spent["trials"] += run.work - before
            if trials.fixings:
                node.fixings += tuple(trials.fixings)
                narrowed = fixed_box(self.model, narrowed, trials.fixings)
                is_open = (
                    branching
                    and narrowed.lower[branching.variable] < branching.point < narrowed.upper[branching.variable]
                )
                return branching if is_open and (narrowed.lower <= narrowed.upper).all() else None, narrowed
        if branching is None:
            run.work += costs.NODE
            branching = self._brancher.spatial(
                narrowed, values, self.linear.sensitivity(solution), experience.split_gains
            )
        return branching, narrowed

    def _learn_from_split(self, node: Node, start: Start, linear_bound: float) -> None:
        gap = node.cutoff - start.linear_bound if node.cutoff < inf else max(1.0, abs(start.linear_bound))
        if node.variable >= 0 and isfinite(gap) and gap > 0 and linear_bound > -inf:
            rise = min(max(linear_bound - start.linear_bound, 0.0), gap)
            self.experience.split_gain.add(rise / gap)
            if start.distance:
                self.experience.pseudocosts.record(node.variable, node.side, rise, start.distance)
            else:
                self.experience.split_gains.record(node.variable, node.side, rise / gap)

    def _semidefinite(
        self, node: Node, box: Box, start: Start, linear: LinearSolution, run: Run
    ) -> tuple[Array | None, list[Array], float, tuple[Cut, ...]]:
        """The SDPs that are worth their work. Returns the unknowns of the best relaxation, further starts for local
        searches, the best bound of the node's own, and the cuts for its children.
        """
        experience, values, samples = self.experience, linear.values, list[Array]()
        reached, cuts = linear.bound, start.cuts or experience.root_cuts
        is_diving = self.value == inf and self.model.has_discrete
        for level in experience.sdps:
            if node.bound < node.cutoff and experience.buys(level, start.depth, run.remaining, is_diving):
                last = self._rounds_of_cuts(level, node, box, start.centre, cuts, reached, run)
                bound, cuts = last.dual.bound if last.dual else -inf, last.cuts or cuts
                if last.values is not None and (bound >= reached or values is None):
                    values = self.linear.unknowns.values_at(np.nan_to_num(last.values[: self.model.count]))
                    is_known = np.flatnonzero(~np.isnan(last.values))
                    values[is_known], samples = last.values[is_known], self._rounding.samples(last.moments)
                reached = max(reached, bound)
        return values, samples, reached, cuts

    def _rounds_of_cuts(
        self, level: Level, node: Node, box: Box, centre: Array, cuts: tuple[Cut, ...], reached: float, run: Run
    ) -> SemidefiniteSolution:
        """One SDP, to improve on the bound `reached`. Rounds of cuts follow while one more is likely to close the node.
        """
        before, best, bound = run.work, SemidefiniteSolution(None), -inf
        with suppress(TooLargeError):
            for _ in range(tuning.NODE_CUT_ROUNDS):
                previous, is_cut = node.bound, level == self.experience.level_for_cuts
                gap = node.bound, node.cutoff
                solution = self.semidefinite.solve(level, box, centre, cuts if is_cut else None, gap, run)
                if (own := solution.dual.bound if solution.dual else -inf) >= bound:
                    best, bound, cuts = solution, own, solution.cuts
                if bound > node.bound:
                    node.bound, node.dual = bound, best.dual
                if not solution.new_cuts or not 0 < node.cutoff - node.bound < node.bound - previous < inf:
                    break
        self.experience.record_sdp(level, _share_closed(reached, bound, node.cutoff), run.work - before)
        return best

    def _seek_points(self, box: Box, starts: Iterable[Array], solution: LinearSolution, run: Run) -> None:
        experience = self.experience
        for start in starts:
            share = tuning.POINT_SHARE if self.value < inf else tuning.FIRST_POINT_SHARE
            share *= tuning.MIXED_RESTARTS if self._has_other_heuristics and self.value < inf else 1.0
            before, may_search = run.work, experience.share("points") <= share
            self._offer(self._rounding.point_near(start, box, self.cutoff, may_search, run))
            experience.spent["points"] += run.work - before
        if solution.values is not None and self.neighbourhoods.is_due(self.value < inf, experience.total):
            before = run.work
            for start in self.neighbourhoods.starts(box, solution, self.incumbent, self.cutoff, run):
                if self._offer(self._rounding.point_near(start, self.root.box, self.cutoff, True, run)):
                    break
            self.neighbourhoods.finish(self.value, run.work - before)

    def _offer(self, point: FeasiblePoint | None) -> bool:
        """Whether it is the new incumbent."""
        if point is None or not point.value < self.value:
            return False
        self.note_point(point)
        self.found.append(point)
        return True

    def _branch(self, tree: Tree, bound: float, branching: Branching | None, start: Start) -> int:
        """Adds the children, and returns the more promising one."""
        if branching is None:
            return tree.add(Node(bound=bound), start)
        variable, above, below, point, is_fractional = branching
        fraction, children = (point - 1) / (self.model.steps[variable] or 1.0) % 1, {}
        for side, value, distance in ((LOWER, above, 1 - fraction), (UPPER, below, fraction)):
            own = replace(start, distance=distance) if is_fractional else start
            children[side] = tree.add(Node(variable, side, value, bound), own)
        # Without a bound the search goes outwards, to learn soon if no split will give one.
        is_up = point >= (above + below) / 2 if bound > -inf else np.isinf(start.box.upper[variable])
        return children[LOWER if is_up else UPPER]


def _share_closed(before: float, after: float, cutoff: float) -> float:
    """Of the gap; without a cutoff, of the bound's size."""
    if before == -inf:
        return 1.0 if after > -inf else 0.0
    return float(np.clip((after - before) / (cutoff - before if cutoff < inf else max(1.0, abs(before))), 0, 1))
