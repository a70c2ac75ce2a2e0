"""Membership of a set, and the predicates of SymPy's `Q`, as relations."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from sossparse._formats.symbolic.connectives import connected
from sossparse._formats.symbolic.objects import shown
from sossparse._support.errors import ModelError

_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<=", "zero": "==", "nonzero": "!="}
_COMPARISONS = {"gt": ">", "lt": "<", "ge": ">=", "le": "<=", "eq": "==", "ne": "!="}
_ON_MATRICES = "for a matrix, write psd(M) or equations among its entries"


def _related(left: Any, kind: str, right: Any = 0) -> Any:
    return sp.Rel(left, right, kind, evaluate=False)


def _is_real(u: Any) -> Any:
    """This holds wherever u is defined."""
    return _related(u, "<", sp.oo)


def _is_whole(u: Any) -> Any:
    return _related(u, "==", sp.floor(u, evaluate=False))


_PROPERTIES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("real", "finite"), _is_real),
    "integer": _is_whole,
    "even": lambda u: _is_whole(u / 2),
    "odd": lambda u: _is_whole((u - 1) / 2),
    "is_true": lambda formula: formula,
}


def as_relations(node: Any) -> Any:
    """The logic among relations that a `Contains` or a predicate states. Any other node is returned as it is."""
    if isinstance(node, sp.Contains):
        return membership(*node.args)
    if not isinstance(node, sp.AppliedPredicate):
        return node
    name, arguments = str(node.function.name).removeprefix("extended_"), node.arguments
    if any(getattr(argument, "is_Matrix", False) for argument in arguments):
        raise ModelError(f"Q.{name} is not supported here; {_ON_MATRICES}")
    if name in _SIGNS:
        return _related(arguments[0], _SIGNS[name])
    if name in _COMPARISONS:
        return _related(arguments[0], _COMPARISONS[name], arguments[1])
    if name not in _PROPERTIES:
        raise ModelError(f"Q.{name} is not supported; list the values, as in Contains(x, FiniteSet(2, 3))")
    return as_relations(_PROPERTIES[name](*arguments))


def membership(element: Any, within: Any) -> Any:
    """The logic among relations which says that the element is defined, and lies in this set."""
    if isinstance(within, sp.Union | sp.Intersection):
        name = "Or" if isinstance(within, sp.Union) else "And"
        return connected(name, *(membership(element, part) for part in within.args))
    if isinstance(within, sp.Complement):
        kept, removed = (membership(element, part) for part in within.args)
        return connected("And", kept, connected("Not", removed))
    if isinstance(within, sp.SymmetricDifference):
        return connected("Xor", *(membership(element, part) for part in within.args))
    if isinstance(within, sp.ConditionSet):
        condition = sp.Lambda(within.sym, within.condition)(*(element if isinstance(element, sp.Tuple) else [element]))
        return connected("And", membership(element, within.base_set), condition)
    if isinstance(within, sp.FiniteSet) or within is sp.S.EmptySet:
        return connected("Or", *(_equal(element, member) for member in within.args))
    if isinstance(element, sp.Tuple):
        if not isinstance(within, sp.ProductSet) or len(within.sets) != len(element):
            raise ModelError(f"{shown(element)} needs a product of {len(element)} sets")
        return connected("And", *map(membership, element, within.sets))
    return connected("And", *_of_a_number(element, within))


def _equal(element: Any, member: Any) -> Any:
    if not isinstance(element, sp.Tuple):
        return _related(element, "==", member)
    if not isinstance(member, sp.Tuple) or len(member) != len(element):
        return sp.false
    return connected("And", *map(_equal, element, member))


def _of_a_number(u: Any, within: Any) -> list[Any]:
    """Relations that put u into an interval, or into a set of evenly spaced numbers."""
    if isinstance(within, sp.Interval):
        above, below = (">" if within.left_open else ">="), ("<" if within.right_open else "<=")
        return [_related(u, above, within.start), _related(u, below, within.end)]
    if within is sp.S.UniversalSet:
        return [_is_real(u)]
    if isinstance(within, sp.Range) and not within.free_symbols:
        if not within:
            return [sp.false]
        anchor = next((end for end in (within.inf, within.sup) if end.is_finite), 0)
        return [_is_whole((u - anchor) / abs(within.step)), *_of_a_number(u, sp.Interval(within.inf, within.sup))]
    if any(within is whole for whole in (sp.S.Integers, sp.S.Naturals, sp.S.Naturals0)):
        return [_is_whole(u), _related(u, ">=", within.inf)]
    raise ModelError(
        f"the set {shown(within)} ({type(within).__name__}) is not supported; describe its members by an equation in "
        "further variables, or use Interval, Range, FiniteSet and their unions"
    )
