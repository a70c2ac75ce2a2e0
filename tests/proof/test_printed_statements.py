"""What `sossparse verify` prints is true, whatever is done to the problem inside a certificate.

The printed lines are read back here as a person would read them, and are held against a grid of points.
"""

import ast
import copy
import itertools
import json
import operator
import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from certificates import certificate, claim, p, t, term, u, x
from oracle import Undefined, function, inexact, power

import sossparse as sos
from sossparse import verifier
from sossparse._cli.main import main

ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
COMPARISONS = {ast.GtE: operator.ge, ast.Gt: operator.gt, ast.LtE: operator.le, ast.Eq: operator.eq}
COMPARISONS |= {ast.NotEq: operator.ne}
GRID = [{"a": Fraction(i, 2), "b": Fraction(j, 2)} for i, j in itertools.product(range(-4, 7), repeat=2)]


def read(line, point):
    """The value or the truth of a printed line at a point."""
    return evaluated(ast.parse(line.replace("^", "**").replace(" = ", " == "), mode="eval").body, point)


def evaluated(node, point):
    if isinstance(node, ast.Constant):
        return Fraction(str(node.value))
    if isinstance(node, ast.Name):
        return {**point, "true": True, "false": False}[node.id]
    if isinstance(node, ast.UnaryOp):
        return not evaluated(node.operand, point) if isinstance(node.op, ast.Not) else -evaluated(node.operand, point)
    if isinstance(node, ast.BoolOp):
        return (all if isinstance(node.op, ast.And) else any)(evaluated(part, point) for part in node.values)
    if isinstance(node, ast.IfExp):
        return evaluated(node.body if evaluated(node.test, point) else node.orelse, point)
    if isinstance(node, ast.Compare):
        return compared(node, point)
    if isinstance(node, ast.Call):
        arguments = [evaluated(argument, point) for argument in node.args]
        known = {"sqrt": lambda a: power(a, Fraction(1, 2)), "abs": abs, "max": lambda *a: max(map(inexact, a))}
        return known.get(node.func.id, lambda a: function(node.func.id, a))(*arguments)
    left, right = evaluated(node.left, point), evaluated(node.right, point)
    if isinstance(node.op, ast.Pow):
        return power(left, right)
    right = power(right, Fraction(-1)) if isinstance(node.op, ast.Div) else right
    sides = (left, right) if type(left) is type(right) else (inexact(left), inexact(right))
    return ARITHMETIC.get(type(node.op), operator.mul)(*sides)


def compared(node, point):
    try:
        left = evaluated(node.left, point)
    except Undefined:
        return False
    if isinstance(node.ops[0], ast.Is):
        return node.comparators[0].id == "defined" or left.denominator == 1
    excess = mpmath.chop(inexact(left) - inexact(evaluated(node.comparators[0], point)), 1e-30)
    return COMPARISONS[type(node.ops[0])](excess, 0)


def statement_in(output):
    """The conclusion and the hypotheses."""
    lines = output.splitlines()
    hypotheses = [lines[1][8:], *(line[8:] for line in itertools.takewhile(lambda line: line[0] == " ", lines[2:]))]
    conclusion = lines[0].removeprefix("Proved: ").replace("no real point exists", "false")
    return conclusion, [line for line in hypotheses if line != "the variables are real"]


def gams(objective, constraints, declarations=""):
    names = "".join(f", c{number}" for number in range(len(constraints)))
    rows = "".join(f"c{number}.. {row};" for number, row in enumerate(constraints))
    return f"Variables a, b, objvar; {declarations} Equations e{names}; e.. objvar =E= {objective}; {rows}"


# min a + b, where a > 0, b >= 1 and a^2 >= a.
STRICT_NL = (
    "g3 1 1 0\n2 1 1 0 0 1\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 2\n0 0\n0 0 0 0 0\n"
    "C0\no5\nv0\nn2\nL0\no29\nv0\nn0\nO0 0\nn0\nr\n2 0\nb\n3\n2 1\nJ0 1\n0 -1\nG0 2\n0 1\n1 1\n"
)
# Each file, with its objective and its feasible set as they would be printed.
FILES = {
    "functions.gms": (gams("exp(a) + sqrt(b)", ["a =G= 0", "b =G= 1"]), "exp(a) + sqrt(b)", "a >= 0 and b >= 1"),
    "quotient.gms": (
        gams("1/a + abs(b)", ["a =G= 0.5", "a =L= 2", "b =L= -1"]),
        "1/a + abs(b)",
        "a >= 0.5 and a <= 2 and b <= -1",
    ),
    "whole.gms": (
        gams("a + log(b)", ["2*a =G= 1", "b =G= 1", "b =L= 3"], "Integer Variable a;"),
        "a + log(b)",
        "a is whole and a >= 1 and b >= 1 and b <= 3",
    ),
    "empty.gms": (gams("a + log(b)", ["a*a + b =L= -1"]), "a + log(b)", "false"),
    "strict.nl": (STRICT_NL, "a + b", "a >= 1 and b >= 1"),
}


