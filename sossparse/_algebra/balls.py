"""Matrices of FLINT's balls: numbers of any precision, each with a rigorous bound on its error.

They carry the few products in which an ill-conditioned basis is exchanged for a good one. The precision is that of
`flint.ctx`, which callers set.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from flint import arb, arb_mat, ctx, fmpq_mat

from sossparse._algebra.flint_polynomials import to_flint
from sossparse._algebra.monomial_arrays import PAD, Array, to_rows
from sossparse._algebra.numbers import Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._support.run import check_clock

Balls: TypeAlias = Any
# Columns count as orthonormal when their triangular factor is this near to the identity, entry by entry.
_NEARLY_IDENTITY = 0.05
# A factorization in floating point improves the condition number by at least so many bits.
_BITS_PER_PASS = 30
# The error up to which the entries of an orthonormal matrix are as good as exact in floating point.
_NEGLIGIBLE = 2.0**-70


class PrecisionError(ArithmeticError):
    """The working precision is too low for the condition number, or the columns are dependent."""


def balls(numbers: Array) -> Balls:
    """A matrix of floats or of balls as a matrix of balls. A vector becomes a column."""
    return arb_mat(len(numbers), numbers.shape[1] if numbers.ndim > 1 else 1, numbers.ravel().tolist())


def entries(matrix: Balls, kind: type = float) -> Array:
    """The midpoints as floats; or, with `object` as the kind, the balls themselves."""
    return np.array(matrix.entries(), kind).reshape(matrix.nrows(), matrix.ncols())


def midpoint(ball: Any) -> Rational:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * rational(2) ** int(exponent)


def coefficient_matrix(polynomials: Sequence[Polynomial], monomials: Sequence[Monomial]) -> Any:
    """The exact matrix with a column for each polynomial and a row for each monomial."""
    matrix, place = fmpq_mat(len(monomials), len(polynomials)), {m: row for row, m in enumerate(monomials)}
    for column, polynomial in enumerate(polynomials):
        for monomial, value in polynomial.items():
            matrix[place[monomial], column] = to_flint(value)
    return matrix


def vandermonde(monomials: Sequence[Monomial], points: Array) -> Balls:
    """The value of each monomial, by column, at each point, by row."""
    rows = to_rows(monomials)
    table = None
    for variable in np.setdiff1d(rows, [PAD]).tolist():
        exponents = np.count_nonzero(rows == variable, axis=1)
        powers = np.empty((len(points), exponents.max() + 1), object)
        powers[:, 0], powers[:, 1:] = arb(1), entries(balls(points[:, variable]), object)
        factors = np.multiply.accumulate(powers, axis=1)[:, exponents]
        table = factors if table is None else table * factors
    return balls(np.ones((len(points), len(monomials))) if table is None else table)


def orthonormalized(parts: Sequence[Balls], weights: Array) -> tuple[list[Balls], Array, Balls]:
    """An upper triangular T that makes the columns of diag(weights) M T about orthonormal, where M stacks the parts.

    Returns each part times T, the floats of M T, and T.

    The inverse of a triangular factor in floating point is a poor T if M is ill-conditioned. But if the product is
    formed accurately, its condition number is lower by about the precision of a float, so the step can be repeated
    (Rump, "Inversion of extremely ill-conditioned matrices in floating-point", 2009).
    """
    count = parts[0].ncols()
    change = None
    for _ in range(ctx.prec // _BITS_PER_PASS):
        check_clock()
        floats = np.vstack([entries(part) for part in parts])
        weighted = weights[:, None] * floats
        sizes = abs(weighted).max(axis=0, initial=0)
        if not (np.isfinite(sizes).all() and sizes.all()) or len(floats) < count:
            break
        factor = np.asarray(np.linalg.qr(weighted / sizes, mode="r"))
        if change is not None and abs(abs(factor * sizes) - np.eye(count)).max() < _NEARLY_IDENTITY / np.sqrt(count):
            radii = [float(ball.rad()) for part in parts for ball in (part * balls(np.ones(count))).entries()]
            if (weights * radii).max() < _NEGLIGIBLE:
                return list(parts), floats, change
            break
        np.fill_diagonal(factor, np.where(abs(factor.diagonal()) > 1e-17, factor.diagonal(), 1e-17))
        step = balls(scipy.linalg.solve_triangular(factor, np.eye(count)) / sizes[:, None])
        parts = [_in_fixed_point(part, sizes) * step for part in parts]
        change = step if change is None else change * step
    raise PrecisionError("the columns could not be made orthonormal")


def _in_fixed_point(matrix: Balls, sizes: Array) -> Balls:
    """The matrix without the digits that lie beyond the precision of each column. FLINT multiplies that sooner."""
    shift = balls(np.ones(matrix.nrows())) * balls(sizes[None])
    return matrix + shift - shift


def independent_columns(matrix: Any) -> list[int]:
    """The first columns of an exact matrix that span all of them."""
    echelon, rank = matrix.rref()
    if rank == matrix.ncols():
        return list(range(rank))
    return [next(j for j in range(i, matrix.ncols()) if echelon[i, j]) for i in range(rank)]
