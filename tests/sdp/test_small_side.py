"""Solving from the small side gives what the moment side gives."""

import itertools
import math
import random

import families
import numpy as np
import pytest
import sympy as sp

import sossparse as sos
from sossparse._sdp.cone import Cone
from sossparse._sdp.interior.step_length import pace_for
from sossparse._support.options import Options
from sossparse._support.run import Run


def cycle_cut(n):
    x = sp.symbols(f"x:{n}")
    return sos.Problem(
        sp.Add(*((1 - a * b) / 2 for a, b in zip(x, x[1:] + x[:1]))), [sp.Eq(v**2, 1) for v in x], sense="max"
    )


@pytest.mark.parametrize("n", [25, 131])
@pytest.mark.parametrize("options", [{}, {"solver": "cvxopt"}, {"form": "sos"}])
def test_an_odd_cycle_has_the_bound_of_goemans_and_williamson(n, options):
    relaxation = cycle_cut(n).relax(1, "dense")
    result, expected = relaxation.solve(**options), n * (1 + math.cos(math.pi / n)) / 2
    assert f"{n + 1} rows" in repr(relaxation)
    assert expected <= result.bound < expected * (1 + 1e-6)
    assert result.value == n - 1
    assert result.moment_matrices[0][1, 2] == pytest.approx(-math.cos(math.pi / n), abs=1e-4)
    if not options:
        assert expected <= result.certify().bound < expected * (1 + 1e-6)


def random_quadratic(seed, count=22):
    """Two overlapping cliques, with equalities, inequalities, and variables that are free, boxed or only linear."""
    generator, x, level = random.Random(seed), sp.symbols(f"x:{count + 6}"), sp.Symbol("t")

    def form(variables):
        pairs = itertools.combinations_with_replacement((1, *variables), 2)
        return sp.Add(*(generator.randint(-3, 3) * a * b for a, b in pairs if a * b != 1))

    groups = x[:count], x[count - 2 :]
    constraints = [sp.Add(*(v**2 for v in group)) <= 9 for group in groups]
    constraints += [
        sp.Eq(x[0] + 2 * x[1] - x[2], 1),
        sp.Eq(x[3] * x[4], x[5]),
        level >= form(x[:4]),
        level >= form(x[:3]),
    ]
    return sos.Problem(sum(map(form, groups)) + level, constraints, bounds=dict.fromkeys(x[6:10], (0, 1)))


@pytest.mark.parametrize("seed", range(4))
def test_both_sides_agree(seed):
    problem = random_quadratic(seed)
    relaxation = problem.relax(1)
    instance, result = relaxation._instance, relaxation.solve()
    assert instance.is_small_side and len(relaxation.cliques) > 1
    instance.is_small_side = False
    assert result.bound == pytest.approx(instance.estimate(instance.solve(Options(), Run())), rel=2e-6)
    assert float(result.certify().bound) == pytest.approx(result.bound, rel=1e-7)


@pytest.mark.slow
def test_free_variables_get_a_bound():
    """The least of a convex quadratic is where its gradient vanishes."""
    generator, x = np.random.default_rng(0), sp.symbols("x:30")
    root, slope = generator.integers(-3, 4, (40, 30)), generator.integers(-9, 10, 30)
    objective = sp.expand((sp.Matrix(root @ x).T * sp.Matrix(root @ x))[0] + 2 * slope @ x)
    relaxation = sos.Problem(objective).relax(1, "dense")
    least = -slope @ np.linalg.solve(root.T @ root, slope)
    assert relaxation._instance.is_small_side
    assert least - 1e-5 < relaxation.solve().certify().bound <= least


def test_rays():
    x = sp.symbols("x:24")
    ball, saddle = sp.Add(*(v**2 for v in x)), sp.Add(*(a * b for a, b in itertools.combinations(x, 2)))
    empty = sos.Problem(saddle, [ball <= 1, saddle >= 12]).relax(1, "dense")
    falling = sos.Problem(ball / 4 + saddle).relax(1, "dense")
    assert empty._instance.is_small_side and falling._instance.is_small_side
    assert empty.solve().certify().bound == sp.oo
    assert falling.solve().attempts[0].outcome == "relaxation unbounded"


def test_the_limit_is_on_the_rows_that_are_solved_for():
    problem = families.max_cut(210)
    assert problem.relax(1, "dense").num_moments > 20_000
    with pytest.raises(sos.TooLargeError, match="20,000 rows"):
        problem.relax(1, "dense", products="linear", solver="cvxopt")


def test_a_step_stays_in_the_cone_even_if_the_lanczos_method_misses_the_eigenvalue():
    size = 150
    start = np.cos(np.arange(size) ** 2.0)
    hidden = np.eye(size)[0] - start * start[0] / (start @ start)
    direction = -5 * np.outer(hidden, hidden) / (hidden @ hidden)
    assert pace_for(Cone([size]), direction.ravel(), 1.0, verify=True) == pytest.approx(5)


@pytest.mark.parametrize("n", [5, 41])
def test_a_solve_ends_early_only_when_it_is_past_enough(n):
    instance, least = cycle_cut(n).relax(1, "dense")._instance, -n * (1 + math.cos(math.pi / n)) / 2
    options = instance.formulation.options
    whole, short, far = (instance.solve(options, Run(), enough=end) for end in (math.inf, least + 0.1, least - 1))
    assert instance.is_small_side == (n > 5) and far.iterations < short.iterations == whole.iterations
    assert instance.estimate(far) == pytest.approx(least, abs=0.02)
