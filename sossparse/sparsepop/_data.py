"""The SparsePOP format: polynomials as structs of arrays, with bound vectors in which 1e10 stands for infinity."""

import io
from collections.abc import Mapping
from numbers import Rational as Exact
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sparse

from sossparse._algebra.numbers import Rational, from_float, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.problem import Problem
from sossparse._formats.detect import read_statement
from sossparse._model.statement import Statement
from sossparse._support import limits
from sossparse._support.errors import ModelError, ParseError, TooLargeError
from sossparse._support.files import PathLike, read_bytes
from sossparse._support.options import reject_unknown
from sossparse.sparsepop._struct import Struct, fields_of, is_empty

_INFINITE = 1e10
_FIELDS = ("typeCone", "sizeCone", "dimVar", "degree", "noTerms", "supports", "coef")
_MOST_DENSE_SUPPORT = 100_000


def readGMS(fileName: PathLike, symbolicMath: int = 0) -> tuple[Struct, list[Struct], Any, Any]:
    """Returns objPoly, ineqPolySys, lbd, ubd. Parentheses are always expanded, whatever `symbolicMath` is.

    The format can only minimize, so the objective of a file that maximizes is negated.
    """
    statement = read_statement(fileName)
    if statement.defined:
        term = statement.names[min(statement.defined)]
        raise ParseError(f"{fileName}: the term {term} is not polynomial, as this format needs; use sossparse.read")
    if statement.general_integers:
        name = statement.names[min(statement.general_integers)]
        raise ParseError(f"{fileName}: {name} is a general integer, which this format cannot hold; use sossparse.read")
    count = len(statement.names)
    constraints = [_struct(g, 1, count) for g in statement.inequalities] + [
        _struct(h, -1, count) for h in statement.equalities
    ]
    lbd, ubd = np.full(count, -_INFINITE), np.full(count, _INFINITE)
    for vector, ends, side in ((lbd, statement.lower, 1), (ubd, statement.upper, -1)):
        for variable, end in ends.items():
            if abs(end) < _INFINITE:
                vector[variable] = to_float(end)
            else:  # In the vector it would read as no bound.
                constraints.append(_struct(Polynomial.affine(variable, side, -side * end), 1, count))
    return _struct(statement.objective.scaled(rational(statement.sign)), 1, count), constraints, lbd, ubd


def loadMat(fileName: PathLike) -> tuple[Struct, list[Struct], Any, Any]:
    """Returns objPoly, ineqPolySys, lbd, ubd from a .mat file (up to version 7) with variables of those names."""
    data = read_bytes(fileName)
    try:
        saved = scipy.io.loadmat(
            io.BytesIO(data), simplify_cells=True, variable_names=["objPoly", "ineqPolySys", "lbd", "ubd"]
        )
    except Exception as error:  # SciPy raises a dozen types on damaged files.
        raise ParseError(f"{fileName}: not a readable .mat file ({error}); in MATLAB, save with -v7") from None
    if "objPoly" not in saved:
        raise ParseError(f"{fileName}: it holds no variable named objPoly")
    objective = Struct(fields_of(saved["objPoly"], "objPoly"))
    constraints = [Struct(fields_of(item, "a constraint")) for item in _listed(saved.get("ineqPolySys"))]
    lbd, ubd = (None if is_empty(saved.get(name)) else np.atleast_1d(saved[name]) for name in ("lbd", "ubd"))
    statement_of(objective, constraints, lbd, ubd)
    return objective, constraints, lbd, ubd


def toProblem(objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None) -> Problem:
    """The same problem for the rest of sossparse, in variables x1, x2, ..."""
    return Problem._of(statement_of(objPoly, ineqPolySys, lbd, ubd))


def statement_of(objPoly: Any, ineqPolySys: Any, lbd: Any, ubd: Any) -> Statement:
    objective, cone, count = _polynomial(objPoly, "objPoly", None)
    if cone != 1:
        raise ModelError("objPoly.typeCone must be 1")
    constraints = [_polynomial(item, f"ineqPolySys{{{k}}}", count) for k, item in enumerate(_listed(ineqPolySys), 1)]
    return Statement(
        names=tuple(f"x{number}" for number in range(1, count + 1)),
        objective=objective,
        inequalities=tuple(polynomial for polynomial, cone, _ in constraints if cone == 1),
        equalities=tuple(polynomial for polynomial, cone, _ in constraints if cone == -1),
        lower=_bounds(lbd, "lbd", count, -1),
        upper=_bounds(ubd, "ubd", count, 1),
    )


