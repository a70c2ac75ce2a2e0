"""Where to split a box."""

from typing import NamedTuple

import numpy as np

from sossparse._algebra.tables import Array
from sossparse._search import tuning
from sossparse._search.tree.dependence import Dependence
from sossparse._search.tree.model import Box, BoxModel

# How far from one of its values a discrete variable counts as fractional.
_FRACTIONAL = 1e-4
# An interval is not split below this share of its ends, which floats barely resolve; nor an infinite one beyond this.
_NARROWEST, _FURTHEST = 1e-11, 1e15


class Branching(NamedTuple):
    """The children have variable >= `above` and variable <= `below`. The relaxation had it at `point`."""

    variable: int
    above: float
    below: float
    point: float
    is_fractional: bool


class Pseudocosts:
    """For each variable and direction, the mean rise of the bound for each unit that a split moved it."""

    def __init__(self, count: int) -> None:
        self.sums, self.counts = np.zeros((2, count)), np.zeros((2, count))
        # Of other splits: the sum of the shares of a node's gap that they closed, and their number.
        self.gains, self.splits = np.zeros((2, count)), np.zeros((2, count))

    def record_gain(self, variable: int, is_up: bool, share: float) -> None:
        self.gains[int(is_up), variable] += share
        self.splits[int(is_up), variable] += 1

    def mean_gains(self) -> Array:
        """In each direction. Each begins with one split that closed the whole gap, so that all variables are tried."""
        return (self.gains + 1) / (self.splits + 1)

    def record(self, variable: int, is_up: bool, rise: float) -> None:
        self.sums[int(is_up), variable] += rise
        self.counts[int(is_up), variable] += 1

    def means(self) -> Array:
        """A variable that was never split is given the others' mean."""
        overall = (self.sums.sum() + 1e-12) / (self.counts.sum() + 1e-12)
        return np.where(self.counts > 0, self.sums / np.maximum(self.counts, 1), overall)


def choose(
    model: BoxModel, box: Box, values: Array | None, pull: Array, costs: Pseudocosts, dependence: Dependence | None
) -> Branching | None:
    """A fractional variable; or the one whose monomials the relaxation has most wrong; or None if none can be split."""
    widths = box.upper - box.lower
    near = np.clip(0.0, box.lower, box.upper)
    is_open = (widths > _NARROWEST * np.maximum(abs(near), _NARROWEST)) & (abs(near) < _FURTHEST)
    # A function is narrowed by splitting its argument.
    is_open[np.setdiff1d(model.functions.terms, model.functions.arguments)] = False
    if dependence and values is not None and is_open[dependence.inputs].any():
        is_open &= ~model.is_composed
    if not is_open.any():
        return None
    if values is None:
        # Without a solution: a variable without ends, nearest to the origin; or else the widest.
        ends = np.isinf(box.lower) * 1.0 + np.isinf(box.upper)
        scores = np.where(ends > 0, 2 + ends + model.is_nonlinear + 1 / (2 + abs(near)), _shares(model, box))
        # Once its inputs have ends, a term mostly has them too.
        scores = np.where((ends > 0) & ~model.is_composed & model.is_composed.any(), scores + 4, scores)
        variable = int(np.where(is_open, scores, -1).argmax())
        return _split(
            model, box, variable, near[variable] if ends[variable] else box.lower[variable] + widths[variable] / 2
        )
    point = np.clip(values[: model.count], box.lower, box.upper)
    steps = np.maximum(model.steps, 1)
    down = np.where(model.steps > 0, (point - 1) / steps % 1, 0.0)
    errors = _errors(model, point, values, pull)
    np.add.at(errors, model.functions.arguments, errors[model.functions.terms])
    errors[np.setdiff1d(model.functions.terms, model.functions.arguments)] = 0.0
    errors = (dependence.passed_on(errors, point, box) if dependence else errors) * np.sqrt(_shares(model, box))
    if (is_fractional := is_open & (np.minimum(down, 1 - down) > _FRACTIONAL)).any():
        rises = costs.means() * np.array([down, 1 - down])
        scores = np.maximum(rises, 1e-6 * rises[:, is_fractional].max() + 1e-150).prod(axis=0)
        variable = int(np.where(is_fractional, scores, -1).argmax())
        return _split(model, box, variable, point[variable], is_fractional=True)
    if model.system.statement.is_composed and (errors * is_open).max() > 0:
        # A variable that many terms depend on through the constraints may have no error of its own.
        errors = errors / (errors * is_open).max() + tuning.WIDTH_WEIGHT * _shares(model, box) * model.is_nonlinear
        errors = errors * costs.mean_gains().prod(axis=0)
    scores = errors if (errors * is_open).max() > 0 else _shares(model, box) * (1 + model.is_nonlinear)
    variable = int(np.where(is_open, scores, -1).argmax())
    return _split(model, box, variable, point[variable])


def _shares(model: BoxModel, box: Box) -> Array:
    """Each interval's width as a share of what it was at the root, or of its size if it had no ends there."""
    widths, first = box.upper - box.lower, model.box.upper - model.box.lower
    first = np.where(np.isfinite(first), first, np.maximum(1.0, np.maximum(abs(box.lower), abs(box.upper))))
    return np.where(np.isfinite(widths), np.minimum(widths / np.maximum(first, 1e-300), 1.0), 1.0)


def _errors(model: BoxModel, point: Array, values: Array, pull: Array) -> Array:
    """For each variable, how far its monomials are from their true values, weighted by what that does to the bound."""
    exact = model.values(model.with_true_functions(point))
    errors = np.nan_to_num(abs(values - exact), posinf=0.0)
    # A violated constraint matters even if the bound does not lean on it yet.
    sizes = abs(model.rows) @ abs(exact) + abs(model.constants)
    violations = np.maximum(-(model.rows @ exact + model.constants), 0) / np.maximum(sizes, 1e-300)
    needs = errors * (abs(model.rows).T @ (np.sign(violations) / np.maximum(sizes, 1e-300)))
    effects = errors * pull
    weights = effects / (effects.max() or 1.0) + tuning.VIOLATION_WEIGHT * needs / (needs.max() or 1.0)
    return np.bincount(model.bases.ravel(), (weights[:, None] * (model.powers > 0)).ravel(), model.count)


def _split(model: BoxModel, box: Box, variable: int, point: float, is_fractional: bool = False) -> Branching:
    low, high, step = box.lower[variable], box.upper[variable], model.steps[variable]
    cut = point
    if not is_fractional and (np.isfinite(low) or np.isfinite(high)):
        # At the point alone, a child could be nearly the whole box. Towards a far end, sizes grow by a factor.
        reach = tuning.GROWTH * max(1.0, abs(point))
        cut = point + np.clip(((low + high) / 2 - point) * tuning.TOWARDS_MIDDLE, -reach, reach)
    if step:
        below = float(np.clip(1 + step * np.floor((cut - 1) / step), low, high - step))
        ends = (below + step, below) if model.is_whole[variable] and step == 1 else (below + step / 2,) * 2
        return Branching(variable, ends[0], ends[1], float(point), is_fractional)
    grid = 2.0 ** (np.frexp(min(high - cut, cut - low, max(1.0, abs(cut))))[1] - 6)
    cut = float(np.round(cut / grid) * grid)
    return Branching(variable, cut, cut, float(point), False)
