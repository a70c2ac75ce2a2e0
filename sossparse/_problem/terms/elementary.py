"""A term that is a smooth function of one argument, and that no polynomial equation ties to it.

Relaxations learn of such a term only by enclosures: lines or polynomials that lie below or above it on an interval.
"""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.graph import Graph
from sossparse._problem.terms.term import Grid, Term


class FractionalBound(NamedTuple):
    """side * (bottom * t^power - top) >= 0, where bottom is positive, by Taylor's theorem of this order."""

    side: int
    top: Polynomial
    bottom: Polynomial
    order: int
    power: int = 1


class Elementary(Term, Graph):
    # The argument at which its value and all its derivatives are rational.
    exact_at: ClassVar[int] = 0
    # Whether it is defined at those of its `ends` that are finite.
    has_its_ends: ClassVar[bool] = True
    # For a sine or cosine: by how many quarter turns it is ahead of the sine.
    quarter_turns: ClassVar[int | None] = None

    def as_function(self) -> Self:
        return self

    @property
    def detail(self) -> Any:
        """What the verifier needs to know of the function, beyond its name."""
        return None

    @property
    def argument(self) -> int:
        """The variable that is its argument in the polynomial problem."""
        [(variable,)] = self.arguments[0]
        return variable

    def times_argument(self) -> Graph | None:
        """The graph of u f(u), if its lines say more than products of the bounds on u and on f(u) do."""
        return None

    def fractional_bounds(self, interval: Interval) -> Iterator[FractionalBound]:
        """Quotients of polynomials that bound the function, on an interval where no polynomial is near to it."""
        yield from ()

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        """The derivative, to the accuracy of a float. That is enough for Newton's method."""
        with np.errstate(all="ignore"):
            slope = float(self.slopes(np.array(to_float(values[0]))))
        return [rational(slope)] if np.isfinite(slope) else None

    def on_grid(self, grid: Grid) -> Array:
        return self.values(grid.at(self.arguments[0]))
