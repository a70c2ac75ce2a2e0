"""A written problem on a grid of points, in floating point."""

from collections.abc import Iterator
from math import prod

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import SIGNS, And, Defined, Formula, Not, Relation
from sossparse._problem.valuation import IntervalValuation
from sossparse._problem.written import WrittenProblem


class GridValuation:
    """The values of a problem's variables and terms on a grid of points. A value is NaN where it is undefined."""

    def __init__(self, written: WrittenProblem, variables: list[Array], shape: tuple[int, ...]) -> None:
        self._written = written
        self._values = list(variables)
        self._ones = np.ones(shape)
        constants = IntervalValuation({}, {number: written.terms[number] for number in sorted(written.constants)}).box
        with np.errstate(all="ignore"):
            for number, term in written.terms.items():
                value = self._ones * to_float(constants[number][0]) if number in constants else term.on_grid(self)
                self._values.append(np.where(np.isfinite(value), value, np.nan))

    def at(self, polynomial: Polynomial) -> Array:
        total = 0 * self._ones
        for monomial, value in polynomial.items():
            total += to_float(value) * prod(self._values[variable] for variable in monomial)
        return total

    def holds(self, formula: Formula) -> Array:
        if isinstance(formula, Defined):
            return np.isfinite(self.at(formula.polynomial))
        if isinstance(formula, Relation):
            return np.isin(np.sign(self.at(formula.polynomial)), list(SIGNS[formula.kind]))
        if isinstance(formula, Not):
            return np.logical_not(self.holds(formula.part))
        join = np.all if isinstance(formula, And) else np.any
        return np.asarray(join(list(map(self.holds, formula.parts)), axis=0))

    def feasibility(self) -> Array:
        """A function on the grid that is at least 0 where the inequalities hold.

        It is continuous where it can be, so that its zeros form a curve.
        """
        slack = self._slack(self._written.feasibility, True)
        for matrix in self._written.matrices:
            stacked = np.nan_to_num([[self.at(entry) for entry in row] for row in matrix]).transpose(2, 3, 0, 1)
            slack = np.minimum(slack, np.linalg.eigvalsh(stacked)[..., 0])
        return slack

    def equations(self) -> Iterator[Array]:
        """The left side of each equation that is or may be required."""
        pending: list[Formula] = [self._written.feasibility]
        while pending:
            formula = pending.pop()
            if isinstance(formula, Relation) and formula.kind == "=":
                yield self.at(formula.polynomial)
            elif not isinstance(formula, Relation | Defined | Not):
                pending += formula.parts

    def _slack(self, formula: Formula, is_required: bool) -> Array:
        """A function on the grid that is at least 0 where the formula holds.

        An equation is only a curve: it shades nothing if it `is_required`, and frees nothing otherwise.
        """
        if isinstance(formula, Relation) and formula.kind in (">=", ">"):
            return np.nan_to_num(self.at(formula.polynomial) / to_float(formula.polynomial.largest or 1), nan=-1.0)
        if isinstance(formula, Relation | Defined):
            is_thin = isinstance(formula, Relation) and formula.kind == "=" and not is_required
            return np.where(self.holds(Defined(formula.polynomial)) & (not is_thin), 1.0, -1.0)
        if isinstance(formula, Not):
            return -self._slack(formula.part, False)
        if isinstance(formula, And):
            return np.asarray(np.min([self._ones, *(self._slack(part, is_required) for part in formula.parts)], axis=0))
        return np.asarray(np.max([-self._ones, *(self._slack(part, False) for part in formula.parts)], axis=0))
