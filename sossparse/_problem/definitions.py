"""Terms that are no polynomials. Each becomes a further variable, which polynomial constraints tie to its arguments.

All readers name their terms here. `with_definitions` then adds the constraints to the statement.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import gmpy2

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._support.errors import ModelError

# A root is tied by an equality of its degree. Exponents such as 0.67 stay within this.
HIGHEST_DEGREE = 100
# The bits to which a root is worked out: far more than a feasible point needs.
_ROOT_BITS = 160
_ADVICE = {
    "exp": "if its argument occurs only in exponentials, take the exponential itself as a positive variable",
    "log": "if it stands alone, exponentiate both sides, or optimize its argument, which has the same optimizers",
    "power": "take the power itself as a positive variable if the exponent occurs nowhere else",
    "tan": "write it as sin / cos",
    "floor": "use a whole number k with k <= argument < k + 1",
    "ceiling": "use a whole number k with k - 1 < argument <= k",
    "sign": "write it as x / abs(x), or state the cases one by one",
    "piecewise": "state the cases with Min, Max, Abs or Or",
}


def advice_for(function: str) -> str:
    """How to do without a function that is not supported."""
    key = function.lower().rstrip("0123456789")
    key = {"sinh": "exp", "cosh": "exp", "tanh": "exp", "ceil": "ceiling", "ifthen": "piecewise"}.get(key, key)
    return _ADVICE.get(key, "replace it by a polynomial or a quotient that is near enough on your bounds")


class Definition(NamedTuple):
    """What a further variable stands for.

    "quotient": of the two arguments. "root": the nonnegative one of that `degree`. "max": the greatest argument.
    "cos" and "sin": of the variable that is the argument. "case": 1 if its alternative of an Or is the one that holds.
    """

    kind: str
    arguments: tuple[Polynomial, ...] = ()
    degree: int = 0

    @property
    def is_absolute_value(self) -> bool:
        return self.kind == "max" and len(self.arguments) == 2 and self.arguments[0] == -self.arguments[1]

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> "Definition":
        """The arguments of a maximum are sorted, so that their order does not depend on which was met first."""
        arguments = list(map(change, self.arguments))
        return self._replace(arguments=tuple(sorted(arguments, key=_terms) if self.kind == "max" else arguments))

    def value(self, point: Sequence[Rational]) -> Rational | None:
        """Of a quotient, root or maximum. None where it is undefined."""
        values = [argument.at(point) for argument in self.arguments]
        if self.kind == "max":
            return max(values)
        if self.kind == "quotient":
            return values[0] / values[1] if values[1] else None
        return root_below(values[0], self.degree) if values[0] >= 0 else None


def root_below(value: Rational, degree: int) -> Rational:
    """The root itself if that is rational."""
    radicand = value.numerator * value.denominator ** (degree - 1) << degree * _ROOT_BITS
    return rational(gmpy2.iroot(radicand, degree)[0], value.denominator << _ROOT_BITS)


class Definitions:
    """Equal terms share a variable, even with a constant factor between them. `new_variable` numbers the next one."""

    def __init__(self, new_variable: Callable[[], int], expander: Expander) -> None:
        self.made: dict[int, Definition] = {}
        # The variables of the terms that were met since a reader last emptied this.
        self.cited: set[int] = set()
        self._new_variable, self._expander = new_variable, expander
        self._known: dict[Any, int] = {}

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Polynomial:
        if not bottom:
            raise ModelError("it divides by zero")
        if not bottom.degree:
            return top.scaled(1 / bottom.offset)
        above, below = _lead(top), _lead(bottom)
        return self._variable("quotient", [top.scaled(1 / above), bottom.scaled(1 / below)]).scaled(above / below)

    def power(self, base: Polynomial, exponent: Rational) -> Polynomial:
        """A fractional power is defined where its base is nonnegative."""
        whole, degree = abs(int(exponent.numerator)), int(exponent.denominator)
        if degree > HIGHEST_DEGREE:
            raise ModelError(
                f"the exponent {float(exponent):.17g} needs a root of a degree above {HIGHEST_DEGREE}; "
                "write it as a fraction with a smaller denominator"
            )
        result = self._expander.power(base, whole // degree)
        if degree > 1:
            root = self._variable("root", [base], degree)
            result = self._expander.multiply(result, self._expander.power(root, whole % degree))
        return result if exponent >= 0 else self.quotient(Polynomial.constant(1), result)

    def maximum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        distinct = sorted({frozenset(p.items()): p for p in arguments}.values(), key=_terms)
        return Polynomial(distinct[0]) if len(distinct) == 1 else self._variable("max", distinct)

    def minimum(self, arguments: Sequence[Polynomial]) -> Polynomial:
        return -self.maximum([-argument for argument in arguments])

    def absolute(self, argument: Polynomial) -> Polynomial:
        size = abs(_lead(argument))
        return self.maximum([argument.scaled(sign / size) for sign in (1, -1)]).scaled(size)

    def cosine_and_sine(self, angle: Polynomial, phase: tuple[Polynomial, Polynomial]) -> tuple[Polynomial, Polynomial]:
        """Of a whole combination of variables, plus a constant whose cosine and sine are `phase`. Turns multiply."""
        if (
            angle.degree > 1
            or any(value.denominator != 1 for value in angle.values())
            or angle.variables() & self.made.keys()
        ):
            raise ModelError(
                "its angle is not a whole combination of variables; take a new variable for the smallest part"
            )
        (real, imaginary), multiply = phase, self._expander.multiply
        for monomial, count in sorted(angle.items()):
            cosine, sine = (self._variable(kind, [Polynomial.monomial(monomial)]) for kind in ("cos", "sin"))
            sine = sine if count > 0 else -sine
            self._expander.power(cosine, abs(int(count)))  # Refuses an absurd degree.
            for _ in range(abs(int(count))):
                real, imaginary = (
                    multiply(real, cosine) - multiply(imaginary, sine),
                    multiply(real, sine) + multiply(imaginary, cosine),
                )
        return real, imaginary

    def cases(self, count: int) -> list[Polynomial]:
        """So many terms that are 0 or 1 and add up to 1, if the last is nonnegative."""
        chosen = [self._variable("case", [], len(self.made)) for _ in range(count - 1)]
        return [*chosen, -Polynomial({monomial: ONE for case in chosen for monomial in case}).plus(-ONE)]

    def renumbered(self, place: Mapping[int, int]) -> dict[int, Definition]:
        return {
            place[variable]: made.mapped(lambda p: p.renumbered(place))
            for variable, made in self.made.items()
            if variable in place
        }

    def _variable(self, kind: str, arguments: Sequence[Polynomial], degree: int = 0) -> Polynomial:
        key = kind, degree, *(frozenset(argument.items()) for argument in arguments)
        if key not in self._known:
            self._known[key] = self._new_variable()
            self.made[self._known[key]] = Definition(kind, tuple(map(Polynomial, arguments)), degree)
        self.cited.add(self._known[key])
        return Polynomial.monomial((self._known[key],))


def _terms(polynomial: Polynomial) -> list[tuple[Monomial, Rational]]:
    return sorted(polynomial.items())


def _lead(polynomial: Polynomial) -> Rational:
    """The coefficient that is taken out: that of a single term, and otherwise only a sign, which keeps it readable."""
    if len(polynomial) == 1:
        return next(iter(polynomial.values()))
    return -ONE if polynomial and max(polynomial.values()) < ZERO else ONE
