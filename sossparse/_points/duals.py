"""Lagrange multipliers at a point: how the local optimum moves with the right side of each constraint.

They are the duals of the linear program

    minimize  grad f . d   subject to   g + grad g . d >= 0,   grad h . d = 0,   |d_i| <= r_i,

in which whole numbers and the choice among alternatives are held. At a point that meets the Karush-Kuhn-Tucker
conditions d = 0 is optimal, and no constraint has to be classed as active beforehand. Each term is a variable that its
definition ties to its arguments, so a kink such as that of |x| needs no derivative.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import solve_with_multipliers
from sossparse._algebra.matrices import Matrix
from sossparse._algebra.numbers import ZERO, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.feasibility import linearized
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.formulas import Relation
from sossparse._problem.given import GivenConstraint
from sossparse._problem.written import WrittenProblem

# The radii r_i, as shares of each coordinate's size. A constraint that is further away has the multiplier 0. The larger
# serves a point that a solver has left a little inside its constraints.
_REACHES = (1e-5, 1e-2)
# If a step of relative length t lowers the objective by more than t times this share, the point is not stationary.
_STATIONARY = 1e-4
# Eigenvalues below this share of a matrix's largest entry count as zero.
_KERNEL = 1e-6
# Two slopes that stand in for an infinite one.
_STEEP = (10**3, 10**4)


class Duals(NamedTuple):
    """The rates at which the local optimum changes: with the right side of each given constraint, and with the lower
    and the upper bounds, by variable. Where there is no such rate, it is nan.
    """

    constraints: list[float]
    lower: dict[int, float]
    upper: dict[int, float]


def duals_at(written: WrittenProblem, x: Sequence[float]) -> Duals:
    """The dual values at the point x. All are nan if it has no multipliers."""
    rates = (written.sign * _finite_multipliers(written, WrittenPoint.of_floats(written, x))).tolist()
    duals = Duals([], {}, {})
    for constraint in written.given or _each_by_itself(written):
        rows = [*constraint.inequalities, *(len(written.facts) + number for number in constraint.equalities)]
        total = sum(sign * rates[row] for sign, row in zip(constraint.signs or (), rows))
        duals.constraints.append(math.nan if constraint.signs is None else total + constraint.objective_slope)
    for row in range(len(written.inequalities), len(written.facts)):
        [variable] = written.facts[row].variables()
        sign = int(written.facts[row][(variable,)])
        (duals.lower if sign > 0 else duals.upper)[variable] = sign * rates[row] + 0.0
    return duals


def _finite_multipliers(written: WrittenProblem, point: WrittenPoint) -> np.ndarray:
    """The multipliers of the plain constraints, with nan for each that does not exist.

    A term whose slope is infinite, as the root's is at 0, is given a steep one. A multiplier that changes with that
    slope has no finite value.
    """
    count = len(written.plain_constraints)
    is_steep = point.values is not None and None in _slopes_of_terms(written, point).values()
    found = [_multipliers(written, point, slope) for slope in (_STEEP if is_steep else _STEEP[:1])]
    if found[0] is None or found[-1] is None:
        return np.full(count, np.nan)
    first, last = found[0][:count], found[-1][:count]
    return np.where(np.isclose(first, last, rtol=1e-6, atol=0.0), first, np.nan)


def _each_by_itself(written: WrittenProblem) -> list[GivenConstraint]:
    """The constraints as the user would count them, for a format that has no list of them.

    The inequalities come first and then the equalities, each with the right side 0.
    """
    inequalities = [GivenConstraint(inequalities=(n,), signs=(1,)) for n in range(len(written.inequalities))]
    return inequalities + [GivenConstraint(equalities=(n,), signs=(1,)) for n in range(len(written.equalities))]


def _multipliers(written: WrittenProblem, point: WrittenPoint, steep: int) -> np.ndarray | None:
    """The Lagrange multipliers at the point, for the objective to minimize, or None if there are none.

    The first are those of the plain constraints, in their order.
    """
    if point.values is None:
        return None
    relations = [*written.plain_constraints, *_further_relations(written, point, steep)]
    held = {*written.integers, *written.constants, *point.valuation.undefined}
    radii = np.array([0.0 if v in held else _size(written, v, to_float(x)) for v, x in enumerate(point.values)])
    values, slopes = _linearization([written.minimized, *(r.polynomial for r in relations)], point)
    slopes = sparse.csr_array(slopes * radii)
    if not (np.isfinite(slopes.data).all() and np.isfinite(values).all()):
        return None
    if not slopes.nnz:
        return np.zeros(len(relations))
    # Each row is divided by its largest entry, and the step is in units of the radii.
    lengths = abs(slopes).max(axis=1).toarray().ravel()
    lengths[lengths == 0] = 1.0
    slopes = sparse.csr_array(slopes / lengths[:, None])
    is_equation = np.array([relation.kind == "=" for relation in relations], bool)
    slack = np.where(is_equation, 0.0, np.maximum(values[1:], 0.0) / lengths[1:])
    ones = np.ones(len(radii))
    cost = slopes[[0]].toarray().ravel()
    size = max(1.0, to_float(point.size(written.minimized)), lengths[0])
    for reach in _REACHES:
        ends = -slack / reach, np.where(is_equation, 0.0, np.inf)
        solution = solve_with_multipliers(cost, slopes[1:], ends, (-ones, ones))
        if solution is not None and -(cost @ solution[0]) * lengths[0] <= _STATIONARY * size:
            return np.asarray(solution[1] * lengths[0] / lengths[1:] + 0.0)
    return None


def _size(written: WrittenProblem, variable: int, value: float) -> float:
    """The length over which a coordinate matters: its own, and at least 1 unless its bounds are closer."""
    low, high = written.lower.get(variable), written.upper.get(variable)
    return max(abs(value), 1.0 if low is None or high is None else min(1.0, to_float(high - low)))


def _linearization(polynomials: Sequence[Polynomial], point: WrittenPoint) -> tuple[np.ndarray, sparse.csr_array]:
    assert point.values is not None
    rows = [linearized(polynomial, "=", point.values) for polynomial in polynomials]
    starts = np.cumsum([0, *(len(row.gradient) for row in rows)])
    columns = np.array([variable for row in rows for variable in row.gradient], int)
    slopes = np.array([to_float(slope) for row in rows for slope in row.gradient.values()])
    jacobian = sparse.csr_array((slopes, columns, starts), shape=(len(rows), len(point.values)))
    return np.array([to_float(row.value) for row in rows]), jacobian


def _further_relations(written: WrittenProblem, point: WrittenPoint, steep: int) -> Iterator[Relation]:
    """What logic, terms and matrices require near the point."""
    slopes_of = _slopes_of_terms(written, point)
    # Where a term has no tangent, the polynomial that ties it would hold its argument still.
    definitions = [
        term.domain() if slopes_of.get(number, ()) is None else term.definition(Polynomial.monomial((number,)))
        for number, term in written.terms.items()
        if number not in written.constants and number not in point.valuation.undefined
    ]
    for formula in (*written.formulas, *definitions):
        yield from (relation for relation in point.relations(formula) or () if relation.kind != "!=")
    for number, slopes in slopes_of.items():
        tangent, arguments = Polynomial.monomial((number,)), written.terms[number].arguments
        for slope, argument in zip(slopes or [rational(steep)], arguments):
            tangent.add_multiple(argument, ZERO - slope)
        yield Relation(tangent, "=")
    for matrix in written.matrices:
        yield from _on_the_kernel(matrix, point)


def _slopes_of_terms(written: WrittenProblem, point: WrittenPoint) -> dict[int, list[Rational] | None]:
    """The derivatives of each term that is defined and is no choice among its arguments; None if they are infinite."""
    assert point.values is not None
    return {
        number: term.derivatives([argument.at(point.values) for argument in term.arguments], point.values[number])
        for number, term in written.terms.items()
        if number not in written.constants
        and number not in point.valuation.undefined
        and term.piece(point.valuation.holds) is None
    }


def _on_the_kernel(matrix: Matrix, point: WrittenPoint) -> Iterator[Relation]:
    """The scalar constraints that a matrix inequality M >= 0 amounts to near the point.

    For vectors u and v of a basis of the kernel of M there, they are u' M u >= 0 and u' M v = 0.
    """
    assert point.values is not None
    numbers = np.array([[to_float(entry.at(point.values)) for entry in row] for row in matrix])
    eigenvalues, vectors = np.linalg.eigh(numbers)
    size = max(to_float(point.size(entry)) for row in matrix for entry in row)
    kernel = vectors[:, eigenvalues <= _KERNEL * size].T
    for place, u in enumerate(kernel):
        for v in kernel[: place + 1]:
            form = Polynomial()
            for (row, column), weight in np.ndenumerate(np.outer(u, v)):
                form.add_multiple(matrix[row][column], rational(float(weight)))
            yield Relation(form, ">=" if np.array_equal(u, v) else "=")
