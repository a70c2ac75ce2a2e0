"""Claims about forms, on open domains, with denominators and with cases."""

import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

a, b, c = sp.symbols("a b c", positive=True)
u, v, w = sp.symbols("u v w", nonnegative=True)
SCHUR = u * (u - v) * (u - w) + v * (v - u) * (v - w) + w * (w - u) * (w - v)


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (a / (b + c) + b / (a + c) + c / (a + b) >= sp.Rational(3, 2), []),
        (a / b + b / c + c / a >= 3, []),
        (x + 1 / x <= -2, [x < 0]),
        (1 / (x + y) + x + y >= 2, [x + y >= 1]),
        (x**2 / y**2 + y**2 / x**2 >= 2, []),
        (1 / (1 + 1 / (1 + x**2)) >= sp.Rational(1, 2), []),
        (SCHUR >= 0, []),
        (u**2 * v + v**2 * w + w**2 * u >= 3 * u * v * w, []),
        (x**4 * y**2 + x**2 * y**4 + z**6 >= 3 * (x * y * z) ** 2, []),
        (y >= 0, [x > 0, x * y >= 0]),
        (sp.Or(x >= 1, y >= 1), [x + y >= 2]),
        (x**2 >= 1, [sp.Or(x <= -1, x >= 2)]),
        (sp.Abs(x + y) <= sp.Abs(x) + sp.Abs(y), []),
        (sp.sqrt(a * b) <= (a + b) / 2, []),
        (sp.sin(x) * sp.cos(x) <= sp.Rational(1, 2), []),
        (sos.psd([[1, x], [x, 1]]), [x**2 <= 1]),
    ],
)
def test_true_claims(claim, given):
    certificate = sos.prove(claim, given)
    assert certificate.verify() and certificate.bound == 0


@pytest.mark.parametrize(
    ("claim", "given"),
    [(x * y > 0, [x > 0, y > 0]), (x**2 + y**2 > 0, [x > 0]), (x**2 + (1 - x * y) ** 2 > 0, []), (a / (a + b) < 1, [])],
)
def test_strict_claims_without_a_positive_bound(claim, given):
    certificate = sos.prove(claim, given)
    assert certificate.verify() and certificate.bound == sp.oo


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (x + 1 / x >= 2, []),
        (a / (b + c) + b / (a + c) + c / (a + b) >= sp.Rational(8, 5), []),
        (SCHUR - u * v * w / 100 >= 0, []),
        (SCHUR > 0, []),
        (x * y > 0, [x >= 0, y > 0]),
        (y >= 0, [x >= 0, x * y >= 0]),
        (sp.sqrt(x**2 + 1) <= x, [x >= 1, x <= 2]),
        (sp.sin(x) + sp.cos(x) <= 1, [x >= 10]),
        (sp.Or(x >= 1, y >= 1), [x + y >= 1]),
        (sp.Abs(x + y) >= sp.Abs(x) + sp.Abs(y), []),
    ],
)
def test_false_claims_have_a_counterexample(claim, given):
    with pytest.raises(sos.CertificationError, match="false") as caught:
        sos.prove(claim, given)
    point = caught.value.counterexample
    assert claim.subs(point) is sp.false
    assert all(hypothesis.subs(point) is sp.true for hypothesis in given)


def test_a_matrix_that_is_not_semidefinite():
    with pytest.raises(sos.CertificationError, match="false") as caught:
        sos.prove(sos.psd([[1, x], [x, 1]]))
    assert list(caught.value.counterexample) == [x] and abs(caught.value.counterexample[x]) > 1


def test_one_identity_is_shown_without_its_bookkeeping():
    certificate = sos.prove(SCHUR >= 0)
    assert repr(certificate).splitlines()[5].startswith("(u + v + w)*(u^3")
    assert "otherwise" not in repr(certificate) + certificate._repr_latex_()
    assert sp.cancel(certificate.as_expr() - SCHUR) == 0
    assert sp.fraction(certificate.as_expr())[1] == u + v + w


@pytest.mark.slow
def test_minimizing_uses_multipliers_too():
    result = sos.minimize(x**4 * y**2 + x**2 * y**4 + z**6 - 3 * (x * y * z) ** 2 + 7, branching=False)
    assert (result.status, result.certify().bound) == ("optimal", 7)
