"""The constraints of an SOS program, joined into one ansatz.

Each constraint's polynomials are multiplied by a variable of its own, its tag. That keeps the monomials of different
constraints apart, so the one relaxation builder can lay out all of them together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from sossparse._algebra.numbers import ONE, Rational, power_of_two
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import basis_of, to_monomials, to_rows
from sossparse._model.statement import Statement
from sossparse._reductions.frame import Frame, frame_for
from sossparse._reductions.ledger import UNIT
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._relaxation.ansatz import Ansatz, Block, ansatz_for
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.cost import check_size
from sossparse._support.errors import TooLargeError
from sossparse._support.run import Run

# A polynomial that is affine in the unknowns: the part that each multiplies, with -1 for the part without any.
Affine = dict[int, Polynomial]


@dataclass(frozen=True)
class Condition:
    """`parts` must be zero, or else nonnegative on `domain` by an identity; `linear` variables index a matrix."""

    parts: Affine
    domain: Statement
    is_zero: bool = False
    order: int | None = None
    linear: tuple[int, ...] = ()

    def at(self, values: list[Rational]) -> Polynomial:
        result = Polynomial()
        for unknown, part in self.parts.items():
            result.add_multiple(part, ONE if unknown < 0 else values[unknown])
        return result

    @cached_property
    def system(self) -> System:
        """Its objective has every monomial that the constraint can have."""
        support = Polynomial(dict.fromkeys((monomial for part in self.parts.values() for monomial in part), ONE))
        system = System(replace(self.domain, objective=support))
        propagate(system, impose=False)
        return system

    @property
    def has_domain(self) -> bool:
        return bool(self.domain.facts or self.domain.equalities)


class Piece(NamedTuple):
    """How one condition enters the SDP: divided by `size`, in `frame`, times the variable `tag`."""

    blueprint: Blueprint
    frame: Frame
    size: Rational
    tag: int


def joined(
    conditions: list[Condition], blueprints: list[Blueprint], gains: list[float], run: Run
) -> tuple[list[Piece], Ansatz]:
    first_tag = max(len(condition.domain.names) for condition in conditions)
    size = max(map(abs, gains), default=0.0) or 1.0
    ansatz = Ansatz(Polynomial(), [], [], [Polynomial() for _ in gains], [gain / size for gain in gains])
    pieces = []
    for tag, (condition, blueprint) in enumerate(zip(conditions, blueprints), first_tag):
        frame = Frame.identity(len(condition.domain.names))
        if condition.has_domain and blueprint.options.scaling:
            boxed = blueprint.system.copy()
            boxed.variables = list(filter(boxed.is_boxed, boxed.variables))
            frame = frame_for(boxed, "unshifted" if blueprint.closure else "centred")
        parts = {unknown: frame.inward(part) for unknown, part in condition.parts.items()}
        piece = Piece(
            blueprint, frame, power_of_two(max((part.largest for part in parts.values()), default=0) or ONE), tag
        )
        pieces.append(piece)
        for unknown, part in parts.items():
            total, sign = (ansatz.target, 1) if unknown < 0 else (ansatz.free[unknown], -1)
            total.add_multiple(part, sign / piece.size, (tag,))
        if not condition.is_zero:
            own, marker = _own_ansatz(condition, blueprint, frame, run), Polynomial.monomial((tag,))
            ansatz.blocks.extend(block._replace(weight=block.weight * marker) for block in own.blocks)
            ansatz.multipliers.extend(part._replace(weight=part.weight * marker) for part in own.multipliers)
    return pieces, ansatz


def _own_ansatz(condition: Condition, blueprint: Blueprint, frame: Frame, run: Run) -> Ansatz:
    if not condition.linear:
        check_size(blueprint)
        return ansatz_for(blueprint, frame, Polynomial(), run)
    # z' M z is a sum of squares of polynomials that are linear in z.
    blocks = []
    for clique, order in zip(blueprint.cover.cliques, blueprint.cover.orders):
        others = tuple(variable for variable in clique if variable not in condition.linear)
        if blueprint.count(others, order - 1) * (len(clique) - len(others)) > 2_000:
            raise TooLargeError("an SOS matrix would need a Gram matrix of more than 2,000 rows; lower its degree")
        basis = to_monomials(basis_of(others, order - 1))
        rows = [tuple(sorted((*monomial, z))) for z in clique if z in condition.linear for monomial in basis]
        blocks.append(Block(UNIT, (), ONE, to_rows(rows)))
    return Ansatz(Polynomial(), blocks, [])
