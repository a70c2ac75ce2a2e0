"""From the written problem to the polynomial problem.

Logic and terms are unfolded into polynomial facts, sums of angles are expanded, each elementary function gets one
variable as its argument, and each term gets the bounds that interval arithmetic gives it.

Nothing here is trusted by a certificate: `_proof/document/bridge.py` derives each
constraint of the polynomial problem again, from what the verifier itself makes of the written one.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import gmpy2

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.matrices import entries
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, bits, is_finite, rational, round_down
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._algebra.squares import sum_of_squares
from sossparse._problem.abbreviations import Abbreviations
from sossparse._problem.angles import Angles, Circle
from sossparse._problem.constants import Constant, constant_of, with_digits
from sossparse._problem.formulas import And, Defined, Formula, Not, Or, Relation
from sossparse._problem.long_products import is_long_product
from sossparse._problem.naming import all_names
from sossparse._problem.statement import Statement, closed_if_whole
from sossparse._problem.terms.directed import bracket, many_digits
from sossparse._problem.unfolding import Equation, Fact, Unfolding
from sossparse._problem.valuation import IntervalValuation
from sossparse._problem.written import WrittenProblem

_FAR = rational(10) ** 50


class Inequality(NamedTuple):
    """An inequality of the polynomial problem, and the number of the unfolded fact that it comes from."""

    polynomial: Polynomial
    source: int
    is_strict: bool = False
    is_pole: bool = False


class Turn(NamedTuple):
    """An angle of the written problem, as the one in [start, start + 2 pi] with this cosine and sine."""

    circle: Circle
    start: Rational

    def angle_at(self, point: Sequence[Rational] | Mapping[int, Rational]) -> Rational:
        """The angle of the point's cosine and sine, to about 60 digits."""
        cosine, sine = point[self.circle.cosine], point[self.circle.sine]
        principal = sum(bracket(gmpy2.atan2, sine, cosine)) / 2
        full_turn = sum(bracket(gmpy2.const_pi))
        return self.start + (principal - self.start) % full_turn


