"""The written problem at a point, in exact arithmetic: with irrational numbers as irrational as they are.

A value is a polynomial in *atoms*. An atom is a number in a short interval, which may also have an equation, such as
r^2 = 2. A value is zero if those equations reduce it to zero, and otherwise has the sign that intervals give it, if
any.
"""

from collections.abc import Mapping

from sossparse._algebra.division import Rule, divided
from sossparse._algebra.intervals import Interval, range_of, signs_within
from sossparse._algebra.numbers import is_finite
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._problem.terms import Term
from sossparse._problem.valuation import Valuation

# Values of more monomials than this become atoms of their own, or nested terms would grow exponentially.
_LONGEST_VALUE = 200


class ExactValuation(Valuation):
    """Evaluates a problem exactly, with each irrational number as a symbol of its own: an *atom*.

    `values` has a polynomial in the atoms for each variable, and for each term that was added.
    """

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[int, Polynomial] = {}
        self._intervals: dict[int, Interval] = {}
        self._rules: dict[int, Rule] = {}

    def atom(self, interval: Interval, rule: Rule | None = None) -> Polynomial:
        """Makes a new atom within this interval.

        Atoms are numbered from 0, and its `rule` may hold itself and earlier ones.
        """
        number = len(self._intervals)
        self._intervals[number] = interval
        if rule is not None:
            self._rules[number] = rule
        return Polynomial.monomial((number,))

    def value(self, polynomial: Polynomial) -> Polynomial:
        images: Mapping[int, Polynomial] = {variable: self.values[variable] for variable in polynomial.variables()}
        return divided(Substitution(images)(polynomial), self._rules)[0]

    def range(self, polynomial: Polynomial) -> Interval:
        return range_of(self.value(polynomial), self._intervals)

    def signs(self, polynomial: Polynomial) -> frozenset[int]:
        return signs_within(self.range(polynomial))

    def add_term(self, number: int, term: Term, guess: Polynomial | None = None) -> None:
        """Works out a term. A `guess` at its value is taken if it meets the equation that determines the term."""
        self.values[number] = Polynomial()
        if not self.note_domain(number, term):
            return
        if (piece := term.piece(self.holds)) is not None and len(value := self.value(piece)) <= _LONGEST_VALUE:
            self.values[number] = value
            return
        low, high = term.enclosure(list(map(self.range, term.arguments)))
        if not (is_finite(low) and is_finite(high)):
            self.undefined[number] = None
        elif low == high:
            self.values[number] = Polynomial.constant(low)
        elif guess is None or not self._is_value(number, term, guess):
            radical = term.as_radical()
            rule = radical and Rule(radical[0], self.value(radical[1]))
            self.values[number] = self.atom(
                (low, high), rule if rule and len(rule.replacement) <= _LONGEST_VALUE else None
            )

    def _is_value(self, number: int, term: Term, guess: Polynomial) -> bool:
        if not (term.as_fraction() or term.as_radical()):
            return False
        self.values[number] = guess
        return bool(self.holds(term.definition(Polynomial.monomial((number,)))))
