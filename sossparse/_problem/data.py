"""What the written problem and the polynomial problem have in common: an objective, constraints and bounds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from sossparse._algebra.matrices import Matrix, entries, mapped
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms import Term


def _two_values(variable: int) -> Polynomial:
    return Polynomial({(variable, variable): ONE, (variable,): -ONE})


@dataclass(frozen=True)
class ProblemData:
    """Optimize `objective` where each inequality is >= 0, each equality is 0 and each variable is within its bounds."""

    names: tuple[str, ...]
    objective: Polynomial
    inequalities: tuple[Polynomial, ...] = ()
    equalities: tuple[Polynomial, ...] = ()
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    sense: str = "min"
    # Each is positive semidefinite.
    matrices: tuple[Matrix, ...] = ()
    # The variables that are whole numbers. A binary one may also have, or only have, the equality x^2 = x.
    integers: frozenset[int] = field(default=frozenset(), compare=False)
    # The indices of the `facts` that hold with > 0. Bounds use their closure; points and refutations do not.
    strict: frozenset[int] = field(default=frozenset(), compare=False)
    # Pairs (w, p), if the objective was written as a constant plus a sum of w * p^2.
    squares: tuple[tuple[Rational, Polynomial], ...] = field(default=(), compare=False)
    # Starting values given in a file.
    levels: dict[int, float] = field(default_factory=dict, compare=False)
    # The terms, by the numbers of the variables that stand for them. Each comes after those in its arguments.
    terms: dict[int, Term] = field(default_factory=dict, compare=False)

    @property
    def sign(self) -> int:
        """The factor that turns the objective into one to minimize."""
        return 1 if self.sense == "min" else -1

    @cached_property
    def minimized(self) -> Polynomial:
        return self.objective if self.sign > 0 else -self.objective

    @cached_property
    def facts(self) -> tuple[Polynomial, ...]:
        """The inequalities, then the bounds as inequalities."""
        bounds = []
        for variable in sorted({*self.lower, *self.upper}):
            for slope, end in ((1, self.lower.get(variable, -INFINITY)), (-1, self.upper.get(variable, INFINITY))):
                if is_finite(end):
                    bounds.append(Polynomial.affine(variable, slope, -slope * end))
        return (*self.inequalities, *bounds)

    @cached_property
    def general_integers(self) -> frozenset[int]:
        """The whole numbers that no equality x^2 = x makes so."""
        implied = {v for h in self.equalities if len(h) == 2 for v in h.variables() if h == _two_values(v)}
        return self.integers - implied

    def with_binary_equalities(self) -> Self:
        """The same problem, with x^2 = x for each whole number that can only be 0 or 1, as a GAMS file is read."""
        added = self.binary_equalities(self.general_integers)
        return replace(self, equalities=(*self.equalities, *added)) if added else self

    def binary_equalities(self, whole: frozenset[int]) -> list[Polynomial]:
        """x^2 = x for those of these whole numbers that their bounds leave only 0 and 1."""
        return [_two_values(v) for v in sorted(whole) if self.lower.get(v, -1) > -1 and self.upper.get(v, 2) < 2]

    def polynomials(self) -> Iterator[Polynomial]:
        """The objective and the constraints other than bounds."""
        yield from (self.objective, *self.inequalities, *self.equalities, *entries(self.matrices))

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Self:
        """A copy with `change` applied to every polynomial, those within terms too."""
        return replace(
            self,
            objective=change(self.objective),
            inequalities=tuple(map(change, self.inequalities)),
            equalities=tuple(map(change, self.equalities)),
            matrices=tuple(mapped(matrix, change) for matrix in self.matrices),
            squares=tuple((weight, change(base)) for weight, base in self.squares),
            terms={number: term.mapped(change) for number, term in self.terms.items()},
        )

    def renumbered(self, place: dict[int, int], names: tuple[str, ...]) -> Self:
        """A copy with each variable and term at its new `place`.

        Terms, bounds and starting values without one are dropped.

        The variables that have bounds must keep their order, since `strict` counts the bounds in that order.
        """
        kept = replace(self, terms={number: term for number, term in self.terms.items() if number in place})
        is_unmoved = all(old == new for old, new in place.items())
        moved = kept if is_unmoved else kept.mapped(lambda polynomial: polynomial.renumbered(place))
        return replace(
            moved,
            names=names,
            lower={place[v]: end for v, end in self.lower.items() if v in place},
            upper={place[v]: end for v, end in self.upper.items() if v in place},
            integers=frozenset(place[v] for v in self.integers if v in place),
            levels={place[v]: level for v, level in self.levels.items() if v in place},
            terms=dict(sorted((place[number], term) for number, term in moved.terms.items())),
        )

    def objective_at(self, point: list[Rational]) -> Rational:
        if not self.squares:
            return self.objective.at(point)
        rise = sum((weight * (base.at(point) ** 2 - base.offset**2) for weight, base in self.squares), ZERO)
        return self.objective.offset + self.sign * rise
