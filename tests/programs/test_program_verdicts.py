"""SOS programs whose residual is small only in the coordinates in which they were written."""

import random

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos

R = sp.Rational
u, v = sp.symbols("u v")


@pytest.mark.parametrize("order", [None, 1, 2, 3])
def test_a_claim_that_fails_at_the_tip_of_a_thin_ellipse(program, order):
    program.add_nonnegative(1 - x**2, given=[x**2 + (10 * x + y) ** 2 <= 4], order=order)
    assert program.solve().status == "infeasible"


@pytest.mark.parametrize("tilt", [30, pytest.param(10**4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("order", [None, 3])
def test_a_maximum_over_a_thin_ellipse(program, tilt, order):
    t = program.scalar()
    program.add_nonnegative(t >= x**4, given=[x**2 + (tilt * x + y) ** 2 <= 4], order=order)
    program.minimize(t)
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(16, rel=1e-6))
    assert 16 <= result.certify().value <= 16.001


def test_features_at_a_small_scale(program):
    r, q = program.scalar(), program.polynomial([x], 4)
    program.add_sos((x**2 - r) * x**6 - q * x**2 * (10**4 * x**2 - 1))
    program.maximize(r)
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(1e-4, abs=1e-6))
    assert result.value <= 1e-4


def test_a_lower_well_far_away(program):
    c = program.scalar()
    program.add_sos(x**2 * (x - 30) ** 2 - x / 30 - c)
    program.maximize(c)
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(-1.0000003, abs=1e-6))


def test_a_shallow_dip_far_away(program):
    program.add_sos((x - 30) ** 4 - 1)
    result = program.solve()
    assert result.status == "infeasible"
    with pytest.raises(sos.CertificationError):
        result.certify()


def test_a_solution_that_is_very_large(program):
    c = program.scalar()
    program.add_sos(x**8 - 50 * x**7 + c)
    result = program.solve()
    # The minimum of x^8 - 50 x^7 is at 175/4.
    assert result.status == "optimal"
    assert result.certify()[c] >= R(175, 4) ** 7 * R(25, 4)


@pytest.mark.parametrize(("least", "most"), [(0, 0), (1, 1)])
def test_a_strict_linear_constraint(program, least, most):
    c = program.scalar()
    program.add_constraint([c > least, c <= most])
    assert program.solve().status in ("infeasible", "no_bound")


def test_strict_constraints_hold_strictly(program):
    c = program.scalar()
    program.add_nonnegative(x**2 + c > 0)
    program.minimize(c)
    result = program.solve()
    assert 0 < result.value < 1e-6
    exact = result.certify()
    assert 0 < exact.certificates[0].bound <= exact.value
    program.add_constraint(c <= 0)
    assert program.solve().values is None


@pytest.mark.parametrize("gap", [1e-6, 1e-12, 1e-18])
def test_a_narrow_contradiction(program, gap):
    c = program.scalar()
    program.add_sos(x**2 + c)
    program.add_constraint(c <= -gap)
    assert program.solve().status == "infeasible"


def lyapunov(field, degree, given=None):
    program = sos.SOSProgram()
    V = program.polynomial([x, y], degree, min_degree=2)
    fall = -V.diff(x) * field[0] - V.diff(y) * field[1]
    program.add_sos(V - x**2 - y**2)
    program.add_nonnegative(fall, given or ())
    return program


@pytest.mark.parametrize(
    ("field", "degree", "given", "status"),
    [
        ((-x + (1 + x) * y, -(1 + x) * x), 4, None, "optimal"),
        ((y, -x - y**3), 2, None, "optimal"),
        ((y, -(x**3) - y), 4, None, "optimal"),
        ((y, -x), 4, None, "optimal"),
        ((y, -x - x**3), 4, None, "optimal"),
        ((-y - 3 * x**2 / 2 - x**3 / 2, 3 * x - y), 4, None, "optimal"),
        ((-y, x + (x**2 - 1) * y), 4, [x**2 + y**2 <= 1], "optimal"),
        ((-y, x + (x**2 - 1) * y), 4, None, "infeasible"),
        ((x + y, -y), 2, None, "infeasible"),
        ((y, x - y), 4, None, "infeasible"),
        ((x**3, -y), 4, None, "infeasible"),
        ((y, x - x**3 - y), 4, [x**2 + y**2 <= 4], "infeasible"),
        ((-x + x * y, -y), 4, None, "infeasible"),
    ],
)
def test_lyapunov_programs_have_no_interior_and_keep_their_answers(field, degree, given, status):
    assert lyapunov(field, degree, given).solve().status == status


@pytest.mark.slow
def test_values_that_only_survived_a_search_are_no_solution(program):
    # Scheiderer (2016): a sum of squares of real polynomials, but of no rational ones.
    z = sp.Symbol("z")
    form = x**4 + x * y**3 + y**4 - 3 * x**2 * y * z - 4 * x * y**2 * z + 2 * x**2 * z**2 + x * z**3 + y * z**3 + z**4
    program.add_sos(form)
    result = program.solve()
    assert (result.status, result.values) == ("no_bound", {})
    assert "survived" in result.message


