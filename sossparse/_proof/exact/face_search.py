"""Facial reduction in exact arithmetic, for identities whose Gram matrices are all singular.

That is so where the polynomial has real zeros, even at infinity, and then no rounding stays semidefinite. The short
integer vectors in the range of a numerical solution, found by lattice reduction, span a smaller basis on which it is
definite.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, round_down, round_to, to_float
from sossparse._proof import costs
from sossparse._proof.exact.face_rounding import Face, round_on_face
from sossparse._reductions.ledger import Derivation
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.layout import Layout
from sossparse._sdp.cone import Cone
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._sdp.program import BlockProgram, Settings, Sparse, Verdict
from sossparse._sdp.solve import solve
from sossparse._support.run import Run

# The size up to which exact elimination on a face takes seconds.
_MOST_ENTRIES = 6_000
_MOST_MONOMIALS = 1_200
# The faces of one search, and its nominal seconds when only a bound is sought.
_SOLVES = 16
_BOUNDING_WORK = 3.0
# Entries up to which a singular solution is rounded anyway: simple fractions may hit it.
_MOST_FOR_LUCK = 300
# An eigenvalue above this is no noise of the solver's.
_DEFINITE = 1e-7
_SETTINGS = Settings(accuracy=1e-13, iteration="central")


class Solved(NamedTuple):
    """An identity for goal - `level` in floating point, with the least eigenvalue of its Gram matrices."""

    grams: list[Array]
    multipliers: Array
    level: float
    least_eigenvalue: float


def is_small(layout: Layout, share: float = 1.0) -> bool:
    return len(layout.gram_cone.lower) <= share * _MOST_ENTRIES and len(layout.monomials) <= share * _MOST_MONOMIALS


def derive_on_faces(instance: Instance, run: Run, work: float) -> Derivation | None:
    """A derivation of goal >= 0, for a `fixed` instance, sought within `work` nominal seconds."""
    with one_thread():
        for face, solved in _faces(instance, ZERO, run, work):
            if derivation := _rounded(instance, face, solved, ZERO, run):
                return derivation
    return None


def bound_on_faces(instance: Instance, sdp_value: float, slack: float, run: Run) -> tuple[Rational, Derivation] | None:
    """An exact bound, within `slack` of the best on its face if possible.

    The face is the same at every level below that value, and is sought at one well below, where it is clear.
    """
    step = power_of_two(max(ONE, abs(rational(sdp_value)), instance.size / 64))
    easy = round_to(sdp_value, step) - step
    with one_thread():
        for face, solved in _faces(instance, easy, run, _BOUNDING_WORK):
            if solved.least_eigenvalue > _DEFINITE and (fallback := _rounded(instance, face, solved, easy, run)):
                best = _solve_on(instance, face, None, run)
                for margin in (rational(slack) * 10**power / 10 for power in (0, 1, 2, 4) if best):
                    level = round_down(rational(best.level if best else sdp_value) - margin, margin)
                    near = _solve_on(instance, face, level, run)
                    if near and (derivation := _rounded(instance, face, near, level, run)):
                        return level, derivation
                return easy, fallback
    return None


def _rounded(instance: Instance, face: Face, solved: Solved, level: Rational, run: Run) -> Derivation | None:
    entries = sum(len(rows) * (len(rows) + 1) // 2 for rows in face)
    definite = solved.least_eigenvalue > 1e-12
    if not definite and entries > _MOST_FOR_LUCK:
        return None
    run.work += costs.face_solution(entries, len(instance.layout.monomials))
    return round_on_face(instance, face, solved.grams, solved.multipliers, level, definite)


def _faces(instance: Instance, level: Rational, run: Run, work: float) -> Iterator[tuple[Face, Solved]]:
    """Depth first from the whole cone, the faces on which goal - level seems to have an identity."""
    return faces(whole_face(instance.layout), lambda face: _solve_on(instance, face, level, run), run, work)


def whole_face(layout: Layout) -> Face:
    return [np.eye(len(block.basis), dtype=np.int64) for block in layout.ansatz.blocks]


def faces(first: Face, solver: Callable[[Face], Solved | None], run: Run, work: float) -> Iterator[tuple[Face, Solved]]:
    """Searches depth first for the faces on which `solver` finds a solution, each smaller than the one before."""
    pending = [iter([first])]
    solves, limit = 0, min(run.work + work, run.work_limit)
    while pending and solves < _SOLVES and run.work < limit and run.remaining > 0:
        if (face := next(pending[-1], None)) is None:
            pending.pop()
            continue
        solves += 1
        if solved := solver(face):
            yield face, solved
            pending.append(_smaller_faces(face, solved.grams))


def _solve_on(instance: Instance, face: Face, level: Rational | None, run: Run) -> Solved | None:
    """Gram matrices for goal - level; or, without a level, the highest one."""
    program = instance.layout.program
    skipped = 0 if level is None else len(instance.layout.ansatz.free)
    c = program.c.copy()
    c[0] -= 0.0 if level is None else to_float((level - instance.offset) / instance.size)
    program = replace(gram_program(instance.layout), c=c, A=program.A[skipped:], b=program.b[skipped:])
    solved = solve_on_face(program, face, run)
    return solved and solved._replace(
        level=instance.value_of(float(solved.multipliers[0])) if level is None else to_float(level)
    )


def gram_program(layout: Layout) -> BlockProgram:
    """The layout's SDP without the rows that bound moments."""
    return replace(layout.program, cone=layout.gram_cone, F=layout.gram_coefficients)


