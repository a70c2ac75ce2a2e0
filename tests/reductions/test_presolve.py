"""Each reduction is seen to act, and its proof comes back to the problem as it was written."""

import pytest
import sympy as sp
from helpers import assert_proves, mismatch, x, y, z

import sossparse as sos
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._support.run import Run

BOX = {x: (-2, 2), y: (-2, 2)}


def presolved(constraints, bounds=None):
    return presolve(System(sos.Problem(x + y + z, constraints, bounds=bounds)._statement), True, Run())


@pytest.mark.parametrize(
    ("constraints", "interval"),
    [
        ([x + y <= 3, y >= 1, x >= -1], (-1, 2)),
        ([(x - 1) ** 2 + y**2 <= 4], (-1, 3)),
        ([x + y <= 1, x - y <= 1, y - x <= 1, -x - y <= 1], (-1, 1)),
        ([sp.Eq(x**2, x)], (0, 1)),
    ],
)
def test_implied_bounds(constraints, interval):
    assert presolved(constraints).interval(0) == interval


def test_dependent_equalities_and_fixed_variables_go():
    system = presolved([sp.Eq(x + y, 1), sp.Eq(2 * x + 2 * y + z, 5)], {z: (3, 3)})
    assert (len(system.variables), system.equalities) == (1, [])


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum"),
    [
        pytest.param(x * y + z**2, [], {**BOX, z: (1.5, 1.5)}, -1.75, id="fixed"),
        pytest.param(x**2 + y**2 + z**2, [sp.Eq(x + y + z, 3), sp.Eq(x, y)], None, 3, id="linear equalities"),
        pytest.param(x**2 + y**2, [x + y >= 2, 2 * x + 2 * y <= 4], None, 2, id="opposite inequalities"),
        pytest.param(z, [sp.Eq(z, x**2 - 2 * x + y**2)], None, -1, id="defined variable"),
        pytest.param(-x * y, [x >= 0, y >= 0, x + 2 * y <= 4], None, -2, id="products"),
        pytest.param(x - 2 * y + 3 * x * y, [sp.Eq(x**2, x), sp.Eq(y**2, y)], None, -2, id="binary"),
        pytest.param(x * y + y * z + x * z, [sp.Eq(v**2, 1) for v in (x, y, z)], None, -1, id="signs"),
        pytest.param((x - 1) ** 2 + (y - 2) ** 2, [sp.Eq(x * y, 0)], {x: (0, 3), y: (0, 3)}, 1, id="complementarity"),
        pytest.param(x + y, [sp.Eq((x - 1) ** 2, 0)], BOX, -1, id="double root"),
        pytest.param((x - 1000) ** 2 * (x - 1001), [], {x: (999, 1002)}, -2, id="shifted box"),
        pytest.param(
            (x - y) ** 4 + (x + y - 1) ** 2 - (x - y), [], None, -0.75 * 4 ** (-1 / 3), id="zeros at infinity"
        ),
    ],
)
def test_certificates_come_back_through_each_reduction(objective, constraints, bounds, minimum):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert result.status == "optimal"
    assert result.value == pytest.approx(minimum, abs=1e-6)
    assert mismatch(result.certificate.as_expr(), objective - result.bound) < 1e-5 * max(
        1, mismatch(objective, 0) / 1e4
    )
    certificate = result.certify()
    assert_proves(certificate, objective)
    assert minimum - 1e-5 <= certificate.bound <= minimum + 1e-15


@pytest.mark.parametrize(
    ("constraints", "bounds"),
    [
        ([], {x: (1, 0)}),
        ([sp.Eq(x + y, 1), sp.Eq(x + y, 2)], None),
        ([x**2 + y**2 <= -1], None),
        ([x**2 + y**2 <= 1, x + y >= 1.5], None),
        ([x + y >= 1, y + z >= 1, x + 2 * y + z <= 1], None),
        ([sp.Eq(x * y, 1), sp.Eq(x * y + x**2, 0)], None),
        ([-1], None),
    ],
)
@pytest.mark.parametrize("options", [{}, {"order": 2, "sparsity": "dense"}])
def test_infeasibility_is_proved(constraints, bounds, options):
    result = sos.maximize(x, constraints, bounds=bounds, **options)
    assert (result.status, result.bound, result.point) == ("infeasible", -float("inf"), None)
    assert result.certify().verify()
    assert sp.expand(result.certify().as_expr()) == -1
    assert mismatch(result.certificate.as_expr(), -1) < 1e-6