def test_an_irrational_solution_without_an_interior(program):
    a = program.scalar()
    program.add_sos((x - sp.sqrt(2)) ** 2 + (a - sp.sqrt(2)) * (x - sp.sqrt(2)))
    result = program.solve()
    assert (result.status, result[a]) == ("optimal", pytest.approx(2**0.5, abs=1e-12))


@pytest.mark.parametrize("constant", [sp.sqrt(2), sp.pi])
def test_a_conserved_energy_with_an_irrational_coefficient(constant):
    assert lyapunov((y, -constant * x - x**3), 4, None).solve().status == "optimal"


def test_a_square_that_fails_past_the_sixtieth_digit_is_no_solution(program):
    program.add_sos(sp.expand((x - sp.sqrt(2) * y) ** 2) - y**2 / 10**70)
    assert program.solve().status in ("no_bound", "infeasible")


@pytest.mark.slow
def test_certify_names_the_point_at_which_a_solution_is_false(program):
    # Together the two force a = sqrt(2), so every rational value fails one of them.
    a = program.scalar()
    first = program.add_sos_matrix([[2, a], [a, 1]])
    program.add_sos_matrix([[2 * a, 2], [2, a]])
    result = program.solve()
    assert (first, result[a]) == (0, pytest.approx(2**0.5, abs=1e-6))
    with pytest.raises(sos.CertificationError, match=r"solution is false: constraint \d fails at") as caught:
        result.certify()
    z = sp.Matrix(list(caught.value.counterexample.values()))
    assert min(abs(z[0] / z[1]), abs(z[1] / z[0])) == pytest.approx(0.5**0.5, abs=1e-3)


# (objective, domain, minimum), each by hand.
KNOWN = [
    (u**4 + v**4 - 4 * u * v, [], -2),
    ((u**2 - 1) ** 2 + (v - u) ** 2 + 2, [], 2),
    (u * v, [u**2 + v**2 <= 2], -1),
    (-(u**4), [u**2 + v**2 <= 4], -16),
    (u + v, [sp.Eq(u**2 + v**2, 2)], -2),
    (u**2 + v**2, [u + v >= 2], 2),
    (-(u**2) - v**2, [u**2 <= 1, v**2 <= 4], -5),
    (3 * u**4 - 4 * u**3 - 12 * u**2 + v**2, [], -32),
]


def disguised(seed):
    """A known problem after a scaling, a shift and a tilt, each from 1e-4 to 1e4; and the objective's factor."""
    generator = random.Random(seed)

    def power():
        return R(10) ** generator.randint(-4, 4)

    objective, domain, minimum = KNOWN[seed % len(KNOWN)]
    first, second = (power() * (w - generator.choice([0, 1, -1]) * power()) for w in (x, y))
    change, factor = {u: first, v: second + generator.choice([0, 1, -1]) * power() * first}, power()
    given = [type(c)(sp.expand(power() * (c.lhs - c.rhs).xreplace(change)), 0) for c in domain]
    return sp.expand(factor * objective.xreplace(change)), given, factor * minimum, factor


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_change_of_coordinates_changes_a_programs_verdict(seed):
    objective, given, minimum, factor = disguised(seed)
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_nonnegative(objective - level, given)
    program.maximize(level)
    result = program.solve()
    assert result.status == "optimal"
    assert minimum - 2e-6 * max(1, abs(minimum)) <= result.value <= float(minimum)
    for margin, status in ((factor / 100, "optimal"), (-factor / 100, "infeasible")):
        program = sos.SOSProgram()
        program.add_nonnegative(objective - minimum + margin, given)
        assert program.solve().status == status


@pytest.mark.parametrize("seed", range(8))
def test_no_change_of_coordinates_makes_prove_wrong(seed):
    objective, given, minimum, factor = disguised(seed)
    assert sos.prove(objective >= minimum - factor / 100, given, budget=1).verify()
    with pytest.raises(sos.CertificationError) as caught:
        sos.prove(objective >= minimum + factor / 100, given, budget=1)
    if point := caught.value.counterexample:
        assert objective.subs(point) < minimum + factor / 100
        assert all(constraint.subs(point) for constraint in given)


@pytest.mark.parametrize("seed", [0, 68])
def test_prove_solves_its_first_relaxation_whatever_the_budget(monkeypatch, seed):
    """The first try at that relaxation is cut short at once, and there is no budget for any other method."""
    monkeypatch.setattr("sossparse._prove.goal.QUICK_WORK", 0.0)
    objective, given, minimum, factor = disguised(seed)
    assert sos.prove(objective >= minimum - factor / 100, given, budget=0).verify()
