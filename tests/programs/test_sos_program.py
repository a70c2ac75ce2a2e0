import pytest
import sympy as sp
from helpers import MANUAL_MINIMUM, assert_proves, manual_problem, mismatch, x, y

import sossparse as sos


def test_an_infeasible_program(program):
    program.add_sos(program.scalar("s") * x**2 - y**2)
    result = program.solve()
    assert (result.status, result.values, result.certificates) == ("infeasible", None, [])


def test_contradictory_linear_constraints(program):
    s = program.scalar()
    program.add_constraint([s >= 1, s <= 0])
    assert program.solve().status == "infeasible"


def test_an_unbounded_program(program):
    s = program.scalar()
    program.add_sos(x**2 + s)
    program.maximize(s)
    assert program.solve().status == "unbounded"


def test_an_unknown_that_enters_nonlinearly_is_named(program):
    a, d = program.scalar("a"), sp.Symbol("d")
    with pytest.raises(sos.ModelError, match=r"the term a\^2 is not linear"):
        program.add_sos((a + d**2) ** 2)


def test_constraints_on_domains(program):
    p = program.polynomial([y], 3)
    program.add_nonnegative(p.diff(y, 2), given=[y >= 0])
    program.add_nonnegative(p.diff(y, 2) <= 0, given=[y <= 0])
    program.add_constraint([sp.Eq(p.subs(y, value), value**3) for value in (-2, -1, 1, 2)])
    result = program.solve()
    assert mismatch(result[p], y**3) < 1e-7
    exact = result.certify()
    assert exact[p] == y**3
    assert_proves(exact.certificates[1], -6 * y)


def test_it_agrees_with_minimize_on_the_manuals_example(program):
    problem, level = manual_problem(), program.scalar("gamma")
    index = program.add_nonnegative(problem.objective - level, given=problem.inequalities)
    program.maximize(level)
    result = program.solve()
    assert result.status == "optimal"
    assert result.value == pytest.approx(problem.solve().bound, abs=1e-5)
    assert mismatch(result.certificates[index].as_expr(), result[problem.objective - level]) < 1e-6
    assert MANUAL_MINIMUM - 1e-5 <= result.certify().value <= MANUAL_MINIMUM


def test_an_sos_matrix(program):
    s = program.scalar()
    # The determinant x^4 + (2 - s^2) x^2 + 1 is nonnegative just if s <= 2.
    program.add_sos_matrix(sp.Matrix([[x**2 + 1, s * x], [s * x, x**2 + 1]]))
    program.maximize(s)
    result = program.solve()
    assert result.value == pytest.approx(2, abs=1e-6)
    assert result.certify().value == 2
    with pytest.raises(sos.ModelError, match="symmetric"):
        program.add_sos_matrix(sp.Matrix([[1, x], [0, 1]]))


def test_a_polynomial_identity(program):
    quotient, rest = program.polynomial([x], 2), program.scalar()
    program.add_constraint(sp.Eq(quotient * (x - 1) + rest, x**3 + 2))
    program.minimize(rest + 1)
    result = program.solve()
    assert result.value == pytest.approx(4)
    assert result.certify()[quotient] == x**2 + x + 1


def test_a_lyapunov_function_is_found_and_then_proved(program):
    field = sp.Matrix([-x + (1 + x) * y, -(1 + x) * x])
    V = program.polynomial([x, y], 4, min_degree=2)
    fall = -(sp.Matrix([V]).jacobian([x, y]) * field)[0]
    program.add_sos(V - (x**2 + y**2))
    program.add_sos(fall)
    exact = program.solve().certify()
    assert sos.prove(exact[V] >= x**2 + y**2).verify()
    assert sos.prove(exact[fall] >= 0).verify()


@pytest.mark.slow
def test_a_sparse_program_in_200_variables(program):
    v, level = sp.symbols("v:200"), program.scalar()
    chain = sp.Add(*((a**2 - 1) ** 2 + (a - b) ** 2 for a, b in zip(v, v[1:])), v[-1] ** 4 - 2 * v[-1] ** 2)
    program.add_sos(chain - level)
    program.maximize(level)
    result = program.solve()
    assert result.value == pytest.approx(-1, abs=1e-5)
    assert -1.001 <= result.certify().value <= -1
    with pytest.raises(sos.TooLargeError):
        program.solve(sparsity="dense")


def test_a_sparse_form_without_a_solution_is_not_called_infeasible(program):
    a, b, c = sp.symbols("a b c")
    # A sum of squares, but of none in (a, b) and (b, c) apart (Nie and Demmel, 2008).
    polynomial = a**4 + (a * b - 1) ** 2 + b**2 * c**2 + (c**2 - 1) ** 2 - sp.Rational(1, 2)
    program.add_sos(polynomial)
    assert program.solve().status == "optimal"
