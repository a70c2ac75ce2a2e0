"""Arithmetic expressions, each of which is written in two ways: as a real number, and as data for the checker.

The data evaluates to the very same term, so that Rocq sees their equality without a proof.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple

from sossparse._algebra.polynomial import Monomial

Terms = Mapping[Monomial, Any]
# The text of each variable. It must need no parentheses as a factor, or as the base of a power.
Names = Mapping[int, str] | Sequence[str]

# Longer sums are written in groups, since Rocq's parser recurses once for each term.
_LONGEST_SUM = 60
# Coq's levels of precedence. A lower one binds more tightly.
_ATOM, _POWER, _SIGN, _PRODUCT, _SUM = 0, 30, 35, 40, 50
_OPERATORS = {"Add": ("+", _SUM), "Sub": ("-", _SUM), "Mul": ("*", _PRODUCT)}
RELATIONS = {"Le": "<=", "Lt": "<", "Eq": "=", "Ne": "<>"}


class Expression(NamedTuple):
    """A real expression, as the Rocq checker represents it.

    `kind` is a constructor of the checker's type `expression`, or "Number" for the three that are constants.
    """

    kind: str
    operands: tuple[Any, ...]

    def text(self, names: Names, level: int = _SUM) -> str:
        """The expression in Rocq's notation, in parentheses if it binds less tightly than `level`."""
        if self.kind == "Var":
            return names[self.operands[0]]
        if self.kind == "Number":
            text, own = _number_forms(self.operands[0])[::2]
        elif self.kind == "Neg":
            text, own = f"- {self.operands[0].text(names, _POWER)}", _SIGN
        elif self.kind == "Pow":
            text = f"{self.operands[0].text(names, _ATOM)} ^ {self.operands[1]}"
            own = _POWER
        else:
            symbol, own = _OPERATORS[self.kind]
            text = f"{self.operands[0].text(names, own)} {symbol} {self.operands[1].text(names, own - 1)}"
        return text if own <= level else f"({text})"

    def argument(self, names: Names) -> str:
        """The expression's text as the argument of a function."""
        text = self.text(names, _ATOM)
        return f"({text})" if self.kind == "Var" and " " in text and not text.startswith("(") else text

    def data(self) -> str:
        if self.kind == "Number":
            return _number_forms(self.operands[0])[1]
        if self.kind == "Var":
            return f"(Var {self.operands[0] + 1})"
        parts = (operand.data() if isinstance(operand, Expression) else str(operand) for operand in self.operands)
        return f"({self.kind} {' '.join(parts)})"


class Comparison(NamedTuple):
    """A comparison of two expressions. `relation` is a key of `RELATIONS`."""

    relation: str
    left: Expression
    right: Expression

    def text(self, names: Names) -> str:
        return f"{self.left.text(names)} {RELATIONS[self.relation]} {self.right.text(names)}"

    def data(self) -> str:
        return f"{self.relation} {self.left.data()} {self.right.data()}"


def number(value: Any) -> Expression:
    return Expression("Number", (Fraction(int(value.numerator), int(value.denominator)),))


def variable(index: int) -> Expression:
    return Expression("Var", (index,))


def combined(kind: str, *operands: Any) -> Expression:
    return Expression(kind, operands)


def _number_forms(value: Fraction) -> tuple[str, str, int]:
    """A number's text, its data for the checker, and how tightly the text binds.

    A decimal is written as one, unless a fraction is simple.
    """
    level = _SIGN if value < 0 else _ATOM
    if value.denominator == 1:
        return str(value), f"(Int ({value}))", level
    places = next((places for places in range(1, 25) if 10**places % value.denominator == 0), 0)
    if not places or value.denominator in (2, 4, 8):
        return f"{value.numerator} / {value.denominator}", f"(Ratio ({value.numerator}) {value.denominator})", _PRODUCT
    digits = int(value * 10**places)
    whole, rest = divmod(abs(digits), 10**places)
    return f"{'-' if digits < 0 else ''}{whole}.{rest:0{places}}", f"(Decimal (Qmake ({digits}) {10**places}))", level


def expression_of(polynomial: Terms) -> Expression:
    """The polynomial as an expression. Terms of higher degree come first."""
    terms = sorted(polynomial.items(), key=lambda term: (-len(term[0]), term[0]))
    parts = [_sum(terms[start : start + _LONGEST_SUM]) for start in range(0, len(terms), _LONGEST_SUM)] or [number(0)]
    while len(parts) > 1:
        groups = (parts[start : start + _LONGEST_SUM] for start in range(0, len(parts), _LONGEST_SUM))
        parts = [reduce(lambda left, right: combined("Add", left, right), group) for group in groups]
    return parts[0]


def _sum(terms: Sequence[tuple[Monomial, Any]]) -> Expression:
    total = _term(*terms[0])
    for monomial, value in terms[1:]:
        total = combined("Add" if value > 0 else "Sub", total, _term(monomial, abs(value)))
    return total


def _term(monomial: Monomial, coefficient: Any) -> Expression:
    powers = [(variable(index), len(list(repeats))) for index, repeats in groupby(monomial)]
    factors = [base if power == 1 else combined("Pow", base, power) for base, power in powers]
    if abs(coefficient) != 1 or not factors:
        factors.insert(0, number(coefficient))
    elif coefficient < 0:
        factors[0] = combined("Neg", factors[0])
    return reduce(lambda left, right: combined("Mul", left, right), factors)


def comparison_of(kind: str, polynomial: Terms) -> Comparison:
    """The relation p >= 0, p > 0, p = 0 or p != 0, with its negative terms moved to the other side.

    So -p gives the same two sides, exchanged. The right side less the left is p, except that an equation has its
    constant side on the right.
    """
    left = {monomial: -value for monomial, value in polynomial.items() if value < 0}
    right = {monomial: value for monomial, value in polynomial.items() if value > 0}
    for lonely, other in ((left, right), (right, left)):
        if not any(lonely) and any(other) and () in other:
            lonely[()] = -other.pop(())
    if is_exchanged(kind, polynomial):
        left, right = right, left
    return Comparison({">=": "Le", ">": "Lt", "=": "Eq", "!=": "Ne"}[kind], expression_of(left), expression_of(right))


def is_exchanged(kind: str, polynomial: Terms) -> bool:
    """Whether the right side of its `comparison_of`, less the left, is -p."""
    return kind in ("=", "!=") and all(value > 0 for monomial, value in polynomial.items() if monomial)
