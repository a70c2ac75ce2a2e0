"""The constraints that are tight at a nearly feasible point, linearized in the point's own proportions.

A step d changes each coordinate x_i by s_i d_i, where the scale s_i is |x_i| or more (`scales.py`). Each constraint is
divided by the sum of the sizes that its terms have at s. No derivative, first or second, is then much above 1, whatever
the user's units. So a gradient that is small here is small because its terms cancel, as they do at a multiple root.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

from sossparse._algebra.matrices import entries, is_semidefinite
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._points.feasibility import constraints_of, function_rows, linearized
from sossparse._points.scales import scales_at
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
        return all(len([v for v in monomial if v in self.slopes]) <= 1 for monomial in self.constraint)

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
        self._held = {*statement.integers, *range(len(point), len(self.point))}
        self._held.update(v for v, low in statement.lower.items() if low == statement.upper.get(v))
        # Some variables keep the scale |x_i|. The curvature of a function is not known on a larger one, and the test of
        # a matrix below allows only for changes in proportion to its entries.
        own_size = {*self._held, *statement.functions, *(f.argument for f in statement.functions.values())}
        own_size.update(variable for entry in entries(statement.matrices) for variable in entry.variables())
        self.scale = scales_at(self._statement, self.point, set(range(len(point))) - own_size)
        self._held.update(v for v, size in enumerate(self.scale) if not size)
        self._held.update(f.argument for f in statement.functions.values() if point[f.argument] in f.ends)
        self._held.update(self._in_singular_matrices())
        candidates = list(self._nearly_tight())
        for polynomial, _ in candidates:
            if polynomial.degree > 1 and not polynomial.at(self.point):
                # A constraint that holds exactly without any slope, as at the kink of |x - 1|, allows no move.
                gradient = linearized(polynomial, "=", self.point).gradient
                self._held.update(() if any(gradient.values()) else self._of_visible_terms(polynomial))
        rows = [self._polynomial_row(*candidate) for candidate in candidates]
        self.rows = [row for row in rows if row.kind == "=" or row.value <= _TIGHT] + list(self._function_rows())

    @property
    def inequalities(self) -> set[Hashable]:
        """A key for each of the tight inequalities."""
        constraints = (row.constraint for row in self.rows if row.kind != "=")
        return {frozenset(constraint.items()) for constraint in constraints if isinstance(constraint, Polynomial)}

    def _sizes(self, polynomial: Polynomial) -> dict[Monomial, Rational]:
        return dict(zip(polynomial, map(abs, polynomial.terms_at(self.scale))))

    def _nearly_tight(self) -> Iterator[tuple[Polynomial, str]]:
        """The equations, and the inequalities whose terms cancel.

        What holds wherever the terms have their values is left out: their ranges, and cos^2 + sin^2 = 1.
        """
        statement = self._statement
        first_term = len(statement.translation.written.names if statement.translation else statement.names)
        for number, (polynomial, kind) in enumerate(constraints_of(statement)):
            if kind == "=":
                is_wanted = not statement.is_identity_of_functions(polynomial)
            else:
                is_range = number >= len(statement.inequalities) and min(polynomial.variables()) >= first_term
                is_wanted = not is_range and polynomial.at(self.point) <= _TIGHT * sum(self._sizes(polynomial).values())
            if is_wanted:
                yield polynomial, kind

    def _of_visible_terms(self, polynomial: Polynomial) -> set[int]:
        """The variables of the terms that no factor keeps at 0."""
        return {variable for monomial, size in self._sizes(polynomial).items() if size for variable in monomial}

    def _in_singular_matrices(self) -> Iterator[int]:
        """The variables of each matrix that the least move could make indefinite."""
        for matrix in self._statement.matrices:
            numbers = [[entry.at(self.point) for entry in row] for row in matrix]
            for place, row in enumerate(matrix):
                numbers[place][place] -= _TIGHT * sum(self._sizes(row[place]).values())
            if not is_semidefinite(numbers):
                yield from (variable for entry in entries([matrix]) for variable in entry.variables())

    def _polynomial_row(self, polynomial: Polynomial, kind: str) -> Row:
        sizes = self._sizes(polynomial)
        moving = [size for monomial, size in sizes.items() if not self._held.issuperset(monomial)]
        size = sum(moving, ZERO) or sum(sizes.values(), ZERO) or ONE
        slopes = dict.fromkeys(self._free(self._of_visible_terms(polynomial)), ZERO)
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
