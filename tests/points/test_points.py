import itertools

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos
from sossparse._points.evaluation import Evaluator


def test_derivatives_agree_with_sympy():
    expression, point = x**3 * y - 2 * x * y * z**2 + z + 5, {x: 0.3, y: -1.2, z: 2.0}
    evaluator, t = Evaluator([sos.Problem(expression)._statement.objective], 3), np.array(list(point.values()))
    gradient = sp.Matrix([expression]).jacobian([x, y, z])
    np.testing.assert_allclose(evaluator.dense_jacobian(t), np.array(gradient.subs(point), float))
    hessian = np.array(sp.hessian(expression, [x, y, z]).subs(point), float)
    entries = evaluator.second_entries(np.ones(1, bool), np.arange(3))
    lower = np.zeros((3, 3))
    lower[entries.rows, entries.columns] = entries.at(t)
    np.testing.assert_allclose(lower, np.tril(hessian))


def rounded(result):
    return sorted(tuple(round(value, 4) + 0.0 for value in point.values()) for point in result.points)


def test_all_minimizers_are_extracted():
    result = sos.minimize(((x - 1) * (x + 2) * x) ** 2 + (y - x) ** 2, bounds={x: (-3, 3), y: (-3, 3)})
    assert rounded(result) == [(-2, -2), (0, 0), (1, 1)]


def test_minimizers_are_joined_across_cliques():
    v = sp.symbols("v:8")
    # Two groups of four; within each, neighbours have opposite signs.
    links = [(a + b) ** 2 for k, (a, b) in enumerate(itertools.pairwise(v)) if k != 3]
    result = sos.minimize(
        sp.Add(*((u**2 - 1) ** 2 for u in v), *links),
        order=3,
        sparsity="correlative",
        products="bounds",
        bounds=dict.fromkeys(v, (-2, 2)),
    )
    assert rounded(result) == sorted((a, -a, a, -a, b, -b, b, -b) for a in (-1, 1) for b in (-1, 1))


def test_the_number_of_points_is_capped():
    result = sos.minimize(sp.Add(*((u**2 - 1) ** 2 for u in sp.symbols("v:8"))), order=2, sparsity="correlative")
    assert len(set(rounded(result))) == 64


def test_a_long_chain_of_equalities_gets_a_feasible_point():
    state, control = sp.symbols("s:201"), sp.symbols("u:200")
    steps = [sp.Eq(b, a + (a**2 - u) / 200) for a, b, u in zip(state, state[1:], control)]
    result = sos.minimize(sp.Add(*(v**2 for v in state + control)) / 200, [sp.Eq(state[0], 1), *steps])
    assert result.status == "optimal"
    assert max(abs((step.lhs - step.rhs).xreplace(result.point)) for step in steps) < 1e-9


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (x, []),
        (x * y, []),
        ((x - y) ** 2 + x / 10**9, []),
        (x**2 + y**2 - 3 * x * y, [x >= 1]),
        (-x, [sp.Eq(x * y, 1)]),
        (-y, [sp.Eq(y, x**2), x >= 0]),
        (x + y + z, [sp.Eq(x, 3 * y + 1), y + z <= 7, z >= 2, 2 * y + z >= -4 * z * z]),
        (-x - y, [2 * x - 3 * y <= 1, 3 * y - 2 * x <= 1]),
    ],
)
def test_unbounded_problems_have_a_witness(objective, constraints):
    result = sos.minimize(objective, constraints)
    assert (result.status, result.bound) == ("unbounded", -np.inf)
    assert "for all large s" in result.message


def test_an_unbounded_relaxation_is_not_an_unbounded_problem():
    result = sos.minimize(-(x**2), [x >= 0, x <= 1], order=1, sparsity="dense", moment_bounds=False)
    assert (result.status, result.value) == ("no_bound", pytest.approx(-1))
    assert "need not be" in result.message
