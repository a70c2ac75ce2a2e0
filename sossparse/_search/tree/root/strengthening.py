"""The steps that strengthen a root, in order. Each has a share of the work, so that the root never takes all the
time."""

from contextlib import suppress
from math import inf

from sossparse._search.tree.root.coefficients import tighten_coefficients
from sossparse._search.tree.root.cutting import add_cuts
from sossparse._search.tree.root.findings import Root
from sossparse._search.tree.root.optimized_bounds import optimize_bounds
from sossparse._search.tree.root.probing import probe
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run

# Each may also use what those before it have left.
STEPS = ((probe, 0.2), (optimize_bounds, 0.35), (tighten_coefficients, 0.15), (add_cuts, 0.3))


def strengthen(root: Root, cutoff: float, work: float, run: Run) -> float:
    """Returns the share gained: of the gap below the cutoff, or on average of a nonlinear variable's width."""
    root.cutoff, end = min(root.cutoff, cutoff), run.work
    root.propagate(run)
    first, widths = root.solve(run).bound, root.box.upper - root.box.lower
    for step, share in STEPS:
        end += share * work
        if not root.is_refuted and run.remaining > 0:
            with run.limited_to(end - run.work), suppress(*FAILED_STEP):
                step(root, run)
    if root.is_refuted or not 0 < cutoff - first < inf:
        return 0.0
    is_counted = root.model.is_nonlinear & (widths > 0) & (widths < inf)
    kept = (root.box.upper - root.box.lower)[is_counted] / widths[is_counted]
    return max((root.solve(run).bound - first) / (cutoff - first), 1 - kept.mean() if len(kept) else 0.0)
