"""Whether a point's residuals in the polynomial problem are small. `regularity.py` asks if that makes it feasible.

A point is a list of rational numbers, on which the constraints are evaluated exactly. It may violate a
constraint g only by what a relative change of its coordinates by `RESOLUTION` explains:

    violation <= RESOLUTION * sum(|x_i dg/dx_i|)

The sum is over the real variables: whole numbers are not rounded, and explain nothing.
Both sides scale alike with g and with each variable, and there is no floor under which a small constraint could hide.
The slopes vanish at a multiple root, so (x - 1)^4 <= 0 admits nothing further than 4 RESOLUTION from 1. No float is
that near to most feasible points: `polishing` finds the further digits, and users get the nearest floats.

A matrix must be semidefinite exactly.
"""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from sossparse._algebra.matrices import is_semidefinite
from sossparse._algebra.numbers import INFINITY, ZERO, Rational, is_finite, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement

# Where two constraints touch, a point is off by the square root of this: still 1e-12 of its coordinates.
RESOLUTION = rational(1, 2**80)
# A strict inequality must hold by more than the others may fail, or g > 0 and g = 0 could both pass.
_STRICT_MARGIN = 2**10


class Linearization(NamedTuple):
    """A constraint at a point. `kind` is "=", ">=" or ">"; `sensitivity` is sum(|x_i dg/dx_i|)."""

    polynomial: Polynomial
    kind: str
    value: Rational
    gradient: dict[int, Rational]
    sensitivity: Rational

    @property
    def holds(self) -> bool:
        allowance = RESOLUTION * self.sensitivity
        if self.kind == ">":
            return bool(self.value > _STRICT_MARGIN * allowance)
        return bool((abs(self.value) if self.kind == "=" else -self.value) <= allowance)


def precise_form(statement: Statement) -> Statement:
    """The form in which points are sought: irrational coefficients have all their known digits, and are not rounded."""
    return statement.translation.statement if statement.translation else statement


def constraints_of(statement: Statement) -> Iterator[tuple[Polynomial, str]]:
    yield from ((g, ">" if number in statement.strict else ">=") for number, g in enumerate(statement.facts))
    yield from ((h, "=") for h in statement.equalities)


def linearized(
    polynomial: Polynomial, kind: str, point: Sequence[Rational], whole: Container[int] = ()
) -> Linearization:
    """The exact value and gradient of a constraint at a point, with its sensitivity, the sum of |x_i df/dx_i|.

    That sum leaves out the `whole` variables, which are not rounded.
    """
    value, gradient = ZERO, dict[int, Rational]()
    for monomial, coefficient in polynomial.items():
        # The derivative by one factor is the product of those before it and those after it.
        before = [coefficient]
        for variable in monomial:
            before.append(before[-1] * point[variable])
        value += before.pop()
        after = 1
        for variable in reversed(monomial):
            gradient[variable] = gradient.get(variable, ZERO) + before.pop() * after
            after = after * point[variable]
    sensitivity = sum(
        (abs(slope * point[variable]) for variable, slope in gradient.items() if variable not in whole), ZERO
    )
    return Linearization(polynomial, kind, value, gradient, sensitivity)


def function_rows(statement: Statement, point: Sequence[Rational]) -> dict[int, Linearization | None]:
    """For each elementary function, by its number, the equation t - f(u) = 0 at the point, with f to about 60 digits.

    It is None where the function has no value there. One that need not be defined is then left out.
    """
    rows: dict[int, Linearization | None] = {}
    for number, function in statement.functions.items():
        u, (start, end) = point[function.argument], function.ends
        is_defined = start < u < end or (function.has_its_ends and start <= u <= end)
        low, high = function.enclosure([(u, u)]) if is_defined else (ZERO, INFINITY)
        if is_finite(high):
            [slope] = function.derivatives([u], low) or [ZERO]
            tangent = Polynomial.affine(number, 1, slope * u - (low + high) / 2) - function.arguments[0].scaled(slope)
            rows[number] = linearized(tangent, "=", point, statement.integers)
        elif number not in statement.guards:
            rows[number] = None
    return rows


def is_feasible(statement: Statement, point: Sequence[Rational]) -> bool:
    """Whether the point satisfies all constraints, exactly or to within what rounding its coordinates explains."""
    statement = precise_form(statement)
    if any(point[variable].denominator != 1 for variable in statement.integers):
        return False
    for polynomial, kind in constraints_of(statement):
        value = polynomial.at(point)
        plainly = not value if kind == "=" else kind == ">=" and value >= 0
        if not plainly and not linearized(polynomial, kind, point, statement.integers).holds:
            return False
    if not all(row and row.holds for row in function_rows(statement, point).values()):
        return False
    return all(is_semidefinite([[entry.at(point) for entry in row] for row in matrix]) for matrix in statement.matrices)
