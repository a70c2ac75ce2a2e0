"""When a tree is given up for a new one from a stronger root."""

from math import inf
from typing import NamedTuple

from sossparse._search import tuning
from sossparse._search.tree.exploration import Explorer
from sossparse._search.tree.nodes import Tree


class Restarts(NamedTuple):
    """Whether the present root was strengthened; the work of all trees until then; and the share that this gained."""

    is_strengthened: bool = False
    work: float = 0.0
    gain: float = 0.0

    def is_due(self, explorer: Explorer, tree: Tree, work: float, is_closing: bool) -> bool:
        """Strengthening takes longer than most small trees do, so it waits until the plain one has had its chance.

        On a few real variables it never comes: splits soon narrow their box as well as linear programs would.
        """
        model = explorer.model
        if not self.is_strengthened:
            is_worth_it = model.has_discrete or (model.count > tuning.MOST_FOR_COMPOSITION and not is_closing)
            return is_worth_it and work >= tuning.RESTART_WORK
        bound, before, now = tree.nodes[0].bound, explorer.root.cutoff, explorer.incumbent.cutoff
        has_gained = now < inf if before == inf else before - now > tuning.RESTART_GAIN * (before - bound)
        is_young = work - self.work < tuning.LATEST_RESTART and tree.solved > tuning.DEPTH_FIRST_NODES
        return self.is_shrinking(explorer) or (has_gained and is_young)

    def is_shrinking(self, explorer: Explorer) -> bool:
        """Whether the last strengthening gained so much on real variables that another is likely to gain again."""
        return not explorer.model.has_discrete and self.gain > tuning.RESTART_GAIN
