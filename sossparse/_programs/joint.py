"""The conditions of an SOS program, joined into one SDP.

Each condition's polynomials are multiplied by a variable of its own, its tag. That keeps the monomials of different
conditions apart, so the one relaxation builder can lay out all of them together.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from sossparse._algebra.elimination import CONSTANT, Echelon, Row, eliminate
from sossparse._algebra.matrices import mapped
from sossparse._algebra.monomial_arrays import Array, basis_of, to_monomials, to_rows
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._programs.conditions import KNOWN, Condition, Program
from sossparse._programs.coordinates import Coordinates
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._relaxation.ansatz import Ansatz, Block, Multiplier, ansatz_for
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.layout import Layout, lay_out
from sossparse._relaxation.size import check_size
from sossparse._sparsity.chordal import Clique
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Run

# Rows past which a Gram matrix is out of the solver's reach.
_LARGEST_MATRIX_GRAM = 2_000


class Piece(NamedTuple):
    """How one condition enters the SDP: divided by `size`, in `scaling`, times the variable `tag`."""

    condition: Condition
    formulation: Formulation
    scaling: Scaling
    size: Rational
    tag: int


class JointProgram:
    """All conditions of an SOS program as one SDP.

    The SDP's dual is the program: its free unknowns are the program's, each divided by its unit.

    The program's objective is its constant plus `gain_size` times that of the SDP.
    """

    def __init__(
        self, program: Program, formulations: Sequence[Formulation], coordinates: Coordinates, run: Run
    ) -> None:
        self.program, self.formulations, self.coordinates = program, formulations, coordinates
        gains = [gain * unit for gain, unit in zip(program.gains, coordinates.units)]
        self.gain_size = power_of_two(max(map(abs, gains), default=0) or ONE)
        self.gains = [gain / self.gain_size for gain in gains]
        self._ansatz = Ansatz(Polynomial(), [], [], [Polynomial() for _ in gains], list(map(to_float, self.gains)))
        first_tag = max(len(condition.domain.names) for condition in program.conditions)
        rows = enumerate(zip(program.conditions, formulations, coordinates.scalings), first_tag)
        self.pieces = [self._join(*row, tag, run) for tag, row in rows]
        self.layout = self.laid_out(run, prune_by_signs_only=False)

    def laid_out(self, run: Run, prune_by_signs_only: bool) -> Layout:
        """The SDP, with needless monomials pruned.

        Pruning by signs is exact. That by linear programs is not, so it may lose solutions, but adds none.
        """
        closure = next((formulation.closure for formulation in self.formulations if formulation.closure), None)
        return lay_out(self._ansatz, replace(self.formulations[0], closure=closure), None, prune_by_signs_only, run)

    def _join(self, condition: Condition, formulation: Formulation, scaling: Scaling, tag: int, run: Run) -> Piece:
        """Adds a condition's identity to the joint ansatz. The variable `tag` keeps its monomials apart from others."""
        ansatz, units = self._ansatz, (*self.coordinates.units, ONE)
        parts = {unknown: scaling.inward(part).scaled(units[unknown]) for unknown, part in condition.parts.items()}
        size = power_of_two(max((part.largest for part in parts.values()), default=0) or ONE)
        for unknown, part in parts.items():
            total, sign = (ansatz.target, 1) if unknown == KNOWN else (ansatz.free[unknown], -1)
            total.add_multiple(part, sign / size, (tag,))
        if condition.kind != "=":
            own = _own_ansatz(condition, formulation, scaling, run)
            marker = Polynomial.monomial((tag,))
            for block in own.blocks:
                matrix = mapped(block.matrix, lambda entry: entry * marker)
                ansatz.blocks.append(block._replace(weight=block.weight * marker, matrix=matrix))
            ansatz.multipliers.extend(part._replace(weight=part.weight * marker) for part in own.multipliers)
        return Piece(condition, formulation, scaling, size, tag)

    def spreads(self, y: Array | None) -> list[tuple[Array, Array] | None]:
        """The mean and the deviation of each condition's variables, or None if the moments `y` give it no weight."""
        result: list[tuple[Array, Array] | None] = []
        for piece in self.pieces:
            count = len(piece.scaling.scale)
            rows = [(piece.tag,), *((v,) * power + (piece.tag,) for power in (1, 2) for v in range(count))]
            moments = np.zeros(len(rows)) if y is None else self.layout.moments(y, to_rows(rows))
            if moments[0] > 0 and np.isfinite(moments).all() and not piece.condition.linear:
                mean, second = np.split(moments[1:] / moments[0], 2)
                result.append((mean, np.sqrt(np.maximum(second - mean**2, 0))))
            else:
                result.append(None)
        return result

    def values_of(self, w: Array) -> list[Rational]:
        return [rational(value) * unit for value, unit in zip(w.tolist(), self.coordinates.units)]

    def scaled(self, values: Sequence[Rational]) -> Array:
        return np.array([to_float(value / unit) for value, unit in zip(values, self.coordinates.units)])

    @cached_property
    def unreached(self) -> Array:
        """The monomials that no Gram matrix or multiplier reaches, whose coefficients the unknowns must make zero."""
        program = self.layout.program
        unreached = np.ones(len(self.layout.monomials), bool)
        unreached[program.F.indices] = unreached[program.A[self.program.count :].indices] = False
        return unreached

    @cached_property
    def equations(self) -> list[Row]:
        """The equations that the `unreached` coefficients vanish, in the scaled unknowns."""
        rows: dict[Monomial, Row] = {m: {} for m in to_monomials(self.layout.monomials[self.unreached])}
        for unknown, polynomial in (*enumerate(self._ansatz.free), (CONSTANT, -self._ansatz.target)):
            for monomial in polynomial.keys() & rows.keys():
                rows[monomial][unknown] = polynomial[monomial]
        return [row for row in rows.values() if row]

    @cached_property
    def echelon(self) -> Echelon:
        return eliminate(self.equations)

    def on_equations(self, values: Sequence[Rational], echelon: Echelon | None = None) -> list[Rational]:
        """The values, with some changed so that the `equations`, or these, hold exactly, if they are consistent."""
        units, result = self.coordinates.units, list(values)
        scaled = {unknown: value / units[unknown] for unknown, value in enumerate(values)} | {CONSTANT: ONE}
        for unknown, row in (echelon or self.echelon).solved.items():
            result[unknown] = units[unknown] * sum((factor * scaled[other] for other, factor in row.items()), ZERO)
        return result


