"""Replacing equalities by thin slabs. The feasible set grows, so a bound for the result holds for the original."""

from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two
from sossparse._reductions.ledger import UNIT, Derivation, Source, Square
from sossparse._reductions.propagation import LEAST_RADIUS
from sossparse._reductions.system import System


def widen_equalities(system: System, width: Rational) -> None:
    """Replaces each equality h = 0 by 0 <= h <= width."""
    equalities, system.equalities = system.equalities, []
    for above, below in map(system.ledger.equality_sources, equalities):
        _require(system, above, ZERO)
        _require(system, below, width)


def widen_double_roots(system: System) -> None:
    """(x - a)^2 = 0 leaves a relaxation no interior, and x = a has no proof; (x - a)^2 <= epsilon^2 has both."""
    for source in list(system.sources()):
        polynomial = source.polynomial
        if polynomial.degree == 2 and len(polynomial.variables()) > 1:
            _widen_double_plane(system, source)
        if polynomial.degree != 2 or len(variables := polynomial.variables()) != 1:
            continue
        [x] = variables
        curvature, slope = polynomial[x, x], polynomial.get((x,), 0)
        if curvature < 0 and slope**2 == 4 * curvature * polynomial.offset:
            system.pinned[x] = -slope / (2 * curvature)
            (system.equalities if source.sign else system.inequalities).remove(source.number)
            _require(system, source, -curvature * (LEAST_RADIUS * max(ONE, abs(slope / curvature) / 2)) ** 2)


def _widen_double_plane(system: System, source: Source) -> None:
    """-w p^2 >= 0, with p linear, becomes -r <= p <= r for a tiny r: 2 r (r - p) = (p - r)^2 + r^2 - p^2."""
    polynomial = source.polynomial
    x = min(polynomial.variables())
    weight, count = -polynomial.get((x, x), ZERO), len(polynomial.variables())
    if weight <= 0 or 2 * len(polynomial) < count * (count + 1):
        return
    plane = polynomial.derivative(x).scaled(-1 / (2 * weight))
    if (plane * plane).scaled(-weight) == polynomial:
        (system.equalities if source.sign else system.inequalities).remove(source.number)
        radius = LEAST_RADIUS * power_of_two(plane.largest)
        for signed in (plane, -plane):
            reason = source.cite(
                Derivation([Square(1 / (2 * radius), signed.plus(-radius))]), 1 / (2 * radius * weight)
            )
            system.require(system.ledger.add_fact((-signed).plus(radius), reason))


def _require(system: System, source: Source, slack: Rational) -> None:
    reason = source.cite(Derivation([Square(slack, UNIT)]))
    system.require(system.ledger.add_fact(source.polynomial.plus(slack), reason))
