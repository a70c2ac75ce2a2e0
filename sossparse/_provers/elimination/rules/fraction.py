"""A variable t with q t = p. Where q is a number, p / q is put in. Otherwise the goal is multiplied by q."""

from collections.abc import Sequence
from functools import partial

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.lemmas import Divisor, Goal, Lemma, Zero, by_power, replaced
from sossparse._provers.elimination.rules.rule import Prover, product_work
from sossparse._provers.elimination.samples import Sample, shortened


class Fraction:
    """The rule that eliminates a quotient p / q.

    `nonzero` is a strict fact: q, -q or q^2. Without one, the `bounds` keep q away from 0.
    """

    # Clearing a denominator loses nothing, and cancels a pole that the numerator shares.
    is_lossy, urgency = False, 3

    def __init__(
        self, variable: int, equation: Lemma, nonzero: Lemma | None = None, bounds: Sequence[Lemma] = ()
    ) -> None:
        self.variable, self.equation, self._nonzero, self._bounds = variable, equation, nonzero, bounds
        rest, self.bottom = by_power(equation.polynomial, variable)
        self.top = -rest

    def inputs(self) -> list[Poly]:
        return [self.top, self.bottom]

    def degree(self, inputs: list[Number | None]) -> Number | None:
        return None if inputs[0] is None or inputs[1] is None else inputs[0] - inputs[1]

    def value(self, sample: Sample) -> Number | None:
        top, bottom = sample.at(self.top), sample.at(self.bottom)
        return shortened(top / bottom, 220) if top is not None and bottom else None

    def substituted(self, poly: Poly) -> tuple[Poly, Zero]:
        """The polynomial with p / q in place of the variable, where q is a number.

        With it comes the multiple of the variable's equation that makes up the difference.
        """
        slope = self.bottom.leading_coefficient()
        image, quotient = replaced(poly, self.variable, self.top / slope)
        return image, Zero(quotient / slope, self.equation)

    def eliminate(self, goal: Goal, cell: Cell, prover: Prover) -> Lemma:
        """Proves the goal from one with a lower power of the quotient, by multiplying with its denominator."""
        builder, prove = prover.builder, partial(prover.prove, cell=cell)
        if self.bottom.is_constant():
            image, zero = self.substituted(goal.polynomial)
            prover.spend(product_work(zero.factor, self.equation.polynomial))
            return builder.reduced(goal, image, [zero], prove)
        # With P = A t + B: P q = (A p + B q) + A (q t - p).
        higher, lowest = divmod(goal.polynomial, builder.variables[self.variable])
        factor, divisor = self._factor(cell, prover)
        prover.spend(product_work(goal.polynomial, divisor.nonnegative.polynomial) * 2)
        cleared = (higher * self.top + lowest * self.bottom) * factor
        return builder.reduced(goal, cleared, [Zero(higher * factor, self.equation)], prove, divisor)

    def _factor(self, cell: Cell, prover: Prover) -> tuple[Poly, Divisor]:
        """What makes q positive on the cell: its sign, or else q itself."""
        builder, key, nonzero = prover.builder, ("sign", self.variable), self._nonzero
        if nonzero and nonzero.polynomial in (self.bottom, -self.bottom):
            return builder.one * (1 if nonzero.polynomial == self.bottom else -1), Divisor(nonzero, nonzero)
        signs = prover.signs(self.bottom, cell)
        if nonzero and len(signs) > 1:
            return self.bottom, Divisor(nonzero, nonzero)
        sign = max(signs, default=1)
        if key not in cell.memory:
            signed = sign * self.bottom
            cell.memory[key] = (
                prover.prove(Goal(signed), cell) if nonzero else builder.derived(signed, uses=self._bounds)
            )
        return builder.one * sign, Divisor(cell.memory[key], nonzero, self._bounds)
