"""The operations in a file's expressions, whatever its syntax."""

from collections.abc import Sequence

from sossparse._algebra.expansion import Expander, Unexpanded
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.table import FUNCTIONS, TermTable, advice_for, is_constant
from sossparse._support.errors import ModelError

_OTHER_NAMES = {"arctan": "atan", "arcsin": "asin", "arccos": "acos"}


class Operations:
    """What is not supported raises ModelError with the cause, to which the reader adds the place and the term."""

    def __init__(self) -> None:
        self.expander = Expander()
        self.table = TermTable(self.expander)

    def quotient(self, top: Unexpanded, bottom: Polynomial) -> Unexpanded:
        if not is_constant(bottom):
            return Unexpanded(self.table.quotient(self.expander.expanded(top), bottom), [])
        return self.expander.written_product(top, Unexpanded(self.table.quotient(Polynomial.constant(1), bottom), []))

    def power(self, base: Polynomial, exponent: Polynomial) -> Unexpanded:
        if not exponent.degree and exponent.offset.denominator == 1 and exponent.offset >= 0:
            return self.expander.written_power(base, int(exponent.offset))
        return Unexpanded(self.table.power(base, exponent), [])

    def function(self, name: str, arguments: Sequence[Polynomial]) -> Polynomial:
        if name in ("min", "max"):
            return (self.table.minimum if name == "min" else self.table.maximum)(arguments)
        name = _OTHER_NAMES.get(name, name)
        if name not in FUNCTIONS:
            raise ModelError(f"it uses the function {name}; {advice_for(name)}")
        if len(arguments) != 1:
            raise ModelError(f"{name} has the wrong number of arguments")
        return self.table.function(name, arguments[0])