def shifted(node, first):
    """Adds 1 to each index of a variable or term from `first` on, in all polynomials within a part of a document."""
    if isinstance(node, dict):
        return {key: shifted(part, first) for key, part in node.items()}
    if isinstance(node, list) and len(node) == 2 and isinstance(node[0], str) and isinstance(node[1], list):
        return [node[0], [index + 1 if index >= first else index for index in node[1]]]
    return [shifted(part, first) for part in node] if isinstance(node, list) else node


def changed(document, generator):
    """A copy in which terms, strictness, whole numbers or hypotheses are repeated, reordered, dropped or added."""
    document = copy.deepcopy(document)
    problem, roll = document["problem"], generator.random()
    terms = problem.get("terms", [])
    if roll < 0.25 and terms:
        # A term is listed twice, and the objective may count it twice, or add it and take it away again.
        place = generator.randrange(len(terms))
        point = document.get("point")
        document = shifted(document, place + 3) | ({"point": point} if point else {})
        problem = document["problem"]
        problem["terms"].insert(place + 1, problem["terms"][place])
        problem["objective"] += generator.choice([[], [["1", [place + 3]]], [["1", [place + 2]], ["-1", [place + 3]]]])
    elif roll < 0.5:
        key, count = generator.choice([("strict", len(problem["inequalities"])), ("integers", 2)])
        problem[key] = sorted({generator.randrange(count or 1)} ^ set(problem.get(key, [])))
    elif roll < 0.6 and document["bound"] == "infeasible":
        problem["claim"] = {generator.choice([">", "=", ">="]): [["-1", generator.choice([[], [0]])]]}
    elif roll < 0.7:
        document.pop("value", None)
    else:
        items = problem.setdefault(generator.choice(["inequalities", "inequalities", "terms", "objective"]), [])
        place = generator.randrange(len(items) or 1)
        removed = items[place : place + 1]
        del items[place : place + 1]
        items += generator.choice([[], removed, removed * 2])
    return document


def assert_true(output):
    conclusion, hypotheses = statement_in(output)
    for point in GRID:
        assert not all(read(hypothesis, point) for hypothesis in hypotheses) or read(conclusion, point), output


def assert_about(output, objective, feasible):
    """The bound is on this objective and covers all feasible points. If there is a point, no others are allowed."""
    conclusion, hypotheses = statement_in(output)
    for point in GRID:
        is_assumed = all(read(hypothesis, point) for hypothesis in hypotheses)
        if read(feasible, point):
            assert is_assumed and read(f"{conclusion.partition(' >= ')[0]} - ({objective}) = 0", point), output
        elif "a feasible point has" in output:
            assert not is_assumed, output


@pytest.mark.parametrize("name", FILES)
def test_a_changed_certificate_prints_a_true_statement_and_suits_only_its_problem(name, tmp_path, capsys):
    text, objective, feasible = FILES[name]
    (model := tmp_path / name).write_text(text)
    (tmp_path / "strict.col").write_text("a\nb\n")
    sos.read(model).solve().certify().save(path := tmp_path / "proof.json")
    original, generator, outcomes = json.loads(path.read_text()), random.Random(0), set()
    for number in range(120):
        document = original
        for _ in range(generator.choice([1, 1, 2]) if number else 0):
            document = changed(document, generator)
        path.write_text(json.dumps(document))
        status, output = main(["verify", str(path)]), capsys.readouterr().out
        if status:
            outcomes.add("rejected")
            continue
        is_about_the_file = main(["verify", str(path), "--problem", str(model)]) == 0
        outcomes.add("about the file" if is_about_the_file else "about another problem")
        with mpmath.workdps(50):
            assert_true(output)
            if is_about_the_file:
                assert_true(output := capsys.readouterr().out)
                assert_about(output, objective, feasible)
    assert outcomes == {"rejected", "about the file", "about another problem"}


