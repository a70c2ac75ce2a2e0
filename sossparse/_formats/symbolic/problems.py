"""The written problem, from a SymPy objective, constraints and bounds."""

import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.symbolic.assumptions import possible_signs
from sossparse._formats.symbolic.bounds import read_bounds
from sossparse._formats.symbolic.complex_numbers import RealForms, has_complex_parts
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.logic import read_formula, sides_in
from sossparse._formats.symbolic.objects import (
    as_sympy,
    assumptions_of,
    name_of,
    naming,
    natural_key,
    require_independent,
    shown,
)
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._problem.computed_floats import widths_of
from sossparse._problem.formulas import And, Formula, Relation, conjuncts, polynomials_in
from sossparse._problem.given import FALSE_CONSTRAINT, ConstraintList
from sossparse._problem.written import WrittenProblem, finished
from sossparse._support.errors import ModelError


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
    """Whether it is a square matrix of bare expressions, which the user may have meant to be semidefinite."""
    is_square = isinstance(items, sp.MatrixBase | np.ndarray) and items.shape == items.shape[:1] * 2 and len(items) > 1
    return is_square and not isinstance(items[0, 0], sp.Rel)


def _callers_level() -> int:
    """The `stacklevel` of the first caller outside this package."""
    frames = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return next((level for level, name in enumerate(frames, 1) if not name.startswith("sossparse.")), 1)


def read_constraint(reader: Reader, constraint: Any) -> list[Formula]:
    """The formulas that must all hold. A matrix inequality goes to the reader's `matrices`."""
    if constraint is sp.false:
        warnings.warn(FALSE_CONSTRAINT, stacklevel=_callers_level())
    if not isinstance(constraint, Semidefinite):
        return list(conjuncts(read_formula(reader, constraint)))
    if reader.only_polynomials:
        raise ModelError("psd cannot be used here")
    reader.matrices.append(matrix := constraint.read(reader))
    pairs = (pair for rows in zip(matrix, constraint.rows) for pair in zip(*rows))
    return [need for polynomial, entry in pairs for need in reader.cancelled(polynomial, entry)]


def read_constraints(reader: Reader, constraints: Any) -> list[Formula]:
    found: list[Formula] = []
    for number, constraint in enumerate(as_list(constraints), 1):
        with naming(f"constraint {number}", constraint):
            found += read_constraint(reader, constraint)
    return found


def read_problem(
    objective: Any, constraints: Any, bounds: Any, sense: str, *, less: Any = 0, use_signs: bool = True
) -> tuple[WrittenProblem, tuple[Any, ...]]:
    """The problem whose objective is `objective - less`, and its real variables in SymPy."""
    constraints = as_list(constraints)
    try:
        return _real_problem(objective, constraints, bounds, sense, less, use_signs)
    except ModelError:
        # Looking for complex parts first would slow the reading of every real problem.
        keys = list(bounds) if isinstance(bounds, Mapping) else []
        if not has_complex_parts([objective, less, *constraints, *keys]):
            raise
    forms = RealForms()
    with naming("the objective"):
        objective, less = forms.real(objective), forms.real(less)
    constraints = _real_constraints(forms, constraints)
    written, variables = _real_problem(objective, constraints, forms.bounds(bounds), sense, less, use_signs)
    return written, tuple(forms.meanings.get(variable, variable) for variable in variables)


def _real_constraints(forms: RealForms, constraints: list[Any]) -> list[Any]:
    found = []
    for number, constraint in enumerate(constraints, 1):
        with naming(f"constraint {number}", constraint):
            found.append(forms.constraint(constraint))
    return found


def _real_problem(
    objective: Any, constraints: list[Any], bounds: Any, sense: str, less: Any, use_signs: bool
) -> tuple[WrittenProblem, tuple[Any, ...]]:
    """The written problem in real variables whose objective is `objective` - `less`, and its symbols in order."""
    if sense not in ("min", "max"):
        raise ModelError(f'sense must be "min" or "max", not {sense!r}')
    reader = Reader(only_polynomials=not use_signs)
    with naming("the objective"):
        objective, less = as_sympy(objective), as_sympy(less)
        if not isinstance(objective, sp.Expr):
            raise ModelError(f"{shown(objective)} is not an expression; constraints go in the second argument")
        goal, subtracted = reader.read(objective), reader.read(less)
        goal = goal - subtracted if subtracted else goal
    found = ConstraintList()
    found.add_implied(reader.cancelled(goal, objective, less))
    for number, constraint in enumerate(constraints, 1):
        with naming(f"constraint {number}", constraint):
            parts = read_constraint(reader, constraint)
            found.add(parts, _signs(constraint), widths_of(reader.floats_in(constraint)), constraint is sp.false)
    lower, upper, floats = read_bounds(reader, bounds, found)
    squares = [] if subtracted.degree else _written_squares(reader, objective, 1 if sense == "min" else -1)
    draft = WrittenProblem(
        (), goal, lower=lower, upper=upper, sense=sense, squares=tuple(squares), bound_widths=widths_of(floats)
    )
    return _with_variables(reader, *assembled(reader, draft, found, use_signs=use_signs))


