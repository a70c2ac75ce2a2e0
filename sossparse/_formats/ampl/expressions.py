"""The expression graphs of an .nl file, which are in prefix order, read without recursion."""

from collections.abc import Callable
from typing import NamedTuple

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.ampl import logic
from sossparse._formats.ampl.logic import Logic, Operand
from sossparse._formats.ampl.records import Records
from sossparse._formats.operations import Operations, exponent_of_float
from sossparse._problem.terms.advice import advice_for
from sossparse._problem.terms.table import FUNCTIONS
from sossparse._support.errors import ModelError

# The numbers of AMPL's opcode.hd. Those that are refused are listed too, for their names. "atleast k" and its kin
# (62, 63, 66 to 69) compare k with a count.
_NUMBERED = (
    "0:+ 1:- 2:* 3:/ 4:mod 5:^ 6:less 11:min 12:max 13:floor 14:ceil 15:abs 16:negate 20:or 21:and 22:< 23:<= 24:== "
    "28:>= 29:> 30:!= 34:not 35:if 37:tanh 38:tan 39:sqrt 40:sinh 41:sin 42:log10 43:log 44:exp 45:cosh 46:cos "
    "47:atanh 48:atan2 49:atan 50:asinh 51:asin 52:acosh 53:acos 54:sum 55:div 56:precision 57:round 58:trunc "
    "59:count 60:numberof 62:<= 63:>= 64:piecewise 66:== 67:> 68:< 69:!= 70:forall 71:exists 72:implies 73:iff "
    "74:alldiff 75:somesame 76:^ 77:square 78:^ 79:logistic 80:signpow"
)
_OPERATORS = {int(entry.partition(":")[0]): entry.partition(":")[2] for entry in _NUMBERED.split()}
# How many operands each takes; None where the next record says so.
_OPERANDS: dict[str, int | None] = {
    **dict.fromkeys(("negate", "square", "logistic", "not", "ceil"), 1),
    # AMPL's own programs differ on where `round` takes a half, so that is refused.
    **{name: max(arities) for name, arities in FUNCTIONS.items() if name != "round"},
    **dict.fromkeys(("+", "-", "*", "/", "^", "less", "or", "and", "iff", *logic.COMPARISONS), 2),
    **dict.fromkeys(("if", "implies"), 3),
    **dict.fromkeys(("sum", "min", "max", "count", "numberof", "forall", "exists", "alldiff", "somesame", "piecewise")),
}
_SAME_AS = {"forall": "and", "exists": "or"}
# The kind of field that follows each key of a constant.
_CONSTANTS = {"n": "r", "s": "s", "l": "l"}


class _Pending(NamedTuple):
    """An operator that still lacks operands. A logical one has put aside the terms that were `cited` before it."""

    name: str
    wanted: int
    operands: list[Operand]
    cited: set[int] | None


class ExpressionReader:
    """Reads the expressions of an .nl file.

    `variable` gives a new copy of the variable, plain or defined, with that number.

    `floats` has the constants that were met since the reader of segments last emptied it.
    """

    def __init__(self, records: Records, operations: Operations, variable: Callable[[int], Unexpanded]) -> None:
        self._records, self._operations, self._variable = records, operations, variable
        self.logic, self.floats = Logic(operations), list[Rational]()

    def read(self) -> Operand:
        """The value of the next expression, which is in prefix notation.

        Operators wait on a stack until they have their operands, so that deep nesting needs no recursion.
        """
        records = self._records
        table = self._operations.table
        pending = list[_Pending]()
        while True:
            if (key := records.key()) == "o":
                pending.append(self._operator(*records.fields("o")))
                continue
            value: Operand = self._leaf(key)
            while pending:
                name, wanted, operands, cited_before = pending[-1]
                if cited_before is not None:
                    # A term restricts only the alternative, or the piece, in which it stands.
                    value, table.cited = self.logic.restricted(value, table.cited), set()
                operands.append(value)
                if len(operands) < wanted:
                    break
                pending.pop()
                table.cited = table.cited if cited_before is None else cited_before
                try:
                    value = self._applied(name, operands)
                except ModelError as error:
                    raise records.fault(f"the operator {name} is not supported here: {error}") from None
            else:
                return value

    def _leaf(self, key: str) -> Unexpanded:
        """The variable or the number whose record begins with this key."""
        records = self._records
        if key == "v":
            return self._variable(*records.fields("n"))
        if key in ("f", "h"):
            raise records.fault("calls of imported functions are not supported; write the function out")
        if key not in _CONSTANTS:
            found = repr(key) if key else "the end of the file; is it cut short?"
            raise records.fault(f"expected an operator, a number or a variable, found {found}")
        self.floats += records.fields(_CONSTANTS[key])
        return Unexpanded(Polynomial.constant(self.floats[-1]), [])

    def _operator(self, number: int) -> _Pending:
        """Begins an operator of the file: its name, and how many operands it waits for."""
        name, table = _OPERATORS.get(number, f"o{number}"), self._operations.table
        if name not in _OPERANDS:
            raise self._records.fault(f"the operator {name} is not supported; {advice_for(name)}")
        if not (wanted := _OPERANDS[name] or self._records.record("n")[0]):
            raise self._records.fault(f"the operator {name} has no operands")
        if name == "piecewise":
            # The count is of the slopes. A breakpoint stands between each two, and the argument comes last.
            return _Pending(name, 2 * wanted, [], None)
        if (name := _SAME_AS.get(name, name)) not in logic.OPERATORS:
            return _Pending(name, wanted, [], None)
        cited_before, table.cited = table.cited, set()
        return _Pending(name, wanted, [], cited_before)

    def _applied(self, name: str, given: list[Operand]) -> Operand:
        """The value of the operator `name` at its operands. Sums of squares are kept unexpanded where possible."""
        if name in logic.OPERATORS:
            return self.logic.applied(name, given)
        operations = self._operations
        expander = self._operations.expander
        operands = list(map(self.logic.number, given))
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
            return operations.power(values[0], exponent_of_float(values[1]) if name == "^" else Polynomial.constant(2))
        if name == "logistic":
            decay = operations.function("exp", [-values[0]])
            return operations.quotient(Unexpanded(Polynomial.constant(1), []), decay.plus(ONE))
        if name == "piecewise":
            return Unexpanded(self._piecewise_linear(values[:-1], values[-1]), [])
        return Unexpanded(operations.function(name, values), [])

    def _piecewise_linear(self, constants: list[Polynomial], x: Polynomial) -> Polynomial:
        """The continuous function that is 0 at 0, with the slopes s_i and between them the breakpoints b_i. It is
        s_0 x + sum((s_i - s_(i-1)) (max(x, b_i) - max(0, b_i))).
        """
        slopes, breakpoints = ([constant.offset for constant in constants[start::2]] for start in (0, 1))
        if any(constant.degree for constant in constants) or breakpoints != sorted(breakpoints):
            raise ModelError("its slopes must be numbers, and its breakpoints numbers in rising order")
        total = x.scaled(slopes[0])
        for before, after, breakpoint_ in zip(slopes, slopes[1:], breakpoints):
            kink = self._operations.table.maximum([x, Polynomial.constant(breakpoint_)])
            total.add_multiple(kink.plus(-max(ZERO, breakpoint_)), after - before)
        return total
