"""The terms that a reader has met. Every reader makes its terms here, and so says the same thing in the same way."""

from collections.abc import Iterable, Sequence

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula
from sossparse._problem.terms import KINDS, Conditional, Maximum, Number, Quotient, Root, Term
from sossparse._problem.valuation import IntervalValuation
from sossparse._support.errors import ModelError

# Variables can be declared at any time. So until reading ends, terms are numbered from here, and constants from here.
FIRST_TERM, FIRST_CONSTANT = 5 * 10**8, 10**9
# A root is tied by an equality of its degree. Exponents such as 0.67 stay within this.
HIGHEST_DEGREE = 100
# The sizes between which a constant must lie, unless it may be zero: those of floating point.
_SMALLEST, _LARGEST = rational(1, 10**300), rational(2) ** 1024
_NOT_A_NUMBER = "it is not a finite real number"
_ADVICE = {
    "exp": "if its argument occurs only in exponentials, take the exponential itself as a positive variable",
    "log": "if it stands alone, exponentiate both sides, or optimize its argument, which has the same optimizers",
    "power": "take the power itself as a positive variable if the exponent occurs nowhere else",
    "tan": "write it as sin / cos",
    "floor": "use a whole number k with k <= argument < k + 1",
    "ceiling": "use a whole number k with k - 1 < argument <= k",
    "sign": "write it as x / abs(x), or state the cases one by one",
    "piecewise": "state the cases with Min, Max, Abs or Or",
}
# The functions of one argument that `TermTable.function` knows.
FUNCTIONS = ("abs", "sqrt", "exp", "log", "log10", "log2", "sin", "cos", "tan", "atan")


def advice_for(function: str) -> str:
    """How to do without a function that is not supported."""
    key = function.lower().rstrip("0123456789")
    key = {"sinh": "exp", "cosh": "exp", "tanh": "exp", "ceil": "ceiling", "ifthen": "piecewise"}.get(key, key)
    return _ADVICE.get(key, "replace it by a polynomial or a quotient that is near enough on your bounds")


def is_constant(polynomial: Polynomial) -> bool:
    """Whether a polynomial that is being read holds no variable, not even within a term."""
    return all(monomial[0] >= FIRST_CONSTANT for monomial in polynomial if monomial)


