"""Exact proofs that an SOS program has no solution, or no better one: a linear functional on the monomials.

Let L be nonnegative on each block's squares and zero on the multiples of equalities. Applied to the identity
target - sum(u_k * free_k) = squares + multiples, it gives sum(u_k * L(free_k)) <= L(target) for every solution u. So if
L(free_k) is the gain of u_k, then L(target) bounds the objective; and if L(free_k) = 0 > L(target), there is no
solution. L is the solver's, made rational, with the equations restored exactly.

A program can have no rational L at all: for a saddle, every L lies on the unstable direction. Then L is only *near*:
its equations and its zero rows are exact, and its blocks, scaled to a unit diagonal, are semidefinite to `_NEAR`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from itertools import compress, islice, product
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Echelon, Row, eliminate
from sossparse._algebra.monomial_arrays import TINY, Array, to_monomials
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import factored
from sossparse._programs.joint import JointProgram
from sossparse._proof import costs
from sossparse._proof.exact.equations import ELIMINATION_WORK
from sossparse._reductions.ledger import UNIT
from sossparse._relaxation.layout import Layout
from sossparse._relaxation.residual import least_scaled_eigenvalues
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import Settings
from sossparse._sdp.solve import Answer, solve
from sossparse._support.run import Run

# Guesses at a kernel: the eigenvalues that count as zero, and how near its basis must be to simple fractions.
_KERNELS = ((1e-12, 1e-6), (1e-10, 1e-4), (1e-8, 1e-4), (1e-6, 1e-3), (1e-4, 1e-2))
# Rows up to which exact elimination on a matrix takes less than a second.
_LARGEST_EXACT_BLOCK = 60
# How far below zero an eigenvalue may lie where no rational functional exists; docs/sos-programs.md states it.
_NEAR = 1e-11
# The solver's iterates that are tried, from the last one back.
_MOST_ITERATES = 3
_CENTRED = Settings(accuracy=1e-13, iteration="central")
# With irrational coefficients, the share of its terms by which L(target) must pass its level.
_ROUNDING = rational(1, 10**30)


class Support(IntEnum):
    """How well a functional L supports a verdict: not at all, only nearly (see above), or exactly."""

    NONE = 0
    NEAR = 1
    EXACT = 2


class DualBound(NamedTuple):
    """A value of the objective that no solution beats, and how well that is shown."""

    support: Support = Support.NONE
    value: Rational = INFINITY


def is_infeasible(joint: JointProgram, ray: Array | None, run: Run) -> Support:
    """How well a functional shows that there is no solution. The solver's `ray` is tried first, if it gave one."""
    functionals = _Functionals(joint, [ZERO] * joint.program.count, run)
    return functionals.below(ZERO, -1.0, [] if ray is None else [ray]).support


def bound_from_moments(joint: JointProgram, answer: Answer, run: Run) -> DualBound:
    """The bound that the solver's own moments prove, at about the cost of one of its steps."""
    functionals = _Functionals(joint, joint.gains, run)
    return _in_objective(joint, functionals.first_exact(_moments(answer, run), INFINITY))


def bound_within(joint: JointProgram, answer: Answer, value: Rational, slack: Rational, run: Run) -> DualBound:
    """A bound below `value + slack`, if one is found. That takes a further solve."""
    level = (value - joint.offset) / joint.size
    slack /= joint.size
    given = [] if answer.moments is None else [answer.moments]
    functionals = _Functionals(joint, joint.gains, run)
    return _in_objective(joint, functionals.below(level + slack, to_float(level + slack * 9 / 10), given))


def _moments(answer: Answer, run: Run) -> Iterator[Array]:
    if answer.moments is not None:
        yield answer.moments
        yield from islice(answer.corrected_moments(run), _MOST_ITERATES)


def _in_objective(joint: JointProgram, bound: DualBound) -> DualBound:
    """A bound on the SDP's objective as one on the program's."""
    return bound._replace(value=joint.offset + joint.size * bound.value) if bound.support else bound


