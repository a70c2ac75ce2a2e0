"""Exact Gram matrices on a face, with the smallest denominators that keep them semidefinite."""

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._proof.exact.equations import solved_for
from sossparse._proof.exact.unscaling import lift
from sossparse._reductions.ledger import Derivation, Square
from sossparse._relaxation.ansatz import Ansatz, Block
from sossparse._relaxation.instance import Instance

# For each block, a matrix whose integer rows combine its monomials into the basis that is used.
Face = list[Array]

# Denominators: those that make a proof readable, and those that a definite matrix is sure to survive.
_COARSE = (1, 2, 4, 12, 120)
_FINE = (10**4, 10**6, 10**9, 10**12, 10**16)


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
    guesses = np.array([grams[number][i, j] for number, i, j in entries] + w.tolist()) * np.array(scales, float)
    target = ansatz.target.plus((instance.offset - level) / size)
    normal = [ansatz.rewriting.divide(column.scaled(1 / scale))[0] for column, scale in zip(columns, scales)]
    echelon = solved_for(ansatz.rewriting.divide(target)[0], enumerate(normal), list(map(float, scales)).__getitem__)
    if echelon.inconsistent or echelon.deferred:
        return None
    for denominator in (*_COARSE, *(_FINE if definite else ())):
        values = [rational(round(guess * denominator), denominator) for guess in guesses.tolist()] + [ONE]
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * values[other] for other, factor in row.items()), ZERO)
        values = [value / scale for value, scale in zip(values, scales)]
        matrices = [[[ZERO] * (i + 1) for i in range(len(basis))] for basis in bases]
        for (number, i, j), value in zip(entries, values):
            matrices[number][i][j] = value
        squares = []
        for block, basis, matrix in zip(ansatz.blocks, bases, matrices):
            if (parts := factored(matrix, basis)) is None:
                break
            squares += [Square(weight * block.factor, base, block.times) for weight, base in parts]
        else:
            multipliers = [Polynomial() for _ in ansatz.multipliers]
            for (number, monomial), value in zip(shifts, values[len(entries) :]):
                multipliers[number].add_term(monomial, value)
            return lift(instance, instance.goal.plus(-level), squares, multipliers, size)
    return None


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


def factored(lower: list[list[Rational]], basis: list[Polynomial]) -> list[tuple[Rational, Polynomial]] | None:
    """The quadratic form as weighted squares, by exact LDL', or None if it is not semidefinite."""
    result = []
    for row in reversed(lower):
        pivot = row[-1]
        if pivot < 0 or (not pivot and any(row)):
            return None
        if pivot:
            base = Polynomial()
            for i, value in enumerate(row):
                if value:
                    base.add_multiple(basis[i], ratio := value / pivot)
                    lower[i] = [entry - ratio * other for entry, other in zip(lower[i], row)]
            result.append((pivot, base))
    return result
