"""Exact proofs that an SOS program has no solution, or no better one: a linear functional on the monomials.

Let L be nonnegative on each block's squares and zero on the multiples of equalities. Applied to the identity
target - sum(u_k * free_k) = squares + multiples, it gives sum(u_k * L(free_k)) <= L(target) for every solution u. So if
L(free_k) is the gain of u_k, then L(target) bounds the objective; and if L(free_k) = 0 > L(target), there is no
solution. L is the solver's, made rational, with the equations restored exactly.

A program can have no rational L at all: for a saddle, every L lies on the unstable direction. Then L is only *near*:
its equations and its zero rows are exact, and its blocks, scaled to a unit diagonal, are semidefinite to `_NEAR`.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import product

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Row, eliminate
from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._programs.joint import JointProgram
from sossparse._proof import costs
from sossparse._proof.exact.face_rounding import factored
from sossparse._reductions.ledger import UNIT
from sossparse._relaxation.layout import Layout
from sossparse._relaxation.residual import least_scaled_eigenvalues
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import Settings
from sossparse._sdp.solve import solve
from sossparse._support.run import Run

# Guesses at a kernel: the eigenvalues that count as zero, and how near its basis must be to simple fractions.
_KERNELS = ((1e-12, 1e-6), (1e-10, 1e-4), (1e-8, 1e-4), (1e-6, 1e-3), (1e-4, 1e-2))
# Rows up to which exact elimination on a matrix takes less than a second.
_LARGEST_EXACT_BLOCK = 60
# How far below zero an eigenvalue may lie where no rational functional exists; docs/sos-programs.md states it.
_NEAR = 1e-11
# Entries that exact elimination may update: a few seconds.
_ELIMINATION_WORK = 2e6
_CENTRED = Settings(accuracy=1e-13, iteration="central")
# With irrational coefficients, the share of its terms by which L(target) must pass its level.
_ROUNDING = rational(1, 10**30)


class Support(IntEnum):
    """How well a functional L supports a verdict: not at all, only nearly (see above), or exactly."""

    NONE = 0
    NEAR = 1
    EXACT = 2


def is_infeasible(joint: JointProgram, ray: Array | None, run: Run) -> Support:
    return _is_below(joint, ray, [ZERO] * joint.program.count, ZERO, -1.0, run)


def is_at_most(joint: JointProgram, moments: Array | None, value: Rational, slack: Rational, run: Run) -> Support:
    """Whether no solution has an objective above `value + slack`."""
    level = (value - joint.program.value_at([ZERO] * joint.program.count)) / joint.gain_size
    slack /= joint.gain_size
    return _is_below(joint, moments, joint.gains, level + slack, to_float(level + slack * 9 / 10), run)


def _is_below(
    joint: JointProgram, y: Array | None, gains: list[Rational], level: Rational, aim: float, run: Run
) -> Support:
    """Whether there is an L with L(target) < level. The solver's `y` is tried, then one sought deep in the cone."""
    layout = joint.laid_out(run, prune_by_signs_only=True)
    functionals = _Functionals(joint, layout, gains, run)
    y = y if y is not None and len(y) == len(layout.monomials) else None
    if y is not None and functionals.support(y, level, guess_kernels=False) is Support.EXACT:
        return Support.EXACT
    program, b = layout.program, np.zeros(len(layout.program.b))
    b[: len(gains)] = list(map(to_float, gains))
    # With no objective, an interior-point method ends in the relative interior of {y: c.y <= aim}.
    centring = replace(
        program,
        cone=Cone([1, *program.cone.sizes]),
        c=0 * program.c,
        F=sparse.vstack([sparse.csr_array(-program.c[None]), program.F], format="csr"),
        f0=np.append(aim, program.f0),
        b=b,
    )
    best = Support.NONE
    for candidate in (solve(centring, _CENTRED, run).moments, y):
        run.check()
        if candidate is not None and best is not Support.EXACT:
            best = max(best, functionals.support(candidate, level, guess_kernels=True))
    return best


