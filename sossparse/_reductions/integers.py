"""Facts that hold because a variable is discrete."""

from collections.abc import Iterable

from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Case, Derivation, Ledger, Split, Square
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.system import LOWER, System

# Each gap is a constraint, with a block of its own.
_MOST_GAPS = 12


def gap_fact(ledger: Ledger, variable: int, start: int) -> int:
    """(x - k)(x - k - 1) >= 0 for a whole x. With p = x - k - 1 or p = k - x, whichever is >= 0, it is p^2 + p."""
    claim = Polynomial.affine(variable, 1, -start) * Polynomial.affine(variable, 1, -start - 1)
    first, cases = len(ledger.facts), []
    for side in (Polynomial.affine(variable, 1, -start - 1), Polynomial.affine(variable, -1, start)):
        hypothesis = ledger.add_fact(side, None)
        reason = Derivation([Square(ONE, side), Square(ONE, UNIT, (hypothesis,))])
        cases.append(Case(hypothesis, ledger.add_fact(claim, reason)))
    ledger.inner.update(range(first, len(ledger.facts)))
    return ledger.add_fact(claim, Split(cases[0], cases[1], is_integer=True))


def state_two_values(system: System) -> None:
    """A whole number in [0, 1] gets the equality x^2 = x, which identifies moments: it is >= and <= at once."""
    known = Rewriting.find(system).two_valued
    for variable in system.statement.integers.intersection(system.variables).difference(known):
        if system.interval(variable) == (0, 1):
            ledger = system.ledger
            ends = [system.box[variable, side].fact for side in (1, -1)]
            above = gap_fact(ledger, variable, 0)
            weight = 1 / abs(ledger.facts[ends[0]][(variable,)] * ledger.facts[ends[1]][(variable,)])
            below = ledger.add_fact(-ledger.facts[above], Derivation([Square(weight, UNIT, tuple(ends))]))
            system.require_zero(ledger.pinch(above, below))


def state_gaps(system: System, variables: Iterable[int]) -> None:
    """Requires that each of these whole numbers, if its range is short, lies in no gap between its values."""
    for variable in variables:
        low, high = system.interval(variable)
        if high - low <= _MOST_GAPS:
            for start in range(int(low), int(high)):
                system.require(gap_fact(system.ledger, variable, start))


def two_valued_end(ledger: Ledger, rewriting: Rewriting, variable: int, side: int, fact: int) -> int:
    """Derives that a two-valued variable has one value, from a `fact` that keeps it off the other.

    With a the excluded value and b the other, the claim is a positive multiple of `fact` times (x - b)^2 at both.
    """
    low = rational(rewriting.two_valued[variable])
    excluded, kept = (low, ONE) if side == LOWER else (ONE, low)
    claim = Polynomial.affine(variable, side, -side * kept)
    base = Polynomial.affine(variable, 1, -kept)
    product = base * base * ledger.facts[fact]
    weight = claim.at({variable: excluded}) / product.at({variable: excluded})
    multiples = rewriting.divide(claim - product.scaled(weight))[1]
    return ledger.add_fact(claim, Derivation([Square(weight, base, (fact,))], multiples))
