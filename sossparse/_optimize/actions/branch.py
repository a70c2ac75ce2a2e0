"""Branch and bound, in slices of work that double, so that the tree and the root's other actions share the budget."""

from functools import partial
from math import inf

from sossparse._optimize.actions.cut_by_objective import CUT_PATIENCE
from sossparse._optimize.root_node import RootNode
from sossparse._proof.evidence import Evidence
from sossparse._search.driver import Proposal
from sossparse._support.errors import CertificationError
from sossparse._tree.exploration import Explorer
from sossparse._tree.nodes import Tree
from sossparse._tree.parallel import explore_on, workers_of
from sossparse._tree.proof.replay import tree_conclusion
from sossparse._tree.root.strengthening import strengthen

# The relaxations that a tree chooses from.
_MOST_NODE_SDPS = 3
# The first slice of work; each later one is as long as all before it, within these limits.
FIRST_SLICE, SHORTEST_SLICE, _LONGEST_SLICE = 0.15, 0.01, 8.0
# A slice's gain against a relaxation of the root that takes as much work: in general, and with discrete variables or
# terms, whose gap no low order closes.
_TREE_GAIN, _DISCRETE_GAIN = 0.35, 4.2
# The factor on that gain while the last slice has left less than the share CLOSING of the gap.
_CLOSING_GAIN, CLOSING = 6.0, 0.6
# A mixed-integer tree that has taken less than this work gets slices no longer than the second figure, so that other
# actions can soon give it a point.
_YOUNG_MIXED_TREE, _YOUNG_SLICE = 7.0, 1.0
# A tree that has taken less work than this starts again when the root cuts this share off a variable's range.
_YOUNG_TREE, _NEW_TREE_NARROWING = 2.0, 0.25
# Work above which nodes never solve an SDP; and below which fewer products would hardly be quicker.
_LARGEST_NODE_SDP, _CHEAP_NODE_SDP = 3.0, 0.07
# The user's variables up to which a problem with quotients or roots is searched as a composed one.
MOST_FOR_COMPOSITION = 30
# A tree with discrete variables starts again from a stronger root once it has taken this much work. That may take the
# second figure, or this share of the budget.
_RESTART_WORK, _ROOT_WORK, _ROOT_SHARE = 0.3, 2.5, 0.15


