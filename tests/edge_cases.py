"""Random problems that aim at edges: jumps, tangencies, the ends of domains, and the command's parser.

Each has one real variable x that matters. Its feasible points are judged in 450 digits, at and around the places where
something changes. A value that is reported must be that of an exactly feasible point next to the reported one.
"""

import itertools
import random
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from oracle import Logic, Undefined, difference, holds, inexact, is_defined, relations_in, value

import sossparse as sos
from sossparse._formats.symbolic.text import parse_formula

x, y = sp.symbols("x y")
k, z = sp.Symbol("k", integer=True), sp.Symbol("z", complex=True)
R = sp.Rational
DIGITS = 450
# The distances from a landmark, and from a reported point, at which x is tried.
NEAR = [Fraction(sign, 10**digits) for digits in (2, 4, 7, 10, 13, 16, 25) for sign in (1, -1)]
# How near a feasible point must be to the reported one, in x and in value.
BESIDE = 1e-6
RELATIONS = (sp.Ge, sp.Le, sp.Gt, sp.Lt, sp.Eq, sp.Ne)
SMOOTH = (
    *(sp.sin(x), sp.cos(x), sp.tan(x), sp.exp(x), sp.atan(x), sp.sinh(x), sp.tanh(x), sp.asin(x)),
    *(sp.log(1 + x), sp.sqrt(1 + x), 1 / (1 + x), x + x**7),
)


class Case(NamedTuple):
    """What to minimize or to prove, and under what. `route` says how the package gets it.

    Something changes where x is one of the `landmarks`. If y occurs, an equation makes it `y_is`.
    """

    subject: Any
    constraints: list
    landmarks: list
    y_is: Any = None
    route: str = "sympy"


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def case(self):
        return self.pick([self.jump, self.tangency, self.power, self.logic, self.typed])()

    def line(self):
        return self.pick([0, 0, x, -x, 2 * x]) + self.random.randint(-5, 5)

    def compared(self, left, right):
        return self.pick(RELATIONS)(left, right, evaluate=False)

    def jump(self):
        """A constraint that ends at the breakpoint of a Piecewise, in the same words or in others."""
        point = self.pick([0.3, 0.1, 0.7, R(1, 3), R(2, 3), 1, sp.sqrt(2), sp.sqrt(3) / 2, sp.pi / 4])
        exact = R(repr(point)) if isinstance(point, float) else sp.S(point)

        def at_the_point():
            return self.compared(*self.pick([(x, point), (x, point), (x**2, exact**2), (3 * x + 1, 3 * exact + 1)]))

        pieces = sp.Piecewise((self.line(), at_the_point()), (self.line(), True))
        constraints = [at_the_point(), x >= 0, x <= 2]
        roll = self.random.random()
        if roll < 0.6:
            return Case(pieces, constraints, [exact])
        level = self.compared(pieces, self.random.randint(-3, 3))
        if roll < 0.8:
            return Case(self.pick([x, -x]), [level, *constraints], [exact])
        return Case(level, constraints, [exact])

    def tangency(self):
        """A function against its own Taylor polynomial, next to the centre but perhaps without it."""
        function, centre = self.pick(SMOOTH), self.pick([0, 0, 0, 1, R(-1, 2)])
        taylor = sum(function.diff(x, n).subs(x, 0) * x**n / sp.factorial(n) for n in range(self.random.randint(1, 7)))
        side = self.pick([1, -1])
        function, taylor = (part.subs(x, x - centre) for part in (function, taylor))
        distance = side * (x - centre)
        near = self.pick([distance > 0, distance > 0, distance >= 0, distance >= R(1, 10 ** self.pick([3, 4, 8]))])
        domain, roll = [near, distance <= R(1, 2)], self.random.random()
        if roll < 0.5:
            return Case(distance, [self.compared(function, taylor), *domain], [sp.S(centre)])
        if roll < 0.75:
            return Case(distance, [sp.Eq(y, function), self.compared(y, taylor), *domain], [sp.S(centre)], function)
        return Case(self.compared(function, taylor), domain, [sp.S(centre)])

    def power(self):
        """A power whose base may have either sign, and whose exponent is fixed, whole or real."""
        base = self.pick([x, x, x - 1, -x, sp.S(2), R(1, 2)])
        exponent = self.pick([k, sp.Abs(k), k + 1, 2 * k, k**2, sp.Max(k, 1), k / 2, x + 2, R(3, 2), R(45, 2)])
        first, low = self.random.randint(-2, 3), self.pick([-2, -2, 0, R(1, 2)])
        bounds = [x >= low, x <= 2, k >= first, k <= first + self.pick([0, 2])]
        power, roll = base**exponent, self.random.random()
        if roll < 0.3:
            return Case(self.pick([x, -x, k, -k]), [self.compared(power, self.pick([-1, 0, 1, 4, 8])), *bounds], [])
        return Case(self.pick([1, -1]) * power + self.pick([0, x]), bounds, [], route=self.pick(["sympy", "gams"]))

    def partial(self):
        """A term that is undefined somewhere from -2 to 2."""
        inner = self.pick([x, x, x - 1, -x, 1 - x**2, x / 2])
        return self.pick([sp.sqrt, sp.sqrt, sp.log, sp.asin, lambda u: 1 / u, lambda u: u ** R(3, 2)])(inner)

    def formula(self, sides, connectives, depth):
        """Logic among comparisons of the same few sides, so that a relation often meets its opposite."""
        if not depth or self.random.random() < 0.2:
            return self.compared(*self.pick(sides))
        connective = self.pick(connectives)
        count = {sp.Not: 1, sp.ITE: 3, sp.Xor: self.pick([2, 3, 4])}.get(connective, 2)
        return Logic(connective, tuple(self.formula(sides, connectives, depth - 1) for _ in range(count)))

    def logic_case(self, connectives, is_claim):
        sides = [(self.partial(), self.pick([0, 1, R(1, 2)])) for _ in range(self.pick([1, 2]))] + [(x, 1)]
        subject = self.formula(sides, connectives, 2) if is_claim else self.pick([x, -x, x**2])
        return Case(subject, [self.formula(sides, connectives, 2), x >= -2, x <= 2], [R(1, 4), sp.sqrt(3) / 2])

    def logic(self):
        """Logic over terms that can be undefined. A complex variable beside it must change nothing."""
        connectives = [sp.Not, sp.Not, sp.Or, sp.And, sp.Implies, sp.Xor, sp.Equivalent, sp.ITE]
        case = self.logic_case(connectives, self.random.random() < 0.4)
        subject, *constraints = map(as_sympy, [case.subject, *case.constraints])
        return case._replace(subject=subject, constraints=constraints, route=self.pick(["sympy", "complex"]))

    def typed(self):
        return self.logic_case([sp.Not, sp.Not, sp.Or, sp.Or, sp.And, sp.Implies], True)._replace(route="text")


