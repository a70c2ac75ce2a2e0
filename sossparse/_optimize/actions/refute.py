"""Infeasibility that relaxations cannot see: constraints that miss each other by less than a tolerance, or by nothing.

The second kind needs a strict inequality, such as that a denominator is not 0.
"""

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.root_node import RootNode
from sossparse._problem.statement import Statement
from sossparse._reductions.ledger import Derivation, Square
from sossparse._reductions.linear_infeasibility import refute_linear
from sossparse._reductions.strictness import refute_strict
from sossparse._reductions.system import System
from sossparse._search.driver import URGENT, Proposal

# Each strict inequality costs a linear program.
_MOST_STRICT = 20


class Refute:
    """The action that seeks an exact contradiction, while no point is known: among the linear constraints once a point
    has failed only in exact arithmetic, and with each strict inequality.
    """

    def __init__(self, root: RootNode) -> None:
        self._root, self.is_done = root, False
        self._strict = sorted(root.system.statement.strict)[:_MOST_STRICT]

    def propose(self) -> Proposal | None:
        is_due = self._strict or (self._root.run.near_misses and not self.is_done)
        return Proposal(0.0, URGENT, self._apply) if is_due and not self._root.state.minimizers else None

    def _apply(self) -> None:
        root = self._root
        if self._strict:
            strict, self._strict = self._strict, []
            # Presolve widens a double root, so the constraints are also tried as they were stated.
            for system in (root.system.copy(), _with_squares(root.system.statement)):
                refute_strict(system, strict)
                self._report(system)
        else:
            system, self.is_done = root.system.copy(), True
            refute_linear(system, root.run)
            self._report(system)

    def _report(self, system: System) -> None:
        if system.contradiction is not None:
            self._root.bounding.without_sdp(system)


def _with_squares(statement: Statement) -> System:
    """The statement's own constraints; and that each monomial in them which is a square is nonnegative."""
    system = System(statement)
    for monomial in {monomial for source in system.sources() for monomial in source.polynomial}:
        if monomial and monomial[::2] == monomial[1::2]:
            reason = Derivation([Square(ONE, Polynomial.monomial(monomial[::2]))])
            system.inequalities.append(system.ledger.add_fact(Polynomial.monomial(monomial), reason))
    return system
