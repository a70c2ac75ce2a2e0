"""Further variables that only a local search has: for long bases of written squares, and for matrix inequalities."""

import numpy as np

from sossparse._algebra.matrices import mapped, support
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.evaluation import Evaluator
from sossparse._reductions.scaling import Scaling, normalized
from sossparse._reductions.system import System

# Terms up to which a square takes less work expanded than with a variable of its own.
_SHORT_BASE = 8
# A matrix, scaled to coefficients of about 1, is M = L L' + this times I. Then rounding leaves it semidefinite.
_MARGIN = rational(1, 2**32)
# A factor starts with its eigenvalues at least at this: a column that is zero has no slope, and would stay so.
_FIRST_EIGENVALUE = 1e-6


class Lifting:
    """Further variables that make a local search easier: factors of matrices, and the bases of long squares.

    They follow the system's scaled variables, and the `ties` must be zero.
    """

    def __init__(self, system: System, scaling: Scaling) -> None:
        """Writes each matrix inequality M(x) >= 0 as the equations M(x) = L L', in a new triangular matrix L."""
        self._scaling, self._first, self.count = scaling, len(scaling.scale), 0
        self.ties: list[Polynomial] = []
        self._bases: list[Polynomial] = []
        self._matrices: list[tuple[int, Evaluator]] = []
        self._evaluator: Evaluator | None = None
        for written in system.statement.matrices:
            matrix = mapped(written, scaling.inward)
            factor, size = normalized(support(matrix))[1], len(matrix)
            lower = [[self._new_variable() for _ in range(row + 1)] for row in range(size)]
            for i, j in zip(*np.tril_indices(size)):
                product = sum((left * right for left, right in zip(lower[i], lower[j])), Polynomial())
                # A constant on the diagonal can make a positive margin impossible.
                margin = _MARGIN if i == j and matrix[i][j].degree else 0
                self.ties.append(matrix[i][j].scaled(factor).plus(-margin) - product)
            self._matrices.append((size, Evaluator([p.scaled(factor) for row in matrix for p in row], self._first)))

    def sum_of(self, squares: list[tuple[Rational, Polynomial]]) -> Polynomial:
        """The weighted sum of these squares, with a further variable for each long base. Short ones are expanded."""
        total = Polynomial()
        for weight, written in squares:
            base, factor = normalized(self._scaling.inward(written))
            if len(base) > _SHORT_BASE:
                self._bases.append(base)
                base = self._new_variable()
                self.ties.append(self._bases[-1] - base)
            total.add_multiple(base * base, weight / factor**2)
        self._evaluator = Evaluator(self._bases, self._first) if self._bases else None
        return total

    def extended(self, t: Array, is_start: bool = False) -> Array:
        """The point `t`, extended by the values of the further variables that fit it best."""
        parts = [t]
        for size, evaluator in self._matrices:
            values, vectors = np.linalg.eigh(np.nan_to_num(evaluator.values(t).reshape(size, size), posinf=0, neginf=0))
            root = vectors * np.sqrt(np.maximum(values, _FIRST_EIGENVALUE if is_start else 0.0))
            parts.append(np.transpose(np.linalg.qr(root.T, "r"))[np.tril_indices(size)])
        return np.concatenate(parts + ([self._evaluator.values(t)] if self._evaluator else []))

    def _new_variable(self) -> Polynomial:
        self.count += 1
        return Polynomial.monomial((self._first + self.count - 1,))