class _Functionals:
    """Makes a solver's moments into a rational functional L, and checks what that proves."""

    def __init__(self, joint: JointProgram, gains: list[Rational], run: Run) -> None:
        """Writes the equations that L must meet: it has these `gains`, and is zero on the multiples of equalities."""
        self._layout = layout = joint.lossless_layout
        self._gains, self._run, ansatz = gains, run, layout.ansatz
        self._place = {monomial: number for number, monomial in enumerate(to_monomials(layout.monomials))}
        self._equations = [
            self._row(free) | ({CONSTANT: -gain} if gain else {}) for free, gain in zip(ansatz.free, gains)
        ]
        for part in ansatz.multipliers:
            self._equations += [self._row(part.weight * Polynomial.monomial(m)) for m in to_monomials(part.basis)]
        conditions = joint.program.conditions
        # Whether an elimination has run out of work. Further guesses at a kernel would too.
        self._is_too_costly = False
        self._rounded = joint.program.rounded
        # Rounded data other than the target move the equations and the blocks, so no L is exact.
        self._is_inexact = any(c.rounded and (c.has_domain or c.rounded_unknowns) for c in conditions)

    def first_exact(self, candidates: Iterable[Array], level: Rational) -> DualBound:
        """L(target) for the first of these moments that prove it exactly to be below the level."""
        bounds = (self._near(y, level, [[]]) for y in candidates)
        return next((bound for bound in bounds if bound.support is Support.EXACT), DualBound())

    def below(self, level: Rational, aim: float, given: list[Array]) -> DualBound:
        """An L with L(target) < level. The `given` moments are tried, and then some that lie deep in the cone."""
        given = [y for y in given if len(y) == len(self._layout.monomials)]
        if (best := self.first_exact(given, level)).support:
            return best
        for y in (self._central(aim), *given):
            self._run.check()
            if y is not None and best.support is not Support.EXACT:
                best = max(best, self._near(y, level, self._kernel_guesses(y)), key=lambda bound: bound.support)
        return best

    def _central(self, aim: float) -> Array | None:
        """Moments in the relative interior of {y: c.y <= aim}, where an interior-point method without a cost ends."""
        program, b = self._layout.program, np.zeros(len(self._layout.program.b))
        b[: len(self._gains)] = list(map(to_float, self._gains))
        centring = replace(
            program,
            cone=Cone([1, *program.cone.sizes]),
            c=0 * program.c,
            F=sparse.vstack([sparse.csr_array(-program.c[None]), program.F], format="csr"),
            f0=np.append(aim, program.f0),
            b=b,
        )
        return solve(centring, _CENTRED, self._run).moments

    def _near(self, y: Array, level: Rational, kernels: Iterable[list[Row]]) -> DualBound:
        """The best supported L(target) below the level, of the functionals near `y` that have one of these kernels."""
        best = DualBound()
        if len(y) != len(self._layout.monomials) or not np.isfinite(y).all():
            return best
        for kernel_rows in kernels:
            if (values := self._on_equations(y, kernel_rows)) is not None:
                terms = [a * values[self._place[monomial]] for monomial, a in self._layout.ansatz.target.items()]
                value = sum(terms, ZERO) + (_ROUNDING * sum(map(abs, terms)) if self._rounded else ZERO)
                if value < level and (support := self._semidefiniteness(values)) > best.support:
                    best = DualBound(support, value)
            if best.support is Support.EXACT or self._is_too_costly:
                break
        return best

    def _row(self, polynomial: Polynomial) -> Row:
        return {self._place[monomial]: value for monomial, value in polynomial.items()}

    def _on_equations(self, y: Array, kernel_rows: list[Row]) -> list[Rational] | None:
        """Rational moments near `y` that meet the equations and the kernel's rows exactly, or None."""
        echelon = self._echelon(kernel_rows) if kernel_rows else self._plain_echelon
        if echelon.inconsistent or echelon.deferred:
            return None
        values = [*map(rational, y.tolist()), ONE]
        for unknown, row in echelon.solved.items():
            values[unknown] = sum((factor * values[other] for other, factor in row.items()), ZERO)
        return values[:-1]

    @cached_property
    def _plain_echelon(self) -> Echelon:
        return self._echelon([])

    def _echelon(self, kernel_rows: list[Row]) -> Echelon:
        rows = [row for row in (*self._equations, *kernel_rows) if row]
        self._run.work += costs.exact_projection(len(self._place) + sum(map(len, rows)))
        echelon = eliminate(rows, work=ELIMINATION_WORK)
        self._is_too_costly = bool(echelon.deferred)
        return echelon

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
                basis = to_monomials((block := layout.ansatz.blocks[number]).basis)
                kernel = vectors[:, values < small * largest]
                kernel = np.eye(len(basis))[:, matrix.diagonal() < small * largest] if only_rows else kernel
                for vector in _simple_basis(kernel, tolerance):
                    combination = block.expanded(Polynomial({m: entry for m, entry in zip(basis, vector) if entry}))
                    rows += [self._row(block.weighted(combination * block.element(monomial))) for monomial in basis]
            if rows not in seen:
                seen.append(rows)
                yield rows

    def _semidefiniteness(self, values: list[Rational]) -> Support:
        """Whether the moment matrices at these values are semidefinite: exactly, nearly or not at all.

        A block that floating point does not decide is formed exactly. It is then definite by its eigenvalues, or else
        semidefinite by an exact LDL'.
        """
        support = Support.NEAR if self._is_inexact else Support.EXACT
        lows, highs = _least_eigenvalues(self._layout, np.array(list(map(to_float, values))))
        if (highs < -_NEAR).any():
            return Support.NONE
        for block in compress(self._layout.ansatz.blocks, ~(lows > 0)):
            basis = to_monomials(block.basis)
            self._run.work += costs.exact_moment_matrix(len(basis))
            entries = [[self._row(block.entry(u, v)) for v in basis[: i + 1]] for i, u in enumerate(basis)]
            lower = [[sum((a * values[m] for m, a in entry.items()), ZERO) for entry in row] for row in entries]
            least = _least_scaled_eigenvalue(lower)
            if least < -_NEAR:
                return Support.NONE
            if least <= 0 and (len(basis) > _LARGEST_EXACT_BLOCK or factored(lower, [UNIT] * len(basis)) is None):
                support = Support.NEAR
        return support


