"""The work of checking a bound and making it exact, in nominal seconds.

Each is a fixed overhead plus terms in the sizes that its time grows with. The numbers are rough, and only let the
search compare its steps and keep to a budget without reading the clock. They bear on no bound.
"""


def rounding(entries: int) -> float:
    """Rounding Gram matrices with so many entries, and cancelling their residual exactly."""
    return 1e-5 * entries


def sparse_factorization(operations: float) -> float:
    """A factorization in floating point. `operations` is the sum of the squared lengths of the factor's columns."""
    return 5e-9 * operations


def face_solution(entries: int, monomials: int) -> float:
    """Exact Gram matrices on a face, by elimination on an equation for each monomial."""
    return 1e-4 * entries + 1e-8 * entries * monomials**2


def independent_rows(entries: int, unknowns: int) -> float:
    """Choosing independent equations from a dense matrix with so many entries."""
    return 2e-10 * entries * unknowns


def multipliers(entries: int) -> float:
    """The linear program for Lagrange multipliers, whose Jacobian has so many entries."""
    return 2e-3 + 2e-5 * entries


def quadratic_form(terms: int) -> float:
    """Reading a quadratic into a matrix."""
    return 2e-3 + 3e-6 * terms


def squares_of_factor(entries: int) -> float:
    """Exact squares from a triangular factor in floating point."""
    return 2e-5 * entries


def exact_factorization(variables: int) -> float:
    return 1e-5 * variables**3


def exact_elimination(entries: int) -> float:
    """Gaussian elimination in rational numbers, on sparse equations with so many entries."""
    return 1e-4 * entries


def exact_projection(size: int) -> float:
    """Rounding a vector onto exact equations. The `size` is its length plus the number of equations' entries."""
    return 1e-5 * size


def exact_moment_matrix(rows: int) -> float:
    """Filling one block with exact moments, and testing that it is semidefinite."""
    return 1e-5 * rows**2
