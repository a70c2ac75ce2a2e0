"""Identities of a high degree, which are imposed at sample points."""

import math

import numpy as np
import pytest
import sympy as sp
from flint import ctx

import sossparse as sos
from sossparse._algebra.balls import PrecisionError, entries, orthonormalized, vandermonde
from sossparse._programs import sampled as form
from sossparse._relaxation.samples.dual_bound import dual_bound

x, y = sp.symbols("x y")


def chebyshev_program(degree, basis, low=-1, high=1):
    """The least error with which lower degrees approximate the leading term of T_degree on an interval. It is 1."""
    program, t = sos.SOSProgram(), (2 * x - low - high) / sp.Integer(high - low)
    error = program.scalar()
    difference = 2 ** (degree - 1) * t**degree - program.combination([basis(k) for k in range(degree)])
    for sign in (1, -1):
        program.add_nonnegative(error + sign * difference, [x >= low, x <= high])
    program.minimize(error)
    return program, difference


@pytest.mark.parametrize(
    ("basis", "ends"),
    [(lambda k: x**k, (-1, 1)), (lambda k: sp.chebyshevt(k, x), (-1, 1)), (lambda k: x**k, (1000, 1001))],
)
def test_the_answer_does_not_depend_on_the_basis(basis, ends):
    result = chebyshev_program(24, basis, *ends)[0].solve()
    assert result.status == "optimal"
    assert result.dual_bound <= 1 <= result.bound <= 1 + 1e-6
    assert all(certificate.verify() for certificate in result.certify().certificates)


@pytest.mark.parametrize("check", [True, False])
def test_values_that_floats_would_spoil_are_rational(check):
    program, difference = chebyshev_program(60, lambda k: x**k)
    result = program.solve(check=check)
    assert all(isinstance(value, sp.Rational) for value in result.values.values())
    assert float(result[difference].subs(x, 1)) == pytest.approx(1, abs=1e-5)


def test_other_values_stay_floats():
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_nonnegative(sp.chebyshevt(30, x) - level, [x**2 <= 1])
    program.maximize(level)
    assert program.solve(solver="cvxopt").values == {level: pytest.approx(-1, abs=1e-6)}


def test_fejers_bound_on_the_circle():
    """A nonnegative cosine polynomial of degree n and mean 1 has a first term of at most 2 cos(pi / (n + 2))."""
    program, degree = sos.SOSProgram(), 16
    first = program.scalar()
    waves = program.combination([sp.chebyshevt(k, x) for k in range(2, degree + 1)])
    program.add_nonnegative(1 + first * x + waves, [sp.Eq(x**2 + y**2, 1)])
    program.maximize(first)
    result = program.solve()
    assert result._solution.squares
    assert result.status == "optimal"
    assert result.value == pytest.approx(2 * math.cos(math.pi / (degree + 2)), abs=1e-6)
    assert result.certify().certificates[0].verify()


def test_a_strict_condition_gets_a_positive_bound():
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_nonnegative(sp.chebyshevt(40, x) + x / 7 > level, [x >= -1, x <= 1])
    program.maximize(level)
    assert program.solve().certify().certificates[0].bound > 0


def test_a_program_without_a_solution_gets_none():
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_nonnegative(sp.chebyshevt(14, x) - level, [x >= -1, x <= 1])
    program.add_constraint(level >= sp.Rational(-999, 1000))
    assert program.solve().status == "infeasible"


def test_a_random_series_of_degree_80():
    coefficients = np.random.default_rng(0).integers(-9, 10, 81)
    series = np.polynomial.Chebyshev(coefficients)
    roots = series.deriv().roots()
    least = series(np.clip([-1, 1, *roots.real], -1, 1)).min()
    objective = sp.Add(*(int(c) * sp.chebyshevt(k, x) for k, c in enumerate(coefficients)))
    result = sos.minimize(objective, bounds={x: (-1, 1)})
    assert result.status == "optimal"
    assert least - 1e-4 < result.certify().bound <= least


@pytest.mark.slow
def test_a_disc_at_degree_24():
    """T_12(2 r^2 - 1) is least at -1, and the product x y vanishes on some of those circles' points."""
    result = sos.minimize(sp.chebyshevt(12, 2 * (x**2 + y**2) - 1) + (x * y) ** 2, [x**2 + y**2 <= 1], branching=False)
    assert result.status == "optimal"
    assert -1 - 1e-6 < result.bound <= -1


def test_wrong_numbers_from_the_solver_prove_nothing(monkeypatch):
    seen, keep = [], form.SampledForm._keep_proved
    monkeypatch.setattr(form.SampledForm, "_keep_proved", lambda self, *parts: seen.append(parts) or keep(self, *parts))
    chebyshev_program(14, lambda k: x**k)[0].solve()
    joint, sdp, answer = seen[0]
    dual = answer.raw_dual()
    solution = form._solution(joint, sdp, answer, dual)
    solution.values[0] -= form.rational(1, 10**5)
    with pytest.raises(sos.CertificationError):
        form._proved(solution, sdp, dual, form.Run())
    # Weights that claim an error above the true one meet the equations, but are not positive on the squares.
    cheaper = answer.moments - 1e-3 * answer._elimination.basis @ answer._elimination.program.c
    assert dual_bound(sdp, cheaper) is None


def test_an_ill_conditioned_basis_is_made_orthonormal_or_refused():
    points, monomials = np.cos(np.linspace(0, np.pi, 90))[:, None], [(0,) * k for k in range(90)]
    with ctx.workprec(300):
        _, values, change = orthonormalized([vandermonde(monomials, points)], np.ones(90))
        assert entries(vandermonde(monomials, points) * change) == pytest.approx(values, abs=1e-14)
    assert values.T @ values == pytest.approx(np.eye(90), abs=0.1)
    with ctx.workprec(150), pytest.raises(PrecisionError):
        orthonormalized([vandermonde(monomials, points)], np.ones(90))
