"""What the two programs of an SDP are made of.

The SOS program maximizes offset + sum(gain * unknown), where each known + sum(unknown * part) has an identity. Its dual
has a functional L for each identity. It minimizes offset + sum(L(known)), where sum(L(part)) = -gain for each unknown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sossparse._algebra.matrices import contracted
from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import ZERO, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.notation import Notation
from sossparse._programs.conditions import Affine
from sossparse._reductions.ledger import FIRST_MATRIX
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.ansatz import Block, Multiplier
from sossparse._relaxation.formulation import Formulation
from sossparse._support.display import counted

# The blocks and the equations that are shown, and the terms of a polynomial and of a factor or an entry.
MOST_BLOCKS, MOST_EQUATIONS, MOST_TERMS, FEW_TERMS = 10, 8, 30, 6


class WrittenIdentity(NamedTuple):
    """One identity of an SDP: its `parts` in the user's variables, and its blocks and multipliers in scaled ones."""

    parts: Affine
    formulation: Formulation
    scaling: Scaling
    blocks: Sequence[Block]
    multipliers: Sequence[Multiplier]
    names: Sequence[str]

    def unscaled(self, elements: list[Polynomial]) -> list[Polynomial]:
        """A basis in the user's variables: monomials if they span the same space, and otherwise monic polynomials."""
        images = list(map(self.scaling.outward, elements))
        monomials = set[Monomial]().union(*images)
        if len(monomials) == len(images):
            return [Polynomial.monomial(m) for m in sorted(monomials, key=lambda m: (len(m), m))]
        return [image.scaled(1 / image[max(image, key=len)]) for image in images]

    def basis(self, block: Block) -> list[Polynomial]:
        return self.unscaled([block.element(monomial) for monomial in to_monomials(block.basis)])

    def shifts(self, basis: Array) -> list[Polynomial]:
        return self.unscaled(list(map(Polynomial.monomial, to_monomials(basis))))

    def constraints(self, block: Block) -> list[Polynomial]:
        return [] if block.matrix else [self.formulation.system.ledger.facts[fact] for fact in block.times]

    def entry(self, block: Block, product: Polynomial) -> Polynomial:
        """What a product of two elements of a block's basis adds to the identity."""
        if block.matrix:
            matrix = self.formulation.system.statement.matrices[FIRST_MATRIX - block.times[0]]
            product = contracted(product, matrix, block.first_marker)
        return Polynomial.product([product, *self.constraints(block)])

    def by_clique(self) -> Iterator[tuple[tuple[int, ...], Block]]:
        """Each block with the first clique that holds it. Within a clique, the moment matrices come first."""
        cover = self.formulation.cover

        def place(block: Block) -> int:
            variables = {v for v in block.basis.ravel().tolist() if 0 <= v < len(self.names)}
            return min(cover.hosts(variables.union(*(g.variables() for g in self.constraints(block))), 0), default=0)

        for block in sorted(self.blocks, key=lambda block: (place(block), len(block.times), -len(block.basis))):
            yield cover.cliques[place(block)], block


@dataclass
class Textbook:
    """Both programs. The user's objective is `sign` times that of the SOS program.

    If it `is_relaxation`, its one unknown is the bound, and it may have `moment_bounds` as further rows.
    """

    identities: Sequence[WrittenIdentity]
    gains: Sequence[Rational]
    sign: int
    offset: Rational = ZERO
    unknowns: Sequence[str] = ()
    is_relaxation: bool = True
    moment_bounds: int = 0


def left_out(notation: Notation, count: int, noun: str) -> list[str]:
    """What says that so many more things were cut, if any were."""
    return [notation.words(f"... ({counted(count, 'more ' + noun)})")] if count > 0 else []
