"""Functions with jumps in GAMS, in .nl files and on the command line, as each language means them."""

import math

import pytest
import sympy as sp
from helpers import x

import sossparse as sos
from sossparse._cli.main import main
from sossparse._formats.symbolic.text import parse_formula

GAMS = """Variables x, y, cost; Equations e;
e.. cost =e= {} + 0*y;
x.fx = {}; y.fx = {};
Model m / all /; Solve m using DNLP minimizing cost;
"""
NL_HEAD = "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"


@pytest.mark.parametrize(
    ("call", "first", "second", "value"),
    [
        ("floor(x)", -2.5, 0, -3),
        ("ceil(x)", -2.5, 0, -2),
        ("ceil(x)", 2, 0, 2),
        ("trunc(x)", -2.5, 0, -2),
        ("frac(x)", -2.25, 0, -0.25),
        ("round(x)", -2.5, 0, -3),
        ("round(x, 1)", 0.25, 0, 0.3),
        ("mod(x, y)", -7, 3, -1),
        ("div(x, y)", 7, 2, 3.5),
        ("sign(x)", 0, 0, 0),
        ("arctan2(x, y)", 0, -1, math.pi),
        ("arctan2(x, y)", -1, -1, -3 * math.pi / 4),
    ],
)
def test_gams(read, call, first, second, value):
    assert read(GAMS.format(call, first, second)).solve().value == pytest.approx(value)


@pytest.mark.parametrize(
    ("lines", "first", "second", "value"),
    [
        ("o13 v0", -2.5, 0, -3),
        ("o14 v0", -2.5, 0, -2),
        ("o4 v0 v1", -7, 3, -1),
        ("o55 v0 v1", -7, 2, -3),
        ("o58 v0 n1", -0.27, 0, -0.2),
        ("o48 v0 v1", 1, -1, 3 * math.pi / 4),
    ],
)
def test_nl(read, lines, first, second, value):
    text = NL_HEAD + "\n".join(["O0 0", *lines.split(), "b", f"4 {first}", f"4 {second}", ""])
    assert read(text, "model.nl").solve().value == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [("x // 2", -4), ("2 * x % 3", 1), ("1 + x % -3 * 2", -1), ("mod(x, 3)", 2), ("ceil(x / 2) + sign(x)", -4)],
)
def test_the_command_line_has_the_meaning_of_python(text, value):
    assert parse_formula(f"{text} >= 0").lhs.subs(x, -7).doit() == value


def test_a_claim_about_remainders_on_the_command_line():
    assert (main(["prove", "x % 3 < 3"]), main(["prove", "floor(x) < x"])) == (0, 1)


@pytest.mark.parametrize(
    ("objective", "least"), [(x**2 - 3 * sp.floor(x), -2), (sp.Abs(x % 2 - 1) + x / 4, -0.75), (sp.sign(x) - x, -2)]
)
def test_a_written_gams_file_has_the_same_minimum(tmp_path, objective, least):
    sos.Problem(objective, bounds={x: (-3, 3)}).write_gams(tmp_path / "model.gms")
    assert sos.read(tmp_path / "model.gms").solve().value == pytest.approx(least, abs=1e-6)


def test_a_constant_that_may_lie_on_a_jump_is_refused(read):
    with pytest.raises(sos.ParseError, match="cannot be told from a jump"):
        read(GAMS.format("x + floor(log(8) / log(2))", 0, 0))
