"""Where to split a box."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._reductions.system import LOWER
from sossparse._tree.dependence import Dependence
from sossparse._tree.linear.unknowns import Unknowns
from sossparse._tree.model import Box
from sossparse._tree.propagation import GROWTH

# A split lies this far from the relaxation's point towards the middle.
_TOWARDS_MIDDLE = 0.5
# The weight of violated constraints against that of the bound, in the choice of a variable.
_VIOLATION_WEIGHT = 0.1
# The weight of a discrete variable against a real one with the same error.
_DISCRETE_WEIGHT = 30.0
# In a composed problem, the weight of a variable's width against that of the largest error.
_WIDTH_WEIGHT = 0.1
# An interval is not split below this share of its ends, which floats barely resolve; nor an infinite one beyond this.
_NARROWEST, _FURTHEST = 1e-11, 1e15


class Branching(NamedTuple):
    """A split of a node.

    The children have variable >= `above` and variable <= `below`. The relaxation had it at `point`.
    """

    variable: int
    above: float
    below: float
    point: float
    is_fractional: bool


class SplitGains:
    """For each direction and variable, the shares of a node's gap that its spatial splits have closed."""

    def __init__(self, count: int) -> None:
        self._sums, self._counts = np.zeros((2, count)), np.zeros((2, count))

    def record(self, variable: int, side: int, share: float) -> None:
        row = 1 if side == LOWER else 0
        self._sums[row, variable] += share
        self._counts[row, variable] += 1

    def means(self) -> Array:
        """The mean share for each direction and variable.

        Each begins with one split that closed the whole gap, so that all variables are tried.
        """
        return (self._sums + 1) / (self._counts + 1)


