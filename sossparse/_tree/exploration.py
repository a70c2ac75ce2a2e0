"""The loop over a tree's nodes: propagate, relax, look for a point, and split."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf, isfinite

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._support.options import Options
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.branching import Brancher, Branching
from sossparse._tree.exact_box import ExactBoxes
from sossparse._tree.experience import Experience
from sossparse._tree.heuristics.incumbent import Incumbent
from sossparse._tree.linear.relaxation import LinearRelaxation, LinearSolution, with_tangents
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.moment_relaxation import SemidefiniteRelaxation
from sossparse._tree.nodes import Node, Start, Tree
from sossparse._tree.propagation import Propagator
from sossparse._tree.reduced_costs import fixed_box, fixing_by_reduced_costs
from sossparse._tree.reliability import RELIABLE, choose_fractional
from sossparse._tree.root.findings import Root
from sossparse._tree.sdp_schedule import NodeSdps, Relaxed
from sossparse._tree.trials import Trials

# The share of a tree's work up to which even trusted variables are tried. A trial takes a fifth of a node's time, and
# often fixes its variable.
_TRIAL_SHARE = 0.55
# A child follows its parent while its bound is within this share of the gap above the least one.
_PLUNGING = 0.3
# Without a point the search is depth first, but goes back to the best bound about once in so many dead ends.
_DEPTH_FIRST_NODES = 16
# The roundings that the root tries, while they fail and their share lasts.
_ROOT_ROUNDINGS = 4
# Until there is a point, nodes below this depth belong to a dive, and get no trials.
_DIVING_DEPTH = 8
# The share of a tree's work that may go into exact examinations that find nothing.
_EXACT_SHARE = 0.1


class Explorer:
    """Solves the nodes of one tree, and holds all that they share."""

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.model = system, options, BoxModel(system)
        model = self.model
        self.propagator, self.linear = Propagator(model), LinearRelaxation(model)
        self.root = Root(self.propagator, self.linear)
        self.semidefinite = SemidefiniteRelaxation(model, options)
        self.exact = ExactBoxes(model)
        self.experience, self._brancher = Experience.for_variables(model.count), Brancher(self.linear.unknowns)
        self.incumbent, self._sdps = Incumbent(self.root, options), NodeSdps(self.semidefinite, self.linear.unknowns)

    def new_tree(self) -> Tree:
        tree, root = Tree(cutoff=self.root.cutoff), self.root
        tree.add(Node(), Start(root.box, root.points, np.clip(0.0, *root.box), root.basis))
        return tree

    def explore(self, tree: Tree, work: float, run: Run, report: Callable[[], None], most_open: float = inf) -> None:
        """Solves nodes for so much work.

        The best bound comes first, but a child follows its parent while it is not much worse, since that finds points.
        """
        end, following = run.work + work, None
        while run.work < end and run.remaining > 0 and len(tree.starts) < most_open:
            tree.cutoff = min(tree.cutoff, self.incumbent.cutoff)
            if tree.open_bound >= tree.cutoff or tree.stuck == -inf:
                return
            following = self._solve(tree, self._next(tree) if following is None else following, run)
            least = tree.open_bound
            reach = _PLUNGING * (tree.cutoff - least) if least > -inf else inf
            if following is not None and tree.nodes[following].bound - reach > least and not tree.is_crowded:
                following = None
            report()

    def _next(self, tree: Tree) -> int:
        """The node to solve after a dead end.

        It is the newest until there is a point and while memory is short, and otherwise the one with the best bound.
        """
        if tree.is_crowded or (self.incumbent.value == inf and tree.solved % _DEPTH_FIRST_NODES):
            return next(reversed(tree.starts))
        number = tree.best_open()
        assert number is not None
        return number

    def _solve(self, tree: Tree, number: int, run: Run) -> int | None:
        """Bounds one node, and splits it unless that closes it. Returns the more promising child, if there is one.

        The node counts as open until all its work is done.
        """
        node, start = tree.nodes[number], tree.starts[number]
        solved = Node(node.variable, node.side, node.value, node.bound, tree.cutoff)
        following = None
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
        tree.nodes[number], tree.cutoff = solved, min(tree.cutoff, self.incumbent.cutoff)
        del tree.starts[number]
        return following

    def _bounded(self, node: Node, box: Box, start: Start, run: Run) -> tuple[Branching | None, Start | None]:
        """Bounds a node and looks for points in it.

        Returns where to split it, if it can be split; and what its children start from, unless it is closed.
        """
        experience, incumbent, before = self.experience, self.incumbent, run.work
        propagated = self.propagator.propagate(box, node.cutoff)
        run.work += costs.NODE + propagated.work
        box = propagated.box
        solution = None if propagated.is_empty else self._linear(node, propagated.box, start, run)
        linear_bound = solution.bound if solution else inf
        if linear_bound > node.bound:
            node.bound, node.dual = linear_bound, solution.dual if solution else None
        self._learn_from_split(node, start, linear_bound)
        experience.linear_work.add(run.work - before)
        experience.spent["linear"] += run.work - before
        if solution is None or node.bound >= node.cutoff:
            return None, None
        is_diving = incumbent.value == inf and self.model.has_discrete
        relaxed = Relaxed(linear_bound, solution.values, start.cuts or experience.root_cuts)
        relaxed = self._sdps.improved(relaxed, node, box, start, experience, is_diving, run)
        centre = start.centre if relaxed.values is None else relaxed.values[: self.model.count]
        if node.bound < incumbent.cutoff:
            starts = [centre] * (_ROOT_ROUNDINGS if is_diving and not start.depth else 1)
            incumbent.improve(box, starts + incumbent.rounding.samples(relaxed.moments), solution, experience, run)
        if node.bound >= incumbent.cutoff or self._fails_strictly(node, box, solution, run):
            return None, None
        # A relaxation with a solution but no bound has an unknown that lacks an end, and only a split can give it one.
        values = relaxed.values if relaxed.bound > -inf else None
        branching, box = self._branching(node, box, values, solution, start.depth, run)
        if not branching and not node.fixings and self._is_empty(node, box, self.exact.strict, run):
            return None, None
        return branching, Start(
            box, solution.points, centre, solution.basis, start.depth + 1, 0.0, linear_bound, relaxed.cuts
        )

    def _fails_strictly(self, node: Node, box: Box, solution: LinearSolution, run: Run) -> bool:
        """Closes a node whose solution is on the boundary of a strict inequality, if all its other points are too."""
        if not self.exact.strict or solution.values is None or self.experience.share("exact") > _EXACT_SHARE:
            return False
        tight = self.exact.tight_at(solution.values)
        return bool(tight) and self.model.is_whole_at(solution.values, box) and self._is_empty(node, box, tight, run)

    def _is_empty(self, node: Node, box: Box, strict: tuple[int, ...], run: Run) -> bool:
        """Closes a node if exact arithmetic, with these strict facts, finds no point in its box."""
        before = run.work
        if contradiction := self.exact.contradiction(box, strict, run):
            node.bound, node.dual = inf, contradiction
        else:
            self.experience.spent["exact"] += run.work - before
        return contradiction is not None

    def _linear(self, node: Node, box: Box, start: Start, run: Run) -> LinearSolution:
        """Solves a node's linear program.

        Where a split has made the solution whole, it is held to all convex constraints, since it may be a feasible
        point.
        """
        points = start.points
        if self.incumbent.tangents is not None and points.size:
            points = with_tangents(points, self.incumbent.tangents)
        is_new = node.variable < 0 or start.distance > 0
        is_candidate = partial(self.model.is_whole_at, box=box) if is_new and self.model.has_discrete else None
        return self.linear.solve(box, points, start.basis, node.cutoff, run, is_candidate)

    def _branching(
        self, node: Node, box: Box, values: Array | None, solution: LinearSolution, depth: int, run: Run
    ) -> tuple[Branching | None, Box]:
        """Gives the node its fixings. Returns the split, unless their box must be solved first, and that box."""
        experience, before, branching, narrowed = self.experience, run.work, None, box
        if solution.dual and solution.reduced:
            fixing = fixing_by_reduced_costs(self.model, box, solution.dual, solution.reduced, node.cutoff)
            node.fixings = (fixing,) if fixing else ()
            narrowed = fixed_box(self.model, box, node.fixings)
        if values is not None and self.model.has_discrete:
            trials = Trials(self.linear, box, solution, node.cutoff, run)
            is_diving = self.incumbent.value == inf and depth > _DIVING_DEPTH
            trial = trials.rise if values is solution.values and solution.dual and not is_diving else None
            reliable = inf if experience.share("trials") <= _TRIAL_SHARE else RELIABLE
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
