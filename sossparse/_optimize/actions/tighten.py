"""Bounds on variables from a cheap relaxation: minimize and maximize each variable in turn."""

from dataclasses import dataclass, replace
from functools import partial

from sossparse._algebra.numbers import Rational, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._optimize.root_node import RootNode
from sossparse._points.moment_starts import Moments
from sossparse._proof.evidence import Evidence
from sossparse._proof.numerical.checking import evidence_from
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import Level
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._search.driver import Proposal
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# Rounds of tightening. Each gains less than the one before.
_MOST_TIGHTENINGS = 4
# The share of a variable's range that must go; less does not pay for starting the hierarchy again.
_USEFUL_TIGHTENING = 0.03
# The share of the bounds that need a solve; the moments of the others show that they cannot move.
_SOLVED_ENDS = 0.7
# The share of a bound's scale that is given up, so that rounding its proof later cannot fall short of it.
_MARGIN = rational(1, 10**5)


class Tighten:
    """The action that narrows the root's box by SDPs, and then starts the hierarchy again on the smaller box.

    An SDP sees what several constraints imply together, which propagation cannot. That matters most where it moves a
    variable away from the pole of a quotient, since no box that touches the pole has a finite bound.
    """

    def __init__(self, root: RootNode) -> None:
        self._root = root
        self._rounds = 0 if root.options.presolve is False else _MOST_TIGHTENINGS

    def propose(self) -> Proposal | None:
        """One more round, once some relaxation has been tried and while the last round has narrowed the box."""
        hierarchy = self._root.hierarchy
        if not self._rounds or not hierarchy.tried:
            return None
        level = hierarchy.best_cheap_level()
        work = _SOLVED_ENDS * len(open_ends(hierarchy.system)) * hierarchy.work(level)
        # As much again must be left for the relaxations that then profit.
        return Proposal(2 * work, 2.0, partial(self._apply, level)) if work else None

    def _apply(self, level: Level) -> None:
        system = tightened(self._root.hierarchy.formulation(level), self._root.run)
        self._rounds = self._rounds - 1 if system else 0
        if system:
            self._root.restart(system)


@dataclass(frozen=True)
class _Lowered:
    """The reason for goal - claimed >= 0, where `claimed` leaves a margin for rounding the Gram matrices later."""

    evidence: Evidence
    claimed: Rational

    def derive(self) -> Derivation:
        exact, derivation = self.evidence.exact()
        if exact < self.claimed:
            raise CertificationError("rounding lost more of a derived bound than was allowed for")
        return Derivation([*derivation.squares, Square(exact - self.claimed, UNIT)], derivation.multiples)


def open_ends(system: System) -> list[tuple[int, int]]:
    """The bounds worth tightening: those of real variables in nonlinear terms, if some constraint is nonlinear."""
    real = set(system.variables).difference(Rewriting.find(system).two_valued)
    if not real or (all(polynomial.degree < 2 for polynomial in system.constraints()) and not system.in_matrices):
        return []
    terms = (monomial for polynomial in (system.objective, *system.constraints()) for monomial in polynomial)
    variables = real & set[int]().union(*(monomial for monomial in terms if len(monomial) > 1))
    return [(variable, side) for variable in sorted(variables) for side in (LOWER, UPPER)]


def tightened(formulation: Formulation, run: Run) -> System | None:
    """A copy of the system with better bounds, if there are any."""
    system, scaling = formulation.system.copy(), default_scaling(formulation)
    options = replace(formulation.options, tol=1e-4)
    ends = open_ends(system)
    found = False
    while ends and system.contradiction is None:
        variable, side = ends.pop(0)
        run.topic = f"tightening the bounds of {system.statement.names[variable]!r}"
        instance = Instance(formulation, scaling, run, Polynomial.affine(variable, side, 0))
        answer = instance.solve(options, run)
        run.check()
        if answer.moments is None:
            continue
        reached = scaling.to_user(Moments(instance, answer).mean)
        ends = [(v, s) for v, s in ends if system.improves(v, s, reached[v], _USEFUL_TIGHTENING)]
        if system.improves(variable, side, reached[variable], _USEFUL_TIGHTENING):
            evidence = evidence_from(instance, answer, options.tol, run)
            if evidence:
                margin = _MARGIN * instance.size
                claimed = round_down(rational(evidence.bound) - margin, margin)
                if system.improves(variable, side, side * claimed, _USEFUL_TIGHTENING):
                    system.derive_bound(variable, side, side * claimed, _Lowered(evidence, claimed), impose=True)
                    found = True
    return system if found else None
