"""Replacing equalities by thin slabs. The feasible set grows, so a bound for the result holds for the original."""

from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._reductions.ledger import UNIT, Derivation, Source, Square
from sossparse._reductions.propagation import LEAST_RADIUS
from sossparse._reductions.system import System


def widen_equalities(system: System, width: Rational) -> None:
    """h = 0 becomes 0 <= h <= width."""
    equalities, system.equalities = system.equalities, []
    for above, below in map(system.ledger.equality_sources, equalities):
        _require(system, above, ZERO)
        _require(system, below, width)


def widen_double_roots(system: System) -> None:
    """(x - a)^2 = 0 leaves a relaxation no interior, and x = a has no proof; (x - a)^2 <= epsilon^2 has both."""
    for source in list(system.sources()):
        polynomial = source.polynomial
        if polynomial.degree != 2 or len(variables := polynomial.variables()) != 1:
            continue
        [x] = variables
        curvature, slope = polynomial[x, x], polynomial.get((x,), 0)
        if curvature < 0 and slope**2 == 4 * curvature * polynomial.offset:
            system.pinned[x] = -slope / (2 * curvature)
            (system.equalities if source.sign else system.inequalities).remove(source.number)
            _require(system, source, -curvature * (LEAST_RADIUS * max(ONE, abs(slope / curvature) / 2)) ** 2)


def _require(system: System, source: Source, slack: Rational) -> None:
    reason = source.cite(Derivation([Square(slack, UNIT)]))
    system.require(system.ledger.add_fact(source.polynomial.plus(slack), reason))
