"""Each check on which a verdict rests, given an input that only it can stop."""

import math
from fractions import Fraction

import corpus
import numpy as np
import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse._algebra.numbers import rational
from sossparse._optimize.actions.raise_locally import raised
from sossparse._points.feasibility import is_feasible
from sossparse._points.feasible_point import FeasiblePoint, not_below
from sossparse._points.moment_starts import Moments
from sossparse._programs import checking, duality, outcome, solutions
from sossparse._programs.duality import Support
from sossparse._relaxation import posed
from sossparse._relaxation.residual import Grams, least_scaled_eigenvalues, remainders
from sossparse._sdp.program import Dual, Verdict
from sossparse._support.run import Run

TINY = rational(1, 10**30)


@pytest.mark.parametrize(
    ("constraint", "point", "accepted"),
    [
        (x * y >= 1e-30, (0, 0), False),
        (x * y >= 1, (1, 1 - rational(1, 10**16)), False),
        (x * y >= 1, (1, 1 - TINY), True),
        (sp.Eq(x * y, 1), (1, 1 + rational(1, 10**16)), False),
        ((x - y) ** 4 <= 0, (1, 1 + rational(1, 10**12)), False),
        (x > y, (1, 1), False),
        (x > y, (1 + TINY, 1), False),
    ],
)
def test_the_rule_for_points(constraint, point, accepted):
    assert is_feasible(sos.Problem(x + y, constraint)._statement, list(map(rational, point))) is accepted


def test_a_point_below_the_bound_is_rounded_uphill_or_dropped():
    statement, third = sos.Problem(3 * x)._statement, rational(1, 3)
    point = FeasiblePoint(math.nextafter(1, 0), [1 / 3], [third])
    assert not_below(statement, point, 1.0).x == [math.nextafter(1 / 3, 1)]
    assert not_below(statement, point, 1 + 1e-12) is None


def test_a_bound_is_never_clamped_to_a_point(monkeypatch):
    monkeypatch.setattr("sossparse._points.polishing.Polisher.polished", lambda *_: [rational(1, 8)])
    result = sos.minimize(x, [x**3 >= 1], bounds={x: (0, 2)}, order=2, sparsity="dense")
    assert (result.status, result.point) == ("bound_only", None)
    assert result.bound > 1 / 8


