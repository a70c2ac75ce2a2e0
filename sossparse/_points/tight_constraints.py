"""The constraints that are tight at a nearly feasible point, linearized in the point's own proportions.

A step d changes each coordinate x_i by |x_i| d_i, and each constraint is divided by the sum of the sizes of its terms.
No derivative, first or second, is then much above 1, whatever the user's units. So a gradient that is small here is
small because its terms cancel, as they do at a multiple root.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sossparse._algebra.matrices import entries, is_semidefinite
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasibility import constraints_of, function_rows, linearized
from sossparse._problem.statement import Statement
from sossparse._problem.terms.directed import many_digits
from sossparse._problem.terms.elementary import Elementary

# A relative residual of about 250 digits counts as none. Irrational numbers are worked out to twice as many.
NO_RESIDUAL = rational(1, 2**830)
# Half the distance between the two arguments from which a function's slope is taken, relative to their size.
_DIFFERENCE = rational(1, 2**560)
# An inequality is tight if its relative value is below this. It is above any step that `regularity.py` allows.
_TIGHT = rational(1, 2**52)


class Equation(NamedTuple):
    """The equation t = f(u) between the variable `term` and a `function` of another."""

    term: int
    function: Elementary

    def linearized(self, point: Sequence[Rational]) -> tuple[Rational, dict[int, Rational]]:
        """The value and the gradient of t - f(u), to hundreds of digits. At an end of f's domain, u gets no slope."""
        u, (start, end) = point[self.function.argument], self.function.ends
        reach = _DIFFERENCE * abs(u)
        gradient = {self.term: ONE}
        if reach and start < u - reach and u + reach < end:
            gradient[self.function.argument] = (self._at(u - reach) - self._at(u + reach)) / (2 * reach)
        return point[self.term] - self._at(u), gradient

    def _at(self, u: Rational) -> Rational:
        with many_digits():
            low, high = self.function.enclosure([(u, u)])
        return (low + high) / 2


class Row(NamedTuple):
    """A tight constraint, with its `value` and its `slopes` by the variables that may move, both relative to `size`."""

    constraint: Polynomial | Equation
    kind: str
    size: Rational
    value: Rational
    slopes: dict[int, Rational]
    # Whether it holds at the point itself, and not only nearly.
    is_met: bool

    @property
    def is_linear(self) -> bool:
        if isinstance(self.constraint, Equation):
            return False
        return all(sum(variable in self.slopes for variable in monomial) <= 1 for monomial in self.constraint)

    def at(self, point: Sequence[Rational], scale: Sequence[Rational]) -> "Row":
        """The same constraint at another point, to hundreds of digits and in the same units."""
        if isinstance(self.constraint, Equation):
            value, gradient = self.constraint.linearized(point)
        else:
            _, _, value, gradient, _ = linearized(self.constraint, self.kind, point)
        slopes = {variable: gradient.get(variable, ZERO) * scale[variable] / self.size for variable in self.slopes}
        value /= self.size
        return self._replace(value=value, slopes=slopes, is_met=_is_met(self.kind, value))


def _is_met(kind: str, value: Rational) -> bool:
    return bool((abs(value) if kind == "=" else -value) <= NO_RESIDUAL)


class TightConstraints:
    """The `rows` of a statement at a point that `is_feasible` has accepted.

    Here `point` goes on with the irrational constants, and `scale` has the size of each coordinate.
    """

    def __init__(self, statement: Statement, point: Sequence[Rational]) -> None:
        """Decides which variables stay where they are, and linearizes the tight constraints in the others."""
        translation = statement.translation
        self._statement = translation.symbolic if translation else statement
        self.point = [*point, *(translation.precise_constants if translation else ())]
        self.scale = list(map(abs, self.point))
        self._held = {*statement.integers, *range(len(point), len(self.point))}
        self._held.update(v for v, x in enumerate(point) if not x)
        self._held.update(v for v, low in statement.lower.items() if low == statement.upper.get(v))
        self._held.update(f.argument for f in statement.functions.values() if point[f.argument] in f.ends)
        self._held.update(self._in_singular_matrices())
        candidates = list(self._nearly_tight())
        for polynomial, _ in candidates:
            if polynomial.degree > 1 and not polynomial.at(self.point):
                # A constraint that holds exactly without any slope, as at the kink of |x - 1|, allows no move.
                gradient = linearized(polynomial, "=", self.point).gradient
                self._held.update(() if any(gradient.values()) else self._of_nonzero_terms(polynomial))
        rows = [self._polynomial_row(*candidate) for candidate in candidates]
        self.rows = [row for row in rows if row.kind == "=" or row.value <= _TIGHT] + list(self._function_rows())

    def _nearly_tight(self) -> Iterator[tuple[Polynomial, str]]:
        """The equations, apart from those that the functions imply, and the inequalities whose terms cancel."""
        for polynomial, kind in constraints_of(self._statement):
            if kind == "=":
                if not self._statement.is_identity_of_functions(polynomial):
                    yield polynomial, kind
            elif sum(terms := polynomial.terms_at(self.point)) <= _TIGHT * sum(map(abs, terms)):
                yield polynomial, kind

    def _of_nonzero_terms(self, polynomial: Polynomial) -> set[int]:
        return {v for monomial, term in zip(polynomial, polynomial.terms_at(self.point)) if term for v in monomial}

    def _in_singular_matrices(self) -> Iterator[int]:
        """The variables of each matrix that the least move could make indefinite."""
        for matrix in self._statement.matrices:
            numbers = [[entry.at(self.point) for entry in row] for row in matrix]
            for place, row in enumerate(matrix):
                numbers[place][place] -= _TIGHT * sum(map(abs, row[place].terms_at(self.point)))
            if not is_semidefinite(numbers):
                yield from (variable for entry in entries([matrix]) for variable in entry.variables())

    def _polynomial_row(self, polynomial: Polynomial, kind: str) -> Row:
        terms = list(zip(polynomial, polynomial.terms_at(self.point)))
        moving = [abs(term) for monomial, term in terms if not self._held.issuperset(monomial)]
        size = sum(moving, ZERO) or sum(abs(term) for _, term in terms) or ONE
        slopes = dict.fromkeys(self._free(self._of_nonzero_terms(polynomial)), ZERO)
        return Row(polynomial, kind, size, ZERO, slopes, False).at(self.point, self.scale)

    def _function_rows(self) -> Iterator[Row]:
        """The equation of each function that is defined here. Its slope need only be as good as a float."""
        for number, tangent in function_rows(self._statement, self.point).items():
            if tangent is not None:
                function = self._statement.functions[number]
                changes = {v: tangent.gradient[v] * self.scale[v] for v in self._free(tangent.gradient)}
                size = sum(map(abs, changes.values()), ZERO) + (self.scale[number] if number in self._held else ZERO)
                size = size or self.scale[function.argument] or ONE
                u, t = self.point[function.argument], self.point[number]
                slopes = {variable: change / size for variable, change in changes.items()}
                is_exact = function.enclosure([(u, u)]) == (t, t)
                yield Row(Equation(number, function), "=", size, tangent.value / size, slopes, is_exact)

    def _free(self, variables: Collection[int]) -> list[int]:
        return [variable for variable in variables if variable not in self._held]
