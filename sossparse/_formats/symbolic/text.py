"""A claim or a hypothesis that is typed on the command line, as a SymPy relation.

The text is parsed here and never evaluated. The SymPy objects are built unevaluated, so that x/x stays undefined at 0
and 9^9^9 is refused by the usual limits. Logic is made of our own `connectives.py`, for the same reason.
"""

import difflib
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import sympy as sp

from sossparse._algebra.numbers import from_decimal
from sossparse._formats.symbolic.connectives import connected
from sossparse._support.errors import ParseError

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_RAISED_MINUS = "\u207b"
# Python takes signs such as that for one half for letters.
_FRACTIONS = "\u00bc-\u00be\u2150-\u215f"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<exponent>{_RAISED_MINUS}?[{_SUPERSCRIPTS}]{{1,9}})"
    rf"|(?P<name>[^\W\d{_SUPERSCRIPTS}{_FRACTIONS}][^\W{_SUPERSCRIPTS}{_FRACTIONS}]*(?:\[[0-9, ]+\])?'*)"
    r"|(?P<symbol>\*\*|//|[<>=!]=|[-=]>|\S)"
)
_SAME_AS = {
    "**": "^",
    "==": "=",
    "=>": "->",
    "\u2264": "<=",
    "\u2265": ">=",
    "\u2260": "!=",
    "\u2212": "-",
    "\u00b7": "*",
    "\u00d7": "*",
    "\u03c0": "pi",
}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}
_PLAIN_FUNCTIONS = (
    *("sqrt", "cbrt", "exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "sinc", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceiling", "frac", "sign", "Abs", "Heaviside"),
)
_FUNCTIONS = {name.lower(): getattr(sp, name) for name in _PLAIN_FUNCTIONS} | {"ln": sp.log, "ceil": sp.ceiling}
_OF_SEVERAL = {"min": sp.Min, "max": sp.Max}
_OF_TWO = {"atan2": sp.atan2, "mod": sp.Mod}
_WORDS = ("and", "or", "not")
_CONSTANTS = {
    **dict.fromkeys(("e", "E"), "write exp(x) for e^x, and exp(1) for Euler's number"),
    **dict.fromkeys(("Pi", "PI"), "write pi for the number"),
    **dict.fromkeys(("inf", "Inf", "oo", "infinity"), "leave out a bound that is infinite"),
}
_MOST_NESTING = 40


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse_formula(text: str, integers: Collection[str] = ()) -> Any:
    """Reads a formula from text, without evaluating it.

    The variables are real, except those named in `integers`. Raises ParseError with the column and the cause.
    """
    return _Parser(text, integers).formula()


def hints_on(names: Collection[str]) -> list[str]:
    """What to write instead, for each of these variables that was probably meant to be something else."""
    hints = [f"{name} is a variable here; {_CONSTANTS[name]}" for name in sorted(names) if name in _CONSTANTS]
    products = [name for name in sorted(names) if len(name) > 1 and set(name) <= set(names)]
    return hints + [f"{name} is one variable here; write {'*'.join(name)} for a product" for name in products]


