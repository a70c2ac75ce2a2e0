"""Moment programs, and integrals against Lebesgue's measure."""

import pickle

import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

R = sp.Rational


@pytest.fixture
def moments():
    return sos.MomentProgram()


@pytest.mark.parametrize(("mean", "deviation", "k"), [(0, 1, 2), (100, 5, 3), (R(1, 2), R(1, 100), 1)])
def test_cantellis_inequality_with_its_atoms(moments, mean, deviation, k):
    edge = mean + k * deviation
    tail, rest = moments.measure([x], x >= edge), moments.measure([x], x <= edge)
    for power, moment in enumerate([1, 0, deviation**2]):
        moments.add_constraint(sp.Eq(tail.integral((x - mean) ** power) + rest.integral((x - mean) ** power), moment))
    moments.maximize(tail.integral(1))
    result, most = moments.solve(), R(1, 1 + k**2)
    assert result.status == "optimal"
    assert most <= result.certify().bound <= most + 1e-6
    assert result[2 * rest.integral(1) + 1] == pytest.approx(3 - 2 * float(most), abs=1e-5)
    for measure, weight, place in ((tail, most, edge), (rest, 1 - most, mean - deviation / sp.S(k))):
        [(found, point)] = result.atoms(measure)
        assert (found, point[x]) == pytest.approx(
            (float(weight), float(place)), abs=1e-3 * float(min(1, deviation)) + 1e-4
        )


def test_two_atoms_of_equal_weight(moments):
    measure = moments.measure([x, y], [x**2 + y**2 <= 2])
    moments.add_constraint([sp.Eq(measure.integral(1), 4), sp.Eq(measure.integral(x), 0)])
    moments.minimize(measure.integral(x * y) + 1)
    result = moments.relax(2).solve()
    assert result.bound == pytest.approx(-3)
    atoms = [(weight, point[x], point[y]) for weight, point in result.atoms(measure)]
    assert atoms == [pytest.approx((2, -1, 1), abs=1e-3), pytest.approx((2, 1, -1), abs=1e-3)]


def test_lebesgues_measure_has_no_few_atoms_and_an_irrational_bound_is_rounded_outwards(moments):
    part, rest = moments.measure([x, y], [x**2 + y**2 <= R(1, 4)]), moments.measure([x, y], [x**2 + y**2 <= 1])
    for m in sorted(sp.itermonomials([x, y], 4), key=str):
        moments.add_constraint(sp.Eq(part.integral(m) + rest.integral(m), sos.ball_integral(m, [x, y])))
    moments.add_constraint(part.integral(1) >= 0.1)
    moments.maximize(part.integral(1) + rest.integral(1))
    result = moments.solve(order=2)
    assert (bound := result.certify().bound).is_Rational and sp.pi <= bound <= sp.pi + 1e-5
    assert result.atoms(rest) is None


def test_a_sparse_measure_on_a_chain(moments):
    s = sp.symbols("s:30")
    measure = moments.measure(s, [v**2 <= 1 for v in s])
    moments.add_constraint(sp.Eq(measure.integral(1), 1))
    moments.minimize(measure.integral(sum(u * v for u, v in zip(s, s[1:])) + s[0]))
    relaxation = moments.relax(2)
    result = relaxation.solve()
    assert (max(relaxation.block_sizes), result.bound) == (6, pytest.approx(-30))
    assert [round(value) for value in result.atoms(measure)[0][1].values()] == [-1, 1] * 15


def test_no_measures_and_no_bound(moments):
    measure = moments.measure([x], x >= 0)
    moments.maximize(measure.integral(x))
    assert (moments.solve().status, moments.solve().bound) == ("no_bound", float("inf"))
    moments.add_constraint([measure.integral(1) <= 1, measure.integral(x) >= 2, measure.integral(x**2) <= 3])
    result = moments.solve()
    assert (result.status, result.bound, result.atoms(measure)) == ("infeasible", -float("inf"), None)
    with pytest.raises(sos.CertificationError, match="No measures"):
        result.certify()


def test_clear_errors(moments):
    measure, other = moments.measure([x]), sos.MomentProgram().measure([x])
    for call, words in [
        (lambda: measure.integral(y), "y is not a variable"),
        (lambda: measure.integral("x"), "never evaluated"),
        (lambda: moments.measure([x], [y >= 0]), "y is not a variable"),
        (lambda: moments.measure([1]), "SymPy symbols"),
        (lambda: moments.minimize(measure.integral(x) ** 2), "linear in the integrals"),
        (lambda: moments.minimize(x * measure.integral(1)), "linear in the integrals"),
        (lambda: moments.minimize(other.integral(x)), "another MomentProgram"),
        (lambda: moments.add_constraint(measure.integral(1) == 1), "Python's False"),
        (lambda: moments.add_constraint(measure.integral(1) > 1), "must be >="),
        (sos.MomentProgram().solve, "no measures"),
        (lambda: sos.box_integral(sp.sin(x), {x: (0, 1)}), "not a polynomial"),
        (lambda: sos.box_integral(x, {x: (1, 0)}), "pair"),
        (lambda: sos.box_integral(x, {x: (0, sp.oo)}), "finite"),
        (lambda: sos.ball_integral(x, [x], radius=-1), "positive"),
    ]:
        with pytest.raises(sos.ModelError, match=words):
            call()
    assert str(pickle.loads(pickle.dumps(measure.integral(x)))) == "mu0.integral(x)"


def test_integrals_against_sympys():
    p, (r, angle) = (x + 2 * y) ** 3 * x + z * y**2 + 0.1, sp.symbols("r angle")
    exact = p.subs(0.1, R(1, 10))
    assert sp.expand(sos.box_integral(p, {x: (0, 2), y: (-1, z)}) - sp.integrate(exact, (x, 0, 2), (y, -1, z))) == 0
    polar = sp.expand(r * exact.subs({x: 1 + r * sp.cos(angle), y: r * sp.sin(angle)}))
    assert (
        sp.expand(sos.ball_integral(p, [x, y], 2, [1, 0]) - sp.integrate(polar, (angle, 0, 2 * sp.pi), (r, 0, 2))) == 0
    )
    assert sos.ball_integral(1, [x, y, z], 3) == 36 * sp.pi
