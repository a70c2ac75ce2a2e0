"""A variable t that is the greatest of some arguments: t >= a for each, and perhaps (t - a) (t - b) = 0."""

from collections.abc import Sequence
from functools import partial

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.failures import NeedsSplit
from sossparse._provers.elimination.lemmas import Goal, Lemma, Product, Zero, replaced
from sossparse._provers.elimination.rules.rule import Prover
from sossparse._provers.elimination.samples import Sample


class Maximum:
    """The rule that eliminates a maximum t.

    `excesses` are the facts t - a >= 0. Only a maximum of two arguments has an `equation` here.
    """

    is_lossy, urgency = False, 2

    def __init__(self, variable: int, excesses: Sequence[Lemma], equation: Lemma | None) -> None:
        self.variable, self.excesses, self._equation = variable, excesses, equation
        self._arguments = [excess.polynomial.context().gen(variable) - excess.polynomial for excess in excesses]

    def inputs(self) -> list[Poly]:
        return self._arguments

    def degree(self, inputs: list[Number | None]) -> Number | None:
        return inputs[0] if len(set(inputs)) == 1 else None

    def value(self, sample: Sample) -> Number | None:
        values = list(map(sample.at, self._arguments))
        return None if any(value is None for value in values) else max(value for value in values if value is not None)

    def eliminate(self, goal: Goal, cell: Cell, prover: Prover) -> Lemma:
        """Proves the goal with the maximum replaced by an argument.

        Any argument serves if the goal rises with the maximum and is still true. Otherwise the proof uses the greater
        of two arguments, by cases if the cell has both orders.
        """
        builder, prove = prover.builder, partial(prover.prove, cell=cell)
        images = [replaced(goal.polynomial, self.variable, argument) for argument in self._arguments]
        is_true = [-1 not in prover.signs(image, cell) for image, _ in images]
        for (image, slope), excess, will_do in zip(images, self.excesses, is_true):
            if will_do and -1 not in prover.signs(slope, cell):
                return builder.reduced(goal, image, [Product([excess, prove(Goal(slope))])], prove)
        if self._equation is None:
            raise NeedsSplit

        def where_greater(which: int, order: Lemma) -> Lemma:
            image, slope = images[which]
            return builder.reduced(goal, image, [Zero(slope, self._equals(which, order, prover))], prove)

        difference = self._arguments[0] - self._arguments[1]
        if len(signs := prover.signs(difference, cell)) < 2:
            return (
                where_greater(1, prove(Goal(-difference))) if -1 in signs else where_greater(0, prove(Goal(difference)))
            )
        if all(is_true):
            return builder.by_cases(goal, difference, lambda order: where_greater(1 if order.is_strict else 0, order))
        raise NeedsSplit

    def _equals(self, which: int, order: Lemma, prover: Prover) -> Lemma:
        """t = a, given a >= b. If t > a, then -(t - a)^2 = (t - a) (a - b) - (t - a) (t - b) would be nonnegative."""
        builder, excess, equation = prover.builder, self.excesses[which], self._equation
        assert equation is not None

        def refute(denial: Lemma) -> Lemma:
            return builder.derived(
                -builder.one, [Product([denial, order]), Zero(-builder.one, equation)], [denial, denial]
            )

        return builder.pinched(excess, builder.by_contradiction(-excess.polynomial, refute))
