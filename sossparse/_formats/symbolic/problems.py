"""A statement from a SymPy objective, constraints and bounds."""

import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from sossparse._algebra.matrices import mapped
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.symbolic.assumptions import possible_signs
from sossparse._formats.symbolic.expressions import Reader, as_sympy, is_variable, name_of, natural_key, shown
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._problem.defining import with_definitions
from sossparse._problem.statement import Statement, granularity
from sossparse._support.errors import ModelError, TooLargeError


@contextmanager
def naming(place: str, thing: Any = None) -> Iterator[None]:
    """Puts the place of a fault in front of its message."""
    try:
        yield
    except (ModelError, TooLargeError) as error:
        raise type(error)(f"{place}{'' if thing is None else f' ({shown(thing)})'}: {error}") from None


def as_list(items: Any, *, constraints: bool = True) -> list[Any]:
    """One item, or any nesting of collections of them, as a flat list."""
    if constraints and _is_square_matrix(items):
        warnings.warn(
            "a square matrix as a constraint means that each of its entries is >= 0, and not that it is positive "
            "semidefinite, for which there is psd(matrix); to say so without this warning, pass a list of the entries",
            stacklevel=_callers_level(),
        )
    if isinstance(items, Mapping):
        raise ModelError("constraints must be a list; give bounds as bounds={x: (lower, upper)}")
    single = isinstance(items, str | bytes | sp.Basic) and not isinstance(items, sp.MatrixBase | sp.Tuple)
    if isinstance(items, sp.MatrixBase):
        return list(items)
    if single or not isinstance(items, Iterable):
        return [] if items is None else [items]
    return [leaf for item in items for leaf in ([item] if item is None else as_list(item, constraints=constraints))]


def _is_square_matrix(items: Any) -> bool:
    """An array of relations says what it means, so only one of bare expressions counts."""
    is_square = isinstance(items, sp.MatrixBase | np.ndarray) and items.shape == items.shape[:1] * 2 and len(items) > 1
    return is_square and not isinstance(items[0, 0], sp.Rel)


def _callers_level() -> int:
    """The `stacklevel` of the first caller outside this package."""
    frames = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return next((level for level, name in enumerate(frames, 1) if not name.startswith("sossparse.")), 1)


class Relation(NamedTuple):
    """`polynomial` is "=", ">=" or ">" 0."""

    polynomial: Polynomial
    kind: str


def relations(reader: Reader, constraint: Any) -> Iterator[Relation]:
    """The sides are read one by one: SymPy would subtract floats in floating point."""
    if isinstance(constraint, bool | np.bool_):
        raise ModelError(
            f"this is Python's {constraint}, which is what == and != give on SymPy expressions; "
            "write an equality as Eq(left, right)"
        )
    if isinstance(constraint, Semidefinite):
        if reader.only_polynomials:
            raise ModelError("psd cannot be used here; to make a matrix semidefinite in a program, use add_sos_matrix")
        reader.matrices.append(constraint.read(reader))
        return
    constraint = as_sympy(constraint)
    if constraint is sp.false:
        yield Relation(Polynomial.constant(-1), ">=")
    elif isinstance(constraint, sp.And):
        for part in constraint.args:
            yield from relations(reader, part)
    elif isinstance(constraint, sp.Or) and not reader.only_polynomials:
        yield from _alternatives(reader, [list(relations(reader, part)) for part in constraint.args])
    elif isinstance(constraint, sp.Eq):
        yield from (Relation(difference, "=") for difference in _differences(reader, constraint.lhs, constraint.rhs))
    elif isinstance(constraint, sp.Ge | sp.Gt | sp.Le | sp.Lt):
        if constraint.gts is not sp.oo and constraint.lts is not sp.S.NegativeInfinity:
            difference = reader.read(constraint.gts) - reader.read(constraint.lts)
            yield Relation(difference, ">" if isinstance(constraint, sp.Gt | sp.Lt) else ">=")
    elif isinstance(constraint, sp.Expr):
        yield Relation(reader.read(constraint), ">=")
    elif constraint is not sp.true:
        joiners = " and And" if reader.only_polynomials else ", And and Or"
        raise ModelError(f"{type(constraint).__name__} is not supported; use >=, <=, Eq{joiners}")


def _alternatives(reader: Reader, alternatives: list[list[Relation]]) -> Iterator[Relation]:
    """Each relation times a term that is 1 in its case and 0 otherwise. One of several equalities is their product."""
    if all([kind for _, kind in alternative] == ["="] for alternative in alternatives):
        yield Relation(Polynomial.product(alternative[0].polynomial for alternative in alternatives), "=")
        return
    cases = reader.definitions.cases(len(alternatives))
    yield from [Relation(cases[-1], ">=")] * (len(cases) > 2)
    for case, alternative in zip(cases, alternatives):
        for polynomial, kind in alternative:
            yield Relation((case * polynomial - case).plus(ONE) if kind == ">" else case * polynomial, kind)


def _differences(reader: Reader, left: Any, right: Any) -> list[Polynomial]:
    if not (left.is_Matrix and right.is_Matrix):
        return [reader.read(left) - reader.read(right)]
    if left.shape != right.shape:
        raise ModelError(f"the sides have shapes {left.shape} and {right.shape}; make them equal")
    return [reader.read(left[place]) - reader.read(right[place]) for place in np.ndindex(*map(int, left.shape))]


