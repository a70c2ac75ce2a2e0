"""Polynomials whose coefficients hold irrational constants. Each constant is a variable in a very short interval."""

from collections.abc import Mapping
from typing import NamedTuple

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ZERO, Rational, from_float, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.terms import Term

# A root of a higher degree is known by its interval alone: its equation would raise the order of every relaxation.
HIGHEST_ROOT = 4


class Constant(NamedTuple):
    """A number in [low, high]. If `degree` is not 0, it is the positive root of that degree of `radicand`."""

    low: Rational
    high: Rational
    degree: int = 0
    radicand: Rational = ZERO
    is_pi: bool = False

    @property
    def middle(self) -> Rational:
        return (self.low + self.high) / 2

    @property
    def interval(self) -> Interval:
        return self.low, self.high


def constant_of(term: Term, interval: Interval) -> Constant:
    """What is kept of a term without variables: its interval, and its equation if it is a root of a rational."""
    radical = term.as_radical()
    if radical and radical[0] <= HIGHEST_ROOT and not radical[1].degree:
        return Constant(*interval, radical[0], radical[1].offset)
    return Constant(*interval, is_pi=term.is_pi)


def enclosed(polynomial: Polynomial, constants: Mapping[int, Constant]) -> tuple[Rational, Rational]:
    """An interval that holds the value of a polynomial in constants alone."""
    low = high = ZERO
    for monomial, coefficient in polynomial.items():
        ends = [coefficient]
        for variable in monomial:
            products = [end * factor for end in ends for factor in constants[variable][:2]]
            ends = [min(products), max(products)]
        low, high = low + ends[0], high + ends[-1]
    return low, high


def without_powers_of_roots(polynomial: Polynomial, constants: Mapping[int, Constant]) -> Polynomial:
    """The polynomial, with sqrt(2)^2 replaced by 2, and likewise for every root."""
    result = Polynomial()
    for monomial, coefficient in polynomial.items():
        for variable in constants.keys() & monomial:
            degree, radicand = constants[variable].degree, constants[variable].radicand
            if degree and (times := monomial.count(variable) // degree):
                first = monomial.index(variable)
                monomial = monomial[:first] + monomial[first + times * degree :]
                coefficient *= radicand**times
        result.add_term(monomial, coefficient)
    return result


def coefficient_intervals(
    polynomial: Polynomial, constants: Mapping[int, Constant]
) -> dict[Monomial, tuple[Rational, Rational]]:
    """For each monomial in the true variables, an interval that holds its coefficient."""
    coefficients: dict[Monomial, Polynomial] = {}
    for monomial, value in without_powers_of_roots(polynomial, constants).items():
        varying = tuple(variable for variable in monomial if variable not in constants)
        factors = tuple(variable for variable in monomial if variable in constants)
        coefficients.setdefault(varying, Polynomial())[factors] = value
    return {monomial: enclosed(coefficient, constants) for monomial, coefficient in coefficients.items()}


def with_digits(polynomial: Polynomial, constants: Mapping[int, Constant], in_floats: bool = False) -> Polynomial:
    """The polynomial, with all known digits put in for its constants.

    With `in_floats`, irrational coefficients are rounded to floats, for showing.
    """
    if constants.keys().isdisjoint(polynomial.variables()):
        return polynomial
    result = Polynomial()
    for monomial, (low, high) in coefficient_intervals(polynomial, constants).items():
        if not low <= 0 <= high:
            middle = (low + high) / 2
            result[monomial] = from_float(to_float(middle)) if in_floats and low < high else middle
    return result