def solve_on_face(program: BlockProgram, face: Face, run: Run) -> Solved | None:
    """The program's dual, with each Gram matrix confined to its part of the face."""
    c, starts = program.c, program.cone.starts
    order = sorted((number for number, rows in enumerate(face) if len(rows)), key=lambda number: len(face[number]))
    lengths = [np.linalg.norm(rows, axis=1) for rows in face]
    units = [rows / length[:, None] for rows, length in zip(face, lengths)]
    rows = [starts[number] + np.arange(face[number].shape[1] ** 2) for number in order]
    change = _congruence([units[number] for number in order])
    F = sparse.csr_array(change @ program.F[np.concatenate([np.zeros(0, int), *rows])])
    cone = Cone([len(face[number]) for number in order])
    full = BlockProgram(cone, c, F, np.zeros(cone.dimension), program.A, program.b)
    # On a face many equations repeat others; the solver needs independent ones.
    equations = sparse.vstack([F[cone.lower], full.A]).toarray()
    kept = np.zeros(0, int)
    run.work += costs.independent_rows(equations.size, len(c))
    if equations.size:
        triangle, pivots = scipy.linalg.qr(np.linalg.qr(equations, mode="r"), mode="r", pivoting=True)
        kept = np.sort(pivots[: np.count_nonzero(abs(triangle.diagonal()) > 1e-10)])
    answer = solve(replace(full, c=c[kept], F=F[:, kept], A=full.A[:, kept]), _SETTINGS, run)
    duals = [] if answer.verdict is Verdict.PRIMAL_INFEASIBLE else list(islice(answer.duals(run), 2))
    misses = [abs(full.dual_residual(*dual)).max() for dual in duals]
    if min(misses, default=1.0) > 1e-6:
        return None
    z, w = duals[-1] if misses[-1] < 1e-14 else duals[0]
    grams = [np.zeros((0, 0))] * len(face)
    for number, gram in zip(order, cone.blocks(z)):
        grams[number] = gram / np.outer(lengths[number], lengths[number])
    return Solved(grams, w, 0.0, cone.least_eigenvalue(z))


def _congruence(matrices: list[Array]) -> Sparse:
    """The map that takes each block X, written row by row, to U X U'. It is the Kronecker square of each U."""
    values = [np.zeros(0)]
    rows = [np.zeros(0, int)]
    columns = [np.zeros(0, int)]
    height = 0
    width = 0
    for matrix in matrices:
        (i, j), (m, n) = np.nonzero(matrix), matrix.shape
        values.append(np.outer(matrix[i, j], matrix[i, j]).ravel())
        rows.append(height + np.add.outer(m * i, i).ravel())
        columns.append(width + np.add.outer(n * j, j).ravel())
        height, width = height + m * m, width + n * n
    return sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (height, width))


def _smaller_faces(face: Face, grams: list[Array]) -> Iterator[Face]:
    """Guesses from the gaps in the spectrum. Larger faces come first, since they can still be made smaller."""
    lengths = [np.linalg.norm(rows, axis=1) for rows in face]
    spectra = [np.linalg.eigh(gram * np.outer(length, length)) for gram, length in zip(grams, lengths)]
    values = np.sort(np.maximum(np.concatenate([[1.0], *(values for values, _ in spectra)]), 1e-13))
    gaps = np.where(values[:-1] < 1e-5, values[1:] / values[:-1], 0)
    guesses: dict[str, Face] = {}
    for cut in (np.sqrt(values[k] * values[k + 1]) for k in np.argsort(-gaps)[:2] if gaps[k] > 30):
        kernels = [vectors[:, small < cut] / length[:, None] for (small, vectors), length in zip(spectra, lengths)]
        for accuracy in (1e-12, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3):
            smaller = [short_vectors(rows, kernel, accuracy) for rows, kernel in zip(face, kernels)]
            if any(map(len, smaller)):
                guesses.setdefault(repr([_span(rows) for rows in smaller]), smaller)
    yield from sorted(
        guesses.values(), key=lambda guess: (max(abs(r).max(initial=0) for r in guess) > 500, -sum(map(len, guess)))
    )


def _span(rows: Array) -> list[float]:
    """A key that depends only on the space that the rows span."""
    basis = np.linalg.qr(rows.T.astype(float))[0]
    return list(np.round(basis @ basis.T, 10).ravel() + 0.0)


def short_vectors(rows: Array, kernel: Array, accuracy: float) -> Array:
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
    combined = vectors[best[misses[best] <= accuracy]] @ rows
    return np.asarray(combined[abs(combined).max(axis=1) < 2**40].astype(np.int64))
