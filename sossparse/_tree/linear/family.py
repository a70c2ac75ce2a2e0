"""What a kind of row must offer: its coefficients on a box, and the facts that prove it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Ledger, Source

# A convex function has tangents at both ends of its interval and in the middle; at points that earlier solutions had;
# and at the incumbent. The last two kinds are the `points` of a `Region`.
FIXED_TANGENTS, MOVING_TANGENTS = 3, 3
POINTS = MOVING_TANGENTS + 1
TANGENTS = FIXED_TANGENTS + POINTS


class Region(NamedTuple):
    """The ends of each unknown, and the points of a family's tangents: a row for each of `POINTS`."""

    low: Array
    high: Array
    points: Array


class Touching(NamedTuple):
    """The `points` at which new tangents would touch, and the `misses` by which they would cut a solution off.

    `sizes` has the size of the terms, against which a miss is judged.
    """

    points: Array
    misses: Array
    sizes: Array


class Step(Protocol):
    """The step of a certificate that rows are added to. Polynomials are in the statement's variables."""

    ledger: Ledger
    derivation: Derivation

    def end(self, unknown: int, side: int) -> int:
        """The fact side * (unknown - its end) >= 0."""

    def by_box(self, claim: Polynomial) -> int:
        """The fact claim >= 0, which interval arithmetic shows on the node's box."""

    def gap(self, variable: int, start: int) -> int:
        """The fact (x - start)(x - start - 1) >= 0 for a whole x."""

    def constraint(self, number: int) -> Source:
        """A row of the model."""

    def function_uses(self, number: int) -> tuple[int, ...]:
        """The ends that show where a function's argument lies, and that it is defined."""


class Family:
    """One kind of row of the linear program.

    Row i has `lengths[i]` entries, whose unknowns are the next so many `columns`. Each row is nonnegative.

    A family with tangents has `size` columns of points, and overrides the last three methods too.
    """

    columns: Array
    lengths: Array
    size = 0

    def entries(self, region: Region) -> tuple[Array, Array]:
        """Coefficients and constants. A row with one that is not finite is left out."""
        raise NotImplementedError

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        """Adds these rows, each times its weight, to the step."""
        raise NotImplementedError

    def add_sensitivity(self, weights: Array, sensitivity: Array) -> None:
        """Adds, for each unknown, how the bound depends on it through these rows with these multipliers."""

    def spread_points(self, shares: Array) -> Array:
        """Points for further tangents, at these shares of the root's range.

        They serve a heuristic for which the fixed tangents are too coarse.
        """
        return np.zeros((len(shares), self.size))

    def touching(self, values: Array, region: Region) -> Touching:
        """The tangents that cut off these values of the unknowns most."""
        raise NotImplementedError

    def moving_weights(self, weights: Array) -> Array:
        """The multipliers of the moving tangents, in the shape of their points. Here the tangents are the last rows."""
        return weights[-POINTS * self.size : -self.size].reshape(MOVING_TANGENTS, self.size)

    def prices(self, weights: Array, sensitivity: Array) -> Array:
        """For each column of points, by how much the bound is expected to rise for each unit of a miss."""
        raise NotImplementedError


def tangent_points(low: Array, high: Array, points: Array) -> Array:
    """The two ends, the middle and the `points`. A point some way out stands in for an infinite end."""
    start, end = low, high
    if not np.isfinite(high - low).all():
        near = np.clip(0.0, low, high)
        start = np.where(np.isfinite(low), low, near - 4 * np.maximum(1, abs(near)))
        end = np.where(np.isfinite(high), high, near + 4 * np.maximum(1, abs(near)))
    return np.concatenate([[start, end, (start + end) / 2], np.minimum(np.maximum(points, low), high)])