def _own_ansatz(condition: Condition, formulation: Formulation, scaling: Scaling, run: Run) -> Ansatz:
    """The Gram blocks and the multipliers of one condition of an SOS program."""
    if not condition.linear:
        check_size(formulation)
        return ansatz_for(formulation, scaling, Polynomial(), run)
    # z' M z has an identity whose squares are of polynomials that are linear in z.
    ledger, blocks, multipliers = formulation.system.ledger, [], []

    def basis(clique: Clique, degree: int, power: int) -> Array:
        """The monomials of at most `degree` that have that `power` in z."""
        others = tuple(variable for variable in clique if variable not in condition.linear)
        if formulation.count(others, degree - power) * (len(clique) - len(others)) > _LARGEST_MATRIX_GRAM * power**4:
            raise TooLargeError(
                f"an SOS matrix would need a Gram matrix of more than {_LARGEST_MATRIX_GRAM:,} rows; lower its degree"
            )
        markers = combinations_with_replacement([z for z in clique if z in condition.linear], power)
        return to_rows([tuple(sorted(m + z)) for z in markers for m in to_monomials(basis_of(others, degree - power))])

    for times, clique, degree, *_ in formulation.slots:
        if degree:
            weight, factor = normalized(Polynomial.product(scaling.inward(ledger.facts[fact]) for fact in times))
            blocks.append(Block(weight, times, factor, basis(clique, degree, 1)))
    for equality, parts in formulation.multiplier_slots.items():
        weight, factor = normalized(scaling.inward(ledger.equalities[equality]))
        multipliers += [
            Multiplier(weight, equality, factor, basis(clique, degree, 2)) for clique, degree, _ in parts if degree >= 2
        ]
    return Ansatz(Polynomial(), blocks, multipliers)
