"""The greatest of several arguments. The absolute value is max(a, -a), and a minimum is -max(-a, -b, ...)."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Formula, Or, Relation
from sossparse._problem.terms.term import Coder, Grid, Term, Truth, Write


class Maximum(Term):
    name = "max"
    is_least_solution = True

    @classmethod
    def of(cls, arguments: Sequence[Polynomial]) -> Self:
        """The maximum of these arguments. They are sorted, so that the term does not depend on which was met first."""
        return cls(tuple(sorted(arguments, key=lambda argument: sorted(argument.items()))))

    @property
    def _is_absolute_value(self) -> bool:
        return len(self.arguments) == 2 and self.arguments[0] == -self.arguments[1]

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Self:
        return self.of(list(map(change, self.arguments)))

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        excesses = [own - argument for argument in self.arguments]
        return *(Relation(excess, ">=") for excess in excesses), Or(tuple(Relation(excess, "=") for excess in excesses))

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        low, high = max(low for low, _ in ranges), max(high for _, high in ranges)
        return max(low, ZERO) if self._is_absolute_value else low, high

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational]:
        greatest = values.index(max(values))
        return [ONE if place == greatest else ZERO for place in range(len(values))]

    def piece(self, holds: Truth) -> Polynomial | None:
        greatest = self.arguments[0]
        for argument in self.arguments[1:]:
            if holds(Relation(argument - greatest, ">=")):
                greatest = argument
        is_sure = holds(And(tuple(Relation(greatest - argument, ">=") for argument in self.arguments)))
        return greatest if is_sure else None

    def two_pieces(self) -> tuple[Polynomial, Polynomial] | None:
        return (self.arguments[0], self.arguments[1]) if len(self.arguments) == 2 else None

    def on_grid(self, grid: Grid) -> Array:
        return np.asarray(np.max(list(map(grid.at, self.arguments)), axis=0))

    def text(self, write: Write) -> str:
        if self._is_absolute_value:
            return f"abs({min(map(write, self.arguments), key=lambda part: part.startswith('-'))})"
        return super().text(write)

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        arguments = list(map(coder.polynomial, self.arguments))
        return sp.Abs(arguments[0]) if self._is_absolute_value else sp.Max(*arguments, evaluate=False)
