import random

import families
import numpy as np
import picos
import pytest
import sympy as sp
from helpers import MANUAL_MINIMUM, MANUAL_X1, grid_minimum, manual_problem, mismatch, random_problem, x, y, z

import sossparse as sos


@pytest.mark.parametrize("form", ["moment", "sos"])
@pytest.mark.parametrize("sparsity", ["dense", "correlative"])
def test_the_manuals_example(form, sparsity):
    problem = manual_problem()
    result = problem.solve(order=3, sparsity=sparsity, form=form)
    assert (result.status, result.relaxation.num_moments, max(result.relaxation.block_sizes)) == ("optimal", 83, 20)
    assert MANUAL_MINIMUM - 4e-7 <= result.bound <= MANUAL_MINIMUM
    assert result.point == pytest.approx({x: MANUAL_X1, y: 0, z: 3}, abs=1e-7)
    assert mismatch(result.certificate.as_expr(), problem.objective - result.bound) < 1e-6


def test_the_first_order_gives_sparsepops_bound():
    assert manual_problem().relax(1).solve().bound == pytest.approx(-9.647059, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "order", "optimum"),
    [
        (manual_problem(), 3, MANUAL_MINIMUM),
        (sos.Problem(3 * x + 4 * y + 1, [sp.Eq(x**2 + y**2, 1), sp.Eq(x**3 + x * y**2, x)], sense="max"), 2, 6),
        (sos.Problem((x - 1) ** 2 + (x - y) ** 2 + (y - z) ** 2 + 7), 1, 7),
    ],
    ids=["manual", "circle", "chain"],
)
def test_both_programs_are_picos_problems_with_the_bound_as_their_value(problem, order, optimum):
    relaxation = problem.relax(order)
    moment, squares = relaxation.moment_program(), relaxation.sos_program()
    grams = [variable for variable in squares.variables.values() if isinstance(variable, picos.SymmetricVariable)]
    assert sorted(gram.shape[0] for gram in grams) == sorted(size for size in relaxation.block_sizes if size > 1)
    assert moment.variables["y"].dim == relaxation.num_moments == len(relaxation.monomials)
    for program in (moment, squares):
        program.solve(solver="cvxopt")
        assert program.value == pytest.approx(optimum, abs=1e-5)


def test_the_moment_program_can_be_extended():
    relaxation = sos.Problem(x**2 - x).relax()
    program = relaxation.moment_program()
    program.add_constraint(program.variables["y"][relaxation.monomials.index(x)] >= 2)
    program.solve(solver="cvxopt")
    assert program.value == pytest.approx(2, abs=1e-6)


def test_the_certificates_parts_add_up_in_the_users_variables():
    objective = x * y - (x - 30) ** 2
    result = sos.maximize(objective, [sp.Eq(x**2 + y**2, 1000)], bounds={x: (20, 40)}, order=2, sparsity="dense")
    certificate = result.certificate
    parts = [q * h for q, h in certificate.multipliers]
    for weight, basis, gram in zip(certificate.weights, certificate.bases, certificate.gram_matrices):
        assert np.linalg.eigvalsh(gram).min() >= -1e-12 * abs(gram).max()
        parts.append(weight * (sp.Matrix([basis]) * sp.Matrix(gram) * sp.Matrix(basis))[0])
    assert mismatch(sp.Add(*parts), result.bound - objective) <= certificate.residual + 1e-8 < 1e-4


def test_moment_matrices_are_in_the_users_variables():
    result = sos.minimize((x - 12) ** 2 + (y + 3) ** 2 + x * y / 100, bounds={x: (10, 20)})
    [basis], [matrix] = result.moment_bases, result.moment_matrices
    values = np.array([float(monomial.subs(result.point)) for monomial in basis])
    np.testing.assert_allclose(matrix, np.outer(values, values), rtol=1e-3)


def test_useless_monomials_are_removed():
    # Half of the Newton polytope holds 1, x and xy alone.
    assert sos.Problem(1 + x**2 + x**2 * y**2 + x).relax().block_sizes == [3]


@pytest.mark.parametrize("seed", range(6))
def test_sparse_is_below_dense_which_rises_with_the_order_to_below_any_feasible_value(seed):
    objective, constraints, bounds = random_problem(seed)
    problem = sos.Problem(objective, constraints, bounds=bounds)
    sparse, dense, higher = (
        problem.relax(*kind).solve().bound for kind in ((2, "correlative"), (2, "dense"), (3, "dense"))
    )
    assert -np.inf < sparse <= dense + 1e-6 <= higher + 2e-6
    assert higher <= grid_minimum(objective, constraints, bounds)


@pytest.mark.parametrize("seed", range(6))
def test_names_and_order_change_nothing(seed):
    objective, constraints, bounds = random_problem(seed, 6)
    names = dict(zip(bounds, random.Random(seed).sample(sp.symbols("a:f"), 6)))
    renamed = sos.Problem(
        objective.xreplace(names),
        [c.xreplace(names) for c in reversed(constraints)],
        bounds={names[v]: (-1, 1) for v in bounds},
    )
    original = sos.Problem(objective, constraints, bounds=bounds)
    assert renamed.relax(2).solve().bound == pytest.approx(original.relax(2).solve().bound, rel=1e-6)
    assert renamed.solve().value == pytest.approx(original.solve().value, rel=1e-6)


@pytest.mark.parametrize("name", families.CHAINS)
def test_long_chains(name):
    objective, constraints = families.arguments(name, 300)
    # Expanded, so that the bound can only come from the SDP; but the singular chain's has no interior to check it in.
    problem = sos.Problem(objective if name == "chained_singular" else sos.Problem(objective).objective, constraints)
    result, minimum = problem.relax(2).solve(), families.FAMILIES[name][2]
    assert minimum - 1e-4 <= result.bound <= minimum
    assert result.value == pytest.approx(minimum, abs=1e-8)
    assert minimum - 1e-5 <= result.certify().bound <= minimum


def test_a_relaxation_that_is_too_large_is_refused_with_its_size():
    problem = sos.Problem(sp.Add(*(v**2 for v in sp.symbols("v:100"))))
    with pytest.raises(sos.TooLargeError, match=r"46,897,636,623,980 moments.*try"):
        problem.relax(5, "dense")
    with pytest.raises(sos.TooLargeError):
        problem.solve(order=5, sparsity="dense")
