"""The terms that a reader has met. Every reader makes its terms here, and so says the same thing in the same way."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import ONE, ZERO, Rational, bits, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Formula, Relation, polynomials_in
from sossparse._problem.terms import KINDS, Conditional, Maximum, Number, Power, Quotient, Root, Term
from sossparse._problem.terms.derived import DERIVED, PlainerForm, arities_of
from sossparse._problem.valuation import IntervalValuation
from sossparse._support import limits
from sossparse._support.errors import ModelError

# Variables can be declared at any time. So until reading ends, terms are numbered from here, and constants from here.
FIRST_TERM, FIRST_CONSTANT = 5 * 10**8, 10**9
# A root is tied by an equality of its degree. Past this degree, an exponent such as 0.67 makes a `Power` instead.
HIGHEST_DEGREE = 10
# So does an exponent above this, such as 99.5, whose whole part would be the degree of a polynomial.
HIGHEST_EXPONENT = 20
# The root of a number has no place in relaxations, so it stays a root up to the degree that the verifier takes.
HIGHEST_DEGREE_FOR_NUMBERS = 100
# The sizes between which a constant must lie, unless it may be zero: those of floating point.
_SMALLEST, _LARGEST = rational(1, 10**300), rational(2) ** 1024
# Bits of the numerator and the denominator of an exponent, up to which the verifier takes it.
_LONGEST_EXPONENT = 1000
_NOT_A_NUMBER = "it is not a finite real number"
# The functions that `TermTable.function` knows, with the numbers of arguments that each takes.
FUNCTIONS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("abs", "sqrt", "exp", "log", "sin", "cos", "asin", "atan", "tanh", "floor"), (1,)),
    **{name: arities_of(formula) for name, formula in DERIVED.items()},
}


def is_constant(polynomial: Polynomial) -> bool:
    """Whether a polynomial that is being read holds no variable, not even within a term."""
    return all(monomial[0] >= FIRST_CONSTANT for monomial in polynomial if monomial)


class RealPower(NamedTuple):
    """base^exponent, which is `plain` where the base is positive."""

    base: Polynomial
    exponent: Polynomial
    plain: Polynomial


class TermTable:
    """The terms of a problem that is being read.

    Each method returns a polynomial in variables and terms, or raises ModelError with the cause.

    Equal terms share a number, even with a constant factor between them.
    """

    def __init__(self, expander: Expander) -> None:
        self.terms: dict[int, Term] = {}
        # The terms that can be undefined, and those of them that were met since a reader last emptied `cited`.
        self.partial: set[int] = set()
        # The terms from `repeatable` whose formulas have partial terms. They are defined everywhere all the same.
        self.indicators: list[Polynomial] = []
        self.cited: set[int] = set()
        # The powers with exponents that are no fractions, by the terms that stand for them.
        self.real_powers: dict[int, RealPower] = {}
        # For some terms, how to write them once the constraints are known.
        self.plainer_forms: dict[int, PlainerForm] = {}
        self._expander = expander
        self._numbers: dict[object, int] = {}
        self._constants = IntervalValuation({}, {})

    def approximately(self, constant: Polynomial) -> float:
        return to_float(sum(self._constants.range(constant)) / 2)

    @contextmanager
    def uncited(self) -> Iterator[None]:
        """A context for making terms that need not be defined, or only where a later term needs them."""
        cited = set(self.cited)
        yield
        self.cited.intersection_update(cited)

    def with_plainer_form(self, term: Polynomial, plainer: PlainerForm) -> Polynomial:
        """The term, of which another form is noted. That form's own terms must have been made before."""
        if not is_constant(term):
            [(number,)] = term
            self.plainer_forms[number] = plainer
        return term

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Polynomial:
        """The polynomial for top / bottom. Simple factors are taken out, so that 2x/y and -x/y share one term."""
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
        """The base to the power of the exponent. A fractional power is defined where its base is nonnegative."""
        if exponent.degree:
            return self._real_power(base, exponent)
        whole = abs(int(exponent.offset.numerator))
        degree = int(exponent.offset.denominator)
        is_high = degree > 1 and whole > HIGHEST_EXPONENT * degree and not is_constant(base)
        if is_high or degree > (HIGHEST_DEGREE if base.degree else HIGHEST_DEGREE_FOR_NUMBERS):
            if whole > limits.DEGREE * degree or bits(exponent.offset) > _LONGEST_EXPONENT:
                raise ModelError(f"its exponent is above {limits.DEGREE:,}, or has hundreds of digits")
            result = self._add(Power((base,), abs(exponent.offset)))
            return result if exponent.offset > 0 else self.quotient(Polynomial.constant(1), result)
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
        """exp(exponent * log(base)) where the base is positive. As in SymPy, 0^y is 0 for y > 0, and 0^0 is 1."""
        if not base:
            return self._power_of_zero(base, exponent)
        if is_constant(base) and self.approximately(base) < 0:
            raise ModelError("the base is negative, and the exponent is not a whole constant")
        cited = set(self.cited)
        plain = self.function("exp", self._expander.multiply(exponent, self.function("log", base)))
        if is_constant(base):
            if not is_constant(plain):
                self.real_powers[max(plain.variables())] = RealPower(base, exponent, plain)
            return plain
        at_zero = self._power_of_zero(base, exponent)
        # Each piece need be defined only where it is chosen.
        self.cited.intersection_update(cited)
        power = self.conditional(Relation(base, ">"), [plain, at_zero])
        self.real_powers[max(power.variables())] = RealPower(base, exponent, plain)
        return power

    def _power_of_zero(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        """A term that is defined only where the base is 0 and the exponent is not negative."""
        if not base and is_constant(exponent):
            if self.approximately(exponent) <= 0:
                raise ModelError(_NOT_A_NUMBER)
            return base
        value = self.conditional(Relation(exponent, ">"), [Polynomial(), Polynomial.constant(1)])
        return self.conditional(And((Relation(base, "="), Relation(exponent, ">="))), [value])

    def maximum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        distinct = list({frozenset(argument.items()): argument for argument in arguments}.values())
        return Polynomial(distinct[0]) if len(distinct) == 1 else self._add(Maximum.of(distinct))

    def minimum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        return -self.maximum([-argument for argument in arguments])

    def conditional(self, condition: Formula, arguments: Sequence[Polynomial]) -> Polynomial:
        """The first argument where the condition holds; elsewhere the second, or undefined if there is none."""
        return self._add(Conditional(tuple(arguments), condition), may_be_constant=False)

    def repeatable(self, formula: Formula) -> Formula:
        """An equivalent formula that may stand twice in another, as the parts of an equivalence do.

        One that repeats its own parts would double with each level. It is named by a term that is 1 where it holds.
        """
        polynomials = list(map(id, polynomials_in(formula)))
        if len(set(polynomials)) == len(polynomials):
            return formula
        indicator = self.conditional(formula, [Polynomial.constant(1), Polynomial()])
        if not self.partial.isdisjoint(indicator.variables()):
            self.indicators.append(indicator)
        return Relation(indicator.plus(-ONE / 2), ">=")

    def choice(self, condition: Formula, *pieces: Polynomial) -> Polynomial:
        """A `conditional`, unless the condition is on constants alone and picks one of the pieces now."""
        is_known = all(map(is_constant, polynomials_in(condition)))
        chosen = Conditional(pieces, condition).piece(self._constants.holds) if is_known else None
        return self.conditional(condition, pieces) if chosen is None else Polynomial(chosen)

    def function(self, name: str, argument: Polynomial, *others: Polynomial) -> Polynomial:
        """One of the `FUNCTIONS`, by its name, applied to the arguments."""
        if 1 + len(others) not in FUNCTIONS[name]:
            raise ModelError(f"{name} has the wrong number of arguments")
        if name == "abs":
            size = abs(_lead(argument))
            return self.maximum([argument.scaled(sign / size) for sign in (1, -1)]).scaled(size)
        if name == "sqrt":
            return self.power(argument, Polynomial.constant(ONE / 2))
        if name in DERIVED:
            return DERIVED[name](self, argument, *others)
        return self._add(KINDS[name]((argument,)))

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        return self._expander.multiply(left, right)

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

    def needed_by(self, numbers: Iterable[int]) -> set[int]:
        """These variables and terms, and all that must be defined for them to be. The pieces of an `if` need not."""
        found, pending = set[int](), list(numbers)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                pending += self._needed_directly(number)
        return found

    def outermost(self, terms: set[int]) -> set[int]:
        """The terms among these that no other of them needs. Where they are defined, all are."""
        return terms.difference(*map(self._needed_directly, terms))

    def _needed_directly(self, number: int) -> set[int]:
        arguments = self.terms[number].needed_arguments() if number in self.terms else ()
        return set[int]().union(*(argument.variables() for argument in arguments))

    def _add(self, term: Term, may_be_constant: bool = True) -> Polynomial:
        """The variable that stands for a term, which is new unless an equal term is known."""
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
        """A term whose arguments are constants.

        A rational value needs no term, and nor does a choice among constants that can be made now.
        """
        known = self._constants
        if not known.holds(term.domain()):
            raise ModelError(_NOT_A_NUMBER)
        if (piece := term.piece(known.holds)) is not None:
            return Polynomial(piece)
        low, high = term.enclosure([range_of(argument, known.box) for argument in term.arguments])
        if low == high:
            return Polynomial.constant(low)
        if term.may_jump:
            raise ModelError("its argument cannot be told from a jump; simplify it")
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
