"""SOS programs with terms, logic and matrices. Each greatest value is the minimum of a simple problem."""

import math

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos

HYPERBOLA = sos.psd([[x, 1], [1, y]])


@pytest.mark.parametrize(
    ("constraint", "given", "greatest"),
    [
        (lambda g: 1 - sp.cos(x) >= g * x**2, [x**2 <= 1], 1 - math.cos(1)),
        (lambda g: x + 1 / x >= g, [x > 0], 2),
        (lambda g: sp.sin(x) + sp.cos(2 * x) >= g, [], -2),
        (lambda g: 1 - sp.Abs(x) >= g, [x**2 <= 4], -1),
        (lambda g: x**2 >= g, [sp.Or(x <= -1, x >= 2)], 1),
        (lambda g: x + y >= g, [HYPERBOLA], 2),
        (lambda g: x * y >= g, [HYPERBOLA], 1),
        (lambda g: sos.psd([[1, g], [g, 4]]), [], 2),
    ],
)
def test_the_greatest_value_is_found_and_proved(constraint, given, greatest):
    program = sos.SOSProgram()
    program.add_nonnegative(constraint(g := program.scalar()), given)
    program.maximize(g)
    exact = program.solve().certify()
    assert greatest - 1e-6 <= exact.value <= greatest + 1e-15
    assert exact.certificates[0].verify()


def test_an_unknown_within_a_term_is_refused():
    program = sos.SOSProgram()
    with pytest.raises(sos.ModelError, match="unknown g is within a term"):
        program.add_nonnegative(sp.exp(program.scalar("g") * x) >= 1, [x >= 0])
