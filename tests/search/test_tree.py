"""Objective cuts, branching and whole numbers."""

import itertools
import json
import logging
import math
import os
import pickle
import random
import re
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
import sympy as sp
from helpers import grid_minimum, integer_problem, random_problem, x, y
from mixed_models import knapsacks

import sossparse as sos
from sossparse._cli.main import main
from sossparse._relaxation.cuts import Factor
from sossparse._support import machine
from sossparse._tree.moment_relaxation import SemidefiniteDual

k, m = sp.symbols("k m", integer=True)


@pytest.mark.parametrize("seed", range(30))
def test_random_integer_problems_agree_with_enumeration(seed):
    problem, minimum = integer_problem(seed)
    result = problem.solve()
    assert result.certify().bound == minimum
    if minimum == sp.oo:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.bound, result.value) == ("optimal", minimum, minimum)
        assert all(value == round(value) for value in result.point.values())


@pytest.mark.parametrize("seed", range(8))
def test_mixed_problems_agree_with_enumeration(seed):
    """For fixed whole numbers, the best x is where a parabola is lowest on an interval."""
    generator = random.Random(seed)
    a, b, c, d = (sp.Rational(generator.randint(-20, 20), 7) for _ in range(4))
    objective, top = (x - a * k - b * m) ** 2 + c * k * m + d * k**3 + x / 3, 1 + k**2 / 4
    values = []
    for whole in (dict(zip((k, m), pair)) for pair in itertools.product(range(-3, 4), repeat=2)):
        best = min(max((a * k + b * m).subs(whole) - sp.Rational(1, 6), -1), top.subs(whole))
        values.append(objective.subs(whole | {x: best}))
    result = sos.minimize(objective, [x <= top], bounds={x: (-1, None), k: (-3, 3), m: (-3, 3)})
    assert result.status == "optimal"
    assert result.value == pytest.approx(float(min(values)), rel=2e-6, abs=2e-6)
    assert result.bound - 1e-7 * max(1, abs(result.bound)) <= result.certify().bound <= min(values)


@pytest.mark.parametrize("seed", range(6))
def test_spatial_branching_closes_what_one_order_leaves_open(seed):
    objective, constraints, bounds = random_problem(seed, 3)
    result = sos.minimize(objective, constraints, bounds=bounds, order=2, sparsity="correlative", branching=True)
    assert result.status == "optimal"
    assert result.bound - 1e-6 <= result.certify().bound <= grid_minimum(objective, constraints, bounds) + 1e-12


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        ((k - sp.Rational(7, 3)) ** 2, [], sp.Rational(1, 9)),
        (k, [k > 2], 3),
        (k + m, [k * m >= 7, k >= 0], 6),
        (k**2 + m**2, [sp.Eq(3 * k + 5 * m, 1)], 5),
        (k, [sp.Eq(2 * k, 1)], sp.oo),
        (k, [sp.Eq(k**2 + m**2, 3)], sp.oo),
    ],
)
def test_whole_numbers_without_bounds(objective, constraints, minimum):
    result = sos.minimize(objective, constraints)
    assert result.status == ("infeasible" if minimum == sp.oo else "optimal")
    assert minimum - 1e-6 <= result.certify().bound <= minimum


def test_a_claim_that_holds_only_for_whole_numbers():
    assert sos.prove(k**2 >= k).verify()
    with pytest.raises(sos.CertificationError, match="false") as caught:
        sos.prove(k**2 >= 3 * k - 1)
    assert caught.value.counterexample[k] in (1, 2)


def test_an_objective_cut_bounds_free_variables():
    """Hock and Schittkowski's problem 15, whose minimum is 306.5 at (1/2, 2)."""
    objective = 100 * (y - x**2) ** 2 + (1 - x) ** 2
    result = sos.minimize(objective, [x * y >= 1, x + y**2 >= 0, x <= sp.Rational(1, 2)])
    certificate = result.certify()
    assert (result.status, result.value) == ("optimal", pytest.approx(306.5))
    assert 306.499 < certificate.bound <= 306.5
    assert sp.cancel(certificate.as_expr() - objective + certificate.bound) == 0


KNAPSACKS, LEAST = knapsacks(11)
TREE = {"order": 1, "sparsity": "dense", "branching": True}


def assert_solves_the_knapsacks(result):
    assert (result.status, result.value) == ("optimal", pytest.approx(LEAST))
    assert result.nodes > 20
    assert LEAST - 1e-4 < result.certify().bound <= LEAST


def test_answers_repeat():
    first, second = (KNAPSACKS.solve(**TREE) for _ in range(2))
    assert (first.nodes, first.bound, first.point) == (second.nodes, second.bound, second.point)
    assert_solves_the_knapsacks(pickle.loads(pickle.dumps(first)))


