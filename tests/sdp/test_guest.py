"""Solves leave the process as they found it, and say what ran."""

import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxopt.coneprog
import cvxopt.solvers
import families
import pytest
import sympy as sp
from helpers import MANUAL_MINIMUM, manual_problem, x, y

import sossparse as sos
from sossparse._points.smooth_program import SmoothProgram


@pytest.mark.parametrize(("solver", "ran"), [("auto", "sossparse"), ("cvxopt", "cvxopt")])
def test_only_conelp_is_called_cvxopt(monkeypatch, solver, ran):
    calls, conelp = [], cvxopt.coneprog.conelp
    monkeypatch.setattr(cvxopt.coneprog, "conelp", lambda *a, **k: calls.append(1) or conelp(*a, **k))
    chain = sp.expand(families.problem("rosenbrock", 30).objective)
    result = sos.minimize(chain, order=2, sparsity="correlative", solver=solver)
    assert (result.solver, bool(calls)) == (ran, ran == "cvxopt")
    program = sos.SOSProgram()
    program.add_sos(chain)
    assert program.solve(solver=solver, sparsity="correlative").solver == ran


def test_without_a_bound_no_solver_is_named():
    assert sos.minimize(x).solver is None


@pytest.mark.parametrize("form", ["moment", "sos"])
def test_qics(form):
    result = manual_problem().solve(order=3, sparsity="dense", solver="qics", form=form, tol=1e-5)
    assert (result.solver, result.bound) == ("qics", pytest.approx(MANUAL_MINIMUM, abs=1e-4))


def test_smcp_with_a_sparse_block():
    before = dict(cvxopt.solvers.options)
    result = sos.minimize(x * y, [x**2 + y**2 <= 2], order=2, sparsity="dense", solver="smcp", tol=1e-4)
    assert (result.solver, result.bound) == ("smcp", pytest.approx(-1, abs=1e-3))
    assert cvxopt.solvers.options == before


@pytest.mark.parametrize("solver", ["qics", "clarabel"])
def test_other_solvers_obey_the_iteration_limit(solver):
    result = manual_problem().relax(2).solve(solver=solver, max_iterations=2)
    assert result.stop_reason == "iteration_limit"


@pytest.mark.parametrize("solver", ["auto", "qics"])
def test_solves_in_threads_never_touch_the_warnings_or_stdout(monkeypatch, solver):
    manual_problem().relax(1).solve(solver=solver)
    before, entered, enter = (sys.stdout, list(warnings.filters)), [], warnings.catch_warnings.__enter__
    # Whether two threads would interleave badly is chance, so the unsafe call itself is looked for.
    monkeypatch.setattr(
        warnings.catch_warnings,
        "__enter__",
        lambda self: entered.append(sys._getframe(1).f_globals["__name__"]) or enter(self),
    )
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: manual_problem().relax(2).solve(solver=solver), range(4)))
    assert all(result.value == pytest.approx(MANUAL_MINIMUM) for result in results)
    assert not [name for name in entered if name.startswith("sossparse")]
    assert (sys.stdout, warnings.filters) == before


def test_ctrl_c_is_not_lost_in_the_local_solver(monkeypatch):
    values, calls = SmoothProgram.hessian_values, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 1:
            signal.raise_signal(signal.SIGINT)
        return values(*arguments)

    monkeypatch.setattr(SmoothProgram, "hessian_values", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert sos.minimize(x**4 - x * y + y**4).stop_reason == "interrupted"
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
