"""The expression graphs of an .nl file, which are in prefix order, read without recursion."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import ONE, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.ampl.lines import Lines
from sossparse._formats.fault import Fault
from sossparse._formats.operations import Operations
from sossparse._problem.terms.table import FUNCTIONS, advice_for
from sossparse._support.errors import ModelError

# AMPL's numbers. Those that are refused are listed too, for their names.
_NUMBERED = (
    "0:+ 1:- 2:* 3:/ 4:mod 5:^ 6:less 11:min 12:max 13:floor 14:ceil 15:abs 16:negate 20:or 21:and 22:< 23:<= 24:== "
    "28:>= 29:> 30:!= 34:not 35:ifthen 37:tanh 38:tan 39:sqrt 40:sinh 41:sin 42:log10 43:log 44:exp 45:cosh 46:cos "
    "47:atanh 48:atan2 49:atan 50:asinh 51:asin 52:acosh 53:acos 54:sum 55:div 56:precision 57:round 58:trunc "
    "59:count 60:numberof 64:piecewise 74:alldiff 76:^ 77:square 78:^"
)
_OPERATORS = {int(entry.partition(":")[0]): entry.partition(":")[2] for entry in _NUMBERED.split()}
# How many operands each takes; None where the next line says so.
_OPERANDS: dict[str, int | None] = {
    **dict.fromkeys(("negate", "square", *FUNCTIONS), 1),
    **dict.fromkeys(("+", "-", "*", "/", "^", "less"), 2),
    **dict.fromkeys(("sum", "min", "max")),
}

# An exponent is taken for a fraction only if that has at most this denominator.
_SIMPLE_DENOMINATOR = 100


class _Pending(NamedTuple):
    name: str
    line: int
    wanted: int
    operands: list[Unexpanded]


def read_expression(lines: Lines, operations: Operations, variable: Callable[[str], Unexpanded]) -> Unexpanded:
    """`variable` gives a new copy of the variable, plain or defined, with that number."""
    pending: list[_Pending] = []
    while True:
        line = lines.next()
        kind, word = line[0], line[1:].strip()
        if kind == "o":
            pending.append(_operator(lines, lines.whole(word)))
            continue
        if kind in "fh":
            raise lines.fault("calls of imported functions are not supported; write the function out")
        if kind not in "vnsl":
            raise lines.fault(f"expected an operator, a number or a variable, found {line[:40]!r}")
        value = variable(word) if kind == "v" else Unexpanded(Polynomial.constant(lines.real(word)), [])
        while pending:
            pending[-1].operands.append(value)
            if len(pending[-1].operands) < pending[-1].wanted:
                break
            name, start, _, operands = pending.pop()
            try:
                value = _applied(operations, name, operands)
            except ModelError as error:
                raise Fault(start, f"the operator {name} is not supported here: {error}") from None
        else:
            return value


def _operator(lines: Lines, number: int) -> _Pending:
    name, start = _OPERATORS.get(number, f"o{number}"), lines.number
    if name not in _OPERANDS:
        raise lines.fault(f"the operator {name} is not supported; {advice_for(name)}")
    if not (wanted := _OPERANDS[name] or lines.whole(lines.next())):
        raise lines.fault(f"the operator {name} has no operands")
    return _Pending(name, start, wanted, [])


def _applied(operations: Operations, name: str, operands: list[Unexpanded]) -> Unexpanded:
    expander = operations.expander
    if name in ("-", "less", "negate"):
        operands[-1] = expander.scaled(operands[-1], -ONE)
    if name in ("+", "-", "less", "negate", "sum"):
        # In place and into the longest, so that a sum takes linear time however it is nested.
        total = max(operands, key=lambda operand: len(operand.rest) + len(operand.squares))
        for operand in operands:
            if operand is not total:
                total.add(operand, ONE)
        if name != "less":
            return total
        name, operands = "max", [total, Unexpanded(Polynomial(), [])]
    if name == "*":
        return expander.written_product(*operands)
    if name == "/":
        return operations.quotient(operands[0], expander.expanded(operands[1]))
    values = list(map(expander.expanded, operands))
    if name in ("^", "square"):
        return operations.power(values[0], _exponent(values[1]) if name == "^" else Polynomial.constant(2))
    return Unexpanded(operations.function(name, values), [])


def _exponent(value: Polynomial) -> Polynomial:
    """The format has only floats, so the float nearest to a fraction such as 1/3 stands for that fraction."""
    if value.degree or value.offset.denominator <= _SIMPLE_DENOMINATOR or not abs(value.offset) < 2**53:
        return value
    given = to_float(value.offset)
    simple = Fraction(given).limit_denominator(_SIMPLE_DENOMINATOR)
    return Polynomial.constant(rational(simple)) if simple and float(simple) == given else value
