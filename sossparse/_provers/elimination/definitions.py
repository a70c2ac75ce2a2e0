"""Which variables of a statement are free, and by which rule each of the others depends on them."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._algebra.intervals import range_of
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant
from sossparse._provers.elimination.constants import Constants
from sossparse._provers.elimination.failures import Stuck
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, by_power, variables_of
from sossparse._provers.elimination.rules.fraction import Fraction
from sossparse._provers.elimination.rules.function import Function
from sossparse._provers.elimination.rules.maximum import Maximum
from sossparse._provers.elimination.rules.radical import Radical
from sossparse._provers.elimination.rules.rule import Rule


class Definitions:
    """The variables of a claim that others define.

    Their `rules` come in the order of elimination: each before those of its inputs.

    An equation H = c, with H homogeneous of a degree k above 1, defines no variable. It says that the unit is the k-th
    root of H / c, with which every goal can be made homogeneous.
    """

    def __init__(self, builder: LemmaBuilder, constants: Mapping[int, Constant]) -> None:
        """Finds the rule that defines each constant and term, and each variable that an equation can be solved for."""
        self._builder, self._statement = builder, builder.system.statement
        self._equations = [builder.equation(number) for number in range(len(self._statement.equalities))]
        self._facts = [builder.given(fact) for fact in range(len(self._statement.facts))]
        self._found: dict[int, Rule] = {}
        self._pi = next((variable for variable, constant in constants.items() if constant.is_pi), None)
        roots = {v: h for v, constant in constants.items() if constant.degree for h in self._equations_in({v})}
        self.constants = Constants(builder, constants, roots)
        self.roots = [
            Radical(variable, h, builder.derived(builder.variables[variable])) for variable, h in roots.items()
        ]
        self._equations = [h for h in self._equations if h not in roots.values()]
        for variable in (variable for variable in constants if variable not in roots):
            self._add_constant_quotient(variable, set(constants))
        for variable in self._statement.terms:
            self._add_term(variable)
        for equation in list(self._equations):
            self._add_user_equation(equation, set(constants))
        self.rules = {variable: self._found[variable] for variable in self._order()[::-1] if variable in self._found}
        self.unit = self.rules.pop(builder.unit, None)
        self._note_degrees()

    def _equations_in(self, variables: set[int]) -> list[Lemma]:
        return [h for h in self._equations if set() < variables_of(h.polynomial) <= variables]

    def _take(self, polynomial: Polynomial) -> Lemma | None:
        """The equation with this polynomial, which is then used up."""
        wanted = self._builder.poly(polynomial)
        found = next((h for h in self._equations if h.polynomial == wanted), None)
        self._equations = [h for h in self._equations if h is not found]
        return found

    def _fact(self, poly: Poly, must_be_strict: bool = False) -> Lemma | None:
        return next((f for f in self._facts if f.polynomial == poly and (f.is_strict or not must_be_strict)), None)

    def _nonnegative(self, variable: int) -> Lemma | None:
        own = self._builder.variables[variable]
        is_known = self._builder.system.interval(variable)[0] >= 0
        return self._builder.derived(own, uses=self._builder.bounds_of(own)) if is_known else None

    def _add_fraction(self, variable: int, equation: Lemma) -> None:
        builder, bottom = self._builder, by_power(equation.polynomial, variable)[1]
        low, high = range_of(builder.plain(bottom), builder.system.interval)
        strict = (self._fact(poly, must_be_strict=True) for poly in (bottom, -bottom, bottom**2))
        if not low <= 0 <= high:
            self._found[variable] = Fraction(variable, equation, None, builder.bounds_of(bottom))
        elif nonzero := next(filter(None, strict), None):
            self._found[variable] = Fraction(variable, equation, nonzero)

    def _add_constant_quotient(self, variable: int, constants: set[int]) -> None:
        for equation in self._equations_in(constants):
            if max(variables_of(equation.polynomial)) == variable and equation.polynomial.degrees()[variable] == 1:
                self._equations.remove(equation)
                self._add_fraction(variable, equation)

    def _add_term(self, variable: int) -> None:
        """Gives a term its rule, if the statement has the equation and the facts that the rule cites."""
        builder = self._builder
        term = self._statement.terms[variable]
        own = Polynomial.monomial((variable,))
        if function := term.as_function():
            inner = self._statement.terms.get(function.argument)
            meaning = (inner and inner.as_abbreviation()) or function.arguments[0]
            if self._statement.domain_within(variable, builder.system.interval) is None:
                raise Stuck
            self._found[variable] = Function(builder, variable, function, builder.poly(meaning), self._pi)
        elif (fraction := term.as_fraction()) and (equation := self._take(own * fraction[1] - fraction[0])):
            self._add_fraction(variable, equation)
        elif (abbreviated := term.as_abbreviation()) and (equation := self._take(own - abbreviated)):
            self._found[variable] = Fraction(variable, equation)
        elif (radical := term.as_radical()) and (nonnegative := self._nonnegative(variable)):
            if equation := self._take(Polynomial.monomial((variable,) * radical[0]) - radical[1]):
                self._found[variable] = Radical(variable, equation, nonnegative)
        elif term.is_least_solution:
            excesses = [self._fact(builder.poly(own - argument)) for argument in term.arguments]
            equation = self._take(Polynomial.product(own - argument for argument in term.arguments))
            if None not in excesses:
                two = equation if term.two_pieces() else None
                self._found[variable] = Maximum(variable, list(filter(None, excesses)), two)

    def _add_user_equation(self, equation: Lemma, constants: set[int]) -> None:
        """Makes one of the user's equations the definition of a variable.

        That is one in which it is linear, or a nonnegative one of which it holds only one power.
        """
        poly, builder = equation.polynomial, self._builder
        variables = variables_of(poly)
        if (
            self._is_level_set(poly)
            and variables.isdisjoint({*self._found, *constants})
            and builder.unit not in self._found
        ):
            level = poly(*[fmpq(0)] * (builder.unit + 1))
            unit = builder.variables[builder.unit]
            homogeneous = Lemma(poly - level + level * unit ** poly.total_degree(), lambda: equation.number)
            self._found[builder.unit] = Radical(
                builder.unit, homogeneous, Lemma(unit, lambda: builder.derived(unit).number)
            )
            return

        def hypotheses_on(variable: int) -> int:
            """The number of hypotheses that say more than the variable's sign.

            A variable that has some had better stay free.
            """
            facts = (fact.polynomial for fact in self._facts if fact.polynomial != builder.variables[variable])
            return len([fact for fact in facts if variable in variables_of(fact)])

        candidates = variables - {*self._found, *constants}
        for variable in sorted(candidates, key=lambda v: (hypotheses_on(v), poly.degrees()[v], -v)):
            _, *between, lead = by_power(poly, variable)
            if not between and lead.is_constant():
                self._found[variable] = Fraction(variable, equation)
            elif not between:
                self._add_fraction(variable, equation)
            elif (
                lead.is_constant()
                and all(part == 0 for part in between)
                and (nonnegative := self._nonnegative(variable))
            ):
                self._found[variable] = Radical(variable, equation, nonnegative)
            if variable not in self._found:
                continue
            try:
                self._order()
                return
            except CycleError:
                del self._found[variable]

    def _is_level_set(self, poly: Poly) -> bool:
        degrees = {sum(powers) for powers in poly.monoms()}
        return not self._statement.functions and len(degrees) == 2 and min(degrees) == 0 and max(degrees) > 1

    def _order(self) -> list[int]:
        """Inputs first. Of variables that do not depend on each other, quotients come last: clearing loses nothing."""
        graph = TopologicalSorter({v: set().union(*map(variables_of, r.inputs())) for v, r in self._found.items()})
        inputs_first = list(graph.static_order())
        users: dict[int, set[int]] = {variable: set() for variable in inputs_first}
        for variable, rule in self._found.items():
            for inner in set().union(*map(variables_of, rule.inputs())):
                users[inner].add(variable)
        order: list[int] = []
        while users:
            ready = [variable for variable, waiting in users.items() if waiting.issubset(order)]
            order.append(max(ready, key=lambda v: (_urgency(self._found.get(v)), v)))
            del users[order[-1]]
        return order[::-1]

    def _note_degrees(self) -> None:
        degrees: dict[int, int] = dict.fromkeys(self.constants.values, 0)
        for variable, rule in reversed(self.rules.items()):
            monomials = (powers for poly in rule.inputs() for powers in poly.monoms())
            inner = max((sum(int(k) * degrees.get(v, 1) for v, k in enumerate(m) if k) for m in monomials), default=0)
            degrees[variable] = max(1, inner)
            if isinstance(rule, Function):
                rule.inner_degree, degrees[variable] = degrees[variable], 4 * degrees[variable]

    def inputs_of(self, poly: Poly) -> set[int]:
        """The free variables on which it depends."""
        variables = variables_of(poly)
        for variable, rule in self.rules.items():
            if variable in variables:
                variables = variables.union(*map(variables_of, rule.inputs()))
        return variables - {*self.rules, *self.constants.values, self._builder.unit}

    def is_homogeneous(self, poly: Poly) -> bool:
        """Whether scaling all free variables scales it, and each term that it holds."""
        degrees: dict[int, Number | None] = dict.fromkeys(self.constants.values, fmpq(0))

        def degree_of(poly: Poly) -> Number | None:
            if any(degrees.get(variable, 1) is None for variable in variables_of(poly)):
                return None
            found = {sum((k * degrees.get(v, 1) for v, k in enumerate(m) if k), fmpq(0)) for m in poly.monoms()}
            return found.pop() if len(found) == 1 else None

        for variable, rule in reversed(self.rules.items()):
            degrees[variable] = rule.degree(list(map(degree_of, rule.inputs())))
        return degree_of(poly) is not None


def _urgency(rule: Rule | None) -> int:
    return -1 if rule is None else rule.urgency
