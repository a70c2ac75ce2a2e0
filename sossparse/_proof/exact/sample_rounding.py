"""An exact identity from Gram matrices that meet it only at sample points, and only in floating point.

A remainder that is tiny at the points can still have large coefficients, so it cannot simply be absorbed. The factors
of the Gram matrices are therefore refined by Newton's method, with the remainder computed exactly and the step in
floating point. Each step gains about ten digits. A small multiple of the sum of all squared monomials is kept back, and
the ordinary rounding absorbs in that what is left.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
from flint import arb, ctx

from sossparse._algebra.balls import (
    Balls,
    balls,
    coefficient_matrix,
    entries,
    independent_columns,
    midpoint,
    orthonormalized,
)
from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, log_size, power_of_two, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import sum_of_squares
from sossparse._proof.exact.rounding import round_exactly
from sossparse._proof.exact.unscaling import lift
from sossparse._reductions.ledger import Derivation, Multiple, Square
from sossparse._relaxation.ansatz import Block
from sossparse._relaxation.instance import GivenInstance
from sossparse._relaxation.residual import Grams
from sossparse._relaxation.samples.identity import SampledIdentity
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._sdp.program import Dual
from sossparse._sdp.rank_one import RankOneBlock, RankOneMap
from sossparse._support.errors import CertificationError
from sossparse._support.run import check_clock

# What is kept back is about this share of the Gram matrices' least eigenvalue at the points. The coefficients of the
# last remainder are below the second share of that in turn.
_RESERVE, _REMAINDER = 2.0**-12, 2.0**-16
# The share of the remainder at the points that a step is expected to leave, and the share that it may.
_STEP_ERROR, _PROGRESS = 1e-6, 0.5
# Eigenvalues of the Newton system below this share of the largest count as zero.
_SINGULAR = 1e-14


class RefinedSquares:
    """An exact identity for a target, from an approximate one at sample points."""

    def __init__(
        self, identity: SampledIdentity, target: Polynomial, grams: list[Array], terms: list[Rational], bits: int
    ) -> None:
        """Refines the Gram matrices and the multipliers' `terms`, or raises CertificationError."""
        self._identity, self._blocks, self._terms = identity, identity.ansatz.blocks, list(terms)
        with ctx.workprec(2 * bits), one_thread():
            try:
                self._refine(target, grams)
            except (np.linalg.LinAlgError, ArithmeticError):
                raise CertificationError("the Gram matrices are not positive definite") from None
        ansatz = replace(identity.ansatz, target=self._rest.scaled(1 / self._reserve), free=[], gains=[])
        self._instance = GivenInstance(identity.formulation, identity.scaling, ansatz, self._reserve)
        layout = self._instance.layout
        unit_matrices = Dual(layout.gram_cone.embed(1.0), np.zeros(len(layout.program.b)))
        self._of_rest = round_exactly(Grams(self._instance, unit_matrices))[1]

    def derivation(self, size: Rational) -> Derivation:
        """The derivation of `size` times the target >= 0, in the user's variables."""
        ansatz = self._identity.ansatz
        squares = [
            Square(weight * block.factor, base, block.times)
            for block, own in zip(self._blocks, self._squares)
            for weight, base in own
        ]
        multipliers = [Polynomial() for _ in ansatz.multipliers]
        for (number, monomial), value in zip(ansatz.shifts(), self._terms):
            multipliers[number].add_term(monomial, value)
        derivation = lift(self._instance, Polynomial(), squares, multipliers, size)
        derivation.squares += [square._replace(weight=size * square.weight) for square in self._of_rest.squares]
        derivation.multiples += [Multiple(factor.scaled(size), number) for factor, number in self._of_rest.multiples]
        return derivation

    def _refine(self, target: Polynomial, grams: list[Array]) -> None:
        """Newton's method. Each Gram matrix is U U' with U upper triangular, so the squares stay triangular too."""
        identity, newton = self._identity, _NewtonSystem(self._identity)
        factors = [np.linalg.cholesky(gram[::-1, ::-1])[::-1, ::-1] for gram in grams]
        coefficients = [basis.change * balls(factor) for basis, factor in zip(identity.bases, factors)]
        kept_back = Polynomial()
        for block in self._blocks:
            for monomial in to_monomials(block.basis):
                kept_back.add_multiple(block.entry(monomial, monomial))
        room = min(np.linalg.svd(factor, compute_uv=False)[-1] ** 2 for factor in factors) / len(identity.points)
        self._reserve = power_of_two(_RESERVE * room / abs(entries(identity.values_of([kept_back]))).max())
        # A step's own error is tiny at the points, but its coefficients are larger by the square of this.
        growth = max(abs(entries(basis.change)).max() for basis in identity.bases)
        guard, multiples, last = max(1.0, _STEP_ERROR * growth**2), identity.multiples, np.inf
        while True:
            check_clock()
            self._squares = [self._rounded(block, own, guard) for block, own in zip(self._blocks, coefficients)]
            self._rest = Polynomial(target)
            for block, squares in zip(self._blocks, self._squares):
                self._rest.add_multiple(block.weighted(sum_of_squares(squares)), -ONE)
            for multiple, value in zip(multiples, self._terms):
                self._rest.add_multiple(multiple, -value)
            remainder = self._rest - kept_back.scaled(self._reserve)
            if remainder.largest <= rational(_REMAINDER) * self._reserve:
                return
            missed = entries(identity.values_of([remainder]))[:, 0]
            if not abs(missed).max() < _PROGRESS * last:
                raise CertificationError("the Gram matrices are too near singular to absorb the rounding errors")
            last = abs(missed).max()
            changes, steps = newton.step(missed)
            self._terms = [value + step for value, step in zip(self._terms, steps)]
            for k, (basis, change) in enumerate(zip(identity.bases, changes)):
                step = _factor_step(factors[k], change)
                factors[k] = factors[k] + step
                coefficients[k] += basis.change * balls(step)

    def _rounded(self, block: Block, coefficients: Balls, guard: float) -> list[tuple[Rational, Polynomial]]:
        """The squares whose bases have these coefficients, in whole numbers `guard` times finer than needed."""
        basis = to_monomials(block.basis)
        largest = abs(entries(coefficients)).max()
        bits = int(np.log2(largest * len(basis) ** 2 / _REMAINDER) + np.log2(guard) - log_size(self._reserve)) + 4
        columns = entries((coefficients * arb(2) ** bits).transpose(), object)
        return [
            (
                rational(4) ** -bits,
                block.expanded(Polynomial({m: n for m, ball in zip(basis, column[: k + 1]) if (n := _whole(ball))})),
            )
            for k, column in enumerate(columns.tolist())
        ]


