"""Symmetric matrices of polynomials."""

from collections.abc import Callable, Iterator, Sequence

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial

Matrix = tuple[tuple[Polynomial, ...], ...]


def mapped(matrix: Matrix, change: Callable[[Polynomial], Polynomial]) -> Matrix:
    return tuple(tuple(map(change, row)) for row in matrix)


def entries(matrices: Sequence[Matrix]) -> Iterator[Polynomial]:
    return (entry for matrix in matrices for row in matrix for entry in row)


def support(matrix: Matrix) -> Polynomial:
    """A polynomial with each monomial of the matrix, and as its coefficient the largest size that it has there."""
    result = Polynomial()
    for monomial, value in (term for entry in entries([matrix]) for term in entry.items()):
        result[monomial] = max(abs(value), result.get(monomial, 0))
    return result


def contracted(polynomial: Polynomial, matrix: Matrix, first: int) -> Polynomial:
    """The polynomial u' M v, from the product of two vectors u and v.

    A vector is written as a polynomial that is linear in markers, the variables from `first` on. Each pair of markers
    is replaced by that entry of the matrix.
    """
    result = Polynomial()
    for (*rest, row, column), value in polynomial.items():
        result.add_multiple(matrix[row - first][column - first], value, tuple(rest))
    return result


def components(vector: Polynomial, first: int, size: int) -> list[Polynomial]:
    return [Polynomial({m[:-1]: value for m, value in vector.items() if m[-1] == first + row}) for row in range(size)]


def is_semidefinite(matrix: Sequence[Sequence[Rational]]) -> bool:
    """Whether a symmetric matrix is positive semidefinite.

    In exact elimination, no pivot may be negative, and one that is zero must have a zero row.
    """
    rows = [list(row) for row in matrix]
    while rows:
        *last, pivot = rows.pop()
        if pivot < 0 or (not pivot and any(last)):
            return False
        rows = [
            [x - (factor * y / pivot if factor else 0) for x, y in zip(row, last)] for row, factor in zip(rows, last)
        ]
    return True


def determinant(matrix: Matrix) -> Polynomial:
    """The determinant of a small matrix, by expansion along the first row."""
    if not matrix:
        return Polynomial.constant(1)
    return sum((entry * _cofactor(matrix, 0, j) for j, entry in enumerate(matrix[0]) if entry), Polynomial())


def adjugate(matrix: Matrix) -> Matrix:
    return tuple(tuple(_cofactor(matrix, j, i) for j in range(len(matrix))) for i in range(len(matrix)))


def _cofactor(matrix: Matrix, i: int, j: int) -> Polynomial:
    minor = determinant(tuple(row[:j] + row[j + 1 :] for row in matrix[:i] + matrix[i + 1 :]))
    return -minor if (i + j) % 2 else minor


def minor_sums(matrix: Matrix) -> Iterator[Polynomial]:
    """The sums of the principal minors of each order, by the method of Faddeev and LeVerrier.

    A symmetric matrix is positive semidefinite exactly when none of these sums is negative.
    """
    size, power = range(len(matrix)), matrix
    for order in range(1, len(matrix) + 1):
        yield (total := sum((power[i][i] for i in size), Polynomial()).scaled(ONE / order))
        rest = [[(total if i == j else Polynomial()) - power[i][j] for j in size] for i in size]
        power = tuple(tuple(sum((matrix[i][k] * rest[k][j] for k in size), Polynomial()) for j in size) for i in size)
