"""Through the real Pyomo, which finds the installed command as it finds any other solver."""

import csv
import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo_models import model_of

import sossparse as sos


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def solve(model, **options):
        solver = pyo.SolverFactory("asl:sossparse")
        assert solver.available()
        results = solver.solve(model, options=options, load_solutions=False)
        if len(results.solution):
            model.solutions.load_from(results)
        return results.solver

    return solve


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-2, 3), initialize=2), pyo.Var()
    return model


@pytest.mark.slow
def test_a_nonconvex_objective_from_the_wrong_well(m, solve, tmp_path):
    """The slope of 3 x^4 - 4 x^3 - 12 x^2 is 12 x (x + 1)(x - 2), and the start is in the shallower well."""
    m.x.value = -1
    m.shared = pyo.Expression(expr=m.x**2)
    m.cost = pyo.Objective(expr=3 * m.shared**2 - 4 * m.x**3 - 12 * m.shared + (m.y - m.shared) ** 2)
    assert solve(m, certificate=tmp_path / "a proof.json", time_limit=60).termination_condition == "optimal"
    assert (m.x.value, m.y.value, m.cost()) == pytest.approx((2, 4, -32), abs=1e-5)
    proof = sos.load_certificate(tmp_path / "a proof.json")
    assert proof.verify() and -32.001 < proof.bound <= -32


def test_whole_numbers_in_each_group_of_variables(solve):
    """They are nonlinear in both the objective and a constraint, in either alone, or in neither."""
    m = pyo.ConcreteModel()
    m.k, m.r, m.b = pyo.Var(range(4), domain=pyo.Integers), pyo.Var(range(4)), pyo.Var(domain=pyo.Binary)
    m.limits = pyo.ConstraintList()
    for v in (m.k, m.r):
        m.limits.add(v[0] ** 2 <= 6.25), m.limits.add(v[1] ** 2 <= 6.25), m.limits.add(pyo.inequality(0, 2 * v[3], 5))
    m.limits.add(2 * m.b <= 1)
    gains = (v[1] + v[3] - (v[0] - 5) ** 2 - (v[2] - 1.75) ** 2 for v in (m.k, m.r))
    m.gain = pyo.Objective(expr=sum(gains) + m.b, sense=pyo.maximize)
    assert solve(m).termination_condition == "optimal"
    assert [*(v.value for v in m.k.values()), m.b.value] == [2, 2, 2, 2, 0]
    assert [v.value for v in m.r.values()] == pytest.approx([2.5, 2.5, 1.75, 2.5], abs=1e-5)


@pytest.mark.slow
def test_quotients_and_roots(m, solve):
    m.x.setlb(0.1)
    m.cost = pyo.Objective(expr=m.x + 4 / m.x + abs(m.y ** (1 / 3) - 2))
    assert solve(m).termination_condition == "optimal"
    assert (m.x.value, m.y.value) == pytest.approx((2, 8), abs=1e-3)


@pytest.mark.slow
def test_verdicts_without_an_optimum(m, solve):
    m.cost = pyo.Objective(expr=m.x * m.y)
    assert solve(m).termination_condition == "unbounded"
    m.disc, m.far = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1), pyo.Constraint(expr=m.x * m.y >= 1)
    assert solve(m).termination_condition == "infeasible"


def test_an_open_gap_is_never_optimal(m, solve):
    m.y.bounds = -1, 1
    m.cost = pyo.Objective(expr=m.x * m.y - m.x**2 + m.y)
    m.apart = pyo.Constraint(expr=m.x**2 + m.y**2 <= 7)
    outcome = solve(m, order=1, sparsity="dense", moment_bounds=False)
    assert outcome.termination_condition == "maxIterations" and "bound" in outcome.message
    assert m.x.value**2 + m.y.value**2 <= 7 + 1e-9


def test_a_refusal_is_shown_with_its_cause(m, solve, caplog):
    m.cost = pyo.Objective(expr=m.x**100000 + m.y**2)
    with pytest.raises(ApplicationError):
        solve(m)
    assert "degree" in caplog.text


def test_the_files_of_pyomos_gams_writer(m, tmp_path):
    m.k = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 7))
    m.b = pyo.Var(domain=pyo.Binary)
    m.band = pyo.Constraint(expr=pyo.inequality(1, m.y + m.b, 4))
    m.gain = pyo.Objective(expr=m.x - m.x**2 - (m.k - 2.4) ** 2 - m.y - 1 / (m.x + 3) * m.b, sense=pyo.maximize)
    for symbolic in (False, True):
        m.write(str(tmp_path / "m.gms"), io_options={"symbolic_solver_labels": symbolic})
        m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": symbolic})
        first, second = (sos.read(tmp_path / name).solve() for name in ("m.gms", "m.nl"))
        assert (first.status, second.status, first.value) == (
            "optimal",
            "optimal",
            pytest.approx(second.value, abs=1e-5),
        )
    assert {str(v) for v in second.point} == {"x", "y", "k", "b"}


def test_public_models_have_the_same_optimum_through_nl(problems, tmp_path):
    for folder, step in (("globallib", 15), ("integer", 14), ("binary", 8)):
        with open(problems / folder / "reference.csv", encoding="utf-8-sig") as stream:
            rows = [row for row in csv.DictReader(stream) if row["name"].startswith("st_")][::step]
        for row in rows:
            model_of(sos.read(problems / folder / f"{row['name']}.gms")).write(str(tmp_path / "m.nl"))
            result = sos.read(tmp_path / "m.nl").solve()
            assert (result.status, result.value) == ("optimal", pytest.approx(float(row["best_known"]), 1e-5, 1e-5))
