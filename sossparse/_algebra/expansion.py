"""Products and powers of a user's polynomials, refused before they grow past the limits."""

from math import comb, log10
from typing import NamedTuple

from sossparse._algebra.numbers import ONE, Rational, bits
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._support import limits
from sossparse._support.errors import TooLargeError

_ADVICE = "name inner expressions with new variables and equality constraints"
# Products of terms in one operation that count against no limit, so that a long file of small terms is never refused.
_FREE_WORK = 200
# Up to so many pairs of terms, forming a product is quicker than predicting its size.
_SMALL_PRODUCT = 36


def roughly(count: int) -> str:
    """A count for a message, however large."""
    return f"{count:,}" if count < 10**15 else f"about 10^{log10(count):.0f}"


class Unexpanded(NamedTuple):
    """rest + sum(w * p^2 for w, p in squares), with the squares kept as the user wrote them."""

    rest: Polynomial
    squares: list[tuple[Rational, Polynomial]]

    def scaled(self, factor: Rational) -> "Unexpanded":
        return Unexpanded(
            self.rest.scaled(factor), [(factor * weight, base) for weight, base in self.squares if factor]
        )

    def add(self, other: "Unexpanded", factor: Rational) -> "Unexpanded":
        """Adds `factor` times `other` to this sum, in place."""
        self.rest.add_multiple(other.rest, factor)
        self.squares.extend((factor * weight, base) for weight, base in other.squares)
        return self


class Expander:
    """Multiplies polynomials out, within a limit on the work.

    One expander serves a whole problem, so that many moderate expansions cannot add up to an absurd one.
    """

    def __init__(self) -> None:
        self._work = 0

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        pairs = len(left) * len(right)
        if pairs <= _SMALL_PRODUCT:
            # Its factors passed these checks, so it is cheap to form, and then to check once.
            product = left * right
            _check_degree(product.degree)
            _check_bits(_longest(product))
            return product
        self._allow_product(left, right)
        return left * right

    def _allow_product(self, left: Polynomial, right: Polynomial) -> None:
        pairs, degree = len(left) * len(right), left.degree + right.degree
        _check_degree(degree)
        _check_bits(_longest(left) + _longest(right))
        if pairs > limits.EXPANDED_TERMS:
            _check_terms(min(pairs, comb(len(left.variables() | right.variables()) + degree, degree)))
        self._work += max(0, pairs * (1 + degree // 32) - _FREE_WORK)
        self._check_work(self._work)

    def scaled(self, written: Unexpanded, factor: Rational) -> Unexpanded:
        """A copy. It counts as work, since a short text can ask for many copies of a long sum."""
        self._work += max(0, len(written.rest) + sum(len(base) for _, base in written.squares) - _FREE_WORK)
        self._check_work(self._work)
        return written.scaled(factor)

    def written_product(self, left: Unexpanded, right: Unexpanded) -> Unexpanded:
        """The product of two sums. A square, or a constant times squares, stays unexpanded."""
        for constant, other in ((left, right), (right, left)):
            if other.squares and not constant.squares and not constant.rest.degree:
                _check_bits(_longest(constant.rest) + max(bits(weight) for weight, _ in other.squares))
                return self.scaled(other, constant.rest.offset)
        first, second = self.expanded(left), self.expanded(right)
        if first.degree and len(first) == len(second) and (lead := next(iter(first))) in second:
            # c p * p, as AMPL's converter writes a square.
            ratio = first[lead] / second[lead]
            if first == second.scaled(ratio):
                return self.written_power(second, 2).scaled(ratio)
        return Unexpanded(self.multiply(first, second), [])

    def written_power(self, base: Polynomial, exponent: int) -> Unexpanded:
        if not base.degree or exponent % 2 or not exponent:
            return Unexpanded(self.power(base, exponent), [])
        _check_degree(base.degree * exponent)
        root = self.power(base, exponent // 2)
        self._allow_product(root, root)
        return Unexpanded(Polynomial(), [(ONE, root)])

    @staticmethod
    def expanded(written: Unexpanded) -> Polynomial:
        """The squares were allowed when they were written."""
        if not written.squares:
            return written.rest
        total = sum_of_squares(written.squares)
        total.add_multiple(written.rest)
        return total

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        """base ** exponent, expanded. Its degree, terms and digits are checked against the limits before any work."""
        if exponent == 0:
            return Polynomial.constant(1)
        if not base:
            return base
        if exponent == 2:
            return self.multiply(base, base)
        _check_degree(base.degree * exponent)
        _check_bits((_longest(base) - 2) * exponent)
        if len(base) == 1:
            [(monomial, coefficient)] = base.items()
            if not monomial and abs(coefficient) == 1:
                return Polynomial.constant(coefficient ** (exponent % 2))
            return Polynomial({tuple(sorted(monomial * exponent)): coefficient**exponent})
        if exponent > 2:
            count = len(base.variables())
            sizes = [
                min(comb(len(base) + step - 1, step), comb(count + step * base.degree, count))
                for step in range(1, exponent + 1)
            ]
            _check_terms(sizes[-1])
            self._check_work(self._work + len(base) * sum(sizes[:-1]))
        result = base
        for _ in range(exponent - 1):
            result = self.multiply(result, base)
        return result

    @staticmethod
    def _check_work(work: int) -> None:
        if work > limits.EXPANSION_WORK:
            raise TooLargeError(
                f"expanding would take {roughly(work)} products of terms "
                f"(the limit is {limits.EXPANSION_WORK:,}); {_ADVICE}"
            )


def _longest(polynomial: Polynomial) -> int:
    return max(map(bits, polynomial.values()), default=0)


def _check_degree(degree: int) -> None:
    if degree > limits.DEGREE:
        raise TooLargeError(f"the degree would be {roughly(degree)} (the limit is {limits.DEGREE:,}); {_ADVICE}")


def _check_bits(count: int) -> None:
    if count * 3 // 10 > limits.NUMBER_DIGITS:
        raise TooLargeError(
            f"a coefficient would have {roughly(count * 3 // 10)} digits "
            f"(the limit is {limits.NUMBER_DIGITS:,}); rescale the model"
        )


def _check_terms(count: int) -> None:
    if count > limits.EXPANDED_TERMS:
        raise TooLargeError(
            f"expanding would give {roughly(count)} terms (the limit is {limits.EXPANDED_TERMS:,}); {_ADVICE}"
        )
