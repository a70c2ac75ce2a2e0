"""GAMS expressions to polynomials, by operator precedence and without recursion."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import ONE, Rational, from_decimal
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.fault import Fault
from sossparse._formats.gams.tokens import Token
from sossparse._formats.operations import Operations
from sossparse._problem.computed_floats import LEAST_DIGITS
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "**": 4, "^": 4}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_POWERS = ("power", "rpower", "vcpower", "cvpower")
# The functions that are read here, since they mean something else to SymPy or AMPL, or nothing.
_ARITIES = {"sqr": 1, "frac": 1, "div": 2, **dict.fromkeys(_POWERS, 2)}

# The value of a variable's attribute, such as x.lo, by the variable's index and the suffix.
Attributes = Callable[[int, Token], Polynomial]


class _Operand(NamedTuple):
    """A part of an expression, from the token `first` to the token `last`.

    Its squares are expanded only when that is needed.
    """

    written: Unexpanded
    first: int
    last: int


class _Pending(NamedTuple):
    """An operator or an opening bracket. `function` names the call that a bracket belongs to."""

    symbol: str
    position: int
    function: str = ""
    height: int = 0


class ExpressionParser:
    """Dijkstra's shunting yard: a stack of operands, and a stack of the operators that wait to be applied."""

    def __init__(self, variables: Mapping[str, int]) -> None:
        self.operations = Operations()
        self.scalars: dict[str, Polynomial] = {}
        # The long floats that were met since the reader last emptied this, and those in each scalar.
        self.floats: list[Rational] = []
        self.scalar_floats: dict[str, list[Rational]] = {}
        self._attributes: Attributes | None = None
        self._variables, self._expander = variables, self.operations.expander
        self._tokens: Sequence[Token] = ()
        self._operands: list[_Operand] = []
        self._pending: list[_Pending] = []

    def parse(
        self, tokens: Sequence[Token], line: int, attributes: Attributes | None = None
    ) -> tuple[Polynomial, Unexpanded]:
        """The value, and the same with its squares as they were written."""
        if not tokens:
            raise Fault(line, "an expression is missing")
        self._tokens, self._operands, self._pending, self._attributes = tokens, [], [], attributes
        position, wants_operand = 0, True
        try:
            while position < len(tokens):
                if wants_operand:
                    position, wants_operand = self._operand(position)
                else:
                    wants_operand = self._operator(position)
                position += 1
            if wants_operand:
                raise Fault(tokens[-1].line, f"the expression ends after '{tokens[-1].text}'")
            self._reduce(0)
            if self._pending:
                raise Fault(tokens[self._pending[-1].position].line, "a parenthesis is never closed")
            return self._expander.expanded(self._operands[0].written), self._operands[0].written
        except TooLargeError as error:
            raise Fault(tokens[min(position, len(tokens) - 1)].line, str(error), too_large=True) from None

    def _push(self, value: Polynomial, first: int, last: int) -> None:
        self._operands.append(_Operand(Unexpanded(value, []), first, last))

    def _operand(self, position: int) -> tuple[int, bool]:
        """Read where an operand must start. Returns the last position used, and whether one is still wanted."""
        kind, text, line = self._tokens[position]
        name = text.lower()
        following = self._tokens[position + 1].text if position + 1 < len(self._tokens) else ""
        if len(self._pending) > 3 * limits.NESTING or (text in _CLOSING and len(self._pending) > limits.NESTING):
            depth = max(sum(token.text in _CLOSING for token in self._tokens), len(self._pending))
            raise TooLargeError(
                f"up to {depth:,} parentheses are nested (the limit is {limits.NESTING:,}); flatten the expression"
            )
        if kind == "name" and following in _CLOSING:
            if name in self._variables or name in ("sum", "prod", "smin", "smax"):
                raise Fault(line, f"'{text}(...)' needs sets, which are not supported; use GAMS Convert's scalar form")
            self._pending.append(_Pending(following, position, name, len(self._operands)))
            return position + 1, True
        if text in _CLOSING or text == "-":
            self._pending.append(_Pending("negate" if text == "-" else text, position, "", len(self._operands)))
        elif kind == "number":
            self._push(Polynomial.constant(value := from_decimal(text)), position, position)
            if len(text) >= LEAST_DIGITS and not text.isdigit():
                self.floats.append(value)
        elif name in self._variables and following == "." and self._attributes and position + 2 < len(self._tokens):
            attribute = self._attributes(self._variables[name], self._tokens[position + 2])
            self._push(attribute, position, position + 2)
            return position + 2, False
        elif name in self._variables:
            self._push(Polynomial.monomial((self._variables[name],)), position, position)
        elif name in self.scalars:
            self._push(Polynomial(self.scalars[name]), position, position)
            self.floats += self.scalar_floats[name]
        elif name in ("eps", "pi"):
            self._push(self.operations.table.pi() if name == "pi" else Polynomial(), position, position)
        elif kind == "name":
            raise Fault(line, f"'{text}' is not a declared variable")
        elif text != "+":
            raise Fault(line, f"expected a number or a variable, found '{text}'")
        return position, kind == "symbol"

    def _operator(self, position: int) -> bool:
        """Takes the token that follows an operand: an operator, a comma or a closing bracket.

        Returns whether an operand must come next.
        """
        _, text, line = self._tokens[position]
        if text in _PRECEDENCE and text != "negate":
            self._reduce(_PRECEDENCE[text])
            self._pending.append(_Pending(text, position))
            return True
        self._reduce(0)
        if text == "," and self._pending and self._pending[-1].function:
            return True
        if not self._pending or text != _CLOSING[self._pending[-1].symbol]:
            before = self._tokens[position - 1].text
            raise Fault(line, f"unexpected '{text}' after '{before}'; is an operator or a semicolon missing?")
        opening = self._pending.pop()
        arguments = [operand.written for operand in self._operands[opening.height :]]
        del self._operands[opening.height :]
        span, name = (opening.position, position), opening.function
        written = self._call(name, list(map(self._expander.expanded, arguments)), span) if name else arguments[0]
        self._operands.append(_Operand(written, *span))
        return False

    def _reduce(self, precedence: int) -> None:
        """Applies the waiting operators that bind at least as tightly as this precedence."""
        while self._pending and _PRECEDENCE.get(self._pending[-1].symbol, -1) >= precedence:
            operator = self._pending.pop()
            right = self._operands.pop()
            if operator.symbol == "negate":
                negated = self._expander.scaled(right.written, -ONE)
                self._operands.append(_Operand(negated, operator.position, right.last))
                continue
            left = self._operands.pop()
            span = left.first, right.last
            self._operands.append(_Operand(self._apply(operator.symbol, left.written, right.written, span), *span))

    def _apply(self, symbol: str, left: Unexpanded, right: Unexpanded, span: tuple[int, int]) -> Unexpanded:
        expander = self._expander
        if symbol in "+-":
            # In place, so that a long sum takes linear time. No operand is shared.
            return left.add(right, ONE if symbol == "+" else -ONE)
        if symbol == "*":
            return expander.written_product(left, right)
        try:
            if symbol == "/":
                return self.operations.quotient(left, expander.expanded(right))
            return self.operations.power(expander.expanded(left), expander.expanded(right))
        except ModelError as error:
            raise self._refusal(span, str(error)) from None

    def _call(self, name: str, arguments: list[Polynomial], span: tuple[int, int]) -> Unexpanded:
        """The value of a call of a GAMS function. `span` has its first and last token, for an error message."""
        first, operations = arguments[0], self.operations
        if len(arguments) != _ARITIES.get(name, len(arguments)):
            raise self._refusal(span, f"{name} has the wrong number of arguments")
        if name == "poly" and len(arguments) > 1:
            value = Polynomial()
            for coefficient in reversed(arguments[1:]):
                value = self._expander.multiply(value, first) + coefficient
            return Unexpanded(value, [])
        try:
            if name in ("sqr", *_POWERS):
                return operations.power(first, Polynomial.constant(2) if name == "sqr" else arguments[1])
            if name == "div":
                return operations.quotient(Unexpanded(first, []), arguments[1])
            if name == "frac":
                return Unexpanded(first - operations.function("trunc", arguments), [])
            return Unexpanded(operations.function(name, arguments), [])
        except ModelError as error:
            raise self._refusal(span, str(error)) from None

    def _text(self, span: tuple[int, int]) -> str:
        term = "".join(token.text for token in self._tokens[span[0] : min(span[1] + 1, span[0] + 101)])
        return term if len(term) <= 100 else term[:97] + "..."

    def _refusal(self, span: tuple[int, int], cause: str) -> Fault:
        return Fault(self._tokens[span[0]].line, f"the term {self._text(span)} is not supported: {cause}")
