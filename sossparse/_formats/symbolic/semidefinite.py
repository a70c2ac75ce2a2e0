"""`psd`: a matrix inequality."""

from dataclasses import dataclass
from typing import Any

from sossparse._algebra.matrices import Matrix
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import shown, square_rows
from sossparse._support.errors import ModelError


@dataclass(frozen=True)
class Semidefinite:
    rows: tuple[tuple[Any, ...], ...]

    def __repr__(self) -> str:
        return f"psd({shown([list(row) for row in self.rows])})"

    def read(self, reader: Reader) -> Matrix:
        matrix = tuple(tuple(map(reader.read, row)) for row in self.rows)
        if odd := [(i, j) for i in range(len(matrix)) for j in range(i) if matrix[i][j] != matrix[j][i]]:
            i, j = odd[0]
            raise ModelError(
                f"the matrix is not symmetric: its entries [{i}, {j}] and [{j}, {i}] differ; use (M + M.T) / 2"
            )
        return matrix


def psd(matrix: Any) -> Semidefinite:
    """A constraint or a claim: this symmetric matrix of expressions is positive semidefinite."""
    return Semidefinite(square_rows(matrix, "psd"))
