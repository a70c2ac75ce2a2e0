"""The theorem says what the user wrote: both are evaluated at random points. This needs no Rocq."""

import math
import operator
import random
import re

import pytest
import sympy as sp

import sossparse as sos
from sossparse._cli.main import main
from sossparse._proof.rocq.export import proof_text

x, y = sp.symbols("x y")
k = sp.Symbol("k", integer=True)
# As Rocq defines them, also where they have no meaning.
FUNCTIONS = {
    "sqrt": lambda u: math.sqrt(max(u, 0)),
    "ln": lambda u: math.log(u) if u > 0 else 0,
    "asin": lambda u: math.asin(max(-1, min(1, u))),
    "real_power": lambda u, p: u**p if u > 0 else 0,
    "nth_root": lambda n, u: u ** (1 / n) if u > 0 else 0,
    "piecewise": lambda c, a, b: a if c else b,
    "is_integer": lambda u: u == int(u),
    "Rabs": abs,
    "Rmax": max,
    **{name: getattr(math, name) for name in ("exp", "sin", "cos", "atan", "tanh")},
}
# Rocq's levels: a lower one binds more tightly.
OPERATORS = {
    "^": (30, operator.pow),
    "*": (40, operator.mul),
    "/": (40, lambda a, b: a / b if b else 0),
    "+": (50, operator.add),
    "-": (50, operator.sub),
    **{sign: (70, getattr(operator, name)) for sign, name in (("<=", "le"), ("<", "lt"), ("=", "eq"), ("<>", "ne"))},
    "/\\": (80, lambda a, b: a and b),
    "\\/": (85, lambda a, b: a or b),
}


def evaluated(text, values):
    tokens = re.findall(r"[\w.]+|<=|<>|/\\|\\/|\S", text)

    def atom():
        token = tokens.pop(0)
        if token == "(":
            return [expression(200), tokens.pop(0)][0]
        return float(token) if token[0].isdigit() else {"PI": math.pi, "True": True, "False": False, **values}[token]

    def expression(level):
        if tokens[0] in ("-", "~"):
            value = -expression(35) if tokens.pop(0) == "-" else not expression(75)
        elif tokens[0] in FUNCTIONS:
            function, arguments = FUNCTIONS[tokens.pop(0)], []
            while tokens and (tokens[0] == "(" or tokens[0][0].isalnum()):
                arguments.append(atom())
            value = function(*arguments)
        else:
            value = atom()
        while tokens and OPERATORS.get(tokens[0], [999])[0] <= level:
            own, apply = OPERATORS[tokens.pop(0)]
            value = apply(value, expression(own - 1))
        return value

    return expression(200)


def theorem_at(text, values):
    """Whether all hypotheses hold, and the two sides of the conclusion."""
    _, *lines, conclusion = text.partition("Theorem claim :\n")[2].partition(".\nProof")[0].splitlines()
    holds = True
    for line in map(str.strip, lines):
        if definition := re.fullmatch(r"let (\w+) := (.*) in", line):
            values = values | {definition[1]: evaluated(definition[2], values)}
        else:
            holds = evaluated(line.removesuffix("->"), values) and holds
    return holds, [evaluated(side, values) for side in conclusion.split("<=")]


def truth(constraint, point):
    """A relation is false where one of its terms is undefined."""
    if isinstance(constraint, sp.And | sp.Or):
        return (all if isinstance(constraint, sp.And) else any)(truth(part, point) for part in constraint.args)
    if isinstance(constraint, sp.Not):
        return not truth(constraint.args[0], point)
    return all(side.subs(point).is_real for side in constraint.args) and bool(constraint.subs(point))


LONG = sp.expand((x + y / 3 - 0.25) ** 5)
PROBLEMS = [
    (-(x**2) * y - 0.125 * x + k / 7, [x + y <= 1.5, -1.01 * x * y > -2, sp.Ne(x, y), k**2 <= 4]),
    (sp.sqrt(x) - y / (1 + y**2) / 3 + sp.log(x + 1), [sp.Or(y <= -1, 1 / y >= x, sp.sqrt(y - 1) >= 0.5)]),
    (sp.Max(x, -y, 1) - abs(y - x) + sp.Min(x, 2), [sp.Not(sp.log(y) >= 0, evaluate=False), x >= -sp.pi / 2]),
    (sp.Piecewise((sp.cbrt(x), y > 0), (sp.exp(-x) ** 2, True)), [sp.asin(y / 2) <= sp.atan(x) + sp.tanh(y)]),
    (sp.sin(LONG) + sp.cos(x) ** 2 + y**1.37, [x - y <= 2]),
]


@pytest.mark.parametrize(("objective", "constraints"), PROBLEMS)
@pytest.mark.parametrize("sense", ["min", "max"])
def test_at_random_points(tmp_path, objective, constraints, sense):
    box = [x >= -3, x <= 3, y >= -3, y <= 3]
    certificate = (
        sos.Problem(objective, constraints, bounds=dict.fromkeys((x, y), (-3, 3)), sense=sense)
        .solve(tol=10, budget=0.3)
        .certify()
    )
    certificate.write_rocq(tmp_path / "Proof.v")
    text, generator, seen = (tmp_path / "Proof.v").read_text(), random.Random(0), set()
    for _ in range(60):
        point = {symbol: sp.Rational(generator.randint(-7, 7), 2) for symbol in (x, y, k)}
        holds, sides = theorem_at(text, {symbol.name: float(value) for symbol, value in point.items()})
        is_defined = all(term.subs(point).is_real for term in sp.Add.make_args(objective))
        is_whole = point[k].is_integer or not objective.has(k)
        assert holds == (is_defined and is_whole and all(truth(c, point) for c in constraints + box)), point
        if holds:
            excess = float(objective.subs(point) - certificate.bound)
            assert sides[1] - sides[0] == pytest.approx(excess if sense == "min" else -excess, abs=1e-9)
        seen.add(holds)
    assert seen == {True, False}


def test_a_false_certificate_is_refused(tmp_path, capsys):
    sos.prove(x**2 >= 4, [x >= 2]).save(proof := tmp_path / "proof.json")
    proof.write_text(proof.read_text().replace('"-2"', '"-1"'))
    assert main(["rocq", str(proof), str(tmp_path / "Proof.v")]) == 1
    assert "does not verify" in capsys.readouterr().err and not (tmp_path / "Proof.v").exists()
    assert main(["rocq", str(proof), str(proof)]) == 2


@pytest.mark.parametrize(("kind", "relation"), [(sp.Ge, "7 <= ln"), (sp.Gt, "7 < ln")])
def test_a_claim_that_holds_for_want_of_points_is_still_the_theorem(kind, relation):
    text = proof_text(sos.prove(kind(sp.log(-1 - x**2), 7))._document).rpartition("Theorem claim")[2]
    assert relation in text and "False" not in text
