"""Functions of constants in a file. An irrational value is enclosed by interval arithmetic, and given a name."""

import math
from functools import cached_property
from typing import Any

from sossparse._algebra.numbers import Rational, rational, square_root
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import DIGITS, HIGHEST_ROOT, Constant, enclosed, sign_of
from sossparse._problem.notation import TEXT
from sossparse._support import limits

FUNCTIONS = ("abs", "sqrt", "exp", "log", "log10", "log2", "sin", "cos", "tan")
# Variables can be declared at any time, so until the file ends the constants are numbered from here.
FIRST_CONSTANT = 10**9
# The names of nested constants would otherwise grow exponentially.
_LONGEST_NAME, _TERMS_IN_A_NAME = 100, 4


class Constants:
    """Methods raise ValueError or OverflowError where the value is not a finite real number."""

    def __init__(self) -> None:
        self.values: dict[int, Constant] = {}
        self.names: dict[int, str] = {}
        self._known: dict[tuple[str, Rational, Rational], int] = {}
        self._taken: set[str] = set()

    @staticmethod
    def is_constant(polynomial: Polynomial) -> bool:
        return all(monomial[0] >= FIRST_CONSTANT for monomial in polynomial if monomial)

    def pi(self) -> Polynomial:
        return self._named("pi", +self._intervals.pi)

    def function(self, function: str, argument: Polynomial) -> Polynomial:
        if function == "sqrt":
            return self.power(argument, Polynomial.constant(rational(1, 2)))
        if function == "abs":
            return argument.scaled(self._sign(argument))
        getattr(math, function)(self.approximately(argument))
        context, value, text = self._intervals, self._interval(argument), f"{function}({self._text(argument)})"
        if function in ("log10", "log2"):
            return self._named(text, context.log(value) / context.log(int(function[3:])))
        return self._named(text, getattr(context, function)(value))

    def power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        math.pow(self.approximately(base), self.approximately(exponent))
        power, root = exponent.offset, ()
        if not base:
            return base
        text = f"({self._text(base)})^({self._text(exponent)})"
        text = f"sqrt({self._text(base)})" if exponent == {(): rational(1, 2)} else text
        if not exponent.degree and power.denominator == 1:
            return self._named(text, self._interval(base) ** int(power))
        if self._sign(base) < 0:
            raise ValueError
        if not base.degree and not exponent.degree and abs(power) <= limits.DEGREE:
            if power.denominator == 2 and square_root(base.offset)[1]:
                return Polynomial.constant(square_root(base.offset)[0] ** power.numerator)
            if power.denominator <= HIGHEST_ROOT and abs(power) <= HIGHEST_ROOT:
                root = int(power.denominator), base.offset**power.numerator  # type: ignore[assignment]
        context = self._intervals
        return self._named(text, context.exp(context.log(self._interval(base)) * self._interval(exponent)), *root)

    def approximately(self, polynomial: Polynomial) -> float:
        return float(sum(enclosed(polynomial, self.values)) / 2)

    def _sign(self, polynomial: Polynomial) -> int:
        if (sign := sign_of(polynomial, self.values)) is None:
            raise ValueError
        return sign

    def _text(self, polynomial: Polynomial) -> str:
        return TEXT.polynomial(polynomial, self.names, _TERMS_IN_A_NAME)  # type: ignore[arg-type]

    @cached_property
    def _intervals(self) -> Any:
        """A context of our own, so that the precision of the user's is left alone."""
        from mpmath.ctx_iv import MPIntervalContext

        context = MPIntervalContext()
        context.dps = DIGITS
        return context

    def _interval(self, polynomial: Polynomial) -> Any:
        low, high = (
            self._intervals.mpf(int(end.numerator)) / int(end.denominator) for end in enclosed(polynomial, self.values)
        )
        return self._intervals.mpf([low.a, high.b])

    def _named(self, text: str, interval: Any, *root: Rational) -> Polynomial:
        from mpmath.libmp import to_rational

        if not all(math.isfinite(float(end)) for end in (interval.a, interval.b)) or 0 < abs(interval).b < 1e-300:
            raise OverflowError
        low, high = (rational(*map(int, to_rational(end))) for end in interval._mpi_)
        if low == high:
            return Polynomial.constant(low)
        index = self._known.setdefault((text, low, high), FIRST_CONSTANT + len(self.values))
        if index not in self.values:
            name = f"({text})" if len(text) <= _LONGEST_NAME else f"({text[:_LONGEST_NAME]}...)"
            self.names[index] = name if name not in self._taken else f"{name}#{len(self.values)}"
            self.values[index] = Constant(low, high, *root)
            self._taken.add(name)
        return Polynomial.monomial((index,))
