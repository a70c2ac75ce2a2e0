"""Complex variables as pairs of real ones. Each expression is split into its real and its imaginary part.

A symbol is complex if it is declared so and not also real; a plain symbol stays real. The parts are SymPy expressions
again, left unevaluated, which the ordinary reader then reads.

A real function is undefined outside its real domain here too. A part may be dropped, as re drops the imaginary one, so
each term that can be undefined is kept as a summand 0 * term.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from sossparse._formats.symbolic.connectives import connected, connective_of
from sossparse._formats.symbolic.expressions import Reader, operands_of
from sossparse._formats.symbolic.objects import as_sympy, is_variable, name_of, shown
from sossparse._formats.symbolic.predicates import as_relations
from sossparse._formats.symbolic.semidefinite import Semidefinite, psd
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

_ZERO = sp.S.Zero
_COMPLEX = sp.Dummy(complex=True).assumptions0


class _Parts(NamedTuple):
    real: Any
    imaginary: Any = _ZERO

    def conjugate(self) -> "_Parts":
        return _Parts(self.real, _product(sp.S.NegativeOne, self.imaginary))

    def times(self, other: "_Parts") -> "_Parts":
        (a, b), (c, d) = self, other
        return _Parts(_sum([_product(a, c), _product(sp.S.NegativeOne, b, d)]), _sum([_product(a, d), _product(b, c)]))

    def squared_modulus(self) -> Any:
        return _sum(sp.Pow(part, 2, evaluate=False) for part in self if part is not _ZERO)


def is_complex_variable(node: Any) -> bool:
    """Whether a symbol is declared complex and nothing else.

    One with any further assumption is real, or is refused by the reader.
    """
    return is_variable(node) and node.assumptions0 == _COMPLEX


def has_complex_parts(things: Iterable[Any]) -> bool:
    """Whether any of these holds a complex variable, the imaginary unit, or re, im, arg or conjugate."""
    pending, seen = list(things), set[int]()
    while pending:
        node = pending.pop()
        if isinstance(node, Semidefinite):
            pending += [entry for row in node.rows for entry in row]
        elif isinstance(node, sp.re | sp.im | sp.conjugate | sp.arg) or node is sp.I:
            return True
        elif isinstance(node, sp.Basic) and id(node) not in seen:
            if is_complex_variable(node):
                return True
            seen.add(id(node))
            pending += node.args
    return False


class RealForms:
    """Rewrites expressions in complex variables in terms of their real and imaginary parts.

    `meanings` has re(z) or im(z) for each real symbol that stands for a part of a complex one.
    """

    def __init__(self) -> None:
        self.meanings: dict[Any, Any] = {}
        self._variables: dict[Any, _Parts] = {}
        # Keyed by identity, like the reader's. Holding the node keeps its id unique.
        self._known: dict[int, tuple[Any, _Parts]] = {}
        # For each of those nodes, the real expressions that must be defined for it to be, by their identity.
        self._needs: dict[int, dict[int, Any]] = {}
        self._reader = Reader(only_polynomials=False)

    def real(self, expression: Any) -> Any:
        """The real form of an expression whose imaginary part cancels. Raises ModelError if it does not."""
        parts = self._parts(expression)
        if not self._is_real(parts):
            raise ModelError(f"{shown(as_sympy(expression))} is not real-valued; take its re, im or Abs")
        return parts.real

    def constraint(self, node: Any) -> Any:
        """The constraint in real symbols. An equation of complex sides holds for the real and the imaginary parts."""
        if isinstance(node, Semidefinite):
            return self._hermitian(node)
        if isinstance(node := as_relations(node), sp.Expr):
            return self.real(node)
        if isinstance(node, sp.Eq | sp.Ne):
            sides = (list(side) if side.is_Matrix else [side] for side in node.args)
            if any(side.is_Matrix for side in node.args) and len({getattr(s, "shape", ()) for s in node.args}) > 1:
                raise ModelError("the sides have different shapes; make them equal")
            pairs = (pair for left, right in zip(*sides) for pair in self._matching_parts(left, right))
            relations = [node.func(*pair, evaluate=False) for pair in pairs if pair != (_ZERO, _ZERO)]
            if len(relations) == 1:
                return relations[0]
            return connected("And" if isinstance(node, sp.Eq) else "Or", *relations)
        if isinstance(node, sp.Rel):
            return node.func(*map(self.real, node.args), evaluate=False)
        connective, parts = connective_of(node)
        return connected(connective, *map(self.constraint, parts)) if connective else node

    def bounds(self, bounds: Any) -> Any:
        if not isinstance(bounds, Mapping):
            return bounds
        if complex_keys := [key for key in bounds if isinstance(key, sp.Basic) and is_complex_variable(key)]:
            raise ModelError(
                f"{complex_keys[0]} is complex, and has no bounds; bound its re and im, or write Abs(z) <= r"
            )
        return {self.real(key) if isinstance(key, sp.re | sp.im) else key: ends for key, ends in bounds.items()}

    def _matching_parts(self, left: Any, right: Any) -> list[tuple[Any, Any]]:
        """The two real parts, and the two imaginary parts unless both cancel."""
        sides = self._parts(left), self._parts(right)
        real, imaginary = zip(*sides)
        return [real] if all(map(self._is_real, sides)) else [real, imaginary]

    def _hermitian(self, matrix: Semidefinite) -> Semidefinite:
        """The real form of a Hermitian matrix inequality: A + iB is semidefinite just if [[A, -B], [B, A]] is."""
        rows = [list(map(self._parts, row)) for row in matrix.rows]
        if all(self._is_real(entry) for row in rows for entry in row):
            return psd([[entry.real for entry in row] for row in rows])
        upper = [[*(entry.real for entry in row), *(entry.conjugate().imaginary for entry in row)] for row in rows]
        return psd(upper + [[*(entry.imaginary for entry in row), *(entry.real for entry in row)] for row in rows])

    def _is_real(self, parts: _Parts) -> bool:
        return parts.imaginary is _ZERO or not self._reader.read(parts.imaginary)

    def _parts(self, expression: Any) -> _Parts:
        """The real and imaginary parts of an expression. Each is defined only where the whole is."""
        root = as_sympy(expression)
        # A stack replaces recursion, since expressions can be deep.
        pending: list[tuple[Any, Any]] = [(root, None)]
        while pending:
            node, operands = pending.pop()
            if operands is not None:
                self._known[id(node)] = node, self._combined(node, operands)
                self._needs[id(node)] = self._needed_by(node, operands)
            elif id(node) not in self._known:
                operands = _operands(node)
                pending += [(node, operands), *((operand, None) for operand in operands)]
        parts = self._known[id(root)][1]
        needs = [sp.Mul(0, sp.UnevaluatedExpr(need), evaluate=False) for need in self._needs[id(root)].values()]
        return _Parts(*(part if part is root or not needs else _sum([part, *needs]) for part in parts))

    def _needed_by(self, node: Any, operands: Sequence[Any]) -> dict[int, Any]:
        """The real expressions that must be defined for a node to be. The pieces of a Piecewise need not all be."""
        needs: dict[int, Any] = {}
        for operand in () if isinstance(node, sp.Piecewise) else operands:
            needs |= self._needs[id(operand)]
        is_polynomial = node.is_Pow and node.exp.is_Integer and node.exp >= 0
        is_total = is_polynomial or isinstance(node, sp.re | sp.im | sp.conjugate | sp.Abs | sp.exp) or node.is_number
        if (node.is_Pow or isinstance(node, sp.Function)) and not is_total:
            needs |= {id(part): part for part in self._known[id(node)][1] if part is not _ZERO}
        return needs

    def _combined(self, node: Any, operands: Sequence[Any]) -> _Parts:
        """The real and imaginary parts of a node, from those of its operands, which are known already."""
        parts = [self._known[id(operand)][1] for operand in operands]
        if node is sp.I:
            return _Parts(_ZERO, sp.S.One)
        if is_complex_variable(node):
            return self._variable(node)
        if isinstance(node, sp.conjugate):
            return parts[0].conjugate()
        if isinstance(node, sp.re | sp.im):
            return _Parts(parts[0].real if isinstance(node, sp.re) else parts[0].imaginary)
        if isinstance(node, sp.arg):
            return _Parts(sp.atan2(parts[0].imaginary, parts[0].real, evaluate=False))
        if isinstance(node, sp.Piecewise):
            conditions = [self.constraint(piece.cond) for piece in node.args]
            real, imaginary = zip(*map(self._parts, operands))
            pieces = [sp.Piecewise(*zip(values, conditions), evaluate=False) for values in (real, imaginary)]
            return _Parts(*pieces) if any(map(self._reader.read, imaginary)) else _Parts(pieces[0])
        if all(part.real is operand and part.imaginary is _ZERO for part, operand in zip(parts, operands)):
            return _Parts(node)
        if node.is_Mul or isinstance(node, sp.Product):
            return reduce(_Parts.times, parts)
        if node.is_Pow and node.exp.is_Integer:
            return self._power(node, parts[0])
        if isinstance(node, sp.Abs) and not self._is_real(parts[0]):
            return _Parts(sp.Pow(parts[0].squared_modulus(), sp.S.Half, evaluate=False))
        if isinstance(node, sp.exp) and not self._is_real(parts[0]):
            size, angle = sp.exp(parts[0].real), parts[0].imaginary
            return _Parts(_product(size, sp.cos(angle, evaluate=False)), _product(size, sp.sin(angle, evaluate=False)))
        if node.is_Pow or isinstance(node, sp.Function | sp.Max | sp.Min):
            return _Parts(node.func(*map(self.real, operands), evaluate=False))
        return _Parts(*map(_sum, zip(*parts)))

    def _power(self, node: Any, base: _Parts) -> _Parts:
        """The real and imaginary parts of a whole power."""
        exponent = int(node.exp)
        if isinstance(node.base, sp.Abs) and exponent % 2 == 0:
            return _Parts(sp.Pow(self._parts(node.base.args[0]).squared_modulus(), exponent // 2, evaluate=False))
        if self._is_real(base):
            return _Parts(sp.Pow(base.real, exponent, evaluate=False))
        if abs(exponent) > limits.DEGREE:
            raise TooLargeError(f"{shown(node)} has a degree above {limits.DEGREE:,}")
        power = reduce(_Parts.times, [base] * abs(exponent), _Parts(sp.S.One))
        if exponent >= 0:
            return power
        return power.conjugate().times(_Parts(sp.Pow(base.squared_modulus(), exponent, evaluate=False)))

    def _variable(self, variable: Any) -> _Parts:
        if variable not in self._variables:
            parts = self._variables[variable] = _Parts(
                *(sp.Dummy(f"{name_of(variable)}_{end}") for end in ("re", "im"))
            )
            self.meanings |= {
                parts.real: sp.re(variable, evaluate=False),
                parts.imaginary: sp.im(variable, evaluate=False),
            }
        return self._variables[variable]


def with_complex_values(point: Mapping[Any, Any], unit: Any) -> dict[Any, Any]:
    """The point, with re(z) and im(z) joined into z. `unit` is the imaginary unit for that kind of number."""
    joined: dict[Any, Any] = {}
    for key, value in point.items():
        if isinstance(key, sp.re | sp.im):
            joined[key.args[0]] = joined.get(key.args[0], 0 * unit) + (
                value if isinstance(key, sp.re) else unit * value
            )
        else:
            joined[key] = value
    return joined


def _operands(node: Any) -> Sequence[Any]:
    if isinstance(node, sp.Piecewise):
        return [piece.expr for piece in node.args]
    if node.is_Mul or (isinstance(node, sp.Function) and not is_variable(node)):
        return tuple(node.args)
    return operands_of(node, only_polynomials=False) or ()


def _sum(terms: Iterable[Any]) -> Any:
    return sp.Add(*(term for term in terms if term is not _ZERO), evaluate=False)


def _product(*factors: Any) -> Any:
    if any(factor is _ZERO for factor in factors):
        return _ZERO
    return sp.Mul(*(factor for factor in factors if factor is not sp.S.One), evaluate=False)