def as_sympy(formula):
    """SymPy may simplify this. The oracle then judges what is left, as the package must."""
    return formula.func(*map(as_sympy, formula.args), evaluate=False) if isinstance(formula, Logic) else formula


def as_text(formula):
    if isinstance(formula, sp.Rel):
        return f"{formula.lhs} {formula.rel_op} {formula.rhs}"
    parts = [f"({as_text(part)})" if isinstance(part, Logic) else as_text(part) for part in formula.args]
    words = {sp.And: " and ", sp.Or: " or ", sp.Implies: " -> "}
    return f"not {parts[0]}" if formula.func is sp.Not else words[formula.func].join(parts)


def from_gams(objective, bounds):
    ends = "".join(f"{bound.lhs}.{'lo' if bound.rel_op == '>=' else 'up'} = {bound.rhs};" for bound in bounds)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.gms")
        path.write_text(f"Variables x, objvar; Integer Variable k; Equation e; e.. objvar =E= {objective}; {ends}")
        return sos.read(path)


def drawn(seed):
    """SymPy refuses some of what is drawn, or decides it. Then another is drawn."""
    generator = Generator(seed)
    while True:
        try:
            case = generator.case()
        except (TypeError, ValueError, NotImplementedError):
            continue
        leaves = [case.subject] if isinstance(case.subject, sp.Expr) else relations_in(case.subject)
        is_real = not sp.Tuple(*leaves).has(sp.I, sp.zoo, sp.nan, sp.re, sp.im)
        if is_real and sp.Tuple(*leaves).free_symbols and all(c is not sp.false for c in case.constraints):
            return case


