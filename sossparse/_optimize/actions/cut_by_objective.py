"""The objective cut: only points that are about as good as the incumbent matter.

The fact cutoff - objective >= 0 bounds variables that had no bounds, and narrows the others. A certificate states it as
the second case of a split on objective - bound, in whose first case there is nothing to prove.
"""

from math import inf

from sossparse._algebra.numbers import ONE, Rational, rational, round_down, square_root
from sossparse._optimize.root_node import RootNode
from sossparse._reductions.ledger import BELOW_BOUND, UNIT, Derivation, Multiple, Square
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._relaxation.hierarchy import COSTLY_WORK
from sossparse._search.driver import Proposal

# Times that the cut is renewed for a better incumbent. Each starts the hierarchy again.
_MOST_CUTS = 4
# Work that a cut or a first split counts as. Relaxations below it come first: a person can read one identity.
CUT_PATIENCE = 0.12
# The cutoff lies this share above the incumbent, so that the feasible set keeps an interior.
_CUT_MARGIN = 1e-3
# The share of the gap by which the incumbent must improve before the cut is made again.
_RECUT = 0.2
# Variables up to which the cut is a constraint of the relaxations. Beyond, it only bounds variables, and is dropped
# unless it cuts this share off one's range.
_MOST_FOR_CUT, _USEFUL_CUT = 14, 0.2
# Unexpanded squares up to which each is bounded on its own; each such proof cites all the others.
_MOST_BOUNDED_SQUARES = 60


class CutByObjective:
    """The action that adds the objective cut to the root, and renews it when the incumbent improves."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._value, self._rounds = root, inf, _MOST_CUTS

    def propose(self) -> Proposal | None:
        """Proposes a cut whenever the incumbent has closed a good part of the gap since the last one."""
        root, state = self._root, self._root.state
        gap = min(self._value - state.bound, max(1.0, abs(state.value)))
        if not self._rounds or not root.system.objective.degree or not state.value < self._value - _RECUT * gap:
            return None
        # The cut itself is cheap, but the hierarchy starts again after it.
        work = root.hierarchy.work(root.hierarchy.first())
        return Proposal(max(CUT_PATIENCE, min(work, COSTLY_WORK)), 1.0, self._apply)

    def _apply(self) -> None:
        """Adds the constraint that the objective is at most a little above the best value, and restarts the root."""
        root = self._root
        self._value, self._rounds = root.state.value, self._rounds - 1
        margin = rational(_CUT_MARGIN) * max(ONE, abs(rational(self._value)))
        system = root.system.copy()
        fact = cut(system, -round_down(-rational(self._value) - margin, margin))
        propagate(system, impose=True)
        if len(system.variables) > _MOST_FOR_CUT and fact in system.inequalities:
            # As a constraint it would join all its variables in one clique.
            system.inequalities.remove(fact)
            if not any(
                root.system.improves(*end, b.value, _USEFUL_CUT)
                for end, b in system.box.items()
                if end[0] in root.system.variables
            ):
                return
        root.restart(system)


def cut(system: System, cutoff: Rational) -> int:
    """Puts cutoff - objective >= 0 in force, in place of an earlier cut, and returns that fact."""
    ledger, excess = system.ledger, system.objective_multiples()
    if system.cutoff is not None:
        earlier = (-system.objective).plus(system.cutoff)
        system.inequalities = [fact for fact in system.inequalities if ledger.facts[fact] != earlier]
    system.cutoff = cutoff
    fact = ledger.add_fact((-system.objective).plus(cutoff), Derivation([Square(ONE, UNIT, (BELOW_BOUND,))], excess))
    system.require(fact)
    _bound_written_squares(system, cutoff, fact, excess)
    return fact


def _bound_written_squares(system: System, cutoff: Rational, fact: int, excess: list[Multiple]) -> None:
    """Bounds the variables from the objective's written squares.

    If the objective is c + sum(w p^2), each |p| is at most r = sqrt((cutoff - c) / w). Expanding hides that.

    2 r w (r - p) = w (p - r)^2 + (cutoff - objective) + the other squares + w r^2 - (cutoff - c). These facts only
    serve to bound variables.
    """
    statement, squares = system.statement, system.statement.squares
    if not 0 < len(squares) <= _MOST_BOUNDED_SQUARES:
        return
    spare = cutoff - statement.minimized.offset + sum(weight * base.offset**2 for weight, base in squares)
    helper = system.copy()
    for number, (weight, base) in enumerate(squares if spare > 0 else ()):
        if base.variables() <= set(system.variables):
            radius = -round_down(-square_root(spare / weight)[0], square_root(spare / weight)[0] / 1000)
            scale = 1 / (2 * radius * weight)
            others = [Square(scale * w, p) for other, (w, p) in enumerate(squares) if other != number]
            multiples = [Multiple(factor.scaled(-scale), equality) for factor, equality in excess]
            for signed in (base, -base):
                reason = Derivation(
                    [Square(scale * weight, signed.plus(-radius)), Square(scale, UNIT, (fact,)), *others], multiples
                )
                helper.require(system.ledger.add_fact((-signed).plus(radius), reason))
    propagate(helper, impose=True)
    for end, bound in helper.box.items():
        if system.improves(*end, bound.value, 0.0):
            system.note_bound(bound.fact, impose=True)
