"""Random problems with terms, logic, strictness, whole numbers and matrices, judged by evaluating their SymPy input.

    python tests/differential.py FIRST COUNT

The oracle shares no code with the package. It evaluates at rational points with SymPy, where a relation is false if one
of its sides is undefined. It knows a grid of points, so it can show a bound or a proof false, and it checks each point
and counterexample that is returned.
"""

import itertools
import json
import random
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import mpmath
import sympy as sp

import sossparse as sos
from sossparse import verifier

x, y, angle = sp.symbols("x y t")
k = sp.Symbol("k", integer=True)
GRIDS = {
    x: [sp.Rational(n, 2) for n in range(-6, 7)] + [sp.Rational(1, 7)],
    y: [sp.Rational(n, 2) for n in range(-4, 5)],
    k: list(map(sp.Integer, range(-3, 4))),
    angle: [sp.Rational(n, 2) for n in range(-6, 7)],
}
# A point in floating point may miss a constraint that is not strict by this much. Irrational values are known far
# better.
ROUNDING, IRRATIONAL = 1e-8, 1e-40
# For a case that is hard. Whatever is known by then is judged.
SECONDS = 3
# The cases from this seed on have elementary functions.
FIRST_WITH_FUNCTIONS = 100_000
FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.asin, sp.acos, sp.sinh, sp.cosh, sp.tanh)


class Undefined(Exception):
    pass


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.variables = self.random.choice([[x], [x], [x, y], [x, k], [k], [x, y]])
        self.has_angle = len(self.variables) == 1 and self.random.random() < 0.15
        self.has_functions = seed >= FIRST_WITH_FUNCTIONS

    def coefficient(self):
        plain = self.random.choice([-3, -2, -1, -1, 1, 1, 2, sp.S.Half])
        return plain * self.random.choice([sp.sqrt(2), sp.pi, 1 / sp.E]) if self.random.random() < 0.04 else plain

    def polynomial(self):
        monomials = [sp.Mul(*self.random.choices(self.variables, k=self.random.choice([1, 1, 2]))) for _ in range(2)]
        count = self.random.choice([1, 1, 2])
        return sp.Add(*(self.coefficient() * m for m in monomials[:count]), self.random.randint(-2, 2))

    def term(self, depth):
        inner = self.expression(depth - 1) if self.random.random() < 0.2 else self.polynomial()
        kind = self.random.choice(["quotient", "quotient", "root", "root", "abs", "max", "pieces"])
        if self.has_angle and self.random.random() < 0.5:
            turns = self.random.choice([1, 1, 2]) * angle + self.random.choice([0, 0, 1, sp.pi / 3])
            return self.random.choice([sp.sin, sp.cos])(turns)
        if self.has_functions and self.random.random() < 0.7:
            powers = (lambda u: u ** sp.Rational(7, 13), lambda u: 2**u, lambda u: u**x)
            return self.random.choice([*FUNCTIONS, *FUNCTIONS[:4], *powers])(inner)
        if kind == "quotient":
            return self.random.choice([1, self.polynomial()]) / inner
        if kind == "root":
            return inner ** self.random.choice([sp.S.Half, sp.S.Half, sp.Rational(1, 3)])
        if kind == "abs":
            return sp.Abs(inner)
        if kind == "max":
            return self.random.choice([sp.Max, sp.Min])(self.polynomial(), self.polynomial())
        last = self.random.choice([True, True, True, self.relation(0)])
        return sp.Piecewise((inner, self.relation(0)), (self.expression(depth - 1), last))

    def expression(self, depth=1):
        if depth <= 0 or self.random.random() < 0.45:
            return self.polynomial()
        return self.random.choice([0, self.polynomial()]) + self.coefficient() * self.term(depth)

    def relation(self, depth=1):
        kind = self.random.choice([sp.Ge, sp.Ge, sp.Le, sp.Le, sp.Gt, sp.Lt, sp.Eq, sp.Ne])
        return kind(self.expression(depth), self.random.randint(-1, 2))

    def formula(self, depth=2):
        if depth == 0 or self.random.random() < 0.55:
            return self.relation()
        join = self.random.choice([sp.Or, sp.Or, sp.And, sp.Implies, lambda *parts: sp.Not(sp.And(*parts))])
        return join(self.formula(depth - 1), self.formula(0))

    def matrix(self):
        mixed = self.expression()
        return [[self.polynomial() + 3, mixed], [mixed, self.polynomial() + 3]]

    def case(self):
        """What to minimize or to prove, the constraints, and the matrices that must be semidefinite."""
        subject = self.formula() if self.random.random() < 0.45 else self.expression(2)
        constraints = [self.formula() for _ in range(self.random.choice([0, 1, 1, 2]))]
        if self.random.random() < 0.85:
            constraints += [bound for v in self.variables for bound in (v >= min(GRIDS[v]), v <= max(GRIDS[v]))]
        return subject, constraints, [self.matrix()] if self.random.random() < 0.1 else []


