"""Ordinary models through `SolverFactory("sossparse")`, with the real Pyomo."""

import random

import everyday_models
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import sossparse as sos
import sossparse.pyomo

pytestmark = pytest.mark.slow


def solved(m, **arguments):
    return pyo.SolverFactory("sossparse").solve(m, **arguments)


def proved_optimum(m, folder):
    results = solved(m, options={"certificate": str(folder / "proof.json")})
    proof = sos.load_certificate(folder / "proof.json")
    assert results.solver.termination_condition == "optimal" and proof.verify()
    assert float(proof.bound) == pytest.approx(m.cost(), abs=1e-4)
    return m.cost()


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 4))
    return model


def test_supplies_added_in_floating_point(m):
    m.x[0].setub(0.1), m.x[1].setub(0.2)
    m.demand, m.cost = pyo.Constraint(expr=m.x[0] + m.x[1] >= 0.1 + 0.2), pyo.Objective(expr=m.x[0] + 2 * m.x[1])
    results = solved(m)
    assert results.solver.termination_condition == "optimal" and "width" in results.solver.message
    assert m.cost() == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(4))
def test_random_balanced_models(seed, tmp_path):
    assert {"solved", "infeasible by 1e-9"} <= set(everyday_models.verdicts(seed, tmp_path))


@pytest.mark.parametrize(("kind", "optimum"), [(1, 12), (2, 16)])
def test_an_ordered_set(m, tmp_path, kind, optimum):
    m.cost = pyo.Objective(expr=3 * m.x[0] + 2 * m.x[1] + m.x[2], sense=pyo.maximize)
    m.set = pyo.SOSConstraint(var=m.x, sos=kind, weights={0: 0.5, 1: 2.5, 2: 1.5})
    assert proved_optimum(m, tmp_path) == pytest.approx(optimum)


def test_a_variable_in_two_sets(m, tmp_path):
    m.first, m.second = (pyo.SOSConstraint(var=m.x, sos=1, index=index) for index in ([0, 1], [1, 2]))
    m.cost = pyo.Objective(expr=m.x[0] + 3 * m.x[1] + m.x[2], sense=pyo.maximize)
    assert proved_optimum(m, tmp_path) == pytest.approx(12)


@pytest.mark.parametrize("form", ["SOS2", "CC", "INC"])
def test_a_piecewise_linear_function(m, tmp_path, form):
    m.y = pyo.Var()
    points = {"pw_pts": [0, 1, 2, 3, 4], "f_rule": [2, 0.5, 3, 0, 4]}
    m.curve = pyo.Piecewise(m.y, m.x[0], pw_constr_type="EQ", pw_repn=form, **points)
    m.cost = pyo.Objective(expr=m.y + 0.1 * (m.x[0] - 2) ** 2)
    assert (proved_optimum(m, tmp_path), m.x[0].value) == pytest.approx((0.1, 3))


def test_a_conditional(m, tmp_path):
    cheap = pyo.Expr_if(IF=pyo.inequality(1, m.x[0], 2), THEN=1 / m.x[0], ELSE=1 + m.x[0])
    m.cost = pyo.Objective(expr=cheap)
    assert proved_optimum(m, tmp_path) == pytest.approx(0.5)


def test_complementarity(m, tmp_path):
    m.y = pyo.Var()
    m.pair = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))
    m.cap = Complementarity(expr=complements(m.y <= 1, m.x[0] + m.x[1] >= m.y))
    # So y is x0 + x1, cut off at 1.
    m.cost = pyo.Objective(expr=(m.x[0] - 2) ** 2 + (m.x[1] - 1) ** 2 + m.y)
    assert (proved_optimum(m, tmp_path), m.y.value) == pytest.approx((2, 1))


def test_a_complementarity_keeps_its_limit_beside_a_wider_bound(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    m.pair = Complementarity(expr=complements(m.x <= 1, m.y + 1 >= 0))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y + 1) ** 2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    components = list(m.component_map())
    for _ in range(2):
        assert proved_optimum(m, tmp_path) == pytest.approx(4)
    assert m.x.bounds == (-5, 5) and m.pair.active and list(m.component_map()) == components and not m.dual


def test_the_other_forms_of_a_complementarity(m):
    m.y = pyo.Var(bounds=(-5, 5))
    m.ranged = Complementarity(expr=complements(pyo.inequality(1, m.x[0], 3), m.y))
    m.equal = Complementarity(expr=complements(m.x[1] == 2, m.x[2]))
    # A negative y needs x0 at 3, and y = 0 costs 4.
    m.cost = pyo.Objective(expr=m.x[0] / 2 + (m.y + 2) ** 2 + m.x[1] + m.x[2])
    results = solved(m, load_solutions=False)
    m.solutions.load_from(results)
    assert m.cost() == pytest.approx(3.5)


@pytest.mark.parametrize("middle", ["unused", "fixed", "in another set"])
def test_every_member_of_an_ordered_set_counts(m, middle):
    m.neighbours = pyo.SOSConstraint(var=m.x, sos=2)
    m.cost = pyo.Objective(expr=m.x[0] + m.x[2], sense=pyo.maximize)
    if middle == "fixed":
        m.x[1].fix(0)
    elif middle == "in another set":
        m.one = pyo.SOSConstraint(var=m.x, index=[0, 1], sos=1)
    solved(m)
    assert m.cost() == pytest.approx(4)


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_duals_and_both_bounds(m, sense, sign):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.band, m.slack = pyo.Constraint(expr=(2, m.x[0] + m.x[1], 3)), pyo.Constraint(expr=m.x[0] - m.x[1] <= 1)
    m.cost = pyo.Objective(expr=sign * (m.x[0] ** 2 + m.x[1] ** 2), sense=sense)
    problem = solved(m).problem
    assert (m.dual[m.band], m.dual[m.slack]) == pytest.approx((2 * sign, 0), abs=1e-6)
    assert problem.lower_bound <= problem.upper_bound
    assert (problem.lower_bound, problem.upper_bound) == pytest.approx((2 * sign, 2 * sign), abs=1e-5)


def test_a_time_limit_gives_the_best_so_far_and_tee_shows_it_meanwhile(monkeypatch):
    generator, m = random.Random(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(40), bounds=(-1, 1))
    m.cost = pyo.Objective(
        expr=sum(generator.uniform(-1, 1) * pyo.prod(generator.sample(list(m.x.values()), 4)) for _ in range(150))
    )
    lines = []
    monkeypatch.setattr("sys.stdout.write", lambda text: lines.append(text) or len(text))
    results = solved(m, timelimit=3, tee=True)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.lower_bound < results.problem.upper_bound == pytest.approx(m.cost())
    assert " node, " in "".join(lines) and "bound_only" not in lines[0] and "bound_only" in "".join(lines)


def test_options_for_other_solvers(m):
    m.cost = pyo.Objective(expr=(m.x[0] - 1) ** 2)
    results = solved(m, options={"mipgap": 0.01, "max_iter": 3, "subsolver": "ipopt"})
    assert "within 0.01" in results.solver.message