def test_the_violation_is_relative_to_each_constraints_own_terms():
    result = sos.minimize(x, [sp.Eq(x**2 / 10**20, sp.Rational(2, 10**20))])
    square = Fraction(result.point[x]) ** 2
    assert result.violation == pytest.approx(abs(square - 2) / max(square, 2), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_allowance_covers_the_error_of_a_long_sum(seed):
    generator, v = np.random.default_rng(seed), sp.symbols("v:300")
    constraints = [sp.Rational(k + 1, 7) - w**2 >= 0 for k, w in enumerate(v)]
    layout = sos.Problem(v[0] / 3, constraints).relax(1, moment_bounds=False, scaling=False)._instance.layout
    z = layout.gram_cone.symmetric(generator.uniform(0.5, 1, layout.gram_cone.dimension))
    remainder, allowance = remainders(layout, 1.0, np.zeros(1), z)
    blocks = zip(layout.ansatz.blocks, layout.gram_cone.blocks(z))
    exact = -sum(block.weight.offset * rational(gram[0, 0]) for block, gram in blocks)
    assert 0 < abs(rational(remainder[0]) - exact) <= allowance[0] < 1e-15 * abs(exact)


def account_of(problem, gram, **options):
    instance = problem.relax(1, moment_bounds=False, scaling=False, reduce_basis=False, **options)._instance
    z = np.concatenate([np.full(instance.layout.gram_cone.dimension - 4, 1e-30), np.ravel(gram)])
    return Grams(instance, Dual(z, np.zeros(1))).account()


def test_a_residual_on_a_free_variable_that_nothing_absorbs_is_loose():
    assert account_of(sos.Problem(x**2 - 2 * x), [[1, -1], [-1, 1 + 1e-12]]).loose.any()
    assert not account_of(sos.Problem(x**2 - 2 * x), [[2, -1], [-1, 1 + 1e-12]]).loose.any()


def test_a_residual_on_a_box_is_charged_at_its_worst():
    # The identity misses x^2 / 100, which is worth 1 at the end of the box.
    assert account_of(sos.Problem(x**2 - 2 * x, [x**2 <= 100]), [[1, -1], [-1, 1.01]]).bound == pytest.approx(-2)


def test_an_indefinite_gram_matrix_proves_nothing():
    account = account_of(sos.Problem(x**2 - 2 * x, [x**2 <= 100]), [[0.5, -1], [-1, 1]])
    assert account.bound <= -1


def test_a_gram_matrix_that_barely_misses_the_cone_costs_as_little():
    account = account_of(sos.Problem(x**2, [x**2 <= 100]), [[-1e-12, 1e-7], [1e-7, 1]])
    assert -1e-5 < account.bound <= 0


def test_a_singular_matrix_has_no_margin():
    vectors = np.random.default_rng(0).integers(1, 50, (200, 5, 4)).astype(float)
    assert least_scaled_eigenvalues(vectors @ vectors.transpose(0, 2, 1)).max() < 0


def test_orders_are_raised_around_the_constraint_that_the_moments_miss():
    z = sp.Symbol("z")
    problem = sos.Problem(x + z, [sp.Eq(x * y, 1), z**2 <= 1], bounds={x: (0.1, 4), y: (0.1, 4)})
    instance = problem.relax(1)._instance
    answer = instance.solve(instance.formulation.options, Run())
    cover = raised(Moments(instance, answer), work=10).cover
    assert dict(zip(cover.cliques, cover.orders)) == {(0, 1): 2, (2,): 1}


def greatest_level(given=()):
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_nonnegative(x**2 - 2 * x - level, given)
    program.maximize(level)
    return program


def with_answers(monkeypatch, change):
    """The SDP solver's answers are passed through `change`."""
    solve = posed.solve
    monkeypatch.setattr(posed, "solve", lambda *arguments: change(solve(*arguments)))


def shifted_level(amount):
    def change(answer):
        duals = [Dual(dual.z, dual.w + amount) for dual in answer.duals(Run())]
        answer.duals = lambda run: iter(duals)
        return answer

    return change


def test_a_large_residual_is_no_solution_even_if_it_survives(monkeypatch):
    with_answers(monkeypatch, shifted_level(1e-4))
    monkeypatch.setattr(checking, "survives", lambda *_: True)
    assert greatest_level().solve(scaling=False).values is None


@pytest.mark.parametrize("given", [(), [x**2 <= 4]])
def test_a_small_residual_that_makes_the_solution_false_is_found(monkeypatch, given):
    with_answers(monkeypatch, shifted_level(1e-4))
    monkeypatch.setattr(solutions, "_RESIDUAL", 1.0)
    # The greatest level is -1. An early iterate lies far enough below that to remain a solution.
    result = greatest_level(given).solve(scaling=False, order=1)
    assert result.value is None or result.value <= -1


def test_a_solution_short_of_the_optimum_is_not_optimal(monkeypatch):
    def early(answer):
        duals = list(answer.duals(Run()))[-1:]
        answer.duals = lambda run: iter(duals)
        return answer

    with_answers(monkeypatch, early)
    result = greatest_level().solve(scaling=False, tol=1e-8)
    assert result.value < -1 - 1e-7
    assert result.status == "bound_only"


@pytest.mark.parametrize("verdict", [Verdict.DUAL_INFEASIBLE, Verdict.PRIMAL_INFEASIBLE])
def test_the_solvers_word_makes_no_program_infeasible_or_unbounded(monkeypatch, verdict):
    lies = iter([True])

    def lying(answer):
        if next(lies, False):
            answer.verdict, answer.y = verdict, -answer.y
        return answer

    with_answers(monkeypatch, lying)
    assert greatest_level().solve(scaling=False).status in ("no_bound", "bound_only")


def test_a_functional_must_be_semidefinite_and_below_its_level():
    joint = greatest_level().solve(scaling=False)._outcome.joint
    functionals = duality._Functionals(joint, joint.gains, Run())
    size = float(joint.pieces[0].size)

    def support(moments, level):
        y = size * np.array([0.0, *moments])
        return functionals._near(y, rational(level), functionals._kernel_guesses(y)).support

    assert support([1, 1, 1], -0.99) is Support.EXACT
    assert support([1, 1, 1], -1.01) is Support.NONE
    assert support([1, 1, 0.9], -1.01) is Support.NONE


def test_a_failure_at_a_higher_order_overturns_nothing():
    infeasible = outcome.Outcome(sos.Status.INFEASIBLE)
    assert outcome.better(infeasible, outcome.Outcome(), 1e-6) is infeasible
    solved = greatest_level().solve()._outcome
    assert outcome.better(solved, infeasible, 1e-6) is solved


def test_the_benchmark_counts_a_false_optimal_as_wrong():
    problem = sos.Problem(x**2 + 1)
    result = problem.solve()
    assert [corpus.judge(problem, result, best) for best in (1, 2)] == ["closed", "WRONG"]
    assert corpus.judge(problem, result, 2, coarse=True) == "WRONG"
