"""Alternative equations are unfolded into their product. Where that would be very long, each gets a case instead."""

from collections.abc import Sequence
from math import comb, prod

from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Formula, Or, Relation

# Twelve equations such as x = 1, in different variables, stay just below this.
_MOST_TERMS = 5_000


def is_long_product(factors: Sequence[Polynomial]) -> bool:
    """Whether the product may have too many terms, by those of the factors and by its degree."""
    variables = set[int]().union(*(factor.variables() for factor in factors))
    degree = sum(factor.degree for factor in factors)
    return min(prod(map(len, factors)), comb(len(variables) + degree, degree)) > _MOST_TERMS


def any_of(parts: Sequence[Formula]) -> Or:
    """The Or of these parts, in a form whose unfolding grows only linearly with their number."""
    equations = [part.polynomial for part in parts if isinstance(part, Relation) and part.kind == "="]
    if len(equations) == len(parts) > 2 and is_long_product(equations):
        return Or(tuple(And((part,)) for part in parts))
    return Or(tuple(parts))
