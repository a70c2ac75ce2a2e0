"""Literals of whole variables that have two values left, and the ends that they imply."""

from typing import NamedTuple

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._search.tree.model import BoxModel


class Literal(NamedTuple):
    """A 0-1 function of a variable with two values.

    It is 1 where the variable is at `value`, which is its end on this `side`; and 0 one step further in.
    """

    variable: int
    side: int
    value: float

    def polynomial(self, model: BoxModel) -> Polynomial:
        return Polynomial.affine(model.variables[self.variable], -self.side, self.side * rational(self.value) + 1)


class Implication(NamedTuple):
    """What a literal implies.

    Where the literal is 1, propagation moves the ends of the `variables` on this `side` to these `values`.
    """

    literal: Literal
    side: int
    variables: Array
    values: Array
