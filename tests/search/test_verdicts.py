"""Inputs on which a tolerance, a rounding or a dropped assumption would give a false verdict."""

import math

import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

R = sp.Rational


def refutation(claim, given=()):
    with pytest.raises(sos.CertificationError, match="is false") as caught:
        sos.prove(claim, given)
    return caught.value.counterexample


def assert_not_refuted(claim, given=(), **options):
    """Returns whether it was proved."""
    try:
        return sos.prove(claim, given, **options).verify()
    except sos.CertificationError as error:
        assert error.counterexample is None
        assert "false" not in str(error)
        return False


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum"),
    [
        (x, [x**2 * (x - 1) >= 1e-8], {x: (0, 10)}, 1),
        (1e6 * (x + y), [x * y >= 1e-10], {x: (0, 1), y: (0, 1)}, 20),
        (x, [(x - 3) ** 2 * (x - 5) >= 1e-6], {x: (0, 9)}, 5 + 1e-6 / 4),
        (1e9 * (x + 4 * y), [x * y >= 1e-18], {x: (0, 1), y: (0, 1)}, 4),
    ],
)
def test_a_small_constraint_is_not_swallowed(objective, constraints, bounds, minimum):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert result.status == "optimal"
    assert result.bound <= minimum * (1 + 1e-7)
    assert result.value >= minimum * (1 - 1e-12)
    assert result.violation < 1e-15


def test_a_constraint_below_the_resolution_of_any_bound_still_holds_at_the_point():
    result = sos.minimize(x, [(x - 3) ** 2 * (x - 5) >= 1e-12], bounds={x: (0, 9)}, budget=1)
    assert result.bound <= 5 <= result.value


@pytest.mark.parametrize(
    ("constraints", "minimum"),
    [
        ([(x - 1) ** 4 <= 0], 1),
        ([sp.expand((x - 1000) ** 4) <= 0], 1000),
        ([(x**2 - 2) ** 2 <= 0, x >= 0], math.sqrt(2)),
        ([(y - 1) ** 2 + x**2 <= 1, (y + 1) ** 2 + x**2 <= 1], 0),
    ],
)
def test_no_point_lies_outside_a_set_without_an_interior(constraints, minimum):
    result = sos.minimize(x, constraints, budget=1)
    assert result.bound <= minimum
    assert result.value == pytest.approx(minimum, abs=1e-11)
    assert result.gap == (result.value - result.bound) / max(1, abs(result.value)) >= 0


def test_a_root_is_on_both_sides_of_its_rounding():
    for root in (sp.sqrt(2), sp.sqrt(3)):
        result = sos.minimize(x, [sp.Eq(x**2, root**2), x >= root])
        assert (result.status, result.value) == ("optimal", pytest.approx(float(root)))
        result = sos.minimize(x, [sp.Eq(x**2, root**2), x >= -root])
        assert (result.status, result.value) == ("optimal", pytest.approx(-float(root)))


@pytest.mark.slow
@pytest.mark.parametrize("constant", [sp.sqrt(2), sp.sqrt(3), sp.pi, sp.E])
def test_a_square_with_an_irrational_coefficient_is_not_unbounded(constant):
    result = sos.minimize(sp.expand((x - constant * y) ** 2), budget=1)
    assert result.status != "unbounded"
    assert result.bound <= 0
    assert sos.minimize((x - constant * y) ** 2).status == "optimal"


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        (x**2 + y**2, [sp.Eq(x + sp.sqrt(3) * y, 2)], 1),
        (x, [x >= sp.pi * y, x >= -sp.pi * y], 0),
        (sp.pi * x + y, [x**2 + y**2 <= 1], -math.hypot(math.pi, 1)),
        (x * y, [sp.Eq(x**2 + y**2, sp.E)], -math.e / 2),
    ],
)
def test_irrational_problems_are_solved(objective, constraints, minimum):
    result = sos.minimize(objective, constraints)
    assert (result.status, result.value) == ("optimal", pytest.approx(minimum, abs=1e-6))
    assert set(result.point) == {x, y}
    assert result.certify().bound <= minimum + 1e-15


def test_irrational_verdicts_that_survive_the_rounding_are_given():
    assert sos.minimize(sp.pi * x + y**2).status == "unbounded"
    assert sos.minimize(x, [x >= sp.pi], bounds={x: (0, sp.E)}).status == "infeasible"
    assert refutation(x**2 + 1 >= sp.pi * x)
    assert sos.prove(x <= sp.sqrt(2), [x**2 <= 2]).verify()