def read_constraints(reader: Reader, constraints: Any) -> list[Relation]:
    found: list[Relation] = []
    for number, constraint in enumerate(as_list(constraints), 1):
        with naming(f"constraint {number}", constraint):
            found += relations(reader, constraint)
    return found


def read_problem(
    objective: Any, constraints: Any, bounds: Any, sense: str, *, less: Any = 0, use_signs: bool = True
) -> tuple[Statement, tuple[Any, ...]]:
    """The statement whose objective is `objective - less`, and what its variables and constants are in SymPy."""
    if sense not in ("min", "max"):
        raise ModelError(f'sense must be "min" or "max", not {sense!r}')
    reader = Reader(only_polynomials=not use_signs)
    with naming("the objective"):
        objective = as_sympy(objective)
        if not isinstance(objective, sp.Expr):
            raise ModelError(f"{shown(objective)} is not an expression; constraints go in the second argument")
        goal, subtracted = reader.read(objective), reader.read(less)
    found = read_constraints(reader, constraints)
    lower, upper = _read_bounds(reader, bounds, found)
    squares = [] if subtracted.degree else _written_squares(reader, objective, 1 if sense == "min" else -1)
    statement, place = statement_from(reader, found, lower, upper, use_signs=use_signs)
    written = replace(
        statement,
        objective=(goal - subtracted if subtracted else goal).renumbered(place),
        sense=sense,
        matrices=tuple(mapped(matrix, lambda entry: entry.renumbered(place)) for matrix in reader.matrices),
        squares=tuple((weight, base.renumbered(place)) for weight, base in squares),
    )
    written = with_definitions(written, reader.definitions.renumbered(place))
    return written.in_decimals(), tuple(reader.variables[index] for index in place)


def statement_from(
    reader: Reader,
    found: list[Relation],
    lower: dict[int, Rational],
    upper: dict[int, Rational],
    *,
    use_signs: bool = True,
    leaving_out: Container[Any] = (),
) -> tuple[Statement, dict[int, int]]:
    """The constraints as written, without an objective; and the new number of each of the reader's variables.

    Variables come in natural order of their names, then those that stand for terms, and then irrational constants.
    """
    order = [index for index, variable in enumerate(reader.variables) if variable not in leaving_out]
    made = reader.definitions.made
    order.sort(key=lambda i: (i in reader.constants, i if i in made else -1, natural_key(name_of(reader.variables[i]))))
    place = {old: new for new, old in enumerate(order)}
    integers = frozenset(i for i in order if use_signs and reader.variables[i].assumptions0.get("integer"))
    found, open_ends = [_closed_if_whole(relation, integers) for relation in found], []
    for index in (index for index in order if use_signs and index not in reader.constants):
        signs = possible_signs(reader.variables[index])
        if signs == {-1, 1}:
            found.append(_closed_if_whole(Relation(Polynomial.monomial((index, index)), ">"), integers))
        for slope, ends, tighter in ((1, lower, max), (-1, upper, min)):
            if -slope not in signs:
                nearest = slope * ONE if index in integers and 0 not in signs else ZERO
                ends[index] = tighter(ends.get(index, -slope * INFINITY), nearest)
                open_ends += [((place[index],), slope)] * (0 not in signs and not ends[index])
    inequalities = [relation for relation in found if relation.kind != "="]
    statement = Statement(
        names=distinct_names([reader.variables[index] for index in order]),
        objective=Polynomial(),
        inequalities=tuple(polynomial.renumbered(place) for polynomial, _ in inequalities),
        equalities=tuple(polynomial.renumbered(place) for polynomial, kind in found if kind == "="),
        lower={place[index]: end for index, end in lower.items()},
        upper={place[index]: end for index, end in upper.items()},
        integers=frozenset(map(place.__getitem__, integers)),
        constants={place[index]: reader.constants[index] for index in order if index in reader.constants},
    )
    strict = {number for number, (_, kind) in enumerate(inequalities) if kind == ">"}
    if at_zero := {frozenset([term]) for term in open_ends}:
        strict.update(number for number, fact in enumerate(statement.facts) if frozenset(fact.items()) in at_zero)
    return replace(statement, strict=frozenset(strict)), place


def _closed_if_whole(relation: Relation, integers: frozenset[int]) -> Relation:
    """Among whole numbers, k > 2 is k >= 3."""
    polynomial = relation.polynomial
    if relation.kind != ">" or not (step := granularity(polynomial, integers)):
        return relation
    return Relation(polynomial.plus(-(polynomial.offset % step or step)), ">=")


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


def _read_bounds(reader: Reader, bounds: Any, found: list[Relation]) -> tuple[dict[int, Rational], dict[int, Rational]]:
    """An irrational bound is added to the constraints that were `found`."""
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
                    if not reader.is_constant(value):
                        raise ModelError(f"{shown(end)} is not a number; write it as a constraint")
                    if value.degree:
                        above = Polynomial.monomial((index,)) - value
                        found.append(Relation(above if ends is lower else -above, ">="))
                    else:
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
        elif node.is_Pow and varying and weight > 0 and _is_even(parts[1]):
            squares.append((weight, Polynomial.product([parts[0]] * int(parts[1].offset // 2))))
        else:
            return []
    return squares


def _is_even(exponent: Polynomial) -> bool:
    return not exponent.degree and exponent.offset > 0 and exponent.offset % 2 == 0
