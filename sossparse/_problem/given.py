"""The constraints as the user gave them, one record for each.

A reader sorts constraints into inequalities, equalities and formulas, and makes two inequalities of a range. These
records remember what came from where. Multipliers are reported, and computed floats are widened, by them.
"""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, field
from typing import NamedTuple

from sossparse._algebra.numbers import Rational, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import Formula, Relation

# The absolute value of each computed float, and how far it may be from what its author meant.
Widths = Mapping[Rational, Rational]
FALSE_CONSTRAINT = (
    "SymPy made a constraint False before it reached us. It does so for Eq(matrix, number), even if the matrix is 1 by "
    "1, as w.T * w is; compare its entry, as in Eq((w.T * w)[0], 1)"
)


class GivenConstraint(NamedTuple):
    """The numbers of the written problem's inequalities, equalities and formulas that one constraint became."""

    inequalities: tuple[int, ...] = ()
    equalities: tuple[int, ...] = ()
    formulas: tuple[int, ...] = ()
    # Each of those inequalities and equalities is this sign times (left side - right side). None for logic and
    # matrices, which have no right side.
    signs: tuple[int, ...] | None = ()
    widths: Widths | None = None
    # For an equation that only defined the objective, and is gone: how that moves with the right side.
    objective_slope: float = 0.0
    # Whether it was SymPy's False, whose sides are lost.
    was_false: bool = False


@dataclass
class ConstraintList:
    """Collects a reader's constraints in the order given."""

    inequalities: list[Polynomial] = field(default_factory=list)
    equalities: list[Polynomial] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    strict: set[int] = field(default_factory=set)
    given: list[GivenConstraint] = field(default_factory=list)

    @classmethod
    def of(cls, formulas: Iterable[Formula]) -> "ConstraintList":
        """The list of these formulas, without a record of which of the user's constraints each came from."""
        constraints = cls()
        constraints.add_implied(formulas)
        return constraints

    def add_range(self, body: Polynomial, low: Rational, high: Rational, widths: Widths | None = None) -> None:
        """low <= body <= high, where an end may be infinite."""
        if low == high:
            return self.add([Relation(body.plus(-low), "=")], (1,), widths)
        ends = [(sign, end) for sign, end in ((1, low), (-1, high)) if is_finite(end)]
        relations = [Relation(body.plus(-end) if sign > 0 else (-body).plus(end), ">=") for sign, end in ends]
        self.add(relations, tuple(sign for sign, _ in ends), widths)

    def add(
        self,
        parts: Iterable[Formula],
        signs: tuple[int, ...] | None = None,
        widths: Widths | None = None,
        was_false: bool = False,
    ) -> None:
        """Adds one of the user's constraints, which says that all its parts hold."""
        self.given.append(self.add_implied(parts)._replace(signs=signs, widths=widths or None, was_false=was_false))

    def add_implied(self, parts: Iterable[Formula]) -> GivenConstraint:
        """What holds without being among the user's constraints, such as the meaning of a variable's type."""
        lists: tuple[Sized, ...] = self.inequalities, self.equalities, self.formulas
        starts = list(map(len, lists))
        for part in parts:
            if not isinstance(part, Relation) or part.kind == "!=":
                self.formulas.append(part)
            elif part.kind == "=":
                self.equalities.append(part.polynomial)
            else:
                if part.is_strict:
                    self.strict.add(len(self.inequalities))
                self.inequalities.append(part.polynomial)
        inequalities, equalities, formulas = (tuple(range(start, len(own))) for start, own in zip(starts, lists))
        return GivenConstraint(inequalities, equalities, formulas)
