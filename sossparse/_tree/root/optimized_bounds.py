"""Bound tightening by optimization: each variable that shapes the relaxation is minimized and maximized over it."""

import time
from itertools import product
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation
from sossparse._reductions.system import LOWER, UPPER
from sossparse._support.run import Run
from sossparse._tree.linear.relaxation import LinearDual
from sossparse._tree.linear.rows import FixedRow
from sossparse._tree.proof.lemmas import Ends, Lemma
from sossparse._tree.proof.linear_step import LinearStep
from sossparse._tree.root.findings import Prover, Root

# The share of an interval that a bound must cut off.
_USEFUL_OPTIMIZED = 0.02
# Passes of bound tightening by linear programs. Another follows if some interval has shrunk below _NARROWED_MUCH of
# itself.
_OPTIMIZED_PASSES, _NARROWED_MUCH = 4, 0.7
# Bits that a new end keeps beyond the width of its interval.
_BITS = 20
# The width up to which a whole variable is optimized, although it is linear.
_FEW_VALUES = 3


class OptimizedEnd(NamedTuple):
    """An end of a variable that a linear program has found.

    The `dual` shows side * (variable - value) >= 0, with a remainder in these `unknowns`.
    """

    variable: int
    side: int
    value: float
    dual: LinearDual
    unknowns: Array

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        facts, (variable, side, value, dual, unknowns) = prover.facts, self

        def reason(claim: Polynomial) -> Derivation:
            return LinearStep(facts, prover.linear, ends, dual).rely_on(unknowns.tolist())

        lemma = facts.new_end(variable, side, value, reason, prover.scope)
        return Ends(facts.model.narrowed(ends.box, variable, side, value), ends.lemmas | {(variable, side): lemma})


class _CutoffRow(NamedTuple):
    """The fixed row with the index `row` is cutoff - objective."""

    row: int

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        prover.facts.cuts[self.row] = lemma = Lemma(Polynomial, None)
        lemma.fact = prover.facts.cutoff(prover.cutoff).number
        return ends


def optimize_bounds(root: Root, run: Run) -> None:
    """Tightens bounds by minimizing and maximizing variables over the linear program.

    Passes are repeated while one narrows some variable by much. An end that a solution has reached needs no solve.
    """
    model, linear, chosen = root.model, root.linear, root.linear.chosen
    if not _is_worth_optimizing(root).any() or root.solve(run).values is None or root.is_refuted:
        return
    if root.cutoff < np.inf:
        columns = np.flatnonzero(linear.unknowns.cost)
        # Raised, because the difference may cancel.
        constant = root.cutoff - linear.unknowns.offset + 2.0**-50 * abs(model.offset)
        index = root.add_row(FixedRow(columns, -linear.unknowns.cost[columns], constant))
        root.findings.append(_CutoffRow(index))
        root.use_rows(np.append(chosen, index))
    for _ in range(_OPTIMIZED_PASSES):
        before = root.box
        _optimize_all(root, run)
        root.propagate(run)
        widths = (box.upper - box.lower for box in (root.box, before))
        if root.is_refuted or run.is_spent or not (next(widths) < _NARROWED_MUCH * next(widths)).any():
            break
    root.use_rows(chosen)


def _is_worth_optimizing(root: Root) -> Array:
    """The variables whose ends shape the relaxation, and the whole numbers that may have only two values."""
    model, widths = root.model, root.box.upper - root.box.lower
    return (model.is_nonlinear & (widths > 0)) | (
        model.takes_all_whole_numbers & (widths > 1) & (widths <= _FEW_VALUES)
    )


def _optimize_all(root: Root, run: Run) -> None:
    """Solves one linear program for each end that may still move."""
    model = root.model
    linear = root.linear
    deadline = time.monotonic() + run.remaining
    is_open = {side: _is_worth_optimizing(root) for side in (LOWER, UPPER)}
    # If the work does not last, it should go to those that have been narrowed least.
    shares = np.nan_to_num((root.box.upper - root.box.lower) / (model.box.upper - model.box.lower), nan=1.0)
    order = np.argsort(-shares, kind="stable")
    for side, variable in product((LOWER, UPPER), order[is_open[LOWER][order]].tolist()):
        if run.is_spent:
            return
        if not is_open[side][variable]:
            continue
        cost, box = np.zeros(linear.unknowns.count), root.box
        cost[variable] = side
        solution = linear.minimize(linear.rows_on(box, root.points), root.points, root.basis, deadline, run, cost)
        if solution.values is None or solution.reduced is None:
            continue
        root.basis, point, widths = solution.basis, solution.values[: model.count], box.upper - box.lower
        least_gain = _USEFUL_OPTIMIZED * np.where(np.isfinite(widths), widths, np.maximum(1.0, abs(point)))
        least_gain[model.steps > 0] = _USEFUL_OPTIMIZED
        is_open[LOWER] &= point - box.lower > least_gain
        is_open[UPPER] &= box.upper - point > least_gain
        if solution.dual and is_open[side][variable]:
            left = min(side * box.end(variable, -side) - solution.bound, max(1.0, abs(solution.bound)))
            grid = 2.0 ** (np.frexp(max(left, 1e-9 * abs(solution.bound), 1e-12))[1] - _BITS)
            value = side * float(np.floor(solution.bound / grid) * grid)
            moved = side * float(model.rounded_inward(variable, side, value))
            if side * box.end(variable, side) < moved <= side * box.end(variable, -side):
                unknowns = np.flatnonzero(solution.reduced.errors)
                root.narrow(variable, side, value, OptimizedEnd(variable, side, value, solution.dual, unknowns))
