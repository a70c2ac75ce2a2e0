"""Parameters, further unknowns, unchecked solves, duals, and the SDP of a program."""

import pickle
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp
from helpers import mismatch, x, y

import sossparse as sos
from sossparse._api import sos_reading

R = sp.Rational


@pytest.mark.parametrize(
    ("constraint", "given", "objective", "value", "optimum"),
    [
        (lambda g, p: x**2 - 2 * p * x - g, lambda p: [], lambda g, p: g, 0.3, -0.09),
        (lambda g, p: x**2 + 1 - p * g, lambda p: [], lambda g, p: g, R(1, 3), 3),
        (lambda g, p: x - g, lambda p: [x**2 <= p], lambda g, p: g, 4, -2),
        (lambda g, p: x - g, lambda p: [x >= p, x <= 5], lambda g, p: g, np.float64(-1.5), -1.5),
        (lambda g, p: x**2 + 1 - g, lambda p: [], lambda g, p: p * g + p, 2, 4),
        (lambda g, p: x**2 + 1 - g, lambda p: [], lambda g, p: -((g - p) ** 2), 3, -4),
        (lambda g, p: x**2 - x / p - g, lambda p: [], lambda g, p: g, 0.25, -4),
        (lambda g, p: x**p - 4 * x - g, lambda p: [], lambda g, p: g, 4, -3),
        (lambda g, p: x**2 - 2 * p * x - g, lambda p: [], lambda g, p: g, sp.sqrt(2), -2),
        (lambda g, p: sos.psd([[1, g], [g, p]]), lambda p: [], lambda g, p: g, 9, 3),
        (lambda g, p: x + y - g, lambda p: [sos.psd([[x, p], [p, y]])], lambda g, p: g, 2, 4),
    ],
)
def test_a_parameter_stands_wherever_a_number_may(program, constraint, given, objective, value, optimum):
    g, p = program.scalar("g"), program.parameter("p")
    program.add_nonnegative(constraint(g, p), given(p))
    program.maximize(objective(g, p))
    result = program.solve(parameters={p: value})
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=1e-5))
    assert float(result[objective(g, p)]) == pytest.approx(optimum, abs=1e-5)
    assert result.certify().certificates[0].verify()


def test_a_sweep_reads_the_program_once(program, monkeypatch):
    g, p = program.scalar(), program.parameter()
    program.add_sos(p * x**2 - 2 * x - g)
    program.maximize(g)
    monkeypatch.setattr(sos_reading, "Reader", None)
    results = [program.solve(parameters={p: value}, check=False) for value in (1, 2, 0, 4)]
    assert [result.value for result in results] == [pytest.approx(-1), pytest.approx(-0.5), None, pytest.approx(-0.25)]


def test_a_missing_or_foreign_parameter_is_named(program):
    gain, other = program.parameter("gain"), sos.SOSProgram().parameter("other")
    program.add_sos(x**2 + gain)
    for parameters, words in [
        (None, "gain has no value"),
        ({gain: 1, other: 1}, "other is a parameter of another"),
        ({"gain": 1}, "'gain' is not a parameter"),
        ({gain: y}, "gain: y is not a finite real number"),
        ({gain: float("nan")}, "gain: nan is not a finite"),
        ({gain: "1"}, "never evaluated"),
        ([1], "must map"),
    ]:
        with pytest.raises(sos.ModelError, match=words):
            program.solve(parameters=parameters)
    with pytest.raises(sos.ModelError, match="other is a parameter of another"):
        program.add_sos(x**2 + other)
    with pytest.raises(sos.ModelError, match="not linear"):
        program.add_sos(gain * program.scalar() ** 2)
    with pytest.raises(sos.ModelError, match="branching=True does not apply"):
        program.relax(parameters={gain: 1}, branching=True)


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize(("ends", "level"), [((0, 5), 2), ((5, 0), 2), ((-5, 0), -2), ((-1, 1), 1)])
def test_bisect_goes_from_the_end_that_has_a_solution(program, ends, level, check):
    p = program.parameter()
    program.add_sos(x**2 + p * x + 1)
    found, result = sos.bisect(program, p, *ends, tol=1e-2, check=check)
    assert abs(level) - 1e-2 <= abs(found) <= abs(level) and found * level > 0 and float(result[p]) == found


def test_bisect_without_any_solution(program):
    p = program.parameter()
    program.add_sos(x**2 + p * x + 1)
    with pytest.raises(sos.ModelError, match="no solution even at the level 3"):
        sos.bisect(program, p, low=3, high=4, tol=0.3)
    assert sos.bisect(program, 0, 1, parameter=p)[0] == 1
    with pytest.raises(sos.ModelError, match=r"takes \(program, parameter, low, high\)"):
        sos.bisect(program, 0, 1)


def test_further_unknowns(program):
    """The S-procedure by hand, on a disc; and the least trace of a matrix above two others."""
    g, s = program.scalar(), program.sos_polynomial([x, y], 2)
    P, q = program.symmetric_matrix(2), program.combination([x, sp.chebyshevt(2, x)])
    assert program.add_sos(x - g - s * (1 - x**2 - y**2)) == 0
    program.add_constraint([sos.psd(P - sp.diag(1, 0)), sos.psd(P - sp.diag(0, 2)), sp.Eq(q, 4 * x**2 - 2)])
    program.maximize(g - P.trace())
    exact = program.solve().certify()
    assert -4 - 1e-5 <= exact.value <= -4 and len(exact.certificates) == 3
    assert P == P.T and sp.expand(exact[q]) == 4 * x**2 - 2
    assert sos.sos_decompose(sp.expand(exact[s])).verify()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: p.sos_polynomial([x], 3), "even degree"),
        (lambda p: p.sos_polynomial([x], 4, 1), "even min_degree"),
        (lambda p: p.symmetric_matrix(0), "positive integer"),
        (lambda p: p.combination(["x"]), "never evaluated"),
        (lambda p: p.combination([p.scalar()]), "without unknowns"),
        (lambda p: p.polynomial([p.parameter()], 2), "not unknowns or parameters"),
    ],
)
def test_unknowns_that_cannot_be_made(program, make, words):
    with pytest.raises(sos.ModelError, match=words):
        make(program)


