"""A program gets the same SDP as a problem, and both read faces from their data."""

import itertools

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

R = sp.Rational
v = sp.symbols("v:5")
CHAIN = sp.Add(*((a**2 - 1) ** 2 + a * b**3 / 4 + b**4 for a, b in itertools.pairwise(v)))
SYMMETRIC = sp.Add(*(a**4 - a for a in v), *(a * b for a, b in itertools.combinations(v, 2)))
BOUNDS = {
    "a chain": (CHAIN, []),
    "on balls": (CHAIN, [a**2 + b**2 <= 2 for a, b in itertools.pairwise(v)]),
    "with an equation": (CHAIN, [sp.Eq(v[0] * v[1] + v[1], 1)]),
    "symmetric": (SYMMETRIC, []),
    "with zeros at infinity": ((x - 2 * y) ** 2 * (x**2 + y**2) + x**2 + y**2 - x, []),
}


def greatest_bound(objective, given):
    program = sos.SOSProgram()
    program.add_nonnegative(objective - (level := program.scalar()), given)
    program.maximize(level)
    return program


@pytest.mark.parametrize("sparsity", ["dense", "correlative", "term", "correlative+term"])
@pytest.mark.parametrize("name", BOUNDS)
def test_a_bound_has_the_same_blocks_as_a_problem_and_as_a_program(name, sparsity):
    problem, program = (kind(*BOUNDS[name]).relax(2, sparsity) for kind in (sos.Problem, greatest_bound))
    assert (program.block_sizes, program.cliques) == (problem.block_sizes, problem.cliques)
    assert program.num_moments == problem.num_moments


def test_a_symmetry_leaves_a_program_as_few_unknowns_as_a_problem():
    """The orbits of monomials of degree at most 4 are the partitions of 0 to 4, of which there are 12."""
    problem, program = (kind(SYMMETRIC, []).relax(2, "dense", symmetry=True) for kind in (sos.Problem, greatest_bound))
    assert program.block_sizes == problem.block_sizes
    for relaxation in (problem, program):
        used = ~relaxation._instance.layout.redundant
        assert len(set(relaxation._instance._orbits.unknowns[used])) == 12
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(problem.solve().bound, abs=1e-5))
    assert result.certify().certificates[0].verify()


def test_a_symmetry_may_permute_unknowns_and_constraints():
    """x^4 + y^4 + z^4 >= 2 (x^2 + y^2 + z^2) - 3, with equality at (1, 1, 1)."""
    program, weights = sos.SOSProgram(), []
    for _ in range(3):
        weights.append(program.scalar())
        program.add_constraint(weights[-1] >= 0)
    program.add_sos(sum(w**4 - a * w**2 + 1 for a, w in zip(weights, (x, y, z))))
    program.maximize(sum(weights))
    relaxation = program.relax(sparsity="dense", symmetry=True)
    assert len(set(relaxation._instance._orbits.equalities)) == 1
    result = relaxation.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(6, abs=1e-5))


def test_a_symmetric_program_may_lose_all_its_squares():
    """A cubic form changes its sign, so no monomial is left for a square."""
    program = sos.SOSProgram()
    program.add_sos(x * y * z)
    assert program.solve(symmetry=True, sparsity="dense").status == "infeasible"


def test_a_maximum_cut_is_solved_from_the_small_side():
    """The relaxation of a cycle of odd length n has the value n (1 + cos(pi / n)) / 2."""
    s = sp.symbols("s:31")
    cut = sp.Add(*((1 - a * b) / 2 for a, b in zip(s, s[1:] + s[:1])))
    relaxation = greatest_bound(-cut, [sp.Eq(a**2, 1) for a in s]).relax(1, "dense")
    assert "small side" in str(relaxation)
    result = relaxation.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(-31 * (1 + np.cos(np.pi / 31)) / 2, abs=1e-4))


def test_few_terms_in_many_variables_get_term_sparsity():
    s = sp.symbols("s:32")
    program = sos.SOSProgram()
    program.add_sos(sp.Add(*((a - b) ** 4 for a, b in itertools.combinations(s, 2)), *(a**4 for a in s)))
    result = program.solve()
    assert result.status == "optimal" and max(map(len, result.certificates[0].bases)) == len(s)


def van_der_pol(damping):
    """Parrilo's program for the greatest level of V, with V of the linearization and the damping as floats."""
    V = (damping / 2 + 1 / damping) * x**2 - x * y + y**2 / damping
    rate = sp.expand(-V.diff(x) * y + V.diff(y) * (x + damping * (x**2 - 1) * y))
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_sos((x**2 + y**2) * (V - level) + program.polynomial([x, y], 2) * rate)
    program.maximize(level)
    return program, V, rate


@pytest.mark.parametrize("damping", [1.0, 0.7319284651203947, 1.8462019385716204])
def test_a_face_with_floats_of_sixteen_digits(damping):
    """Along a ray the rate is -r^2 + q r^4. So the level is the least V / q on the half of the circle where q > 0."""
    program, V, rate = van_der_pol(damping)
    angles = np.linspace(0, np.pi, 200_001)
    values, rates = sp.lambdify([x, y], [V, rate])(np.cos(angles), np.sin(angles))
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(1 / ((rates + 1) / values).max(), abs=1e-6))
    assert result.bound <= result.dual_bound <= result.bound + 1e-5
    exact = result.certify()
    assert exact.certificates[0].verify() and exact.value == pytest.approx(result.value, abs=1e-4)


