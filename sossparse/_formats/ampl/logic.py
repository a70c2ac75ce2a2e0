"""The operators of an .nl file that take or give truth values. As in AMPL, true is 1, and all but 0 is true."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.operations import Operations
from sossparse._problem.formulas import FALSE, TRUE, And, Defined, Formula, Not, Or, Relation
from sossparse._problem.long_products import any_of
from sossparse._support import limits
from sossparse._support.errors import TooLargeError

# Each comparison of a with b, as a relation to zero of a - b, or with the sign -1 of b - a.
COMPARISONS = {"<": (">", -1), "<=": (">=", -1), "==": ("=", 1), ">=": (">=", 1), ">": (">", 1), "!=": ("!=", 1)}
OPERATORS = (*COMPARISONS, "or", "and", "not", "implies", "iff", "if", "count", "numberof", "alldiff", "somesame")


class Truth(NamedTuple):
    """A formula with its depth and its number of relations. Both are limited."""

    formula: Formula
    depth: int = 1
    size: int = 1


Operand = Unexpanded | Truth


class Logic:
    """Applies those operators, and converts between numbers and truth values where a file mixes them."""

    def __init__(self, operations: Operations) -> None:
        self._table, self._expander = operations.table, operations.expander

    def applied(self, name: str, operands: Sequence[Operand]) -> Operand:
        """The value of one of the `OPERATORS`."""
        if name in ("or", "and", "not", "implies", "iff"):
            truths = list(map(self.truth, operands))
            repeated = {"iff": 2, "implies": 1}.get(name, 0)
            return _connected(name, [*map(self._repeatable, truths[:repeated]), *truths[repeated:]])
        if name == "if":
            pieces = list(map(self._polynomial, operands[1:]))
            return Unexpanded(self._table.conditional(self.truth(operands[0]).formula, pieces), [])
        if name == "count":
            return self._count(list(map(self.truth, operands)))
        first, *others = values = list(map(self._polynomial, operands))
        if name in COMPARISONS:
            return self._compared(name, first, others[0])
        if name == "numberof":
            return self._count([self._compared("==", first, other) for other in others])
        _check_size(1, len(values) ** 2 // 2)
        is_all_different = _joined(And, [self._compared("!=", *pair) for pair in combinations(values, 2)])
        return is_all_different if name == "alldiff" else _negated(is_all_different)

    def number(self, operand: Operand) -> Unexpanded:
        if not isinstance(operand, Truth):
            return operand
        return Unexpanded(self._table.conditional(operand.formula, [Polynomial.constant(1), Polynomial()]), [])

    def truth(self, operand: Operand) -> Truth:
        if isinstance(operand, Truth):
            return operand
        if (value := self._polynomial(operand)).degree:
            return Truth(Relation(value, "!="))
        return Truth(TRUE if value else FALSE)

    def restricted(self, operand: Operand, cited: set[int]) -> Operand:
        """The operand, made undefined where one of the terms `cited` in it is, although that has cancelled."""
        if isinstance(operand, Truth) or not cited:
            return operand
        value = self._polynomial(operand)
        if not (lost := cited - self._table.needed_by(value.variables())):
            return operand
        needs = And(tuple(Defined(Polynomial.monomial((term,))) for term in sorted(lost)))
        return Unexpanded(self._table.conditional(needs, [value]), [])

    def _repeatable(self, truth: Truth) -> Truth:
        formula = self._table.repeatable(truth.formula)
        return truth if formula is truth.formula else Truth(formula)

    def _polynomial(self, operand: Operand) -> Polynomial:
        return self._expander.expanded(self.number(operand))

    def _compared(self, name: str, left: Polynomial, right: Polynomial) -> Truth:
        kind, sign = COMPARISONS[name]
        relation = Relation(left - right if sign > 0 else right - left, kind)
        lost = (left.variables() - relation.polynomial.variables()) & self._table.partial
        needs = [Truth(Defined(Polynomial.monomial((term,)))) for term in sorted(lost)]
        return _joined(And, [*needs, Truth(relation)]) if needs else Truth(relation)

    def _count(self, truths: Sequence[Truth]) -> Unexpanded:
        total = Polynomial()
        for truth in truths:
            total.add_multiple(self.number(truth).rest)
        return Unexpanded(total, [])


def _connected(name: str, parts: list[Truth]) -> Truth:
    if name in ("or", "and"):
        return _joined(Or if name == "or" else And, parts)
    if name == "not":
        return _negated(parts[0])
    condition, then, otherwise = parts if name == "implies" else (*parts, _negated(parts[1]))
    cases = [_joined(Or, [_negated(condition), then]), _joined(Or, [condition, otherwise])]
    return cases[0] if otherwise.formula == TRUE else _joined(And, cases)


def _joined(connective: type[And] | type[Or], parts: Sequence[Truth]) -> Truth:
    """The And or Or of these parts. Parts with the same connective are merged, so that a long chain stays flat."""
    formulas, depth = list[Formula](), 0
    for formula, own_depth, _ in parts:
        is_merged = isinstance(formula, And | Or) and type(formula) is connective
        formulas += formula.parts if isinstance(formula, And | Or) and is_merged else [formula]
        depth = max(depth, own_depth if is_merged else own_depth + 1)
    _check_size(depth, size := sum(part.size for part in parts))
    return Truth(And(tuple(formulas)) if connective is And else any_of(formulas), depth, size)


def _negated(truth: Truth) -> Truth:
    _check_size(truth.depth + 1, truth.size)
    return Truth(Not(truth.formula), truth.depth + 1, truth.size)


def _check_size(depth: int, size: int) -> None:
    if depth > limits.FORMULA_DEPTH or size > limits.FORMULA_RELATIONS:
        raise TooLargeError(
            f"a formula is more than {limits.FORMULA_DEPTH} deep, or has more than {limits.FORMULA_RELATIONS:,} "
            "relations; name its parts with binary variables"
        )
