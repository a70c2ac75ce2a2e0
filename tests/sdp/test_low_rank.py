"""The low-rank method, on SDPs whose values are known in closed form."""

import itertools
import math

import numpy as np
import pytest
import scipy.sparse as sparse
import sympy as sp

import sossparse as sos
from sossparse._sdp import solve
from sossparse._sdp.cone import Cone
from sossparse._sdp.low_rank.engine import run_low_rank
from sossparse._sdp.program import BlockProgram, Settings, Verdict
from sossparse._support.run import Run

N = 101
SIGNS = sp.symbols(f"s:{N}")


@pytest.fixture
def only_low_rank(monkeypatch):
    monkeypatch.setattr(solve, "run_engine", lambda *_, **__: pytest.fail("interior points were used"))


def on_diagonal(cost, constraints, totals):
    """The program whose dual minimizes <cost, Z> where constraints @ diag(Z) = totals."""
    cone = Cone.of([len(cost)])
    F = np.zeros((cone.dimension, len(totals)))
    F[cone.diagonal] = np.transpose(constraints)
    nothing = sparse.csr_array((0, len(totals)))
    return BlockProgram(cone, np.array(totals, float), sparse.csr_array(F), cost.ravel(), nothing, np.zeros(0))


def symmetric(seed, size=N):
    matrix = np.random.default_rng(seed).standard_normal((size, size))
    return matrix + matrix.T


def assert_solves(program, value):
    solution = run_low_rank(program, Settings(), Run())
    assert solution.verdict is Verdict.SOLVED
    assert program.cone.least_eigenvalue(program.f0 + program.F @ solution.y) > 0
    assert abs(program.dual_residual(*solution.duals[0])).max() < 1e-10
    assert [program.c @ solution.y, program.dual_value(*solution.duals[0])] == pytest.approx([value] * 2, rel=1e-7)


def test_one_ellipsoid_gives_the_least_eigenvalue():
    cost, weights = symmetric(0), np.linspace(1, 5, N)
    least = np.linalg.eigvalsh(cost / np.sqrt(np.outer(weights, weights)))[0]
    assert_solves(on_diagonal(cost, [weights], [3]), -3 * least)


def test_columns_are_added_until_the_rank_of_the_optimum_is_reached():
    """If the cost is the projection away from the range of V, then V V' has the value 0 and no other optimum has less.

    With 12 columns there are 78 unknowns for 101 equations, so it is the only one. The method begins with 9 columns.
    """
    factor = np.random.default_rng(1).standard_normal((N, 12))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    cost = np.eye(N) - factor @ np.linalg.pinv(factor)
    assert_solves(on_diagonal(cost + np.eye(N), np.eye(N), [1] * N), -N)


@pytest.mark.parametrize(
    ("constraints", "totals"),
    [
        (np.eye(N)[1:], [1] * (N - 1)),
        (np.eye(N), [-1] + [1] * (N - 1)),
        ([np.ones(N), np.arange(N)], [1, 7]),
        ([[1] + [-1] * (N - 1), [2] + [-2] * (N - 1)], [1, 2]),
    ],
    ids=["a free entry", "a negative entry", "overlapping sums", "dependent sums"],
)
def test_other_constraints_on_the_diagonal_are_left_to_interior_points(constraints, totals):
    assert run_low_rank(on_diagonal(symmetric(2), constraints, totals), Settings(), Run()) is None


def test_a_solve_that_is_out_of_time_still_has_a_feasible_matrix():
    program = on_diagonal(symmetric(3), np.eye(N), [1] * N)
    solution = run_low_rank(program, Settings(), Run(1e-9))
    assert solution.verdict is Verdict.STOPPED
    assert program.cone.least_eigenvalue(program.f0 + program.F @ solution.y) > 0


def test_a_slow_solve_is_given_up_after_little_work():
    """Random signs on a narrow band give a degenerate optimum."""
    signs, run = np.sign(symmetric(4)), Run()
    program = on_diagonal(np.triu(np.tril(signs, 2), -2), np.eye(N), [1] * N)
    assert run_low_rank(program, Settings(), run) is None
    assert run.work < 0.2


def cut_problem(edges):
    cut = sp.Add(*((1 - SIGNS[i] * SIGNS[j]) / 2 for i, j in edges))
    return sos.Problem(cut, [sp.Eq(s**2, 1) for s in SIGNS], sense="max")


@pytest.mark.parametrize(
    ("edges", "value"),
    [
        ([(i, (i + 1) % N) for i in range(N)], N * (1 + math.cos(math.pi / N)) / 2),
        (list(itertools.combinations(range(N), 2)), N**2 / 4),
    ],
    ids=["odd cycle", "complete graph"],
)
def test_max_cut_has_its_known_bound_and_a_certificate(only_low_rank, edges, value):
    result = cut_problem(edges).relax(1, "dense").solve()
    assert value <= result.bound <= value * (1 + 1e-6)
    assert result.certify().bound <= value * (1 + 1e-6)


def test_a_solution_of_low_rank_is_no_evidence_that_there_is_no_other_minimizer(only_low_rank):
    path = sp.Add(SIGNS[0], *(s * t for s, t in itertools.pairwise(SIGNS)))
    result = sos.Problem(path, [sp.Eq(s**2, 1) for s in SIGNS]).relax(1, "dense").solve()
    assert (result.status, result.value, result.points_complete) == ("optimal", -N, False)


def test_an_sos_program_gets_the_same_bound_and_proves_it_optimal(only_low_rank):
    program = sos.SOSProgram()
    level, cycle = program.scalar("level"), sp.Add(*(SIGNS[i - 1] * SIGNS[i] for i in range(N)))
    program.add_nonnegative(cycle - level, [sp.Eq(s**2, 1) for s in SIGNS], order=1)
    program.maximize(level)
    result = program.solve(sparsity="dense")
    assert (result.status, result.value) == ("optimal", pytest.approx(-N * math.cos(math.pi / N), rel=1e-6))