@pytest.mark.slow
@pytest.mark.parametrize("constant", [sp.sqrt(2), sp.sqrt(3), sp.pi, sp.E])
def test_no_claim_is_decided_by_the_rounding(constant):
    nearest = R(repr(float(constant)))
    smaller, larger = sorted([constant, nearest])
    assert sos.prove(larger * x**2 >= smaller * x**2).verify()
    with pytest.raises(sos.CertificationError):
        sos.prove(smaller * x**2 >= larger * x**2, budget=1)
    assert_not_refuted(sp.expand((x - constant * y) ** 2) >= 0, budget=1)


@pytest.mark.parametrize(
    ("claim", "given"),
    [(x * y > 0, [x > 0, y > 0]), (x**3 > 0, [x > 0]), (x >= 1, [x**2 * (x - 1) > 0]), (x > 5, [y > 0, y < 0])],
)
def test_a_counterexample_keeps_strict_hypotheses(claim, given):
    assert_not_refuted(claim, given, budget=1)


def test_a_counterexample_keeps_strict_assumptions():
    p, q = sp.symbols("p q", positive=True)
    assert_not_refuted(sp.Gt(p * q, 0, evaluate=False), budget=1)
    point = refutation(p + q >= 1)
    assert min(point.values()) > 0
    assert point[p] + point[q] < 1


def test_points_and_rays_keep_strict_constraints():
    assert sos.minimize(x, [y > 0, y < 0]).status not in ("unbounded", "optimal")
    assert sos.minimize(x, [y > 0]).status == "unbounded"
    assert sos.minimize(x, [x**2 * (x - 1) > 0], bounds={x: (0, 9)}, budget=1).value == pytest.approx(1)
    result = sos.minimize(x + y, [x > 1, x * y > 0], bounds={y: (0, 1)})
    assert (result.status, result.value) == ("optimal", pytest.approx(1))
    assert result.point[x] > 1
    assert result.point[y] > 0


def test_the_sides_of_a_claim_are_subtracted_exactly():
    assert sos.prove(x + 0.1 <= 0.3, [x <= 0.2]).verify()
    assert refutation(0.3333333333333333 * x**2 >= x**2 / 3)[x] != 0


@pytest.mark.parametrize(
    ("assumptions", "ends"),
    [
        ({"extended_nonnegative": True}, (0, 1)),
        ({"extended_positive": True}, (0, 1)),
        ({"negative": False}, (0, 1)),
        ({"extended_nonpositive": True}, (-1, 0)),
        ({"nonnegative": False}, (-1, 0)),
        ({"zero": True}, (0, 0)),
        ({"nonzero": True}, (-1, 1)),
        ({"finite": True}, (-1, 1)),
    ],
)
def test_assumptions_on_the_sign_are_honoured(assumptions, ends):
    e = sp.Symbol("e", **assumptions)
    values = [call(e, bounds={e: (-1, 1)}).value for call in (sos.minimize, sos.maximize)]
    assert values == pytest.approx(ends, abs=1e-12)


def test_an_extended_sign_bounds_a_problem():
    assert sos.minimize(sp.Symbol("e", extended_nonnegative=True)).bound == 0


@pytest.mark.parametrize(
    "assumption", ["rational", "irrational", "algebraic", "transcendental", "noninteger", "imaginary", "infinite"]
)
def test_other_assumptions_are_refused_by_name(assumption):
    with pytest.raises(sos.ModelError, match=f"{assumption}=True"):
        sos.Problem(sp.Symbol("e", **{assumption: True}))


def test_a_square_matrix_keeps_its_entrywise_meaning_with_a_warning():
    with pytest.warns(UserWarning, match="psd") as caught:
        assert sos.minimize(x, [sp.Matrix([[1, x], [x, 1]])]).value == 0
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_vector_of_constraints_needs_no_warning():
    assert sos.minimize(x, sp.Matrix([x, 1 - x])).value == 0


def test_a_spent_budget_is_not_reported_as_the_users_mistake():
    assert_not_refuted(x**4 * y**2 + x**2 * y**4 + z**6 >= 3 * (x * y * z) ** 2, budget=1)