def _signs(constraint: Any) -> tuple[int] | None:
    """The sign of (left side - right side) in the constraint's polynomial; None unless it is one such relation."""
    if isinstance(constraint, sp.Le | sp.Lt):
        return (-1,)
    is_scalar_equation = isinstance(constraint, sp.Eq) and not (constraint.lhs.is_Matrix and constraint.rhs.is_Matrix)
    has_sides = is_scalar_equation or isinstance(constraint, sp.Ge | sp.Gt | sp.Expr | sp.Poly)
    # SymPy may have decided a constraint from the assumptions. It then has no polynomial, and the multiplier 0.
    return (1,) if has_sides or constraint is sp.true else None


def read_claim(claim: Any, given: Any) -> tuple[WrittenProblem, tuple[Any, ...]]:
    """The problem whose feasible points are the counterexamples of a claim, and its real variables in SymPy."""
    given, forms = as_list(given), RealForms()
    if has_complex_parts([claim, *given]):
        with naming("the claim"):
            claim = forms.constraint(claim)
        given = _real_constraints(forms, given)
    reader = Reader(only_polynomials=False)
    with naming("the claim"):
        formula = read_formula(reader, claim)
        # A claim need hold only where its terms are defined, also those in a part that a term now stands for.
        shown_terms = Polynomial({monomial: ONE for p in polynomials_in(formula) for monomial in p})
        hidden = reader.cancelled(shown_terms, *(side for side in sides_in(claim) if not side.is_number))
        draft = WrittenProblem((), Polynomial(), claim=And((*hidden, formula)) if hidden else formula)
    written, variables = _with_variables(
        reader, *assembled(reader, draft, ConstraintList.of(read_constraints(reader, given)))
    )
    return written, tuple(forms.meanings.get(variable, variable) for variable in variables)


def _with_variables(
    reader: Reader, written: WrittenProblem, place: dict[int, int]
) -> tuple[WrittenProblem, tuple[Any, ...]]:
    return written, tuple(reader.variables[index] for index in list(place)[: len(written.names)])


def assembled(
    reader: Reader,
    draft: WrittenProblem,
    found: ConstraintList,
    *,
    use_signs: bool = True,
    leaving_out: Container[Any] = (),
) -> tuple[WrittenProblem, dict[int, int]]:
    """The draft with the constraints that were `found` and the symbols' assumptions; and the place of each variable.

    Variables come in natural order of their names.
    """
    require_independent(reader.variables)
    order = [index for index, variable in enumerate(reader.variables) if variable not in leaving_out]
    order.sort(key=lambda index: natural_key(name_of(reader.variables[index])))
    integers = frozenset(i for i in order if use_signs and assumptions_of(reader.variables[i]).get("integer"))
    lower, upper, open_ends = dict(draft.lower), dict(draft.upper), []
    for index in order if use_signs else ():
        signs = possible_signs(reader.variables[index])
        if signs == {-1, 1}:
            found.add_implied([Relation(Polynomial.monomial((index, index)), ">")])
        for slope, ends, tighter in ((1, lower, max), (-1, upper, min)):
            if -slope not in signs:
                nearest = slope * ONE if index in integers and 0 not in signs else ZERO
                ends[index] = tighter(ends.get(index, -slope * INFINITY), nearest)
                if 0 not in signs and not ends[index]:
                    open_ends.append((index, slope))
    draft = replace(
        draft.with_constraints(found),
        names=distinct_names([reader.variables[index] for index in order]),
        lower=lower,
        upper=upper,
        matrices=tuple(reader.matrices),
        integers=integers,
    )
    positive = [found.inequalities[number] for number in sorted(found.strict)]
    positive += [Polynomial.affine(index, slope, 0) for index, slope in open_ends]
    written, place = finished(draft, order, reader.table, positive=positive)
    strict = set(found.strict)
    if at_zero := {frozenset([((place[index],), slope)]) for index, slope in open_ends}:
        bounds = list(enumerate(written.facts))[len(found.inequalities) :]
        strict.update(number for number, bound in bounds if frozenset(bound.items()) in at_zero)
    return replace(written, strict=frozenset(strict)), place


def distinct_names(variables: Sequence[Any]) -> tuple[str, ...]:
    """A different name for each variable. Dummy symbols are renamed; two others of one name are an error."""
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
