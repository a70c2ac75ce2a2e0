"""Division of a polynomial by equations of the form x^k = r, each of which rewrites one variable's power."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from sossparse._algebra.polynomial import Polynomial


class Rule(NamedTuple):
    """The variable's power of this `degree` equals `replacement`, which is of lower degree in it."""

    degree: int
    replacement: Polynomial


def divided(polynomial: Polynomial, rules: Mapping[int, Rule]) -> tuple[Polynomial, dict[int, Polynomial]]:
    """The remainder, and for each variable x the factor q_x, in polynomial = remainder + sum(q_x (x^k - replacement)).

    A replacement may hold other variables that have rules only if their numbers are lower.
    """
    remainder = Polynomial(polynomial)
    factors = defaultdict[int, Polynomial](Polynomial)
    for variable in sorted(rules, reverse=True):
        degree, replacement = rules[variable]
        while reducible := [monomial for monomial in remainder if monomial.count(variable) >= degree]:
            for monomial, value in [(monomial, remainder.pop(monomial)) for monomial in reducible]:
                first = monomial.index(variable)
                rest = monomial[:first] + monomial[first + degree :]
                factors[variable].add_term(rest, value)
                remainder.add_multiple(replacement, value, rest)
    return remainder, dict(factors)