def least_of(objective, given=(), scale=1):
    program = sos.SOSProgram()
    program.add_nonnegative(objective - (level := program.scalar()), given)
    program.minimize(-scale * level)
    return program


def test_unchecked_values_claim_nothing_and_can_be_certified():
    result = least_of(x**4 - 4 * x).solve(check=False)
    assert (result.status, result.value) == ("unchecked", pytest.approx(3))
    assert (result.bound, result.dual_bound) == (np.inf, -np.inf) and "unchecked" in result.message
    assert mismatch(result.certificates[0].as_expr(), x**4 - 4 * x + 3) < 1e-6
    assert 3 <= pickle.loads(pickle.dumps(result)).certify().value <= 3 + 1e-5


def test_an_unchecked_verdict_is_only_the_solvers_belief(program):
    program.add_sos(program.scalar() * x**2 - 1)
    result = program.solve(check=False)
    assert (result.status, result.values) == ("no_bound", None) and "believes" in result.message


def test_a_far_worse_proved_solution_does_not_hide_the_solvers_values(program):
    """The second matrix is semidefinite if b = 0, and otherwise only if a / b is the root of 2."""
    a, b = program.scalar(), program.scalar()
    program.add_sos_matrix([[2 * b, a], [a, b]])
    program.add_sos_matrix([[2 * a, 2 * b], [2 * b, a]])
    program.add_constraint(b <= 1)
    program.maximize(b)
    result = program.solve(scaling=False)
    assert result.value == pytest.approx(1, abs=1e-5) and result.status != "optimal" and result.bound <= 0


def test_the_dual_functional_is_the_value_at_the_minimizer():
    result = least_of((x - 100) ** 2 + (y + 2 * x) ** 2 + 5, scale=3).solve()
    assert result.dual_bound <= -15 <= result.bound <= result.dual_bound + 1e-4
    assert [result.moment(0, p) / 3 for p in (1, x, x * y)] == pytest.approx([1, 100, -20_000], rel=1e-4)
    for index, p, words in [
        (1, x, "not the index"),
        (0, x**3, "no moment"),
        (0, sp.Symbol("w"), "w is not a variable"),
    ]:
        with pytest.raises(sos.ModelError, match=words):
            result.moment(index, p)


def test_odd_moments_of_a_symmetric_program_are_zero():
    result = least_of(x**4 - 2 * x**2).solve(sparsity="term", closure="sign")
    assert [result.moment(0, p) for p in (x, x**2)] == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize("is_exact", [False, True])
@pytest.mark.parametrize("given", [[2 * x**2 + 2 * y**2 <= 2], [3 * x >= -3, x <= 2, sp.Eq(2 * y, x)]])
def test_the_multipliers_make_up_the_identity(given, is_exact):
    objective = x - x**2 + y**2
    result = least_of(objective, given).solve(order=1)
    result = result.certify() if is_exact else result
    sides = [g.lhs - g.rhs if isinstance(g, sp.Eq) else g.gts - g.lts for g in given]
    total = result.multiplier(0, 1) + sum(result.multiplier(0, g) * side for g, side in zip(given, sides))
    assert mismatch(total, objective + result.value) < 1e-6
    assert not is_exact or sp.expand(total - objective - result.value) == 0
    assert mismatch(result.multiplier(0, 2 * sides[0]), result.multiplier(0, given[0]) / 2) < 1e-12
    with pytest.raises(sos.ModelError, match="not among the hypotheses"):
        result.multiplier(0, -sides[0])


FACE = (x - 2 * y) ** 2 * (x**2 + y**2) + (x - 1) ** 2 + (y - R(1, 2)) ** 2 - 7


@pytest.mark.parametrize("objective", [x**4 - 4 * x - 4, FACE])
@pytest.mark.parametrize("kind", [least_of, lambda objective: sos.Problem(-objective, sense="max")])
def test_both_picos_programs_have_the_optimal_value(kind, objective):
    relaxation = kind(objective).relax()
    for view in (relaxation.moment_program(), relaxation.sos_program()):
        view.solve(solver="cvxopt")
        assert view.value == pytest.approx(7, abs=1e-5)


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
def test_a_program_is_solved_by_csdp(tmp_path):
    program, path = least_of(FACE), tmp_path / "program.dat-s"
    result = program.solve(sdpa_file=path, dry_run=True)
    assert (result.stop_reason, result.values) == ("dry_run", None)
    subprocess.run(["csdp", path, tmp_path / "solution"], check=True, capture_output=True)
    result = program.relax().read_sdpa_solution(tmp_path / "solution")
    assert result.value == pytest.approx(7, abs=1e-5)


def test_compare_takes_a_program():
    rows = sos.compare(least_of(x**4 - 4 * x + y**4 - 4 * y), sparsities=("dense", "correlative"))
    assert [(row.cliques, row.largest_block, row.status) for row in rows] == [(1, 6, "optimal"), (2, 3, "optimal")]
    assert [row.bound for row in rows] == pytest.approx([6, 6], abs=1e-5)
