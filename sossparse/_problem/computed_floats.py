"""Floats that a modelling tool has computed, and the wider problem in which each is a short interval.

Supplies of 0.1 and 0.2 cannot meet a demand of 0.1 + 0.2, which floating point makes 0.30000000000000004. That model is
not what its author means by infeasible. A float of 15 or more digits is taken to be such a result, and gets a width of
a few units in its last place. Every point of the written problem is one of the wider problem, so a bound for the wider
problem holds for the written one.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import gmpy2

from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.formulas import And, Formula, Or, Relation
from sossparse._problem.given import ConstraintList, Widths
from sossparse._problem.terms import Maximum
from sossparse._problem.written import WrittenProblem

LEAST_DIGITS = 15
_UNITS = 4
# A difference of large floats ends in zero bits: 500.1 - 500 is 0.10000000000002274, a multiple of 2^-44. So a float's
# last place is that of its last nonzero bit, up to this share of its size.
_COARSEST_PLACE = 2.0**-40


def widths_of(numbers: Iterable[Rational]) -> dict[Rational, Rational]:
    """The widths of those of these numbers that have so many digits. A whole number that a float holds is exact."""
    widths = {}
    for number in numbers:
        size = abs(number)
        is_short = size.numerator < 10**4 and size.denominator < 10**4
        if is_short or (size.denominator == 1 and size < 2**53):
            continue
        if (place := _last_decimal_place(size)) and size >= place * 10 ** (LEAST_DIGITS - 1):
            widths[size] = _UNITS * max(place, _last_binary_place(size))
    return widths


def _last_decimal_place(size: Rational) -> Rational:
    """The power of ten of a positive number's last nonzero digit, or 0 if its digits never end."""
    if size.denominator == 1:
        return rational(10) ** gmpy2.remove(size.numerator, 10)[1]
    rest, twos = gmpy2.remove(size.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    return rational(1, 10 ** max(twos, fives)) if rest == 1 else ZERO


def _last_binary_place(size: Rational) -> Rational:
    nearest = to_float(size)
    if not 0 < nearest < math.inf:
        return ZERO
    units = int(nearest / math.ulp(nearest))
    lowest_bit = (units & -units) * math.ulp(nearest)
    return rational(max(math.ulp(nearest), min(lowest_bit, _COARSEST_PLACE * nearest)))


def has_computed_floats(written: WrittenProblem) -> bool:
    return bool(written.bound_widths) or any(constraint.widths for constraint in written.given)


def widened(written: WrittenProblem) -> WrittenProblem:
    """The problem in which each constraint and bound holds for some numbers within the widths of its floats."""
    return _Widening(written).problem()


class _Widening:
    """Gives each computed float of a problem a width.

    With w_m the width of the coefficient of the monomial m, p >= 0 becomes p + sum(w_m |m|) >= 0, and p = 0 becomes two
    such inequalities. Floats within terms, within matrices and under a Not stay as they are.
    """

    def __init__(self, written: WrittenProblem) -> None:
        self._written, self._terms = written, dict(written.terms)
        self._absolute_values: dict[Monomial, int] = {}
        # Whoever writes x > c means that c itself is excluded, in every constraint that has it.
        self._excluded = {abs(value) for number in written.strict for value in written.facts[number].values()}
        self._lower = {v: end - self._bound_width(end) for v, end in written.lower.items()}
        self._upper = {v: end + self._bound_width(end) for v, end in written.upper.items()}

    def _bound_width(self, end: Rational) -> Rational:
        return ZERO if abs(end) in self._excluded else self._written.bound_widths.get(abs(end), ZERO)

    def problem(self) -> WrittenProblem:
        """The problem with each constraint that holds computed floats loosened by their widths."""
        written, constraints = self._written, ConstraintList()
        lists: list[list[Formula]] = [
            list(written.plain_constraints[: len(written.inequalities)]),
            [Relation(h, "=") for h in written.equalities],
            list(written.formulas),
        ]
        for constraint in written.given:
            for formulas, numbers in zip(lists, (constraint.inequalities, constraint.equalities, constraint.formulas)):
                for number in numbers if constraint.widths else ():
                    formulas[number] = self._formula(formulas[number], constraint.widths or {})
        for formula in (formula for formulas in lists for formula in formulas):
            constraints.add_implied(formula.parts if isinstance(formula, And) else [formula])
        # Strict bounds are numbered after the inequalities, of which there are now more.
        added = len(constraints.inequalities) - len(written.inequalities)
        strict_bounds = {number + added for number in written.strict if number >= len(written.inequalities)}
        return replace(
            written.with_constraints(constraints),
            strict=frozenset(constraints.strict | strict_bounds),
            lower=self._lower,
            upper=self._upper,
            terms=self._terms,
            bound_widths={},
        )

    def _formula(self, formula: Formula, widths: Widths) -> Formula:
        """The formula, with each relation widened by the widths of its coefficients."""
        if isinstance(formula, And | Or):
            return type(formula)(tuple(self._formula(part, widths) for part in formula.parts))
        if not isinstance(formula, Relation) or formula.is_strict:
            return formula
        polynomial, widening = formula.polynomial, Polynomial()
        for monomial, width in _coefficient_widths(polynomial, widths).items():
            if abs(polynomial[monomial]) not in self._excluded:
                widening.add_multiple(self._absolute_value(monomial), width)
        if not widening:
            return formula
        above = Relation(widening + polynomial, ">=")
        return And((above, Relation(widening - polynomial, ">="))) if formula.kind == "=" else above

    def _absolute_value(self, monomial: Monomial) -> Polynomial:
        """The monomial or its negative if the bounds fix its sign, and otherwise a new term."""
        sign, own = ONE, Polynomial.monomial(monomial)
        for variable in (variable for variable in set(monomial) if monomial.count(variable) % 2):
            if self._upper.get(variable, 1) <= 0:
                sign = -sign
            elif not self._lower.get(variable, -1) >= 0:
                break
        else:
            return own.scaled(sign)
        if monomial not in self._absolute_values:
            number = self._absolute_values[monomial] = len(self._written.names) + len(self._terms)
            self._terms[number] = Maximum.of([own, -own])
        return Polynomial.monomial((self._absolute_values[monomial],))


def _coefficient_widths(polynomial: Polynomial, widths: Widths) -> dict[Monomial, Rational]:
    """The width of each coefficient of a constraint in which floats with these `widths` were written.

    Most coefficients are one of those floats. Expanding may have made others from them: a sum ends in the same decimal
    place as its float, and has its width; a product has many digits, and the same relative width.
    """
    sizes = set(map(abs, polynomial.values()))
    of_sums = {_last_decimal_place(size): width for size, width in sorted(widths.items()) if size not in sizes}
    share = max(width / size for size, width in widths.items())
    result = {}
    for monomial, value in polynomial.items():
        size, place = abs(value), _last_decimal_place(abs(value))
        is_long = size >= place * 10 ** (LEAST_DIGITS - 1) and (size.denominator > 10**4 or size >= 2**53)
        if width := widths.get(size) or max(of_sums.get(place, ZERO), share * size if is_long else ZERO):
            result[monomial] = width
    return result
