"""SparsePOP's polynomial struct: a row of `supports` and of `coef` for each term."""

from collections.abc import Mapping
from numbers import Rational as Exact
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.matrices import Matrix
from sossparse._algebra.numbers import Rational, from_float, rational, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.options import reject_unknown
from sossparse.sparsepop._struct import Struct, fields_of

FIELDS = ("typeCone", "sizeCone", "dimVar", "degree", "noTerms", "supports", "coef")
# Values of typeCone.
NONNEGATIVE, ZERO_CONE, SEMIDEFINITE = 1, -1, 3
# Entries up to which `supports` is returned as an array, which is easier to read than a sparse matrix.
_MOST_DENSE_SUPPORT = 100_000


class Cone(NamedTuple):
    """One of SparsePOP's polynomial structs, once it is read.

    `entries` has a polynomial for each column of `coef`, and `width` is dimVar.
    """

    kind: int
    entries: list[Polynomial]
    size: int
    width: int

    @property
    def matrix(self) -> Matrix:
        return tuple(tuple(self.entries[row :: self.size]) for row in range(self.size))


def struct_of(polynomial: Polynomial, kind: int, count: int) -> Struct:
    """The polynomial as one of SparsePOP's structs."""
    monomials = sorted(polynomial, key=lambda monomial: (len(monomial), monomial)) or [()]
    places = [row for row, monomial in enumerate(monomials) for _ in monomial], [v for m in monomials for v in m]
    supports = sparse.csr_array((np.ones(len(places[0]), int), places), shape=(len(monomials), count))
    return Struct(
        typeCone=kind,
        dimVar=count,
        degree=polynomial.degree,
        noTerms=len(monomials),
        supports=supports.toarray() if len(monomials) * count <= _MOST_DENSE_SUPPORT else supports,
        coef=np.array([to_float(polynomial.get(monomial, 0)) for monomial in monomials]),
    )


def numbers_of(value: Any, what: str) -> Any:
    """The value as a dense array of real numbers. `what` names it in the error if it is none."""
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if array.dtype.kind in "SUc" or (array.dtype == object and any(isinstance(x, str) for x in array.ravel())):
            raise TypeError
        numbers = array.astype(float)
    except (TypeError, ValueError):
        raise ModelError(f"{what} must be an array of real numbers") from None
    if np.isnan(numbers).any():
        raise ModelError(f"{what} holds NaN")
    return array


def exact(value: Any) -> Rational:
    return rational(int(value.numerator), int(value.denominator)) if isinstance(value, Exact) else from_float(value)


def cone_of(item: Any, what: str, count: int | None, is_residual: bool = False) -> Cone:
    """Reads and checks one polynomial struct.

    `noTerms` must be right if it is given. So must `degree`, except in a residual, where SparsePOP's own is not.
    """
    fields = fields_of(item, what)
    # Some of SparsePOP's generators leave an unused `support` beside `supports`.
    reject_unknown(fields.keys() - ({"support"} if "supports" in fields else set()), FIELDS, f"field of {what},")
    if missing := [name for name in ("typeCone", "dimVar", "supports", "coef") if name not in fields]:
        raise ModelError(f"{what} has no field {missing[0]}")
    kind = _integer(fields, "typeCone", what)
    width = _integer(fields, "dimVar", what)
    if kind not in (NONNEGATIVE, ZERO_CONE, SEMIDEFINITE) or (size := _integer(fields, "sizeCone", what, 1)) < 1:
        raise ModelError(f"{what}.typeCone must be 1 (>= 0), -1 (= 0) or 3 (semidefinite), and sizeCone positive")
    if not 0 < width <= limits.EXPANDED_TERMS or count not in (None, width):
        raise ModelError(f"{what}.dimVar is {width}, but must be {count or 'the number of variables'}")
    coefficients = _coefficients(fields, what, size**2 if kind == SEMIDEFINITE else size)
    monomials = _monomials(fields["supports"], what, len(coefficients), width)
    cone = Cone(kind, [Polynomial() for _ in range(coefficients.shape[1])], size, width)
    for monomial, values in zip(monomials, coefficients.tolist()):
        for entry, value in zip(cone.entries, values):
            entry.add_term(monomial, exact(value))
    degree = max(map(len, monomials), default=0)
    if not is_residual and _integer(fields, "degree", what, degree) not in (
        degree,
        max(p.degree for p in cone.entries),
    ):
        raise ModelError(f"{what}.degree is {fields['degree']}, but supports has degree {degree}")
    if kind == SEMIDEFINITE and cone.matrix != tuple(zip(*cone.matrix)):
        raise ModelError(f"each row of {what}.coef must hold a symmetric matrix")
    return cone


def _integer(fields: Mapping[str, Any], name: str, what: str, default: int | None = None) -> int:
    value = numbers_of(fields.get(name, default), f"{what}.{name}").astype(float)
    if value.size != 1 or not np.isfinite(value).all() or value.item() % 1:
        raise ModelError(f"{what}.{name} must be an integer")
    return int(value.item())


def _coefficients(fields: Mapping[str, Any], what: str, columns: int) -> Any:
    coefficients = numbers_of(fields["coef"], f"{what}.coef")
    if not np.isfinite(coefficients.astype(float)).all():
        raise ModelError(f"{what}.coef holds an infinite number")
    if columns > 1 and (not coefficients.size or np.atleast_2d(coefficients).shape[1:] != (columns,)):
        raise ModelError(f"{what}.coef has shape {coefficients.shape}, but its sizeCone needs {columns} columns")
    coefficients = coefficients.reshape(-1, columns)
    if _integer(fields, "noTerms", what, len(coefficients)) != len(coefficients):
        raise ModelError(f"{what}.noTerms is {fields['noTerms']}, but coef has {len(coefficients)} entries")
    return coefficients


def _monomials(supports: Any, what: str, terms: int, width: int) -> list[Monomial]:
    """The monomials of a matrix of exponents, which has a row for each term and a column for each variable."""
    if not sparse.issparse(supports):
        supports = numbers_of(supports, f"{what}.supports").astype(float)
        if supports.ndim < 2 and supports.size == terms * width and min(terms, width) <= 1:
            supports = supports.reshape(terms, width)
    if supports.shape != (terms, width):
        raise ModelError(f"{what}.supports has shape {supports.shape}, but noTerms by dimVar is {(terms, width)}")
    supports = sparse.csr_array(supports, dtype=float, copy=True)
    supports.sum_duplicates()
    if not np.isfinite(supports.data).all() or (supports.data < 0).any() or (supports.data % 1).any():
        raise ModelError(f"{what}.supports must hold nonnegative integers")
    if (degree := int(supports.sum(axis=1).max(initial=0))) > limits.DEGREE:
        raise TooLargeError(f"{what} has degree {degree:,} (the limit is {limits.DEGREE:,})")
    return [
        tuple(supports.indices[start:end].repeat(supports.data[start:end].astype(int)).tolist())
        for start, end in zip(supports.indptr, supports.indptr[1:])
    ]
