"""Random programs that have a known solution and many common zeros. No face may lose that solution."""

import random

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos

FACTORS = [x - 1, x + y, 2 * y - x - 1, x**2 - 2, x**2 + y**2, x * y - 1, (x - 1) ** 2 + y**2, x**2 - y, sp.S.One]


def planted(seed):
    """A program of order 2 to maximize, and the value of one of its solutions."""
    generator = random.Random(seed)
    shared = generator.choice(FACTORS)

    def of_degree(degree):
        """A polynomial of at most this degree, which often has the shared factor."""
        factors = [f for f in (shared, shared, generator.choice(FACTORS)) if sp.total_degree(f) <= degree]
        factor = generator.choice(factors or [sp.S.One])
        monomials = sp.itermonomials([x, y], degree - sp.total_degree(factor))
        return factor * sum(generator.randint(-2, 2) * monomial for monomial in sorted(monomials, key=str))

    weights = [g for g in (sp.expand(of_degree(2)) for _ in range(generator.randint(0, 2))) if g.free_symbols]
    identity = sum(of_degree(2) ** 2 for _ in range(2)) + sum(of_degree(1) ** 2 * g for g in weights)
    program, known = sos.SOSProgram(), generator.randint(-2, 2)
    value = program.scalar()
    program.add_nonnegative(identity - (value - known) * of_degree(4), [g >= 0 for g in weights], order=2)
    program.add_constraint(value <= 5)
    program.maximize(value)
    return program, known


@pytest.mark.parametrize("seed", range(10))
def test_no_verdict_contradicts_a_planted_solution(seed):
    program, known = planted(seed)
    result = program.solve(scaling=False, products="none")
    assert result.status != "infeasible" and known <= result.dual_bound and result.bound <= result.dual_bound
