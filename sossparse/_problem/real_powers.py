"""Powers such as x^y whose base the constraints keep positive. They are exp(y log x), without a case for x = 0."""

import copy
from collections import defaultdict
from collections.abc import Collection

from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import INFINITY
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._problem.data import ProblemData
from sossparse._problem.terms.table import TermTable
from sossparse._support.errors import ModelError


def plain_powers(
    draft: ProblemData, table: TermTable, positive: Collection[Polynomial]
) -> tuple[Substitution, TermTable]:
    """The plain form of each such power, and the table with that put in. `positive` are the strict inequalities."""
    box, images = _box(draft, table), {}
    for number, (base, exponent, plain) in table.real_powers.items():
        least = range_of(base, box)[0]
        if least > 0 or base in positive:
            images[number] = plain
        elif least < 0 and exponent.variables() <= draft.integers and base not in draft.inequalities:
            raise ModelError(
                "a power has a whole variable in its exponent, and a base that may be negative; "
                "bound the base below by 0, or state the cases with Piecewise"
            )
    change, changed = Substitution(images), copy.copy(table)
    changed.terms = {number: term.mapped(change) for number, term in table.terms.items()}
    return change, changed


def _box(draft: ProblemData, table: TermTable) -> dict[int, Interval]:
    """An interval for each variable and term, from the bounds and from the inequalities that are bounds."""
    box: dict[int, Interval] = defaultdict(lambda: (-INFINITY, INFINITY))
    for fact in draft.facts:
        if fact.degree == 1 == len(fact.variables()):
            [variable] = fact.variables()
            (low, high), end = box[variable], -fact.offset / fact[(variable,)]
            box[variable] = (max(low, end), high) if fact[(variable,)] > 0 else (low, min(high, end))
    for number, term in table.terms.items():
        box[number] = term.enclosure([range_of(argument, box) for argument in term.arguments])
    return box
