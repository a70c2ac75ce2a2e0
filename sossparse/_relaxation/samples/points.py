"""Points of a domain at which a polynomial's values determine it stably.

They are discrete Leja points (Bos, De Marchi, Sommariva and Vianello, 2010): the pivots of Gaussian elimination on
the values of a basis at many candidates. Like the zeros of Chebyshev's polynomials, the candidates crowd towards the
boundary. No verdict rests on the choice: a poor one only costs accuracy.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from sossparse._algebra.monomial_arrays import Array, Terms
from sossparse._algebra.polynomial import Polynomial

# Candidates for each point that is chosen, and the least number of them.
_CANDIDATES, _LEAST_CANDIDATES = 8, 500
# The ends of a variable without bounds are sought this far from the centre of its scaling, with so many trials.
_REACH, _TRIALS = 4.0, 5000
_BISECTIONS = 24


def sample_points(monomials: Array, constraints: Sequence[Polynomial], low: Array, high: Array) -> Array:
    """A point for each monomial, where the constraints are nonnegative and each variable is between its ends."""
    if len(monomials) == 1:
        return np.full((1, len(low)), 0.5)
    generator, terms = np.random.default_rng(0), Terms.of(constraints)

    def is_inside(points: Array) -> Array:
        padded = np.column_stack([points, np.ones(len(points))])
        values = np.multiply.reduce(padded[:, terms.rows], axis=2) * terms.values
        return np.asarray((values @ (terms.owner[:, None] == np.arange(len(constraints))) >= 0).all(axis=1))

    low, high = _finite_box(is_inside, low, high, generator)
    angles = generator.uniform(0, np.pi, (max(_CANDIDATES * len(monomials), _LEAST_CANDIDATES), len(low)))
    candidates = _moved_inside(is_inside, (low + high) / 2 + (high - low) / 2 * np.cos(angles), generator)
    order = scipy.linalg.lu(_chebyshev_values(monomials, candidates), p_indices=True, overwrite_a=True)[0]
    return np.asarray(candidates[np.argsort(order)[: len(monomials)]])


def _finite_box(
    is_inside: Callable[[Array], Array], low: Array, high: Array, generator: np.random.Generator
) -> tuple[Array, Array]:
    """The box, with each missing end put just beyond the domain, or at the unit of the scaling if that has no end."""
    if np.isfinite([low, high]).all():
        return low, high
    centre = np.clip(0.0, low, high)
    far = np.where(np.isfinite([low, high]), [low, high], [centre - _REACH, centre + _REACH])
    trials = generator.uniform(far[0], far[1], (_TRIALS, len(low)))
    inside = trials[is_inside(trials)]
    ends = np.array([centre - 1, centre + 1])
    if len(inside) > 1:
        seen = np.array([inside.min(axis=0), inside.max(axis=0)]) + np.outer([-1, 1], np.ptp(inside, axis=0)) / 8
        ends = np.where(abs(seen - centre) < _REACH, seen, ends)
    ends = np.where(np.isfinite([low, high]), [low, high], ends)
    return ends[0], ends[1]


def _moved_inside(is_inside: Callable[[Array], Array], points: Array, generator: np.random.Generator) -> Array:
    """The points, with each that is outside moved towards one that is inside, mostly to just within the boundary."""
    is_in = is_inside(points)
    if is_in.all() or not is_in.any():
        return points
    starts = generator.choice(points[is_in], np.count_nonzero(~is_in))
    inner, outer = starts.copy(), points[~is_in]
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        is_within = is_inside(middle)[:, None]
        inner, outer = np.where(is_within, middle, inner), np.where(is_within, outer, middle)
    shares = np.cos(generator.uniform(0, 1, (len(starts), 1)) ** 2 * np.pi / 2)
    return np.vstack([points[is_in], starts + shares * (inner - starts)])


def _chebyshev_values(monomials: Array, points: Array) -> Array:
    """The values of a basis that floats can hold: each power becomes Chebyshev's polynomial on the points' range.

    A variable that occurs at most squared keeps its powers. It may index a matrix, and then has no lower ones.
    """
    values = np.ones((len(points), len(monomials)))
    for variable, own in enumerate(points.T):
        exponents = np.count_nonzero(monomials == variable, axis=1)
        if exponents.max() > 2 and np.ptp(own):
            table = np.polynomial.chebyshev.chebvander(2 * (own - own.min()) / np.ptp(own) - 1, exponents.max())
        else:
            table = np.vander(own, exponents.max() + 1, increasing=True)
        values *= table[:, exponents]
    return values
