"""Exact identities with singular Gram matrices, and with the smallest numbers that can be found.

Where the polynomial has real zeros, every Gram matrix is singular and no rounding stays semidefinite. The short integer
vectors in the range of a numerical solution, found by lattice reduction, span a smaller basis on which it is definite.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Row, eliminate
from sossparse._algebra.numbers import ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.tables import Array, to_monomials
from sossparse._proof.lifting import lift
from sossparse._reductions.ledger import Derivation, Square
from sossparse._relaxation.instance import Instance
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Dual, Settings, Verdict
from sossparse._sdp.solve import solve
from sossparse._support.run import Run

MOST_ENTRIES = 6_000
MOST_MONOMIALS = 1_200
_DENOMINATORS = (1, 2, 4, 12, 120, 10**4, 10**6, 10**9)
_SOLVES = 14
_SETTINGS = Settings(accuracy=1e-13, iteration="batched")

# For each block, a matrix whose integer rows combine its monomials into the basis that is used.
Face = list[Array]


def is_small(instance: Instance) -> bool:
    return len(instance.layout.gram_cone.lower) <= MOST_ENTRIES and len(instance.layout.monomials) <= MOST_MONOMIALS


def solve_on_faces(instance: Instance, run: Run) -> Derivation | None:
    """A derivation of goal >= 0 for a `fixed` instance, searching the faces depth first."""
    whole = [np.eye(len(block.basis), dtype=np.int64) for block in instance.layout.ansatz.blocks]
    pending, solves = [iter([whole])], 0
    while pending and solves < _SOLVES:
        run.check()
        face = next(pending[-1], None)
        if face is None:
            pending.pop()
            continue
        solves += 1
        if solution := _solve_on(instance, face, run):
            grams, w = solution
            if derivation := _round_on(instance, face, grams, w):
                return derivation
            pending.append(_smaller_faces(face, grams))
    return None


def _solve_on(instance: Instance, face: Face, run: Run) -> tuple[list[Array], Array] | None:
    program, starts = instance.layout.program, instance.layout.program.cone.starts
    order = sorted((number for number, rows in enumerate(face) if len(rows)), key=lambda number: len(face[number]))
    lengths = [np.linalg.norm(rows, axis=1) for rows in face]
    parts = [sparse.csr_array((0, len(program.c)))]
    for number in order:
        unit = sparse.csr_array(face[number] / lengths[number][:, None])
        parts.append(sparse.kron(unit, unit, format="csr") @ program.F[starts[number] :][: unit.shape[1] ** 2])
    cone, F = Cone([len(face[number]) for number in order]), sparse.vstack(parts, format="csr")
    # On a face many equations repeat others; the solver needs independent ones.
    equations = sparse.vstack([F[cone.lower], program.A]).toarray()
    kept = np.zeros(0, int)
    if equations.size:
        triangle, pivots = scipy.linalg.qr(equations, mode="r", pivoting=True)
        kept = np.sort(pivots[: np.count_nonzero(abs(triangle.diagonal()) > 1e-10)])
    full = BlockProgram(cone, program.c, F, np.zeros(cone.dimension), program.A, program.b)
    answer = solve(replace(full, c=full.c[kept], F=F[:, kept], A=full.A[:, kept]), _SETTINGS, run)
    dual: Dual | None = next(answer.duals(run), None)
    if dual is None or answer.verdict is Verdict.PRIMAL_INFEASIBLE or abs(full.dual_residual(*dual)).max() > 1e-6:
        return None
    grams = [np.zeros((0, 0))] * len(face)
    for number, gram in zip(order, cone.blocks(dual.z)):
        grams[number] = gram / np.outer(lengths[number], lengths[number])
    return grams, dual.w


def _smaller_faces(face: Face, grams: list[Array]) -> Iterator[Face]:
    """Guesses, from the clearest gap in the spectrum and the highest accuracy down."""
    lengths = [np.linalg.norm(rows, axis=1) for rows in face]
    spectra = [np.linalg.eigh(gram * np.outer(length, length)) for gram, length in zip(grams, lengths)]
    values = np.sort(np.maximum(np.concatenate([[1.0], *(values for values, _ in spectra)]), 1e-13))
    gaps = np.where(values[:-1] < 1e-5, values[1:] / values[:-1], 0)
    seen = {repr([rows.tolist() for rows in face])}
    for cut in (np.sqrt(values[k] * values[k + 1]) for k in np.argsort(-gaps)[:2] if gaps[k] > 30):
        kernels = [vectors[:, small < cut] / length[:, None] for (small, vectors), length in zip(spectra, lengths)]
        for accuracy in (1e-8, 1e-6, 1e-5, 1e-4, 1e-3):
            smaller = [_short_vectors(rows, kernel, accuracy) for rows, kernel in zip(face, kernels)]
            key = repr([rows.tolist() for rows in smaller])
            if key not in seen and any(map(len, smaller)):
                seen.add(key)
                yield smaller


def _short_vectors(rows: Array, kernel: Array, accuracy: float) -> Array:
    """Integer combinations of `rows` whose coefficients are orthogonal to `kernel`, which is known to `accuracy`."""
    from flint import fmpz_mat

    size, nullity = kernel.shape
    if nullity in (0, size):
        return rows[: size - nullity]
    kernel = np.linalg.qr(kernel)[0]
    lattice = np.hstack([1000 * np.eye(size), np.round(100 * kernel / accuracy)]).astype(np.int64)
    vectors = np.array(fmpz_mat(lattice.tolist()).lll().tolist(), dtype=float)[:, :size] / 1000
    misses = np.linalg.norm(vectors @ kernel, axis=1)
    best = np.sort(np.argsort(misses)[: size - nullity])
    return vectors[best[misses[best] <= accuracy]].astype(np.int64) @ rows


def _round_on(instance: Instance, face: Face, grams: list[Array], w: Array) -> Derivation | None:
    """Round the free unknowns of the linear equations, coarsely first, and solve exactly for the others."""
    ansatz, size = instance.layout.ansatz, instance.size
    bases = [
        [Polynomial({m: rational(value) for m, value in zip(to_monomials(block.basis), row) if value}) for row in rows.tolist()]
        for block, rows in zip(ansatz.blocks, face)
    ]
    entries = [(number, i, j) for number, basis in enumerate(bases) for i in range(len(basis)) for j in range(i + 1)]
    shifts = [(number, m) for number, part in enumerate(ansatz.multipliers) for m in to_monomials(part.basis)]
    # The unknowns are in the user's units, where simple numbers are most likely.
    scales = [size * ansatz.blocks[number].factor for number, _, _ in entries]
    scales += [size * ansatz.multipliers[number].factor for number, _ in shifts]
    guesses = np.array([grams[number][i, j] for number, i, j in entries] + w.tolist()) * np.array(scales, float)
    lowest = [np.linalg.eigvalsh(gram)[0] for gram in grams if len(gram)]
    columns = [(bases[n][i] * bases[n][j] * ansatz.blocks[n].weight).scaled(1 + (i != j)) for n, i, j in entries]
    columns += [ansatz.multipliers[number].weight * Polynomial.monomial(monomial) for number, monomial in shifts]
    equations: dict[Monomial, Row] = {}
    for unknown, column, scale in (*zip(range(len(columns)), columns, scales), (CONSTANT, ansatz.target, -1)):
        for monomial, value in ansatz.rewriting.divide(column)[0].items():
            equations.setdefault(monomial, {})[unknown] = value / scale
    echelon = eliminate(list(equations.values()), work=2e6)
    if echelon.inconsistent or echelon.deferred:
        return None
    for denominator in _DENOMINATORS if min(lowest, default=1) > 1e-9 else _DENOMINATORS[:5]:
        values = [rational(round(guess * denominator), denominator) for guess in guesses.tolist()] + [rational(1)]
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * values[other] for other, factor in row.items()), ZERO)
        values = [value / scale for value, scale in zip(values, scales)]
        matrices = [[[ZERO] * len(basis) for _ in basis] for basis in bases]
        for (number, i, j), value in zip(entries, values):
            matrices[number][i][j] = matrices[number][j][i] = value
        squares = []
        for block, basis, matrix in zip(ansatz.blocks, bases, matrices):
            if (parts := _factored(matrix, basis)) is None:
                break
            squares += [Square(weight * block.factor, base, block.times) for weight, base in parts]
        else:
            multipliers = [Polynomial() for _ in ansatz.multipliers]
            for (number, monomial), value in zip(shifts, values[len(entries) :]):
                multipliers[number].add_term(monomial, value)
            return lift(instance, instance.goal, squares, multipliers, size)
    return None


def _factored(matrix: list[list[Rational]], basis: list[Polynomial]) -> list[tuple[Rational, Polynomial]] | None:
    """basis' matrix basis as weighted squares, by exact LDL', or None if the matrix is not semidefinite."""
    result = []
    for k in reversed(range(len(basis))):
        pivot, row = matrix[k][k], matrix[k][: k + 1]
        if pivot < 0 or (not pivot and any(row)):
            return None
        if pivot:
            base = Polynomial()
            for i, value in enumerate(row):
                if value:
                    base.add_multiple(basis[i], ratio := value / pivot)
                    matrix[i] = [entry - ratio * other for entry, other in zip(matrix[i], row)]
            result.append((pivot, base))
    return result
