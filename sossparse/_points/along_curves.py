"""A problem along a curve x(s): what holds for all large s. All is exact, and no constant is rounded."""

from collections.abc import Mapping
from functools import reduce

from sossparse._algebra.growth import CONSTANT, Growth, total
from sossparse._algebra.intervals import signs_within
from sossparse._algebra.matrices import mapped, minor_sums
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial, Substitution
from sossparse._problem.constants import Constant, enclosed, without_powers_of_roots
from sossparse._problem.data import ProblemData
from sossparse._problem.formulas import And, Defined, Formula, Relation, conjuncts
from sossparse._problem.statement import Statement
from sossparse._problem.terms import Term
from sossparse._problem.translation import Translation
from sossparse._problem.valuation import Valuation

# Each variable as a polynomial in s (variable 0) and 1/s (variable 1).
Curve = dict[int, Polynomial]
# A function's slope is known to the accuracy of a float, and changes by less than this share near a point.
_SLOPE_ERROR = rational(1, 10**6)


class AlongCurve(Valuation):
    """The signs of polynomials and the truth of formulas on a curve, for all large s. A point is a curve that stays.

    The curve gives each variable but the `constants` and the `terms`, which are worked out. Here those are numbered two
    higher, to make room for s and 1/s.
    """

    def __init__(
        self,
        problem: ProblemData,
        feasibility: Formula,
        curve: Curve,
        constants: Mapping[int, Constant],
        terms: Mapping[int, Term],
    ) -> None:
        super().__init__()
        self._problem, self._feasibility = problem, feasibility
        self._constants = {number + 2: constant for number, constant in constants.items()}
        self._growths: dict[int, Growth] = {}
        self._images = curve | {number: Polynomial.monomial((number + 2,)) for number in (*constants, *terms)}
        for number, term in terms.items():
            if not self.note_domain(number, term):
                self._images[number] = Polynomial()
            elif (image := self._exact_image(term)) is not None:
                self._images[number] = image
            else:
                self._growths[number + 2] = self._growth_of_term(term)

    @classmethod
    def of_statement(cls, statement: Statement, curve: Curve) -> "AlongCurve":
        """For a curve in all variables of a polynomial problem."""
        translation = statement.translation
        problem = translation.symbolic if translation else statement
        facts = (Relation(g, ">" if number in problem.strict else ">=") for number, g in enumerate(problem.facts))
        # Most curves fail an equation, so those come first.
        feasibility = And((*(Relation(h, "=") for h in problem.equalities), *facts))
        return cls(problem, feasibility, curve, translation.constants if translation else {}, {})

    @classmethod
    def as_written(cls, translation: Translation, curve: Curve) -> "AlongCurve":
        """For a curve in the user's variables alone."""
        written = translation.written
        constants = {number: translation.all_constants[number] for number in written.constants}
        terms = {number: term for number, term in written.terms.items() if number not in constants}
        return cls(written, written.feasibility, curve, constants, terms)

    def is_feasible(self) -> bool:
        """Whether the curve meets every constraint for all large s. A matrix does if its sums of minors are >= 0."""
        problem = self._problem
        minors = (minor for matrix in problem.matrices for minor in minor_sums(mapped(matrix, self._along)))
        return (
            # With whole coefficients and no 1/s, a variable is whole at each whole s.
            all(c.denominator == 1 and 1 not in m for v in problem.integers for m, c in self._images[v].items())
            and all(map(self.holds, conjuncts(self._feasibility)))
            and all(-1 not in self._growth(minor).signs for minor in minors)
        )

    def objective_falls(self) -> bool:
        minimized = self._problem.minimized
        return bool(self.holds(Defined(minimized))) and self._growth(self._along(minimized)).falls_without_bound

    def signs(self, polynomial: Polynomial) -> frozenset[int]:
        if (image := self._along(polynomial)).variables() <= {0, 1}:
            _, leading = leading_term(image)
            return signs_within((leading, leading))
        return self._growth(image).signs

    def _along(self, polynomial: Polynomial) -> Polynomial:
        return Substitution(self._images)(polynomial)

    def _growth(self, image: Polynomial) -> Growth:
        """The growth of a polynomial in s, 1/s, constants and terms. Like terms cancel exactly."""
        coefficients: dict[tuple[int, Monomial], Polynomial] = {}
        for monomial, value in image.items():
            place = monomial.count(0) - monomial.count(1), tuple(v for v in monomial if v in self._growths)
            constants = tuple(v for v in monomial if v in self._constants)
            coefficients.setdefault(place, Polynomial()).add_term(constants, value)
        parts = []
        for (power, terms), coefficient in coefficients.items():
            interval = enclosed(without_powers_of_roots(coefficient, self._constants), self._constants)
            factors = (self._growths[term] for term in terms)
            parts.append(reduce(Growth.times, factors, Growth(interval, (rational(power), ZERO))))
        return total(parts)

    def _exact_image(self, term: Term) -> Polynomial | None:
        """The term as a polynomial in s, 1/s and earlier terms, if it is seen to be one."""
        if (piece := term.piece(self.holds)) is not None:
            return self._along(piece)
        images = list(map(self._along, term.arguments))
        if term.as_fraction() and images[1].variables() <= {0, 1} and len(powers := by_power(images[1])) == 1:
            [(power, value)] = powers.items()
            # The reciprocal of s^k is (1/s)^k, and that of (1/s)^k is s^k.
            reciprocal = (1,) * power if power > 0 else (0,) * -power
            return images[0] * Polynomial({reciprocal: 1 / value})
        return None

    def _growth_of_term(self, term: Term) -> Growth:
        """By the rule for its kind, if one applies; otherwise by its enclosure on the ranges of its arguments."""
        images = list(map(self._along, term.arguments))
        arguments = list(map(self._growth, images))
        if (growth := term.growth(arguments)) is not None:
            return growth
        if function := term.as_function():
            # Near a simple zero a, f(u) is about f'(a) (u - a).
            zero = rational(function.exact_at)
            distance, slope = self._growth(images[0].plus(-zero)), term.derivatives([zero], ZERO)
            is_near = distance.order < CONSTANT and max(map(abs, distance.against(CONSTANT))) < _SLOPE_ERROR**2
            if is_near and slope == [ONE] and term.enclosure([(zero, zero)]) == (ZERO, ZERO):
                return distance.times(Growth((1 - _SLOPE_ERROR, 1 + _SLOPE_ERROR)))
        return Growth(term.enclosure([argument.against(CONSTANT) for argument in arguments]))


def by_power(polynomial: Polynomial) -> dict[int, Rational]:
    powers: dict[int, Rational] = {}
    for monomial, coefficient in polynomial.items():
        power = len(monomial) - 2 * sum(monomial)
        powers[power] = powers.get(power, ZERO) + coefficient
    return {power: coefficient for power, coefficient in powers.items() if coefficient}


def leading_term(polynomial: Polynomial) -> tuple[int, Rational]:
    """The highest power of s in a polynomial in s and 1/s, and its coefficient."""
    return max(by_power(polynomial).items(), default=(0, ZERO))
