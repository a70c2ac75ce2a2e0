"""A statement from a SymPy objective, constraints and bounds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.expressions import Reader, as_sympy, is_variable, name_of, natural_key, shown
from sossparse._model.statement import Statement
from sossparse._support.errors import ModelError, TooLargeError


@contextmanager
def naming(place: str, thing: Any = None) -> Iterator[None]:
    """Puts the place of a fault in front of its message."""
    try:
        yield
    except (ModelError, TooLargeError) as error:
        raise type(error)(f"{place}{'' if thing is None else f' ({shown(thing)})'}: {error}") from None


def as_list(items: Any) -> list[Any]:
    """One constraint, or any nesting of collections of them, as a flat list."""
    if isinstance(items, Mapping):
        raise ModelError("constraints must be a list; give bounds as bounds={x: (lower, upper)}")
    single = isinstance(items, str | bytes | sp.Basic) and not isinstance(items, sp.MatrixBase | sp.Tuple)
    if isinstance(items, sp.MatrixBase):
        return list(items)
    if single or not isinstance(items, Iterable):
        return [] if items is None else [items]
    return [leaf for item in items for leaf in ([item] if item is None else as_list(item))]


def relations(reader: Reader, constraint: Any) -> Iterator[tuple[Polynomial, bool]]:
    """Pairs (p, is_equality), meaning p = 0 or p >= 0."""
    if isinstance(constraint, bool | np.bool_):
        raise ModelError(
            f"this is Python's {constraint}, which is what == and != give on SymPy expressions; "
            "write an equality as Eq(left, right)"
        )
    constraint = as_sympy(constraint)
    if constraint is sp.false:
        yield Polynomial.constant(-1), False
    elif isinstance(constraint, sp.And):
        for part in constraint.args:
            yield from relations(reader, part)
    elif isinstance(constraint, sp.Eq):
        yield from ((difference, True) for difference in _differences(reader, constraint.lhs, constraint.rhs))
    elif isinstance(constraint, sp.Ge | sp.Gt | sp.Le | sp.Lt):
        if constraint.gts is not sp.oo and constraint.lts is not sp.S.NegativeInfinity:
            yield reader.read(constraint.gts) - reader.read(constraint.lts), False
    elif isinstance(constraint, sp.Expr):
        yield reader.read(constraint), False
    elif constraint is not sp.true:
        raise ModelError(f"{type(constraint).__name__} is not supported; use >=, <=, Eq and And")


def _differences(reader: Reader, left: Any, right: Any) -> list[Polynomial]:
    if not (left.is_Matrix and right.is_Matrix):
        return [reader.read(left) - reader.read(right)]
    if left.shape != right.shape:
        raise ModelError(f"the sides have shapes {left.shape} and {right.shape}; make them equal")
    return [reader.read(left[place]) - reader.read(right[place]) for place in np.ndindex(*map(int, left.shape))]


def read_constraints(reader: Reader, constraints: Any) -> tuple[list[Polynomial], list[Polynomial]]:
    inequalities: list[Polynomial] = []
    equalities: list[Polynomial] = []
    for number, constraint in enumerate(as_list(constraints), 1):
        with naming(f"constraint {number}", constraint):
            for polynomial, is_equality in relations(reader, constraint):
                (equalities if is_equality else inequalities).append(polynomial)
    return inequalities, equalities


def read_problem(
    objective: Any, constraints: Any, bounds: Any, sense: str, *, use_signs: bool = True
) -> tuple[Statement, tuple[Any, ...]]:
    """The statement and its variables, in natural order of their names."""
    if sense not in ("min", "max"):
        raise ModelError(f'sense must be "min" or "max", not {sense!r}')
    reader = Reader()
    with naming("the objective"):
        objective = as_sympy(objective)
        if not isinstance(objective, sp.Expr):
            raise ModelError(f"{shown(objective)} is not an expression; constraints go in the second argument")
        goal = reader.read(objective)
    inequalities, equalities = read_constraints(reader, constraints)
    lower, upper = _read_bounds(reader, bounds)
    for index, variable in enumerate(reader.variables if use_signs else ()):
        for slope, ends, tighter in ((1, lower, max), (-1, upper, min)):
            if slope in declared_signs(variable):
                ends[index] = tighter(ends.get(index, -slope * INFINITY), ZERO)
    squares = _written_squares(reader, objective, 1 if sense == "min" else -1)
    order = sorted(range(len(reader.variables)), key=lambda index: natural_key(name_of(reader.variables[index])))
    place = {old: new for new, old in enumerate(order)}
    variables = tuple(reader.variables[index] for index in order)
    statement = Statement(
        names=distinct_names(variables),
        objective=goal.renumbered(place),
        inequalities=tuple(polynomial.renumbered(place) for polynomial in inequalities),
        equalities=tuple(polynomial.renumbered(place) for polynomial in equalities),
        lower={place[index]: end for index, end in lower.items()},
        upper={place[index]: end for index, end in upper.items()},
        sense=sense,
        rounded=reader.rounded,
        squares=tuple((weight, base.renumbered(place)) for weight, base in squares),
    )
    return statement, variables


def declared_signs(variable: Any) -> list[int]:
    """Each s for which the variable's assumptions say s * variable >= 0."""
    facts = variable.assumptions0
    return [sign for sign, name in ((1, "nonnegative"), (-1, "nonpositive")) if facts.get(name)]


