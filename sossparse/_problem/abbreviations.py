"""Further variables that stand for polynomials: the arguments of elementary functions, and the residuals of a fit.

With one variable as its argument, a function's enclosures have few monomials, and that argument can be bounded and
split. A sum of squared residuals is convex in variables for those, which its expansion in the terms would hide.
"""

from collections.abc import Mapping
from dataclasses import replace

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.angles import Angles
from sossparse._problem.terms import Term
from sossparse._problem.terms.abbreviation import Abbreviation
from sossparse._problem.written import WrittenProblem

# A sum of squares is a fit if it has at least this many terms for each variable.
_TERMS_PER_VARIABLE = 2


class Abbreviations:
    """New variables, numbered from `first`, that each stand for a polynomial.

    Unless `for_fits`, only the arguments of functions get one.
    """

    def __init__(self, written: WrittenProblem, angles: Angles, first: int, for_fits: bool) -> None:
        """Gives a variable to each argument of a function, and in a least-squares fit to each residual too."""
        self.terms: dict[int, Term] = {}
        self._first, self._angles, self._numbers = first, angles, dict[object, int]()
        varying = {number: term for number, term in written.terms.items() if number not in written.constants}
        # The elementary functions, each with its new argument.
        self.functions = {
            number: replace(term, arguments=(self._variable_for(term.arguments[0]),))
            for number, term in varying.items()
            if term.as_function() and not angles.is_on_a_circle(term)
        }
        in_squares = set[int]().union(*(base.variables() for _, base in written.squares)) & varying.keys()
        has_many = not angles.starts and len(in_squares) >= _TERMS_PER_VARIABLE * len(written.names)
        is_fit = for_fits and bool(in_squares) and (has_many or bool(self.functions))
        # The objective's squares in the new variables, if it is a fit.
        self.squares: tuple[tuple[Rational, Polynomial], ...] = (
            tuple((weight, self._variable_for(base)) for weight, base in written.squares) if is_fit else ()
        )

    def equations(self) -> list[Polynomial]:
        return [Polynomial.monomial((number,)) - term.arguments[0] for number, term in self.terms.items()]

    def in_order_with(self, terms: Mapping[int, Term]) -> list[int]:
        """The numbers of these terms and of the abbreviations, each after all that it depends on."""
        order: dict[int, None] = {}
        for number in terms:
            if number in self.functions:
                order |= dict.fromkeys(self.functions[number].variables() & self.terms.keys())
            order[number] = None
        return list(order | dict.fromkeys(self.terms))

    def _variable_for(self, polynomial: Polynomial) -> Polynomial:
        is_variable = polynomial.degree == 1 and list(polynomial.values()) == [ONE]
        if is_variable and self._angles.sums.keys().isdisjoint(polynomial.variables()):
            return polynomial
        number = self._numbers.setdefault(frozenset(polynomial.items()), self._first + len(self.terms))
        self.terms[number] = Abbreviation((polynomial,))
        return Polynomial.monomial((number,))
