"""Each device of the mixed-integer search, on a model whose bound before and after it is known."""

import itertools
import math
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from helpers import x, y
from mixed_models import check, knapsacks, linear_model, proving_every_finding

import sossparse as sos
from sossparse._algebra.numbers import rational
from sossparse._reductions.outward_rounding import rational_forms
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._support.options import Options
from sossparse._support.run import Run
from sossparse._tree.exploration import Explorer
from sossparse._tree.linear.powers import schur_coefficients
from sossparse._tree.reduced_costs import fixed_box, fixing_by_reduced_costs
from sossparse._tree.root import cutting
from sossparse._tree.root.aggregation import aggregated_cuts
from sossparse._tree.root.coefficients import tighten_coefficients
from sossparse._tree.root.covers import cover_cuts
from sossparse._tree.root.optimized_bounds import optimize_bounds
from sossparse._tree.root.probing import probe
from sossparse._tree.root.product_cuts import product_cuts
from sossparse._tree.root.rounding_cuts import gomory_cuts
from sossparse._tree.root.split_cuts import Side, add_split_cut

a, b, c, k, m = sp.symbols("a b c k m", integer=True)
z = sp.Symbol("z")
BINARY = dict.fromkeys((a, b, c), (0, 1))


@pytest.fixture
def run():
    with Run() as run, np.errstate(all="ignore"):
        yield run


def root_of(objective, constraints, bounds):
    """Without the presolve, which would find some of the same things."""
    statement = rational_forms(sos.Problem(objective, constraints, bounds=bounds)._statement)[0]
    return Explorer(System(statement), Options()).root


def interval(root, name):
    place = root.model.place[root.model.system.statement.names.index(name)]
    return root.box.lower[place], root.box.upper[place]


# The last two have a variable that is 1 or -1, and that presolve leaves with the end 0.
@pytest.mark.parametrize("seed", [*range(60), 173, 525])
def test_random_models_agree_with_other_methods(seed):
    check(seed, Counter())


@pytest.mark.slow
def test_those_models_have_every_kind_of_finding():
    kinds = Counter()
    for seed in range(30):
        check(seed, kinds)
    assert {"Probe", "OptimizedEnd", "TightenedRow", "ProductCut", "SplitCut"} <= kinds.keys()


@pytest.mark.parametrize(
    ("separator", "objective", "constraints", "bounds", "before", "after"),
    [
        (cover_cuts, -a - b - c, [5 * a + 6 * b + 7 * c <= 10], BINARY, -11 / 6, -1),
        (gomory_cuts, -m, [3 * k + 2 * m <= 6, 2 * m <= 3 * k], {k: (0, 9), m: (0, 9)}, -1.5, -1),
        # The rounding cut is x >= (3 - k) / 2.
        (aggregated_cuts, k + 1.5 * x, [k + x >= 2.5], {k: (0, 9), x: (0, None)}, 2.5, 2.75),
        # x (y + z) <= x. McCormick's rows alone allow x y = x z = 1/2 at x = 1/2.
        (product_cuts, x - x * y - x * z, [y + z <= 1], dict.fromkeys((x, y, z), (0, 1)), -0.5, 0),
    ],
)
def test_a_separator_reaches_the_hull(monkeypatch, run, separator, objective, constraints, bounds, before, after):
    monkeypatch.setattr(cutting, "SEPARATORS", (separator,))
    root = root_of(objective, constraints, bounds)
    assert root.solve(run).bound == pytest.approx(before, abs=1e-6)
    cutting.add_cuts(root, run)
    assert after - 1e-6 <= root.solve(run).bound <= after


def test_wrong_multipliers_give_no_cut(run):
    """The row -a - b - c is violated at the solution, but nothing shows that it is nonnegative."""
    root = root_of(-a - b - c, [5 * a + 6 * b + 7 * c <= 10], BINARY)
    solution, cut = root.solve(run), -np.ones(3)
    sides = Side(np.zeros(1), 1.0), Side(np.ones(1), 4.0)
    assert add_split_cut(root, solution, cut, cut, 0.0, sides) is None


def test_a_big_m_shrinks_to_the_variables_own_bound(run):
    root = root_of(4 * a - x, [x <= 1000 * a], {a: (0, 1), x: (0, 3)})
    assert root.solve(run).bound == pytest.approx(-2.988)
    tighten_coefficients(root, run)
    assert -1e-9 <= root.solve(run).bound <= 0


