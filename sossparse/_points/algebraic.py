"""Exact points on equations, near a given one.

All but as many variables as there are independent equations get simple rational values. Newton's method finds the
others to hundreds of digits, from which they are recognized as rational numbers or, failing that, as algebraic ones.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.number_fields import BITS, Field, as_rational, common_field
from sossparse._algebra.numbers import Rational, power_of_two, rational, round_to, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasibility import linearized
from sossparse._support.run import check_clock

# How far the variables that are chosen may move to a simple value, relative to their size or to 1.
_TOLERANCES = (0.5, 1e-1, 1e-2, 1e-4, 1e-8)
_MOST_UNKNOWNS, _MOST_CHOICES, _MOST_STEPS = 40, 4, 80
# The singular value below which a column of the Jacobian, whose rows have length 1, adds nothing.
_DEPENDENT = 1e-7
_ACCURACY = rational(1, 2 ** (BITS + 20))


class AlgebraicPoint(NamedTuple):
    """A point with algebraic coordinates.

    Each is a polynomial in the generator of `field`, or is constant if there is none.
    """

    values: dict[int, Polynomial]
    field: Field | None = None


class Solution(NamedTuple):
    """A point, of which the coordinates in `solved` are only approximate."""

    point: list[Rational]
    solved: list[int]

    def as_rational(self) -> AlgebraicPoint | None:
        exact = {variable: as_rational(self.point[variable]) for variable in self.solved}
        if any(value is None for value in exact.values()):
            return None
        return AlgebraicPoint({v: Polynomial.constant(exact.get(v, x)) for v, x in enumerate(self.point)})

    def as_algebraic(self) -> AlgebraicPoint | None:
        """The point in one number field that holds all its irrational coordinates, if such a field is found."""
        values = {variable: Polynomial.constant(x) for variable, x in enumerate(self.point)}
        irrational = []
        for variable in self.solved:
            if (value := as_rational(self.point[variable])) is None:
                irrational.append(variable)
            else:
                values[variable] = Polynomial.constant(value)
        found = common_field([self.point[variable] for variable in irrational]) if irrational else None
        return found and AlgebraicPoint(values | dict(zip(irrational, found[1])), found[0])


def solutions_near(
    equations: Sequence[Polynomial], point: Sequence[Rational], dependent: Sequence[int], held: set[int]
) -> Iterator[Solution]:
    """Very accurate solutions of the equations near the point, with simple rational values for the other variables.

    The `dependent` variables are always solved for, and those that are `held` keep their values. The simplest come
    first.
    """
    used = set[int]().union(*(equation.variables() for equation in equations)) - held
    if not used or len(used) > _MOST_UNKNOWNS:
        return
    # Solving for a variable of low degree gives a rational value most often.
    others = sorted(used.difference(dependent), key=lambda v: max(m.count(v) for h in equations for m in h))
    orders = [[*dependent, *others[shift:], *others[:shift]] for shift in range(len(others) or 1)]
    choices = dict.fromkeys(tuple(sorted(_independent(equations, point, order))) for order in orders)
    for tolerance, solved in product(_TOLERANCES, islice(choices, _MOST_CHOICES)):
        check_clock()
        start = [
            x if v in solved or v in held else simplest_near(to_float(x), tolerance * max(1.0, abs(to_float(x))))
            for v, x in enumerate(point)
        ]
        if (end := _newton(equations, start, list(solved))) is not None:
            yield Solution(end, list(solved))


def _linearization(
    equations: Sequence[Polynomial], point: Sequence[Rational], variables: Sequence[int]
) -> tuple[Array, list[Rational]]:
    """The Jacobian and the residuals, with each equation divided by its largest derivative."""
    rows = [linearized(equation, "=", point) for equation in equations]
    lengths = [max(map(abs, row.gradient.values()), default=0) or 1 for row in rows]
    jacobian = [[to_float(row.gradient.get(v, 0) / size) for v in variables] for row, size in zip(rows, lengths)]
    return np.array(jacobian), [row.value / size for row, size in zip(rows, lengths)]


def _independent(equations: Sequence[Polynomial], point: Sequence[Rational], order: Sequence[int]) -> list[int]:
    """The first variables in this order whose columns of the Jacobian are a basis."""
    jacobian, chosen = _linearization(equations, point, order)[0], list[int]()
    for column in range(len(order)):
        if np.linalg.matrix_rank(jacobian[:, [*chosen, column]], _DEPENDENT) > len(chosen):
            chosen.append(column)
    return [order[column] for column in chosen]


def _newton(equations: Sequence[Polynomial], point: list[Rational], variables: list[int]) -> list[Rational] | None:
    """Solves the equations for these variables by Newton's method, or returns None.

    With exact residuals and a Jacobian in floating point, each step gains about fifteen digits.
    """
    for _ in range(_MOST_STEPS if variables else 0):
        jacobian, residuals = _linearization(equations, point, variables)
        if (size := max(map(abs, residuals))) < _ACCURACY:
            return point
        size = power_of_two(size)
        step = np.linalg.lstsq(jacobian, [to_float(residual / size) for residual in residuals], rcond=None)[0]
        if not _DEPENDENT < abs(step).max() < 1 / _DEPENDENT**2:
            return None
        for variable, change in zip(variables, step.tolist()):
            point[variable] = round_to(point[variable] - size * rational(change), _ACCURACY / 2**64)
    return None
