"""The factorization of `multifrontal`, in the same order, by SuperLU: for so many small fronts that Python's loop over
them would take longer than the arithmetic. SuperLU does twice the products, since it makes no use of symmetry.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.linear_algebra.multifrontal import Multifrontal


class SmallFronts:
    def __init__(self, fronts: Multifrontal) -> None:
        self._order = fronts.order
        self._rank = np.argsort(fronts.order)
        self._signs = fronts.signs
        self.work = costs.superlu_factorization(fronts.entries, fronts.operations)

    def arrangement(self, rows: Array, columns: Array) -> tuple[Array, ...]:
        return self._rank[rows].astype(np.int32), self._rank[columns].astype(np.int32)

    def factor(self, parts: list[tuple[Array, tuple[Array, ...]]], check: Callable[[], None]) -> None:
        """Factors the sum of the parts without pivoting. Raises ArithmeticError if a pivot has the wrong sign."""
        values, rows, columns = map(np.concatenate, zip(*((values, *places) for values, places in parts)))
        half = sparse.csc_array(
            (np.where(rows == columns, values / 2, values), (rows, columns)), (len(self._rank),) * 2
        )
        try:
            self._factor = splu(
                sparse.csc_array(half + half.T), "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise ArithmeticError(str(error)) from None
        moved = self._factor.perm_c
        if (self._factor.perm_r != moved).any() or not (self._factor.U.diagonal()[moved] * self._signs > 0).all():
            raise ArithmeticError("not quasidefinite")

    def solve(self, right: Array) -> Array:
        return np.asarray(self._factor.solve(right[self._order])[self._rank])
