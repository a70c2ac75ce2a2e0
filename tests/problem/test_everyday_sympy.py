"""Problems, claims and programs as people type them in SymPy, each with an answer that is known by hand."""

import math

import numpy as np
import pytest
import sympy as sp
from sympy.physics.mechanics import dynamicsymbols
from sympy.vector import CoordSys3D

import sossparse as sos

x, y, a, b, s = sp.symbols("x y a b s")
n = sp.Symbol("n", integer=True)
N, theta = CoordSys3D("N"), dynamicsymbols("theta")
X = sp.MatrixSymbol("X", 2, 2)
M = sp.Matrix([[a, b], [b, s]])
DISC = (x - 2) ** 2 + y**2 <= 1


def case(name, sense, objective, constraints, bounds, optimum):
    return pytest.param(sense, objective, constraints, bounds, float(optimum), id=name)


@pytest.mark.parametrize(
    ("sense", "objective", "constraints", "bounds", "optimum"),
    [
        case("an integral", "min", sp.Integral((s**3 - a * s) ** 2, (s, 0, 1)), [], {}, sp.S(4) / 175),
        case("a variable limit", "min", sp.Integral(s**2 - 1, (s, 0, x)), [], {x: (0, 3)}, sp.S(-2) / 3),
        case("a derivative", "min", sp.Derivative(x**3 - 3 * x**2, x), [], {}, -3),
        case("//", "max", 5 * (n // 4) - n, [], {n: (0, 18)}, 4),
        case("%", "min", n, [sp.Eq(n % 7, 3), sp.Eq(n % 5, 4)], {n: (0, 100)}, 24),
        case("% by a negative number", "min", n % -3, [], {n: (0, 9)}, -2),
        case("ceiling", "min", sp.ceiling(x) - 2 * x, [], {x: (0, 2.5)}, -2),
        case("Heaviside", "min", x**2 + 2 * sp.Heaviside(x + 1, 1), [], {x: (-3, 3)}, 1),
        case("Heaviside at its jump", "max", sp.Heaviside(x), [], {x: (-1, 0)}, 0.5),
        case("sign", "min", (x - 1) ** 2 + sp.sign(x), [], {x: (-2, 2)}, 0),
        case("a bracket", "min", sp.SingularityFunction(x, 1, 2) - x, [], {x: (0, 4)}, -1.25),
        case("atan2", "max", sp.atan2(y, x), [DISC], {}, sp.pi / 6),
        case("atan2 on its cut", "max", sp.atan2(y, x), [], {x: (-2, -1), y: (-1, 0)}, sp.pi),
        case("real_root", "min", sp.real_root(x, 3), [], {x: (-8, 1)}, -2),
        # Its least value is cos(u) at the first positive root u = 4.493409457909064 of tan u = u.
        case("sinc", "min", sp.sinc(x), [], {x: (-1, 6)}, math.cos(4.493409457909064)),
        case("an Interval", "max", x * (3 - x), [], {x: sp.Interval(0, 1)}, 2),
        case("Contains", "max", x * (3 - x), [sp.Contains(x, sp.Interval(0, 1) | sp.Interval(2.5, 4))], {}, 2),
        case("a finite set", "min", (x - 3) ** 2, [], {x: sp.FiniteSet(1, 4.5, 7)}, 2.25),
        case("a range", "min", (x - 6) ** 2, [], {x: range(1, 20, 4)}, 1),
        case("a whole matrix", "max", sp.Determinant(X), [], {X: (0, 2)}, 4),
        case("arrays of ends", "min", a + b, [], {(a, b): (np.array([1, 2]), None)}, 3),
        case("a predicate", "min", x + 4 / x, [sp.Q.positive(x)], {}, 4),
        case("Q.odd", "min", (x - 4.5) ** 2, [sp.Q.odd(x)], {x: (0, 9)}, 0.25),
        case("coordinates", "max", N.x * N.y, [N.x**2 + N.y**2 <= 8], {}, 4),
        case("dynamic symbols", "max", theta * theta.diff(), [theta**2 + theta.diff() ** 2 <= 8], {}, 4),
        # At the root 1.397 of 3x = 2 (1 + x) log(1 + x), by mpmath.
        case("2/3 as a float", "max", sp.log(1 + x) / x ** (2 / 3), [x > 0, x <= 10], {}, 0.699555),
        case("0/0 at an end", "max", (1 - sp.cos(2 * x)) / sp.sin(x), [x > 0, x < sp.pi], {}, 2),
        case("0/0 far from the optimum", "min", (sp.sqrt(1 + x) - 1) / x, [x > 0, x <= 3], {}, 1 / 3),
        case("a wide range", "min", sp.asinh(x), [], {x: (-1e9, 0)}, -math.asinh(1e9)),
        case("an inverse", "min", M.inv().trace(), [sos.psd(M), sp.Eq(a + b + 2 * s, 3)], {}, (3 + 7**0.5) / 3),
    ],
)
def test_the_optimum_is_found_and_certified(sense, objective, constraints, bounds, optimum):
    result = sos.Problem(objective, constraints, bounds=bounds, sense=sense).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=1e-5))
    certificate = result.certify()
    assert certificate.verify()
    assert float(certificate.bound) == pytest.approx(optimum, abs=1e-4)


