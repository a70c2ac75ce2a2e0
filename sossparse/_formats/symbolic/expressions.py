"""SymPy expressions to polynomials, by an iterative walk that never expands with SymPy and never reads text."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from sossparse._algebra.expansion import Expander
from sossparse._algebra.matrices import Matrix
from sossparse._algebra.numbers import Rational, from_decimal, from_float, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.operations import exponent_of_float
from sossparse._formats.symbolic.assumptions import possible_signs
from sossparse._formats.symbolic.logdet import logdet
from sossparse._formats.symbolic.logic import read_formula
from sossparse._formats.symbolic.objects import as_sympy, is_variable, shown
from sossparse._formats.symbolic.unevaluated import written_out
from sossparse._problem.computed_floats import widths_of
from sossparse._problem.formulas import And, Defined
from sossparse._problem.terms.advice import advice_for
from sossparse._problem.terms.table import FUNCTIONS, TermTable
from sossparse._support.errors import ModelError

# Of a constant that only SymPy can evaluate: far more digits than any float sees.
_DIGITS = 60


class _Read(NamedTuple):
    """A node that was read. It is defined where the terms in `needs` are, some of which may have cancelled."""

    node: Any
    polynomial: Polynomial
    operands: Any = ()
    needs: frozenset[int] = frozenset()


class Reader:
    """Numbers variables as they are met; `variables` lists them in that order. Terms and constants go into `table`.

    If it takes `only_polynomials`, terms of variables are refused. A symbol in `numbers` is read as that number.
    In an SOS program, which gives `numbers`, a logdet is listed as a variable.
    """

    def __init__(self, only_polynomials: bool = True, numbers: Mapping[Any, Any] | None = None) -> None:
        self._numbers, self._is_program = numbers or {}, numbers is not None
        self.variables: list[Any] = []
        self.matrices: list[Matrix] = []
        self.only_polynomials = only_polynomials
        self._index: dict[Any, int] = {}
        self._has_long_floats = False
        self._expander = Expander()
        self.table = TermTable(self._expander)
        # Keyed by identity: hashing or comparing a deep expression recurses. Holding the node keeps its id unique.
        self._known: dict[int, _Read] = {}

    def copy(self) -> "Reader":
        """A reader to which further variables can be added without changing this one."""
        other = copy(self)
        other.variables, other._index, other._known = list(self.variables), dict(self._index), dict(self._known)
        return other

    def index(self, variable: Any) -> int:
        if variable not in self._index:
            _check_variable(variable)
            self._index[variable] = len(self.variables)
            self.variables.append(variable)
        return self._index[variable]

    def read(self, expression: Any) -> Polynomial:
        return self._read(expression).polynomial

    def cancelled(self, polynomial: Polynomial, *expressions: Any) -> list[Defined]:
        """What must be defined for the expressions to be, beyond the terms of `polynomial`, which was made of them."""
        needs = frozenset[int]().union(*(self._read(expression).needs for expression in expressions))
        return [Defined(Polynomial.monomial((term,))) for term in sorted(needs and needs - polynomial.variables())]

    def floats_in(self, constraint: Any) -> list[Rational]:
        """The values of the floats that are written in a constraint that was read."""
        if not self._has_long_floats or not isinstance(constraint, sp.Basic):
            return []
        floats, seen, pending = [], set[int](), [constraint]
        while pending:
            if id(node := pending.pop()) not in seen and isinstance(node, sp.Basic):
                seen.add(id(node))
                pending += node.args
                if node.is_Float:
                    floats.append(_value_of_float(node))
        return floats

    def operands_of(self, node: Any) -> Any:
        """The operands of a node that was read: its arguments, or the terms that it was unrolled to."""
        operands = self._known[id(node)].operands
        return () if isinstance(operands, _Fraction) else operands

    def _read(self, expression: Any) -> _Read:
        """The polynomial of a SymPy expression. Each shared part is read once, and a stack replaces recursion."""
        known = self._known
        if id(expression) in known:
            return known[id(expression)]
        root = as_sympy(expression)
        pending: list[tuple[Any, Any]] = [(root, None)]
        while pending:
            node, operands = pending.pop()
            if operands is not None:
                polynomial = self._combine(node, operands)
                needs = self._needs(node, operands, polynomial) if self.table.partial else frozenset()
                known[id(node)] = _Read(node, polynomial, operands, needs)
            elif id(node) not in known:
                operands = operands_of(node, self.only_polynomials)
                if operands is None:
                    known[id(node)] = _Read(node, self._leaf(node))
                else:
                    pending.append((node, operands))
                    pending += [(operand, None) for operand in operands if id(operand) not in known]
        return known[id(root)]

    def _needs(self, node: Any, operands: Any, polynomial: Polynomial) -> frozenset[int]:
        """The terms that must be defined for a node to be.

        They are its own that can be undefined, and those of its operands that these do not need already.
        """
        inherited = frozenset[int]().union(*(self._known[id(operand)].needs for operand in operands))
        if node.is_Add or (node.is_Mul and not isinstance(operands, _Fraction)):
            return inherited
        own = polynomial.variables() & self.table.partial
        if isinstance(node, sp.Piecewise):
            inherited = frozenset()
        within = [p.variables() for term in own for p in self.table.terms[term].needed_arguments()]
        return inherited.difference(*within) | own

    def _combine(self, node: Any, operands: Any) -> Polynomial:
        """The polynomial of a node whose operands have been read."""
        parts = [self._known[id(operand)].polynomial for operand in operands]
        if isinstance(node, sp.Piecewise):
            return self._pieces(node, parts)
        if node.is_Pow and not parts[1].degree and parts[1].offset.denominator == 1 and parts[1].offset >= 0:
            return self._expander.power(parts[0], int(parts[1].offset))
        if node.is_Pow or _function_name(node) or isinstance(operands, _Fraction):
            return self._term(node, operands, parts)
        if node.is_Mul or isinstance(node, sp.Product):
            return self._product(parts)
        result = Polynomial(parts[0] if parts else ())
        for part in parts[1:]:
            result.add_multiple(part)
        return result

    def _product(self, parts: list[Polynomial]) -> Polynomial:
        result = parts[0] if parts else Polynomial.constant(1)
        for part in parts[1:]:
            result = self._expander.multiply(result, part)
        return result

    def _term(self, node: Any, operands: Any, parts: list[Polynomial]) -> Polynomial:
        """A quotient, power or function of the operands `parts`, written in the variables that stand for terms."""
        table = self.table
        if node.is_Pow and not node.is_number and self.only_polynomials:
            return self._leaf(node)
        try:
            if isinstance(operands, _Fraction):
                return table.quotient(self._product(parts[: operands.above]), self._product(parts[operands.above :]))
            if node.is_Pow:
                return table.power(parts[0], exponent_of_float(parts[1]) if node.exp.is_Float else parts[1])
            if isinstance(node, sp.Max | sp.Min):
                return (table.maximum if isinstance(node, sp.Max) else table.minimum)(parts)
            if isinstance(node, sp.cos | sp.sin) and not node.is_number:
                return self._wave(node, parts[0])
            if isinstance(node, sp.log) and len(parts) == 2:
                return table.quotient(*(table.function("log", part) for part in parts))
            return table.function(type(node).__name__.lower(), *parts)
        except ModelError as error:
            if node.is_number:
                return self._leaf(node)
            raise ModelError(f"{shown(node)} is not supported: {error}") from None

    def _wave(self, node: Any, angle: Polynomial) -> Polynomial:
        """A sine or cosine. A shift such as pi/3, whose own are radicals, is taken out, so that they stay exact."""
        shift = node.args[0].as_independent(*node.free_symbols, as_Add=True)[0]
        phase = (sp.cos(shift), sp.sin(shift)) if shift.has(sp.pi) and not shift.has(sp.Float) else ()
        if not phase or any(part.has(sp.cos, sp.sin) for part in phase):
            return self.table.function(type(node).__name__, angle)
        cosine, sine = (self.table.function(name, angle - self.read(shift)) for name in ("cos", "sin"))
        along, across = map(self.read, phase)
        return cosine * along - sine * across if isinstance(node, sp.cos) else sine * along + cosine * across

    def _pieces(self, node: Any, values: list[Polynomial]) -> Polynomial:
        """A Piecewise as nested conditional terms.

        Each is one piece's value if its condition holds, and otherwise the rest.
        """
        rest: list[Polynomial] = []
        for (expression, condition), value in zip(reversed(node.args), reversed(values)):
            if cancelled := self.cancelled(value, expression):
                value = self.table.conditional(And(tuple(cancelled)), [value])
            if condition is not sp.true:
                value = self.table.conditional(read_formula(self, condition), [value, *rest])
            rest = [value]
        return rest[0]

    def _leaf(self, node: Any) -> Polynomial:
        """The polynomial of a symbol or a number. A function that is not supported is refused by name."""
        if is_variable(node):
            return self.read(self._numbers[node]) if node in self._numbers else Polynomial.monomial((self.index(node),))
        if isinstance(node, logdet):
            if not self._is_program:
                raise ModelError("logdet is for the unknowns of SOS programs; write log(M.det()) and psd(M)")
            for entry in node.args[0]:
                self.read(entry)
            known = node.xreplace(self._numbers)
            return Polynomial.monomial((self.index(known),)) if isinstance(known, logdet) else self.read(known)
        if node.is_Rational:
            return Polynomial.constant(rational(node.p, node.q))
        if node.is_Float:
            value = _value_of_float(node)
            self._has_long_floats = self._has_long_floats or bool(widths_of([value]))
            return Polynomial.constant(value)
        if isinstance(node, sp.Expr) and not node.is_number and not self.only_polynomials:
            name = type(node).__name__
            advice = advice_for("Function" if isinstance(node, AppliedUndef) else name)
            raise ModelError(f"{shown(node)} is not supported: it uses the function {name}; {advice}")
        if not isinstance(node, sp.Expr) or not node.is_number:
            raise ModelError(
                f"{shown(node)} is not a polynomial; only sums, products and whole nonnegative powers are allowed "
                "(clear denominators, or name the term with a new variable and a polynomial equality)"
            )
        if node is sp.pi:
            return self.table.pi()
        return self.table.function("exp", Polynomial.constant(1)) if node is sp.E else self._opaque_constant(node)

    def _opaque_constant(self, node: Any) -> Polynomial:
        """The term for a constant that we cannot compute with, such as EulerGamma: an interval around its value."""
        exact = node.xreplace({number: as_sympy(float(number)) for number in node.atoms(sp.Float)})
        try:
            value = exact.evalf(_DIGITS, strict=True)
        except sp.PrecisionExhausted:
            raise ModelError(f"the coefficient {shown(node)} cannot be told from zero; simplify it") from None
        if not (value.is_Float or value.is_zero) or not math.isfinite(float(value)):
            raise ModelError(f"the coefficient {shown(node)} is not a finite real number; use finite real numbers")
        middle = from_decimal(str(value))
        radius = abs(middle) * rational(10) ** (2 - _DIGITS)
        return self.table.number((middle - radius, middle + radius), node)


class _Fraction(list[Any]):
    """The factors of a product: the first so many are `above` the line, and the others are those of a denominator."""

    above: int


def _fraction(node: Any) -> _Fraction | None:
    """The factors of a product, as a numerator and a denominator; None if it has no denominator.

    One variable then stands for the whole quotient, which keeps the degree lower than one for the reciprocal would.
    """
    is_below = [arg.is_Pow and arg.exp.is_Number and arg.exp < 0 and not arg.base.is_number for arg in node.args]
    if not any(is_below):
        return None
    factors = _Fraction(arg for arg, flag in zip(node.args, is_below) if not flag)
    factors.above = len(factors)
    factors += [sp.Pow(arg.base, -arg.exp, evaluate=False) for arg, flag in zip(node.args, is_below) if flag]
    return factors


def operands_of(node: Any, only_polynomials: bool) -> Any:
    """What must be read before `node`, or None for a leaf."""
    if not isinstance(node, sp.Expr):
        return None
    if not only_polynomials and node.is_Mul and (fraction := _fraction(node)):
        return fraction
    if node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.UnevaluatedExpr):
        return node.args
    if _function_name(node) and (node.is_number or not only_polynomials):
        return node.args
    if not only_polynomials and isinstance(node, sp.Piecewise):
        return [piece.expr for piece in node.args]
    return None if node.is_Atom else written_out(node)


def _function_name(node: Any) -> str | None:
    """The name by which the table of terms knows one of SymPy's functions. A user's own of that name is not it."""
    name = type(node).__name__.lower()
    is_sympys = (type(node).__module__ or "").startswith("sympy.") and not isinstance(node, AppliedUndef)
    return name if is_sympys and (name in FUNCTIONS or name in ("max", "min")) else None


def _check_variable(variable: Any) -> None:
    indices = (variable.i, variable.j) if isinstance(variable, MatrixElement) else getattr(variable, "indices", ())
    if not all(index.is_Integer for index in indices):
        raise ModelError(f"{variable} has an index that is not an integer; substitute one, or use Sum")
    possible_signs(variable)


def _value_of_float(node: Any) -> Rational:
    """The shortest decimal of a double, and all the digits of any other float."""
    is_double = node._prec == 53 and 1e-300 < abs(float(node)) < 1e300
    return from_float(float(node)) if is_double else from_decimal(str(node))
