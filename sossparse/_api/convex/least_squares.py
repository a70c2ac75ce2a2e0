"""`squared_error`: the sum of squares of an expression over arrays of data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat

from sossparse._algebra.flint_polynomials import to_flint
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.unknowns import Parameter, Unknown
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import is_variable, shown
from sossparse._formats.symbolic.problems import assembled
from sossparse._problem.given import ConstraintList
from sossparse._problem.grid import GridValuation
from sossparse._problem.written import WrittenProblem
from sossparse._support.errors import ModelError


def squared_error(residual: Any, data: Mapping[Any, Any]) -> Any:
    """The sum of `residual`**2 over the data, as a convex quadratic in an SOS program's unknowns.

    `data` maps each variable to an array with its value in each observation, as in `squared_error(p - y, {x: xs, y:
    ys})`. The floats count with their exact binary values. Only functions such as `sin` are rounded to floats.
    """
    columns = _checked(data)
    reader = Reader(only_polynomials=False)
    polynomial = reader.read(residual)
    free = {k for k, symbol in enumerate(reader.variables) if isinstance(symbol, Unknown | Parameter)}
    if missing := [v for k, v in enumerate(reader.variables) if k not in free and v not in columns]:
        raise ModelError(f"there are no data for {shown(missing[0])}")
    if any(free & term.variables() for term in reader.table.terms.values()):
        raise ModelError("an unknown or a parameter is within a term of the residual; for such a fit, use minimize")
    count, values = len(next(iter(columns.values()))), _values(reader, polynomial, columns, free)
    parts: dict[tuple[int, ...], Array] = {}
    for monomial, coefficient in polynomial.items():
        term = np.full(count, to_flint(coefficient), object)
        for index in (index for index in monomial if index not in free):
            term = term * values[index]
        key = tuple(index for index in monomial if index in free)
        parts[key] = parts[key] + term if key in parts else term
    design = fmpq_mat(len(parts), count, [entry for part in parts.values() for entry in part.tolist()])
    gram, factors = design * design.transpose(), [sp.Mul(*(reader.variables[k] for k in key)) for key in parts]
    return sp.Add(
        *(
            sp.Mul(sp.Rational(int(gram[i, j].p) * (1 if i == j else 2), int(gram[i, j].q)), factors[i], factors[j])
            for i in range(len(parts))
            for j in range(i + 1)
        )
    )


def _checked(data: Mapping[Any, Any]) -> dict[Any, Array]:
    """The data as arrays of finite floats that all have one length."""
    if not isinstance(data, Mapping) or not data or not all(map(is_variable, data)):
        raise ModelError("the data must map SymPy variables to arrays, as in {x: xs, y: ys}")
    columns = {variable: np.ravel(values) for variable, values in data.items()}
    for variable, column in columns.items():
        if column.dtype.kind not in "iuf" or not np.isfinite(column).all():
            raise ModelError(f"the data for {variable} must be finite real numbers")
    if len(lengths := set(map(len, columns.values()))) > 1 or lengths == {0}:
        raise ModelError(f"the arrays must have one length above 0, and have {' and '.join(map(str, sorted(lengths)))}")
    return columns


def _values(reader: Reader, polynomial: Polynomial, columns: dict[Any, Array], free: set[int]) -> dict[int, Array]:
    """The exact values of each variable and each term of the polynomial."""
    used = polynomial.variables() - free
    floats = {index: columns[reader.variables[index]] for index in used - reader.table.terms.keys()}
    if terms := used - floats.keys():
        draft = WrittenProblem((), Polynomial.product(Polynomial.monomial((index,)) for index in terms))
        left_out = {reader.variables[index] for index in free}
        written, place = assembled(reader, draft, ConstraintList(), use_signs=False, leaving_out=left_out)
        variables = [columns[reader.variables[index]].astype(float) for index in list(place)[: len(written.names)]]
        grid = GridValuation(written, variables, next(iter(columns.values())).shape)
        floats |= {index: grid.at(Polynomial.monomial((place[index],))) for index in terms}
    if not all(np.isfinite(own).all() for own in floats.values()):
        raise ModelError("the residual is undefined at one of the observations")
    return {k: np.array([fmpq(*x.as_integer_ratio()) for x in own.tolist()], object) for k, own in floats.items()}