def value(node, point):
    """A Fraction, or else an mpmath number of 60 digits."""
    if node in point:
        return value(point[node], {})
    if node.is_Rational:
        return Fraction(node.p, node.q)
    if node.is_number:
        return mpmath.mpf(node.evalf(70)._mpf_)
    if isinstance(node, sp.Piecewise):
        for piece, condition in node.args:
            if holds(condition, point):
                return value(piece, point)
        raise Undefined
    parts = [value(argument, point) for argument in node.args]
    if node.is_Pow:
        if not node.exp.is_number and parts[0] < 0:
            raise Undefined
        return power(*parts)
    if isinstance(node, FUNCTIONS):
        return function(node.func.__name__, parts[0])
    if not all(isinstance(part, Fraction) for part in parts):
        parts = list(map(inexact, parts))
    operations = {sp.Add: sum, sp.Mul: lambda factors: factors[0] * operations[sp.Mul](factors[1:]) if factors else 1}
    operations |= {sp.Max: max, sp.Min: min, sp.Abs: lambda one: abs(one[0])}
    return operations[node.func](parts)


def function(name, argument):
    if (name == "log" and argument <= 0) or (name in ("asin", "acos") and abs(argument) > 1):
        raise Undefined
    result = getattr(mpmath, name)(inexact(argument))
    return (
        Fraction(int(result)) if isinstance(argument, Fraction) and argument in (0, 1) and result in (0, 1) else result
    )


def inexact(number):
    return mpmath.mpf(number.numerator) / number.denominator if isinstance(number, Fraction) else number


def power(base, exponent):
    if not isinstance(base, Fraction) and abs(base) < IRRATIONAL:
        base = Fraction(0)
    is_whole = isinstance(exponent, Fraction) and exponent.denominator == 1
    if (exponent < 0 and base == 0) or (base < 0 and not is_whole):
        raise Undefined
    return base ** int(exponent) if is_whole else inexact(base) ** inexact(exponent)


def holds(formula, point, slack=0.0, wanted=True):
    """Whether the formula has the truth value `wanted`. What is not strict may miss by `slack`."""
    if formula in (sp.true, sp.false):
        return bool(formula) == wanted
    if isinstance(formula, sp.Not):
        return holds(formula.args[0], point, slack, not wanted)
    if isinstance(formula, sp.Implies):
        parts = [holds(formula.args[0], point, slack, not wanted), holds(formula.args[1], point, slack, wanted)]
        return any(parts) if wanted else all(parts)
    if isinstance(formula, sp.ITE):
        return holds(formula.args[1 if holds(formula.args[0], point) else 2], point, slack, wanted)
    if isinstance(formula, sp.And | sp.Or):
        join = all if isinstance(formula, sp.And) == wanted else any
        return join(holds(part, point, slack, wanted) for part in formula.args)
    try:
        sides = [value(side, point) for side in formula.args]
    except Undefined:
        return not wanted
    if all(isinstance(side, Fraction) for side in sides):
        difference = sides[0] - sides[1]
    else:
        difference = mpmath.chop(inexact(sides[0]) - inexact(sides[1]), 0 if slack else IRRATIONAL)
    relation = (
        formula.rel_op
        if wanted
        else {"==": "!=", "!=": "==", ">=": "<", ">": "<=", "<=": ">", "<": ">="}[formula.rel_op]
    )
    closed = {"==": abs(difference) <= slack, ">=": difference >= -slack, "<=": difference <= slack}
    return (closed | {"!=": difference != 0, ">": difference > 0, "<": difference < 0})[relation]


def sides_of(formula):
    return formula.args if isinstance(formula, sp.Rel) else [s for part in formula.args for s in sides_of(part)]


