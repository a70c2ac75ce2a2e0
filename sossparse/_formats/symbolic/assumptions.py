"""What a SymPy symbol's assumptions say about its values. Each is honoured or refused; none is dropped."""

from functools import lru_cache
from typing import Any

import sympy as sp

from sossparse._formats.symbolic.objects import assumptions_of
from sossparse._support.errors import ModelError

# The signs that a real number with each property can have. With the value False, it has one of the others.
_SIGNS = {
    prefix + name: frozenset(signs)
    for prefix in ("", "extended_")
    for name, signs in {
        "positive": {1},
        "negative": {-1},
        "nonnegative": {0, 1},
        "nonpositive": {-1, 0},
        "nonzero": {-1, 1},
    }.items()
} | {"zero": frozenset({0})}
ANY_SIGN = frozenset({-1, 0, 1})
# Refusals name the most specific assumption, which is most likely the one that was written.
_BY_SPECIFICITY = ("prime", "composite", "even", "odd", "imaginary", "infinite", "transcendental", "irrational")


def possible_signs(variable: Any) -> frozenset[int]:
    """The signs that the variable can have. Raises if its assumptions say more, other than that it is whole."""
    signs, unmet = _meaning(frozenset(assumptions_of(variable).items()))
    if unmet:
        raise ModelError(
            f"{variable} has the assumption {unmet[0]}, which is not supported; variables are real or whole "
            "numbers, and may be given a sign. Drop that assumption"
        )
    return signs


@lru_cache(maxsize=64)
def _meaning(assumptions: frozenset[tuple[str, bool]]) -> tuple[frozenset[int], list[str]]:
    """The signs that SymPy's assumptions leave to a symbol, and the assumptions that no constraint of ours states."""
    signs = ANY_SIGN
    for name, value in assumptions:
        if name in _SIGNS:
            signs &= _SIGNS[name] if value else ANY_SIGN - _SIGNS[name]
    # Whatever holds of every real or whole number with these signs is honoured with them.
    honoured = {name: True for name, meant in _SIGNS.items() if signs and signs <= meant}
    typical = sp.Dummy(**honoured, **{"integer" if ("integer", True) in assumptions else "real": True})
    unmet = [(name, value) for name, value in assumptions if typical.assumptions0.get(name) != value]
    unmet.sort(key=lambda fact: (not fact[1], (*_BY_SPECIFICITY, "rational", fact[0]).index(fact[0]), fact[0]))
    reality = [(name, value) for name, value in unmet if name in ("commutative", "real") and not unmet[0][1]]
    if not unmet and ("complex", True) in assumptions and ("real", True) not in assumptions:
        unmet = [("complex", True)]
    if not unmet and not signs:
        return signs, ["of no sign at all"]
    return signs, [f"{name}={value}" for name, value in reality + unmet]