class Brancher:
    """Chooses the variable and the point of a split, from the solution of a node's relaxation."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns, self._model = unknowns, unknowns.model
        model = self._model
        self._dependence = Dependence.if_few(model)
        # A function is narrowed by splitting its argument.
        self._only_functions = np.setdiff1d(model.functions.terms, model.functions.arguments)
        self._sizes = abs(unknowns.rows)
        self._sizes_by_column, self._forms_by_variable = (
            sparse.csr_array(m.T) for m in (self._sizes, abs(unknowns.form_matrix).sign())
        )

    def fractional(self, box: Box, point: Array, rule: Callable[[Array, Array], int]) -> Branching | None:
        """A split of a discrete variable that lies between two of its values, if there is one. The `rule` chooses among
        those variables, given their fractional parts.
        """
        variables, fractions = self._model.fractional(point, box)
        if not len(variables):
            return None
        variable = rule(variables, fractions)
        return self._split(box, variable, point[variable], is_fractional=True)

    def spatial(self, box: Box, values: Array | None, sensitivity: Array, gains: SplitGains) -> Branching | None:
        """A split of the variable whose monomials the relaxation has most wrong; or None if none can be split."""
        model, dependence = self._model, self._dependence
        near = np.clip(0.0, box.lower, box.upper)
        is_open = (box.upper - box.lower > _NARROWEST * np.maximum(abs(near), _NARROWEST)) & (abs(near) < _FURTHEST)
        is_open[self._only_functions] = False
        if dependence and values is not None and is_open[dependence.inputs].any():
            is_open &= ~model.is_composed
        if not is_open.any():
            return None
        if values is None:
            return self._without_solution(box, is_open)
        point = np.clip(values[: model.count], box.lower, box.upper)
        shares = self._shares(box)
        errors = self._errors(point, values, sensitivity)
        np.add.at(errors, model.functions.arguments, errors[model.functions.terms])
        errors[self._only_functions] = 0.0
        errors = (dependence.passed_on(errors, point, box) if dependence else errors) * np.sqrt(shares)
        largest = errors[is_open].max()
        if not largest > 0:
            scores = np.where(model.is_nonlinear, 2 * shares, shares)
        elif model.system.statement.is_composed:
            # A variable that many terms depend on through the constraints may have no error of its own.
            scores = errors / largest + np.where(model.is_nonlinear, _WIDTH_WEIGHT * shares, 0.0)
            scores *= gains.means().prod(axis=0)
        else:
            scores = errors
        # A discrete variable's error is gone for good after a few splits.
        scores = np.where(model.steps > 0, _DISCRETE_WEIGHT * scores, scores)
        variable = int(np.where(is_open, scores, -1).argmax())
        return self._split(box, variable, point[variable])

    def _without_solution(self, box: Box, is_open: Array) -> Branching:
        """A variable that lacks ends, nearest to the origin; or else the widest."""
        model, near = self._model, np.clip(0.0, box.lower, box.upper)
        missing = np.count_nonzero(np.isinf(box), axis=0)
        scores = np.where(model.is_nonlinear, 3, 2) + missing + 1 / (2 + abs(near))
        if model.is_composed.any():
            # Once its inputs have ends, a term mostly has them too.
            scores[~model.is_composed] += 4
        variable = int(np.where(is_open, np.where(missing > 0, scores, self._shares(box)), -1).argmax())
        middle = box.lower[variable] + (box.upper[variable] - box.lower[variable]) / 2
        return self._split(box, variable, near[variable] if missing[variable] else middle)

    def _shares(self, box: Box) -> Array:
        """Each interval's width as a share of what it was at the root, or of its size if it had no ends there."""
        widths = box.upper - box.lower
        first = self._model.box.upper - self._model.box.lower
        first = np.where(np.isfinite(first), first, np.maximum(1.0, np.maximum(abs(box.lower), abs(box.upper))))
        return np.where(np.isfinite(widths), np.minimum(widths / np.maximum(first, 1e-300), 1.0), 1.0)

    def _errors(self, point: Array, values: Array, sensitivity: Array) -> Array:
        """For each variable, how far its unknowns are from their true values, weighted by the effect on the bound."""
        model, unknowns = self._model, self._unknowns
        exact = unknowns.values_at(model.with_true_functions(point))
        errors = np.nan_to_num(abs(values - exact), posinf=0.0)
        # A violated constraint matters even if the bound does not lean on it yet.
        sizes = np.maximum(self._sizes @ abs(exact) + abs(model.constants), 1e-300)
        is_violated = unknowns.rows @ exact + model.constants < 0
        needs = errors * (self._sizes_by_column @ np.where(is_violated, 1 / sizes, 0.0))
        effects = errors * sensitivity
        weights = effects / (effects.max() or 1.0) + _VIOLATION_WEIGHT * needs / (needs.max() or 1.0)
        of_monomials, of_forms = np.split(weights, [len(model.monomials)])
        of_factors = np.where(model.powers > 0, of_monomials[:, None], 0.0)
        return np.bincount(model.bases.ravel(), of_factors.ravel(), model.count) + self._forms_by_variable @ of_forms

    def _split(self, box: Box, variable: int, point: float, is_fractional: bool = False) -> Branching:
        """The split of a variable near `point`.

        A discrete variable is split between two of its values, and a real one at a number with few binary digits.
        """
        low, high, step = box.lower[variable], box.upper[variable], self._model.steps[variable]
        cut = point
        if not is_fractional and (np.isfinite(low) or np.isfinite(high)):
            # At the point alone, a child could be nearly the whole box. Towards a far end, sizes grow by a factor.
            reach = GROWTH * max(1.0, abs(point))
            cut = point + np.clip(((low + high) / 2 - point) * _TOWARDS_MIDDLE, -reach, reach)
        if step:
            below = float(min(max(1 + step * np.floor((cut - 1) / step), low), high - step))
            is_whole = self._model.is_whole[variable] and step == 1
            above, below = (below + step, below) if is_whole else (below + step / 2, below + step / 2)
            return Branching(variable, above, below, float(point), is_fractional)
        grid = 2.0 ** (np.frexp(min(high - cut, cut - low, max(1.0, abs(cut))))[1] - 6)
        cut = float(np.round(cut / grid) * grid)
        return Branching(variable, cut, cut, float(point), False)
