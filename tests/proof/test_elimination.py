"""Claims with functions, roots and cases of equality. Each is a classical inequality, or a false neighbour of one."""

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos

a, b, c = sp.symbols("a b c", nonnegative=True)
TINY = sp.Rational(1, 10**9)
ROOTS = sp.sqrt(a**2 + b**2) + sp.sqrt(b**2 + c**2) + sp.sqrt(c**2 + a**2)
TRUE = {
    "tight at a point, on a half-line": (sp.log(1 + x) >= 2 * x / (2 + x), [x >= 0]),
    "tight at an irrational end": (sp.sin(x) >= 2 * x / sp.pi, [x >= 0, x <= sp.pi / 2]),
    "roots, tight on a ray": (sp.sqrt(2) * (a + b + c) <= ROOTS, []),
    "a matrix as a hypothesis": (x * y >= 1, [sos.psd([[x, 1], [1, y]])]),
    "strict, and tight at an open end": (sp.tan(x) > x, [x > 0, x < sp.pi / 2]),
    "strict, but for one point": (sp.exp(x) > 1 + x, [sp.Ne(x, 0)]),
    "tight at infinity": (sp.log(1 + 1 / x) >= 1 / (x + 1), [x > 0]),
    "a logarithm near 0": (x * sp.log(x) >= x - 1, []),
    "a decaying exponential": (x**2 * sp.exp(-x) <= sp.Rational(55, 100), [x >= 0]),
    "an absolute value": (sp.Abs(sp.sin(x)) <= sp.Abs(x), []),
    "a root by its equation": (sp.atan(x) >= 3 * x / (1 + 2 * y), [x >= 0, x <= 1, y >= 0, sp.Eq(y**2, 1 + x**2)]),
    "two variables": (sp.sin(x) * sp.cos(y) <= x + TINY, [x >= 0, y >= 0, x + y <= 2]),
    "a real power": (x**0.67 <= 1 + sp.Rational(67, 100) * (x - 1), []),
    "under a product": (a**2 + b**2 + c**2 + 3 >= 2 * (a * b + b * c + c * a), [sp.Eq(a * b * c, 1)]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUE)
def test_true_claims(name):
    assert sos.prove(*TRUE[name]).verify()


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (sp.sin(x) <= x, []),
        (sp.exp(x) > 1 + x, []),
        (sp.exp(x) >= 1 + x + TINY, [x >= -3, x <= 5]),
        (sp.log(1 + x) >= 2 * x / (2 + x), [x > -1]),
        (sp.log(x) <= x * sp.Rational(36787, 100000), [x >= 1]),
        (sp.exp(x) >= x**20, [x >= 50]),
        ((sp.sqrt(2) + TINY) * (a + b + c) <= ROOTS, []),
    ],
)
def test_false_claims_have_a_counterexample(claim, given):
    with pytest.raises(sos.CertificationError) as caught:
        sos.prove(claim, given)
    point = caught.value.counterexample
    assert all(hypothesis.xreplace(point) for hypothesis in given) and not claim.xreplace(point)


def test_a_tangent_is_proved_in_one_line():
    assert str(sos.prove(sp.exp(x) >= 1 + x)).endswith("by calculus, -x + exp(x) - 1 >= 0")
