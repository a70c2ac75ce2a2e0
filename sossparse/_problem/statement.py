"""The polynomial problem, which is all that reductions and relaxations see."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.data import ProblemData
from sossparse._problem.terms.elementary import Elementary

if TYPE_CHECKING:
    from sossparse._problem.translation import Translation


def granularity(polynomial: Polynomial, integers: frozenset[int]) -> Rational:
    """The greatest g of which the polynomial, less its constant, is a whole multiple wherever `integers` are whole."""
    varying = polynomial.plus(-polynomial.offset)
    return varying.content if varying and polynomial.variables() <= integers else ZERO


def closed_if_whole(polynomial: Polynomial, integers: frozenset[int]) -> Polynomial | None:
    """The polynomial q for which q >= 0 says the same as p > 0 among whole numbers, as k >= 3 does for k > 2.

    It is None if p has a real variable.
    """
    step = granularity(polynomial, integers)
    return polynomial.plus(-(polynomial.offset % step or step)) if step else None


@dataclass(frozen=True)
class Statement(ProblemData):
    """A polynomial problem, in which each term is a variable with a name.

    Constraints tie that to the term's arguments.

    The exceptions are the elementary `functions`, which no polynomial constraint ties. Apart from those, `terms` only
    tells a search how to work the variables out, and a prover what to split on.
    """

    # The strict facts that only say that something is not zero. Their closure says nothing, so relaxations omit them.
    poles: frozenset[int] = field(default=frozenset(), compare=False)
    # The variables that are 1 where their alternative of an Or is the chosen one, and 0 elsewhere.
    cases: tuple[int, ...] = field(default=(), compare=False)
    # For each function that may be undefined: linear polynomials in the cases. It is defined where one of them is 1.
    guards: dict[int, tuple[Polynomial, ...]] = field(default_factory=dict, compare=False)
    # Whether it is to be `is_composed`, although it may have only quotients and roots.
    keeps_terms: bool = field(default=False, compare=False)
    # Where it comes from. Its points are judged on that written problem. None for a problem of our own making.
    translation: "Translation | None" = field(default=None, compare=False, repr=False)

    @cached_property
    def functions(self) -> dict[int, Elementary]:
        """The terms that are elementary functions. The argument of each is one variable."""
        return {number: function for number, term in self.terms.items() if (function := term.as_function())}

    @cached_property
    def is_composed(self) -> bool:
        """Whether the search treats its terms as functions of the variables, as it must for exp or in a fit."""
        return self.keeps_terms or any(term.as_function() or term.as_abbreviation() for term in self.terms.values())

    @cached_property
    def structural(self) -> frozenset[int]:
        """The variables that reductions must keep, so that the terms of a composed problem keep their meaning."""
        if not self.is_composed:
            return frozenset()
        inner = (term.variables() for term in self.terms.values())
        return frozenset(self.terms).union(self.cases if self.guards else (), *inner)

    def is_identity_of_functions(self, equality: Polynomial) -> bool:
        """Whether it is cos^2 + sin^2 = 1 in two of the `functions`, and so holds wherever they have their values."""
        if len(equality) != 3 or not equality.variables() <= self.functions.keys():
            return False
        waves = [self.functions[number] for number in equality.variables()]
        is_pair = {wave.circle_coordinate for wave in waves} == {0, 1} and len({wave.argument for wave in waves}) == 1
        return is_pair and equality == Polynomial({(v, v): ONE for v in equality.variables()}).plus(-ONE)

    def domain_within(self, number: int, interval: Callable[[int], Interval]) -> Interval | None:
        """The range of a function's argument on a box, cut to its domain; None unless it is known to be defined."""
        function = self.functions[number]
        (low, high), (start, end) = interval(function.argument), function.ends
        is_inside = start <= low and high <= end and (function.has_its_ends or start < low)
        if number in self.guards and not is_inside and all(range_of(g, interval)[0] <= 0 for g in self.guards[number]):
            return None
        low = low if low >= start else rational(start)
        high = high if high <= end else rational(end)
        is_empty = high < low or (high == start and not function.has_its_ends)
        return None if is_empty else (low, high)

    @cached_property
    def granularity(self) -> Rational:
        """The spacing of the objective's values if it has only whole variables, and otherwise 0."""
        return granularity(self.objective, self.integers)

    def attainable_from(self, bound: Rational) -> Rational:
        """The least value of the objective to minimize that its granularity allows at or above `bound`."""
        step, offset = self.granularity, self.minimized.offset
        return offset - (offset - bound) // step * step if step else bound

    @cached_property
    def degree(self) -> int:
        return max(1 if self.lower or self.upper else 0, *(polynomial.degree for polynomial in self.polynomials()))

    @property
    def least_order(self) -> int:
        """The lowest order of relaxation that holds every polynomial as it is written."""
        return max(1, (self.degree + 1) // 2)