def test_an_exponent_in_floating_point_is_the_fraction_that_it_rounds():
    assert sos.Problem(x ** (2 / 3) * x) == sos.Problem(x ** sp.Rational(5, 3))
    assert sos.Problem(x**0.6667) != sos.Problem(x ** sp.Rational(2, 3))


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (1 / (x - 2), [(x - 2) ** 2 <= 0]),
        (sp.log(x), [x >= -2, x <= 0]),
        (x, [sp.Eq(sp.floor(x), 0.5)]),
        (x, [sp.Contains(x, sp.Interval.open(0, 1)), sp.Q.integer(x)]),
    ],
)
def test_infeasibility_is_certified(objective, constraints):
    result = sos.minimize(objective, constraints)
    assert result.status == "infeasible"
    assert result.certify().verify()


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (x + 4 / x >= 4, [sp.Q.positive(x)]),
        (sp.floor(x) + sp.floor(y) <= sp.floor(x + y), []),
        (sp.Mod(x, 3) < 3, []),
        (x * sp.sign(x) >= 0, []),
        (sp.Q.nonnegative(sp.Integral((s - a) ** 2, (s, 0, 1))), []),
        (sp.Contains(x**2, sp.Interval(0, 4)), [sp.Contains(x, sp.Interval(-2, 1))]),
    ],
)
def test_true_claims(claim, given):
    assert sos.prove(claim, given).verify()


@pytest.mark.parametrize("claim", [sp.floor(x) < x, sp.Ne(sp.sign(x), 0), sp.Ne(sp.Heaviside(x - 1), 0.5)])
def test_a_claim_that_fails_only_on_a_jump_is_refuted_there(claim):
    with pytest.raises(sos.CertificationError) as caught:
        sos.prove(claim, [x >= -0.5, x <= 1.5])
    assert claim.subs(caught.value.counterexample) is sp.false


@pytest.mark.parametrize(
    ("curve", "degree", "end", "start", "area"),
    [
        # The chord of x^2.
        (x**2, 1, 2, 0, 4),
        # The even parabola through the ends that touches at 0, as (x/h)^8 <= (x/h)^2.
        (1 + x**8, 2, sp.pi / 2, -sp.pi / 2, float(sp.pi + 2 * (sp.pi / 2) ** 9 / 3)),
        (sp.floor(x), 1, sp.S(5) / 2, 0, 25 / 8),
    ],
)
def test_the_least_integral_above_a_curve(curve, degree, end, start, area):
    program = sos.SOSProgram()
    above = program.polynomial([x], degree)
    program.add_nonnegative(above - curve, given=[sp.Contains(x, sp.Interval(start, end))])
    program.minimize(sp.Integral(above, (x, start, end)))
    result = program.solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(area, abs=1e-5))
    assert all(certificate.verify() for certificate in result.certify().certificates)


def test_a_state_and_its_value_at_one_time_are_not_independent_when_time_is_a_variable():
    [time] = theta.args
    assert len(sos.Problem(theta - theta.subs(time, 0)).variables) == 2
    with pytest.raises(sos.ModelError, match=r"theta\(0\) and theta\(t\) are equal at one value of the variable t"):
        sos.Problem(theta - theta.subs(time, 0), [time >= 0])


@pytest.mark.parametrize(
    ("objective", "constraints", "words"),
    [
        (sp.Integral(sp.exp(a * s**3) * sp.sin(s), (s, 0, 1)), [], "Integral.* not supported.*doit"),
        (sp.Derivative(sp.exp(sp.sin(sp.exp(x**2))), (x, 40)), [], "grows too long"),
        (sp.Function("f")(x), [], "the function f; replace it by a Symbol"),
        (sp.LambertW(x), [], r"LambertW; name it by a variable w with Eq\(w\*exp\(w\), x\)"),
        (sp.factorial(n), [], "factorial; .*Piecewise"),
        (sp.SingularityFunction(x, 0, -1), [], "integrate a point load"),
        (sp.floor(sp.sin(1) ** 2 + sp.cos(1) ** 2, evaluate=False) * x, [], "cannot be told from zero"),
        (sp.Trace(X**sp.S.Half), [], "MatPow that is not whole"),
        (x, [sp.Q.prime(x)], "Q.prime is not supported"),
        (x, [sp.Q.positive_definite(X)], r"psd\(M\)"),
        (x, [sp.Contains(x, sp.S.Rationals)], "the set Rationals"),
    ],
)
def test_the_rest_is_refused_by_name_with_advice(objective, constraints, words):
    with pytest.raises((sos.ModelError, sos.TooLargeError), match=words):
        sos.Problem(objective, constraints)


def test_ends_of_the_wrong_shape():
    with pytest.raises(sos.ModelError, match=r"the shape \(3,\), but the variables have the shape \(2, 2\)"):
        sos.Problem(sp.Trace(X), bounds={X: (np.zeros(3), None)})


def test_nested_functions_with_cases_are_given_back_in_sympy():
    nested = sp.Max(sp.acot(sp.atan2(y, x)), sp.sinc(sp.sinc(x)), sp.Piecewise((1, sp.atan2(y, x) > sp.sinc(y))))
    point = {x: -1, y: 2}
    assert float(sos.Problem(nested).objective.subs(point)) == pytest.approx(float(nested.subs(point)))
