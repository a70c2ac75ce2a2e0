"""The polynomial problem, which is all that reductions and relaxations see."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import gmpy2

from sossparse._algebra.numbers import ZERO, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.data import ProblemData

if TYPE_CHECKING:
    from sossparse._problem.translation import Translation


def granularity(polynomial: Polynomial, integers: frozenset[int]) -> Rational:
    """The greatest g of which the polynomial, less its constant, is a whole multiple wherever `integers` are whole."""
    values = [value for monomial, value in polynomial.items() if monomial]
    if not values or not polynomial.variables() <= integers:
        return ZERO
    return rational(gmpy2.gcd(*[v.numerator for v in values]), gmpy2.lcm(*[v.denominator for v in values]))


def closed_if_whole(polynomial: Polynomial, integers: frozenset[int]) -> Polynomial | None:
    """Among whole numbers, p > 0 is the same as this polynomial being >= 0: k > 2 is k >= 3. None for real ones."""
    step = granularity(polynomial, integers)
    return polynomial.plus(-(polynomial.offset % step or step)) if step else None


@dataclass(frozen=True)
class Statement(ProblemData):
    """Every variable has a name here, also one that stands for a term. Constraints tie that to the term's arguments.

    So `terms` adds no constraint. It tells a search how to work those variables out, and a prover what to split on.
    """

    # The strict facts that only say that something is not zero. Their closure says nothing, so relaxations omit them.
    poles: frozenset[int] = field(default=frozenset(), compare=False)
    # The variables that are 1 where their alternative of an Or is the chosen one, and 0 elsewhere.
    cases: tuple[int, ...] = field(default=(), compare=False)
    # Where it comes from. Its points are judged on that written problem. None for a problem of our own making.
    translation: "Translation | None" = field(default=None, compare=False, repr=False)

    @cached_property
    def granularity(self) -> Rational:
        """If the objective has only whole variables, its values lie this far apart. Otherwise 0."""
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
