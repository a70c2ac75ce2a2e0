"""Convex terms of a program's unknowns."""

import math

import numpy as np
import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos


def solved_at(program, optimum):
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=1e-6))
    assert min(result.bound, result.dual_bound) - 1e-12 <= optimum <= max(result.bound, result.dual_bound) + 1e-12
    assert float(result.certify().value) == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    return result


@pytest.mark.parametrize("side", [1, 1000, sp.Rational(1, 1000)])
def test_the_largest_ellipse_in_a_triangle(program, side):
    """Steiner's ellipse has pi / sqrt(27) of the triangle's area, and lies around its centroid."""
    shape, centre = program.symmetric_matrix(2), sp.Matrix([program.scalar(), program.scalar()])
    for normal, offset in (([-1, 0], 0), ([0, -1], 0), ([1, 1], side)):
        program.add_constraint((shape * sp.Matrix(normal)).norm() + centre.dot(normal) <= offset)
    program.maximize(sos.logdet(shape))
    result = solved_at(program, math.log(side**2 / 2 / math.sqrt(27)))
    assert list(map(float, result[centre])) == pytest.approx([float(side) / 3] * 2, rel=1e-3)


def test_a_logdet_beside_other_terms(program):
    """The likelihood of a normal distribution is greatest at the inverse of the covariance."""
    precision, covariance = program.symmetric_matrix(3), sp.Matrix([[2, 1, 0], [1, 3, 1], [0, 1, 40]])
    program.minimize((covariance * precision).trace() - sos.logdet(precision))
    solved_at(program, 3 + math.log(covariance.det()))


def test_a_logdet_in_a_constraint_holds_exactly(program):
    matrix = program.symmetric_matrix(3)
    program.add_constraint(sos.logdet(matrix) >= 30)
    program.minimize(matrix.trace())
    assert program.solve().certify()[sos.logdet(matrix)] >= 30
    program.add_constraint(matrix.trace() <= 1)
    assert program.solve().status == "no_bound"


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        (lambda a, b: sp.Max(abs(a - 3), abs(b - 3), a**2), 3 - math.sqrt(0.5)),
        (lambda a, b: sp.Matrix([a - 3, b - 4]).norm(), 4),
        (lambda a, b: sp.Matrix([a - 3, b - 4]).norm(1), 7 - math.sqrt(2)),
        (lambda a, b: sp.sqrt((a - 4) ** 2 + 16), 5),
        (lambda a, b: -sp.Min(a, sp.sqrt(b)), -math.sqrt((math.sqrt(5) - 1) / 2)),
        (lambda a, b: -sp.log(a) - sp.log(b), math.log(2)),
    ],
)
def test_objectives_on_the_unit_disc(program, objective, optimum):
    a, b = program.scalar(), program.scalar()
    program.add_constraint(a**2 + b**2 <= 1)
    program.minimize(objective(a, b))
    solved_at(program, optimum)


def test_parameters_within_convex_terms(program):
    a, p = program.scalar(), program.parameter()
    program.add_constraint(abs(a - p) <= 1)
    program.maximize(sos.logdet([[a, 1], [1, p]]))
    assert [program.solve(parameters={p: value}).value for value in (2, 3)] == pytest.approx(np.log([5, 11]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p, a, b: p.maximize(abs(a - 1)), r"abs\(a - 1\) is not linear"),
        (lambda p, a, b: p.minimize(sos.logdet([[a, 1], [1, b]])), "logdet.* nor convex"),
        (lambda p, a, b: p.minimize(sp.sqrt(a**2 - 1)), "nor convex"),
        (lambda p, a, b: p.minimize(abs(a * b)), "nor convex"),
        (lambda p, a, b: p.minimize(b * abs(a)), "nor convex"),
        (lambda p, a, b: p.add_constraint(a**2 + b**2 >= 1), "nor convex"),
        (lambda p, a, b: p.add_constraint(sp.Eq(abs(a), 1)), "within a term"),
        (lambda p, a, b: p.add_sos(x**2 - abs(a)), "bound it there by a new unknown"),
        (lambda p, a, b: p.maximize(sos.logdet([[a, 1], [0, b]])), "not symmetric"),
        (lambda p, a, b: p.maximize(sos.logdet([[a + x]])), "x is not an unknown"),
        (lambda p, a, b: sos.minimize(sos.logdet([[x]])), "SOS programs"),
        (lambda p, a, b: sos.squared_error(a * x - y, {x: [1, 2]}), "no data for y"),
        (lambda p, a, b: sos.squared_error(a * x - y, {x: [1, 2], y: [1]}), "one length"),
        (lambda p, a, b: sos.squared_error(a * x, {x: [1, np.nan]}), "finite"),
        (lambda p, a, b: sos.squared_error(a * x, {x: ["1"]}), "finite"),
        (lambda p, a, b: sos.squared_error(sp.exp(a * x), {x: [1]}), "use minimize"),
        (lambda p, a, b: sos.squared_error(a * sp.log(x), {x: [1, -1]}), "undefined"),
    ],
)
def test_what_is_not_convex_is_refused(program, call, words):
    with pytest.raises(sos.ModelError, match=words):
        call(program, program.scalar("a"), program.scalar("b"))


def test_least_squares_agree_with_numpy(program):
    generator = np.random.default_rng(0)
    xs, ys = generator.uniform(0, 3, 500), generator.normal(size=500)
    fitted = program.combination([1, x, sp.sin(x)])
    program.minimize(sos.squared_error(fitted - y, {x: xs, y: ys}))
    solved_at(program, np.linalg.lstsq(np.column_stack([xs**0, xs, np.sin(xs)]), ys)[1][0])


def test_a_convex_fit_to_concave_data_is_a_line(program):
    xs, p = np.linspace(-1, 1, 101), program.polynomial([x], 4)
    program.add_sos(p.diff(x, 2))
    program.minimize(sos.squared_error(p - y, {x: xs, y: -(xs**2)}))
    assert program.solve().value == pytest.approx(101 * np.var(xs**2), rel=1e-6)
