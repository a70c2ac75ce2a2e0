"""SymPy expressions to polynomials, by an iterative walk that never expands with SymPy and never reads text."""

import decimal
import math
import numbers
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from sossparse._algebra.expansion import Expander, roughly
from sossparse._algebra.matrices import Matrix
from sossparse._algebra.numbers import Rational, from_decimal, from_float, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.symbolic.assumptions import possible_signs
from sossparse._problem.constants import DIGITS, HIGHEST_ROOT, Constant, around
from sossparse._problem.definitions import Definitions, advice_for
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

_DEFINED = (sp.Abs, sp.Max, sp.Min, sp.cos, sp.sin)
_Result = TypeVar("_Result")


def shown(thing: Any) -> str:
    """A short text for an error message."""
    try:
        text = str(thing)
    except (RecursionError, ValueError):
        return "a very large expression"
    return text if len(text) <= 80 else text[:77] + "..."


def is_variable(node: Any) -> bool:
    return isinstance(node, sp.Symbol | sp.Indexed | MatrixElement)


def name_of(variable: Any) -> str:
    return str(variable.name if isinstance(variable, sp.Symbol) else variable)


def natural_key(name: str) -> list[Any]:
    """Sorts x2 before x10."""
    return [(len(part), part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", name))]


def as_sympy(value: Any) -> Any:
    """A SymPy object for a SymPy object or a number. Anything else is refused, since SymPy would evaluate it."""
    if isinstance(value, sp.MatrixBase | sp.MatrixExpr):
        if value.shape != (1, 1):
            raise ModelError(f"a matrix of shape {value.shape} is not a scalar; give its entries one by one")
        return value[0, 0]
    if isinstance(value, sp.Poly):
        return value.as_expr()
    if isinstance(value, sp.Basic):
        return value
    if isinstance(value, str | bytes):
        raise ModelError(f"the text {shown(value)!r} is never evaluated; build the expression from SymPy symbols")
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            return sp.Float(float(value))
        exact = from_decimal(str(value))
        return sp.Rational(int(exact.numerator), int(exact.denominator))
    raise ModelError(f"{shown(value)} ({type(value).__name__}) is neither a SymPy expression nor a real number")


class Reader:
    """Numbers variables as they are met; `variables` lists them in that order.

    Unless it takes `only_polynomials`, other terms become `definitions`, each with a Dummy in that list.
    """

    def __init__(self, only_polynomials: bool = True) -> None:
        self.variables: list[Any] = []
        # The variables that stand for irrational numbers.
        self.constants: dict[int, Constant] = {}
        self.matrices: list[Matrix] = []
        self._index: dict[Any, int] = {}
        self._expander = Expander()
        # A method here would make a cycle, and keep all that was read in memory through the solve.
        self.definitions = Definitions(partial(_new_variable, self.variables), self._expander)
        self.only_polynomials = only_polynomials
        # Keyed by identity: hashing or comparing a deep expression recurses. Holding the node keeps its id unique.
        self._known: dict[int, tuple[Any, Polynomial, Any]] = {}

    def index(self, variable: Any) -> int:
        if variable not in self._index:
            _check_variable(variable)
            self._index[variable] = len(self.variables)
            self.variables.append(variable)
        return self._index[variable]

    def read(self, expression: Any) -> Polynomial:
        known = self._known
        if id(expression) in known:
            return known[id(expression)][1]
        root = as_sympy(expression)
        pending: list[tuple[Any, Any]] = [(root, None)]
        while pending:
            node, operands = pending.pop()
            if operands is not None:
                known[id(node)] = node, self._combine(node, operands), operands
            elif id(node) not in known:
                operands = _operands(node, self.only_polynomials)
                if operands is None:
                    known[id(node)] = node, self._leaf(node), ()
                else:
                    pending.append((node, operands))
                    pending += [(operand, None) for operand in operands if id(operand) not in known]
        return known[id(root)][1]

    def is_constant(self, polynomial: Polynomial) -> bool:
        return polynomial.variables() <= self.constants.keys()

    def operands_of(self, node: Any) -> Any:
        """Of a node that was read: its arguments, or the terms that it was unrolled to."""
        operands = self._known[id(node)][2]
        return () if isinstance(operands, _Fraction) else operands

    def _combine(self, node: Any, operands: Any) -> Polynomial:
        parts = [self._known[id(operand)][1] for operand in operands]
        if isinstance(operands, _Fraction):
            top, bottom = (self._product(side) for side in (parts[: operands.above], parts[operands.above :]))
            return self._defined(node, self.definitions.quotient, top, bottom)
        if node.is_Pow:
            return self._power(node, *parts)
        if node.is_Mul or isinstance(node, sp.Product):
            return self._product(parts)
        if isinstance(node, _DEFINED):
            return self._function(node, parts)
        result = Polynomial(parts[0] if parts else ())
        for part in parts[1:]:
            result.add_multiple(part)
        return result

    def _product(self, parts: list[Polynomial]) -> Polynomial:
        result = parts[0] if parts else Polynomial.constant(1)
        for part in parts[1:]:
            result = self._expander.multiply(result, part)
        return result

    def _function(self, node: Any, parts: list[Polynomial]) -> Polynomial:
        definitions = self.definitions
        if isinstance(node, sp.Abs):
            return definitions.absolute(parts[0])
        if isinstance(node, sp.Max | sp.Min):
            return (definitions.maximum if isinstance(node, sp.Max) else definitions.minimum)(parts)
        shift = node.args[0].as_independent(*node.free_symbols, as_Add=True)[0]
        shift = shift.xreplace({number: as_sympy(float(number)) for number in shift.atoms(sp.Float)})
        angle = parts[0] - self.read(shift)
        if not self.constants.keys().isdisjoint(angle.variables()) or () in angle:
            raise ModelError(f"the angle of {shown(node)} is not a whole combination of variables; take a new variable")
        phase = self.read(sp.cos(shift)), self.read(sp.sin(shift))
        cosine, sine = self._defined(node, definitions.cosine_and_sine, angle, phase)
        return cosine if isinstance(node, sp.cos) else sine

    @staticmethod
    def _defined(node: Any, define: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            return define(*arguments)
        except ModelError as error:
            raise ModelError(f"{shown(node)} is not supported: {error}") from None

    def _power(self, node: Any, base: Polynomial, exponent: Polynomial) -> Polynomial:
        power = exponent.offset
        if not exponent.degree and power.denominator == 1:
            if power >= 0:
                return self._expander.power(base, int(power))
            if base and not base.degree:
                return self._expander.power(Polynomial.constant(1 / base.offset), -int(power))
        if not (self.only_polynomials or exponent.degree or self.is_constant(base)):
            return self._defined(node, self.definitions.power, base, power)
        return self._leaf(node)

    def _leaf(self, node: Any) -> Polynomial:
        if is_variable(node):
            return Polynomial.monomial((self.index(node),))
        if node.is_Rational:
            return Polynomial.constant(rational(node.p, node.q))
        if node.is_Float:
            exact_double = node._prec == 53 and 1e-300 < abs(float(node)) < 1e300
            return Polynomial.constant(from_float(float(node)) if exact_double else from_decimal(str(node)))
        if isinstance(node, sp.Expr) and not node.is_number and not self.only_polynomials:
            advice = advice_for("power" if node.is_Pow else type(node).__name__)
            raise ModelError(f"{shown(node)} is not a polynomial, nor a quotient, root, Abs, Min or Max; {advice}")
        if not isinstance(node, sp.Expr) or not node.is_number:
            raise ModelError(
                f"{shown(node)} is not a polynomial; only sums, products and whole nonnegative powers are allowed "
                "(clear denominators, or name the term with a new variable and a polynomial equality)"
            )
        if node not in self._index:
            self.constants[len(self.variables)] = _constant(node)
            self._index[node] = len(self.variables)
            self.variables.append(node)
        return Polynomial.monomial((self._index[node],))


def _new_variable(variables: list[Any]) -> int:
    variables.append(sp.Dummy("term"))
    return len(variables) - 1


def _constant(node: Any) -> Constant:
    exact = node.xreplace({number: as_sympy(float(number)) for number in node.atoms(sp.Float)})
    try:
        value = exact.evalf(DIGITS, strict=True)
    except sp.PrecisionExhausted:
        raise ModelError(f"the coefficient {shown(node)} cannot be told from zero; simplify it") from None
    if not (value.is_Float or value.is_zero) or not math.isfinite(float(value)):
        raise ModelError(f"the coefficient {shown(node)} is not a finite real number; use finite real numbers")
    root: tuple[Rational, ...] = ()
    if exact.is_Pow and exact.base.is_Rational and exact.exp.is_Rational and exact.exp.q <= HIGHEST_ROOT:
        root = exact.exp.q, rational(exact.base.p, exact.base.q) ** exact.exp.p
    return around(from_decimal(str(value)), root)


class _Fraction(list[Any]):
    """The factors of a product: the first so many are `above` the line, and the others are those of a denominator."""

    above: int


def _fraction(node: Any) -> _Fraction | None:
    """One variable stands for the whole quotient, which keeps the degree lower than one for the reciprocal would."""
    is_below = [arg.is_Pow and arg.exp.is_Number and arg.exp < 0 and not arg.base.is_number for arg in node.args]
    if not any(is_below):
        return None
    factors = _Fraction(arg for arg, flag in zip(node.args, is_below) if not flag)
    factors.above = len(factors)
    factors += [sp.Pow(arg.base, -arg.exp, evaluate=False) for arg, flag in zip(node.args, is_below) if flag]
    return factors


def _operands(node: Any, only_polynomials: bool) -> Any:
    """What must be read before `node`, or None for a leaf."""
    if not isinstance(node, sp.Expr):
        return None
    if not only_polynomials and node.is_Mul and (fraction := _fraction(node)):
        return fraction
    if not only_polynomials and isinstance(node, _DEFINED) and not node.is_number:
        return node.args
    if node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.UnevaluatedExpr):
        return node.args
    if isinstance(node, sp.Sum | sp.Product):
        return _unrolled(node)
    if isinstance(node, MatrixElement) and not isinstance(node.parent, sp.MatrixSymbol):
        entry = node.parent[node.i, node.j]
        return None if entry == node else [entry]
    if isinstance(node, sp.Trace | sp.Determinant):
        return [node.func(node.arg.as_explicit()).doit()]
    if isinstance(node, sp.Derivative):
        derivative = node.doit()
        return None if derivative.has(sp.Derivative) else [derivative]
    return None


def _unrolled(node: Any) -> list[Any]:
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


def _check_variable(variable: Any) -> None:
    if isinstance(variable, sp.Indexed | MatrixElement):
        if not all(index.is_Integer for index in variable.args[1:]):
            raise ModelError(f"{variable} has an index that is not an integer; substitute one, or use Sum")
        if isinstance(variable, MatrixElement) and not isinstance(variable.parent, sp.MatrixSymbol):
            raise ModelError(f"{shown(variable)} is not a polynomial; use the entries of a MatrixSymbol")
    possible_signs(variable)
