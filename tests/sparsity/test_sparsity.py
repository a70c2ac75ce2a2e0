import random
from math import comb

import families
import networkx as nx
import pytest
import sympy as sp
from helpers import assert_proves, random_problem, x, y, z

import sossparse as sos
from sossparse._sparsity.chordal import chordal_cliques


@pytest.mark.parametrize("seed", range(25))
def test_cliques_are_the_maximal_ones_of_a_chordal_extension(seed):
    graph = nx.gnp_random_graph(14, random.Random(seed).uniform(0.05, 0.5), seed=seed)
    cliques = chordal_cliques({node: set(graph[node]) for node in graph})
    extension = nx.compose_all(map(nx.complete_graph, cliques))
    assert nx.is_chordal(extension)
    assert all(extension.has_edge(*edge) for edge in graph.edges)
    assert sorted(cliques) == sorted(tuple(sorted(clique)) for clique in nx.find_cliques(extension))
    assert chordal_cliques({node: set(extension[node]) for node in extension}) == cliques


def test_a_chain_has_a_clique_for_each_link():
    problem = families.problem("broyden_tridiagonal", 6)
    assert problem.relax().cliques == [problem.variables[k : k + 3] for k in range(4)]
    assert problem.relax(2, "dense").num_moments == comb(6 + 4, 4) - 1


def test_sign_symmetry_splits_blocks_and_loses_nothing():
    problem = sos.Problem(x**4 + y**4 + z**4 - x * y * z + x**2 * y**2 - z**2)
    dense, split = problem.relax(2, "dense"), problem.relax(2, "term", closure="sign")
    # The classes are {1, x^2, y^2, z^2}, {x, yz}, {y, xz} and {z, xy}.
    assert split.block_sizes == [4, 2, 2, 2]
    assert split.solve().bound == pytest.approx(dense.solve().bound, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_term_sparse_bounds_rise_to_the_dense_one(seed):
    objective, constraints, bounds = random_problem(seed)
    problem = sos.Problem(objective, constraints, bounds=bounds)
    steps = [("chordal", 1), ("block", 1), ("block", 6)]
    results = [problem.relax(2, "term", closure=c, sparse_order=k, products="bounds").solve() for c, k in steps]
    dense = problem.relax(2, "dense", products="bounds", moment_bounds=False).solve()
    assert results[0].bound <= results[1].bound + 1e-6 <= results[2].bound + 2e-6
    assert results[2].bound == pytest.approx(dense.bound, abs=1e-5)
    assert_proves(results[0].certify(), objective)


def test_rosenbrock_on_balls_reaches_the_published_bound():
    result = families.problem("rosenbrock", 100, balls=True).solve(order=2, sparsity="correlative+term")
    assert 97.436 * (1 - 1e-4) <= result.bound <= 97.44515
    assert result.value == pytest.approx(97.44515, rel=1e-5)


def test_each_clique_can_have_its_own_order():
    problem = sos.Problem(x**4 - x * y + y**2 + (y - z) ** 2)
    relaxation = problem.relax([2, 1], reduce_basis=False)
    assert (relaxation.orders, relaxation.block_sizes) == ([2, 1], [6, 3])
    assert relaxation.solve().bound == pytest.approx(-1 / 64, abs=1e-6)
    with pytest.raises(sos.ModelError, match="holds x needs an order of at least 2"):
        problem.relax([1, 2])


def test_rewriting_rules_count_only_multilinear_moments():
    v = sp.symbols("v:5")
    problem = sos.Problem(sp.Add(*v) ** 2, [sp.Eq(u**2, 1) for u in v])
    assert problem.relax(2, moment_bounds=False).num_moments == 2**5 - 2
