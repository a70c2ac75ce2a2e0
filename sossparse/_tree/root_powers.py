"""Fractional powers as powers of one root.

A power such as (x + y)^(5/2) is read as (x + y)^2 t with t^2 = x + y, and expanded. As the one monomial t^5 it is seen
to be convex, and has a tight linear relaxation.
"""

from sossparse._algebra.division import Rule, divided
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Multiple, Source
from sossparse._reductions.system import System


class RootPowers:
    """Rewrites the polynomials of a system by the equations of its roots."""

    def __init__(self, system: System) -> None:
        self._ledger, terms = system.ledger, system.statement.terms
        # For each root t of something affine, the number of the equality that ties it, and a variable of that.
        self._ties: dict[int, tuple[int, int]] = {}
        for number in system.equalities if terms else ():
            equality = system.ledger.equalities[number]
            powers = [m for m in equality if len(m) > 1]
            linear = [m[0] for m in equality if len(m) == 1]
            if len(powers) == 1 and linear and (root := powers[0][0]) == powers[0][-1] and root not in linear:
                radical = terms[root].as_radical() if root in terms else None
                if radical and radical[0] == len(powers[0]):
                    self._ties[root] = number, linear[0]

    def rewritten(self, polynomial: Polynomial) -> tuple[Polynomial, list[Multiple]]:
        """A polynomial with fewer variables in its products, and the multiples by which the given one exceeds it."""
        multiples = []
        for root in sorted(self._ties.keys() & polynomial.variables()):
            number, variable = self._ties[root]
            tie = self._ledger.equalities[number]
            part = Polynomial({monomial: value for monomial, value in polynomial.items() if root in monomial})
            if variable not in part.variables() or not tie.variables() <= part.variables():
                continue
            slope = tie[(variable,)]
            solved = Polynomial.monomial((variable,)) - tie.scaled(1 / slope)
            remainder, factors = divided(part, {variable: Rule(1, solved)})
            if len(remainder) <= len(part) and tie.variables() & remainder.variables() == {root}:
                polynomial = polynomial - part + remainder
                multiples.append(Multiple(factors[variable].scaled(1 / slope), number))
        return polynomial, multiples

    def source_for(self, source: Source) -> Source:
        """The same constraint, rewritten."""
        polynomial, multiples = self.rewritten(source.polynomial)
        if not multiples or not polynomial.degree:
            return source
        reason = source.cite(Derivation(multiples=[Multiple(-factor, number) for factor, number in multiples]))
        return self._ledger.fact_source(self._ledger.add_fact(polynomial, reason))
