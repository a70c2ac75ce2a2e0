"""One identity at its sample points, with an orthonormal basis for each of its sums of squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb_mat

from sossparse._algebra.balls import Balls, coefficient_matrix, entries, orthonormalized, vandermonde
from sossparse._algebra.monomial_arrays import Array, to_monomials, values_at
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.ansatz import Ansatz, Block
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.samples.points import sample_points


class Identity(NamedTuple):
    """An ansatz of a formulation, in scaled variables, with all the monomials that occur in it."""

    ansatz: Ansatz
    monomials: Array
    formulation: Formulation
    scaling: Scaling


class OrthonormalBasis(NamedTuple):
    """A block's basis times the triangular matrix `change`, which is orthonormal on the points under its weight.

    `values` has a row for each point. The `exact_` matrices enclose the true values, of which the others are floats.
    """

    change: Balls
    values: Array
    weights: Array
    exact_values: Balls
    exact_weights: Balls


class SampledIdentity:
    """An identity with as many points as it has monomials. Two of its polynomials that agree on those are equal."""

    def __init__(self, identity: Identity) -> None:
        """Chooses the points, and makes the bases orthonormal on them, in the precision that is set."""
        self.ansatz, self.rows, self.formulation, self.scaling = identity
        system, count = self.formulation.system, len(self.scaling.scale)
        ends = [list(map(to_float, self.scaling.interval(system, variable))) for variable in range(count)]
        constraints = [block.weight for block in self.ansatz.blocks if block.times]
        self.points = sample_points(self.rows, constraints, *np.reshape(ends, (-1, 2)).T)
        self.monomials = to_monomials(self.rows)
        self.vandermonde = vandermonde(self.monomials, self.points)
        self.bases = [self._orthonormal(block) for block in self.ansatz.blocks]

    @property
    def float_values(self) -> Array:
        """The value of each monomial, by column, at each point."""
        return np.array([values_at(self.rows, point) for point in self.points])

    @property
    def multiples(self) -> list[Polynomial]:
        """Each equality times each monomial of its multiplier."""
        return [self.ansatz.multipliers[k].weight * Polynomial.monomial(m) for k, m in self.ansatz.shifts()]

    def values_of(self, polynomials: Sequence[Polynomial]) -> Balls:
        """The value of each polynomial, by column, at each point."""
        used = list(set().union(*polynomials))
        if 4 * len(used) < len(self.monomials) or not set(self.monomials).issuperset(used):
            return vandermonde(used, self.points) * arb_mat(coefficient_matrix(polynomials, used))
        return self.vandermonde * arb_mat(coefficient_matrix(polynomials, self.monomials))

    def _orthonormal(self, block: Block) -> OrthonormalBasis:
        basis, exact_weights = to_monomials(block.basis), self.values_of([block.weight])
        plain = (
            self.values_of(list(map(block.element, basis))) if block.combinations else vandermonde(basis, self.points)
        )
        weights = entries(exact_weights)[:, 0]
        [exact_values], values, change = orthonormalized([plain], np.sqrt(abs(weights)))
        return OrthonormalBasis(change, values, weights, exact_values, exact_weights)
