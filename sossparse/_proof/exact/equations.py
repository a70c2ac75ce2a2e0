"""The coefficients of an identity that must match exactly, as linear equations in all its unknowns.

A residual is harmless where a Gram matrix absorbs it or the box bounds it. On any other monomial it must be cancelled.
The unknowns are numbered as in (w, z): the free ones, the terms of the multipliers, and the Gram matrices' entries.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, Echelon, Row, eliminate
from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._relaxation.ansatz import Ansatz
from sossparse._relaxation.layout import Layout
from sossparse._relaxation.residual import DefiniteBlocks
from sossparse._sdp.program import Dual

# Entries that exact elimination may update: a few seconds.
ELIMINATION_WORK = 2e6
# The weight of a free unknown as a pivot: it is one only in a row that has nothing else.
_LAST = 1e-100


def solved_for(
    target: Polynomial,
    columns: Iterable[tuple[int, Polynomial]],
    weight: Callable[[int], float],
    monomials: Container[Monomial] | None = None,
    work: float = ELIMINATION_WORK,
    merit: Callable[[Rational], float] = abs,
) -> Echelon:
    """The equation target = sum(unknown * column) in solved form, on these monomials or on all.

    Unknowns of a greater `weight` are solved for first, and those with a coefficient of greater `merit`.
    """
    equations: dict[Monomial, Row] = defaultdict(dict)
    for unknown, column in (*columns, (CONSTANT, -target)):
        for monomial, value in column.items():
            if monomials is None or monomial in monomials:
                equations[monomial][unknown] = value
    return eliminate(list(equations.values()), weight=weight, merit=merit, work=work)


def free_last(ansatz: Ansatz) -> Callable[[int], float]:
    """Weights under which a free unknown is solved for only in terms of other free ones.

    Those rows are then all that the equations ask of them.
    """
    return lambda unknown: _LAST if unknown < len(ansatz.free) else 1.0


def corrections(
    layout: Layout, chosen: Array, remainder: Polynomial, capacity: Array
) -> Iterator[tuple[int, Rational, Polynomial]]:
    """Changes to a few unknowns that cancel the remainder on the chosen monomials, each with the unknown's column.

    Elimination in floating point chooses those unknowns, and prefers Gram entries with much `capacity`.
    """
    values, sources, monomials = layout.terms
    free, height = len(layout.ansatz.free), len(layout.program.b)
    kept = chosen[monomials] & (sources > free)
    matrix = sparse.csr_array(
        (values[kept], (monomials[kept], sources[kept] - 1)), (len(chosen), height + len(capacity))
    )
    matrix.eliminate_zeros()
    ends, unknowns, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    rows = [dict(zip(unknowns[start:end], entries[start:end])) for start, end in pairwise(ends) if start < end]
    weight = np.concatenate([np.ones(height), capacity]).tolist().__getitem__
    columns = dict(_columns(layout, eliminate(rows, weight=weight, noise=1e-11, work=ELIMINATION_WORK).solved))
    wanted = set(to_monomials(layout.monomials[chosen]))
    for unknown, row in solved_for(remainder, columns.items(), weight, wanted, ELIMINATION_WORK / 5).solved.items():
        yield unknown, row.get(CONSTANT, ZERO), columns[unknown]


@dataclass
class ExactEquations:
    """The equations of some `monomials` in solved form. Those that are `unreached` hold only free unknowns."""

    layout: Layout
    monomials: Array
    unreached: Array
    echelon: Echelon

    @property
    def is_inconsistent(self) -> bool:
        return bool(self.echelon.inconsistent)

    @property
    def are_independent(self) -> bool:
        values, _, monomials = self.layout.terms
        has_terms = np.zeros(len(self.monomials), bool)
        has_terms[monomials[values != 0]] = True
        return len(self.echelon.solved) == np.count_nonzero(self.monomials & has_terms)

    @cached_property
    def on_free(self) -> dict[int, Row]:
        """What the equations force on the free unknowns: some of them in terms of the others."""
        return {k: row for k, row in self.echelon.solved.items() if k < len(self.layout.ansatz.free)}

    def solution_near(self, free: Sequence[Rational], blocks: DefiniteBlocks) -> Dual | None:
        """The exact solution that differs from `blocks` only in its pivots, rounded to floating point.

        The `free` unknowns must meet their own equations. It is None if the blocks might not stay definite.
        """
        height = len(blocks.w)
        floats = np.concatenate([blocks.w, blocks.z])
        moved, mirrors = floats.copy(), self.layout.gram_cone.transposed

        def value(unknown: int) -> Rational:
            if unknown == CONSTANT:
                return ONE
            return free[unknown] if unknown < len(free) else rational(floats[unknown])

        for pivot, row in self.echelon.solved.items():
            exact = sum((factor * value(other) for other, factor in row.items()), ZERO)
            moved[pivot] = to_float(exact)
            if (entry := pivot - height) >= 0:
                if abs(exact - value(pivot)) > rational(blocks.capacity[entry]):
                    return None
                moved[height + mirrors[entry]] = moved[pivot]
        return Dual(moved[height:], moved[:height])


def exact_equations(layout: Layout, is_loose: Array) -> ExactEquations:
    """The equations of the loose monomials, and of those that no Gram matrix or multiplier reaches.

    If elimination takes too long on them all, only the latter are kept.
    """
    program, free = layout.program, len(layout.ansatz.free)
    unreached = np.ones(len(layout.monomials), bool)
    unreached[program.F.indices] = unreached[program.A[free:].indices] = False

    def on(chosen: Array, work: float) -> ExactEquations:
        monomials = set(to_monomials(layout.monomials[chosen]))
        _, sources, places = layout.terms
        columns = _columns(layout, (np.unique(sources[chosen[places] & (sources > 0)]) - 1).tolist())
        echelon = solved_for(layout.ansatz.target, columns, free_last(layout.ansatz), monomials, work)
        return ExactEquations(layout, chosen, unreached, echelon)

    equations = on(is_loose | unreached, ELIMINATION_WORK)
    return on(unreached, np.inf) if equations.echelon.deferred else equations


def _columns(layout: Layout, unknowns: Iterable[int]) -> Iterator[tuple[int, Polynomial]]:
    """Each of the unknowns with what it adds to the identity. An entry stands for its mirror too."""
    ansatz = layout.ansatz
    shifts, height = ansatz.shifts(), len(layout.program.b)
    for unknown in unknowns:
        if unknown < len(ansatz.free):
            column = ansatz.free[unknown]
        elif unknown < height:
            number, monomial = shifts[unknown - len(ansatz.free)]
            column = ansatz.multipliers[number].weight * Polynomial.monomial(monomial)
        else:
            number, i, j = (int(part[unknown - height]) for part in layout.gram_cone.coordinates)
            block = ansatz.blocks[number]
            column = block.entry(*to_monomials(block.basis[[i, j]])).scaled(ONE if i == j else 2 * ONE)
        yield unknown, ansatz.rewriting.divide(column)[0]
