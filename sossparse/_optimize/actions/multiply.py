"""Where variables have no bounds: a bound just below the incumbent, by an identity for a multiple of the objective."""

from math import inf

from sossparse._algebra.numbers import rational, round_down, simplest_near
from sossparse._optimize.actions.find_identity import FindIdentity
from sossparse._optimize.root_node import RootNode
from sossparse._proof.evidence import exact_evidence
from sossparse._reductions.ledger import Derivation
from sossparse._reductions.system import System
from sossparse._search.driver import Proposal

# In minimizing, an identity for a multiple counts as this much more work, so that it waits for cheaper steps.
_MULTIPLIER_PATIENCE = 1.5
# A minimum very near to a fraction with at most this denominator is taken to be that fraction.
_SIMPLE_DENOMINATOR = 100


class Multiply:
    """The action that seeks an identity for (objective - bound) times a positive polynomial."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._system, self._value, self._spent = root, root.system, inf, 0.0
        self._identity = FindIdentity(root.options, root.budget, root.run, self._accept)

    def propose(self) -> Proposal | None:
        """Proposes an identity for a multiple, if there is an incumbent and some variable lacks a bound."""
        state, system = self._root.state, self._root.system
        if all(map(system.is_boxed, system.variables)) or not state.minimizers or system.statement.integers:
            return None
        if state.value < self._value - state.slack / 4:
            # At a simple minimum the multiple has real zeros, which a face takes care of. Below, it has an interior.
            self._value = state.value
            simple = simplest_near(state.value, state.slack / 1000)
            is_simple = simple.denominator <= _SIMPLE_DENOMINATOR
            self._level = simple if is_simple else round_down(rational(state.value - state.slack / 2), state.slack / 4)
            self._identity.seek(self._system, self._system.objective.plus(-self._level), plain=False)
        if (step := self._identity.propose()) is None:
            return None
        waiting = _MULTIPLIER_PATIENCE + step.work + 2 * self._spent
        return Proposal(step.work, step.work / waiting, lambda: self._apply(step))

    def _apply(self, step: Proposal) -> None:
        before = self._root.run.work
        step.apply()
        self._spent += self._root.run.work - before

    def _accept(self, system: System, derivation: Derivation) -> None:
        self._root.state.add_evidence(exact_evidence(system, self._level, derivation))
