"""A cut that holds on both sides of a split on a whole number, as in VIPR (Cheung, Gleixner and Steffy).

Let p be linear in whole unknowns, with whole coefficients. Then p >= 0 or -p - 1 >= 0. In each case some multiples of
the rows and of that hypothesis give a safe bound on the cut's linear part, and the lesser bound is its constant. So a
separator need only suggest coefficients and multipliers: nothing that it computes is relied on.
"""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Case, Split, Square
from sossparse._tree.linear.relaxation import WEIGHT_BITS, LinearDual, LinearSolution
from sossparse._tree.linear.rows import ROUNDOFF, FixedRow, ReducedCosts, Rows
from sossparse._tree.linear.unknowns import Unknowns
from sossparse._tree.model import HUGE, shortened
from sossparse._tree.proof.lemmas import Ends, Lemma
from sossparse._tree.proof.linear_step import LinearStep
from sossparse._tree.root.findings import Prover, Root

# The bits of a cut's coefficients that are kept.
_CUT_BITS = 30
# A term that varies by less than this share of the largest on the box is left out of the cut.
_NEGLIGIBLE = 1e-7


class Side(NamedTuple):
    """Multipliers for all rows, and one for the case's hypothesis."""

    weights: Array
    factor: float


class SplitCut(NamedTuple):
    """What the proof of a split cut needs. The cut is the fixed row number `row`, and p is `split`.

    `duals` and `factors` each have one entry for the case p >= 0, and one for p <= -1.

    Their remainders are in these `unknowns`.
    """

    row: int
    split: FixedRow
    duals: tuple[LinearDual, ...]
    factors: tuple[float, ...]
    unknowns: Array

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        """Adds the lemma for the cut, by the cases p >= 0 and p <= -1, each with its own linear combination of rows."""
        facts, linear = prover.facts, prover.linear

        def reason(claim: Polynomial) -> Split:
            split, cases = _polynomial(self.split, linear.unknowns), []
            for assumed, dual, factor in zip((split, (-split).plus(-ONE)), self.duals, self.factors):
                hypothesis = facts.ledger.add_fact(assumed, None)
                derivation = LinearStep(facts, linear, ends, dual).rely_on(self.unknowns.tolist())
                derivation.squares.append(Square(rational(factor), UNIT, (hypothesis,)))
                cases.append(Case(hypothesis, facts.ledger.add_fact(claim, derivation)))
            return Split(cases[0], cases[1], is_integer=True)

        facts.cuts[self.row] = Lemma(lambda: _polynomial(linear.fixed[self.row], linear.unknowns), reason)
        prover.scope.append(facts.cuts[self.row])
        return ends


def add_split_cut(
    root: Root, solution: LinearSolution, cut: Array, split: Array, offset: float, sides: tuple[Side, Side]
) -> int | None:
    """Adds the row with about the coefficients `cut`, for p = `split` . unknowns + `offset`, if it is violated."""
    assert solution.values is not None and solution.dual is not None
    rows = solution.scaled.rows
    widths = solution.scaled.rows.high - solution.scaled.rows.low
    effects = abs(cut) * solution.scaled.width
    cut = shortened(np.where(np.isfinite(widths) & (effects <= _NEGLIGIBLE * effects.max()), 0.0, cut), _CUT_BITS)
    sides = _cleaned(sides[0]), _cleaned(sides[1])
    hypotheses = (split, offset), (-split, -offset - 1)
    for side, (slopes, _) in zip(sides, hypotheses):
        # An unknown that lacks an end needs a remainder of the right sign, whatever the rounding.
        reduced = _remainder(rows, cut, side, slopes)
        cut = cut + np.where(np.isinf(rows.high), np.maximum(8 * reduced.errors - reduced.values, 0), 0.0)
        cut = cut - np.where(np.isinf(rows.low), np.maximum(8 * reduced.errors + reduced.values, 0), 0.0)
    remainders = [_remainder(rows, cut, side, slopes) for side, (slopes, _) in zip(sides, hypotheses)]
    bound = min(
        rows.safe_bound(reduced, -side.factor * constant, side.weights)
        for reduced, side, (_, constant) in zip(remainders, sides, hypotheses)
    )
    if not (cut @ solution.values < bound < HUGE and cut.any()):
        return None
    index, duals = root.add_row(_sparse(cut, -bound)), []
    for side in sides:
        used = np.flatnonzero(side.weights)
        duals.append(LinearDual(bound, False, rows.pattern.numbers[used], side.weights[used], solution.dual.points))
    unknowns = np.flatnonzero(remainders[0].errors + remainders[1].errors)
    root.findings.append(
        SplitCut(index, _sparse(split, offset), tuple(duals), tuple(s.factor for s in sides), unknowns)
    )
    return index


def _cleaned(side: Side) -> Side:
    return Side(shortened(np.maximum(side.weights, 0), WEIGHT_BITS), max(side.factor, 0.0))


def _remainder(rows: Rows, cut: Array, side: Side, hypothesis: Array) -> ReducedCosts:
    """The coefficients that are left of the cut when the side's multiples are taken off, with their rounding errors."""
    reduced = rows.reduced_costs(cut - side.factor * hypothesis, side.weights)
    return ReducedCosts(reduced.values, reduced.errors + 4 * ROUNDOFF * (abs(cut) + side.factor * abs(hypothesis)))


def _sparse(coefficients: Array, constant: float) -> FixedRow:
    columns = np.flatnonzero(coefficients)
    return FixedRow(columns, coefficients[columns], float(constant))


def _polynomial(row: FixedRow, unknowns: Unknowns) -> Polynomial:
    result = Polynomial.constant(rational(row.constant))
    for column, value in zip(row.columns.tolist(), row.values.tolist()):
        result.add_multiple(unknowns.polynomial(column), rational(value))
    return result
