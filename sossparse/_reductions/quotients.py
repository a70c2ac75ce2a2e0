"""Bounds on a variable t from a constraint t q + r >= 0 in which q has one sign on the box, as a quotient's has.

If q > 0 and b is at most -r / q on the box, then q (t - b) = (t q + r) + (-r - b q), and the last part is nonnegative.
"""

from sossparse._algebra.intervals import product_range, range_of
from sossparse._algebra.numbers import ZERO, bits, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Square
from sossparse._reductions.propagation import loosened
from sossparse._reductions.strictness import derive_linearly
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


def sign_quotients(system: System) -> None:
    """Gives t = p / q a sign, where a constraint gives q one and p has one too: t q^2 = p q + q (t q - p).

    The bounds above need q to keep away from 0, which a determinant or another curved constraint does not.
    """
    statement, ledger = system.statement, system.ledger
    known = {ledger.facts[fact].direction(): fact for fact in system.inequalities if fact not in statement.poles}
    poles = {statement.facts[fact].direction(): fact for fact in statement.poles}
    ties = {frozenset(h.items()): number for number, h in enumerate(statement.equalities)}
    for variable, term in statement.terms.items():
        if not (fraction := term.as_fraction()):
            continue
        (top, bottom), own = fraction, Polynomial.monomial((variable,))
        below = next((sign for sign in (1, -1) if bottom.scaled(sign).direction() in known), None)
        if below is None or (tie := ties.get(frozenset((own * bottom - top).items()))) is None:
            continue
        pole, positive = poles.get((bottom * bottom).direction()), known[bottom.scaled(below).direction()]
        if pole is None:
            continue
        for above in (1, -1):
            if reason := derive_linearly(system, top.scaled(above)):
                numerator, scale = ledger.add_fact(top.scaled(above), reason), ledger.facts[positive].largest
                product = Square(bottom.largest / scale, UNIT, (numerator, positive))
                cleared = Derivation([product], [Multiple(bottom.scaled(above * below), tie)], over=(pole,))
                system.require(ledger.add_fact(own.scaled(above * below), cleared))
                break
