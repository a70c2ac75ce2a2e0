"""`unbounded` needs a curve on which, by exact orders of growth, every constraint holds and the objective falls."""

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (x + 2 / (x**2 + 3), []),
        (sp.log(x), [x <= 1]),
        (1 / x, [x >= -1, x <= 1]),
        (x**4 - sp.exp(x), []),
        (sp.log(x) - sp.sqrt(x), []),
        (x + 5 * sp.sin(x), []),
        (sp.floor(x), []),
        (10**200 * x**2 - x**3 / 10**200 + 1 / x, [x >= 1]),
        (-y, [y <= sp.log(x) + x, x >= 1]),
    ],
)
def test_an_objective_that_falls_for_ever(objective, constraints):
    assert sos.minimize(objective, constraints).status == "unbounded"


@pytest.mark.parametrize(
    ("objective", "constraints", "infimum"),
    [
        (sp.exp(x), [], 0),
        (sp.atan(x), [], -sp.pi / 2),
        (x * sp.log(x), [], -1 / sp.E),
        (-sp.sin(x) / x, [], -1),
        (sp.sqrt(x**2 + 1) - x, [], 0),
        (sp.floor(x) - x, [], -1),
        (sp.log(x + 1) - sp.log(x), [], 0),
        (sp.exp(x / 10**9) - x, [], 10**9 * (1 - sp.log(10**9))),
        (-x, [sp.log(x) <= 50], -sp.exp(50)),
        (x, [sp.exp(x) >= sp.Rational(1, 10**40)], -40 * sp.log(10)),
        (x + sp.sqrt(x) / 10**9, [], 0),
    ],
)
def test_one_that_only_seems_to(objective, constraints, infimum):
    result = sos.minimize(objective, constraints, budget=0.2)
    assert result.status not in ("unbounded", "infeasible")
    assert result.bound <= infimum