@pytest.mark.parametrize(
    "options", [{"order": 1}, {"sparsity": "dense", "budget": 0}, {"branching": False, "budget": 1}]
)
def test_no_branching_unless_it_is_wanted(options):
    result = KNAPSACKS.solve(**options)
    assert (result.nodes, result.status) == (1, "bound_only")


def test_an_unfinished_tree_has_a_proof_of_its_bound():
    problem, least = knapsacks(18)
    objective = problem.objective + sum(v * (n + 1) for n, v in enumerate(problem.variables[:18]))
    harder = sos.Problem(objective, problem.inequalities)
    root = harder.solve(budget=0, **TREE)
    # How much work the first nodes take varies with the processor's rounding, so the budget grows until they are done.
    results = (harder.solve(budget=hundredths / 100, **TREE) for hundredths in range(20, 40, 2))
    tree = next(result for result in results if result.bound > root.bound + 0.1)
    assert (root.status, tree.status) == ("bound_only", "bound_only") and least <= root.bound
    assert tree.certify().bound == pytest.approx(tree.bound, rel=1e-7)


class Counting(ThreadPoolExecutor):
    """Loses the tasks whose numbers are in `lost`."""

    def __init__(self, lost=()):
        super().__init__(2)
        self.lost, self.count = lost, 0

    def submit(self, *task):
        self.count += 1
        if self.count not in self.lost:
            return super().submit(*task)
        (future := Future()).set_exception(ConnectionError("the worker is gone"))
        return future


@pytest.mark.parametrize("lost", [(), (1, 3), range(10**6)])
def test_subtrees_join_into_one_proof_even_if_some_are_lost(lost):
    with Counting(lost) as executor:
        result = KNAPSACKS.solve(executor=executor, **TREE)
    assert executor.count > 1
    assert_solves_the_knapsacks(pickle.loads(pickle.dumps(result)))


def test_a_pool_that_a_dead_worker_broke_loses_nothing(caplog):
    with machine.process_pool(2) as pool:
        pool.submit(os._exit, 1).exception()
        assert_solves_the_knapsacks(KNAPSACKS.solve(executor=pool, **TREE))
    assert "took no subtree" in caplog.text


@pytest.mark.slow
def test_subtrees_on_a_dask_cluster():
    from dask.distributed import Client, LocalCluster, get_task_stream

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster, Client(cluster) as client, get_task_stream() as stream:
        result = KNAPSACKS.solve(executor=client.get_executor(), **TREE)
    assert {task["status"] for task in stream.data} == {"OK"}
    assert_solves_the_knapsacks(result)


def test_the_command_with_jobs(tmp_path, capsys, caplog):
    model, proof = str(tmp_path / "model.gms"), str(tmp_path / "proof.json")
    KNAPSACKS.write_gams(model)
    assert sos.read(model) == KNAPSACKS
    with caplog.at_level(logging.INFO, "sossparse"):
        assert main(["solve", model, "--jobs", "2", "--json", "--certificate", proof]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["value"], answer["nodes"] > 20) == (pytest.approx(LEAST), True)
    assert re.search(rf"{answer['nodes']:,} nodes, bound [0-9.]+, value {LEAST}, gap \d.\de-0[7-9]", caplog.text)
    assert main(["verify", proof, "--problem", model]) == 0


def dense_quartic(count):
    variables = sp.symbols(f"v:{count}")
    total = sp.Add(*(v * w * (-1) ** n for n, (v, w) in enumerate(itertools.combinations(variables, 2))))
    return sos.Problem(
        sp.Add(*(v**4 + v for v in variables)) + total * sp.Add(*variables), bounds=dict.fromkeys(variables, (-1, 1))
    )


def test_no_relaxation_is_started_that_outlasts_the_time():
    result = dense_quartic(22).solve(time_limit=1.5)
    assert all(attempt.moments < 10_000 for attempt in result.attempts)
    assert -math.inf < result.bound < result.value < 0


def test_no_relaxation_is_started_that_outgrows_the_memory(monkeypatch):
    problem = dense_quartic(7)
    assert problem.solve(budget=0).attempts
    monkeypatch.setattr(machine, "memory", lambda: 10**6)
    result = problem.solve(budget=0.2)
    assert not result.attempts
    assert -math.inf < result.bound <= result.value < 0


def test_a_cut_names_the_same_facts_when_its_node_is_built_again():
    """Facts from 10 on were the node's own, and now start at 50. The root's facts and all bounds keep their numbers."""
    cuts = ((Factor(3, 0), Factor(12, 0)), (Factor(12, 1), Factor(10, 0)))
    dual = SemidefiniteDual(0.0, None, None, None, 1.0, cuts=cuts, first_fact=10)
    assert dual.cuts_from(50) == ((Factor(3, 0), Factor(52, 0)), (Factor(12, 1), Factor(50, 0)))
