"""Solving nodes: propagate, relax, look for a point, and split."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._points.solution import FeasiblePoint
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._relaxation.cuts import Cut
from sossparse._search import tuning
from sossparse._search.hierarchy import Level
from sossparse._search.tree.branching import Branching, Pseudocosts, choose
from sossparse._search.tree.dependence import Dependence
from sossparse._search.tree.experience import Experience
from sossparse._search.tree.heuristics import Heuristics
from sossparse._search.tree.linear import LinearRelaxation
from sossparse._search.tree.model import Box, BoxModel
from sossparse._search.tree.nodes import Node, Start, Tree
from sossparse._search.tree.propagation import Propagator
from sossparse._search.tree.semidefinite import SemidefiniteRelaxation, SemidefiniteSolution
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run


class Explorer:
    """A node gets the linear program, and then each SDP of `experience.sdps` that is a good buy, until it is closed."""

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.model = system, options, BoxModel(system)
        model = self.model
        self.propagator, self.linear = Propagator(model), LinearRelaxation(model)
        self.semidefinite = SemidefiniteRelaxation(model, options)
        self.experience = Experience(Pseudocosts(model.count))
        self._heuristics = Heuristics(model, options.seed)
        # The objective at the best point that is known, and the points found here that improved it.
        self.value, self.found = inf, list[FeasiblePoint]()
        self.incumbent: Array | None = None
        self._dependence = Dependence.if_few(model)

    def note_point(self, point: FeasiblePoint) -> None:
        if point.value <= self.value:
            self.value, self.incumbent = point.value, np.array([point.x[v] for v in self.model.variables])

    def new_tree(self) -> Tree:
        tree, box = Tree(), self.model.box
        tree.add(Node(), Start(box, self.linear.first_tangents(), np.clip(0.0, *box)))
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
        end, number = run.work + work, None
        while run.work < end and run.remaining > 0 and len(tree.starts) < most_open:
            tree.cutoff = min(tree.cutoff, self.cutoff)
            if tree.open_bound >= tree.cutoff or tree.stuck == -inf:
                return
            number = tree.best_open() if number is None else number
            assert number is not None
            number = self._solve(tree, number, run)
            if number is None and self.value == inf and tree.starts and tree.solved % tuning.DEPTH_FIRST_NODES:
                # Until there is a point, a dead end is left by the nearest turning.
                number = next(reversed(tree.starts))
            least = tree.open_bound
            reach = tuning.PLUNGING * (tree.cutoff - least) if least > -inf else inf
            number = number if number is not None and tree.nodes[number].bound - reach <= least else None
            report()

    def _solve(self, tree: Tree, number: int, run: Run) -> int | None:
        """Returns the more promising child, if there are any. The node stays open until all of its work is done."""
        node, start = tree.nodes[number], tree.starts[number]
        box = start.box if node.variable < 0 else self.model.narrowed(start.box, node.variable, node.side, node.value)
        solved = Node(node.variable, node.side, node.value, node.bound, tree.cutoff)
        outcome = self._bounded(solved, box, start, run) if node.bound < tree.cutoff else None
        child = None
        if outcome and (branching := outcome[0]):
            solved.children, child = len(tree.nodes), self._branch(tree, solved.bound, branching, outcome[1])
        elif outcome:
            tree.stuck = min(tree.stuck, solved.bound)
        tree.solved += node.bound < tree.cutoff
        tree.nodes[number], tree.cutoff = solved, min(tree.cutoff, self.cutoff)
        del tree.starts[number]
        return child

    def _bounded(self, node: Node, box: Box, start: Start, run: Run) -> tuple[Branching | None, Start] | None:
        """None if the node is closed; otherwise where to split it, and what its children start from."""
        experience, before = self.experience, run.work
        propagated = self.propagator.propagate(box, node.cutoff)
        run.work += self.propagator.work * (1 + len(propagated.rounds))
        box, linear_bound, solution = propagated.box, inf, None
        tangents = self.linear.with_incumbent(start.tangents, self.incumbent)
        if not propagated.is_empty:
            solution, tangents, work = self.linear.solve(box, tangents, start.basis, node.cutoff, run.remaining + 1)
            run.work += work
            linear_bound = -inf if not solution.dual else inf if solution.dual.is_ray else solution.dual.bound
        if linear_bound > node.bound:
            node.bound, node.dual = linear_bound, solution.dual if solution else None
        self._learn_from_split(node, start, linear_bound)
        experience.linear_work.add(run.work - before)
        experience.spent["linear"] += run.work - before
        if solution is None or node.bound >= node.cutoff:
            return None
        values, starts = solution.values, list[Array]()
        centre = start.centre if values is None else values[: self.model.count]
        reached, cuts = linear_bound, start.cuts or experience.root_cuts
        is_diving = self.value == inf and bool(self.model.steps.any())
        for level in experience.sdps if self.model.is_nonlinear.any() else ():
            if node.bound < node.cutoff and experience.buys(level, start.depth, run.remaining, is_diving):
                last = self._semidefinite(level, node, box, start.centre, cuts, reached, run)
                bound, cuts = last.dual.bound if last.dual else -inf, last.cuts or cuts
                if last.values is not None and (bound >= reached or values is None):
                    point = np.nan_to_num(last.values[: self.model.count])
                    values = np.where(np.isnan(last.values), self.model.values(point), last.values)
                    starts = self._heuristics.samples(last.moments)
                reached = max(reached, bound)
                centre = centre if values is None else values[: self.model.count]
        if node.bound < self.cutoff:
            self._seek_points(box, [centre, *starts], values, run)
        if node.bound >= self.cutoff:
            return None
        # Where there is no bound, an unknown lacks an end. A function may have a bound although its argument does.
        values = values if (reached if self.system.statement.is_composed else node.bound) > -inf else None
        branching = choose(self.model, box, values, solution.pull, experience.pseudocosts, self._dependence)
        return branching, Start(box, tangents, centre, solution.basis, start.depth + 1, 0.0, linear_bound, cuts)

    def _learn_from_split(self, node: Node, start: Start, linear_bound: float) -> None:
        gap = node.cutoff - start.linear_bound if node.cutoff < inf else max(1.0, abs(start.linear_bound))
        if isfinite(gap) and gap > 0 and linear_bound > -inf:
            rise = float(np.clip(linear_bound - start.linear_bound, 0, gap))
            self.experience.split_gain.add(rise / gap)
            if start.distance:
                self.experience.pseudocosts.record(node.variable, node.side == LOWER, rise / start.distance)
            elif node.variable >= 0:
                self.experience.pseudocosts.record_gain(node.variable, node.side == LOWER, rise / gap)

    def _semidefinite(
        self, level: Level, node: Node, box: Box, centre: Array, cuts: tuple[Cut, ...], reached: float, run: Run
    ) -> SemidefiniteSolution:
        """Improves on the bound `reached`. Rounds of cuts follow while one more is likely to close the node."""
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

    def _seek_points(self, box: Box, starts: Iterable[Array], values: Array | None, run: Run) -> None:
        experience = self.experience
        for start in starts:
            share = tuning.POINT_SHARE if self.value < inf else tuning.FIRST_POINT_SHARE
            before, may_search = run.work, experience.share("points") <= share
            point = self._heuristics.point_near(start, box, self.cutoff, may_search, run)
            experience.spent["points"] += run.work - before
            if point and point.value < self.value:
                self.note_point(point)
                self.found.append(point)

    def _branch(self, tree: Tree, bound: float, branching: Branching, start: Start) -> int:
        variable, above, below, point, is_fractional = branching
        step = self.model.steps[variable] or 1.0
        fraction = (point - 1) / step % 1
        for side, value, distance in ((LOWER, above, 1 - fraction), (UPPER, below, fraction)):
            tree.add(Node(variable, side, value, bound), replace(start, distance=distance * is_fractional))
        is_up = point >= (above + below) / 2
        if bound == -inf:
            # Outwards, to learn soon if no split will give a bound.
            is_up = bool(np.isinf(start.box.upper[variable]))
        return len(tree.nodes) - 1 - is_up


def _share_closed(before: float, after: float, cutoff: float) -> float:
    """Of the gap; without a cutoff, of the bound's size."""
    if before == -inf:
        return float(after > -inf)
    return float(np.clip((after - before) / (cutoff - before if cutoff < inf else max(1.0, abs(before))), 0, 1))
