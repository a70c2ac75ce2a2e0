"""Coefficient tightening, by probing (Savelsbergh).

Let b be a whole variable with two values left, and let the *literal* l be 1 at one of them and 0 at the other. If a
row g is at least d > 0 on the box that propagation leaves when l = 1, then g - d l >= 0 everywhere. For a big-M
constraint that makes M as small as it can be.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import ZERO, Rational, bits, is_finite, rational, round_down, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Case, Derivation, Split
from sossparse._reductions.system import LOWER, UPPER
from sossparse._support.run import Run
from sossparse._tree.linear.rows import FixedRow
from sossparse._tree.linear.unknowns import linear_ranges
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.proof.lemmas import Ends, Lemma, Scope
from sossparse._tree.root.findings import Prover, Root

# The share of a coefficient that tightening must remove.
_USEFUL_COEFFICIENT = 0.01


# A number d that is longer than this is rounded down.
_MOST_BITS = 80


class Literal(NamedTuple):
    """A 0-1 function of a variable with two values.

    It is 1 where the variable is at `value`, which is its end on this `side`; and 0 one step further in.
    """

    variable: int
    side: int
    value: float

    def polynomial(self, model: BoxModel) -> Polynomial:
        return Polynomial.affine(model.variables[self.variable], -self.side, self.side * rational(self.value) + 1)


class TightenedRow(NamedTuple):
    """What the proof of a tightened coefficient needs.

    The fixed row number `row` is the `claim` g - d l, where g is the fixed row `source` and l is the `literal`.
    """

    row: int
    claim: Polynomial
    source: int
    literal: Literal

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        """Adds the lemma for the row, by cases on the literal: the box proves it at 1, and the source row at 0."""
        facts, (variable, side, value) = prover.facts, self.literal

        def reason(claim: Polynomial) -> Split:
            inner = Scope()
            is_one, within = facts.assumed(ends, variable, -side, value, inner)
            within = prover.deducer.propagated(within, prover.cutoff, inner)[0]
            by_box = facts.ledger.add_fact(claim, Derivation(uses=facts.uses_for(claim, within)))
            first = Case(facts.cite(is_one), by_box, facts.stated(inner))
            is_zero = facts.assumed(ends, variable, side, value + side, Scope())[0]
            by_source = facts.fixed_row(self.source).cite(Derivation())
            return Split(first, Case(facts.cite(is_zero), facts.ledger.add_fact(claim, by_source)), is_integer=True)

        facts.cuts[self.row] = lemma = Lemma(lambda: self.claim, reason)
        prover.scope.append(lemma)
        return ends


def probed_literals(root: Root, run: Run) -> Iterator[tuple[Literal, Box]]:
    """Each literal, with the box on which it is 1, while the work lasts."""
    model, box = root.model, root.box
    for variable in np.flatnonzero(model.takes_all_whole_numbers & (box.upper - box.lower == 1)).tolist():
        for side in (LOWER, UPPER) if not run.is_spent else ():
            value = box.end(variable, side)
            outcome = root.propagator.propagate(model.narrowed(box, variable, -side, value), root.cutoff)
            run.work += 1.5 * outcome.work
            if not outcome.is_empty:
                yield Literal(variable, side, value), outcome.box


def tighten_coefficients(root: Root, run: Run) -> None:
    """Replaces each big-M constraint by its tightened form, and drops those that hold on the whole box."""
    model, linear, unknowns = root.model, root.linear, root.linear.unknowns
    is_needed = ~(linear_ranges(unknowns.rows, *unknowns.ends(root.box))[0] + model.constants >= 0)
    # For each constraint, the index of the fixed row that now stands for it, and that row's polynomial.
    current = {
        row: (row, model.sources[row].polynomial)
        for row in np.intersect1d(linear.chosen, np.flatnonzero(is_needed)).tolist()
    }
    by_column = sparse.csc_array(unknowns.rows)
    for literal, box in probed_literals(root, run):
        low, high = unknowns.ends(box)
        start, end = by_column.indptr[literal.variable : literal.variable + 2]
        for row in filter(current.__contains__, by_column.indices[start:end].tolist()):
            index, polynomial = current[row]
            columns, values, constant = linear.fixed[index]
            least = np.minimum(values * low[columns], values * high[columns]).sum() + constant
            if not least > _USEFUL_COEFFICIENT * abs(values[columns == literal.variable]).sum():
                continue
            if (surplus := least_on(polynomial, model, box)) > 0:
                polynomial = polynomial - literal.polynomial(model).scaled(surplus)
                slope = to_float(polynomial.get((model.variables[literal.variable],), ZERO))
                tightened = FixedRow(
                    columns,
                    np.where(columns == literal.variable, slope, values),
                    to_float(polynomial.offset) + unknowns.errors[1 + row],
                )
                current[row] = root.add_row(tightened), polynomial
                root.findings.append(TightenedRow(current[row][0], polynomial, index, literal))
    root.use_rows(np.array(sorted(index for index, _ in current.values()), int))


def least_on(polynomial: Polynomial, model: BoxModel, box: Box) -> Rational:
    """A short number at or below its least value by interval arithmetic, or 0 if that is not positive."""

    def interval(variable: int) -> tuple[Rational, Rational]:
        low, high = (box.end(model.place[variable], side) for side in (LOWER, UPPER))
        return rational(low) if np.isfinite(low) else low, rational(high) if np.isfinite(high) else high

    least = range_of(polynomial, interval)[0]
    if not is_finite(least) or least <= 0:
        return ZERO
    return least if bits(least) <= _MOST_BITS else round_down(least, least / 10**9)
