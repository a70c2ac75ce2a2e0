"""What the functions of this package take: flows, sets, degrees and time limits, checked and made exact."""

import math
import numbers
import time
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from sossparse import CertificationError, ModelError

_SIMPLE_DENOMINATOR = 10_000


def exact(value: Any) -> Any:
    """A SymPy object or a number, with each float as a fraction. Text is refused, never evaluated."""
    if isinstance(value, bool) or not isinstance(value, sp.Basic | numbers.Real):
        raise ModelError(f"{value!r} is neither a SymPy expression nor a real number")
    value = sp.sympify(value, strict=True)
    if value.has(sp.nan, sp.oo, -sp.oo, sp.zoo, sp.I):
        raise ModelError(f"{value} is not finite and real")
    return value.xreplace({number: _fraction(float(number)) for number in value.atoms(sp.Float)})


def _fraction(number: float) -> Any:
    """The simple fraction that rounds to this float, as 2/15 does to 1 / 7.5; or else its shortest decimal."""
    decimal = sp.Rational(repr(number))
    simple = decimal.limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if simple.p / simple.q == number else decimal


def checked_flow(flow: Any) -> dict[Any, Any]:
    """The flow with exact rates. Each symbol in them must be a state."""
    if not isinstance(flow, Mapping) or not flow:
        raise ModelError("the flow must be a dict from each state to its rate, as in {x: y, y: -x - y}")
    for state in flow:
        if not isinstance(state, sp.Expr) or not state._diff_wrt:
            raise ModelError(f"the state {state!r} is not a SymPy symbol")
    rates = {state: exact(rate) for state, rate in flow.items()}
    require_states(rates.values(), rates)
    return rates


def require_states(expressions: Iterable[Any], flow: Mapping[Any, Any]) -> None:
    hidden = {state: sp.Dummy() for state in flow}
    symbols = set[Any]().union(*(expression.xreplace(hidden).free_symbols for expression in expressions))
    if others := sorted(map(str, symbols.difference(hidden.values()))):
        raise ModelError(f"{others[0]} has no rate; give it one in the flow, which is 0 for a constant, or a value")


def checked_set(constraints: Any, flow: Mapping[Any, Any]) -> list[Any]:
    """A set as a list of relations. It may be given as one, as an And, or as a list; a bare expression is >= 0."""
    if isinstance(constraints, list | tuple | sp.And):
        parts = constraints.args if isinstance(constraints, sp.And) else constraints
        return [relation for part in parts for relation in checked_set(part, flow)]
    constraint = exact(constraints)
    require_states([constraint], flow)
    if not isinstance(constraint, sp.Expr | sp.Rel) or isinstance(constraint, sp.Ne):
        if constraint is sp.true:
            return []
        raise ModelError(f"{constraint} is no inequality or equation; a set is where all of a list of those hold")
    return [sp.Ge(constraint, 0, evaluate=False) if isinstance(constraint, sp.Expr) else constraint]


def checked_degree(degree: Any, least: int = 1, is_even: bool = False) -> int:
    if (
        not isinstance(degree, numbers.Integral)
        or isinstance(degree, bool)
        or degree < least
        or (is_even and degree % 2)
    ):
        raise ModelError(f"the degree must be {'an even' if is_even else 'a whole'} number of at least {least}")
    return int(degree)


class Clock:
    """The time that is left of a `time_limit`."""

    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit > 0):
            raise ModelError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
        self._end = time.monotonic() + (time_limit or math.inf)

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def part(self, share: float) -> "Clock":
        """A clock that ends once this share of the time that is left has passed."""
        return Clock(self.options(share).get("time_limit"))

    def options(self, share: float = 1.0) -> dict[str, Any]:
        """The options of a solve that may take this share of what is left. Raises if that is nothing."""
        if (left := self.left) <= 0:
            raise CertificationError("the time limit ended the search for a proof; allow more time")
        return {} if left == math.inf else {"time_limit": share * left}