class _Functionals:
    """Makes a solver's moments into a rational functional L, and checks what that proves."""

    def __init__(self, joint: JointProgram, layout: Layout, gains: list[Rational], run: Run) -> None:
        self._layout, self._run, ansatz = layout, run, layout.ansatz
        self._place = {monomial: number for number, monomial in enumerate(to_monomials(layout.monomials))}
        self._equations = [
            self._row(free) | ({CONSTANT: -gain} if gain else {}) for free, gain in zip(ansatz.free, gains)
        ]
        for part in ansatz.multipliers:
            self._equations += [self._row(part.weight * Polynomial.monomial(m)) for m in to_monomials(part.basis)]
        conditions = joint.program.conditions
        self._rounded = joint.program.rounded
        # Rounded data other than the target move the equations and the blocks, so no L is exact.
        self._is_inexact = any(c.rounded and (c.has_domain or c.rounded_unknowns) for c in conditions)

    def support(self, y: Array, level: Rational, guess_kernels: bool) -> Support:
        """How well a functional near the moments `y` shows that L(target) < level."""
        best = Support.NONE
        if not np.isfinite(y).all():
            return best
        for kernel_rows in self._kernel_guesses(y) if guess_kernels else [[]]:
            if (values := self._on_equations(y, kernel_rows)) is not None:
                terms = [a * values[self._place[monomial]] for monomial, a in self._layout.ansatz.target.items()]
                margin = _ROUNDING * sum(map(abs, terms)) if self._rounded else ZERO
                if sum(terms) + margin < level:
                    best = max(best, self._semidefiniteness(values))
            if best is Support.EXACT:
                break
        return best

    def _row(self, polynomial: Polynomial) -> Row:
        return {self._place[monomial]: value for monomial, value in polynomial.items()}

    def _on_equations(self, y: Array, kernel_rows: list[Row]) -> list[Rational] | None:
        """Rational moments near `y` that meet the equations and the kernel's rows exactly, or None."""
        rows = [row for row in (*self._equations, *kernel_rows) if row]
        self._run.work += costs.exact_projection(len(y) + sum(map(len, rows)))
        echelon = eliminate(rows, work=_ELIMINATION_WORK)
        if echelon.inconsistent or echelon.deferred:
            return None
        values = [*map(rational, y.tolist()), ONE]
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * values[other] for other, factor in row.items()), ZERO)
        return values[:-1]

    def _entry(self, block: int, left: Polynomial, right: tuple[int, ...]) -> Row:
        return self._row(self._layout.ansatz.blocks[block].weighted(left * Polynomial.monomial(right)))

    def _kernel_guesses(self, y: Array) -> Iterator[list[Row]]:
        """Equations that put simple vectors into the kernels of the blocks, where all such L are singular."""
        yield []
        layout, seen = self._layout, list[list[Row]]([[]])
        matrices = layout.program.cone.blocks(layout.program.F @ y)
        spectra = list(map(np.linalg.eigh, matrices))
        largest = max([1.0, *(values[-1] for values, _ in spectra)])
        for (small, tolerance), only_rows in product(_KERNELS, (True, False)):
            rows: list[Row] = []
            for number, (matrix, (values, vectors)) in enumerate(zip(matrices, spectra)):
                basis = to_monomials(layout.ansatz.blocks[number].basis)
                kernel = vectors[:, values < small * largest]
                kernel = np.eye(len(basis))[:, matrix.diagonal() < small * largest] if only_rows else kernel
                for vector in _simple_basis(kernel, tolerance):
                    combination = Polynomial({monomial: entry for monomial, entry in zip(basis, vector) if entry})
                    rows += [self._entry(number, combination, monomial) for monomial in basis]
            if rows not in seen:
                seen.append(rows)
                yield rows

    def _semidefiniteness(self, values: list[Rational]) -> Support:
        """Whether the moment matrices at these values are semidefinite: exactly, nearly or not at all.

        Each block is formed exactly. It is definite by its eigenvalues, or else semidefinite by an exact LDL'.
        """
        support = Support.NEAR if self._is_inexact else Support.EXACT
        for number, block in enumerate(self._layout.ansatz.blocks):
            basis = to_monomials(block.basis)
            self._run.work += costs.exact_moment_matrix(len(basis))
            entries = [
                [self._entry(number, Polynomial.monomial(u), v) for v in basis[: i + 1]] for i, u in enumerate(basis)
            ]
            lower = [[sum((a * values[m] for m, a in entry.items()), ZERO) for entry in row] for row in entries]
            least = _least_scaled_eigenvalue(lower)
            if least < -_NEAR:
                return Support.NONE
            if least <= 0 and (len(basis) > _LARGEST_EXACT_BLOCK or factored(lower, [UNIT] * len(basis)) is None):
                support = Support.NEAR
        return support


def _least_scaled_eigenvalue(lower: list[list[Rational]]) -> float:
    """A lower bound, for the matrix without its rows that are exactly zero."""
    kept = [i for i, row in enumerate(lower) if any(row) or any(later[i] for later in lower[i:])]
    matrix = np.array([[to_float(lower[max(i, j)][min(i, j)]) for j in kept] for i in kept])
    if not kept:
        return np.inf
    is_scalable = np.isfinite(matrix).all() and matrix.diagonal().min() > 1e-150
    return float(least_scaled_eigenvalues(matrix[None])[0]) if is_scalable else -np.inf


def _simple_basis(kernel: Array, tolerance: float) -> list[list[Rational]]:
    """The reduced row echelon form of the columns' span, with each entry rounded to a simple fraction."""
    if not kernel.size:
        return []
    pivots = scipy.linalg.qr(kernel.T, mode="r", pivoting=True)[1][: kernel.shape[1]]
    echelon = np.linalg.solve(kernel.T[:, pivots], kernel.T)
    return [[simplest_near(entry, tolerance) for entry in row] for row in echelon.tolist()]