def distinct_names(variables: Sequence[Any]) -> tuple[str, ...]:
    names = [name_of(variable) for variable in variables]
    counts = Counter(name for name, variable in zip(names, variables) if not isinstance(variable, sp.Dummy))
    for name, count in counts.items():
        if count > 1:
            raise ModelError(
                f"{count} different symbols are named {name} (their assumptions differ); "
                "create the symbol once, or rename one"
            )
    taken = set(counts)
    for place, variable in enumerate(variables):
        if isinstance(variable, sp.Dummy):
            while names[place] in taken:
                names[place] += f"_{place}"
            taken.add(names[place])
    return tuple(names)


def _read_bounds(reader: Reader, bounds: Any) -> tuple[dict[int, Rational], dict[int, Rational]]:
    lower: dict[int, Rational] = {}
    upper: dict[int, Rational] = {}
    if bounds is not None and not isinstance(bounds, Mapping):
        raise ModelError("bounds must map variables to pairs, as in {x: (0, None)}")
    for variable, pair in (bounds or {}).items():
        with naming(f"the bounds of {shown(variable)}"):
            if not is_variable(variable):
                raise ModelError("the key is not a SymPy variable; use the symbol itself")
            if not isinstance(pair, tuple | list | np.ndarray | sp.Tuple) or len(pair) != 2:
                raise ModelError("give a pair (lower, upper), with None for no bound")
            index = reader.index(variable)
            for end, ends, absent in ((pair[0], lower, -sp.oo), (pair[1], upper, sp.oo)):
                if end is not None and as_sympy(end) != absent:
                    value = reader.read(end)
                    if value.degree:
                        raise ModelError(f"{shown(end)} is not a number; write it as a constraint")
                    ends[index] = value.offset
    return lower, upper


def _written_squares(reader: Reader, objective: Any, sign: int) -> list[tuple[Rational, Polynomial]]:
    """The squares of `sign * objective` if, as written, it is a constant plus even powers with positive weights."""
    squares, pending = [], [(objective, sign * ONE)]
    while pending:
        node, weight = pending.pop()
        operands = reader.operands_of(node)
        parts = [reader.read(operand) for operand in operands]
        varying = [operand for operand, part in zip(operands, parts) if part.degree]
        if node.is_Add or isinstance(node, sp.Sum):
            pending += [(operand, weight) for operand in reversed(varying)]
        elif node.is_Mul and len(varying) == 1:
            pending.append((varying[0], prod((part.offset for part in parts if not part.degree), start=weight)))
        elif node.is_Pow and varying and weight > 0 and parts[1].offset % 2 == 0:
            squares.append((weight, Polynomial.product([parts[0]] * int(parts[1].offset // 2))))
        else:
            return []
    return squares
