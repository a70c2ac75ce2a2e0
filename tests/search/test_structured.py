"""Spheres and symmetries are found in the problem, and lose nothing."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp

import sossparse as sos
from sossparse._algebra.numbers import rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.numerical.quadratic import bound_on_box
from sossparse._reductions.permutations import symmetry_group
from sossparse._reductions.system import System
from sossparse._support.run import Run


def unit(variables):
    return sp.Eq(sp.Add(*(v**2 for v in variables)), 1)


@pytest.mark.slow
@pytest.mark.parametrize("power", [3, 4])
def test_a_power_of_a_linear_form_on_the_sphere(power):
    """By Cauchy and Schwarz the greatest value is |a|^power."""
    v, a = sp.symbols("v:12"), [sp.Rational(k, 25) for k in range(1, 13)]
    result = sos.maximize(sp.Add(*(p * q for p, q in zip(a, v))) ** power, [unit(v)])
    optimum = float(sum(p**2 for p in a)) ** (power / 2)
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum))
    assert result.relaxation.block_sizes == [math.comb(13, 2) + (12 if power == 3 else 0)]
    assert len(result.points) == (2 if power == 4 else 1)
    assert optimum <= result.certify().bound < optimum + 1e-5


def test_signs_times_a_sphere_get_the_least_basis():
    """Each sign does best as the opposite of its form, so the minimum is the least eigenvalue of some signed sum."""
    q, signs, generator = sp.symbols("q:3"), sp.symbols("s:10"), np.random.default_rng(0)
    forms = [m + m.T for m in generator.integers(-4, 5, (10, 3, 3))]
    objective = sp.Add(*(s * sp.Matrix(q).dot(sp.Matrix(m) * sp.Matrix(q)) for s, m in zip(signs, forms)))
    result = sos.minimize(objective, [unit(q), *(sp.Eq(s**2, 1) for s in signs)])
    choices = np.array(list(itertools.product((-1, 1), repeat=10)))
    optimum = np.linalg.eigvalsh(np.tensordot(choices, forms, 1)).min()
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum))
    assert 3 * 11 in [attempt.largest_block for attempt in result.attempts]


@pytest.mark.parametrize("count", [40, 120])
def test_a_twisted_ring_of_rotations(count):
    """The twist spreads evenly over the ring. It needs no SDP."""
    z = sp.symbols(f"z:{count}", complex=True)
    twist = sp.Rational(3, 5) + sp.Rational(4, 5) * sp.I
    pairs = zip(z, [*z[1:], twist * z[0]])
    objective = sp.Add(*(-sp.re(sp.conjugate(a) * b, evaluate=False) for a, b in pairs))
    result = sos.minimize(objective, [sp.Eq(a * sp.conjugate(a), 1) for a in z])
    optimum = -count * math.cos(math.acos(0.6) / count)
    assert (result.status, result.value, len(result.attempts)) == ("optimal", pytest.approx(optimum), 0)
    assert optimum - 1e-4 < result.certify().bound <= optimum


def test_the_bound_in_floating_point_allows_for_its_shift_and_refuses_a_saddle():
    x, y = sp.symbols("x y")
    system = System(sos.Problem(x + y, bounds={x: (-1, 1), y: (-1, 1)})._statement)

    def bound(excess):
        quadratic = Polynomial({(0, 0): rational(1), (1, 1): rational(1), (0, 1): -2 - rational(excess)})
        return bound_on_box(quadratic, system, [0.0, 0.0], Run())

    assert -1e-6 < bound(1e-9) <= -1e-9
    assert bound(1e-3) is None


def test_the_group_respects_objective_and_constraints():
    v = sp.symbols("v:4")

    def order(objective, constraints=()):
        group = symmetry_group(System(sos.Problem(objective, constraints)._statement))
        return group.order if group else 1

    squares = sp.Add(*(a**2 for a in v))
    assert (order(squares), order(squares, [v[0] >= 1]), order(squares, [v[0] * v[1] >= 1])) == (24, 6, 4)
    assert order(sp.Add(*(k * a**2 for k, a in enumerate(v, 1)))) == 1


@pytest.mark.parametrize("solver", ["auto", "splitting"])
@pytest.mark.parametrize(
    "constraints", [lambda v: [], lambda v: [a**2 <= 4 for a in v], lambda v: [sp.Eq(sum(a**2 for a in v), 4)]]
)
def test_orbits_give_a_certificate_in_the_users_variables(constraints, solver):
    """By the means, sum(v^4) >= 4 prod(v), and v^4 - 4 v >= -3."""
    v = sp.symbols("v:4")
    objective = sp.Add(*(2 * a**4 - 4 * a for a in v)) - 4 * sp.Mul(*v)
    result = sos.minimize(objective, constraints(v), order=2, sparsity="dense", symmetry=True, solver=solver)
    assert result.relaxation._instance._orbits.unknowns.max() + 1 == 12
    assert result.status == "optimal" and -12 - 1e-4 < result.certify().bound <= -12
