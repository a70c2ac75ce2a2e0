import highspy
import numpy as np

from sossparse._sdp.bridges.highs import WarmSimplex


def test_a_count_that_highs_calls_invalid_is_not_taken_for_work(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getInfoValue", lambda *_: (highspy.HighsStatus.kWarning, 10**9))
    one, simplex = np.ones(1), WarmSimplex(np.array([0, 1]), np.array([0]), 1)
    solution = simplex.solve(one, one, one, (0 * one, 2 * one), None, np.inf)
    assert (solution.x.tolist(), solution.iterations) == ([1.0], 0)


def test_too_many_pivots_end_a_solve(monkeypatch):
    monkeypatch.setattr("sossparse._sdp.bridges.highs._MOST_PIVOTS", 0)
    one, simplex = np.ones(1), WarmSimplex(np.array([0, 1]), np.array([0]), 1)
    assert simplex.solve(one, one, one, (0 * one, 2 * one), None, np.inf).x is None
