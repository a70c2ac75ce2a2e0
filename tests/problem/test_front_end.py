from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos

a, i = sp.IndexedBase("a"), sp.Symbol("i", integer=True)


def test_every_form_of_constraint():
    problem = sos.Problem(x, [x >= 1, y < 2, sp.And(z > 0, z <= x), x * y, sp.Eq(x * z, 1)], bounds={y: (-1, sp.oo)})
    assert set(problem.inequalities) == {x - 1, 2 - y, z, x - z, x * y, y + 1}
    assert problem.equalities == (x * z - 1,)


def test_a_single_constraint_needs_no_list():
    assert sos.Problem(x, x >= 1) == sos.Problem(x, (c for c in [[x >= 1]]))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (x**2.0, x**2),
        (0.1 * x, x / 10),
        (sp.Sum(i * a[i] ** 2, (i, 1, 2)), a[1] ** 2 + 2 * a[2] ** 2),
        (sp.Product(x + i, (i, 0, 1)), x**2 + x),
        (sp.Poly(x**2 + y, x), x**2 + y),
        (sp.Matrix([x, y]).T * sp.Matrix([x, y]), x**2 + y**2),
        (sp.Pow(2, -1, evaluate=False) * x, x / 2),
        (Fraction(1, 3), sp.Rational(1, 3)),
        (Decimal("-0.25"), sp.Rational(-1, 4)),
        (np.float32(0.1), sp.Rational(1, 10)),
    ],
)
def test_what_an_objective_means(written, meant):
    assert sos.Problem(written).objective == meant


def test_matrix_elements_are_variables():
    X = sp.MatrixSymbol("X", 2, 1)
    result = sos.minimize((X.T * X)[0, 0], [sp.Eq(X[0, 0] + X[1, 0], 2)])
    assert result.point == pytest.approx({X[0, 0]: 1, X[1, 0]: 1})


def test_sign_assumptions_become_constraints():
    p, r = sp.Symbol("p", positive=True), sp.Symbol("r", real=True)
    assert sos.Problem(p + r**2, [p >= 0, r**2 >= 0]).inequalities == (p,)


def test_variables_are_in_natural_order():
    x1, x2, x10 = sp.symbols("x1 x2 x10")
    assert sos.Problem(x10 + x2 + x1).variables == (x1, x2, x10)


def test_dummies_of_one_name_are_different_variables():
    first, second = sp.Dummy("d"), sp.Dummy("d")
    result = sos.minimize((first - 1) ** 2 + (second - 2) ** 2)
    assert result.point == pytest.approx({first: 1, second: 2})
    assert result.certify().verify()


def test_a_deep_horner_form_is_read():
    form = sp.Integer(1)
    for _ in range(600):
        form = sp.Add(sp.Mul(x, form, evaluate=False), 1, evaluate=False)
    assert sos.Problem(form).objective == sp.Add(*(x**k for k in range(601)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"constraints": [y >= 0, x == 1]}, r"constraint 2.*Eq"),
        ({"constraints": [x != 1]}, "constraint 1.*Python"),
        ({"constraints": [sp.Contains(x, sp.S.Rationals)]}, "Rationals"),
        ({"constraints": [sp.gamma(x) >= 2]}, r"constraint 1.*gamma\(x\) is not supported"),
        ({"constraints": {x: (0, 1)}}, "bounds="),
        ({"objective": sp.erf(x)}, "the function erf"),
        ({"objective": (-2) ** x}, "base is negative"),
        ({"objective": sp.oo * x}, "finite real"),
        ({"objective": sp.I * x}, "not real-valued"),
        ({"objective": float("nan")}, "finite real"),
        ({"objective": x >= 0}, "second argument"),
        ({"objective": x + sp.Symbol("x", real=True)}, "2 different symbols are named x"),
        ({"objective": a[i]}, "index"),
        ({"objective": sp.Sum(a[i], (i, 0, y))}, "limits"),
        ({"bounds": {x: (0, y)}}, "bounds of x.*not a number"),
        ({"bounds": {"x": (0, 1)}}, "symbol itself"),
        ({"bounds": {x: 3}}, "pair"),
        ({"bounds": {x: (sp.oo, None)}}, "finite"),
        ({"sense": "minimize"}, "sense"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(sos.ModelError, match=words):
        sos.Problem(**{"objective": x, **arguments})


def test_text_is_never_evaluated(tmp_path):
    text = f"open({str(tmp_path / 'made')!r}, 'w')"
    program = sos.SOSProgram()
    calls = [sos.minimize, sos.prove, sos.sos_decompose, program.add_sos, program.add_constraint, program.minimize]
    calls += [lambda t: sos.Problem(x, [t]), lambda t: sos.Problem(x, bounds={x: (t, 1)})]
    for call in [*calls, lambda t: program.add_sos_matrix([[t]])]:
        with pytest.raises(sos.ModelError, match="never evaluated"):
            call(text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("objective", "words"),
    [(sp.Add(*sp.symbols("x:50")) ** 40, r"10\^26 terms"), (x**10**9, "degree"), (sp.Sum(x, (i, 1, 10**12)), "terms")],
)
def test_absurd_expansions_are_refused(objective, words):
    with pytest.raises(sos.TooLargeError, match=words):
        sos.Problem(objective)


def test_problems_are_immutable():
    with pytest.raises(AttributeError):
        sos.Problem(x).sense = "max"