def printed(document, tmp_path, capsys):
    (tmp_path / "proof.json").write_text(json.dumps(document))
    assert main(["verify", str(tmp_path / "proof.json")]) == 0
    return capsys.readouterr().out


def test_a_term_that_is_listed_twice_counts_twice(tmp_path, capsys):
    (model := tmp_path / "model.gms").write_text("Variables x, objvar; Equation e; e.. objvar =E= cos(x);")
    twice = certificate(t + u, -2, terms=[term("cos", x)] * 2)
    assert "cos(x) + cos(x) >= -2" in printed(twice, tmp_path, capsys)
    assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(model)]) == 1
    printed(certificate(t, -1, terms=[term("cos", x)]), tmp_path, capsys)
    assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(model)]) == 0


def test_an_objective_that_only_restricts_the_points_is_shown(tmp_path, capsys):
    nowhere = [term("log", -(x**2) - 2)]
    document = certificate(t, 0, [claim(-1, [0])], terms=nowhere, claim={">": p(-3)}) | {"bound": "infeasible"}
    assert "log(-x^2 - 2) is defined" in printed(document, tmp_path, capsys)
    assert "log(-x^2 - 2) is defined" in verifier.verify(document)
    assert "log(-x^2 - 2) is defined" in repr(sos.load_certificate(tmp_path / "proof.json"))


def test_a_point_must_meet_the_strict_inequalities_of_the_file(tmp_path, capsys):
    (model := tmp_path / "model.nl").write_text(STRICT_NL)
    closed = certificate(x + t, 1, inequalities=[x**2 - x, x, t - 1], variables=2) | {"variables": ["v0", "v1"]}
    printed(closed, tmp_path, capsys)
    assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(model)]) == 0
    assert "but for strictness" in capsys.readouterr().out
    printed(closed | {"value": "1", "point": {"equations": [], "coordinates": [p(0), p(1)]}}, tmp_path, capsys)
    assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(model)]) == 1


def test_a_denominator_has_its_brackets(tmp_path, capsys):
    document = certificate(t, 0, inequalities=[x - 1], terms=[term("quotient", 1, 3 * x)])
    assert "1/(3*x)" in printed(document, tmp_path, capsys)
    assert "1/(3*x)" in repr(sos.load_certificate(tmp_path / "proof.json"))


@pytest.mark.parametrize("version", [1, 4])
def test_no_hypothesis_and_no_term_is_left_out(version, tmp_path, capsys):
    long = sum(n * x**n for n in range(1, 30))
    document = certificate(x**2, 0, inequalities=[*(x + n for n in range(40)), long]) | {"version": version}
    for text in (printed(document, tmp_path, capsys), verifier.verify(document)):
        assert all(f"x + {n} >= 0" in text for n in range(1, 40)) and all(f"{n}*x^{n}" in text for n in range(2, 30))


def test_names_that_look_alike_print_differently():
    names = ["x", "\u0445", "x\u00b2", "pi", "\u03c0", "true", "x^2", "o", "\u03bf"]
    texts = {verifier.verify(certificate(x**2, 0) | {"variables": [name]}) for name in names}
    assert len(texts) == len(names) and all(text.isascii() for text in texts)


@pytest.mark.parametrize("number", ["1/3", "1/8", "3/10", "-123456/1000", "1/1000000000000", "7"])
def test_numbers_are_printed_exactly(number):
    assert Fraction(verifier.shown_number(Fraction(number))) == Fraction(number)


def test_a_root_that_an_older_certificate_has_for_a_high_power_still_matches(tmp_path, capsys):
    (model := tmp_path / "model.gms").write_text("Variables x, objvar; Equation e; e.. objvar =E= x**30.5; x.lo = 0;")
    printed(certificate(x**30 * t, 0, inequalities=[x], terms=[term("root", x, degree=2)]), tmp_path, capsys)
    assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(model)]) == 0


@pytest.mark.parametrize("kind", [sp.Gt, sp.Ge, sp.Eq])
def test_a_claim_that_holds_for_want_of_points_says_so(kind):
    for proof in (sos.prove(kind(sp.log(-1 - x**2), 7)), sos.prove(kind(x * t, 7), [x >= 1, x**3 <= 0])):
        assert "only because no real point" in repr(proof) and "- 7" in repr(proof)
    assert "only because" not in repr(sos.prove(kind(x + 7, 7) if kind is sp.Eq else kind(x + 8, 7), [sp.Eq(x**3, 0)]))
