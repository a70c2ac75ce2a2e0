"""GAMS expressions to polynomials, by operator precedence and without recursion."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from sossparse._algebra.expansion import Expander, Written
from sossparse._algebra.numbers import ONE, from_decimal
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.gams_constants import FIRST_CONSTANT, FUNCTIONS, Constants
from sossparse._formats.gams_tokens import Fault, Token
from sossparse._model.definitions import Definitions, advice_for
from sossparse._model.notation import TEXT
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "**": 4, "^": 4}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_POWERS = ("power", "rpower", "vcpower")
# Until the file ends, the variables that stand for terms are numbered from here.
_FIRST_TERM = FIRST_CONSTANT // 2

# The value of a variable's attribute, such as x.lo, by the variable's index and the suffix.
Attributes = Callable[[int, Token], Polynomial]


class _Operand(NamedTuple):
    """It spans the tokens from `first` to `last`. Its squares are expanded only when that is needed."""

    written: Written
    first: int
    last: int


class _Pending(NamedTuple):
    """An operator or an opening bracket. `function` names the call that a bracket belongs to."""

    symbol: str
    position: int
    function: str = ""
    height: int = 0


class ExpressionParser:
    def __init__(self, variables: Mapping[str, int]) -> None:
        self.constants = Constants()
        self._attributes: Attributes | None = None
        self._variables = variables
        self._expander = Expander()
        self.definitions: Definitions = Definitions(lambda: _FIRST_TERM + len(self.definitions.made), self._expander)
        self._tokens: Sequence[Token] = ()
        # The start of a refusal of the first sine or cosine. Whether it is supported shows only at the end.
        self.first_angle: Fault | None = None
        self._operands: list[_Operand] = []
        self._pending: list[_Pending] = []

    def parse(
        self, tokens: Sequence[Token], line: int, attributes: Attributes | None = None
    ) -> tuple[Polynomial, Written]:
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
        self._operands.append(_Operand(Written(value, []), first, last))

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
            self._push(Polynomial.constant(from_decimal(text)), position, position)
        elif name in self._variables and following == "." and self._attributes and position + 2 < len(self._tokens):
            value = self._attributes(self._variables[name], self._tokens[position + 2])
            self._push(value, position, position + 2)
            return position + 2, False
        elif name in self._variables:
            self._push(Polynomial.monomial((self._variables[name],)), position, position)
        elif name in ("eps", "pi"):
            self._push(self.constants.pi() if name == "pi" else Polynomial(), position, position)
        elif kind == "name":
            raise Fault(line, f"'{text}' is not a declared variable")
        elif text != "+":
            raise Fault(line, f"expected a number or a variable, found '{text}'")
        return position, kind == "symbol"

    def _operator(self, position: int) -> bool:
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
        while self._pending and _PRECEDENCE.get(self._pending[-1].symbol, -1) >= precedence:
            operator = self._pending.pop()
            right = self._operands.pop()
            if operator.symbol == "negate":
                self._operands.append(_Operand(right.written.scaled(-ONE), operator.position, right.last))
                continue
            left = self._operands.pop()
            span = left.first, right.last
            self._operands.append(_Operand(self._apply(operator.symbol, left.written, right.written, span), *span))

    def _apply(self, symbol: str, left: Written, right: Written, span: tuple[int, int]) -> Written:
        expander = self._expander
        if symbol in "+-":
            # In place, so that a long sum takes linear time. No operand is shared.
            return left.add(right, ONE if symbol == "+" else -ONE)
        if symbol == "*":
            return expander.written_product(left, right)
        value = expander.expanded(right)
        if symbol != "/":
            return self._power(expander.expanded(left), value, span)
        if not value or not self.constants.is_constant(value):
            return Written(self._define(span, self.definitions.quotient, expander.expanded(left), value), [])
        if value.degree:
            name = f"1/({TEXT.polynomial(value, self.constants.names, 4)})"  # type: ignore[arg-type]
            inverse = self._evaluate(self.constants.power, span, value, Polynomial.constant(-1), text=name)
        else:
            inverse = Polynomial.constant(1 / value.offset)
        return expander.written_product(left, Written(inverse, []))

    def _power(self, base: Polynomial, exponent: Polynomial, span: tuple[int, int]) -> Written:
        power, is_whole = exponent.offset, not exponent.degree and exponent.offset.denominator == 1
        if not self.constants.is_constant(exponent):
            raise self._refusal(span, f"a variable is in the exponent; {advice_for('power')}")
        if is_whole and power >= 0:
            return self._expander.written_power(base, int(power))
        if not self.constants.is_constant(base):
            if exponent.degree:
                raise self._refusal(span, "the exponent is irrational; write it as a fraction")
            return Written(self._define(span, self.definitions.power, base, power), [])
        if is_whole and base and not base.degree:
            return self._expander.written_power(Polynomial.constant(1 / base.offset), -int(power))
        return Written(self._evaluate(self.constants.power, span, base, exponent), [])

    def _call(self, name: str, arguments: list[Polynomial], span: tuple[int, int]) -> Written:
        first = arguments[0]
        if name in ("sqr", *_POWERS, *FUNCTIONS) and len(arguments) != 1 + (name in _POWERS):
            raise self._refusal(span, f"{name} has the wrong number of arguments")
        if name == "sqr":
            return self._expander.written_power(first, 2)
        if name in _POWERS:
            return self._power(first, arguments[1], span)
        if name == "poly" and len(arguments) > 1:
            value = Polynomial()
            for coefficient in reversed(arguments[1:]):
                value = self._expander.multiply(value, first) + coefficient
            return Written(value, [])
        if name in FUNCTIONS and self.constants.is_constant(first):
            return Written(self._evaluate(self.constants.function, span, name, first), [])
        if name == "sqrt":
            return self._power(first, Polynomial.constant(ONE / 2), span)
        if name in ("min", "max") and not any(argument.degree for argument in arguments):
            return Written((min if name == "min" else max)(arguments, key=lambda argument: argument.offset), [])
        if name in ("min", "max"):
            return Written((self.definitions.minimum if name == "min" else self.definitions.maximum)(arguments), [])
        if name == "abs":
            return Written(self.definitions.absolute(first), [])
        if name not in ("cos", "sin"):
            raise self._refusal(span, f"it uses the function {name}; {advice_for(name)}")
        shift = Polynomial({m: value for m, value in first.items() if self.constants.is_constant(Polynomial({m: ONE}))})
        text = TEXT.polynomial(shift, self.constants.names)  # type: ignore[arg-type]
        phase = [self._evaluate(self.constants.function, span, f, shift, text=f"{f}({text})") for f in ("cos", "sin")]
        self.first_angle = self.first_angle or self._refusal(span, "")
        return Written(self._define(span, self.definitions.cosine_and_sine, first - shift, phase)[name == "sin"], [])

    def _define(self, span: tuple[int, int], define: Callable[..., Any], *arguments: object) -> Any:
        try:
            return define(*arguments)
        except ModelError as error:
            raise self._refusal(span, str(error)) from None

    def _evaluate(
        self, compute: Callable[..., Polynomial], span: tuple[int, int], *arguments: object, text: str = ""
    ) -> Polynomial:
        try:
            return compute(*arguments, text or self._text(span))
        except (ValueError, ArithmeticError):
            raise self._refusal(span, "it is not a finite real number") from None

    def _text(self, span: tuple[int, int]) -> str:
        term = "".join(token.text for token in self._tokens[span[0] : min(span[1] + 1, span[0] + 101)])
        return term if len(term) <= 100 else term[:97] + "..."

    def _refusal(self, span: tuple[int, int], cause: str) -> Fault:
        return Fault(self._tokens[span[0]].line, f"the term {self._text(span)} is not polynomial: {cause}")