class Translation:
    """A written problem, and the polynomial problem that stands for it.

    In `symbolic`, the irrational `constants` are the last variables. In `statement` their digits are put in. That one
    serves to find points; bounds come from the forms in `_reductions/outward_rounding.py`.

    The user's variables keep their numbers. `origins` has the number that each variable has in the `unfolding`.
    """

    def __init__(self, written: WrittenProblem, for_fits: bool = True) -> None:
        """Derives the polynomial problem in stages.

        Angles are put on circles, logic and terms are unfolded, and arguments are abbreviated. Then strict inequalities
        are closed, and the variables that remain are numbered anew.
        """
        self._translate(written, for_fits)
        if missing := [choice for choice in self._long_choices if choice not in written.formulas]:
            self._translate(replace(written, formulas=(*written.formulas, *missing)), for_fits)

    def _translate(self, written: WrittenProblem, for_fits: bool) -> None:
        """Sets all attributes. Those of the `_long_choices` that the problem lacks are left out of its statement."""
        self.written, self._expander = written, Expander()
        self.angles = Angles(written, self._expander)
        self.unfolding = unfolding = Unfolding(written, self.angles.terms)
        first_free = len(written.names) + len(unfolding.terms) + len(unfolding.cases)
        self.abbreviations = Abbreviations(written, self.angles, first_free, for_fits)
        # All equations that the verifier will know, in its order.
        self.pairs = self.angles.pairs(unfolding.always_defined)
        sums = [Polynomial.monomial((number,)) - part.expansion for number, part in self.angles.sums.items()]
        self.equations = [
            *unfolding.equations,
            *(Equation((pair.equation(),)) for pair in self.pairs),
            *(Equation((h,), number) for h, number in zip(sums, self.angles.sums)),
            *(Equation((h,)) for h in self.abbreviations.equations()),
        ]
        self.expand = Substitution({number: angle_sum.expansion for number, angle_sum in self.angles.sums.items()})
        self._integers = unfolding.whole
        # By their numbers in the unfolding, and with those that occur only within other constants.
        self.all_constants: dict[int, Constant] = {}
        self._box = self._term_ranges()
        self.inequalities = [
            inequality
            for number, fact in enumerate(unfolding.facts)
            if not len(written.inequalities) <= number < len(written.facts)
            and fact.owner not in self.all_constants
            and (inequality := self._closed(number, fact))
            and not self.angles.is_bound(inequality.polynomial)
        ]
        # For each equality of the polynomial problem, its number among the `equations`.
        left_out = {*self._pushed_down(), *self.all_constants, *self.angles.sums}
        # That a maximum is one of very many arguments is stated by cases, in place of its equation.
        long = [h.owner for h in self.equations if h.owner not in left_out and self._is_long_choice(h)]
        self._long_choices = [self._by_cases(number) for number in dict.fromkeys(long) if number is not None]
        left_out.update(number for number in long if number is not None)
        self.equality_sources = [number for number, h in enumerate(self.equations) if h.owner not in left_out]
        equalities = [self.equations[number].polynomial(self._expander) for number in self.equality_sources]
        self.symbolic, self.origins = self._renumbered(self._unfolded_statement(equalities))
        place = {old: new for new, old in enumerate(self.origins)}
        self.constants = {place[number]: constant for number, constant in self.all_constants.items() if number in place}
        self.turns = {
            angle: Turn(Circle(place[circle.cosine], place[circle.sine]), self.angles.starts[angle])
            for angle, circle in self.angles.circles.items()
        }

    @cached_property
    def statement(self) -> Statement:
        if not self.constants:
            return self.symbolic
        evaluated = replace(self.symbolic, squares=()).mapped(lambda p: with_digits(p, self.constants))
        return replace(evaluated, names=evaluated.names[: -len(self.constants)])

    @cached_property
    def precise_constants(self) -> list[Rational]:
        """The values of the `constants`, in order and to about 500 digits."""
        values: dict[int, Rational] = {}
        with many_digits():
            for number in self.all_constants:
                term = self.unfolding.terms[number]
                arguments = [argument.at(values) for argument in term.arguments]
                values[number] = sum(term.enclosure([(value, value) for value in arguments])) / 2
        return [values[self.origins[variable]] for variable in sorted(self.constants)]

    @property
    def changes_nothing(self) -> bool:
        """Whether the polynomial problem is the written one."""
        return self.written.is_polynomial and self.symbolic.inequalities == self.written.inequalities

    def with_objective(self, objective: Polynomial) -> "Translation":
        """A copy whose written problem has another objective in the same terms, for a proof about that one."""
        other = copy.copy(self)
        other.written = replace(self.written, objective=objective)
        return other

    def allows(self, angle: int, value: Rational) -> bool:
        """Whether the bounds on an angle, which the polynomial problem omits, surely hold at this value."""
        box = {number: constant.interval for number, constant in self.all_constants.items()} | {angle: (value, value)}
        bounds = [fact for fact in self.unfolding.facts if fact.relation.polynomial.variables() <= box.keys()]
        return all(IntervalValuation(box, {}).holds(fact.relation) for fact in bounds if not fact.is_guarded)

    def _term_ranges(self) -> dict[int, Interval]:
        """A box for all variables. The constants are found on the way."""
        written, always_defined = self.written, self.unfolding.always_defined
        box: dict[int, Interval] = defaultdict(_whole_line, dict.fromkeys(self.unfolding.cases, (ZERO, ONE)))
        for variable in {*written.lower, *written.upper} if self.unfolding.terms or written.logic else ():
            box[variable] = written.lower.get(variable, -INFINITY), written.upper.get(variable, INFINITY)
        for number, term in self.unfolding.terms.items():
            low, high = term.enclosure([range_of(argument, box) for argument in term.arguments])
            is_auxiliary_constant = number not in written.terms and term.variables() <= self.all_constants.keys()
            if number in written.constants or is_auxiliary_constant:
                box[number], self.all_constants[number] = (low, high), constant_of(term, (low, high))
            elif term.circle_coordinate is not None:
                box[number] = -ONE, ONE
            else:
                ends = (low, high) if number in always_defined else (min(low, ZERO), max(high, ZERO))
                box[number] = _shortened(*(_within_floats(*ends) if term.as_function() else ends))
        for number, term in self.abbreviations.terms.items():
            box[number] = _shortened(*_within_floats(*range_of(term.arguments[0], box)))
        return box

    def _closed(self, number: int, fact: Fact) -> Inequality | None:
        """The fact as relaxations want it, or None if the box implies it."""
        relation, is_pole = fact.relation, fact.relation.kind == "!="
        # That a denominator is not zero stays a strict fact, so that a proof can divide by it.
        may_close = relation.is_strict and (fact.owner is None or not is_pole)
        if may_close and (closure := closed_if_whole(fact.polynomial(self._expander), self._integers)) is not None:
            return Inequality(closure, number)
        if is_pole and not fact.is_guarded:
            low, high = range_of(relation.polynomial, self._box)
            if not low <= 0 <= high:
                return None
            if low == 0 or high == 0:
                return Inequality(relation.polynomial.scaled(ONE if low == 0 else -ONE), number, True, True)
        return Inequality(fact.polynomial(self._expander), number, relation.is_strict, is_pole)

    def _is_long_choice(self, equation: Equation) -> bool:
        """Whether it says that a maximum equals one of its arguments, by a product that is too long to expand."""
        term = None if equation.owner is None else self.unfolding.terms[equation.owner]
        return bool(term and term.is_least_solution and len(term.arguments) > 2 and is_long_product(equation.factors))

    def _by_cases(self, number: int) -> Formula:
        """The formula that this maximum is undefined, or else equals one of its arguments. It always holds."""
        own = Polynomial.monomial((number,))
        equations = (Relation(own - argument, "=") for argument in self.unfolding.terms[number].arguments)
        return Or((Not(Defined(own)), *(And((equation,)) for equation in equations)))

    def _pushed_down(self) -> set[int]:
        """The maxima that only ever do harm by being large. Their inequalities are enough, and need no cases."""
        written, unfolding = self.written, self.unfolding
        maxima = {number for number in unfolding.always_defined if unfolding.terms[number].is_least_solution}
        if not maxima:
            return maxima

        def keep_exact(polynomials: Iterable[Polynomial], helpful_sign: int) -> None:
            """Removes from `maxima` those that may gain by being large in these polynomials.

            A `helpful_sign` of 0 says that any change may be a gain.
            """
            for polynomial in polynomials:
                for monomial, value in polynomial.items():
                    if len(monomial) > 1 or not helpful_sign or value * helpful_sign > 0:
                        maxima.difference_update(monomial)

        keep_exact([written.minimized], -1)
        keep_exact((g.polynomial for g in self.inequalities if unfolding.facts[g.source].owner is None), 1)
        keep_exact((fact.relation.polynomial for fact in unfolding.facts if fact.relation.kind == "!="), 0)
        keep_exact((p for equation in unfolding.equations if equation.owner is None for p in equation.factors), 0)
        keep_exact(entries(written.matrices), 0)
        for number, term in reversed(list(unfolding.terms.items())):
            keep_exact(term.polynomials(), -1 if number in maxima else 0)
        return maxima

    def _unfolded_statement(self, equalities: list[Polynomial]) -> Statement:
        """The polynomial problem in the numbers of the unfolding, and without the strictness of its bounds."""
        written, circles, abbreviations = self.written, self.angles.circles, self.abbreviations
        lower, upper = ({v: e for v, e in ends.items() if v not in circles} for ends in (written.lower, written.upper))
        for number in (*self.unfolding.terms, *self.unfolding.cases, *abbreviations.terms):
            for ends, end in zip((lower, upper), self._box[number]):
                if is_finite(end) and number not in self.all_constants:
                    ends[number] = end
        objective = written.objective
        if abbreviations.squares:
            change = sum_of_squares(abbreviations.squares) - sum_of_squares(written.squares)
            objective = objective + change.scaled(written.sign)
        terms = {**self.unfolding.terms, **abbreviations.functions, **abbreviations.terms}
        statement = Statement(
            (),
            objective,
            tuple(g.polynomial for g in self.inequalities),
            tuple(equalities),
            lower,
            upper,
            written.sense,
            written.matrices,
            self._integers,
            squares=abbreviations.squares or written.squares,
            levels=written.levels,
            terms={
                number: term
                for number, term in terms.items()
                if number not in self.all_constants and not self.angles.is_on_a_circle(term)
            },
        )
        return statement.mapped(self.expand) if self.angles.sums else statement

    def _renumbered(self, statement: Statement) -> tuple[Statement, list[int]]:
        """The user's variables, the terms, the cases, and last the constants that are still in use."""
        written, unfolding = self.written, self.unfolding
        used = set[int]()
        if self.all_constants:
            within = [p for term in statement.terms.values() for p in term.polynomials()]
            polynomials = (*statement.polynomials(), *within, *(base for _, base in statement.squares))
            used = used.union(*(polynomial.variables() for polynomial in polynomials))
        origins = [
            *range(len(written.names)),
            *(
                number
                for number in self.abbreviations.in_order_with(unfolding.terms)
                if number not in self.all_constants and number not in self.angles.sums
            ),
            *unfolding.cases,
            *sorted(used & self.all_constants.keys()),
        ]
        place = {old: new for new, old in enumerate(origins)}
        names = all_names(written.names, unfolding.terms, len(unfolding.cases), self.abbreviations.terms.values())
        statement = statement.renumbered(place, tuple(names[number] for number in origins))
        strict = {number for number, g in enumerate(self.inequalities) if g.is_strict}
        if open_ends := [written.facts[number] for number in written.strict if number >= len(written.inequalities)]:
            keys = {frozenset(end.items()) for end in open_ends}
            bounds = list(enumerate(statement.facts))[len(statement.inequalities) :]
            strict.update(number for number, bound in bounds if frozenset(bound.items()) in keys)
        poles = frozenset(number for number, g in enumerate(self.inequalities) if g.is_pole)
        cases = tuple(place[case] for case in unfolding.cases)
        guards = {
            place[number]: tuple(guard.renumbered(place) for guard in unfolding.guards[number])
            for number, term in self.abbreviations.functions.items()
            if term.is_partial and number not in unfolding.always_defined
        }
        statement = replace(statement, strict=frozenset(strict), poles=poles, cases=cases, guards=guards)
        return replace(statement, translation=self), origins


def _whole_line() -> Interval:
    return -INFINITY, INFINITY


def _within_floats(low: Rational, high: Rational) -> Interval:
    """Widened, where an end is so large or so small that floating point could not work with it."""

    def below(end: Rational) -> Rational:
        if abs(end) > _FAR:
            return _FAR if end > 0 else -INFINITY
        if 0 < abs(end) < 1 / _FAR:
            return ZERO if end > 0 else -1 / _FAR
        return end

    return below(low), -below(-high)


def _shortened(low: Rational, high: Rational) -> Interval:
    """Rounded outward to about seven digits, unless an end is short already."""

    def below(end: Rational) -> Rational:
        return end if not is_finite(end) or bits(end) <= 48 else round_down(end, abs(end) / 10**7)

    return below(low), -below(-high)
