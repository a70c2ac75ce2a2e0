"""Probing: a discrete variable is held at one of its ends, and if propagation then empties the box, that value goes."""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import ABSURD, Case, Split
from sossparse._reductions.system import LOWER, UPPER
from sossparse._support.run import Run
from sossparse._tree.model import BoxModel
from sossparse._tree.proof.lemmas import Ends, Scope
from sossparse._tree.root.findings import Prover, Root

# The values that may go from one end of one variable. Beyond them, branching is the quicker way.
_MOST_VALUES = 3


class Probe(NamedTuple):
    """The end on this `side` moves to `value`, because the box is empty beyond it."""

    variable: int
    side: int
    value: float

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        """Adds the lemma for the new end, by a split whose second case propagation refutes."""
        facts, (variable, side, value) = prover.facts, self
        is_whole = bool(facts.model.takes_all_whole_numbers[variable])

        def reason(claim: Polynomial) -> Split:
            inner = Scope()
            hypothesis, within = facts.assumed(ends, variable, -side, _denied(facts.model, *self), inner)
            absurd = facts.ledger.add_fact(ABSURD, prover.deducer.propagated(within, prover.cutoff, inner)[1])
            stated = facts.ledger.add_fact(claim, None)
            return Split(Case(stated, stated), Case(facts.cite(hypothesis), absurd, facts.stated(inner)), is_whole)

        lemma = facts.new_end(variable, side, value, reason, prover.scope)
        return Ends(facts.model.narrowed(ends.box, variable, side, value), ends.lemmas | {(variable, side): lemma})


def probe(root: Root, run: Run) -> None:
    model = root.model
    for variable in np.flatnonzero(model.steps).tolist():
        for side in (LOWER, UPPER):
            for _ in range(_MOST_VALUES):
                if root.is_refuted or run.is_spent or not _has_removed_end(root, variable, side, run):
                    break


def _has_removed_end(root: Root, variable: int, side: int, run: Run) -> bool:
    """Whether propagation refutes the variable's value at this end. The end is then moved inward."""
    model, box = root.model, root.box
    if not np.isfinite(end := box.end(variable, side)) or end == box.end(variable, -side):
        return False
    # Between the two values of a variable that is not declared whole, the split lies in the middle.
    value = end + side * (1 if model.takes_all_whole_numbers[variable] else float(model.steps[variable]) / 2)
    held = model.narrowed(box, variable, -side, _denied(model, variable, side, value))
    outcome = root.propagator.propagate(held, root.cutoff)
    run.work += outcome.work
    if outcome.is_empty:
        root.narrow(variable, side, value, Probe(variable, side, value))
        root.propagate(run)
    return outcome.is_empty


def _denied(model: BoxModel, variable: int, side: int, value: float) -> float:
    """The opposite end in the case that side * (variable - value) is negative."""
    return value - side if model.takes_all_whole_numbers[variable] else value
