"""SymPy's relations and Boolean functions as formulas."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.symbolic.connectives import connective_of
from sossparse._formats.symbolic.objects import as_sympy
from sossparse._formats.symbolic.predicates import as_relations
from sossparse._problem.formulas import TRUE, And, Defined, Formula, Not, Or, Relation
from sossparse._problem.long_products import any_of
from sossparse._problem.terms.table import TermTable
from sossparse._support.errors import ModelError

if TYPE_CHECKING:
    from sossparse._formats.symbolic.expressions import Reader


def read_formula(reader: "Reader", node: Any) -> Formula:
    """The formula for a SymPy relation, or for logic among relations. A bare expression means that it is >= 0."""
    if isinstance(node, bool | np.bool_):
        raise ModelError(
            f"this is Python's {node}, which is what == and != give on SymPy expressions; "
            "write an equality as Eq(left, right)"
        )
    node = as_relations(as_sympy(node))
    if node is sp.true or node is sp.false:
        return TRUE if node else Relation(Polynomial.constant(-1), ">=")
    if isinstance(node, sp.Expr):
        return _relation(reader, node, sp.S.Zero, ">=")
    name, parts = connective_of(node)
    if name == "And" or (name and not reader.only_polynomials):
        return _connected(reader.table, name, tuple(read_formula(reader, part) for part in parts))
    if isinstance(node, sp.Eq):
        return _equation(reader, node.lhs, node.rhs)
    if isinstance(node, sp.Ge | sp.Gt | sp.Le | sp.Lt):
        return _inequality(reader, node)
    if isinstance(node, sp.Ne) and not reader.only_polynomials:
        is_matrix = node.lhs.is_Matrix and node.rhs.is_Matrix
        return Not(_equation(reader, *node.args)) if is_matrix else _relation(reader, node.lhs, node.rhs, "!=")
    others = " and And" if reader.only_polynomials else ", Ne, And, Or, Not and Implies"
    raise ModelError(f"{name or type(node).__name__} is not supported; use >=, <=, Eq{others}")


def sides_in(node: Any) -> Iterator[Any]:
    """The expressions that a formula compares."""
    if isinstance(node := as_relations(node), sp.Rel):
        yield from (entry for side in node.args for entry in (side if side.is_Matrix else [side]))
    for part in connective_of(node)[1]:
        yield from sides_in(part)


def _connected(table: TermTable, name: str, parts: tuple[Formula, ...]) -> Formula:
    """The connective of this name, in terms of And, Or and Not."""
    if name == "And":
        return And(parts)
    if name == "Or":
        return any_of(parts)
    if name == "Not":
        return Not(parts[0])
    if name == "Implies":
        return Or((Not(parts[0]), parts[1]))
    if name == "ITE":
        return _choice(table.repeatable(parts[0]), parts[1], parts[2])
    parts = tuple(map(table.repeatable, parts))
    if name == "Equivalent":
        return Or((And(parts), And(tuple(map(Not, parts)))))
    parity = parts[0]
    for part in parts[1:]:
        parity = table.repeatable(parity)
        parity = _choice(part, Not(parity), parity)
    return parity


def _choice(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    return Or((And((condition, then)), And((Not(condition), otherwise))))


def _relation(reader: "Reader", left: Any, right: Any, kind: str) -> Formula:
    """The formula that compares two sides.

    They are read one by one, since SymPy would subtract floats in floating point.
    """
    difference = reader.read(left) - reader.read(right)
    cancelled = reader.cancelled(difference, left, right)
    return And((*cancelled, Relation(difference, kind))) if cancelled else Relation(difference, kind)


def _inequality(reader: "Reader", node: Any) -> Formula:
    if node.gts is sp.oo or node.lts is sp.S.NegativeInfinity:
        finite = [side for side in node.args if not side.is_number and not side.is_Symbol]
        return And(tuple(need for side in finite for need in _definedness(reader, side)))
    return _relation(reader, node.gts, node.lts, ">" if isinstance(node, sp.Gt | sp.Lt) else ">=")


def _definedness(reader: "Reader", expression: Any) -> list[Defined]:
    return reader.cancelled(Polynomial(), expression)


def _equation(reader: "Reader", left: Any, right: Any) -> Formula:
    if not (left.is_Matrix and right.is_Matrix):
        return _relation(reader, left, right, "=")
    if left.shape != right.shape:
        raise ModelError(f"the sides have shapes {left.shape} and {right.shape}; make them equal")
    return And(tuple(_relation(reader, left[at], right[at], "=") for at in np.ndindex(*map(int, left.shape))))
