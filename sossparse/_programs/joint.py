"""The conditions of an SOS program, joined into one SDP.

Each condition's polynomials are multiplied by a variable of its own, its tag. That keeps the monomials of different
conditions apart, so the one relaxation builder can lay out all of them together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from sossparse._algebra.elimination import CONSTANT, Row
from sossparse._algebra.matrices import mapped
from sossparse._algebra.monomial_arrays import Array, basis_of, multiply, to_monomials, to_rows
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._programs.conditions import KNOWN, Condition, Program
from sossparse._programs.coordinates import Coordinates, Spread, narrowed
from sossparse._proof.exact.equations import ExactEquations, exact_equations
from sossparse._reductions.affine_coordinates import MOST_TILTED
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._relaxation.ansatz import Ansatz, Block, Multiplier, ansatz_for, characters_of
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.layout import Layout, lay_out
from sossparse._relaxation.posed import PosedSDP
from sossparse._relaxation.ranges import Ranges
from sossparse._relaxation.samples.identity import Identity
from sossparse._relaxation.size import check_size
from sossparse._sdp.program import Settings
from sossparse._sdp.solve import Answer
from sossparse._sparsity.chordal import Clique
from sossparse._sparsity.term import classes_of
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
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

    @property
    def can_tilt(self) -> bool:
        """Whether coordinates that mix its variables would keep its form and cost it no bounds."""
        formulation = self.formulation
        is_whole = len(formulation.cover.cliques) == 1 and not formulation.splits_by_terms and not formulation.group
        return is_whole and not formulation.system.box and len(self.scaling.scale) <= MOST_TILTED

    @property
    def ranges(self) -> Ranges:
        return Ranges.of(self.formulation.system, self.scaling)

    def target_at(self, values: Sequence[Rational]) -> Polynomial:
        """The polynomial that its squares must sum to, as the SDP has it but without the tag."""
        return self.scaling.inward(self.condition.at(values)).scaled(1 / self.size)


class JointProgram(PosedSDP):
    """All conditions of an SOS program as one SDP.

    The SDP's dual is the program: its free unknowns are the program's, each divided by its unit.
    """

    def __init__(
        self, program: Program, formulations: Sequence[Formulation], coordinates: Coordinates, run: Run
    ) -> None:
        self.program, self.coordinates = program, coordinates
        gains = [gain * unit for gain, unit in zip(program.gains, coordinates.units)]
        self.sign, self.offset = program.sign, program.value_at([ZERO] * program.count)
        self.size = power_of_two(max(map(abs, gains), default=0) or ONE)
        self.gains = [gain / self.size for gain in gains]
        self._ansatz = Ansatz(Polynomial(), [], [], [Polynomial() for _ in gains], list(map(to_float, self.gains)))
        rows = enumerate(zip(program.conditions, formulations, coordinates.scalings), program.first_tag)
        self.pieces = [self._join(*row, tag, run) for tag, row in rows]
        # Where every variable is bounded, little can be gained by pruning.
        systems = [formulation.system for formulation in formulations]
        self._is_thorough = not all(system.is_boxed(variable) for system in systems for variable in system.variables)
        super().__init__(self._ansatz, formulations, None, self._is_thorough, run)

    @cached_property
    def lossless_layout(self) -> Layout:
        """The SDP with only those reductions that are sure to keep every solution of the form."""
        return lay_out(self._ansatz, self.formulations, None, False, Run()) if self._is_thorough else self.layout

    def settings(self, options: Options) -> Settings:
        return Settings(min(options.tol, 1e-6) / 100, min(1.0, self.unit), options.max_iterations, options.solver)

    def solve(self, options: Options, run: Run) -> Answer:
        return self.answer(options, self.settings(options), run)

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

    def narrowed(self, y: Array | None) -> Coordinates:
        """Coordinates that are fitted to the moments `y`."""
        spreads = [[] if y is None else self._spreads(piece, y) for piece in self.pieces]
        return narrowed(self.program, self.coordinates, spreads)

    def _spreads(self, piece: Piece, y: Array) -> list[Spread]:
        """Where the moments `y` put a condition's variables: all together if they can be mixed, or else one by one.

        There are none if the moments give the condition no weight. A missing moment of degree 1, or of a product of two
        variables, is one that a symmetry makes zero.
        """
        variables = range(len(piece.scaling.scale))
        groups = [list(variables)] if piece.can_tilt else [[variable] for variable in variables]
        pairs = [(min(pair), max(pair), piece.tag) for group in groups for pair in product(group, repeat=2)]
        moments = self.layout.moments(y, to_rows([(piece.tag,), *((v, piece.tag) for v in variables), *pairs]))
        if not moments[0] > 0 or piece.condition.linear or not variables:
            return []
        means, products = np.split(moments[1:] / moments[0], [len(variables)])
        spreads = []
        for group, own in zip(groups, np.split(products, len(groups))):
            mean, second = np.nan_to_num(means[group]), own.reshape(len(group), -1)
            if np.isfinite(second.diagonal()).all():
                spreads.append(Spread(group, mean, np.nan_to_num(second) - np.outer(mean, mean)))
        return spreads

    def moments_of(self, piece: Piece, y: Array, rows: Array) -> Array:
        """One condition's moments of these monomials: 0 where a symmetry says so, and NaN where the SDP has none."""
        tagged = multiply(rows, np.full((len(rows), 1), piece.tag, np.int32))
        moments = self.layout.moments(y, tagged)
        for place in np.flatnonzero(np.isnan(moments)).tolist():
            moments[place] = 0.0 if self._is_odd(*to_monomials(tagged[[place]])) else np.nan
        return moments

    def _is_odd(self, monomial: Monomial) -> bool:
        """Whether the SDP was reduced by a change of signs that turns this monomial into its negative."""
        is_reduced = any(formulation.closure for formulation in self.formulations)
        has_matrices = any(block.matrix for block in self._ansatz.blocks)
        return is_reduced and not has_matrices and bool(classes_of(to_rows([monomial]), self._characters)[0])

    @cached_property
    def _characters(self) -> Array:
        return characters_of(self._ansatz)

    def values_of(self, w: Array) -> list[Rational]:
        return [rational(value) * unit for value, unit in zip(w.tolist(), self.coordinates.units)]

    def scaled(self, values: Sequence[Rational]) -> Array:
        return np.array([to_float(value / unit) for value, unit in zip(values, self.coordinates.units)])

    def blocks_of(self, piece: Piece) -> list[int]:
        """The numbers of one condition's blocks in the layout, the largest first."""
        return [k for k, block in enumerate(self.layout.ansatz.blocks) if next(iter(block.weight))[-1] == piece.tag][
            ::-1
        ]

    def multipliers_of(self, piece: Piece) -> list[int]:
        return [k for k, part in enumerate(self.layout.ansatz.multipliers) if next(iter(part.weight))[-1] == piece.tag]

    def monomials_of(self, piece: Piece) -> tuple[Array, Array]:
        """The numbers of one condition's monomials in the layout, and those monomials without the tag."""
        numbers = np.flatnonzero(self.layout.monomials[:, -1] == piece.tag)
        return numbers, self.layout.monomials[numbers, :-1]

    def ansatz_of(self, piece: Piece) -> Ansatz:
        """One condition's blocks, in order of rising size, and its multipliers, without the tag."""

        def untagged(polynomial: Polynomial) -> Polynomial:
            return polynomial.derivative(piece.tag)

        ansatz = self.layout.ansatz
        blocks = (ansatz.blocks[k] for k in self.blocks_of(piece)[::-1])
        multipliers = (ansatz.multipliers[k] for k in self.multipliers_of(piece))
        return Ansatz(
            untagged(ansatz.target),
            [block._replace(weight=untagged(block.weight), matrix=mapped(block.matrix, untagged)) for block in blocks],
            [part._replace(weight=untagged(part.weight)) for part in multipliers],
        )

    def identity_of(self, piece: Piece) -> Identity:
        """One condition's part of the SDP, with its free polynomials."""
        free = [polynomial.derivative(piece.tag) for polynomial in self.layout.ansatz.free]
        ansatz = replace(self.ansatz_of(piece), free=free)
        return Identity(ansatz, self.monomials_of(piece)[1], piece.formulation, piece.scaling)

    @cached_property
    def equations(self) -> ExactEquations:
        """The equations of the monomials on which no residual can be absorbed or bounded."""
        is_loose = np.ones(len(self.layout.monomials), bool)
        is_loose[self.layout.monomial_entries[1]] = False
        for piece in self.pieces:
            numbers, monomials = self.monomials_of(piece)
            # What is bounded on the box is taken from the constant, so a Gram matrix must hold that.
            if len(numbers) and (monomials[0] < 0).all() and not is_loose[numbers[0]]:
                is_loose[numbers] &= np.isinf(piece.ranges.sizes(monomials))
        return exact_equations(self.layout, is_loose)

    def on_equations(self, values: Sequence[Rational], forced: Mapping[int, Row] | None = None) -> list[Rational]:
        """The values, with some changed so that they meet the equations that they must, or else these, exactly."""
        units, result = self.coordinates.units, list(values)
        scaled = {unknown: value / units[unknown] for unknown, value in enumerate(values)} | {CONSTANT: ONE}
        for unknown, row in (forced or self.equations.on_free).items():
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
