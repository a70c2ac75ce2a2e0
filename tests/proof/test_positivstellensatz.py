"""Tight claims, proved by one identity alone. The first is from Cirtoaje, and the others are elementary."""

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

from sossparse import verifier
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.symmetry import SymmetryGraph, subgroup
from sossparse._formats.symbolic.problems import read_problem
from sossparse._problem.translation import Translation
from sossparse._provers.positivstellensatz.prover import proof_by_identity
from sossparse._reductions.outward_rounding import rational_forms
from sossparse._search.driver import Budget
from sossparse._support.options import Options
from sossparse._support.run import Run

SIGNS = [x >= 0, y >= 0, z >= 0]


def cyclic(term):
    return term(x, y, z) + term(y, z, x) + term(z, x, y)


def proof(excess, given, work=10):
    translation = Translation(read_problem(excess, given, None, "min")[0])
    with Run() as run, np.errstate(all="ignore"):
        statement, budget = rational_forms(translation.statement)[-1], Budget(Options(budget=work), run)
        return proof_by_identity(statement, translation.constants, budget, run)


TRUE = {
    "four roots": (cyclic(lambda a, b, c: sp.sqrt(a**2 + 9 * b * c)) - 5 * sp.sqrt(x * y + y * z + z * x), SIGNS),
    "an irrational constant": (cyclic(lambda a, b, c: sp.sqrt(a**2 + b**2) - sp.sqrt(2) * a), []),
    "an equation": (6 - cyclic(lambda a, b, c: sp.sqrt(3 * a + 1)), [*SIGNS, sp.Eq(x + y + z, 3)]),
    "the root of a quotient": (sp.sqrt(x / y) + sp.sqrt(y / x) - 2, SIGNS[:2]),
    "a denominator of either sign": ((x**2 + 1) / x * (y**2 + 1) / y * x * y - 1, []),
    "a denominator whose sign needs a proof": ((x**2 + y**2) / (x**2 - x * y + y**2) - sp.Rational(2, 3), []),
    "a denominator that the bounds keep from 0": (x + 1 / (x + 1) - 1, [x >= 0]),
    "false only at a pole": (x + y - 2, [*SIGNS[:2], sp.Eq(x + y, 1 / x + 1 / y)]),
    "an equation that is a square": (x - y, [sp.Eq(x**2 + y**2, 2 * x * y)]),
    "Heron's formula": (y + z - x, [*SIGNS, (x**2 + y**2 + z**2) ** 2 >= 2 * (x**4 + y**4 + z**4)]),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims(name):
    assert verifier.verify(proof(*TRUE[name]))


@pytest.mark.parametrize(
    ("excess", "given"),
    [
        (sp.sqrt(x / y) + sp.sqrt(y / x) - 2, []),
        (sp.sqrt(x) + sp.sqrt(y) - sp.sqrt(x + y), []),
    ],
)
def test_a_claim_a_little_stronger_than_a_tight_one_gets_no_proof(excess, given):
    assert proof(excess - sp.Rational(1, 10**14), given, work=1) is None


def test_a_degree_or_a_number_that_is_too_large_ends_only_this_method():
    assert proof(x**400 + y**400 + z**400 + 1 - x * y * z, []) is None
    assert proof(sp.sqrt(x**2 + 10**400) - x, []) is None


@pytest.mark.parametrize(
    ("terms", "order"),
    [([(0, 1), (1, 2), (0, 2)], 6), ([(0, 0, 1), (1, 1, 2), (0, 2, 2)], 3), ([(0, 1), (2,)], 2), ([(0,), (1, 1)], 1)],
)
def test_the_order_of_the_group_of_symmetries(terms, order):
    assert len(subgroup(3, SymmetryGraph(3, [[Polynomial(dict.fromkeys(terms, 1))]]).generators(), 24)) == order