def test_probing_finds_what_propagation_misses(run):
    """With a = 0, both b and c must be 1."""
    root = root_of(a, [a + b >= 1, a + c >= 1, b + c <= 1], BINARY)
    root.propagate(run)
    assert interval(root, "a") == (0, 1)
    probe(root, run)
    assert interval(root, "a") == (1, 1)


def test_linear_programs_narrow_the_variables_of_a_product(run):
    root = root_of(x * y, [x + y <= 2, x - y <= 0], {x: (-5, 5), y: (-5, 5)})
    optimize_bounds(root, run)
    assert 1 <= interval(root, "x")[1] <= 1.0001


def test_reduced_costs_fix_what_the_cutoff_rules_out(run):
    """Each unit of k costs 3 more than one of x, and the cutoff leaves room for 7."""
    root = root_of(4 * k + x, [k + x >= 5], {k: (0, 9), x: (0, 9)})
    solution = root.solve(run)
    fixing = fixing_by_reduced_costs(root.model, root.box, solution.dual, solution.reduced, 12.0)
    root.box = fixed_box(root.model, root.box, [fixing])
    assert interval(root, "k") == (0, 2)


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum"),
    [
        (x + 4 * y, [x * y >= 1], {x: (0, 9), y: (0, 9)}, 4),
        (x + 2 / x, [], {x: (0.1, 9)}, 2 * math.sqrt(2)),
        (x + y - 3 * sp.sqrt(x * y), [x + 4 * y <= 5, x <= 1], {x: (0, 9), y: (0, 9)}, -1),
        (sp.sqrt(x**2 + y**2), [x + y >= 2], {x: (-9, 9), y: (-9, 9)}, math.sqrt(2)),
        ((x + y - 1) ** 2 + (x - 2 * y) ** 2 / 3 + (x + z) ** 2 - z, [], dict.fromkeys((x, y, z), (-9, 9)), 2 / 9),
        ((x + y) ** sp.Rational(5, 2) - 20 * x - 19 * y, [], {x: (0, 9), y: (0, 9)}, -48),
        (x**3 - 12 * x, [], {x: (0, 9)}, -16),
    ],
)
def test_tangents_alone_reach_a_convex_minimum(run, objective, constraints, bounds, minimum):
    statement = rational_forms(sos.Problem(objective, constraints, bounds=bounds)._statement)[0]
    root = Explorer(presolve(System(statement), False, run), Options()).root
    for _ in range(3):
        solution = root.linear.solve(root.box, root.points, None, np.inf, run, lambda _: True)
        root.points = solution.points
    assert minimum - 1e-4 <= solution.bound <= minimum


@pytest.mark.parametrize(("higher", "lower"), [(3, 1), (5, 2), (7, 3), (3, 2)])
@pytest.mark.parametrize("ends", [(2, 2), (0, 3), (1, 5)])
def test_a_power_less_its_chord_has_a_cofactor_without_negative_coefficients(higher, lower, ends):
    first, second = ends
    coefficients = [sp.Rational(str(value)) for value in schur_coefficients(higher, lower, *map(rational, ends))]
    product = sp.Poly((x - first) * (x - second) * sum(value * x**n for n, value in enumerate(coefficients)), x)
    assert min(coefficients) >= 0
    assert product.LC() == 1
    assert {power for (power,) in product.monoms()} <= {higher, lower, 0}


def test_a_dense_convex_quadratic_has_a_short_proof():
    """Its exact squares have coefficients of a thousand digits. The minimum is 0, at whole numbers."""
    draw, unknowns = random.Random(0), sp.symbols("k:14", integer=True)
    rows = [[sp.Rational(draw.randint(-(10**9), 10**9), 10**9) for _ in unknowns] for _ in range(16)]
    objective = sp.expand(sp.Add(*(sp.Add(*(w * (v - 2) for w, v in zip(row, unknowns))) ** 2 for row in rows)))
    result = sos.minimize(objective + x, [x >= 1 - unknowns[0] / 2, x >= 0], bounds=dict.fromkeys(unknowns, (-9, 9)))
    certificate = result.certify()
    assert -1e-6 <= certificate.bound <= 0
    assert max(map(len, str(certificate._document["steps"]).split("'"))) < 400


