"""Points at jumps and tangencies. A small residual is not a feasible point, and redundancy is no reason to lose one."""

import math

import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

R = sp.Rational
TINY = R(1, 10**30)
k, m, n = sp.symbols("k m n", integer=True)
COSINE_GAP = sp.cos(x) - (1 - x**2 / 2 + x**4 / 24)
# In each of these no point is feasible, and some come within 1e-24.
ONLY_NEARLY_FEASIBLE = {
    "below its Taylor polynomial": [COSINE_GAP >= 0, x >= 1e-4, x <= 1],
    "the same in a matrix": [sos.psd([[COSINE_GAP, 0], [0, 1]]), x >= 1e-4, x <= 1],
    "touching at an open end": [sp.sin(x) >= x, x > 0, x <= 1],
    "two curves, beside a regular equation": [sp.Eq(y, x + x**9), sp.Eq(y, x), x > 0, sp.Eq(z**2, 2)],
    "away from the origin": [sp.Eq(y, sp.tanh(1 - x)), y >= 1 - x, x < 1, x >= R(1, 2)],
    "an equation that touches an inequality": [sp.Eq(y, sp.cos(x)), y <= 1 - x**2 / 2, x > 0, x <= R(1, 2)],
    "tight only after a refinement": [sp.log(1 - x) >= -x - x**2 / 2, x > 0, x <= R(1, 2)],
    "two curves that just miss": [x * y >= 2 + TINY, x**2 + y**2 <= 4],
    "just past a bound": [sp.exp(x) >= sp.E + TINY, x >= 0, x <= 1],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ONLY_NEARLY_FEASIBLE)
def test_a_small_residual_is_no_point(name):
    objective = -x if name == "away from the origin" else x
    assert sos.minimize(objective, ONLY_NEARLY_FEASIBLE[name], budget=0.2).point is None


def test_a_tangency_at_an_open_end_is_not_the_minimum():
    result = sos.minimize(x, [sp.Eq(sp.tan(x), x), x > 0, x <= 10], budget=0.5)
    assert result.value == pytest.approx(4.493409457909064) and result.bound <= result.value


ROTATION = sp.Matrix(2, 2, sp.symbols("r:4"))


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        (x, [x * y >= 2, x**2 + y**2 <= 4], -math.sqrt(2)),
        (x, [sp.sin(x) >= 1, x >= 0, x <= 3], math.pi / 2),
        (x, [sp.Eq(x**2, 2), sp.Eq(x**4, 4)], -math.sqrt(2)),
        (x, [sp.Eq(x**2, 3), x >= sp.sqrt(3)], math.sqrt(3)),
        (x, [(x**2 - 2) ** 2 <= 0], -math.sqrt(2)),
        (
            ROTATION[0] + 2 * ROTATION[1],
            [sp.Eq(ROTATION.T * ROTATION, sp.eye(2)), sp.Eq(ROTATION * ROTATION.T, sp.eye(2))],
            -math.sqrt(5),
        ),
    ],
)
def test_constraints_that_do_touch_or_repeat_each_other_keep_their_point(objective, constraints, minimum):
    assert sos.minimize(objective, constraints, budget=1).value == pytest.approx(minimum, abs=1e-12)


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum"),
    [
        (sp.Piecewise((x - 5, x < 0.3), (x, True)), [x >= 0.3], {x: (0, 1)}, 0.3),
        (sp.Piecewise((0, x**2 > 2), (1, True)), [sp.Eq(x**2, 2)], {x: (0, 3)}, 1),
        (sp.Piecewise((-9, x + y > 1), (-x, True)), [x + y <= 1], {x: (0, 2), y: (0, 2)}, -1),
        (sp.Piecewise((-9, x < 0.1), (sp.pi * sp.exp(x), True)), [x >= 0.1], {x: (0, 1)}, math.pi * math.exp(0.1)),
        (x, [sp.Eq(x**2, x), x > 0, x <= 10], {}, 1),
        (x, [x**2 >= x, x > 0], {}, 1),
        (k, [2**k > 8], {k: (0, 9)}, 4),
        (-k, [R(1, 3) ** k > R(1, 81)], {k: (-2, 9)}, -3),
    ],
)
def test_a_strict_inequality_excludes_its_boundary(objective, constraints, bounds, minimum):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert result.status == "optimal" and result.value == pytest.approx(minimum)
    assert float(objective.subs({v: R(value) for v, value in result.point.items()})) == pytest.approx(minimum)
    assert minimum - 1e-4 <= result.certify().bound <= minimum + 1e-12


def test_an_equation_in_large_whole_numbers_that_fails_by_little():
    result = sos.minimize(k, [sp.Eq(k**10 + m**10, n**10)], bounds={k: (1, 3), m: (500, 503), n: (500, 503)})
    assert result.status == "infeasible" and result.certify().verify()


@pytest.mark.parametrize(
    ("constraints", "interval"),
    [([sp.acos(x) <= -1], (-7, -4)), ([sp.asin(x) >= 5, sp.exp(sp.asin(x)) >= 7], (-1, 1))],
)
def test_a_box_that_is_empty_from_the_start_has_its_proof(constraints, interval):
    assert sos.minimize(x, constraints, bounds={x: interval}).certify().bound == sp.oo


@pytest.mark.parametrize("size", [4e-9, 4e-4])
def test_a_fit_to_tiny_data_finds_its_parameters(size):
    residuals = [x * t / (y + t) - size * t / (2 + t) for t in range(1, 6)]
    result = sos.minimize(sum(r**2 for r in residuals), bounds={x: (0, 25 * size), y: (0.1, 10)})
    assert result.status == "optimal" and (result.point[x] / size, result.point[y]) == pytest.approx((1, 2), rel=1e-6)
    assert "lies below tol" in result.message and "below tol" in " ".join(repr(result).split())


def test_a_tiny_objective_gets_its_global_minimizer():
    """The derivative of the quartic is 4 (x + 2) x (x - 1), and it is lowest at -2."""
    result = sos.minimize(1e-12 * (x**4 + R(4, 3) * x**3 - 4 * x**2), bounds={x: (-3, 9)})
    assert result.point[x] == pytest.approx(-2, abs=1e-5)
    assert "below tol" not in sos.minimize(x**2).message


def test_an_infinite_rate_is_no_dual():
    assert math.isnan(sos.minimize(-sp.sqrt(x), [x <= 0]).duals[0])
    infinite, finite = sos.minimize(sp.sqrt(x) + 3 * y, [x >= 0, y >= 1]).duals
    assert math.isnan(infinite) and finite == pytest.approx(3)
