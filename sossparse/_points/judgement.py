"""The floats that the user gets, judged on the problem as it was written.

Every term is worked out at those floats. A strict constraint must hold exactly. Another may fail only by what rounding
explains: interval arithmetic must allow it to hold on a box of a few units in the last place around the real
coordinates. That box has no width in a whole number, so a constraint in whole numbers alone holds exactly too.
"""

import math
from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from sossparse._algebra.matrices import entries, is_semidefinite
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import SIGNS, And, Defined, Formula, Not, Or, Relation
from sossparse._problem.valuation import IntervalValuation
from sossparse._problem.written import WrittenProblem

# Near a pole, rounding can explain any failure. So none may exceed this share of its constraint's largest term.
_MOST_VIOLATION = 1e-9
_UNITS_IN_THE_LAST_PLACE = 4


class WrittenPoint:
    """The written problem at one point, which gives a value to each of the user's variables."""

    def __init__(self, written: WrittenProblem, point: Sequence[Rational]) -> None:
        self._written = written
        self.valuation = IntervalValuation.at(point[: len(written.names)], written.terms)
        # With the terms. None if one of them is infinite as far as intervals can tell.
        self.values = self.valuation.middles()

    @classmethod
    def of_floats(cls, written: WrittenProblem, x: Sequence[float]) -> "WrittenPoint":
        return cls(written, [rational(value) for value in x[: len(written.names)]])

    def relations(self, formula: Formula) -> list[Relation] | None:
        """Relations that make the formula true if they hold: of each Or, the alternative that comes nearest to holding.

        None if undefined terms leave no alternative.
        """
        if isinstance(formula, Relation | Defined):
            if not self.valuation.holds(Defined(formula.polynomial)):
                return None
            return [formula] if isinstance(formula, Relation) else []
        if isinstance(formula, Not):
            return self._relations_denying(formula.part)
        options = list(map(self.relations, formula.parts))
        if isinstance(formula, And):
            return None if None in options else [relation for option in options for relation in option or ()]
        return min((option for option in options if option is not None), key=self._worst_share, default=None)

    def _relations_denying(self, formula: Formula) -> list[Relation] | None:
        if isinstance(formula, Not):
            return self.relations(formula.part)
        if isinstance(formula, And | Or):
            return self.relations((Or if isinstance(formula, And) else And)(tuple(map(Not, formula.parts))))
        is_defined = self.valuation.holds(Defined(formula.polynomial))
        if is_defined is False:
            return []
        return [formula.opposite()] if is_defined and isinstance(formula, Relation) else None

    def _worst_share(self, relations: Sequence[Relation]) -> float:
        failed = [relation for relation in relations if not self.valuation.holds(relation)]
        if any(relation.is_strict for relation in failed):
            # Even a strict relation that only just fails is worse than any failure that rounding explains.
            return _MOST_VIOLATION + max(to_float(amount / size) for amount, size in map(self._violation, failed))
        return max((to_float(amount / size) for amount, size in map(self._violation, failed)), default=0.0)

    def _violation(self, relation: Relation) -> tuple[Rational, Rational]:
        assert self.values is not None
        value = relation.polynomial.at(self.values)
        if relation.kind == "=":
            amount = abs(value)
        elif relation.kind == "!=":
            amount = ZERO
        else:
            amount = max(-value, ZERO)
        return amount, self.size(relation.polynomial) or ONE

    def size(self, polynomial: Polynomial) -> Rational:
        """The size of the polynomial's largest monomial at this point.

        A sine counts as 1 even near its zero, since its error does not fall with it.
        """
        values, terms = self.values or [], self._written.terms

        def magnitude(variable: int) -> Rational:
            return ONE if variable in terms and terms[variable].circle_coordinate is not None else abs(values[variable])

        return max(
            (abs(value) * prod(map(magnitude, monomial)) for monomial, value in polynomial.items()), default=ZERO
        )

    def violations(self) -> Iterator[tuple[Rational, Rational]]:
        """By how much each constraint fails, with the size of its largest monomial here. This is only for reports."""
        if self.values is None:
            return
        for constraint in self._written.feasibility.parts:
            failed = (relation for relation in self.relations(constraint) or () if not self.valuation.holds(relation))
            yield from map(self._violation, failed)
        yield from self._matrix_violations(self.values)

    def _matrix_violations(self, values: list[Rational]) -> Iterator[tuple[Rational, Rational]]:
        for matrix in self._written.matrices:
            numbers = [[entry.at(values) for entry in row] for row in matrix]
            if not is_semidefinite(numbers):
                size = max(map(self.size, entries([matrix])))
                least = np.linalg.eigvalsh([[to_float(number / size) for number in row] for row in numbers])[0]
                yield abs(rational(least)) * size, size

    def is_exactly_feasible(self) -> bool:
        """Whether interval arithmetic shows the point itself to be feasible."""
        if self.values is None or not self.valuation.holds(self._written.feasibility):
            return False
        return not any(self._matrix_violations(self.values))

    def is_acceptable(self, reach: Sequence[float]) -> bool:
        """Whether the point is feasible, apart from what rounding to floats explains.

        `reach` says how far each coordinate was moved, beyond its rounding, from a point that is feasible.
        """
        if self.values is None or (relations := self.relations(self._written.feasibility)) is None:
            return False
        failed = [relation for relation in relations if not self.valuation.holds(relation)]
        violations = [*map(self._violation, failed), *self._matrix_violations(self.values)]
        if any(r.is_strict for r in failed) or any(amount > _MOST_VIOLATION * size for amount, size in violations):
            return False
        near = self._surroundings(self.values, reach) if failed else self.valuation
        return all(not near.signs(relation.polynomial).isdisjoint(SIGNS[relation.kind]) for relation in failed)

    def _surroundings(self, values: list[Rational], reach: Sequence[float]) -> IntervalValuation:
        box = {}
        for variable, (value, moved) in enumerate(zip(values[: len(self._written.names)], reach)):
            radius = rational(_UNITS_IN_THE_LAST_PLACE * math.ulp(to_float(value)) + 2 * moved)
            box[variable] = (value, value) if variable in self._written.integers else (value - radius, value + radius)
        return IntervalValuation(box, self._written.terms)

    @property
    def objective(self) -> float:
        """The value of the objective to minimize. It is summed exactly, so large terms cannot cancel into noise."""
        written = self._written
        return INFINITY if self.values is None else written.sign * to_float(written.objective_at(self.values))


def worst_violation(written: WrittenProblem, x: Sequence[float]) -> float:
    return max(
        (to_float(amount / size) for amount, size in WrittenPoint.of_floats(written, x).violations()), default=0.0
    )
