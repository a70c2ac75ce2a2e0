"""Quotients, roots, absolute values, angles, alternatives and matrix inequalities."""

import json
import math
import random

import numpy as np
import pytest
import sympy as sp
from helpers import MOTZKIN, x, y

import sossparse as sos
from sossparse._cli.main import main
from sossparse.sparsepop import readGMS

HALF = sp.Rational(1, 2)
HENRION_LASSERRE = sos.psd([[1 - 4 * x * y, x], [x, 4 - x**2 - y**2]])


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "minimum"),
    [
        (x + 1 / x, [x >= sp.Rational(1, 10)], None, 2),
        (x**2 + x**-2, [], {x: (None, -HALF)}, 2),
        (sp.sqrt(x**2 + y**2), [x + y >= 1], None, 1 / sp.sqrt(2)),
        (x**1.5 - x, [], None, sp.Rational(-4, 27)),
        (x + 3 * x ** sp.Rational(-1, 3), [], {x: (0.1, 9)}, 4),
        (-x - sp.sqrt(2 - x**2), [], None, -2),
        (sp.sqrt(2) / x + x, [x >= 1], None, 2 * 2 ** sp.Rational(1, 4)),
        (sp.Abs(x - 1) + x**2, [], None, sp.Rational(3, 4)),
        (x * sp.Abs(x), [], {x: (-1, 1)}, -1),
        (sp.Max(x, y, -x - y), [], None, 0),
        (-sp.Max(x, y) + 3 * sp.Min(x, 1 - y), [], {x: (0, 2), y: (0, 2)}, -5),
        (x**2, [sp.Or(x <= -1, x >= 2)], None, 1),
        (x + y, [sp.Or(sp.And(x >= 1, y >= 3), sp.Eq(x, 5), y > 7)], {x: (0, 9), y: (0, 9)}, 4),
        (x**2, [sp.Or(sp.Eq(x, 3), sp.Eq(x, -2))], None, 4),
        (sp.sin(x) + sp.cos(2 * x), [], None, -2),
        (sp.sin(x + 1) + sp.cos(x - y), [], {x: (-sp.pi, sp.pi), y: (10, 17)}, -2),
        (-(x**2) - y**2, [HENRION_LASSERRE], None, -4),
        (x + y, [sos.psd([[x, 1], [1, y]])], None, 2),
        (x, [sos.psd([[x, sp.sqrt(2)], [sp.sqrt(2), 1]])], None, 2),
        (x * y, [sos.psd([[1, x, y], [x, 1, HALF], [y, HALF, 1]])], None, -HALF / 2),
        (MOTZKIN, [], None, 0),
    ],
)
def test_problems_as_they_stand(objective, constraints, bounds, minimum):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert (result.status, result.value) == ("optimal", pytest.approx(float(minimum), abs=5e-6))
    assert set(result.point) <= {x, y}
    assert float(objective.subs(result.point)) == pytest.approx(result.value, abs=1e-12)
    assert all(low is None or low <= result.point[v] <= high for v, (low, high) in (bounds or {}).items())
    assert minimum - 1e-5 < result.certify().bound <= minimum


def test_a_pole_inside_the_box_leaves_no_bound():
    assert sos.minimize(1 / x, bounds={x: (-1, 1)}, budget=0.5).bound == -math.inf


def test_a_point_where_a_term_is_undefined_is_not_feasible():
    assert sos.minimize(sp.sqrt(x), [x <= -1]).status == "infeasible"
    # Cleared of its denominator, the constraint would hold at the origin.
    result = sos.minimize(x + y, [y / x >= 1], bounds={x: (0, 1), y: (0, 1)}, budget=0.5)
    assert result.bound <= 0 < result.point[x] <= result.point[y]


def nested(generator, depth):
    if not depth:
        return generator.choice([x, y, x * y, x - y]) * generator.choice([1, -1, 2]) + generator.choice([-1, 0, HALF])
    a, b = nested(generator, depth - 1), nested(generator, generator.randrange(depth))
    makers = [
        lambda: a / (1 + b**2),
        lambda: sp.sqrt(2 + a) + b,
        lambda: sp.Abs(a, evaluate=False) - b,
        lambda: sp.Max(a, b, evaluate=False),
        lambda: sp.Min(a, b, evaluate=False),
        lambda: a * b,
        lambda: a + 1 / (HALF + sp.Abs(b, evaluate=False)),
    ]
    return generator.choice(makers)()


