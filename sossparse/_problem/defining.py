"""The constraints and bounds that make each further variable the term that it stands for."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sossparse._algebra.intervals import Interval, product_range, range_of
from sossparse._algebra.matrices import entries
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, bits, is_finite, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import enclosed
from sossparse._problem.definitions import Definition, root_below
from sossparse._problem.notation import TEXT
from sossparse._problem.statement import Statement
from sossparse._support.errors import ModelError

# The names of nested terms would otherwise grow exponentially.
_LONGEST_NAME, _TERMS_IN_A_NAME = 48, 4
# Bounds that are floats may fall short of a full turn by their rounding.
_FULL_TURN = rational(2 * math.pi) * (1 - rational(1, 10**14))


def with_definitions(statement: Statement, defined: dict[int, Definition]) -> Statement:
    """`statement` has a place for each further variable already. Their constraints come after its own."""
    if not defined:
        return statement
    statement = _without_bounds_on_angles(replace(statement, defined=defined, names=_names(statement.names, defined)))
    lower, upper = dict(statement.lower), dict(statement.upper)
    box = defaultdict(lambda: (-INFINITY, INFINITY), {v: constant[:2] for v, constant in statement.constants.items()})
    box.update({v: (lower.get(v, -INFINITY), upper.get(v, INFINITY)) for v in {*lower, *upper}})
    inequalities, equalities, nonzero = list(statement.inequalities), list(statement.equalities), []
    pushed_down = _pushed_down(statement)
    for variable, definition in defined.items():
        own, ranges = Polynomial.monomial((variable,)), [range_of(p, box) for p in definition.arguments]
        box[variable] = low, high = _shortened(*range_of_term(definition, ranges))
        lower |= {variable: low} if is_finite(low) else {}
        upper |= {variable: high} if is_finite(high) else {}
        if definition.kind == "quotient":
            (top, bottom), (least, most) = definition.arguments, ranges[1]
            equalities.append(own * bottom - top)
            # Where both are 0, that equality would allow any value. A proof also divides by this fact.
            if least <= 0 <= most:
                nonzero.append(bottom if least == 0 else -bottom if most == 0 else bottom * bottom)
        elif definition.kind == "root":
            equalities.append(Polynomial.monomial((variable,) * definition.degree) - definition.arguments[0])
        elif definition.kind == "max":
            inequalities += (excesses := [own - argument for argument in definition.arguments])
            equalities += [] if variable in pushed_down else [Polynomial.product(excesses)]
        elif definition.kind == "sin":
            equalities.append(Polynomial({(variable - 1,) * 2: ONE, (variable,) * 2: ONE, (): -ONE}))
    count, added = len(statement.inequalities), len(inequalities) + len(nonzero) - len(statement.inequalities)
    was_strict = {statement.facts[fact].direction() for fact in statement.strict if fact >= count}
    result = replace(
        statement,
        inequalities=(*inequalities, *nonzero),
        equalities=tuple(equalities),
        lower=lower,
        upper=upper,
        integers=statement.integers | {variable for variable, made in defined.items() if made.kind == "case"},
        own_counts=(count, len(statement.equalities)),
    )
    strict = {fact for fact in statement.strict if fact < count} | set(range(len(inequalities), count + added))
    strict |= {
        n for n, fact in enumerate(result.facts) if was_strict and n >= count + added and fact.direction() in was_strict
    }
    return replace(result, strict=frozenset(strict))


def described(definition: Definition, names: Sequence[str], most: int | None = None) -> str:
    parts = [TEXT.polynomial(argument, names, most) for argument in definition.arguments]
    if definition.kind == "quotient":
        bare = (len(p) == 1 and max(map(len, p)) <= 1 for p in definition.arguments)
        return "(" + "/".join(part if is_bare else f"({part})" for part, is_bare in zip(parts, bare)) + ")"
    if definition.kind == "root":
        return f"sqrt({parts[0]})" if definition.degree == 2 else f"root({parts[0]}, {definition.degree})"
    if definition.is_absolute_value:
        return f"abs({min(parts, key=lambda part: part[0] == '-')})"
    return f"{definition.kind}({', '.join(parts)})" if parts else "case"


def _names(given: Sequence[str], defined: dict[int, Definition]) -> tuple[str, ...]:
    """Each term as it would be written, cut short if it is long, and numbered if that name is taken."""
    names, taken = list(given), {name.lower() for number, name in enumerate(given) if number not in defined}
    for number, (variable, definition) in enumerate(defined.items(), 1):
        # Inner terms are listed by name: their numbers depend on the reader.
        inner = set[int]().union(*(argument.variables() for argument in definition.arguments))
        order = sorted(inner, key=lambda v: (names[v], 0) if v in defined else ("", v))
        move = partial(Polynomial.renumbered, place={old: new for new, old in enumerate(order)})
        name = described(definition.mapped(move), [names[v] for v in order], _TERMS_IN_A_NAME)
        name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}...)"
        while name.lower() in taken or name == "case":
            name += f"#{number}"
        names[variable] = name
        taken.add(name.lower())
    return tuple(names)


def range_of_term(definition: Definition, ranges: list[Interval]) -> Interval:
    """Of the term, wherever it is defined and its arguments lie in `ranges`."""
    if definition.kind == "quotient":
        least, most = ranges[1]
        if least < 0 < most or least >= most == 0:
            return -INFINITY, INFINITY
        pole = INFINITY if most > 0 else -INFINITY
        inverses = [pole if not end else 1 / end if is_finite(end) else ZERO for end in (most, least)]
        return product_range(ranges[0], (min(inverses), max(inverses)))
    if definition.kind == "root":
        low, high = (max(end, ZERO) for end in ranges[0])
        top = root_below(high, definition.degree) if is_finite(high) else INFINITY
        is_exact = not is_finite(high) or top**definition.degree == high
        return root_below(low, definition.degree), top if is_exact else top * (1 + rational(1, 2**100))
    if definition.kind == "max":
        return max([low for low, _ in ranges] + [ZERO] * definition.is_absolute_value), max(high for _, high in ranges)
    return (ZERO if definition.kind == "case" else -ONE), ONE


def _shortened(low: Rational, high: Rational) -> Interval:
    def below(end: Rational) -> Rational:
        return end if not is_finite(end) or bits(end) <= 48 else round_down(end, abs(end) / 10**7)

    return below(low), -below(-high)


def _pushed_down(statement: Statement) -> set[int]:
    """The maxima that only ever do harm by being large. Their inequalities are enough, and need no cases."""
    maxima = {variable for variable, definition in statement.defined.items() if definition.kind == "max"}

    def keep(polynomial: Polynomial, helpful_sign: int) -> None:
        for monomial, value in polynomial.items():
            if len(monomial) > 1 or not helpful_sign or value * helpful_sign > 0:
                maxima.difference_update(monomial)

    for polynomials, sign in (
        ([statement.minimized], -1),
        (statement.inequalities, 1),
        ([*statement.equalities, *entries(statement.matrices)], 0),
    ):
        for polynomial in polynomials if maxima else ():
            keep(polynomial, sign)
    for variable, definition in reversed(statement.defined.items()):
        for argument in definition.arguments:
            keep(argument, -1 if variable in maxima else 0)
    return maxima


def _without_bounds_on_angles(statement: Statement) -> Statement:
    """An angle is known only by its cosine and sine, so nothing else may depend on it. Its least value is kept."""
    angles = {max(d.arguments[0].variables()): v for v, d in statement.defined.items() if d.kind == "cos"}
    if not angles:
        return statement
    ends = {angle: [statement.lower.get(angle, -INFINITY), statement.upper.get(angle, INFINITY)] for angle in angles}
    kept = []
    for number, inequality in enumerate(statement.inequalities):
        own = inequality.variables() - statement.constants.keys()
        if len(own) == 1 and (angle := max(own)) in angles and [m for m in inequality if angle in m] == [(angle,)]:
            slope, rest = inequality[(angle,)], Polynomial({m: c for m, c in inequality.items() if m != (angle,)})
            end = -enclosed(rest, statement.constants)[0] / slope
            ends[angle][slope < 0] = (max if slope > 0 else min)(ends[angle][slope < 0], end)
        else:
            kept.append(number)
    others = [statement.objective, *(statement.inequalities[number] for number in kept), *statement.equalities]
    others += [p for d in statement.defined.values() if d.kind not in ("cos", "sin") for p in d.arguments]
    others += entries(statement.matrices)
    elsewhere = statement.integers.union(*(polynomial.variables() for polynomial in others))
    for angle, (low, high) in ends.items():
        name = TEXT.name(statement.names[angle])
        if angle in elsewhere:
            raise ModelError(
                f"the angle {name} also occurs outside sin and cos, or is whole; an angle may occur only in them"
            )
        if high - low < _FULL_TURN:
            raise ModelError(f"the angle {name} ranges over less than a full turn; constrain its sin and cos instead")
    starts = {
        a: low if is_finite(low) else high - _FULL_TURN if is_finite(high) else -_FULL_TURN / 2
        for a, (low, high) in ends.items()
    }
    strict_facts = {statement.facts[fact].direction() for fact in statement.strict}
    result = replace(
        statement,
        inequalities=tuple(statement.inequalities[number] for number in kept),
        lower={v: end for v, end in statement.lower.items() if v not in angles},
        upper={v: end for v, end in statement.upper.items() if v not in angles},
        angles={angle: (angles[angle], float(start)) for angle, start in starts.items()},
    )
    return replace(
        result, strict=frozenset(n for n, fact in enumerate(result.facts) if fact.direction() in strict_facts)
    )
