"""Cuts, and convex problems closed from their multipliers."""

import itertools
import random

import families
import numpy as np
import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse._proof.document.writing import certificate_document
from sossparse._proof.exact.lagrangian import lagrangian_evidence
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import System
from sossparse._relaxation.cuts import Factor, cut_facts
from sossparse._support.run import Run


@pytest.mark.parametrize("seed", range(10))
def test_every_triangle_is_quadratic_and_tight_on_its_box(seed):
    """It is linear in each variable, so its least value is at a corner."""
    generator, v = random.Random(seed), sp.symbols("v:3")
    ends = [sorted(generator.sample(range(-9, 9), 2)) for _ in v]
    system = System(sos.Problem(sum(v), bounds=dict(zip(v, ends)))._statement)
    cut = tuple(Factor(variable, generator.choice([1, -1])) for variable in range(3))
    triangle = system.ledger.facts[cut_facts(system, [cut])[cut][0]]
    values = sorted(triangle.at(corner) for corner in itertools.product(*ends))
    assert triangle.degree == 2
    assert values[:6] == [0] * 6 and values[6] > 0


def bilinear_box(count, seed):
    """Linear in each variable, so the best corner is the maximum."""
    generator, v = np.random.default_rng(seed), sp.symbols(f"v:{count}")
    matrix, slope = np.triu(generator.integers(-50, 51, (count, count)), 1), generator.integers(-20, 21, count)
    corners = 3 * ((np.arange(2**count)[:, None] >> np.arange(count)) & 1) - 1
    best = (((corners @ matrix) * corners).sum(axis=1) + corners @ slope).max()
    return sos.Problem(sp.expand(v @ matrix @ v + slope @ v), bounds=dict.fromkeys(v, (-1, 2)), sense="max"), best


@pytest.mark.parametrize("seed", range(3))
def test_cuts_close_a_box_qp(seed):
    problem, best = bilinear_box(17, seed)
    result = problem.solve(branching=False)
    assert (result.status, result.value) == ("optimal", pytest.approx(best))
    assert result.attempts[-1].products.endswith("cuts")
    assert best <= result.certify().bound < best * (1 + 2e-6)


def test_children_inherit_cuts(monkeypatch):
    """With too few cuts in a round for the root to close."""
    monkeypatch.setattr("sossparse._tree.separation._MOST_NEW_CUTS", 4)
    for module in ("bounding", "root_node", "actions.separate_cuts"):
        monkeypatch.setattr(f"sossparse._optimize.{module}.USEFUL_GAIN", 0.5)
    monkeypatch.setattr("sossparse._relaxation.hierarchy._MOST_ORDER_STEPS", 0)
    problem, best = bilinear_box(17, 0)
    result = problem.solve()
    tree = result._state.best.cases.args[1]
    assert max(len(getattr(node.dual, "cuts", ())) for node in tree.nodes) > 4
    assert (result.status, result.value) == ("optimal", pytest.approx(best))
    assert best <= result.certify().bound < best * (1 + 2e-6)


def test_a_box_qp_of_forty_variables():
    result = families.box_qp(40, 0.5).solve()
    assert (result.status, result.nodes) == ("optimal", 1)


def convex_problem(seed):
    """With a minimizer by construction: the objective's slope there is a combination of the tight constraints'."""
    generator, v = np.random.default_rng(seed), np.array(sp.symbols("v:7"))
    best = generator.integers(-5, 6, 7)
    step, root = v - best, generator.integers(-3, 4, (generator.integers(2, 9), 7)) * (np.arange(7) < 6)
    normals = generator.integers(-3, 4, (3, 7))
    constraints = [normals[0] @ step >= 0, sp.Eq(normals[1] @ step, 0), normals[2] @ step >= step[:2] @ step[:2]]
    slope = generator.integers(1, 9, 3) @ normals + 4 * np.eye(7, dtype=int)[0]
    objective = sp.expand((root @ step) @ (root @ step) + slope @ step) / 7 + 5
    bounds = {v[0]: (int(best[0]), None), v[1]: (-9, 9)}
    return sos.Problem(objective, [*constraints, v[2] <= 50], bounds=bounds), best.astype(float)


def bound_from_multipliers(problem, point):
    """Its identity is checked by the verifier."""
    system = System(problem._statement)
    evidence = lagrangian_evidence(system, Scaling.identity(len(point)), list(point), Run())
    return evidence and sp.Rational(certificate_document(system, *evidence.exact())["bound"])


@pytest.mark.parametrize("seed", range(20))
def test_multipliers_give_the_minimum_at_a_minimizer_and_a_bound_anywhere(seed):
    problem, best = convex_problem(seed)
    bound = bound_from_multipliers(problem, best)
    # Where the Hessian is singular along free variables, only exact multipliers would do.
    assert bound is None or 5 - 1e-7 < bound <= 5
    assert bound or sp.hessian(problem.objective, problem.variables).rank() < 6
    elsewhere = bound_from_multipliers(problem, best + np.random.default_rng(seed).normal(size=7))
    assert elsewhere is None or elsewhere <= 5


@pytest.mark.parametrize("curvature", [0, sp.Rational(-1, 10**20), -1])
def test_multipliers_give_no_bound_on_what_is_unbounded(curvature):
    problem = sos.Problem(sp.expand((x - y) ** 2) + curvature * y**2 + (x + y) / 10**15)
    assert bound_from_multipliers(problem, [0.0, 0.0]) is None


@pytest.mark.slow
def test_a_hessian_that_is_singular_to_floating_point():
    """The Hilbert matrix of order 14 is positive definite, with a condition number of 1e19."""
    v = sp.symbols("v:14")
    objective = sp.expand(sp.Add(*((a - 1) * (b - 1) / (i + j + 1) for i, a in enumerate(v) for j, b in enumerate(v))))
    result = sos.minimize(objective)
    assert (result.status, result.certify().bound) == ("optimal", 0)


@pytest.mark.slow
def test_long_squares_are_closed_as_written():
    """By symmetry all coordinates of the minimizer are one number t, a root of the derivative."""
    count, t = 150, sp.Symbol("t")
    v = sp.symbols(f"v:{count}")
    result = sos.minimize(sp.Add(*((u - 1) ** 2 for u in v)) + (sp.Add(*(u**2 for u in v)) - 1) ** 2)
    along = count * (t - 1) ** 2 + (count * t**2 - 1) ** 2
    least = min(along.subs(t, root).evalf(30) for root in sp.real_roots(along.diff(t)))
    assert (result.status, len(result.attempts)) == ("optimal", 0)
    assert least - 1e-6 < result.certify().bound <= least
