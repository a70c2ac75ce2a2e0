"""Raising the order only where the moments are furthest from those of a point (after Molzahn and Hiskens, 2015)."""

from dataclasses import replace
from functools import partial

import numpy as np

from sossparse._algebra.monomial_arrays import Terms
from sossparse._optimize.root_node import RootNode
from sossparse._points.evaluation import Evaluator
from sossparse._points.moment_starts import Moments
from sossparse._reductions.scaling import normalized
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import Structure
from sossparse._relaxation.size import predicted_work
from sossparse._search.driver import BUDGET, URGENT, Proposal
from sossparse._search.state import WIDE_GAP
from sossparse._sparsity.correlative import Cover, half_degree

# Rounds of raising the order locally, the cliques of a round, and the moments of one clique: about a second a step.
_MOST_RAISINGS, _MOST_RAISED_CLIQUES, _MOST_RAISED_MOMENTS = 6, 40, 5_000
# A constraint's mismatch, as a share of the worst, below which it is left alone.
_LEAST_MISMATCH = 0.02


class RaiseLocally:
    """The action that raises the order of a few cliques, where one higher order on all of them is out of reach."""

    def __init__(self, root: RootNode) -> None:
        self._root = root
        # The gap of whole numbers is the tree's to close.
        will_split = root.options.branches and root.system.statement.integers
        self._rounds = _MOST_RAISINGS if root.options.is_automatic and not will_split else 0

    def propose(self) -> Proposal | None:
        root, hierarchy, moments = self._root, self._root.hierarchy, self._root.state.moments
        if not self._rounds or not moments or root.state.gap < WIDE_GAP / 10 or root.budget.left <= 0:
            return None
        if hierarchy.first().structure != Structure.MINIMAL or hierarchy.uniform_work() <= BUDGET / 2:
            return None
        work = min(root.budget.left, 2 * predicted_work(moments.instance.formulation) + BUDGET / 6)
        return Proposal(work, URGENT, partial(self._apply, moments, work))

    def _apply(self, moments: Moments, work: float) -> None:
        before = self._root.state.bound
        if formulation := raised(moments, work):
            self._root.relax(formulation)
        self._rounds = self._rounds - 1 if self._root.gained_since(before) else 0


def raised(moments: Moments, work: float) -> Formulation | None:
    """The formulation with a clique of a higher order around each of the worst constraints, within `work`."""
    formulation = moments.instance.formulation.ordinary()
    scaling = moments.instance.scaling
    constraints = [normalized(scaling.inward(polynomial))[0] for polynomial in formulation.system.constraints()]
    if not constraints:
        return None
    terms = Terms.of(constraints)
    evaluator = Evaluator(constraints, len(scaling.scale))
    expected = np.bincount(terms.owner, terms.values * np.nan_to_num(moments.of(terms.rows)))
    actual = np.array([evaluator.values(t) for t in moments.samples(8, np.random.default_rng(0))])
    # An inequality matters only where the relaxation leans on it.
    binding = (np.arange(len(constraints)) >= len(formulation.system.inequalities)) | (expected < 1e-5)
    mismatch = np.median(abs(actual - expected), axis=0) * binding
    result, added = formulation, 0
    for number in np.argsort(-mismatch)[: np.count_nonzero(mismatch > _LEAST_MISMATCH * mismatch.max())]:
        cover, polynomial = result.cover, constraints[number]
        clique = tuple(sorted(polynomial.variables()))
        order = max(2, half_degree(polynomial.degree + 1))
        if cover.hosts(clique, order) or formulation.count(clique, 2 * order) > _MOST_RAISED_MOMENTS:
            continue
        larger = replace(result, cover=Cover.maximal([*zip(cover.cliques, cover.orders), (clique, order)]))
        if predicted_work(larger) <= work:
            result = larger
        if (added := added + 1) == _MOST_RAISED_CLIQUES:
            break
    return None if result is formulation else result
