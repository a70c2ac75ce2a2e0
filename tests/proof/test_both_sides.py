"""`certify` encloses the optimum: it proves the bound, and that a feasible point reaches `value`."""

import json

import pytest
import sympy as sp
from helpers import MANUAL_FILE, MANUAL_MINIMUM, x, y, z

import sossparse as sos
from sossparse._cli.main import main

k = sp.Symbol("k", integer=True)


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        (x + y, [sp.Eq(x**2 + y**2, 1)], -sp.sqrt(2)),
        (x + y, [x**2 + y**2 <= 1], -sp.sqrt(2)),
        (x + y, [x**2 + y**2 < 1], -sp.sqrt(2)),
        (x, [sp.Eq(x**2, 2), x >= 0], sp.sqrt(2)),
        (x, [x**2 <= 2, x**2 >= 2, x >= 0], sp.sqrt(2)),
        (x, [x >= sp.pi], sp.pi),
        (
            x * y * z,
            [sp.Eq(x + y + z, 1), sp.Eq(3 * x + 3 * y + 3 * z, 3), sp.Eq(x**2 + y**2 + z**2, 1)],
            -sp.Rational(4, 27),
        ),
        (x + k, [sp.Eq(x**2, k), k >= 2, x >= 0], 2 + sp.sqrt(2)),
        (x + 2 / x, [x > 0], 2 * sp.sqrt(2)),
        (x + y, [sp.Eq(sp.sqrt(x) + sp.Abs(y), 2), y >= 0, x <= 4], sp.Rational(7, 4)),
        (sp.cos(x), [sp.Eq(3 * sp.sin(x), 1)], -sp.sqrt(8) / 3),
        (x**2, [sp.Or(x**2 >= 3, sp.Eq(x**3, 2))], 2 ** sp.Rational(2, 3)),
        (x, [sos.psd([[1, x], [x, 3]])], -sp.sqrt(3)),
        (x + y, [sp.Eq(x * y, 0), x + 2 * y >= 1, x >= 0, y >= 0], sp.S.Half),
    ],
)
def test_the_minimum_is_enclosed(objective, constraints, minimum):
    certificate = sos.minimize(objective, constraints).certify()
    assert certificate.verify()
    assert certificate.bound <= minimum <= certificate.value <= certificate.bound + 1e-5
    assert objective.subs(certificate.point).evalf() == pytest.approx(float(minimum), abs=1e-5)


def test_a_maximum_is_enclosed_from_below():
    certificate = sos.maximize(x, [x**2 <= 2]).certify()
    assert certificate.value <= sp.sqrt(2) <= certificate.bound


def test_a_degenerate_point_leaves_the_proof_one_sided(tmp_path):
    """The equation touches zero without changing its sign, at an irrational point."""
    certificate = sos.minimize(x, [sp.Eq((x**2 - 2) ** 2, 0)], bounds={x: (0, 2)}).certify()
    assert (certificate.verify(), certificate.value, certificate.point) == (True, None, None)
    assert "one-sided" in repr(certificate)


def test_the_command_reports_the_value(tmp_path, capsys):
    proof = str(tmp_path / "c.json")
    assert main(["solve", str(MANUAL_FILE), "--json", "--certificate", proof]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["certified_value"] == str(sos.load_certificate(proof).value)
    assert sp.Rational(answer["certified_value"]) == pytest.approx(MANUAL_MINIMUM)
    assert main(["verify", proof, "--problem", str(MANUAL_FILE)]) == 0
    assert "a feasible point has the objective <=" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (x**2 - sp.sqrt(2) * x, []),
        (sp.pi * x * y, [x**2 + y**2 <= sp.E]),
        (sp.log(2) * x + y, [sp.Eq(x**2 + sp.sqrt(3) * y**2, 1)]),
        (x + sp.sin(1) * k, [k > sp.Rational(1, 3), x >= 2**sp.pi]),
        (sp.sin(x + 1) + sp.cos(2 * x), []),
        (y, [sos.psd([[y, sp.sin(2 * x) + 2], [sp.sin(2 * x) + 2, y]])]),
        (x, [sos.psd([[sp.sqrt(2), x], [x, 1]])]),
    ],
)
def test_irrational_constants_are_not_rounded_in_the_proof(objective, constraints):
    certificate = sos.minimize(objective, constraints).certify()
    assert (certificate.verify(), certificate.rounded) == (True, False)
    assert certificate.bound <= certificate.value <= certificate.bound + 1e-5


def test_a_constant_that_only_sympy_knows_is_flagged():
    certificate = sos.minimize(x**2 - 2 * sp.EulerGamma * x).certify()
    assert certificate.rounded
    assert "rounded" in repr(certificate)
    assert certificate.bound <= -(sp.EulerGamma**2) <= certificate.value
