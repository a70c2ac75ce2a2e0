"""Irrational constants in the coefficients of a polynomial: their equations, and bounds on their products."""

from collections.abc import Mapping

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, to_flint
from sossparse._algebra.intervals import Interval, term_range
from sossparse._algebra.numbers import ONE, rational, round_down
from sossparse._problem.constants import Constant
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, Product, Zero, replaced

# A root is bounded this tightly, relative to its size. The statement itself only tells it from its conjugates.
_RESOLUTION = rational(1, 10**24)


class Constants:
    """The irrational constants of a claim, with bounds on their products.

    `equations` has the equation r^k - a = 0 of each constant that is a root.
    """

    def __init__(
        self, builder: LemmaBuilder, constants: Mapping[int, Constant], equations: Mapping[int, Lemma]
    ) -> None:
        self._builder, self.equations = builder, equations
        self.values = {variable: to_flint(constant.middle) for variable, constant in constants.items()}
        self._intervals: dict[int, Interval] = {}
        self._bounds: dict[int, list[Lemma]] = {}
        self._products: dict[tuple[tuple[int, ...], int], tuple[Number, Lemma]] = {}
        for variable, constant in constants.items():
            self._intervals[variable] = builder.system.interval(variable)
            self._bounds[variable] = builder.bounds_of(builder.variables[variable])
            if variable in equations:
                margin = constant.low * _RESOLUTION
                ends = self._intervals[variable] = round_down(constant.low, margin), -round_down(-constant.high, margin)
                self._bounds[variable] = [self._root_bound(variable, end, side) for end, side in zip(ends, (1, -1))]

    def _root_bound(self, variable: int, end: Number, side: int) -> Lemma:
        """r^k - a = (end^k - a) + q (r - end), where q is positive."""
        builder, equation, own = self._builder, self.equations[variable], self._builder.variables[variable]
        _, quotient = replaced(equation.polynomial, variable, builder.one * to_flint(end))
        claim = side * (own - to_flint(end))
        return builder.derived(
            claim, [Zero(side * builder.one, equation)], multiplier=quotient, uses=builder.bounds_of(own)
        )

    def product_bound(self, powers: tuple[int, ...], side: int) -> tuple[Number, Lemma]:
        """A number b and the fact side * (m - b) >= 0, for the monomial m of constants with these powers."""
        if (powers, side) not in self._products:
            monomial = tuple(variable for variable, power in enumerate(powers) for _ in range(power))
            end = side * term_range(monomial, side * ONE, self._intervals.__getitem__)[0]
            end = to_flint(side * round_down(side * end, abs(end) * _RESOLUTION) if end else end)
            claim = side * (self._builder.ring.from_dict({powers: 1}) - end)
            uses = [bound for variable in set(monomial) for bound in self._bounds[variable]]
            self._products[powers, side] = end, self._builder.derived(claim, uses=uses)
        return self._products[powers, side]

    def lower_bound(self, coefficient: Mapping[tuple[int, ...], Number]) -> tuple[Number, list[Product]]:
        """A lower bound of a polynomial in constants, and the nonnegative parts by which the polynomial exceeds it."""
        least, parts = fmpq(0), []
        for powers, value in coefficient.items():
            if any(powers):
                end, lemma = self.product_bound(powers, 1 if value > 0 else -1)
                parts.append(Product([lemma], abs(value)))
            least += value * end if any(powers) else value
        return least, parts
