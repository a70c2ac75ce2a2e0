"""The values of SymPy expressions and the truth of formulas, by code that owes nothing to the package.

Rational values are exact, and others have mpmath's working precision. A relation is false where a side is undefined.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
import sympy as sp

FUNCTIONS = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.asin, sp.acos, sp.sinh, sp.cosh, sp.tanh)
OPPOSITES = {"==": "!=", "!=": "==", ">=": "<", ">": "<=", "<=": ">", "<": ">="}


class Undefined(Exception):
    pass


class Logic(NamedTuple):
    """A connective of SymPy's and its parts, kept apart so that SymPy cannot simplify them."""

    func: type
    args: tuple


def noise():
    """The size below which a difference of irrational numbers counts as 0."""
    return mpmath.mpf(10) ** (-2 * mpmath.mp.dps // 3)


def value(node, point):
    """A Fraction, or else an mpmath number. A float is its shortest decimal."""
    if node in point:
        return value(point[node], {}) if isinstance(point[node], sp.Basic) else point[node]
    if node.is_Rational:
        return Fraction(node.p, node.q)
    if node.is_Float:
        return Fraction(repr(float(node)))
    if isinstance(node, sp.Integral):
        return value(node.doit(), point)
    if node.is_number and node.func not in WITH_JUMPS:
        return mpmath.mpf(node.evalf(mpmath.mp.dps + 10)._mpf_)
    if isinstance(node, sp.Piecewise):
        for piece, condition in node.args:
            if holds(condition, point):
                return value(piece, point)
        raise Undefined
    parts = [value(argument, point) for argument in node.args]
    if node.func in WITH_JUMPS:
        return WITH_JUMPS[node.func](*map(snapped, parts))
    if node.is_Pow:
        if parts[0] < 0 and not all(symbol.is_integer for symbol in node.exp.free_symbols):
            # A real variable in the exponent needs a base that is not negative.
            raise Undefined
        return power(*parts)
    if isinstance(node, FUNCTIONS):
        return function(node.func.__name__, parts[0])
    if not all(isinstance(part, Fraction) for part in parts):
        parts = list(map(inexact, parts))
    operations = {sp.Add: sum, sp.Mul: lambda factors: factors[0] * operations[sp.Mul](factors[1:]) if factors else 1}
    operations |= {sp.Max: max, sp.Min: min, sp.Abs: lambda one: abs(one[0]), sp.im: lambda _: Fraction(0)}
    return operations[node.func](parts)


def snapped(number):
    """A value that only noise keeps from a multiple of 1/12 is that multiple, as sqrt(4) is 2."""
    if isinstance(number, Fraction) or abs(12 * number - mpmath.nint(12 * number)) >= noise():
        return number
    return Fraction(int(mpmath.nint(12 * number)), 12)


def floor(u):
    return Fraction(math.floor(u) if isinstance(u, Fraction) else int(mpmath.floor(u)))


def modulo(p, q):
    if q == 0:
        raise Undefined
    if not isinstance(p, Fraction) or not isinstance(q, Fraction):
        p, q = inexact(p), inexact(q)
    return p - q * int(floor(snapped(p / q)))


def step(u, below, at_zero, above):
    if u == 0:
        return Fraction(at_zero)
    return Fraction(above if u > 0 else below)


def angle_of(y, x):
    if x == 0 and y == 0:
        raise Undefined
    return mpmath.atan2(inexact(y), inexact(x))


def bracket(x, a, n):
    """Macaulay's, for a rational a."""
    excess = x - a if isinstance(x, Fraction) else x - inexact(a)
    return excess ** int(n) if excess >= 0 else Fraction(0)


# With the values that SymPy's manual gives them at their jumps.
WITH_JUMPS = {
    sp.floor: floor,
    sp.ceiling: lambda u: -floor(-u),
    sp.frac: lambda u: modulo(u, Fraction(1)),
    sp.Mod: modulo,
    sp.sign: lambda u: step(u, -1, 0, 1),
    sp.Heaviside: lambda u, at_zero: step(u, 0, at_zero, 1),
    sp.KroneckerDelta: lambda i, j: step(snapped(inexact(i) - inexact(j)), 0, 1, 0),
    sp.SingularityFunction: bracket,
    sp.atan2: angle_of,
    sp.acot: lambda u: mpmath.acot(inexact(u)),
    sp.sinc: lambda u: mpmath.sinc(inexact(u)) if u else Fraction(1),
}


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
    if not isinstance(base, Fraction) and abs(base) < noise():
        base = Fraction(0)
    is_whole = isinstance(exponent, Fraction) and exponent.denominator == 1
    if (exponent < 0 and base == 0) or (base < 0 and not is_whole):
        raise Undefined
    return base ** int(exponent) if is_whole else inexact(base) ** inexact(exponent)


def difference(relation, point):
    """The left side less the right."""
    sides = [value(side, point) for side in relation.args]
    if all(isinstance(side, Fraction) for side in sides):
        return sides[0] - sides[1]
    return inexact(sides[0]) - inexact(sides[1])


def in_and_or_not(formula):
    """The same formula, whose outermost connective is And, Or or Not."""
    parts = formula.args
    if isinstance(formula, sp.Contains | sp.AppliedPredicate):
        return Logic(sp.And, tuple(relations_in(formula)))
    if formula.func is sp.Implies:
        return Logic(sp.Or, (Logic(sp.Not, parts[:1]), parts[1]))
    if formula.func is sp.ITE:
        otherwise = Logic(sp.And, (Logic(sp.Not, parts[:1]), parts[2]))
        return Logic(sp.Or, (Logic(sp.And, parts[:2]), otherwise))
    if formula.func is sp.Equivalent:
        return Logic(sp.Or, (Logic(sp.And, parts), Logic(sp.Not, (Logic(sp.Or, parts),))))
    if formula.func is sp.Xor:
        rest = parts[1] if len(parts) == 2 else Logic(sp.Xor, parts[1:])
        return in_and_or_not(Logic(sp.ITE, (parts[0], Logic(sp.Not, (rest,)), rest)))
    return formula


def holds(formula, point, slack=0.0, wanted=True):
    """Whether the formula has the truth value `wanted`. What is not strict may miss by `slack`."""
    if formula is sp.true or formula is sp.false:
        return bool(formula) == wanted
    if not isinstance(formula, sp.Rel):
        formula = in_and_or_not(formula)
        if formula.func is sp.Not:
            return holds(formula.args[0], point, slack, not wanted)
        join = all if (formula.func is sp.And) == wanted else any
        return join(holds(part, point, slack, wanted) for part in formula.args)
    try:
        excess = difference(formula, point)
    except Undefined:
        return not wanted
    if not isinstance(excess, Fraction) and not slack:
        excess = mpmath.chop(excess, noise())
    closed = {"==": abs(excess) <= slack, ">=": excess >= -slack, "<=": excess <= slack}
    strict = {"!=": excess != 0, ">": excess > 0, "<": excess < 0}
    return (closed | strict)[formula.rel_op if wanted else OPPOSITES[formula.rel_op]]


def relations_in(formula):
    """Those that it is made of. An Interval and a predicate state that all of theirs hold."""
    if isinstance(formula, sp.Contains):
        u, within = formula.args
        ends = ((">" if within.left_open else ">=", within.start), ("<" if within.right_open else "<=", within.end))
        return [sp.Rel(u, end, kind, evaluate=False) for kind, end in ends]
    if isinstance(formula, sp.AppliedPredicate):
        [u], name = formula.arguments, formula.function.name
        if name == "integer":
            return [sp.Eq(sp.frac(u, evaluate=False), 0, evaluate=False)]
        return [sp.Rel(u, 0, {"positive": ">", "nonpositive": "<=", "nonzero": "!="}[name], evaluate=False)]
    return [formula] if isinstance(formula, sp.Rel) else [r for part in formula.args for r in relations_in(part)]


def is_defined(subject, point):
    """Whether an expression has a value at the point, or all sides of a formula have."""
    sides = [subject] if isinstance(subject, sp.Expr) else [s for part in relations_in(subject) for s in part.args]
    try:
        for side in sides:
            value(side, point)
    except Undefined:
        return False
    return True
