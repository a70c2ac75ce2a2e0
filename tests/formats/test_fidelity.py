"""A reader means what the file means, or refuses it."""

import csv
import json
import math

import pytest
import sympy as sp

import sossparse as sos

HEAD = "Variables x, y, z;\nEquations e;\ne.. z =E= sqr(x - 0.5) + sqr(y + 1);\n"
TAIL = "\nModel m / all /;\nSolve m using MINLP minimizing z;"


def test_every_file_of_the_readers_folder(problems):
    with open(problems / "readers" / "expected.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) > 20
    for row in rows:
        try:
            value = sos.read(problems / "readers" / row["file"]).solve().value
        except sos.ParseError:
            assert "refused" in row["minimum"], row
        else:
            assert value == pytest.approx(float(row["minimum"].split()[0]), abs=1e-7), row


@pytest.mark.parametrize(
    ("middle", "tail", "minimum"),
    [
        ("Binary Variable x;", TAIL, 0.25),
        ("Binary Variable x;", TAIL.replace("MINLP", "RMIQCP"), 0),
        ("Binary Variable y;", "$set T RMIP" + TAIL.replace("MINLP", "%T%"), 1),
        ("Binary Variable x; x.prior = +INF;", TAIL, 0),
        ("Binary Variable x; x.prior = inf; x.prior = 2;", TAIL, 0.25),
        ("Negative Variable x Positive Variable y;", TAIL, 1.25),
        ("Negative Variable x the firm's debt, y the firm's loss;", TAIL, 0.25),
        ("Negative Variable x not a positive variable y;", TAIL, 0.25),
        ("$eolcom !\nPositive Variable x 'one!', y \"two!\"; ! x.lo = 9;", TAIL, 1),
        ("$inlinecom { }\nx.lo = 1; { y.lo = 0;\n y.lo = 5; } Option limrow = 0, x:3;", TAIL, 0.25),
        ("$if set unset\nx.lo = 9;\n$if not set unset\ny.lo = 0;", TAIL, 1),
        ("$if not set unset y.lo = 0;", TAIL, 1),
        ("$setlocal a 1\n$if setglobal a $exit", TAIL, 0),
        ("$onempty offlisting goto on\nx.lo = 9;\n$label on", TAIL, 0),
        ("x.fx = 1.5; y.lo = x.l - x.up;", TAIL, 2),
        ("Variable w; w.lo = 1; w.up = 0;", TAIL, 0),
        ("Equation f; f.. y =G= 1; Model a / e /;", "Model m / a + f - f /; Solve m min z using nlp;", 0),
        ("x.lo = sqrt(2);", TAIL, (math.sqrt(2) - 0.5) ** 2),
        ("Equation f; f.. y / (1 + sqrt(2)) =G= log(exp(1)) - 1/2**0.5;", TAIL, (1 + 0.5**0.5) ** 2),
    ],
)
def test_what_a_file_means(read, middle, tail, minimum):
    assert read(f"{HEAD}{middle}\n{tail}").solve().value == pytest.approx(minimum, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Option kill = x;" + TAIL, "option kill"),
        ("Option limrow = 0 intVarUp = 1;" + TAIL, "option intVarUp"),
        ("Option x < y;" + TAIL, "option x"),
        ("Model m / all /; m.unheard = 1;", "m.unheard"),
        ("e.lo = 1;" + TAIL, "e.lo"),
        ("$onlisting batinclude a.inc" + TAIL, "never followed"),
        ("$if %system.filesys% == UNIX $exit" + TAIL, "condition"),
        ("$label back\n$goto back" + TAIL, "forward"),
        ("$oninline\n/* x.lo = 1;" + TAIL, r"no \*/"),
        ("Positive Variables x in '000, y in '000;" + TAIL, "unclear"),
        ("Positive Variables x Scalar s;" + TAIL, "Scalar"),
        ("x.lo = y.lo;" + TAIL, "no finite value"),
        (TAIL.replace("MINLP", "EMP"), "EMP"),
        (TAIL.replace("MINLP", "%TYPE%"), "TYPE"),
        (TAIL.replace("z;", "z scenario dict;"), "expected 'Solve"),
        (TAIL + "Positive Variable y;", "after the Solve"),
        (TAIL + "loop(i, solve m using nlp maximizing z);", "second Solve"),
    ],
)
def test_what_could_change_the_model_is_refused(read, text, words):
    with pytest.raises(sos.ParseError, match=words):
        read(HEAD + text)


def test_an_irrational_constant_in_a_file_decides_nothing_by_its_rounding(read):
    problem = read("Variables objvar; Equations e; e.. sqr(objvar) =E= 2; objvar.lo = sqrt(2);")
    assert (problem.solve().status, problem.variables) == ("optimal", (sp.Symbol("objvar"),))


@pytest.mark.parametrize(
    ("top", "inner", "words"),
    [
        ({"bounds": [[0, 1]]}, {}, "'bounds'"),
        ({"vartypes": ["Complex"]}, {}, "vartypes"),
        ({}, {"coeftype": 5}, "modulo"),
        ({}, {"coeftype": "ComplexF64"}, "real"),
        ({}, {"variables": ["y"]}, "'variables'"),
        ({}, {"nvar": 2}, "nvar"),
    ],
)
def test_poema_keys_that_could_change_the_problem_are_refused(read, top, inner, words):
    objective = {"set": "inf", "polynomial": {"terms": [[1, [2]]], **inner}}
    with pytest.raises(sos.ParseError, match=words):
        read(json.dumps({"type": "polynomial", "nvar": 1, "objective": objective, "doc": "", **top}), "p.json")
