"""Between SciPy's and CVXOPT's matrices."""

from typing import Any

import cvxopt
import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.program import Sparse


def to_spmatrix(matrix: Sparse) -> Any:
    entries = sparse.coo_array(sparse.csc_array(matrix))
    rows, columns = (cvxopt.matrix(indices.astype(np.int64)) for indices in (entries.row, entries.col))
    return cvxopt.spmatrix(cvxopt.matrix(entries.data), rows, columns, matrix.shape, "d")


def view(vector: Any) -> Array:
    """A CVXOPT vector as an array that shares its memory."""
    return np.asarray(vector).reshape(-1) if len(vector) else np.zeros(0)
