"""A sparse symmetric factorization that tells the signs of the eigenvalues."""

from typing import Any

import scipy.sparse as sparse
from scipy.sparse.linalg import splu


def symmetric_lu(matrix: sparse.sparray) -> Any:
    """LU with pivots taken from the diagonal, so that the signs of U's diagonal are the matrix's inertia."""
    try:
        return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise ArithmeticError(str(error)) from None