def is_feasible(subject, constraints, matrices, point, slack=0.0):
    """Also whether the subject's own terms are defined."""
    try:
        for side in [subject] if isinstance(subject, sp.Expr) else sides_of(subject):
            value(side, point)
        entries = [[inexact(value(sp.S(entry), point)) for row in matrix for entry in row] for matrix in matrices]
    except Undefined:
        return False
    are_semidefinite = all(min(a, c, a * c - b * b) >= -max(slack, IRRATIONAL) for a, b, _, c in entries)
    is_whole = k not in point or point[k].is_Integer
    return is_whole and are_semidefinite and all(holds(constraint, point, slack) for constraint in constraints)


def drawn(seed):
    """SymPy refuses some of what is drawn, or makes it into what is no real problem. Then another is drawn."""
    generator = Generator(seed)
    while True:
        try:
            subject, constraints, matrices = generator.case()
        except (TypeError, ValueError, NotImplementedError, RecursionError):
            continue
        parts = sp.Tuple(subject, *constraints, *(entry for matrix in matrices for row in matrix for entry in row))
        is_real = all(node.is_real for node in parts.atoms(sp.Pow) if node.is_number)
        if (
            subject.free_symbols
            and is_real
            and not parts.has(sp.I, sp.nan, sp.zoo, sp.re, sp.im, sp.sign, sp.arg, sp.atan2)
        ):
            return subject, constraints, matrices, sorted(parts.free_symbols, key=str)


def reloaded(certificate):
    with tempfile.TemporaryDirectory() as folder:
        certificate.save(path := Path(folder, "c.json"))
        assert verifier.verify(json.loads(path.read_text()))
        again = sos.load_certificate(path)
    assert repr(again)
    again.as_expr()
    return again


def check_minimum(objective, given, feasible, is_allowed, budget):
    result = sos.minimize(objective, given, budget=budget, time_limit=SECONDS)
    least = min((float(value(objective, point)) for point in feasible), default=float("inf"))
    assert result.bound <= least + 1e-12, f"the bound {result.bound} is above the value {least}"
    if result.point is not None:
        point = {variable: sp.Rational(number) for variable, number in result.point.items()}
        assert is_allowed(point, ROUNDING * max([1, *map(abs, result.point.values())]) ** 2), (
            f"{result.point} is not feasible"
        )
        assert abs(float(value(objective, point)) - result.value) <= 1e-12 * max(1, abs(result.value))
    if result.status in ("no_bound", "unbounded"):
        return str(result.status)
    try:
        certificate = reloaded(result.certify())
    except sos.CertificationError as error:
        assert "rejected" not in str(error), error
        return f"{result.status}, not certified"
    assert certificate.bound <= least + 1e-12
    assert certificate.value is None or certificate.bound <= certificate.value
    return f"{result.status}, " + ("one side" if certificate.value is None else "both sides")


def check_claim(claim, given, feasible, is_allowed, budget):
    try:
        reloaded(sos.prove(claim, given, budget=budget, time_limit=SECONDS))
    except sos.CertificationError as error:
        assert "rejected" not in str(error), error
        if error.counterexample is None:
            return "claim open" + ("" if all(holds(claim, point) for point in feasible) else ", though false")
        assert is_allowed(error.counterexample, 0.0), f"{error.counterexample} is not feasible"
        assert not holds(claim, error.counterexample), f"the claim holds at {error.counterexample}"
        return "claim refuted"
    assert all(holds(claim, point) for point in feasible), "a false claim was proved"
    return "claim proved"


def check(seed, budget=0.3):
    """What came of one case. Raises if a verdict is false."""
    subject, constraints, matrices, variables = drawn(seed)

    def is_allowed(point, slack):
        return is_feasible(subject, constraints, matrices, dict.fromkeys(variables, sp.S.Zero) | point, slack)

    with mpmath.workdps(60):
        grid = (dict(zip(variables, values)) for values in itertools.product(*(GRIDS[v] for v in variables)))
        feasible = [point for point in grid if is_allowed(point, 0.0)]
        given = [*constraints, *map(sos.psd, matrices)]
        return (check_minimum if isinstance(subject, sp.Expr) else check_claim)(
            subject, given, feasible, is_allowed, budget
        )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    outcomes = Counter()
    for number in range(first, first + count):
        try:
            outcomes[outcome := check(number)] += 1
        except Exception as failure:  # Every kind is a finding, and the run goes on to count them.
            outcomes["FAILED"] += 1
            outcome = f"FAILED {failure!r}"
        print(number, outcome, flush=True)
    print(*(f"{number:5} {outcome}" for outcome, number in sorted(outcomes.items())), sep="\n")
    sys.exit(1 if outcomes["FAILED"] else 0)