def test_variables_that_are_free_to_run_away_do_not_spoil_the_bound():
    """Nothing keeps y and z from rising together."""
    result = sos.minimize(
        k + x, [3 * x >= 1 - 2 * k, y >= x, z >= 3 * y + k], bounds={k: (0, 5), x: (0, None), y: (0, None)}
    )
    assert (result.status, result.nodes, len(result.attempts)) == ("optimal", 1, 0)
    assert 1 / 3 - Options().tol <= result.certify().bound <= 1 / 3


def test_a_split_that_the_proof_does_not_need_is_left_out():
    """The parity of k and m alone makes this infeasible, whatever the tree did with the other variables."""
    others = sp.symbols("b:8", integer=True)
    constraints = [sp.Add(*others) <= sp.Rational(9, 2) + x, 2 * k - 2 * m + y >= 0.5, 2 * k - 2 * m - y <= 1.5]
    constraints += [2 * k - 2 * m - y >= 0.1, 2 * k - 2 * m + y <= 1.9]
    bounds = dict.fromkeys(others, (0, 1)) | {k: (0, 30), m: (0, 30), x: (0, 0.1), y: (-5, 5)}
    result = sos.minimize(-1000 * sp.Add(*others) + k / 1000, constraints, bounds=bounds)
    assert result.status == "infeasible"
    names, steps = (result.certify()._document[key] for key in ("variables", "steps"))
    split = {names[v] for step in steps for _, monomial in step.get("split", ()) for v in monomial}
    assert split <= {"k", "m"}


def test_a_neighbourhood_search_alone_finds_the_optimum(monkeypatch):
    """A subset with a given sum. The tree has one node, and rounding its solution misses the sum."""
    weights, items = [31, 47, 59, 73, 89, 101, 127, 139, 151, 173], sp.symbols("b:10", integer=True)
    choices = [choice for choice in itertools.product((0, 1), repeat=10) if np.dot(choice, weights) == 439]
    problem = sos.Problem(
        sp.Add(*items) + x, [sp.Eq(np.dot(weights, items), 439), x >= items[0] / 2], bounds=dict.fromkeys(items, (0, 1))
    )
    monkeypatch.setattr("sossparse._optimize.actions.branch.FIRST_SLICE", 1e-5)
    monkeypatch.setattr("sossparse._optimize.minimization.FIRST_SLICE", 1e-5)
    assert problem.solve(budget=0).point is None
    monkeypatch.setattr("sossparse._tree.heuristics.neighbourhoods._NEIGHBOURHOOD_DELAY", 0.0)
    assert problem.solve(budget=0).value == pytest.approx(min(sum(choice) + choice[0] / 2 for choice in choices))


def test_a_crowded_tree_goes_depth_first_and_still_closes(monkeypatch):
    problem, minimum = linear_model(4)
    monkeypatch.setattr("sossparse._tree.nodes._OPEN_NODE_BYTES", 0)
    assert problem.solve().certify().bound == pytest.approx(minimum, rel=1e-5)


def test_workers_share_the_roots_cuts():
    draw, items = random.Random(1), sp.symbols("b:15", integer=True)
    weights = np.array([[draw.randint(20, 99) for _ in items] for _ in range(3)])
    profits, kinds = weights.sum(axis=0) + 20, Counter()
    constraints = [np.dot(row, items) <= row.sum() // 2 for row in weights]
    problem = sos.Problem(-np.dot(profits, items), constraints, bounds=dict.fromkeys(items, (0, 1)))
    with proving_every_finding(kinds), ThreadPoolExecutor(2) as executor:
        result = problem.solve(executor=executor)
        assert (result.status, result.certify().bound) == ("optimal", round(result.value))
    assert result.nodes > 20
    assert kinds["SplitCut"]


@pytest.mark.parametrize("step", ["root.cutting._add_best", "heuristics.neighbourhoods.solve_mixed"])
def test_the_tree_goes_on_when_a_step_fails(monkeypatch, step):
    calls = []

    def overflow(*arguments):
        calls.append(arguments)
        raise OverflowError

    monkeypatch.setattr(f"sossparse._tree.{step}", overflow)
    monkeypatch.setattr("sossparse._tree.heuristics.neighbourhoods._NEIGHBOURHOOD_DELAY", 0.0)
    problem, least = knapsacks(9)
    with proving_every_finding(Counter()):
        result = problem.solve(order=1, branching=True)
    assert calls
    assert (result.status, result.value) == ("optimal", pytest.approx(least))
