"""Bounds on a variable t from a constraint t q + r >= 0 in which q has one sign on the box, as a quotient's has.

If q > 0 and b is at most -r / q on the box, then q (t - b) = (t q + r) + (-r - b q), and the last part is nonnegative.
"""

from sossparse._algebra.intervals import product_range, range_of
from sossparse._algebra.numbers import ZERO, bits, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation
from sossparse._reductions.propagation import loosened
from sossparse._reductions.system import LOWER, UPPER, System

# The share of a range that a new bound must remove to be worth its lemma.
_WORTH_NOTING = 0.05


def bound_quotients(system: System) -> bool:
    """Bounds the variable of each quotient as described above. Returns whether a bound was found."""
    quotients = {variable for variable, term in system.statement.terms.items() if term.as_fraction()}
    found = False
    for source in list(system.sources()) if quotients else ():
        for variable in sorted(quotients & source.polynomial.variables()):
            factor = source.polynomial.derivative(variable)
            if not factor.degree or variable in factor.variables() or system.contradiction is not None:
                continue
            low, high = range_of(factor, system.interval)
            if low <= 0 <= high:
                continue
            side, (least, most) = (LOWER, (low, high)) if low > 0 else (UPPER, (-high, -low))
            rest = factor * Polynomial.monomial((variable,)) - source.polynomial
            end = product_range(range_of(rest, system.interval), (1 / most if is_finite(most) else ZERO, 1 / least))[0]
            if (
                is_finite(end)
                and bits(value := loosened(side * end, side)) <= 200
                and system.improves(variable, side, value, _WORTH_NOTING)
            ):
                uses = system.box_facts(Polynomial({**factor, **rest}))
                reason = source.cite(Derivation(uses=uses, multiplier=factor.scaled(side)))
                system.derive_bound(variable, side, value, reason, impose=True)
                found = True
    return found
