"""Floats of 15 or more digits get a little room, and only where the exact reading has no point."""

import pytest
import sympy as sp

import sossparse as sos
from sossparse._cli.main import main

x, y, z = sp.symbols("x y z")
k = sp.Symbol("k", integer=True)
SHARES = """Positive Variables a, b, c; Variable objvar; Equations whole, cost;
whole.. a + b + c =e= 1;  cost.. objvar =e= a*b + c;
a.up = 0.333333333333333; b.up = 0.333333333333333; c.up = 0.333333333333333;
"""


@pytest.mark.parametrize(
    ("objective", "constraints", "bounds", "value"),
    [
        (x + 2 * y, [x + y >= 0.1 + 0.2], {x: (0, 0.1), y: (0, 0.2)}, 0.5),
        (x * y + z, [sp.Eq(x + y + z, 1)], dict.fromkeys((x, y, z), (0, 1 / 3)), 4 / 9),
        (x, [sp.Eq(x + 0.1, 0.1 + 0.2), x <= 0.2], {}, 0.2),
        (x, [sp.Eq(x + 1000.3000000000001, 1000.4), x >= 0.1], {}, 0.1),
        (x, [x >= 500.1 - 500, x <= 0.1], {}, 0.1),
        (x, [sp.Eq((1 / 3) * x, 1), sp.Eq(x, 3)], {}, 3),
        (x, [x**2 + y**2 <= 0.3 - 0.1, x + 2 * y >= 1], {}, 0.2),
        (x, [sp.Or(x >= 0.1 + 0.2, x <= -1), x >= 0, x <= 0.3], {}, 0.3),
        (k, [k >= 3, k <= 0.3 / 0.1], {}, 3),
    ],
)
def test_a_model_that_misses_by_rounding_is_solved(objective, constraints, bounds, value):
    result = sos.minimize(objective, constraints, bounds=bounds)
    assert (result.status, result.value) == ("optimal", pytest.approx(value, abs=1e-6))
    assert "needs that width" in result.message and "width" in repr(result) and len(result.duals) == len(constraints)
    assert float(result.certify().bound) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(
    "constraints",
    [
        [x >= 0.1 + 0.2 + 1e-12, x <= 0.3],
        [x >= sp.Rational(30000000000000004, 10**17), x <= 0.3, y >= 1 / 3],
        [x >= 1e-16, x <= 0, x + y >= 0.1 + 0.2],
        [x >= 2.0**-30, x <= 0],
        [x >= 1e15 + 1, x <= 1e15],
        [x + y + z >= 100.000000001, x + y <= 70, z + y <= 40, y >= 10, z >= 0],
    ],
)
def test_what_rounding_does_not_explain_stays_infeasible(constraints):
    result = sos.minimize(x, constraints)
    assert result.status == "infeasible" and "width" not in result.message and result.certify().verify()


def test_a_float_that_a_strict_inequality_excludes_gets_no_width():
    assert sos.minimize(x, [x > 1 / 3, x <= 1 / 3], budget=0.2).point is None


@pytest.mark.slow
def test_an_exact_point_wins_over_a_better_one_that_needs_the_width():
    result = sos.minimize(x, [sp.Or(sp.And(x >= 0.1 + 0.2, x <= 0.3), x >= 1)])
    assert result.value == pytest.approx(1) and "width" not in result.message


def test_a_proof_keeps_the_exact_reading():
    assert sos.prove(y >= 1, given=[x >= 0.1 + 0.2, x <= 0.3]).verify()


def test_a_gams_file_and_its_certificate(tmp_path, capsys):
    (model := tmp_path / "shares.gms").write_text(SHARES)
    assert main(["solve", str(model), "--certificate", proof := str(tmp_path / "proof.json")]) == 0
    assert "0.444444" in capsys.readouterr().out
    assert main(["verify", proof, "--problem", str(model)]) == 0 and "room for its computed" in capsys.readouterr().out
    model.write_text(SHARES.replace("=e= 1", "=e= 0.99"))
    assert main(["verify", proof, "--problem", str(model)]) == 1
