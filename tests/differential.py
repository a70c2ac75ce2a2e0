"""Random problems with terms, logic, strictness, whole numbers and matrices, judged by evaluating their SymPy input.

    python tests/differential.py FIRST COUNT

The oracle, `oracle.py`, shares no code with the package. It knows a grid of points, so it can show a bound or a proof
false, and it checks each point and counterexample that is returned. Seeds from 100,000 on have elementary functions,
those from 200,000 on aim at edges, and those from 300,000 on have jumps, integrals, sets and predicates.
"""

import itertools
import json
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import edge_cases
import mpmath
import sympy as sp
from oracle import FUNCTIONS, holds, inexact, is_defined, noise, value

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
# A point in floating point may miss a constraint that is not strict by this much.
ROUNDING = 1e-8
# For a case that is hard. Whatever is known by then is judged.
SECONDS = 3
# The cases from this seed on have elementary functions.
FIRST_WITH_FUNCTIONS = 100_000
# The cases from this seed on are those of `edge_cases.py`.
FIRST_AT_EDGES = 200_000
# The cases from this seed on are those of `JumpGenerator`.
FIRST_WITH_JUMPS = 300_000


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


class JumpGenerator(Generator):
    """The arguments have small coefficients, so many points of the grid lie on a jump."""

    def __init__(self, seed):
        super().__init__(seed)
        self.has_functions = self.random.random() < 0.15

    def term(self, depth):
        if self.random.random() < 0.2:
            return super().term(depth)
        choice, s = self.random.choice, sp.Dummy("s")
        u = self.expression(depth - 1) if self.random.random() < 0.3 else self.polynomial()
        makers = [
            lambda: choice([sp.floor, sp.floor, sp.ceiling, sp.frac])(u / choice([1, 1, 2, 3])),
            lambda: choice(self.variables) * sp.floor(u),
            lambda: u % choice([2, 3, -2, sp.S(3) / 2, self.polynomial()]),
            lambda: u // choice([2, -3, self.polynomial()]),
            lambda: sp.sign(u),
            lambda: sp.Heaviside(u, choice([0, sp.S.Half, 1])),
            lambda: sp.SingularityFunction(u, choice([-1, 0, sp.S.Half]), choice([0, 1, 2])),
            lambda: sp.KroneckerDelta(u, choice([0, 1])),
            lambda: sp.atan2(u, self.polynomial()),
            lambda: choice([sp.sinc, sp.acot])(u),
            lambda: sp.real_root(self.polynomial(), 3),
            lambda: sp.Integral(s * self.polynomial() + s**2, (s, choice([0, -1]), choice([1, *self.variables]))),
        ]
        return choice(makers)()

    def expression(self, depth=1):
        if depth < 2:
            return super().expression(depth)
        return self.random.choice([0, self.polynomial()]) + self.coefficient() * self.term(depth)

    def formula(self, depth=2):
        if self.random.random() < 0.8:
            return super().formula(depth)
        choice, u = self.random.choice, self.expression()
        within = sp.Interval(
            choice([-2, -1, 0]), choice([sp.S.Half, 1, 2]), choice([True, False]), choice([True, False])
        )
        return choice(
            [sp.Contains(u, within), choice([sp.Q.positive, sp.Q.nonpositive, sp.Q.nonzero, sp.Q.integer])(u)]
        )


def is_feasible(subject, constraints, matrices, point, slack=0.0):
    """Also whether the subject's own terms are defined."""
    if not all(is_defined(sp.S(entry), point) for matrix in matrices for row in matrix for entry in row):
        return False
    entries = [[inexact(value(sp.S(entry), point)) for row in matrix for entry in row] for matrix in matrices]
    are_semidefinite = all(min(a, c, a * c - b * b) >= -max(slack, noise()) for a, b, _, c in entries)
    is_whole = k not in point or point[k].is_Integer
    are_met = all(holds(constraint, point, slack) for constraint in constraints)
    return is_defined(subject, point) and is_whole and are_semidefinite and are_met


def drawn(seed):
    """SymPy refuses some of what is drawn, or makes it into what is no real problem. Then another is drawn."""
    generator = JumpGenerator(seed) if seed >= FIRST_WITH_JUMPS else Generator(seed)
    unwanted = (sp.I, sp.nan, sp.zoo, sp.re, sp.arg, *([] if seed >= FIRST_WITH_JUMPS else [sp.im, sp.sign, sp.atan2]))
    while True:
        try:
            subject, constraints, matrices = generator.case()
        except (TypeError, ValueError, NotImplementedError, RecursionError, ZeroDivisionError):
            continue
        parts = sp.Tuple(subject, *constraints, *(entry for matrix in matrices for row in matrix for entry in row))
        is_real = all(node.is_real for node in parts.atoms(sp.Pow) if node.is_number)
        if subject.free_symbols and is_real and not parts.has(*unwanted):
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
    if FIRST_AT_EDGES <= seed < FIRST_WITH_JUMPS:
        return edge_cases.check(seed, budget=budget, time_limit=SECONDS)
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
