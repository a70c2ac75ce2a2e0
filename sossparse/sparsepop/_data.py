"""A problem in SparsePOP's format: objPoly, ineqPolySys, and bound vectors in which 1e10 stands for infinity."""

from typing import Any

import numpy as np

from sossparse._algebra.expansion import Expander, Unexpanded
from sossparse._algebra.numbers import ONE, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.problem import Problem
from sossparse._formats.detect import read_file
from sossparse._formats.fault import Fault
from sossparse._formats.matlab.mat_file import read_variables
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._support.errors import ModelError, ParseError
from sossparse._support.files import PathLike, read_bytes
from sossparse.sparsepop._polynomials import NONNEGATIVE, SEMIDEFINITE, ZERO_CONE, cone_of, exact, numbers_of, struct_of
from sossparse.sparsepop._struct import Struct, fields_of, is_empty

# SparsePOP's own convention.
_INFINITE = 1e10


def readGMS(fileName: PathLike, symbolicMath: int = 0) -> tuple[Struct, list[Struct], Any, Any]:
    """Returns objPoly, ineqPolySys, lbd, ubd. Parentheses are always expanded, whatever `symbolicMath` is.

    The format can only minimize, so the objective of a file that maximizes is negated.
    """
    translation = read_file(fileName)
    statement, own = translation.statement, len(translation.written.names)
    if len(statement.names) > own:
        term = statement.names[own]
        raise ParseError(f"{fileName}: the term {term} is not polynomial, as this format needs; use sossparse.read")
    if statement.general_integers:
        name = statement.names[min(statement.general_integers)]
        raise ParseError(f"{fileName}: {name} is a general integer, which this format cannot hold; use sossparse.read")
    count = len(statement.names)
    constraints = [struct_of(g, NONNEGATIVE, count) for g in statement.inequalities]
    constraints += [struct_of(h, ZERO_CONE, count) for h in statement.equalities]
    lbd, ubd = np.full(count, -_INFINITE), np.full(count, _INFINITE)
    for vector, ends, side in ((lbd, statement.lower, 1), (ubd, statement.upper, -1)):
        for variable, end in ends.items():
            if abs(end) < _INFINITE:
                vector[variable] = to_float(end)
            else:  # In the vector it would read as no bound.
                constraints.append(struct_of(Polynomial.affine(variable, side, -side * end), NONNEGATIVE, count))
    return struct_of(statement.objective.scaled(rational(statement.sign)), NONNEGATIVE, count), constraints, lbd, ubd


def loadMat(fileName: PathLike) -> tuple[Struct | list[Struct], list[Struct], Any, Any]:
    """Returns objPoly, ineqPolySys, lbd, ubd from a .mat file (up to version 7) with variables of those names."""
    try:
        saved = {name: _squeezed(value) for name, value in read_variables(read_bytes(fileName)).items()}
    except Fault as fault:
        raise fault.within(str(fileName)) from None
    if "objPoly" not in saved:
        raise ParseError(f"{fileName}: it holds no variable named objPoly")
    parts = [Struct(fields_of(item, "objPoly")) for item in listed(saved["objPoly"])]
    objective = parts[0] if len(parts) == 1 else parts
    constraints = [Struct(fields_of(item, "a constraint")) for item in listed(saved.get("ineqPolySys"))]
    lbd, ubd = (None if is_empty(saved.get(name)) else numbers_of(saved[name], name).ravel() for name in ("lbd", "ubd"))
    problem_of(objective, constraints, lbd, ubd)
    return objective, constraints, lbd, ubd


def _squeezed(value: Any) -> Any:
    """The value without the dimensions of length 1 that MATLAB gives every number, vector and cell."""
    if isinstance(value, dict):
        return {name: _squeezed(field) for name, field in value.items()}
    if isinstance(value, list):
        return _squeezed(value[0]) if len(value) == 1 else list(map(_squeezed, value))
    if isinstance(value, np.ndarray):
        if not value.size:
            return np.zeros(0)
        return value.item() if value.size == 1 else value.squeeze()
    return value


def toProblem(objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None) -> Problem:
    """The same problem for the rest of sossparse, in variables x1, x2, ..."""
    return Problem._of(Translation(problem_of(objPoly, ineqPolySys, lbd, ubd)))


def problem_of(objPoly: Any, ineqPolySys: Any, lbd: Any, ubd: Any) -> WrittenProblem:
    """Two or more polynomials as the objective stand for the sum of their squares."""
    first, *others = listed(objPoly) or [objPoly]
    parts = [cone_of(first, "objPoly{1}" if others else "objPoly", None, bool(others))]
    count = parts[0].width
    parts += [cone_of(item, f"objPoly{{{number}}}", count, True) for number, item in enumerate(others, 2)]
    if any((part.kind, part.size) != (NONNEGATIVE, 1) for part in parts):
        raise ModelError("objPoly.typeCone and sizeCone must be 1")
    written, expander = Unexpanded(Polynomial(), []), Expander()
    for part in parts:
        written.add(expander.written_power(part.entries[0], 2 if others else 1), ONE)
    cones = [cone_of(item, f"ineqPolySys{{{number}}}", count) for number, item in enumerate(listed(ineqPolySys), 1)]
    return WrittenProblem(
        names=tuple(f"x{number}" for number in range(1, count + 1)),
        objective=expander.expanded(written),
        inequalities=tuple(entry for cone in cones if cone.kind == NONNEGATIVE for entry in cone.entries),
        equalities=tuple(entry for cone in cones if cone.kind == ZERO_CONE for entry in cone.entries),
        lower=_bounds(lbd, "lbd", count, -1),
        upper=_bounds(ubd, "ubd", count, 1),
        matrices=tuple(cone.matrix for cone in cones if cone.kind == SEMIDEFINITE),
        squares=tuple(written.squares),
    )


def listed(system: Any) -> list[Any]:
    """The entries of a cell array, or a single struct as the only one."""
    if is_empty(system):
        return []
    if isinstance(system, np.ndarray):
        return list(system.ravel())
    return list(system) if isinstance(system, list | tuple) else [system]


def _bounds(vector: Any, what: str, count: int, side: int) -> dict[int, Rational]:
    """The finite entries of a vector of bounds. `side` is -1 for lower bounds and 1 for upper ones."""
    if is_empty(vector):
        return {}
    values = numbers_of(vector, what).ravel().tolist()
    if len(values) != count:
        raise ModelError(f"{what} has {len(values)} entries, but dimVar is {count}")
    if any(side * value <= -_INFINITE for value in values):
        raise ModelError(
            f"{what} holds {-side * _INFINITE:g} or beyond, which stands for an infinity of the wrong sign"
        )
    return {variable: exact(value) for variable, value in enumerate(values) if side * value < _INFINITE}
