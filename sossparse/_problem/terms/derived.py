"""Functions that are written in terms of others. Each formula is defined exactly where its function is."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import TYPE_CHECKING, Protocol

from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import ONE, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Relation
from sossparse._problem.terms import steps

if TYPE_CHECKING:
    from sossparse._problem.terms.table import TermTable

_UNIT = Polynomial.constant(1)
# Past this size of a negative argument, the formula for asinh loses more than four digits.
_FAR = 100


class Known(Protocol):
    """What the constraints that are plain bounds, or strict, say at a glance."""

    def range(self, polynomial: Polynomial) -> Interval: ...

    def is_positive(self, polynomial: Polynomial) -> bool: ...


# Gives a form that equals a term wherever the constraints hold, and serves better there; or None.
PlainerForm = Callable[[Known], Polynomial | None]


def _ratio(top: str, bottom: str, table: "TermTable", u: Polynomial) -> Polynomial:
    return table.quotient(table.function(top, u), table.function(bottom, u))


def _reciprocal(name: str, table: "TermTable", u: Polynomial) -> Polynomial:
    return table.quotient(_UNIT, table.function(name, u))


def _of_reciprocal(name: str, table: "TermTable", u: Polynomial) -> Polynomial:
    return table.function(name, table.quotient(_UNIT, u))


def _logarithm_to(base: int, table: "TermTable", u: Polynomial) -> Polynomial:
    return table.quotient(table.function("log", u), table.function("log", Polynomial.constant(base)))


def _arccosine(table: "TermTable", u: Polynomial) -> Polynomial:
    return table.pi().scaled(ONE / 2) - table.function("asin", u)


def _side(table: "TermTable", u: Polynomial) -> Polynomial:
    """1 where u >= 0, and -1 elsewhere."""
    return steps.indicator(table, u, ">=").scaled(2).plus(-ONE)


def _arccotangent(table: "TermTable", u: Polynomial) -> Polynomial:
    """As in SymPy, it jumps from -pi/2 to pi/2 at 0."""
    return table.product(table.pi(), _side(table, u)).scaled(ONE / 2) - table.function("atan", u)


def _length(table: "TermTable", x: Polynomial, y: Polynomial) -> Polynomial:
    return table.function("sqrt", table.product(x, x) + table.product(y, y))


def _angle(table: "TermTable", y: Polynomial, x: Polynomial) -> Polynomial:
    """The angle of the point (x, y), in (-pi, pi]. It is undefined at the origin.

    The point (|x|, y) has the angle a = 2 atan(y / (r + |x|)), whose quotient lies in [-1, 1]. For x < 0 the angle is
    pi - |a|, with the sign of y.
    """
    quarter = table.pi().scaled(ONE / 2)
    with table.uncited():
        # Each half-plane by the coordinate that is positive in it, and the plainer formula there.
        halves = [(x, table.function("atan", table.quotient(y, x)))] if x else []
        if y:
            rest = table.function("atan", table.quotient(x, y))
            halves += [(y, quarter - rest), (-y, -quarter - rest)]
        tangent = table.quotient(y, _length(table, x, y) + table.function("abs", x))
        half = table.function("atan", _known_within(table, tangent, [-_UNIT], _UNIT))
    left = table.product(_side(table, y), table.pi() - table.function("abs", half).scaled(2))
    angle = left + table.product(steps.indicator(table, x, ">="), half.scaled(2) - left)
    return table.with_plainer_form(
        table.choice(Relation(table.product(x, x) + table.product(y, y), ">"), angle),
        lambda known: next((form for side, form in halves if known.is_positive(side)), None),
    )


def _known_within(table: "TermTable", value: Polynomial, lows: list[Polynomial], high: Polynomial) -> Polynomial:
    """A value together with bounds that it always keeps. Where a quotient is near 0 / 0, no tie would tell of them."""
    facts = [Relation(excess, ">=") for excess in (*(value - low for low in lows), high - value)]
    return table.choice(And(tuple(facts)), value)


def _cardinal_sine(table: "TermTable", u: Polynomial) -> Polynomial:
    """sin(u) / u, and 1 at 0. It is at least -1/4 and 1 - u^2 / 6, and at most 1."""
    # Adding 1 above and below where u = 0 gives 1 / 1 there, and changes nothing elsewhere.
    is_zero = steps.indicator(table, u, "=")
    value = table.quotient(table.function("sin", u) + is_zero, u + is_zero)
    return _known_within(table, value, [_UNIT.scaled(-ONE / 4), _UNIT - table.product(u, u).scaled(ONE / 6)], _UNIT)


def _hyperbolic(sign: int, table: "TermTable", u: Polynomial) -> Polynomial:
    """(exp(u) + sign * exp(-u)) / 2"""
    return (table.function("exp", u) + table.function("exp", -u).scaled(sign)).scaled(ONE / 2)


def _inverse_hyperbolic(sign: int, table: "TermTable", u: Polynomial) -> Polynomial:
    """log(u + sqrt(u^2 + sign)). For the cosine and u <= -1, the argument of the logarithm is negative."""
    return table.function("log", u + table.function("sqrt", table.product(u, u).plus(sign * ONE)))


def _inverse_hyperbolic_sine(table: "TermTable", u: Polynomial) -> Polynomial:
    """Far below 0 the formula loses all digits. There it is -asinh(-u), or asinh(max(u, 0)) - asinh(max(-u, 0))."""
    formula = partial(_inverse_hyperbolic, 1, table)
    with table.uncited():
        mirrored = -formula(-u)
        above, below = (formula(table.maximum([side, Polynomial()])) for side in (u, -u))

    def plainer(known: Known) -> Polynomial | None:
        low, high = known.range(u)
        if is_finite(low) and low < -_FAR:
            return mirrored if high <= _FAR else above - below
        return None

    return table.with_plainer_form(formula(u), plainer)


def _inverse_hyperbolic_tangent(table: "TermTable", u: Polynomial) -> Polynomial:
    return (table.function("log", u.plus(ONE)) - table.function("log", (-u).plus(ONE))).scaled(ONE / 2)


def arities_of(formula: Callable[..., Polynomial]) -> tuple[int, ...]:
    """The numbers of arguments that a formula takes after the table."""
    arguments = list(signature(formula).parameters.values())[1:]
    required = [argument for argument in arguments if argument.default is argument.empty]
    return tuple(range(len(required), len(arguments) + 1))


# Each takes the table, and then the function's arguments.
DERIVED: dict[str, Callable[..., Polynomial]] = {
    "tan": partial(_ratio, "sin", "cos"),
    "cot": partial(_ratio, "cos", "sin"),
    "sec": partial(_reciprocal, "cos"),
    "csc": partial(_reciprocal, "sin"),
    "sinc": _cardinal_sine,
    "acos": _arccosine,
    "acot": _arccotangent,
    "asec": partial(_of_reciprocal, "acos"),
    "acsc": partial(_of_reciprocal, "asin"),
    "atan2": _angle,
    "hypot": _length,
    "log10": partial(_logarithm_to, 10),
    "log2": partial(_logarithm_to, 2),
    "sinh": partial(_hyperbolic, -1),
    "cosh": partial(_hyperbolic, 1),
    "coth": partial(_reciprocal, "tanh"),
    "sech": partial(_reciprocal, "cosh"),
    "csch": partial(_reciprocal, "sinh"),
    "asinh": _inverse_hyperbolic_sine,
    "acosh": partial(_inverse_hyperbolic, -1),
    "atanh": _inverse_hyperbolic_tangent,
    "acoth": partial(_of_reciprocal, "atanh"),
    "asech": partial(_of_reciprocal, "acosh"),
    "acsch": partial(_of_reciprocal, "asinh"),
    "ceiling": steps.ceiling,
    "frac": steps.fractional_part,
    "mod": steps.modulo,
    "rem": steps.remainder,
    "div": steps.whole_quotient,
    "trunc": steps.truncated,
    "round": steps.rounded,
    "sign": steps.sign,
    "heaviside": steps.heaviside,
    "kroneckerdelta": steps.kronecker_delta,
    "singularityfunction": steps.singularity_function,
}
