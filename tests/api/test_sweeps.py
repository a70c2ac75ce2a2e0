import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp
from helpers import assert_proves, manual_problem, x, y

import sossparse as sos

PROBLEMS = [sos.Problem(x**2 - 2 * k * x) for k in range(5)]
MINIMA = pytest.approx([-(k**2) for k in range(5)], abs=1e-6)


def test_problems_and_results_pickle():
    problem = sos.Problem(x * y, [sp.Eq(x + y, 1), x**2 <= 1])
    assert pickle.loads(pickle.dumps(problem)) == problem
    result = pickle.loads(pickle.dumps(problem.solve()))
    assert result.point == pytest.approx({x: -1, y: 2})
    assert_proves(pickle.loads(pickle.dumps(result.certify())), x * y)
    assert result.relaxation.solve().value == pytest.approx(-2)


def test_local_processes():
    assert [result.value for result in sos.solve_many(PROBLEMS)] == MINIMA
    assert sos.solve_many([]) == []


def test_threads():
    with ThreadPoolExecutor(3) as executor:
        assert [result.value for result in sos.solve_many(PROBLEMS, executor=executor)] == MINIMA


@pytest.mark.slow
def test_a_dask_cluster():
    from dask.distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        results = sos.solve_many([*PROBLEMS, sos.Problem(x**4)], executor=client.get_executor(), order=1)
    assert [result.value for result in results[:-1]] == MINIMA
    assert results[2].certify().bound == -4
    assert results[-1].stop_reason == "error"


class Fatal(sos.Problem):
    def solve(self, **options):
        os._exit(1)


def test_a_failure_or_a_dead_worker_loses_no_other_result():
    results = sos.solve_many([sos.Problem(x**4), Fatal(x), *PROBLEMS], order=1)
    assert [(result.status, result.stop_reason) for result in results[:2]] == [("no_bound", "error")] * 2
    assert "least order is 2" in results[0].message
    assert [result.value for result in results[2:]] == MINIMA


def test_compare():
    table = sos.compare(manual_problem(), [1, 3, 40], ["dense"])
    assert [(row.order, row.moments, row.status) for row in table] == [
        (1, 9, "bound_only"),
        (3, 83, "optimal"),
        (40, None, "too large"),
    ]
    assert "-6.517926" in str(table)
