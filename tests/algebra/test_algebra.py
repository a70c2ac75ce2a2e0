import random

import numpy as np
import pytest
import sympy as sp

from sossparse._algebra.elimination import CONSTANT, eliminate
from sossparse._algebra.monomial_arrays import distinct, find, to_monomials, to_rows
from sossparse._algebra.numbers import float_below, from_float, rational, square_root


@pytest.mark.parametrize("seed", range(10))
def test_exact_elimination_finds_the_rank_and_a_solution(seed):
    generator = random.Random(seed)
    left, right = (sp.Matrix(*shape, lambda *_: generator.randint(-2, 2)) for shape in ((6, 4), (4, 8)))
    matrix = left * right
    target = matrix * sp.ones(8, 1)
    rows = [{j: rational(int(v)) for j, v in [*enumerate(matrix[i, :]), (CONSTANT, -target[i])] if v} for i in range(6)]
    echelon = eliminate(rows)
    solution = sp.Matrix([sp.Rational(str(echelon.solved.get(j, {}).get(CONSTANT, 0))) for j in range(8)])
    assert len(echelon.solved) == matrix.rank()
    assert matrix * solution == target


def test_elimination_reports_a_contradiction():
    assert eliminate([{0: 1.0, CONSTANT: -1.0}, {0: 2.0, CONSTANT: -3.0}]).inconsistent == [1]


def test_monomials_too_wide_for_one_integer_key_are_still_ordered():
    generator = random.Random(0)
    monomials = [tuple(sorted(generator.choices(range(10**6), k=generator.randint(0, 9)))) for _ in range(200)] * 2
    unique, place = distinct(to_rows(monomials))
    assert to_monomials(unique) == sorted(set(monomials), key=lambda m: (len(m), m))
    assert np.array_equal(find(to_rows(monomials), unique), place)


def test_numbers_round_the_safe_way():
    assert from_float(0.1) == rational(1, 10)
    assert rational(float_below(rational(1, 10))) <= rational(1, 10)
    assert square_root(rational(9, 4)) == (rational(3, 2), True)
    assert 2 < square_root(rational(2))[0] ** 2 < 2 + rational(1, 10**18)
