"""One round of cutting: keep the cuts that a relaxation's bound leans on, and add those that its moments violate."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._points.moment_starts import Moments
from sossparse._relaxation.cuts import MOST_FOR_TRIANGLES, Cut, violated_cuts
from sossparse._support.run import Run

# New cuts in one round. More make each round slower by more than they save rounds.
_CUTS_PER_VARIABLE, _MOST_NEW_CUTS = 6, 1000
# A cut stays if its multiplier, as a share of the largest, is this share of its slack.
_TIGHT_CUT = 1e-2


def next_cuts(moments: Moments, multipliers: Array | None, run: Run) -> tuple[tuple[Cut, ...], int]:
    """The cuts for the next round, and how many of them are new. `multipliers` are the Gram matrices, if any."""
    instance = moments.instance
    formulation = instance.formulation
    layout = instance.layout
    count = len(instance.system.variables)
    kept = list(formulation.cut_facts)
    if kept and multipliers is not None:
        # At the end of an interior-point run, one of a cut's slack and its multiplier is far below the other.
        scalars = layout.gram_cone.scalars
        slacks = layout.gram_coefficients[:scalars] @ moments.y
        weights = multipliers[:scalars]
        is_tight = weights > _TIGHT_CUT * np.maximum(slacks, 0) * weights.max(initial=0)
        tight = {block.times for block, flag in zip(layout.ansatz.blocks, is_tight.tolist()) if flag}
        kept = [cut for cut, times in formulation.cut_facts.items() if times in tight]
    blocks = moments.quadratic_blocks()
    run.work += sum(_separation_work(len(variables)) for variables, _ in blocks)
    most = min(_CUTS_PER_VARIABLE * count, _MOST_NEW_CUTS)
    new = [
        cut
        for _, cut in violated_cuts(instance.system, instance.scaling, blocks, most)
        if cut not in formulation.cut_facts
    ]
    return (*kept, *new), len(new)


def _separation_work(variables: int) -> float:
    """Nominal seconds to find the violated cuts of one clique. The cubic term is for the triangle inequalities."""
    return 5e-4 + 1e-4 * variables + 2e-8 * min(variables, MOST_FOR_TRIANGLES) ** 3