def _least_eigenvalues(layout: Layout, y: Array) -> tuple[Array, Array]:
    """A lower bound on each block's least scaled eigenvalue at the moments that `y` rounds, and about an upper one.

    An entry that sums k products is off by at most (k + 2) u times the sum of their sizes, where u is the unit
    roundoff. An eigenvalue moves by at most the largest sum of such errors in a row. Both are NaN if a diagonal entry
    is not clearly positive.
    """
    F, cone = layout.program.F, layout.program.cone
    errors = (np.diff(F.indptr) + 2) * (np.finfo(float).eps * (abs(F) @ abs(y)) + TINY * (1 + abs(y).max(initial=0)))
    lows, highs = [np.zeros(0)], [np.zeros(0)]
    for matrices, error in zip(cone.stacks(F @ y), cone.stacks(errors)):
        diagonals = np.einsum("bii->bi", matrices)
        is_scalable = (diagonals > 1e-150).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2))
        least, roots = np.full(len(matrices), np.nan), np.sqrt(np.maximum(diagonals, 1e-150))
        least[is_scalable] = least_scaled_eigenvalues(matrices[is_scalable])
        reach = (error / (roots[:, :, None] * roots[:, None, :])).sum(axis=2).max(axis=1)
        lows.append(least - reach)
        highs.append(np.where(reach < _NEAR, least + 2 * _NEAR, np.nan))
    return np.concatenate(lows), np.concatenate(highs)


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
