"""The boxes in which large neighbourhood search looks. Each is cut out of the root's box in two optional steps.

First a `Selection` orders the discrete variables. Those that come first stay free, and the others are held. Then a
`Localization` narrows the box around a point, so that the linear relaxation is nearly exact on what is left.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._tree.model import Box, BoxModel

# A trust region reaches one of these shares of each variable's interval.
_TRUST_RADII = (0.02, 0.1, 0.25)
# The steps of the random walk that measures nearness, and its chance of going on after each.
_WALK_STEPS, _WALK_DAMPING = 6, 0.7
# Ranks are multiplied by a random number between this and 1, so that near ties fall differently each time.
_LEAST_JITTER = 0.7
# A real factor is held within this share of its value. It is only rounded, so equations need a little slack.
_FACTOR_MARGIN = 1e-7


class Situation(NamedTuple):
    """What a neighbourhood is chosen from: the box of the `root`, a node's `relaxed` solution, and the `incumbent`.

    `products` has the variables of each product in the model.
    """

    model: BoxModel
    root: Box
    products: list[list[int]]
    relaxed: Array
    incumbent: Array | None
    generator: np.random.Generator

    @property
    def centre(self) -> Array:
        return np.clip(self.relaxed if self.incumbent is None else self.incumbent, *self.root)

    @property
    def is_discrete(self) -> Array:
        return (self.model.steps > 0) & (self.root.lower < self.root.upper)

    @property
    def is_loose(self) -> Array:
        """Which variables have more than two values left."""
        return self.root.upper - self.root.lower > self.model.steps

    def jitter(self) -> Array:
        return self.generator.uniform(_LEAST_JITTER, 1, self.model.count)


class Selection(NamedTuple):
    """A way to `order` the variables, with those first that should stay free; and the situations that it `suits`."""

    order: Callable[[Situation], Array]
    suits: Callable[[Situation], bool]

    def box(self, situation: Situation, share: float) -> Box:
        """The root's box, with this `share` of the discrete variables free and the others held at the centre."""
        root = situation.root
        if not situation.is_discrete.any():
            return root
        order = self.order(situation)
        discrete = order[situation.is_discrete[order]]
        held = discrete[max(2, int(share * len(discrete))) :]
        lower, upper = root.lower.copy(), root.upper.copy()
        lower[held] = upper[held] = np.clip(situation.model.nearest_values(situation.centre), *root)[held]
        return Box(lower, upper)


class Localization(NamedTuple):
    """A way to `narrow` a box around the centre, and the situations that it `suits`."""

    narrow: Callable[[Situation, Box], Box]
    suits: Callable[[Situation], bool]


def _by_disagreement(situation: Situation) -> Array:
    """Puts first the variables on which the incumbent and the node's solution differ most (RINS).

    Without an incumbent, it puts first those that are furthest from whole in the node's solution (RENS).
    """
    model, relaxed = situation.model, situation.relaxed
    target = model.nearest_values(relaxed) if situation.incumbent is None else situation.centre
    ties = situation.generator.random(model.count)
    return np.lexsort((ties, -np.round(abs(relaxed - target), 4)))


def _by_random_walk(situation: Situation) -> Array:
    """Puts first the variables that a walk through the constraints visits most, from one to three random starts."""
    model, generator = situation.model, situation.generator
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
    return np.argsort(-visits / degrees * situation.jitter(), kind="stable")


def _incidence(model: BoxModel) -> sparse.csr_array:
    """Has 1 where a constraint (row) has a variable (column) in any of its monomials."""
    starts = np.arange(0, model.bases.size + 1, model.bases.shape[1])
    entries = np.where(model.powers > 0, 1.0, 0.0).ravel(), model.bases.ravel(), starts
    in_monomial = sparse.csr_array(entries, shape=(len(model.monomials), model.count))
    return (abs(model.rows).sign() @ in_monomial).sign()


def _trust_region(situation: Situation, box: Box) -> Box:
    """Keeps all nonlinear variables within a random radius of the centre."""
    model, share = situation.model, situation.generator.choice(_TRUST_RADII)
    radii = share * np.minimum(box.upper - box.lower, 4 * np.maximum(1.0, abs(situation.centre)))
    radii = np.where(model.steps > 0, model.steps * np.ceil(radii), radii)
    radii = np.where(model.is_nonlinear & ~model.is_composed, radii, np.inf)
    centre = model.nearest_values(situation.centre)
    return Box(np.maximum(box.lower, centre - radii), np.minimum(box.upper, centre + radii))


def _factors_held(situation: Situation, box: Box) -> Box:
    """Holds variables at the centre until each product has at most one factor with more than two values (Undercover).

    Two times in three, the variables that stay free are those in fewest products, and otherwise those in most.
    """
    model, products = situation.model, situation.products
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


def _always(situation: Situation) -> bool:
    return True


def _has_incumbent(situation: Situation) -> bool:
    return situation.incumbent is not None


def _has_loose_product(situation: Situation) -> bool:
    is_loose = situation.is_loose
    return any(np.count_nonzero(is_loose[factors]) > 1 for factors in situation.products)


def _has_loose_nonlinear_variable(situation: Situation) -> bool:
    return bool((situation.is_loose & situation.model.is_nonlinear).any())


DISAGREEMENT = Selection(_by_disagreement, suits=_always)
RANDOM_WALK = Selection(_by_random_walk, suits=_has_incumbent)
TRUST_REGION = Localization(_trust_region, suits=_has_loose_nonlinear_variable)
FACTORS_HELD = Localization(_factors_held, suits=_has_loose_product)
