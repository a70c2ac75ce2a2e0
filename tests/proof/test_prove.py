import json
import random

import pytest
import sympy as sp
from helpers import MOTZKIN, assert_proves, random_polynomial, x, y, z

import sossparse as sos


def version(certificate, folder):
    certificate.save(folder / "c.json")
    return json.loads((folder / "c.json").read_text())["version"]


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (x**4 - 2 * x**2 + 1 >= 0, [sp.Eq(x**3, x)]),
        (sp.Rational(11, 10) - x**2 >= 0, [x >= -1, x <= 1]),
        ((1 - x**2) * (1 - y**2) >= 0, [x**2 <= 1, y**2 <= 1]),
        (x**2 + y**2 + z**2 >= x * y + y * z + z * x, []),
        (x * y <= sp.Rational(1, 4), [sp.Eq(x + y, 1)]),
        ((x + y + z) ** 3 >= 27 * x * y * z, [x >= 0, y >= 0, z >= 0]),
        (x + y <= 2, [x**2 + y**2 <= 2]),
        (x >= x - 1, []),
    ],
)
def test_true_claims_are_proved_in_format_1(tmp_path, claim, given):
    certificate = sos.prove(claim, given)
    assert certificate.bound == 0
    assert_proves(certificate, claim.gts - claim.lts)
    assert version(certificate, tmp_path) == 1


def test_a_multiplier_needs_format_2(tmp_path):
    certificate = sos.prove(MOTZKIN >= 0)
    assert_proves(certificate, MOTZKIN)
    assert version(certificate, tmp_path) == 2


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (x**2 >= x, []),
        (x**3 + 10**9 >= 0, []),
        (x + y <= 1.4, [x**2 + y**2 <= 1]),
        (x * y <= 0.2, [sp.Eq(x + y, 1)]),
        ((3 * x - 1) ** 2 > 0, []),
        (sp.Rational(1, 10**9) <= MOTZKIN, []),
    ],
)
def test_false_claims_have_an_exact_counterexample(claim, given):
    with pytest.raises(sos.CertificationError, match="false") as caught:
        sos.prove(claim, given)
    point = caught.value.counterexample
    assert all(value.is_Rational for value in point.values())
    assert claim.subs(point) is sp.false
    assert all(constraint.subs(point) is sp.true for constraint in given)


def test_a_strict_claim_gets_a_positive_bound():
    assert 0 < sos.prove(x**2 + 1 > x).bound <= sp.Rational(3, 4)


@pytest.mark.parametrize("polynomial", [x**4 * y**2 + y**4 * z**2 + z**4 * x**2 - 3 * x**2 * y**2 * z**2, MOTZKIN])
def test_nonnegative_but_no_sum_of_squares(polynomial):
    with pytest.raises(sos.CertificationError, match="no sum of squares") as caught:
        sos.sos_decompose(polynomial)
    assert caught.value.counterexample is None


@pytest.mark.parametrize("polynomial", [x + x * y + x * y**2, sp.Symbol("p", positive=True), sp.Integer(-1)])
def test_a_negative_value_refutes_a_decomposition(polynomial):
    with pytest.raises(sos.CertificationError) as caught:
        sos.sos_decompose(polynomial)
    assert polynomial.subs(caught.value.counterexample) < 0


def assert_is_sum_of_squares(certificate, polynomial):
    assert_proves(certificate, polynomial)
    for term in sp.Add.make_args(certificate.as_expr()):
        weight, rest = term.as_coeff_Mul()
        assert weight >= 0
        assert rest == 1 or all(power % 2 == 0 for power in rest.as_powers_dict().values())


@pytest.mark.parametrize(
    "polynomial", [sp.Integer(0), sp.Integer(3), (x**2 - 2) ** 2, 2 * x**4 + 2 * x**3 * y - x**2 * y**2 + 5 * y**4]
)
def test_decompositions(polynomial):
    assert_is_sum_of_squares(sos.sos_decompose(sp.expand(polynomial)), polynomial)


@pytest.mark.parametrize("seed", range(12))
def test_random_sums_of_squares_with_a_real_zero(seed):
    generator, variables = random.Random(seed), (x, y, z)[: 2 + seed % 2]
    zero = {variable: generator.randint(-1, 1) for variable in variables}
    bases = [random_polynomial(generator, variables, 2, 4) for _ in range(1 + seed % 3)]
    polynomial = sp.expand(sp.Add(*((base - base.subs(zero)) ** 2 for base in bases)))
    assert_is_sum_of_squares(sos.sos_decompose(polynomial), polynomial)


def test_a_simple_optimum_is_certified_exactly_and_prints_as_its_identity():
    certificate = sos.minimize(x**2 - x).certify()
    assert certificate.bound == sp.Rational(-1, 4)
    assert "x^2 - x + 1/4 = (x - 1/2)^2" in str(certificate)
    assert r"\bigl(x - \tfrac{1}{2}\bigr)^{2}" in certificate._repr_latex_()
