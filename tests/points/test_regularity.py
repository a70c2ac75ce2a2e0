"""Which points are seen to have a feasible one beside them, when some coordinates are 0 or tiny."""

import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos
from sossparse._algebra.numbers import rational
from sossparse._points import regularity
from sossparse._support.run import Run

R = sp.Rational
# Within 1e-30 of the square root of 2.
ROOT = R(sp.floor(sp.sqrt(2) * 10**30), 10**30)


def beside(objective, constraints, point):
    statement = sos.Problem(objective, constraints)._statement
    exact = [R(point[sp.Symbol(name)]) for name in statement.names]
    found = regularity.feasible_beside(statement, [rational(value.p, value.q) for value in exact], Run())
    return found and dict(zip(sp.symbols(statement.names), map(float, found)))


@pytest.mark.parametrize("flow", [0, R(1, 10**40)])
@pytest.mark.parametrize(
    "constraints",
    [
        [sp.Eq(x**4 + x * y + y**2, 4)],
        [sp.Eq(x**4 + y, 4), y**2 + z**2 <= 1],
        [sp.Eq(x**4 + y, 4), sp.Eq(y + z, 0), z**2 <= R(1, 10**14)],
    ],
)
def test_a_variable_near_zero_can_take_up_a_change(constraints, flow, monkeypatch):
    """With x^2 = 2, the Jacobian has full row rank only by its column for y. No solve in many digits is needed."""
    monkeypatch.delattr(regularity, "common_zero")
    assert beside(x + z, [sp.Eq(x**2, 2), *constraints], {x: ROOT, y: flow, z: -flow})


@pytest.mark.parametrize("slope", [y, R(1, 10**30)])
def test_a_variable_is_not_moved_so_far_that_the_objective_changes(slope):
    """The equations force x = 0. At x = -10 they miss by only 1e-29."""
    constraints = [sp.Eq(slope * x + z, 1), sp.Eq(z**2, 1), sp.Eq(y, R(1, 10**30))]
    point = beside((x + 10) ** 2, constraints, {x: -10, y: R(1, 10**30), z: 1})
    assert point is None or point[x] == pytest.approx(0, abs=1e-12)


def test_a_variable_is_not_moved_out_of_a_matrix_inequality():
    """The equations force x = -1e-29, and the matrix allows only |x| <= 1e-40."""
    constraints = [sp.Eq(x + z, 1 - R(1, 10**29)), sp.Eq(z**2, 1), sos.psd([[1, x], [x, R(1, 10**80)]])]
    assert beside(z, constraints, {x: 0, z: 1}) is None
