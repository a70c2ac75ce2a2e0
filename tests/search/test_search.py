import math
import random

import corpus
import families
import pytest
import sympy as sp
from helpers import MANUAL_MINIMUM, manual_problem, random_problem, x, y

import sossparse as sos
from sossparse._sdp.interior.monitor import Monitor
from sossparse._support.run import Run

u, v = sp.symbols("u v")
# (objective, constraints, minimum), each by hand.
KNOWN = [
    ((u**2 - 1) ** 2 + (v - u) ** 2 + 2, [], 2),
    (u * v, [u**2 + v**2 <= 2], -1),
    (-(u**2) - v**2, [u >= 0, v >= 0, u + 2 * v <= 2], -4),
    (u + v, [sp.Eq(u * v, 1), u >= 0.25, u <= 4], 2),
    (u**2 + v**2, [u + v >= 2], 2),
    (3 * u**4 - 4 * u**3 - 12 * u**2 + v**2, [], -32),
]


@pytest.mark.parametrize("seed", range(24))
def test_scaling_shifting_and_repeating_never_give_a_wrong_answer(seed):
    generator = random.Random(seed)
    objective, constraints, minimum = KNOWN[seed % len(KNOWN)]
    scales = [sp.Integer(10) ** generator.randint(-6, 6) for _ in range(2)]
    shifts = [generator.choice([0, 3, -1000, 10**6]) for _ in range(2)]
    change = {old: new / scale - shift for old, new, scale, shift in zip((u, v), (x, y), scales, shifts)}
    changed = [constraint.xreplace(change) for constraint in constraints] * generator.randint(1, 3)
    result = sos.minimize(sp.expand(objective.xreplace(change)), changed)
    assert result.status in ("optimal", "bound_only", "no_bound")
    assert result.bound <= minimum
    assert result.value is None or result.value >= minimum - 1e-6 * abs(minimum)
    assert result.status == "optimal"


def test_the_search_climbs_and_keeps_a_table():
    result = manual_problem().solve()
    orders = [attempt.order for attempt in result.attempts]
    assert (result.status, result.stop_reason) == ("optimal", "settled")
    assert orders == sorted(orders)
    assert orders[0] == 1 < orders[-1]
    assert result.bound == max(attempt.bound for attempt in result.attempts)


def test_a_budget_of_nothing_allows_one_relaxation():
    result = manual_problem().solve(budget=0)
    assert (result.status, result.stop_reason, len(result.attempts)) == ("bound_only", "budget", 1)


def test_answers_repeat():
    objective, constraints, bounds = random_problem(3, 6)
    first, second = (sos.minimize(objective, constraints, bounds=bounds) for _ in range(2))
    assert (first.bound, first.points) == (second.bound, second.points)


@pytest.mark.parametrize("reason", ["interrupted", "time_limit"])
@pytest.mark.parametrize("options", [{}, {"order": 3, "sparsity": "dense"}])
def test_a_stopped_search_keeps_its_best_bound_and_point(monkeypatch, reason, options):
    observe = Monitor.observe

    def stop_in_the_large_relaxation(monitor, iterate):
        if len(iterate.x) > 9 and monitor.solution.iterations == 4:
            if reason == "interrupted":
                raise KeyboardInterrupt
            monkeypatch.setattr(Run, "remaining", 0.0)
        return observe(monitor, iterate)

    monkeypatch.setattr(Monitor, "observe", stop_in_the_large_relaxation)
    result = manual_problem().solve(**options)
    assert (result.status, result.stop_reason) == ("bound_only", reason)
    assert -math.inf < result.bound < MANUAL_MINIMUM <= result.value + 1e-9
    assert result.certify().verify()


def test_no_time_at_all_is_no_error():
    assert manual_problem().solve(time_limit=0).stop_reason == "time_limit"


def test_the_iteration_limit_leaves_a_true_bound():
    result = manual_problem().relax(3).solve(max_iterations=3)
    assert result.stop_reason == "iteration_limit"
    assert -math.inf < result.bound < MANUAL_MINIMUM


def test_tightening_bounds_variables_that_no_single_constraint_bounds():
    result = sos.minimize(-(x**4) - y**4, [x**2 + y**2 - 1.5 * x * y <= 1], order=2)
    assert result.status == "optimal"
    assert result.value == pytest.approx(-8, rel=1e-6)
    assert result.certify().bound >= -8.0001


@pytest.mark.parametrize("name", families.CHAINS)
def test_chains_are_optimal_with_default_options(name):
    result = families.problem(name, 200).solve()
    assert result.status == "optimal"
    assert result.certify().bound == families.FAMILIES[name][2]


@pytest.mark.parametrize("options", [{"perturbation": 0.1}, {"equality_tolerance": 0.1}])
def test_altered_problems_still_bound_the_users_own(options):
    result = sos.minimize(x + y + 10, [sp.Eq(x**2 + y**2, 2)], **options, order=1)
    assert 7.9 < result.bound <= 8
    assert result.value == pytest.approx(8)
    assert result.certify().bound <= 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sparsty": "dense"}, "did you mean 'sparsity'"),
        ({"order": 1}, "least order is 2"),
        ({"order": 2.5}, "order must be"),
        ({"order": True}, "order must be"),
        ({"sparsity": "chordal"}, "'correlative'"),
        ({"tol": 0}, "positive"),
        ({"time_limit": -1}, "nonnegative"),
        ({"scaling": "no"}, "True or False"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(sos.ModelError, match=words):
        sos.minimize(x**4, **options)


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("globallib/ex2_1_1", -17),
        ("globallib/ex5_2_2_case1", -400),
        ("globallib/ex5_4_2", 7512.230144),
        ("globallib/ex9_1_1", -13),
        ("globallib/ex9_2_5", 5),
        ("globallib/house", -4500),
        ("globallib/st_e28", -30665.53875),
        ("binary/fuel", 8566.118961),
        ("sparsepop/sched-4-4711", 4),
        ("large/turkey", -29330.15804),
    ],
)
@pytest.mark.slow
def test_public_models_are_closed_and_certified(problems, name, best):
    problem = sos.read(problems / f"{name}.gms")
    result = problem.solve()
    assert corpus.judge(problem, result, best) == "closed"
    assert corpus.certify(result, best)[0] == ["certified", "enclosed"]


@pytest.mark.parametrize(("name", "cost"), [("case3_lmbd", 5812.6), ("case14_ieee", 2178.1), ("case30_ieee", 8208.5)])
@pytest.mark.slow
def test_power_networks(problems, name, cost):
    problem = sos.read(problems / "poema" / f"pglib_opf_{name}.json")
    result = problem.solve()
    assert 0.99 * cost <= result.bound <= result.value == pytest.approx(cost, rel=1e-4)
    assert corpus.violation(problem, result.point) < 1e-6
    assert result.certify().bound >= 0.99 * cost