def _whole(ball: Balls) -> Rational:
    return rational(int(ball.mid().floor().unique_fmpz()))


def _factor_step(factor: Array, change: Array) -> Array:
    """The upper triangular D with D U' + U D' = change, for the upper triangular factor U."""
    inner = scipy.linalg.solve_triangular(factor, scipy.linalg.solve_triangular(factor, change).T)
    return np.asarray(factor @ (np.triu(inner) - np.diag(inner.diagonal()) / 2))


class _NewtonSystem:
    """Finds the least change of the Gram matrices and of the multipliers that adds given values at the points."""

    def __init__(self, identity: SampledIdentity) -> None:
        """Factors the normal equations, in which the multiples of equalities are orthonormal."""
        count, multiples = len(identity.points), identity.multiples
        blocks = [RankOneBlock(0, basis.weights, basis.values) for basis in identity.bases]
        self._map, self._count = RankOneMap(blocks, np.eye(count)), len(multiples)
        normal = self._map.assemble()
        self._kept = independent_columns(coefficient_matrix(multiples, identity.monomials)) if multiples else []
        if self._kept:
            values = identity.values_of([multiples[k] for k in self._kept])
            _, self._multiples, self._change = orthonormalized([values], np.ones(count))
            normal += self._multiples @ self._multiples.T
        self._inverse = scipy.linalg.pinvh(normal, rtol=_SINGULAR)

    def step(self, values: Array) -> tuple[list[Array], list[Rational]]:
        weights = self._inverse @ values
        steps = (self._change * balls(self._multiples.T @ weights)).entries() if self._kept else []
        found = dict(zip(self._kept, map(midpoint, steps)))
        return self._map.cone.blocks(self._map.matrices(weights)), [found.get(k, ZERO) for k in range(self._count)]
