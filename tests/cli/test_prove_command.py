import pytest
import sympy as sp

import sossparse as sos
from sossparse._cli.main import main
from sossparse._formats.symbolic.text import parse_formula

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^-1 + 2**3^2", sp.Rational(1025, 2)),
        ("x - 1 - 1", 1),
        ("12/x/2", 2),
        ("0.1 + .2 + 1e-1", sp.Rational(2, 5)),
        ("max(x, 1, 5) * abs(-x) - min(1, x)", 14),
        ("ln(x) - log(3) + sqrt(x + 1)*cos(pi)", -2),
    ],
)
def test_arithmetic_at_three(text, value):
    assert parse_formula(f"{text} >= 0").lhs.subs(x, 3).doit() == value


def test_and_binds_more_tightly_than_or_and_chains_are_conjunctions():
    formula = parse_formula("x < 0 or 1 <= x < 3 and not x = 2 -> y > 0")
    assert [bool(formula.subs({x: value, y: 0})) for value in (-1, 0, 1, 2, 3)] == [False, True, False, True, True]


def test_a_proof_is_saved_in_both_forms(tmp_path, capsys):
    proof, rocq = tmp_path / "proof.json", tmp_path / "Proof.v"
    words = [
        "prove",
        "x*y<=1",
        "--given",
        "-1<=x<=1",
        "--given",
        "y^2 <= 1",
        "--certificate",
        str(proof),
        "--rocq",
        str(rocq),
    ]
    assert main(words) == 0 and "is proved" in capsys.readouterr().out and sos.load_certificate(proof).verify()
    assert "x * y <= 1.\n" in rocq.read_text()
    assert main(["rocq", str(proof), str(tmp_path / "Again.v")]) == 0
    assert (tmp_path / "Again.v").read_text() == rocq.read_text()


def test_a_false_claim_prints_its_counterexample_and_writes_nothing(tmp_path, capsys):
    assert main(["prove", "x^2 >= x", "--rocq", str(tmp_path / "Proof.v")]) == 1
    assert 0 < sp.Rational(capsys.readouterr().out.partition("x = ")[2].strip()) < 1 and not list(tmp_path.iterdir())
    assert main(["prove", "x^2 >= x", "--integer", "x"]) == 0


def test_a_hypothesis_is_not_simplified():
    assert main(["prove", "x^2 > 0", "--given", "x/x >= 0"]) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2x >= 0", "column 2"),
        ("x^2", "comparison is missing"),
        ("(x > 0) + 1 > 0", "where a number"),
        ("sqr(x) >= 0", "is it sqrt?"),
        ("sin x <= 1", "with parentheses"),
        ("(x >= 0", "closing"),
        ("", "at its end"),
        ("9^9^9 > x", "digits"),
        ("1e99999 > x", "digits"),
        ("(" * 99 + "x", "nested"),
        ("__import__('pathlib').Path('made').touch() > 0", "no such function"),
    ],
)
def test_bad_text_is_named(text, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["prove", text]) == 2 and cause in capsys.readouterr().err and not list(tmp_path.iterdir())