class TermTable:
    """Each method returns a polynomial in variables and terms, or raises ModelError with the cause.

    Equal terms share a number, even with a constant factor between them.
    """

    def __init__(self, expander: Expander) -> None:
        self.terms: dict[int, Term] = {}
        # The terms that can be undefined, and those of them that were met since a reader last emptied `cited`.
        self.partial: set[int] = set()
        self.cited: set[int] = set()
        self._expander = expander
        self._numbers: dict[object, int] = {}
        self._constants = IntervalValuation({}, {})

    def approximately(self, constant: Polynomial) -> float:
        return float(sum(self._constants.range(constant)) / 2)

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Polynomial:
        if not bottom:
            raise ModelError("it divides by zero")
        if not bottom.degree:
            return top.scaled(1 / bottom.offset)
        if is_constant(bottom) and top != Polynomial.constant(1):
            # A constant factor needs no further variable.
            return self._expander.multiply(top, self.quotient(Polynomial.constant(1), bottom))
        above, below = _lead(top), _lead(bottom)
        return self._add(Quotient((top.scaled(1 / above), bottom.scaled(1 / below)))).scaled(above / below)

    def power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        """A fractional power is defined where its base is nonnegative."""
        if not is_constant(exponent):
            raise ModelError(f"a variable is in the exponent; {advice_for('power')}")
        whole, degree = abs(int(exponent.offset.numerator)), int(exponent.offset.denominator)
        if exponent.degree or degree > HIGHEST_DEGREE:
            return self._real_power(base, exponent)
        if not base.degree and base.offset > 0 and degree > 1 and exponent.offset != ONE / degree:
            # 2^(3/4) is the one root of 8, and no power of another constant.
            radicand = self.power(base, Polynomial.constant(exponent.offset * degree))
            return self._add(Root((radicand,), degree))
        result = self._expander.power(base, whole // degree)
        if degree > 1:
            root = self._add(Root((base,), degree))
            result = self._expander.multiply(result, self._expander.power(root, whole % degree))
        return result if exponent.offset >= 0 else self.quotient(Polynomial.constant(1), result)

    def _real_power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        if is_constant(base):
            if not base and self.approximately(exponent) > 0:
                return base
            return self.function("exp", self._expander.multiply(exponent, self.function("log", base)))
        if exponent.degree:
            raise ModelError("the exponent is irrational; write it as a fraction")
        raise ModelError(
            f"the exponent {float(exponent.offset):.17g} needs a root of a degree above {HIGHEST_DEGREE}; "
            "write it as a fraction with a smaller denominator"
        )

    def maximum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        distinct = list({frozenset(argument.items()): argument for argument in arguments}.values())
        return Polynomial(distinct[0]) if len(distinct) == 1 else self._add(Maximum.of(distinct))

    def minimum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        return -self.maximum([-argument for argument in arguments])

    def conditional(self, condition: Formula, arguments: Sequence[Polynomial]) -> Polynomial:
        """The first argument where the condition holds; elsewhere the second, or undefined if there is none."""
        return self._add(Conditional(tuple(arguments), condition), may_be_constant=False)

    def function(self, name: str, argument: Polynomial) -> Polynomial:
        """One of the `FUNCTIONS`."""
        if name == "abs":
            size = abs(_lead(argument))
            return self.maximum([argument.scaled(sign / size) for sign in (1, -1)]).scaled(size)
        if name == "sqrt":
            return self.power(argument, Polynomial.constant(ONE / 2))
        if not is_constant(argument):
            self._check_varying(name, argument)
        if name == "tan":
            return self.quotient(self.function("sin", argument), self.function("cos", argument))
        if name in ("log10", "log2"):
            base = Polynomial.constant(int(name.removeprefix("log")))
            return self.quotient(self.function("log", argument), self.function("log", base))
        return self._add(KINDS[name]((argument,)))

    def _check_varying(self, name: str, argument: Polynomial) -> None:
        if name not in ("cos", "sin"):
            raise ModelError(f"it uses the function {name}; {advice_for(name)}")
        for monomial, value in argument.items():
            if monomial and monomial[0] < FIRST_CONSTANT:
                if len(monomial) > 1 or monomial[0] >= FIRST_TERM or value.denominator != 1:
                    raise ModelError(
                        "its angle is not a whole combination of variables; take a new variable for the smallest part"
                    )
                self._expander.power(Polynomial.monomial(monomial), abs(int(value)))  # Refuses an absurd degree.

    def pi(self) -> Polynomial:
        return self._add(KINDS["pi"]())

    def number(self, interval: Interval, source: object) -> Polynomial:
        """A constant that is known only by an interval."""
        return self._add(Number((), interval, source))

    def reachable(self, numbers: Iterable[int]) -> set[int]:
        """These variables and terms, and all that stand within those terms."""
        found, pending = set[int](), list(numbers)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                pending += self.terms[number].variables() if number in self.terms else ()
        return found

    def _add(self, term: Term, may_be_constant: bool = True) -> Polynomial:
        key = term.key()
        if key not in self._numbers:
            # Readers add to their polynomials in place.
            term = term.mapped(Polynomial)
            if may_be_constant and all(map(is_constant, term.polynomials())):
                return self._add_constant(term)
            number = self._numbers[key] = FIRST_TERM + len(self.terms)
            self.terms[number] = term
            if term.is_partial or not self.partial.isdisjoint(term.variables()):
                self.partial.add(number)
        if (number := self._numbers[key]) in self.partial:
            self.cited.add(number)
        return Polynomial.monomial((number,))

    def _add_constant(self, term: Term) -> Polynomial:
        """A rational value needs no term, and nor does a choice among constants that can be made now."""
        known = self._constants
        if not known.holds(term.domain()):
            raise ModelError(_NOT_A_NUMBER)
        if (piece := term.piece(known.holds)) is not None:
            return Polynomial(piece)
        low, high = term.enclosure([range_of(argument, known.box) for argument in term.arguments])
        if low == high:
            return Polynomial.constant(low)
        if not _SMALLEST < max(-low, high) < _LARGEST and not isinstance(term, Number):
            raise ModelError(_NOT_A_NUMBER)
        number = self._numbers[term.key()] = FIRST_CONSTANT + len(self.terms)
        self.terms[number] = term
        known.set(number, (low, high))
        return Polynomial.monomial((number,))


def _lead(polynomial: Polynomial) -> Rational:
    """The coefficient that is taken out: that of a single term, and otherwise only a sign, which keeps it readable."""
    if len(polynomial) == 1:
        return next(iter(polynomial.values()))
    return -ONE if polynomial and max(polynomial.values()) < ZERO else ONE
