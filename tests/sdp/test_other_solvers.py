import os
import re
import shutil
import subprocess

import pytest
import sympy as sp
from helpers import MANUAL_MINIMUM, assert_proves, manual_problem, x, y, z

import sossparse as sos
from sossparse._sdp.bridges import other_solvers
from sossparse._sdp.program import Settings
from sossparse._sdp.reductions.equalities import Elimination
from sossparse._support.run import Run

SPHERE = sos.Problem(x + 2 * y + 2 * z + 5, [sp.Eq(x**2 + y**2 + z**2, 1), sp.Eq(y, z)], sense="max")
# SDPA's defaults, but with 17 digits in the output instead of 4.
SDPA_PARAMETERS = "".join(
    f"{value} parameter\n" for value in [100, 1e-7, 100, 2, -1e5, 1e5, 0.1, 0.2, 0.9, 1e-7, *["%+.16e"] * 4]
)
DISC = sos.Problem(x * y, [sos.psd([[1 + x, y], [y, 1 - x]])])
CASES = [
    (manual_problem(), 3, MANUAL_MINIMUM),
    (SPHERE, 2, 8),
    (sos.Problem(x * y, [sp.Eq(x + y, 1), x**2 <= 1]), 2, -2),
    (DISC, 2, -0.5),
]


@pytest.mark.parametrize("program", ["sdpa", "csdp"])
@pytest.mark.parametrize(("problem", "order", "optimum"), CASES, ids=["manual", "sphere", "line", "matrix"])
def test_exported_files_solve_to_our_bound_and_read_back(tmp_path, program, problem, order, optimum):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    relaxation = problem.relax(order)
    offset, scale = relaxation.write_sdpa(tmp_path / "p.dat-s")
    assert f"offset = {offset!r}" in (tmp_path / "p.dat-s").read_text()
    (tmp_path / "param.sdpa").write_text(SDPA_PARAMETERS)
    command = (
        ["sdpa", "-ds", "p.dat-s", "-o", "p.out", "-p", "param.sdpa"]
        if program == "sdpa"
        else [program, "p.dat-s", "p.out"]
    )
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    value = float(re.search(r"(?:objValPrimal =|Dual objective value:)\s*(\S+)", output)[1])
    assert offset + scale * value == pytest.approx(optimum, abs=1e-5)
    result = relaxation.read_sdpa_solution(tmp_path / "p.out")
    assert result.value == pytest.approx(optimum, abs=1e-7)
    assert result.bound == pytest.approx(optimum, abs=1e-4)
    assert_proves(result.certify(), problem.objective, problem.sense)
    other_order = 2 if order == 3 else 3
    with pytest.raises(sos.ParseError, match="this relaxation"):
        problem.relax(other_order).read_sdpa_solution(tmp_path / "p.out")


def test_four_digits_are_named_as_the_cause_of_a_weak_bound(tmp_path):
    if not shutil.which("sdpa") and not os.environ.get("CI"):
        pytest.skip("sdpa is not installed")
    problem, order, optimum = CASES[0]
    relaxation = problem.relax(order)
    relaxation.write_sdpa(tmp_path / "p.dat-s")
    (tmp_path / "param.sdpa").write_text(SDPA_PARAMETERS.replace("%+.16e", "%+8.3e"))
    subprocess.run(["sdpa", "-ds", "p.dat-s", "-o", "p.out", "-p", "param.sdpa"], cwd=tmp_path, capture_output=True)
    result = relaxation.read_sdpa_solution(tmp_path / "p.out")
    assert result.bound <= optimum and "only 4 digits" in result.message and "param.sdpa" in result.message


@pytest.mark.parametrize(("problem", "order", "optimum"), CASES, ids=["manual", "sphere", "line", "matrix"])
def test_clarabel(problem, order, optimum):
    result = problem.solve(order=order, sparsity="dense", solver="clarabel", tol=1e-5)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(optimum, abs=1e-4)
    assert result.certify().verify()


@pytest.mark.parametrize("form", ["moment", "sos"])
def test_the_route_to_any_picos_solver_recovers_both_sides(form):
    instance = SPHERE.relax(1)._instance
    program = Elimination(instance.layout.program, complete=True).program
    solution = other_solvers.run_through_picos(program, Settings(solver="cvxopt", form=form), Run())
    assert instance.value_of(program.offset + program.c @ solution.y) == pytest.approx(-8)
    assert instance.value_of(program.dual_value(*solution.duals[0])) == pytest.approx(-8)


@pytest.mark.parametrize(
    ("name", "words"), [("mosek", "pip install mosek"), ("cvxop", "'cvxopt'"), ("glpk", "semidefinite")]
)
def test_a_solver_that_cannot_be_used_says_why(monkeypatch, name, words):
    monkeypatch.setattr(other_solvers.picos, "available_solvers", lambda: ["cvxopt"])
    with pytest.raises(sos.ModelError, match=words):
        sos.minimize(x**2, solver=name)
