"""The boxes in which large neighbourhood search looks. Each is chosen in two steps.

The first step holds some discrete variables. The second may make the linear relaxation more exact on what is left.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._search import tuning
from sossparse._search.tree.model import Box, BoxModel

# The steps of the random walk that measures nearness, and its chance of going on after each.
_WALK_STEPS, _WALK_DAMPING = 6, 0.7
# Ranks are multiplied by a random number between this and 1, so that near ties fall differently each time.
_LEAST_JITTER = 0.7
# A real factor is held within this share of its value. It is only rounded, so equations need a little slack.
_FACTOR_MARGIN = 1e-7


class Situation(NamedTuple):
    """Where a search starts: the boxes of the `root` and of a `node`, that node's `relaxed` solution, and the
    `incumbent`, if there is one. This `share` of the discrete variables is to stay free.
    """

    model: BoxModel
    root: Box
    node: Box
    relaxed: Array
    incumbent: Array | None
    share: float
    generator: np.random.Generator

    @property
    def centre(self) -> Array:
        return np.clip(self.relaxed if self.incumbent is None else self.incumbent, *self.root)

    @property
    def is_discrete(self) -> Array:
        return (self.model.steps > 0) & (self.root.lower < self.root.upper)

    def jitter(self) -> Array:
        return self.generator.uniform(_LEAST_JITTER, 1, self.model.count)


FirstStep = Callable[[Situation], Box]
SecondStep = Callable[[Situation, Box], Box]


def whole_problem(situation: Situation) -> Box:
    """Nothing is held, which is the method of outer approximation."""
    return situation.root


def as_in_node(situation: Situation) -> Box:
    """What the splits down to the node have held."""
    return situation.node


def where_agreed(situation: Situation) -> Box:
    """Holds the variables on which the incumbent and the node's solution agree best (RINS). Without an incumbent,
    those that are most nearly whole in the node's solution (RENS).
    """
    model, relaxed = situation.model, situation.relaxed
    if not situation.is_discrete.any():
        return situation.root
    target = model.nearest_values(relaxed) if situation.incumbent is None else situation.centre
    ties = situation.generator.random(model.count)
    return _with_first_free(situation, np.lexsort((ties, -np.round(abs(relaxed - target), 4))))


def all_but_neighbours(situation: Situation) -> Box:
    """Frees the variables that a random walk through the constraints visits most, from one to three random starts."""
    model, generator = situation.model, situation.generator
    if not situation.is_discrete.any():
        return situation.root
    is_free = situation.root.lower < situation.root.upper
    incidence = sparse.csr_array(_incidence(model) * is_free.astype(float))
    lengths = np.maximum(incidence.sum(axis=1), 1)
    degrees = np.maximum(incidence.sum(axis=0), 1)
    chances = degrees[is_free] / degrees[is_free].sum()
    start = np.zeros(model.count)
    start[generator.choice(np.flatnonzero(is_free), generator.integers(1, 4), p=chances)] = 1.0
    # A step of the walk goes from a variable to one of its rows, and from there to one of that row's variables.
    visits = start
    for _ in range(_WALK_STEPS):
        visits = start + _WALK_DAMPING * (incidence.T @ (incidence @ (visits / degrees) / lengths))
    return _with_first_free(situation, np.argsort(-visits / degrees * situation.jitter(), kind="stable"))


def _incidence(model: BoxModel) -> sparse.csr_array:
    """Has 1 where a constraint (row) has a variable (column) in any of its monomials."""
    starts = np.arange(0, model.bases.size + 1, model.bases.shape[1])
    entries = np.where(model.powers > 0, 1.0, 0.0).ravel(), model.bases.ravel(), starts
    in_monomial = sparse.csr_array(entries, shape=(len(model.monomials), model.count))
    return (abs(model.rows).sign() @ in_monomial).sign()


def _with_first_free(situation: Situation, order: Array) -> Box:
    """The first discrete variables in this order stay free, and the others are held at the centre."""
    root, discrete = situation.root, order[situation.is_discrete[order]]
    held = discrete[max(2, int(situation.share * len(discrete))) :]
    lower, upper = root.lower.copy(), root.upper.copy()
    lower[held] = upper[held] = np.clip(situation.model.nearest_values(situation.centre), *root)[held]
    return Box(lower, upper)


def trust_region(situation: Situation, box: Box) -> Box:
    """Keeps all nonlinear variables within a random radius of the centre."""
    model, share = situation.model, situation.generator.choice(tuning.TRUST_RADII)
    radii = share * np.minimum(box.upper - box.lower, 4 * np.maximum(1.0, abs(situation.centre)))
    radii = np.where(model.steps > 0, model.steps * np.ceil(radii), radii)
    radii = np.where(model.is_nonlinear & ~model.is_composed, radii, np.inf)
    centre = model.nearest_values(situation.centre)
    return Box(np.maximum(box.lower, centre - radii), np.minimum(box.upper, centre + radii))


def factors_held(situation: Situation, box: Box) -> Box:
    """Holds variables at the centre until each product has at most one factor with more than two values (Undercover).

    Two times in three, the variables that stay free are those in fewest products, and otherwise those in most.
    """
    model, products = situation.model, products_of(situation.model)
    counts = np.bincount(np.concatenate(products), minlength=model.count)
    ranks = counts.astype(float) ** situation.generator.choice([-1.0, 1.0, 1.0]) * situation.jitter()
    lower = box.lower.copy()
    upper = box.upper.copy()
    values = np.clip(model.nearest_values(situation.centre), *box)
    for factors in products:
        loose = [v for v in factors if upper[v] - lower[v] > model.steps[v]]
        for variable in sorted(loose, key=ranks.__getitem__)[1:]:
            margin = 0.0 if model.steps[variable] else _FACTOR_MARGIN * abs(values[variable])
            lower[variable] = max(lower[variable], values[variable] - margin)
            upper[variable] = min(upper[variable], values[variable] + margin)
    return Box(lower, upper)


def products_of(model: BoxModel) -> list[list[int]]:
    """The variables of each monomial that has several."""
    return [sorted(set(monomial)) for monomial in model.monomials[model.count :] if monomial[0] != monomial[-1]]
