"""`logdet`: the logarithm of a determinant, as a SymPy expression."""

from typing import Any

import sympy as sp

from sossparse._formats.symbolic.objects import square_rows


class logdet(sp.Expr):
    """The logarithm of the determinant of a symmetric matrix: a concave term of an SOS program's unknowns.

    It is -oo unless the matrix is positive definite.
    """

    is_commutative = True

    def __new__(cls, matrix: Any) -> Any:
        matrix = sp.ImmutableMatrix(square_rows(matrix, "logdet"))
        if matrix.free_symbols:
            return super().__new__(cls, matrix)
        return sp.log(matrix.det()) if matrix.is_positive_definite else -sp.oo

    def _sympystr(self, printer: Any) -> str:
        return f"logdet({printer.doprint(self.args[0].tolist())})"

    def _latex(self, printer: Any) -> str:
        return rf"\log\det {printer.doprint(self.args[0])}"
