"""The steps that strengthen a root, in order. Each has a share of the work, so that the root never takes all the
time."""

from contextlib import suppress

from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run
from sossparse._tree.root.coefficients import tighten_coefficients
from sossparse._tree.root.cutting import add_cuts
from sossparse._tree.root.findings import Root
from sossparse._tree.root.optimized_bounds import optimize_bounds
from sossparse._tree.root.probing import probe

# Each may also use what those before it have left.
STEPS = ((probe, 0.2), (optimize_bounds, 0.35), (tighten_coefficients, 0.15), (add_cuts, 0.3))


def strengthen(root: Root, cutoff: float, work: float, run: Run) -> None:
    """Narrows a new root's box and adds rows to it, for the points below the cutoff and within so much work."""
    root.cutoff, end = cutoff, run.work
    root.propagate(run)
    root.solve(run)
    for step, share in STEPS:
        end += share * work
        if not root.is_refuted and run.remaining > 0:
            with run.limited_to(end - run.work), suppress(*FAILED_STEP):
                step(root, run)
    if not root.is_refuted:
        # The first node starts from this solve's basis and tangents.
        root.solve(run)