@pytest.mark.parametrize("seed", range(16))
def test_random_nested_expressions(seed):
    objective = nested(random.Random(seed), 2)
    result = sos.minimize(objective, bounds={x: (-1, 1), y: (-1, 2)}, budget=0.3)
    with np.errstate(invalid="ignore"):
        values = sp.lambdify([x, y], objective, "numpy")(*np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1, 2, 61)))
    assert -math.inf < result.bound <= np.nanmin(values) + 1e-12
    exact = {variable: sp.Rational(value) for variable, value in result.point.items()}
    assert float(objective.xreplace(exact)) == pytest.approx(result.value, abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"objective": sp.gamma(x)}, "two polynomials"),
        ({"objective": x ** sp.Symbol("k", integer=True)}, "base that may be negative"),
        ({"objective": x, "constraints": [sos.psd([[1, x], [y, 1]])]}, "not symmetric"),
    ],
)
def test_what_is_not_supported_gets_advice(arguments, advice):
    with pytest.raises(sos.ModelError, match=advice):
        sos.Problem(**arguments)


def test_only_the_users_own_variables_and_constraints_are_shown():
    problem = sos.Problem(x + 1 / x + sp.sqrt(y), [sp.Abs(y - x) <= 1])
    assert (problem.variables, problem.objective, problem.equalities) == ((x, y), x + 1 / x + sp.sqrt(y), ())
    assert [sp.simplify(g - 1 + sp.Abs(y - x)) for g in problem.inequalities] == [0]


def test_terms_through_a_file_and_its_certificate(tmp_path, capsys):
    problem = sos.Problem(x + 1 / x + sp.sqrt(y) + sp.Max(y, 1 - y), [sp.Abs(y - x) <= 1], bounds={x: (HALF, 3)})
    model, proof, other = (str(tmp_path / name) for name in ("model.gms", "proof.json", "other.gms"))
    problem.write_gams(model)
    assert sos.read(model) == problem
    assert main(["solve", model, "--json", "--certificate", proof]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["value"], set(answer["point"])) == (pytest.approx(3), {"x", "y"})
    assert main(["verify", proof, "--problem", model]) == 0
    assert "sqrt(y)" in capsys.readouterr().out
    (tmp_path / "other.gms").write_text((tmp_path / "model.gms").read_text().replace("sqrt(y)", "sqrt(2*y)"))
    assert main(["verify", proof, "--problem", other]) == 1
    with pytest.raises(sos.ParseError, match="not polynomial"):
        readGMS(model)


def test_a_term_of_an_equation_outside_the_model_restricts_nothing(tmp_path):
    text = "Variables x, z; Equations e, f; e.. z =E= x; f.. sqrt(x) =G= 0; x.lo = -2;"
    text += "Model m / {} /; Solve m using NLP min z;"
    for members, least in (("e", -2), ("e, f", 0)):
        (tmp_path / "p.gms").write_text(text.format(members))
        assert sos.read(tmp_path / "p.gms").solve().value == pytest.approx(least, abs=1e-6)


def test_a_chain_of_quotients_stays_sparse():
    v = sp.symbols("v:200")
    problem = sos.Problem(sp.Add(*((1 + a**2) / b for a, b in zip(v, v[1:]))), bounds=dict.fromkeys(v, (HALF, 2)))
    assert max(map(len, problem.relax().cliques)) == 3


@pytest.mark.parametrize("sparsity", ["dense", "correlative", "correlative+term"])
def test_localizing_matrices_in_both_programs(sparsity):
    """Each disc is [[1 + x, y], [y, 1 - x]] >= 0, and the least of x y on one is -1/2."""
    v = sp.symbols("v:4")
    discs = [sos.psd([[1 + a, b], [b, 1 - a]]) for a, b in (v[:2], v[2:])]
    relaxation = sos.Problem(v[0] * v[1] + v[2] * v[3], discs).relax(2, sparsity)
    result = relaxation.solve()
    assert -1 - 1e-5 < result.certify().bound <= -1
    assert result.certificate.residual < 1e-7
    for program in (relaxation.moment_program(), relaxation.sos_program()):
        program.solve(solver="cvxopt")
        assert program.value == pytest.approx(-1, abs=1e-5)


def test_verdicts_under_a_matrix_inequality():
    assert sos.minimize(x, [sos.psd([[x, 2], [2, 1 - x]])]).certify().bound == sp.oo
    assert sos.minimize(-x, [sos.psd([[x, y], [y, 1]])]).status == "unbounded"
    # Its diagonal alone would let y go to infinity.
    result = sos.minimize(-y, [sos.psd([[1, y], [y, 1]])])
    assert (result.status, result.violation) == ("optimal", 0)
    assert 1 - 1e-6 < result.point[y] <= 1
