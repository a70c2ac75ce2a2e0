"""Which moment relaxations a node solves after its linear program, and what they add to it."""

from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points.moment_starts import Moments
from sossparse._relaxation.cuts import Cut
from sossparse._relaxation.hierarchy import Level
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Run
from sossparse._tree.experience import Experience
from sossparse._tree.linear.unknowns import Unknowns
from sossparse._tree.model import Box
from sossparse._tree.moment_relaxation import SemidefiniteRelaxation, SemidefiniteSolution
from sossparse._tree.nodes import Node, Start

# The rounds of cuts at one node. Children go on with the cuts.
_NODE_CUT_ROUNDS = 4


class Relaxed(NamedTuple):
    """The best `bound` of a node's own relaxations, with that one's unknowns and moments; and its children's cuts."""

    bound: float
    values: Array | None
    cuts: tuple[Cut, ...]
    moments: Moments | None = None


class NodeSdps:
    """Improves a node's bound by those moment relaxations that have been worth their work so far."""

    def __init__(self, relaxation: SemidefiniteRelaxation, unknowns: Unknowns) -> None:
        self._relaxation, self._unknowns = relaxation, unknowns

    def improved(
        self, best: Relaxed, node: Node, box: Box, start: Start, experience: Experience, is_diving: bool, run: Run
    ) -> Relaxed:
        """Solves each SDP that is worth its work, until the node is closed. The node gets their bounds."""
        for level in experience.sdps:
            if node.bound < node.cutoff and experience.is_worth_solving(level, start.depth, run.remaining, is_diving):
                before = run.work
                cuts = best.cuts if level == experience.level_for_cuts else None
                last = self._rounds_of_cuts(level, node, box, start.centre, cuts, run)
                bound = last.dual.bound if last.dual else -inf
                experience.record_sdp(level, _share_closed(best.bound, bound, node.cutoff), run.work - before)
                if last.values is not None and (bound >= best.bound or best.values is None):
                    values = self._unknowns.values_at(np.nan_to_num(last.values[: len(box.lower)]))
                    known = np.flatnonzero(~np.isnan(last.values))
                    values[known] = last.values[known]
                    best = best._replace(values=values, moments=last.moments)
                best = best._replace(bound=max(best.bound, bound), cuts=last.cuts or best.cuts)
        return best

    def _rounds_of_cuts(
        self, level: Level, node: Node, box: Box, centre: Array, cuts: tuple[Cut, ...] | None, run: Run
    ) -> SemidefiniteSolution:
        """Solves one SDP at a node.

        Unless `cuts` is None, rounds of cuts follow while one more is likely to close it.
        """
        best, bound = SemidefiniteSolution(None), -inf
        with suppress(TooLargeError):
            for _ in range(_NODE_CUT_ROUNDS):
                previous = node.bound
                solution = self._relaxation.solve(level, box, centre, cuts, (node.bound, node.cutoff), run)
                if (own := solution.dual.bound if solution.dual else -inf) >= bound:
                    best, bound, cuts = solution, own, None if cuts is None else solution.cuts
                if bound > node.bound:
                    node.bound, node.dual = bound, best.dual
                if not solution.new_cuts or not 0 < node.cutoff - node.bound < node.bound - previous < inf:
                    break
        return best


def _share_closed(before: float, after: float, cutoff: float) -> float:
    """The share of the gap that a bound has closed; without a cutoff, its rise as a share of its size."""
    if before == -inf:
        return 1.0 if after > -inf else 0.0
    return float(np.clip((after - before) / (cutoff - before if cutoff < inf else max(1.0, abs(before))), 0, 1))
