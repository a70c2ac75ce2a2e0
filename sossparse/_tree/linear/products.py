"""McCormick's rows for a product u v: each of (u - lower) and (upper - u), times each of the like for v."""

from collections.abc import Sequence

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational
from sossparse._reductions.ledger import UNIT, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree.linear.family import Family, Region, Step
from sossparse._tree.linear.unknowns import Unknowns


class Products(Family):
    def __init__(self, unknowns: Unknowns) -> None:
        products = unknowns.factors[unknowns.factors[:, 1] != unknowns.factors[:, 2]]
        tables = []
        for sides in ((LOWER, LOWER), (UPPER, UPPER), (LOWER, UPPER), (UPPER, LOWER)):
            is_needed = unknowns.needs_floor if sides[0] == sides[1] else unknowns.needs_ceiling
            own = products[is_needed[products[:, 0]]]
            tables.append(np.column_stack([own, np.tile(sides, (len(own), 1))]))
        # For each row: the product, its two factors, and the side of each factor's end.
        self._table = table = np.concatenate(tables)
        self.columns, self.lengths = table[:, :3].ravel(), np.full(len(table), 3)
        # Where those ends are, among all lower ends followed by all upper ones.
        self._ends = (table[:, 1:3] + np.where(table[:, 3:] == UPPER, unknowns.count, 0)).T
        self._signs = (table[:, 3] * table[:, 4]).astype(float)

    def entries(self, region: Region) -> tuple[Array, Array]:
        """The coefficients and constants of the rows sign * (u - a)(v - b), where a and b are ends of the region."""
        a, b = np.concatenate([region.low, region.high])[self._ends]
        signs = self._signs
        return np.array([signs, -signs * b, -signs * a]).T.ravel(), signs * a * b

    def cite(self, rows: Sequence[tuple[int, Rational]], region: Region, step: Step) -> None:
        for row, weight in rows:
            _, left, right, left_side, right_side = self._table[row].tolist()
            step.derivation.squares.append(
                Square(weight, UNIT, (step.end(left, left_side), step.end(right, right_side)))
            )