class Branch:
    """The action that grows the tree. It keeps the tree between slices, and publishes its bound after each."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._state = root, root.state
        self._explorer: Explorer | None = None
        self._tree = Tree()
        self._workers = 1 if root.options.executor is None else workers_of(root.options.executor)
        self._spent, self._solved_before, self._is_closing, self.is_done = 0.0, 0, False, False
        self._is_strengthened = False

    def propose(self) -> Proposal | None:
        """The next slice. Its gain is higher with discrete variables, and while the gap is closing."""
        root, system = self._root, self._root.system
        if (self.is_done and not self._is_outdated) or not system.variables:
            return None
        work = max(FIRST_SLICE, self._spent)
        is_discrete = system.statement.integers.intersection(system.variables) or root.hierarchy.has_two_valued
        gain = self._workers * (_DISCRETE_GAIN if is_discrete or root.prefers_tree else _TREE_GAIN)
        gain *= _CLOSING_GAIN if self._is_closing else 1
        if self._explorer is None:
            gain = min(gain, work / CUT_PATIENCE)
        # A slice can end at any time, so there is one for whatever is left.
        is_young = root.is_mixed_integer and self._spent < _YOUNG_MIXED_TREE
        affordable = min(work, root.budget.left, _YOUNG_SLICE if is_young else _LONGEST_SLICE)
        return Proposal(
            max(affordable, SHORTEST_SLICE),
            gain * max(affordable, SHORTEST_SLICE) / work,
            partial(self.grow, affordable),
        )

    @property
    def is_leading(self) -> bool:
        """Whether the tree has a bound, and no relaxation of the root has a better one."""
        best = max((evidence.bound for evidence in self._state.evidence if evidence.grams), default=-inf)
        return self._tree.bound > -inf and self._tree.bound >= best - self._state.slack

    @property
    def _is_outdated(self) -> bool:
        """Whether the root's box has since become so much smaller that a new tree is the better start."""
        if self._explorer is None or self._explorer.system is self._root.system:
            return False
        old, new = self._explorer.system, self._root.system
        is_narrower = any(
            old.improves(*end, bound.value, _NEW_TREE_NARROWING)
            for end, bound in new.box.items()
            if end[0] in old.variables
        )
        return is_narrower and (self.is_done or self._spent < _YOUNG_TREE or self._tree.bound == -inf)

    def grow(self, work: float) -> None:
        """Explores the tree for so much work, after starting or restarting it if that is due."""
        root, state, run = self._root, self._state, self._root.run
        # A new tree is measured against the one that it replaces. The root's own bound is no progress of either.
        earlier_bound = self._tree.bound
        gap = self._explorer.incumbent.cutoff - earlier_bound if self._explorer else inf
        if self._explorer is None or self._is_outdated:
            self._start_tree()
        elif self._is_worth_a_restart:
            self._restart()
        explorer, tree, before = self._explorer, self._tree, run.work
        assert explorer is not None
        if self.is_done:
            return
        for point in state.minimizers[:1]:
            explorer.incumbent.note(point)
        if explorer.model.is_nonlinear.any() and (self._is_strengthened or not root.is_mixed_integer):
            self._offer_sdps(explorer)
        run.topic = "branching"
        try:
            with run.stage("branching"):
                if root.options.executor is None:
                    explorer.explore(tree, work, run, self._report)
                else:
                    explore_on(root.options.executor, explorer, tree, work, run, self._report)
        finally:
            self._spent += max(run.work - before, SHORTEST_SLICE)
            self._publish()
        root.tree_has_no_bound = tree.bound == -inf and self._spent > _YOUNG_TREE
        self.is_done = tree.open_bound >= tree.cutoff or tree.stuck == -inf
        self._is_closing = explorer.incumbent.cutoff - max(tree.bound, earlier_bound) < CLOSING * gap < inf
        if not state.settled and tree.stuck < tree.open_bound and self._spent > _YOUNG_TREE:
            self.is_done = True

    @property
    def _is_worth_a_restart(self) -> bool:
        """Whether to strengthen the root now. That takes longer than most small trees do, so it waits for a while.

        On a few real variables it never comes: splits soon narrow their box as well as linear programs would.
        """
        assert self._explorer is not None
        model = self._explorer.model
        may_gain = model.has_discrete or (model.count > MOST_FOR_COMPOSITION and not self._is_closing)
        return may_gain and not self._is_strengthened and self._spent >= _RESTART_WORK

    def _restart(self) -> None:
        """Starts a new tree from a stronger root. The old one keeps its own explorer, for the proof of its bound."""
        root, old = self._root, self._explorer
        self._start_tree()
        explorer = self._explorer
        assert explorer is not None and old is not None
        if explorer.system is old.system:
            explorer.experience = old.experience
            explorer.incumbent.neighbourhoods.take_over(old.incumbent.neighbourhoods)
        for point in self._state.minimizers[:1]:
            explorer.incumbent.note(point)
        with root.run.stage("branching"):
            work = min(_ROOT_WORK, _ROOT_SHARE * root.budget.left)
            strengthen(explorer.root, explorer.incumbent.cutoff, work, root.run)
        self._tree, self._is_strengthened = explorer.new_tree(), True

    def _start_tree(self) -> None:
        root, self._is_strengthened = self._root, False
        self._solved_before += self._tree.solved
        self._explorer = Explorer(root.system, root.options)
        self._explorer.experience.favours_lp = root.is_mixed_integer and not root.primal.has_few_variables
        self._tree, self.is_done = self._explorer.new_tree(), not self._explorer.model.is_representable
        root.run.work += SHORTEST_SLICE

    def _offer_sdps(self, explorer: Explorer) -> None:
        """The plainest relaxation; the strongest that is about as cheap; and the one that did most for the root."""
        hierarchy = self._root.hierarchy
        first, experience = hierarchy.first(), explorer.experience
        if self._root.cuts and (level := hierarchy.level_for_cuts):
            experience.level_for_cuts, experience.root_cuts = level, self._root.cuts
            experience.offer(level, hierarchy.work(level))
            return
        levels = [first._replace(products=min(first.products, hierarchy.fewest_products))]
        levels += [hierarchy.best_cheap_level() if hierarchy.tried else first, self._root.best_level or first]
        if hierarchy.work(levels[1]) < _CHEAP_NODE_SDP:
            del levels[0]
        for level in levels if len(explorer.experience.sdps) < _MOST_NODE_SDPS else ():
            if level.order >= hierarchy.least and hierarchy.work(level) <= _LARGEST_NODE_SDP:
                explorer.experience.offer(level, hierarchy.work(level))

    def _report(self) -> None:
        explorer, state = self._explorer, self._state
        assert explorer is not None
        while explorer.incumbent.found:
            state.add_point(explorer.incumbent.found.pop())
        state.nodes = max(1, self._solved_before + self._tree.solved)
        state.note_progress(self._root.run, min(self._tree.bound, state.value))

    def _publish(self) -> None:
        """The tree's bound so far. Its proof reads the tree only down to where that bound was reached."""
        self._report()
        explorer, tree, state = self._explorer, self._tree, self._state
        assert explorer is not None
        if tree.bound > state.bound or (tree.bound > -inf and explorer.system.statement.granularity):
            evidence = Evidence(explorer.system, tree.bound, cases=partial(tree_conclusion, explorer, tree, tree.bound))
            if tree.bound == inf:
                try:
                    evidence.document(self._root.run)
                except CertificationError:
                    return  # No problem is called infeasible without an exact proof.
            state.add_evidence(evidence)
            state.note_progress(self._root.run)
