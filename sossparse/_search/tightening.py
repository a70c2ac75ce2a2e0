"""Bounds on variables from a cheap relaxation: minimize and maximize each variable in turn."""

from dataclasses import dataclass, replace

from sossparse._algebra.numbers import Rational, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.moments import Moments
from sossparse._proof.checking import evidence_from
from sossparse._proof.evidence import Evidence
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.instance import Instance, default_frame
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

_WORTH_NOTING = 0.03
_ROOM = rational(1, 10**5)


@dataclass(frozen=True)
class _Lowered:
    """The reason for goal - claimed >= 0, where `claimed` leaves room for rounding the Gram matrices later."""

    evidence: Evidence
    claimed: Rational

    def derive(self) -> Derivation:
        exact, derivation = self.evidence.exact()
        if exact < self.claimed:
            raise CertificationError("rounding lost more of a derived bound than was allowed for")
        return Derivation([*derivation.squares, Square(exact - self.claimed, UNIT)], derivation.multiples)


def open_ends(system: System) -> list[tuple[int, int]]:
    """The bounds worth tightening: those of variables in nonlinear terms, if some constraint is nonlinear."""
    if all(polynomial.degree < 2 for polynomial in system.constraints()):
        return []
    terms = [monomial for polynomial in (system.objective, *system.constraints()) for monomial in polynomial]
    variables = {variable for monomial in terms if len(monomial) > 1 for variable in monomial}
    return [(variable, side) for variable in sorted(variables) for side in (LOWER, UPPER)]


def tightened(blueprint: Blueprint, run: Run) -> System | None:
    """A copy of the system with better bounds, if there are any."""
    system, frame = blueprint.system.copy(), default_frame(blueprint)
    options, ends, found = replace(blueprint.options, tol=1e-4), open_ends(system), False
    ends = [end for end in ends if end[0] not in blueprint.two_valued]
    while ends and system.contradiction is None:
        variable, side = ends.pop(0)
        run.topic = f"tightening the bounds of {system.statement.names[variable]!r}"
        instance = Instance(blueprint, frame, run, Polynomial.affine(variable, side, 0))
        answer = instance.solve(options, run)
        run.check()
        if answer.moments is None:
            continue
        reached = frame.to_user(Moments(instance, answer.moments).mean)
        ends = [(v, s) for v, s in ends if system.improves(v, s, reached[v], _WORTH_NOTING)]
        if system.improves(variable, side, reached[variable], _WORTH_NOTING):
            evidence = evidence_from(instance, answer, options.tol, run)
            if evidence:
                room = _ROOM * instance.size
                claimed = round_down(rational(evidence.bound) - room, room)
                if system.improves(variable, side, side * claimed, _WORTH_NOTING):
                    system.derive_bound(variable, side, side * claimed, _Lowered(evidence, claimed), impose=True)
                    found = True
    return system if found else None
