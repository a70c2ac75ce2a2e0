"""The operations in a file's expressions, whatever its syntax."""

import math
from collections.abc import Sequence
from fractions import Fraction

from sossparse._algebra.expansion import Expander, Unexpanded
from sossparse._algebra.numbers import rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.advice import advice_for
from sossparse._problem.terms.table import FUNCTIONS, TermTable, is_constant
from sossparse._support.errors import ModelError

# What GAMS and AMPL call our functions. Their mod has the sign of its first argument, unlike SymPy's.
_OTHER_NAMES = {
    "arctan": "atan",
    "arctan2": "atan2",
    "arcsin": "asin",
    "arccos": "acos",
    "ceil": "ceiling",
    "mod": "rem",
}
# An exponent is taken for a fraction only if that has at most this denominator.
_SIMPLE_DENOMINATOR = 100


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
        return self.table.function(name, *arguments)


def exponent_of_float(value: Polynomial) -> Polynomial:
    """The exponent that a float stands for: a fraction such as 2/3, if it misses that only by rounding."""
    if value.degree or value.offset.denominator <= _SIMPLE_DENOMINATOR or not abs(value.offset) < 2**20:
        return value
    given = to_float(value.offset)
    simple = Fraction(given).limit_denominator(_SIMPLE_DENOMINATOR)
    # SymPy adds exponents in floating point, so x * x**(2/3) misses 5/3 by a unit in the last place.
    is_near = simple.denominator > 1 and abs(float(simple) - given) <= math.ulp(max(1.0, abs(given)))
    return Polynomial.constant(rational(simple)) if is_near else value