class _Parser:
    """Recursive descent. From the loosest: ->, or, and, not, comparisons, sums, products, signs, powers."""

    def __init__(self, text: str, integers: Collection[str]) -> None:
        self._text, self._integers, self._place, self._depth = text, integers, 0, 0
        matches = _TOKEN.finditer(text)
        self._tokens = [_Token(str(m.lastgroup), _SAME_AS.get(m[0], m[0]), m.start() + 1) for m in matches]
        self._tokens.append(_Token("end", "", len(text) + 1))

    def formula(self) -> Any:
        result = self._implication()
        if self._next.kind != "end":
            is_operand = self._next.kind != "symbol" or self._next.text == "("
            raise self._error("an operator is missing; write 2*x for 2x" if is_operand else "this is not expected")
        return self._truth(result)

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _skip(self, *texts: str) -> str | None:
        """Takes the next token if it is one of these."""
        if (text := self._next.text) not in texts:
            return None
        self._place += 1
        return text

    def _error(self, cause: str) -> ParseError:
        place = (
            "at its end" if self._next.kind == "end" else f"at column {self._next.column} ({self._next.text[:20]!r})"
        )
        return ParseError(f"in {self._text[:80]!r}, {place}: {cause}")

    def _truth(self, value: Any) -> Any:
        if isinstance(value, sp.Expr):
            raise self._error("a comparison is missing, as in x^2 >= 0")
        return value

    def _number(self, value: Any) -> Any:
        if not isinstance(value, sp.Expr):
            raise self._error("a comparison stands where a number is needed")
        return value

    def _nested(self, read: Callable[[], Any]) -> Any:
        self._depth += 1
        if self._depth > _MOST_NESTING:
            raise self._error(f"it is nested more than {_MOST_NESTING} deep")
        value = read()
        self._depth -= 1
        return value

    def _implication(self) -> Any:
        premise = self._joined("Or", lambda: self._joined("And", self._negation))
        if not self._skip("->"):
            return premise
        return connected("Implies", self._truth(premise), self._truth(self._nested(self._implication)))

    def _joined(self, connective: str, read: Callable[[], Any]) -> Any:
        parts = [read()]
        while self._skip(connective.lower()):
            parts.append(read())
        return parts[0] if len(parts) == 1 else connected(connective, *map(self._truth, parts))

    def _negation(self) -> Any:
        if self._skip("not"):
            return connected("Not", self._truth(self._nested(self._negation)))
        left, relations = self._sum(), []
        while symbol := self._skip(*_RELATIONS):
            right = self._sum()
            relations.append(_RELATIONS[symbol](self._number(left), self._number(right), evaluate=False))
            left = right
        if len(relations) > 1:
            return connected("And", *relations)
        return relations[0] if relations else left

    def _sum(self) -> Any:
        terms = [self._product()]
        while symbol := self._skip("+", "-"):
            term = self._number(self._product())
            terms.append(term if symbol == "+" else _negative(term))
        return terms[0] if len(terms) == 1 else sp.Add(*map(self._number, terms), evaluate=False)

    def _product(self) -> Any:
        factors = [self._signed()]
        while symbol := self._skip("*", "/", "//", "%"):
            factor = self._number(self._signed())
            if symbol == "%":
                factors = [sp.Mod(self._number(self._multiplied(factors)), factor, evaluate=False)]
                continue
            factors.append(factor if symbol == "*" else sp.Pow(factor, -1, evaluate=False))
            if symbol == "//":
                factors = [sp.floor(self._multiplied(factors), evaluate=False)]
        return self._multiplied(factors)

    def _multiplied(self, factors: list[Any]) -> Any:
        return factors[0] if len(factors) == 1 else sp.Mul(*map(self._number, factors), evaluate=False)

    def _signed(self) -> Any:
        if symbol := self._skip("+", "-"):
            value = self._number(self._nested(self._signed))
            return value if symbol == "+" else _negative(value)
        base = self._operand()
        if self._next.kind == "exponent":
            digits = self._next.text.translate(str.maketrans(_SUPERSCRIPTS + _RAISED_MINUS, "0123456789-"))
            self._place += 1
            return sp.Pow(self._number(base), int(digits), evaluate=False)
        if not self._skip("^"):
            return base
        return sp.Pow(self._number(base), self._number(self._nested(self._signed)), evaluate=False)

    def _operand(self) -> Any:
        """The value of a number, a variable, pi, a call, or an expression in parentheses."""
        kind, text, _ = self._next
        if self._skip("("):
            return self._closed(self._nested(self._implication))
        if self._skip("pi"):
            return sp.pi
        if kind not in ("number", "name") or text in _WORDS:
            raise self._error("a number, a name or a parenthesis is needed")
        if kind == "name" and self._tokens[self._place + 1].text == "(":
            return self._call(text)
        if text in _FUNCTIONS or text in _OF_SEVERAL:
            raise self._error(f"write {text}(...), with parentheses")
        self._place += 1
        if kind == "number":
            value = from_decimal(text)
            return sp.Rational(int(value.numerator), int(value.denominator))
        return sp.Symbol(text, integer=True) if text in self._integers else sp.Symbol(text)

    def _closed(self, value: Any) -> Any:
        if not self._skip(")"):
            raise self._error("a closing parenthesis is needed")
        return value

    def _call(self, name: str) -> Any:
        known = _FUNCTIONS | _OF_SEVERAL | _OF_TWO
        if name.lower() not in known:
            near = difflib.get_close_matches(name, known, 1)
            raise self._error(f"there is no such function; {f'is it {near[0]}?' if near else 'write * for a product'}")
        self._place += 2
        arguments = [self._number(self._nested(self._sum))]
        if name.lower() in _OF_TWO:
            if not self._skip(","):
                raise self._error(f"{name} needs a second argument")
            arguments.append(self._number(self._nested(self._sum)))
        while name.lower() in _OF_SEVERAL and self._skip(","):
            arguments.append(self._number(self._nested(self._sum)))
        return known[name.lower()](*self._closed(arguments), evaluate=False)


def _negative(value: Any) -> Any:
    return -value if value.is_Rational else sp.Mul(-1, value, evaluate=False)
