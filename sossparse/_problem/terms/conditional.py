"""One argument where a condition holds, and the other elsewhere. A Piecewise of several pieces is a chain of these.

Only the argument that is chosen need be defined. Without a second one, the term is undefined where the condition fails.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import (
    TRUE,
    And,
    Defined,
    Formula,
    Not,
    Or,
    Relation,
    formula_text,
    mapped_formula,
    polynomials_in,
)
from sossparse._problem.terms.term import Coder, Grid, Term, Truth, Write


@dataclass(frozen=True)
class Conditional(Term):
    condition: Formula = TRUE

    name = "if"
    may_jump = True

    def polynomials(self) -> Iterator[Polynomial]:
        yield from self.arguments
        yield from polynomials_in(self.condition)

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Self:
        return type(self)(tuple(map(change, self.arguments)), mapped_formula(self.condition, change))

    def key(self) -> tuple[Any, ...]:
        return *super().key(), formula_text(self.condition, lambda polynomial: str(sorted(polynomial.items())))

    def _in_each_case(self, about: Callable[[Polynomial], Formula]) -> Formula:
        cases = zip((self.condition, Not(self.condition)), self.arguments)
        return Or(tuple(And((condition, about(argument))) for condition, argument in cases))

    def domain(self) -> Formula:
        return self._in_each_case(Defined)

    def definition(self, own: Polynomial) -> Formula:
        return self._in_each_case(lambda argument: Relation(own - argument, "="))

    def needed_arguments(self) -> tuple[Polynomial, ...]:
        return ()

    @property
    def is_partial(self) -> bool:
        return len(self.arguments) == 1

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    def derivatives(self, values: Sequence[Any], own: Any) -> None:
        """None, since a conditional term has the derivatives of the `piece` that it chooses."""
        return None

    def piece(self, holds: Truth) -> Polynomial | None:
        truth = holds(self.condition)
        if truth is None or (self.is_partial and not truth):
            return None
        return self.arguments[0 if truth else 1]

    def on_grid(self, grid: Grid) -> Array:
        otherwise = np.nan if self.is_partial else grid.at(self.arguments[1])
        return np.where(grid.holds(self.condition), grid.at(self.arguments[0]), otherwise)

    def text(self, write: Write) -> str:
        otherwise = "" if self.is_partial else f" else {write(self.arguments[1])}"
        return f"({write(self.arguments[0])} if {formula_text(self.condition, write)}{otherwise})"

    def gams(self, write: Write) -> None:
        return None

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        if isinstance(self.condition, Relation) and self.arguments == (Polynomial.constant(1), Polynomial()):
            # SymPy can take minutes over a Piecewise within the condition of another.
            u, kind = coder.polynomial(self.condition.polynomial), self.condition.kind
            if kind in (">", ">="):
                return sp.Heaviside(u, 0 if kind == ">" else 1)
            if kind == "=":
                return sp.KroneckerDelta(u, 0)
        # A Piecewise within a condition must cover all cases, so its last piece is extended to where it is undefined.
        condition = coder.formula(self.condition).replace(
            sp.Piecewise, lambda *pieces: sp.Piecewise(*pieces[:-1], (pieces[-1].expr, True))
        )
        return sp.Piecewise(*zip(map(coder.polynomial, self.arguments), (condition, True)))

    def record(self, coder: Coder) -> dict[str, Any]:
        return super().record(coder) | {"condition": coder.formula(self.condition)}

    @classmethod
    def from_record(cls, record: dict[str, Any], coder: Coder) -> Self:
        return cls(tuple(map(coder.polynomial, record["arguments"])), coder.formula(record["condition"]))