def _struct(polynomial: Polynomial, cone: int, count: int) -> Struct:
    monomials = sorted(polynomial, key=lambda monomial: (len(monomial), monomial)) or [()]
    places = [row for row, monomial in enumerate(monomials) for _ in monomial], [v for m in monomials for v in m]
    supports = sparse.csr_array((np.ones(len(places[0]), int), places), shape=(len(monomials), count))
    return Struct(
        typeCone=cone,
        dimVar=count,
        degree=polynomial.degree,
        noTerms=len(monomials),
        supports=supports.toarray() if len(monomials) * count <= _MOST_DENSE_SUPPORT else supports,
        coef=np.array([to_float(polynomial.get(monomial, 0)) for monomial in monomials]),
    )


def _listed(system: Any) -> list[Any]:
    if is_empty(system):
        return []
    if isinstance(system, np.ndarray):
        return list(system.ravel())
    return list(system) if isinstance(system, list | tuple) else [system]


def _numbers(value: Any, what: str) -> Any:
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


def _exact(value: Any) -> Rational:
    return rational(int(value.numerator), int(value.denominator)) if isinstance(value, Exact) else from_float(value)


def _integer(fields: Mapping[str, Any], name: str, what: str, default: int | None = None) -> int:
    value = _numbers(fields.get(name, default), f"{what}.{name}").astype(float)
    if value.size != 1 or not np.isfinite(value).all() or value.item() % 1:
        raise ModelError(f"{what}.{name} must be an integer")
    return int(value.item())


def _polynomial(item: Any, what: str, count: int | None) -> tuple[Polynomial, int, int]:
    """The polynomial, its typeCone and its dimVar. `degree` and `noTerms` must be right if they are given."""
    fields = fields_of(item, what)
    reject_unknown(fields, _FIELDS, f"field of {what},")
    if missing := [name for name in ("typeCone", "dimVar", "supports", "coef") if name not in fields]:
        raise ModelError(f"{what} has no field {missing[0]}")
    cone, width = _integer(fields, "typeCone", what), _integer(fields, "dimVar", what)
    if cone not in (1, -1) or _integer(fields, "sizeCone", what, 1) != 1:
        raise ModelError(f"{what}.typeCone must be 1 (>= 0) or -1 (= 0), and sizeCone 1")
    if not 0 < width <= limits.EXPANDED_TERMS or count not in (None, width):
        raise ModelError(f"{what}.dimVar is {width}, but must be {count or 'the number of variables'}")
    coefficients, supports = _numbers(fields["coef"], f"{what}.coef").ravel(), fields["supports"]
    if not np.isfinite(coefficients.astype(float)).all():
        raise ModelError(f"{what}.coef holds an infinite number")
    if _integer(fields, "noTerms", what, len(coefficients)) != len(coefficients):
        raise ModelError(f"{what}.noTerms is {fields['noTerms']}, but coef has {len(coefficients)} entries")
    if not sparse.issparse(supports):
        supports = _numbers(supports, f"{what}.supports").astype(float)
        if supports.ndim < 2 and supports.size == len(coefficients) * width and min(len(coefficients), width) <= 1:
            supports = supports.reshape(len(coefficients), width)
    if supports.shape != (len(coefficients), width):
        raise ModelError(
            f"{what}.supports has shape {supports.shape}, but noTerms by dimVar is {(len(coefficients), width)}"
        )
    supports = sparse.csr_array(supports, dtype=float, copy=True)
    supports.sum_duplicates()
    if not np.isfinite(supports.data).all() or (supports.data < 0).any() or (supports.data % 1).any():
        raise ModelError(f"{what}.supports must hold nonnegative integers")
    degree = int(supports.sum(axis=1).max(initial=0))
    if degree > limits.DEGREE:
        raise TooLargeError(f"{what} has degree {degree:,} (the limit is {limits.DEGREE:,})")
    result = Polynomial()
    for value, start, end in zip(coefficients.tolist(), supports.indptr, supports.indptr[1:]):
        result.add_term(
            tuple(supports.indices[start:end].repeat(supports.data[start:end].astype(int)).tolist()), _exact(value)
        )
    if _integer(fields, "degree", what, degree) not in (degree, result.degree):
        raise ModelError(f"{what}.degree is {fields['degree']}, but supports has degree {degree}")
    return result, cone, width


def _bounds(vector: Any, what: str, count: int, side: int) -> dict[int, Rational]:
    if is_empty(vector):
        return {}
    values = _numbers(vector, what).ravel().tolist()
    if len(values) != count:
        raise ModelError(f"{what} has {len(values)} entries, but dimVar is {count}")
    if any(side * value <= -_INFINITE for value in values):
        raise ModelError(
            f"{what} holds {-side * _INFINITE:g} or beyond, which stands for an infinity of the wrong sign"
        )
    return {variable: _exact(value) for variable, value in enumerate(values) if side * value < _INFINITE}
