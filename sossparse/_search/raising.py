"""Raising the order only where the moments are furthest from those of a point (after Molzahn and Hiskens, 2015)."""

from dataclasses import replace

import numpy as np

from sossparse._algebra.tables import Terms
from sossparse._points.evaluation import Evaluator
from sossparse._points.moments import Moments
from sossparse._reductions.frame import normalized
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.cost import predicted_work
from sossparse._sparsity.correlative import Cover, half_degree

_MOST_MOMENTS = 5_000
_LEAST_SHARE = 0.02
_MOST_CLIQUES = 40


def raised(moments: Moments, work: float) -> Blueprint | None:
    """The blueprint with a clique of a higher order around each of the worst constraints, within `work`."""
    blueprint, frame = moments.instance.blueprint, moments.instance.frame
    constraints = [normalized(frame.inward(polynomial))[0] for polynomial in blueprint.system.constraints()]
    if not constraints:
        return None
    terms, evaluator = Terms.of(constraints), Evaluator(constraints, len(frame.scale))
    expected = np.bincount(terms.owner, terms.values * np.nan_to_num(moments.of(terms.rows)))
    actual = np.array([evaluator.values(t) for t in moments.samples(8, np.random.default_rng(0))])
    # An inequality matters only where the relaxation leans on it.
    binding = (np.arange(len(constraints)) >= len(blueprint.system.inequalities)) | (expected < 1e-5)
    mismatch = np.median(abs(actual - expected), axis=0) * binding
    result, added = blueprint, 0
    for number in np.argsort(-mismatch)[: np.count_nonzero(mismatch > _LEAST_SHARE * mismatch.max())]:
        cover, polynomial = result.cover, constraints[number]
        clique, order = tuple(sorted(polynomial.variables())), max(2, half_degree(polynomial.degree + 1))
        if cover.hosts(clique, order) or blueprint.count(clique, 2 * order) > _MOST_MOMENTS:
            continue
        larger = replace(result, cover=Cover.maximal([*zip(cover.cliques, cover.orders), (clique, order)]))
        if predicted_work(larger) <= work:
            result = larger
        if (added := added + 1) == _MOST_CLIQUES:
            break
    return None if result is blueprint else result
