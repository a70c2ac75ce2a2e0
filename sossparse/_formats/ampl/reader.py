"""The problem in an .nl file, which AMPL, Pyomo and JuMP write for their solvers."""

from collections.abc import Iterator
from pathlib import Path

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import ONE, Rational, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.ampl.header import Header, open_nl
from sossparse._formats.ampl.segments import Body, Range, Segments
from sossparse._formats.fault import Fault
from sossparse._problem.computed_floats import widths_of
from sossparse._problem.disjunctions import complementary, ordered_set
from sossparse._problem.formulas import Formula, conjuncts
from sossparse._problem.given import ConstraintList
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem, finished
from sossparse._support.errors import ModelError, ParseError, TooLargeError
from sossparse._support.files import read_text


def parse_nl(data: bytes, source: str, objective: int | None = None) -> Translation:
    """Reads an .nl file.

    Names come from the .col and .row files beside `source`, if there are any.

    `objective` counts from 1 as AMPL's option objno does, with 0 for none. By default it is the first, if there is one.
    """
    segments = None
    try:
        header, records = open_nl(data, source)
        if objective is not None and objective > header.objectives:
            raise Fault(0, f"objective {objective} was asked for, but there are only {header.objectives}")
        segments = Segments(header, records, _names(source, ".row", header.constraints))
        try:
            segments.read_all()
        except (ModelError, TooLargeError) as error:
            raise records.fault(str(error), isinstance(error, TooLargeError)) from None
        names = _names(source, ".col", header.variables) or [f"v{index}" for index in range(header.variables)]
        return Translation(_problem(header, segments, names, 1 if objective is None else objective))
    except Fault as fault:
        raise fault.within(source, segments.part if segments else "") from None
    except (ModelError, TooLargeError) as error:
        raise Fault(0, str(error), isinstance(error, TooLargeError)).within(source) from None


def _names(source: str, suffix: str, count: int) -> list[str] | None:
    """The first `count` names in the .col or .row file beside the model, if there is one."""
    path = Path(source).with_suffix(suffix)
    if not count or not path.is_file() or path == Path(source):
        return None
    names = [line.strip() for line in read_text(path).split("\n") if line.strip()][:count]
    if len(set(names)) < count:
        raise ParseError(
            f"{path}: it has {len(set(names))} different names, not {count}; remove it if it is out of date"
        )
    return names


def _problem(header: Header, segments: Segments, names: list[str], objective_number: int) -> WrittenProblem:
    """The written problem that the segments describe, with the chosen objective."""
    expanded = segments.operations.expander.expanded
    bounds = segments.ranges.get("b", [])
    key = ("O", objective_number - 1)
    goal = segments.bodies.get(key, Body())
    objective = goal.value.add(Unexpanded(segments.linear.get(key, Polynomial()), []), ONE)
    rest, squares = objective.scaled(-ONE if goal.is_maximized else ONE)
    draft = WrittenProblem(
        names=tuple(names),
        objective=expanded(objective),
        lower={index: bound.low for index, bound in enumerate(bounds) if is_finite(bound.low)},
        upper={index: bound.high for index, bound in enumerate(bounds) if is_finite(bound.high)},
        sense="max" if goal.is_maximized else "min",
        integers=header.integers,
        squares=tuple(squares) if not rest.degree and all(weight > 0 for weight, _ in squares) else (),
        levels=segments.levels,
        bound_widths=widths_of(end for bound in bounds for end in bound[:2] if is_finite(end)),
    )
    draft = draft.with_constraints(_constraints(header, segments)).with_binary_equalities()
    cited = goal.cited.union(*(body.cited for (letter, _), body in segments.bodies.items() if letter in "CL"))
    return finished(draft, range(header.variables), segments.operations.table, cited)[0]


def _constraints(header: Header, segments: Segments) -> ConstraintList:
    """The algebraic constraints in their order, then the logical ones."""
    constraints = ConstraintList()
    for number, row in enumerate(segments.ranges.get("r", [])):
        body = segments.bodies["C", number]
        linear = segments.linear.get(("C", number), Polynomial())
        value = segments.operations.expander.expanded(body.value.add(Unexpanded(linear, []), ONE))
        widths = widths_of([*body.floats, *linear.values(), *filter(is_finite, row[:2])])
        if row.variable is None:
            constraints.add_range(value, row.low, row.high, widths)
        else:
            constraints.add(_complementarity(value, row, segments.ranges["b"][row.variable]), widths=widths)
    for number in range(header.logical):
        body = segments.bodies["L", number]
        constraints.add(conjuncts(body.formula), widths=widths_of(body.floats))
    constraints.add_implied(_ordered_sets(segments.suffixes))
    return constraints


def _complementarity(body: Polynomial, row: Range, bounds: Range) -> list[Formula]:
    assert row.variable is not None
    above_lower = Polynomial.affine(row.variable, 1, -bounds.low) if row.has_lower and is_finite(bounds.low) else None
    below_upper = Polynomial.affine(row.variable, -1, bounds.high) if row.has_upper and is_finite(bounds.high) else None
    return complementary(body, above_lower, below_upper)


def _ordered_sets(suffixes: dict[str, dict[int, Rational]]) -> Iterator[Formula]:
    """The formulas of the ordered sets that these suffixes state.

    Variables with the same nonzero `sosno` are a set: of type 1 if that is positive, else 2. `ref` orders them.

    AMPL marks the sets that it makes itself with `sos` and `sosref`: the set's number times 16, plus 1 for type 2. It
    also states them with binary variables, which it marks with the bit 2; then they need not be stated again.
    """
    sets: dict[tuple[str, Rational, int], list[int]] = {}
    for variable, number in suffixes.get("sosno", {}).items():
        if number:
            sets.setdefault(("ref", number, 1 if number > 0 else 2), []).append(variable)
    marks = {variable: int(mark) for variable, mark in suffixes.get("sos", {}).items() if mark and is_finite(mark)}
    if not any(mark & 2 for mark in marks.values()):
        for variable, mark in marks.items():
            sets.setdefault(("sosref", mark // 16, 1 + mark % 2), []).append(variable)
    for (suffix, _, kind), members in sets.items():
        weights = suffixes.get(suffix, {})
        yield from ordered_set([member for _, member in sorted((weights.get(m, 0), m) for m in members)], kind)
