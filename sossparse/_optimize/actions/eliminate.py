"""Proving that the incumbent is optimal by eliminating the objective's terms, where no relaxation gives a bound.

Lines cannot bound a product such as x exp(x) on a half-line, nor a quotient near 0 / 0. The exact prover can, if the
variables are few.
"""

from contextlib import suppress
from math import inf

from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import float_below, rational, round_down
from sossparse._optimize.root_node import RootNode
from sossparse._proof.evidence import Evidence
from sossparse._provers.elimination.prover import proof_by_elimination
from sossparse._reductions.outward_rounding import lifted
from sossparse._reductions.system import System
from sossparse._search.driver import Proposal
from sossparse._support.errors import CertificationError
from sossparse._tree.heuristics.incumbent import CUTOFF_SHARE

# The work for a first try at elimination. It mostly needs a tenth of that, and its gain as an action says so.
_ELIMINATION_WORK, _ELIMINATION_GAIN = 2.0, 10.0


class Eliminate:
    """The action that hands the exact prover a claim: that no point is much better than the incumbent, or else that
    there is no point at all.
    """

    def __init__(self, root: RootNode) -> None:
        self._root, self._value, self._has_sought_none = root, inf, False

    def propose(self) -> Proposal | None:
        """Proposes a proof for each incumbent that is clearly better, if there is no bound or there may be a pole."""
        root, state = self._root, self._root.state
        has_functions = bool(root.system.statement.functions)
        if state.minimizers:
            is_better, gain = state.value < self._value - state.slack, _ELIMINATION_GAIN
            is_due = is_better and ((has_functions and state.bound == -inf) or _may_have_pole(root.system))
        else:
            is_due, gain = has_functions and not self._has_sought_none, 1.0
        work = min(_ELIMINATION_WORK, root.budget.left)
        return Proposal(work, gain, self._apply) if is_due and work > 0 else None

    def _apply(self) -> None:
        """Tries to prove that the objective is nowhere below a level just under the incumbent's value."""
        root, state = self._root, self._root.state
        self._value, self._has_sought_none = state.value, True
        margin = rational(CUTOFF_SHARE * state.slack)
        level = round_down(rational(state.value) - margin, margin / 2) if state.minimizers else None
        budget = root.budget.part(_ELIMINATION_WORK)
        statement = root.system.statement
        constants = statement.translation.constants if statement.translation else {}
        if statement.translation and constants:
            # Rounding a bound such as x < pi outward would let a pole in.
            statement = lifted(statement.translation)
        with root.run.stage("elimination"), suppress(CertificationError):
            if document := proof_by_elimination(statement, constants, budget, root.run, level=level):
                bound = inf if level is None else float_below(level)
                state.add_evidence(Evidence(System(statement), bound, finished=document))
                state.note_progress(root.run)


def _may_have_pole(system: System) -> bool:
    """Whether a denominator may vanish on the box. Near 0 / 0 the tie t q = p says nothing of t, in any box."""
    fractions = filter(None, (term.as_fraction() for term in system.statement.terms.values()))
    ranges = (range_of(bottom, system.interval) for _, bottom in fractions)
    return any(low <= 0 <= high for low, high in ranges)
