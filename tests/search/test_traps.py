"""Small problems of kinds that break other tools."""

import math

import pytest
import sympy as sp
from helpers import MOTZKIN, assert_proves, x, y, z

import sossparse as sos

GOLDSTEIN_PRICE = (1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)) * (
    30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
)
NAMES = sp.symbols("gamma lambda E I S y0")
ROOT_HALF = math.sqrt(0.5)


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum", "minimizers"),
    [
        ((x - 1) ** 2 + (y - 2) ** 2, [], None, 0, [(1, 2)]),
        ((x + y) ** 2, [], {x: (1.5, 2.3), y: (0, 0.5)}, 2.25, [(1.5, 0)]),
        ((x * y) ** 2, [], None, 0, None),
        (x**3 - x**2 + 2 * x * y - y**2 + y**3, [x >= 0, y >= 0, x + y >= 1], None, 0, [(0, 1), (1, 0)]),
        (
            1 + x**4 + y**4 + z**4 + x * y * z + y,
            [],
            None,
            0.4752748,
            [(s * 0.407125, -0.663003, s * 0.407125) for s in (-1, 1)],
        ),
        (2 * x * y, [sp.Eq(x**2, x), -(y**2) + y + 0.5 >= 0], None, 1 - math.sqrt(3), [(1, (1 - math.sqrt(3)) / 2)]),
        ((1 - x**2) * (1 - y**2), [x**2 <= 1, y**2 <= 1], None, 0, None),
        (x, [x**2 >= 0.2], {x: (0, 1)}, 1 / math.sqrt(5), [(1 / math.sqrt(5),)]),
        (x + y**2 + z, [x**2 + y**2 + z**2 <= 1], None, -math.sqrt(2), [(-ROOT_HALF, 0, -ROOT_HALF)]),
        (x**2 - 200000 * x, [], None, -1e10, [(1e5,)]),
        (x**2, [x >= 100000], None, 1e10, [(1e5,)]),
        (GOLDSTEIN_PRICE, [], None, 3, [(0, -1)]),
        (sp.Integer(5), [], None, 5, [()]),
        (sp.Integer(5), [x**2 + y**2 <= 1, x * y >= 0.25], None, 5, None),
        (x**2 + 1, [], {y: (None, None)}, 1, None),
        (x * y, [], {x: (2, 2), y: (-1, 1)}, -2, [(2, -1)]),
        (x, [x >= 1, x >= 2], {x: (0, 5)}, 2, [(2,)]),
        (x + y, [sp.Eq(x**2 + y**2, 1)] * 2, None, -math.sqrt(2), [(-ROOT_HALF, -ROOT_HALF)]),
        (sp.Add(*(v**2 - 2 * v for v in NAMES)), [], None, -6, [(1,) * 6]),
    ],
    ids=lambda value: str(value)[:24] if isinstance(value, sp.Expr) else "",
)
def test_the_global_minimum(objective, constraints, bounds, minimum, minimizers):
    result, scale = sos.minimize(objective, constraints, bounds=bounds), max(1, abs(minimum))
    assert result.status == "optimal"
    assert result.value == pytest.approx(minimum, abs=1e-7 * scale)
    assert minimum - 1.1e-6 * scale <= result.bound <= result.value
    if minimizers:
        found = sorted((tuple(point.values()) for point in result.points), key=lambda p: [round(v, 3) for v in p])
        assert found == [pytest.approx(point, rel=1e-6, abs=1e-5) for point in minimizers]
    certificate = result.certify()
    assert_proves(certificate, objective)
    assert float(certificate.bound) == pytest.approx(minimum, abs=2e-6 * scale)


def test_pruning_under_equalities():
    result = sos.maximize(1 + x, [sp.Eq(x**2, 1)])
    assert (result.status, result.value, result.certify().bound) == ("optimal", 2, 2)


def test_a_relaxation_that_is_worth_zero_at_every_order():
    constraints = [x >= 0, x**2 >= 1]
    assert sos.minimize(x, constraints, order=3, sparsity="dense").bound <= 0
    result = sos.minimize(x, constraints)
    assert (result.status, result.bound, result.value) == ("optimal", pytest.approx(1), pytest.approx(1))
    assert result.certify().bound == 1
    assert sos.prove(x >= 1, constraints).verify()


@pytest.mark.slow
def test_a_polynomial_of_which_no_shift_is_a_sum_of_squares():
    assert -1e-6 < sos.minimize(MOTZKIN).certify().bound <= 0
    result = sos.minimize(MOTZKIN, order=3)
    assert (result.status, result.bound) == ("no_bound", -math.inf)
    assert result.value == pytest.approx(0, abs=1e-9)
    with pytest.raises(sos.CertificationError, match="no bound"):
        result.certify()


def test_odd_in_a_variable():
    assert sos.minimize(x + x * y + x * y**2).status == "unbounded"


@pytest.mark.slow
def test_an_infimum_that_is_not_attained_is_not_overstated():
    u, v = x + 2 * y, x - y
    assert sos.minimize(sp.expand(u**2 + (1 - u * v) ** 2), budget=4).bound <= 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"budget": 4}, {"order": 2, "sparsity": "dense"}])
@pytest.mark.parametrize("distance", [30, 1000, 10**6])
def test_a_lower_well_far_away_is_not_overlooked(distance, options):
    result = sos.minimize(x**2 * (x - distance) ** 2 - x / distance, **options)
    assert result.bound <= -1


def test_several_wells_of_equal_depth():
    result = sos.minimize(sp.expand(sp.prod((x - k) ** 2 for k in range(1, 6))))
    assert result.status == "optimal"
    assert sorted(point[x] for point in result.points) == pytest.approx([1, 2, 3, 4, 5], abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "minimum"),
    [(x**2 - x**3 / sp.Integer(10) ** 400, -math.inf), (x**2 - sp.Integer(10) ** 200 * x, -math.inf)],
    ids=["underflow", "overflow"],
)
@pytest.mark.parametrize("scaling", [True, False])
def test_numbers_past_the_range_of_floating_point_give_no_false_bound(objective, minimum, scaling):
    assert sos.minimize(objective, scaling=scaling).bound == minimum


def test_roots_of_very_different_sizes_do_not_stall_the_search_for_faces():
    """The minimum is about -10^1100 / 10, at x = 3/4 * 10^500."""
    assert sos.minimize(x**2 - x**3 / sp.Integer(10) ** 400 + x**4 / sp.Integer(10) ** 900).bound == -math.inf


def test_a_high_degree_on_a_box_away_from_zero():
    # The derivative 40 x^39 - 40 * 1.1^39 vanishes at 1.1.
    result = sos.minimize(x**40 - 40 * sp.Rational(11, 10) ** 39 * x, bounds={x: (1, 2)})
    assert result.status == "optimal"
    assert result.value == pytest.approx(-39 * 1.1**40)