LINE = x - R(7319284651203947, 10**16) * y


@pytest.mark.parametrize(
    "zeros", [LINE, LINE - R(1846201938571620, 10**15), x**2 + R(3141592653589793, 10**15) * y**2 - 1]
)
def test_a_square_of_a_long_factor_is_decomposed(zeros):
    polynomial = sp.expand(zeros**2 * (x**2 + y**2 + x + 1))
    assert sp.expand(sos.sos_decompose(polynomial, budget=0).as_expr() - polynomial) == 0


@pytest.mark.parametrize("factor", [x**2 + y**2, x**4 + y**4 + x * y**3])
def test_a_factor_without_real_zeros_forces_nothing(factor):
    program = sos.SOSProgram()
    program.add_sos(factor * (x**2 + program.scalar() * y**2))
    assert program.relax().block_sizes == [sp.total_degree(factor) // 2 + 2]
    assert program.solve().status == "optimal"


def test_a_factor_with_only_some_real_roots_is_not_taken_to_exclude_solutions():
    """With r the cube root of 2, (x^3 - 2 y^3) (x - r y) is a sum of squares. No rational multiple is."""
    program = sos.SOSProgram()
    program.add_sos((x**3 - 2 * y**3) * (x - (root := program.scalar()) * y))
    result = program.solve(check=False)
    assert result[root] == pytest.approx(2 ** (1 / 3), abs=1e-3)


A, B, DAMPING = R(10118216247002567, 10**16), R(14504636963259353, 10**16), R(6441596127196337, 10**16)


def test_an_equilibrium_with_long_coordinates():
    program = sos.SOSProgram()
    V = program.polynomial([x, y], 4)
    program.add_sos(V - (x - A) ** 2 - (y - B) ** 2)
    program.add_sos(V.diff(x) * (x - A - DAMPING * (y - B) ** 3) + V.diff(y) * (x - A + y - B))
    exact = program.solve().certify()
    assert exact[V.diff(x)].subs({x: A, y: B}) == 0 and all(proof.verify() for proof in exact.certificates)


def test_irrational_equilibria():
    """The system of Prajna and Jadbabaie (2004), which rests where y = 0 and x^3 = 3 x."""
    program = sos.SOSProgram()
    barrier = program.polynomial([x, y], 4)
    program.add_nonnegative(-barrier, [(x - R(3, 2)) ** 2 + y**2 <= R(1, 4)])
    program.add_nonnegative(barrier - 1, [(x + 1) ** 2 + (y + 1) ** 2 <= R(4, 25)])
    program.add_sos(-barrier.diff(x) * y - barrier.diff(y) * (x**3 / 3 - x - A * y))
    assert all(proof.verify() for proof in program.solve().certify().certificates)


@pytest.mark.parametrize(("low", "power", "greatest"), [(0, 2, 1 - A**2), (A, 1, 1 - (2 - A) ** 2)])
def test_a_zero_forces_only_the_squares_whose_weight_is_positive_there(low, power, greatest):
    """The zero at A is inside the interval, or at its end. The greatest value is the least of 1 - (x - A)^2."""
    program = sos.SOSProgram()
    value = program.scalar()
    program.add_nonnegative((x - A) ** power * (1 - (x - A) ** 2 - value), [(x - low) * (2 - x) >= 0])
    program.maximize(value)
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(float(greatest), abs=1e-5))


@pytest.mark.parametrize("zero", [x - 3, x**2 - 10])
def test_a_zero_outside_the_domain_forces_nothing(zero):
    program = sos.SOSProgram()
    program.add_nonnegative(-zero, [x**2 <= 1], order=1)
    assert program.solve().status == "optimal"


def test_a_weight_that_vanishes_can_cancel_a_square():
    """The only identity is (x - 1)^3 = (x - 1)^2 + (x - 2) (x - 1)^2, whose square does not have the factor twice."""
    program = sos.SOSProgram()
    program.add_nonnegative((x - 1) ** 3, [(x - 2) * (x - 1) ** 2 >= 0], order=2)
    assert program.solve().status == "optimal"


def test_a_dual_bound_needs_semidefinite_moments():
    """The least value is -1/4. With an iteration too few, the solver's own moments would claim that it is less."""
    for steps in range(1, 8):
        result = greatest_bound(x**4 - x**2, []).solve(max_iterations=steps)
        assert result.bound <= -0.25 <= result.dual_bound


def test_a_checked_solution_is_certified_without_another_solve(monkeypatch):
    """At the optimum a condition alone has next to no interior, so its own Gram matrices are the way to its proof."""
    monkeypatch.setattr("sossparse._programs.certificates.derive_nonnegative", None)
    t, program = sp.Symbol("t"), sos.SOSProgram()
    level = program.scalar()
    program.add_sos(t**4 - 3 * t**2 + t - level)
    program.maximize(level)
    result = program.solve()
    monkeypatch.setattr("sossparse._programs.certificates.is_small", lambda layout: False)
    least = min(np.polyval([1, 0, -3, 1, 0], np.roots([4, 0, -6, 1])))
    assert least - 1e-6 < result.certify().value <= least
