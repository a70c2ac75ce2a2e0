import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos


@pytest.mark.parametrize("given", [[x**2 <= sp.Rational(1, 4)], [2 * x >= -1, 2 * x <= 1], [sp.Eq(4 * x**2 + y**2, 1)]])
def test_a_matrix_on_a_domain(given):
    program = sos.SOSProgram()
    t = program.scalar()
    program.add_sos_matrix(sp.Matrix([[1 - t, x], [x, 1 - t]]), given=given)
    program.maximize(t)
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(0.5, abs=1e-6))
    assert 0.499 < result.certify().value <= 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadratic_objective(sign):
    """The polynomial is a sum of squares just if |a| <= 1."""
    program = sos.SOSProgram()
    a, b = program.scalar("a"), program.scalar("b")
    program.add_sos(x**2 + a * x + sp.Rational(1, 4))
    (program.minimize if sign > 0 else program.maximize)(sign * ((a - 2) ** 2 + (a + b) ** 2))
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(sign, abs=1e-6))
    assert result.values == pytest.approx({a: 1, b: -1}, abs=1e-3)
    exact = result.certify()
    assert exact.value == exact[sign * ((a - 2) ** 2 + (a + b) ** 2)]


def test_an_objective_that_is_not_convex_is_refused():
    program = sos.SOSProgram()
    a, b = program.scalar("a"), program.scalar("b")
    for objective in (a * b, -(a**2), a**4):
        with pytest.raises(sos.ModelError, match="linear in the unknowns"):
            program.minimize(objective)


@pytest.mark.parametrize("field", [x**3 - 4 * x, (7 * x - 1) * (11 * x + 13) * (5 * x - 17)])
def test_unknowns_are_rounded_within_their_face(field):
    program = sos.SOSProgram()
    barrier = program.polynomial([x], 4)
    program.add_sos(-barrier.diff(x) * field)
    program.add_constraint(barrier.subs(x, 1) - barrier.subs(x, 0) >= 1)
    slope = program.solve().certify()[barrier].diff(x)
    assert sp.cancel(slope / field).is_negative


def within(level):
    program = sos.SOSProgram()
    program.add_nonnegative(x**2 - x**4, given=[x**2 <= level])
    return program


def test_bisect():
    level, result = sos.bisect(within, 0, 3)
    assert 1 - 1e-4 <= level <= 1
    assert result.certify().certificates[0].verify()
    assert sos.bisect(within, 0, sp.Rational(1, 2))[0] == 0.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((within, 2, 3), "even at the level 2"), ((within, 1, 0), "low <= high"), ((float, 0, 1), "must return")],
)
def test_bisect_names_what_is_wrong(arguments, words):
    with pytest.raises(sos.ModelError, match=words):
        sos.bisect(*arguments, tol=0.5)
