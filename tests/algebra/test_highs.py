import highspy
import numpy as np
import pytest

from sossparse._algebra.highs import Effort, LinearProgram, WarmSimplex, solve_mixed


def program(cost, rows, least, upper):
    rows = np.array(rows, float)
    starts, columns = np.arange(0, rows.size, len(cost)), np.tile(np.arange(len(cost)), len(rows))
    pattern = starts.astype(np.int32), columns.astype(np.int32)
    return LinearProgram(
        np.array(cost, float),
        *pattern,
        rows.ravel(),
        np.array(least, float),
        np.zeros(len(cost)),
        np.array(upper, float),
    )


# x + 2 y is least, at 3/2, where 2 x + 2 y >= 3 holds with x = 3/2.
COVER = program([1, 2], [[2, 2]], [3], [2, 2])


def test_a_count_that_highs_calls_invalid_is_not_taken_for_work(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getInfoValue", lambda *_: (highspy.HighsStatus.kWarning, 10**9))
    solution = WarmSimplex().solve(COVER, None, np.inf)
    assert (solution.x.tolist(), solution.iterations) == ([1.5, 0.0], 0)


def test_too_many_pivots_end_a_solve(monkeypatch):
    monkeypatch.setattr("sossparse._algebra.highs._MOST_PIVOTS", 0)
    assert WarmSimplex().solve(COVER, None, np.inf).x is None


def test_a_trial_leaves_the_program_as_it_was():
    simplex = WarmSimplex()
    basis = simplex.solve(COVER, None, np.inf).basis
    assert simplex.trial(COVER, basis, 0, (0.0, 1.0), 10, np.inf).objective == pytest.approx(2)
    assert simplex.trial(COVER, basis, 0, (0.0, 1.0), 10, 1.75).row_duals == pytest.approx([1])
    assert simplex.solve(COVER, basis, np.inf).objective == pytest.approx(1.5)


def test_the_inverse_of_the_basis():
    simplex = WarmSimplex()
    basic, rows = simplex.inverse_rows(COVER, simplex.solve(COVER, None, np.inf).basis, [0, 1])
    assert (basic.tolist(), rows.tolist()) == ([0], [[0.5]])


def test_an_unbounded_program_has_a_direction():
    unbounded = program([-1, 0], [[-1, 1]], [0], [np.inf, np.inf])
    direction = WarmSimplex().solve(unbounded, None, np.inf).direction
    assert direction[1] >= direction[0] > 0


def test_whole_numbers():
    found = solve_mixed(COVER, np.array([True, True]), np.inf, Effort(10, 100), 10.0, 0)
    assert (found.points[0].tolist(), found.is_finished) == ([2.0, 0.0], True)


def test_branch_and_cut_stops_after_so_many_stages():
    """Two equations in 20 binary variables, which no presolve settles."""
    weights = np.random.default_rng(0).integers(1, 100, (2, 20))
    halves = weights.sum(axis=1) // 2
    split = program(np.ones(20), np.vstack([weights, -weights]), np.append(halves, -halves), np.ones(20))
    found = solve_mixed(split, np.ones(20, bool), np.inf, Effort(10**9, 0), 60.0, 0)
    assert (found.is_finished, found.nodes) == (False, 0)
