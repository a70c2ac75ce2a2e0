"""What SymPy leaves unevaluated, written out: sums, products, integrals, derivatives and matrix expressions.

SymPy's own `doit` may search for ever. Each step here has a limit on its work.
"""

import math
from collections.abc import Callable
from itertools import islice
from typing import Any

import sympy as sp
from sympy.codegen import cfunctions, numpy_nodes, scipy_nodes
from sympy.matrices.expressions.matexpr import MatrixElement

from sossparse._algebra.expansion import roughly
from sossparse._formats.symbolic.integration import integrated, with_exact_floats
from sossparse._formats.symbolic.objects import is_variable, shown
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

# A derivative is differentiated again only if it has at most so many nodes, and this multiple of the function's.
_MOST_NODES, _MOST_GROWTH = 2_000, 30
# Rows of a matrix whose inverse is written by minors, each of which has up to (rows - 1)! terms.
_MOST_ROWS = 6


def written_out(node: Any) -> list[Any] | None:
    """The factors of a product, or else summands that make up the node. None if it is none of these kinds."""
    write = next((write for kinds, write in _WRITERS if isinstance(node, kinds)), None)
    return None if write is None or is_variable(node) else write(node)


def _unrolled(node: Any) -> list[Any]:
    """The terms of a Sum or the factors of a Product, over its outermost index."""
    *inner, (index, first, last) = node.limits
    if not (first.is_Integer and last.is_Integer):
        raise ModelError(f"the limits of {shown(node)} are not integers; substitute numbers for them")
    count = int(last - first) + 1
    if count < 0:
        raise ModelError(f"the limits of {shown(node)} are reversed; put the lower one first")
    total = count * math.prod(int(end - start) + 1 for _, start, end in inner if (end - start).is_Integer)
    if total > limits.EXPANDED_TERMS:
        raise TooLargeError(f"{shown(node)} has {roughly(total)} terms (the limit is {limits.EXPANDED_TERMS:,})")
    body = node.func(node.function, *inner) if inner else node.function
    return [body.xreplace({index: sp.Integer(value)}) for value in range(int(first), int(last) + 1)]


def _plain(expression: Any) -> Any:
    """The expression with all that is unevaluated in it written out, from the outside in."""
    if (parts := written_out(expression)) is not None:
        return (sp.Mul if isinstance(expression, sp.Product) else sp.Add)(*map(_plain, parts))
    if is_variable(expression) or not expression.args:
        return expression
    arguments = tuple(map(_plain, expression.args))
    return expression if arguments == expression.args else expression.func(*arguments)


def _integral(node: Any) -> list[Any] | None:
    """As in SymPy, an integral without a lower limit is the antiderivative that has no constant term."""
    exact = with_exact_floats(node)
    ranges = [(v, *ends) if len(ends) == 2 else (v, sp.S.Zero, *(ends or [v])) for v, *ends in exact.limits]
    try:
        return [integrated(_plain(exact.function), [tuple(map(_plain, own)) for own in ranges])]
    except ModelError as error:
        if node.is_number:
            return None
        raise ModelError(
            f"{shown(node)} is not supported: {error}; work the Integral out with doit(), or write a quadrature Sum"
        ) from None


def _derivative(node: Any) -> list[Any] | None:
    result, orders = _plain(node.expr), [order for _, order in node.variable_count]
    if not all(order.is_Integer for order in orders):
        return None
    if sum(orders) > limits.DEGREE:
        raise TooLargeError(f"{shown(node)} has an order above {limits.DEGREE:,}")
    allowed = _MOST_NODES + _MOST_GROWTH * len(list(sp.preorder_traversal(result)))
    for variable in node.variables:
        if next(islice(sp.preorder_traversal(result), allowed, None), None) is not None:
            raise TooLargeError(f"{shown(node)} grows too long; work the Derivative out and simplify it first")
        result = result.diff(variable)
    is_left = any(not is_variable(part) for part in result.atoms(sp.Derivative))
    return None if is_left else [result]


def _substitution(node: Any) -> list[Any] | None:
    result = _plain(node.expr).subs(dict(zip(node.variables, node.point)), simultaneous=True)
    return None if result.has(sp.Subs) else [result]


def _entry(node: Any) -> list[Any] | None:
    """An entry of a matrix expression. An inverse is the adjugate over the determinant, and so has no other poles."""
    matrix, place = node.parent, (node.i, node.j)
    _refuse_roots(matrix)
    if isinstance(matrix, sp.MatPow) and matrix.exp < 0:
        if not matrix.rows.is_Integer or matrix.rows > _MOST_ROWS:
            raise TooLargeError(f"{shown(matrix)} has more than {_MOST_ROWS} rows; name it Y, and require Eq(M * Y, I)")
        base, power = _explicit(matrix.base), int(-matrix.exp)
        return [sp.MatPow(base.adjugate(), power)[place] / base.det(method="berkowitz") ** power]
    entry = matrix[place]
    return None if entry == node else [entry]


def _refuse_roots(matrix: Any) -> None:
    if any(not power.exp.is_Integer for power in matrix.atoms(sp.MatPow)):
        raise ModelError(f"{shown(matrix)} has a MatPow that is not whole; name it Y, as in Eq(Y * Y, M) and psd(Y)")


def _explicit(matrix: Any) -> Any:
    if not all(sp.S(length).is_Integer for length in matrix.shape):
        raise ModelError(f"the shape of {shown(matrix)} is not known; substitute numbers for it")
    _refuse_roots(matrix)
    return sp.ImmutableMatrix(matrix.as_explicit() if isinstance(matrix, sp.MatrixExpr) else matrix)


def _of_matrices(node: Any) -> list[Any]:
    return [node.func(*map(_explicit, node.args)).doit(deep=False)]


def _falling_factorial(node: Any) -> list[Any] | None:
    """binomial(x, k) is a polynomial in x for a whole constant k."""
    x, k = node.args
    if not k.is_Integer or not 0 <= k <= limits.DEGREE:
        return None
    return [sp.Mul(*((x - j) / (j + 1) for j in range(k)))]


def _by_formula(node: Any) -> list[Any]:
    return [_FORMULAS[type(node)](*node.args)]


# The functions that SymPy has for writing numerical code.
_FORMULAS: dict[type, Callable[..., Any]] = {
    cfunctions.expm1: lambda x: sp.exp(x) - 1,
    cfunctions.log1p: lambda x: sp.log(1 + x),
    cfunctions.exp2: lambda x: 2**x,
    cfunctions.fma: lambda x, y, z: x * y + z,
    cfunctions.Sqrt: sp.sqrt,
    cfunctions.Cbrt: sp.cbrt,
    numpy_nodes.logaddexp: lambda x, y: sp.log(sp.exp(x) + sp.exp(y)),
    numpy_nodes.logaddexp2: lambda x, y: sp.log(2**x + 2**y) / sp.log(2),
    scipy_nodes.cosm1: lambda x: sp.cos(x) - 1,
    scipy_nodes.powm1: lambda x, y: x**y - 1,
}
_WRITERS: list[tuple[Any, Callable[[Any], list[Any] | None]]] = [
    ((sp.Sum, sp.Product), _unrolled),
    (sp.Integral, _integral),
    (sp.Derivative, _derivative),
    (sp.Subs, _substitution),
    (MatrixElement, _entry),
    ((sp.Trace, sp.Determinant, sp.Permanent, sp.DotProduct), _of_matrices),
    (sp.binomial, _falling_factorial),
    (tuple(_FORMULAS), _by_formula),
]