class Judge:
    """Knows the feasible points of a case among many that it tries."""

    def __init__(self, case):
        self.case = case
        relations = [relation for constraint in case.constraints for relation in relations_in(constraint)]
        self.has_k = sp.Tuple(*relations).has(k)
        self.relations = relations
        self.landmarks = [value(landmark, {}) for landmark in case.landmarks] + [Fraction(n) for n in (-1, 0, 1)]
        grid = [Fraction(n, 4) for n in range(-8, 9)] + [Fraction(1, 7)]
        self.feasible = self.among([*grid, *(near for landmark in self.landmarks for near in around(landmark))])

    def point_at(self, place, whole):
        point = {x: place, k: Fraction(whole)}
        return point if self.case.y_is is None else point | {y: value(self.case.y_is, point)}

    def is_feasible(self, point, slack=0.0):
        return is_defined(self.case.subject, point) and all(holds(c, point, slack) for c in self.case.constraints)

    def among(self, places, wholes=range(-2, 6)):
        pairs = itertools.product(places, wholes if self.has_k else [0])
        points = (self.point_at(*pair) for pair in pairs if is_defined(sp.S(self.case.y_is or 0), {x: pair[0]}))
        return list(filter(self.is_feasible, points))

    def beside(self, place, whole):
        """Feasible points next to a place: among its neighbours, the landmarks, and where a relation changes sign."""
        places = [*around(place), *(near for landmark in self.landmarks for near in around(landmark))]
        places += [root for relation in self.relations if (root := self.root_near(relation, place, whole)) is not None]
        return self.among([near for near in places if abs(inexact(near) - inexact(place)) <= BESIDE], [whole])

    def root_near(self, relation, place, whole):
        def excess(near):
            return inexact(difference(relation, self.point_at(near, whole)))

        ends = [inexact(place) * (1 + sign * mpmath.mpf(10) ** -12) for sign in (-1, 1)]
        try:
            if excess(ends[0]) * excess(ends[1]) < 0:
                return mpmath.findroot(excess, ends, solver="anderson", verify=False)
        except Undefined:
            pass
        return None


def around(place):
    return [place, *(place + (step if isinstance(place, Fraction) else inexact(step)) for step in NEAR)]


def check_minimum(case, judge, options):
    try:
        if case.route == "gams":
            problem = from_gams(case.subject, case.constraints)
        else:
            problem = sos.Problem(case.subject, case.constraints + extra(case))
    except sos.SosSparseError as error:
        assert "a base that may be negative" in str(error), error
        return "refused"
    result = problem.solve(**options)
    least = min((float(value(case.subject, point)) for point in judge.feasible), default=float("inf"))
    allowance = 1e-12 * max(1, abs(least)) if judge.feasible else 0
    assert result.bound <= least + allowance, f"the bound {result.bound} is above the value {least}"
    if result.point is not None:
        own = {symbol.name: Fraction(number) for symbol, number in result.point.items() if symbol != z}
        place, whole = own.get("x", Fraction(1)), own.get("k", 0)
        reported = {x: place, k: whole, y: own.get("y")}
        assert judge.is_feasible(reported, 1e-8), f"{result.point} is not feasible"
        size = max(1, abs(result.value))
        assert abs(float(value(case.subject, reported)) - result.value) <= 1e-12 * size, "not the value at the point"
        values = [float(value(case.subject, point)) for point in judge.beside(place, whole)]
        assert any(abs(near - result.value) <= BESIDE * size for near in values), f"none is beside {result.point}"
    if result.status in ("no_bound", "unbounded"):
        return str(result.status)
    try:
        certificate = result.certify()
    except sos.CertificationError as error:
        assert "rejected" not in str(error), error
        return f"{result.status}, not certified"
    assert certificate.verify() and certificate.bound <= least + allowance
    return str(result.status)


def extra(case):
    return [abs(z) <= 1] if case.route == "complex" else []


def check_claim(case, judge, options):
    claim, *given = [case.subject, *case.constraints, *extra(case)]
    if case.route == "text":
        claim, *given = (parse_formula(as_text(formula)) for formula in (claim, *given))
    try:
        assert sos.prove(claim, given, **options).verify()
    except sos.CertificationError as error:
        assert "rejected" not in str(error), error
        if error.counterexample is None:
            return "claim open"
        assert judge.is_feasible(error.counterexample), f"{error.counterexample} is not feasible"
        assert not holds(case.subject, error.counterexample), f"the claim holds at {error.counterexample}"
        return "claim refuted"
    assert all(holds(case.subject, point) for point in judge.feasible), "a false claim was proved"
    return "claim proved"


def check(seed, **options):
    """What came of one case. Raises if a verdict is false."""
    case = drawn(seed)
    with mpmath.workdps(DIGITS), warnings.catch_warnings():
        warnings.simplefilter("error")
        return (check_minimum if isinstance(case.subject, sp.Expr) else check_claim)(case, Judge(case), options)
