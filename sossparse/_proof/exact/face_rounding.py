"""Exact Gram matrices on a face, with the smallest denominators that keep them semidefinite."""

from collections.abc import Iterator

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import (
    ONE,
    ZERO,
    Rational,
    bits,
    decimal_places,
    power_of_ten,
    rational,
    round_to,
    significant_digits,
    to_float,
)
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.squares import factored, factored_shortly
from sossparse._proof.exact.equations import solved_for
from sossparse._proof.exact.unscaling import lift
from sossparse._reductions.ledger import Derivation, Square
from sossparse._relaxation.ansatz import Ansatz, Block
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.residual import least_scaled_eigenvalues

# For each block, a matrix whose integer rows combine its monomials into the basis that is used.
Face = list[Array]

# Denominators that make a proof readable, and one that may hit the simple fractions of a singular solution.
_COARSE, _LUCKY = (1, 2, 4, 12), 120
# A mismatch goes to a term of a multiplier or an entry without a weight, unless another is this many times as large.
# Their coefficients are 1 or 2, so decimals stay short.
_PREFERENCE = 100.0
# The bits of a pivot past which the verifier would take too long to multiply the squares out.
_LONGEST_PIVOT = 1000


def round_on_face(
    instance: Instance, face: Face, grams: list[Array], w: Array, level: Rational, definite: bool
) -> Derivation | None:
    """A derivation of goal - level >= 0: round the free unknowns of the linear equations, and solve for the others.

    Unless the matrices are `definite`, only a lucky coarse rounding can succeed.
    """
    ansatz, size = instance.layout.ansatz, instance.size
    bases, entries, shifts, columns = unknowns_on(ansatz, face)
    # The unknowns are in the user's units, where simple numbers are most likely.
    scales = [size * ansatz.blocks[number].factor for number, _, _ in entries]
    scales += [size * ansatz.multipliers[number].factor for number, _ in shifts]
    units = np.array(scales, float)
    guesses = np.array([grams[number][i, j] for number, i, j in entries] + w.tolist()) * units
    # An entry may change by a share of the geometric mean of its two diagonal entries.
    means = [np.sqrt(abs(grams[number][i, i] * grams[number][j, j])) for number, i, j in entries]
    sizes = np.maximum(np.append(means, np.maximum(abs(w), min(means, default=1.0))), 1e-30) * units
    is_preferred = [not ansatz.blocks[number].times for number, _, _ in entries] + [True] * len(shifts)
    weights = (np.where(is_preferred, _PREFERENCE, 1.0) * sizes if definite else units).tolist()
    target = ansatz.target.plus((instance.offset - level) / size)
    normal = [ansatz.rewriting.divide(column.scaled(size / scale))[0] for column, scale in zip(columns, scales)]
    wanted = ansatz.rewriting.divide(target.scaled(size))[0]
    echelon = solved_for(wanted, enumerate(normal), weights.__getitem__, merit=_merit if definite else abs)
    if echelon.inconsistent or echelon.deferred:
        return None
    for steps in _steps(sizes, grams, definite):
        values = [*map(round_to, guesses.tolist(), steps), ONE]
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * values[other] for other, factor in row.items()), ZERO)
        values = [value / scale for value, scale in zip(values, scales)]
        matrices = [[[ZERO] * (i + 1) for i in range(len(basis))] for basis in bases]
        for (number, i, j), value in zip(entries, values):
            matrices[number][i][j] = value
        squares = []
        for block, basis, matrix in zip(ansatz.blocks, bases, matrices):
            if (parts := _squares_of(matrix, basis)) is None:
                break
            squares += [Square(weight * block.factor, base, block.times) for weight, base in parts]
        else:
            multipliers = [Polynomial() for _ in ansatz.multipliers]
            for (number, monomial), value in zip(shifts, values[len(entries) :]):
                multipliers[number].add_term(monomial, value)
            return lift(instance, instance.goal.plus(-level), squares, multipliers, size)
    return None


def _squares_of(lower: list[list[Rational]], basis: list[Polynomial]) -> list[tuple[Rational, Polynomial]] | None:
    parts = factored([list(row) for row in lower], basis)
    is_long = parts and any(bits(weight) > _LONGEST_PIVOT for weight, _ in parts)
    return (factored_shortly(lower, basis) or parts) if is_long else parts


def _merit(coefficient: Rational) -> float:
    """The size of a pivot, less for each digit that dividing by it adds, and far less if no decimal is left."""
    inverse = 1 / coefficient
    digits = 4 if decimal_places(inverse) is None else min(significant_digits(inverse), 3)
    return to_float(abs(coefficient)) / 10**digits


def _steps(sizes: Array, grams: list[Array], definite: bool) -> Iterator[list[Rational]]:
    """The steps to which the unknowns are rounded, from coarse to fine.

    Definite matrices survive a rounding to about as many digits as their least scaled eigenvalue has zeros, and by
    luck to a few less.
    """
    yield from (
        [rational(1, denominator)] * len(sizes) for denominator in (_COARSE if definite else (*_COARSE, _LUCKY))
    )
    if definite:
        least = min([1.0, *(least_scaled_eigenvalues(gram[None])[0] for gram in grams if len(gram))])
        leading = list(map(power_of_ten, sizes.tolist()))
        for places in range(max(0, int(-np.log10(max(least, 1e-16))) - 3), 17):
            yield [power / 10**places for power in leading]


def unknowns_on(
    ansatz: Ansatz, face: Face
) -> tuple[list[list[Polynomial]], list[tuple[int, int, int]], list[tuple[int, Monomial]], list[Polynomial]]:
    """The bases; the entries of the Gram matrices and the terms of the multipliers; and what each of these adds."""
    bases = list(map(_combined, face, ansatz.blocks))
    entries = [(number, i, j) for number, basis in enumerate(bases) for i in range(len(basis)) for j in range(i + 1)]
    shifts = ansatz.shifts()
    columns = [ansatz.blocks[n].weighted(bases[n][i] * bases[n][j]).scaled(1 if i == j else 2) for n, i, j in entries]
    columns += [ansatz.multipliers[number].weight * Polynomial.monomial(monomial) for number, monomial in shifts]
    return bases, entries, shifts, columns


def _combined(rows: Array, block: Block) -> list[Polynomial]:
    monomials = to_monomials(block.basis)
    return [
        block.expanded(Polynomial({m: rational(value) for m, value in zip(monomials, row) if value}))
        for row in rows.tolist()
    ]
