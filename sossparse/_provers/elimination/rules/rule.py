"""What a rule offers, and what it may ask of the prover."""

from typing import Protocol

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.lemmas import Goal, Lemma, LemmaBuilder, longest
from sossparse._provers.elimination.samples import Sample


class Prover(Protocol):
    builder: LemmaBuilder

    def prove(self, goal: Goal, cell: Cell) -> Lemma:
        """Raises `Stuck` if it finds no proof."""

    def samples(self, cell: Cell) -> list[Sample]: ...

    def signs(self, poly: Poly, cell: Cell) -> set[int]:
        """The signs, 1 or -1, that the polynomial has at the cell's samples."""

    def spend(self, work: float) -> None: ...


class Rule(Protocol):
    """How one `variable` depends on its `inputs`."""

    variable: int
    # Whether eliminating it makes the goal stronger, and less so on a smaller cell.
    is_lossy: bool
    # Of two variables that do not depend on each other, the more urgent is eliminated first.
    urgency: int

    def inputs(self) -> list[Poly]: ...

    def degree(self, inputs: list[Number | None]) -> Number | None:
        """The variable's degree of homogeneity, from those of its inputs. None means that it has none."""

    def value(self, sample: Sample) -> Number | None:
        """The variable's value at the sample, or None where it is undefined."""

    def eliminate(self, goal: Goal, cell: Cell, prover: Prover) -> Lemma:
        """Proves the goal from goals without the variable, or with lower powers of it. It raises `NeedsSplit` if no
        one way serves the whole cell.
        """


def product_work(left: Poly, right: Poly) -> float:
    """Nominal seconds for writing out a product of polynomials, and for the verifier to check it."""
    length = 1 + (longest(left) + longest(right)) / 1000
    return (1.5e-6 * len(left) * len(right) + 3e-5 * (len(left) + len(right))) * length
