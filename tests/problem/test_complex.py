"""Problems and claims in complex variables. Each answer is known from plane geometry."""

import cmath

import pytest
import sympy as sp
from helpers import x
from sympy import Abs, I, conjugate, im, re

import sossparse as sos

z, w = sp.symbols("z w", complex=True)
OPTIMA = {
    "the nearest point of a disc": (Abs(z - 3 - 4 * I) ** 2, [z * conjugate(z) <= 1], 16, 0.6 + 0.8j),
    "a modulus": (Abs(z - 3 - 4 * I), [Abs(z) <= 1], 4, 0.6 + 0.8j),
    "a complex equation": (re(z), [sp.Eq(z**2, 2 * I)], -1, -1 - 1j),
    "a quotient": (im(1 / z), [sp.Eq(Abs(z) ** 2, 4)], -0.5, 2j),
    "a Hermitian matrix": (im(z), [sos.psd([[1, z], [conjugate(z), 4]])], -2, -2j),
    "a real angle": (re(z), [sp.Eq(z, sp.exp(I * x)), x >= 0, x <= 1], cmath.cos(1).real, cmath.exp(1j)),
    "alternatives": (Abs(z) ** 2, [sp.Or(sp.Eq(z, 2), sp.Eq(z, 1 + I))], 2, 1 + 1j),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found_and_proved(name):
    objective, constraints, optimum, minimizer = OPTIMA[name]
    result = sos.minimize(objective, constraints)
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=1e-5))
    assert type(result.point[z]) is complex and result.point[z] == pytest.approx(minimizer, abs=1e-3)
    assert float(result.certify().bound) == pytest.approx(optimum, abs=1e-4)


def test_a_plain_symbol_stays_real():
    problem = sos.Problem(Abs(x - I) ** 2 + im(x) + re(z), bounds={re(z): (2, 3), im(z): (0, 0)})
    assert problem.variables == (x, z)
    assert problem.solve().point == {x: pytest.approx(0, abs=1e-4), z: pytest.approx(2)}


def test_claims():
    assert sos.prove(Abs(z + w) ** 2 <= 2 * Abs(z) ** 2 + 2 * Abs(w) ** 2).verify()
    assert sos.prove(sp.Eq(Abs(z * w) ** 2, Abs(z) ** 2 * Abs(w) ** 2, evaluate=False)).verify()
    with pytest.raises(sos.CertificationError) as raised:
        sos.prove(re(z**2) >= 0)
    assert re(raised.value.counterexample[z] ** 2) < 0


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "cause"),
    [
        (z, [], None, "the objective: z is not real-valued"),
        (re(z), [z >= 0], None, "constraint 1 .* not real-valued"),
        (re(sp.log(z, evaluate=False), evaluate=False), [], None, "not real-valued"),
        (re(z), [], {z: (0, 1)}, "bound its re and im"),
        (re(z), [sos.psd([[1, z], [z, 1]])], None, "not symmetric"),
    ],
)
def test_what_has_no_meaning_is_refused(objective, constraints, bounds, cause):
    with pytest.raises(sos.ModelError, match=cause):
        sos.Problem(objective, constraints, bounds=bounds)
