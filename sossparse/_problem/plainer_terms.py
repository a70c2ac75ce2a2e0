"""Terms whose best form is known only once the constraints are: asinh, atan2, and powers x^y with a variable y.

Those powers are exp(y log x) where x > 0. That form misses what a whole exponent adds: a negative base has a real power
then, and a rational base a rational one.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.intervals import Interval, range_of
from sossparse._algebra.numbers import INFINITY, ONE, is_finite
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._problem.data import ProblemData
from sossparse._problem.formulas import And, Formula, Or, Relation, polynomials_in
from sossparse._problem.terms.table import TermTable, is_constant
from sossparse._support.errors import ModelError

# The largest exponent, and the most exponents, for which the values of a power are listed.
_MOST_LISTED = 64


class _Known(NamedTuple):
    box: dict[int, Interval]
    positive: Collection[Polynomial]

    def range(self, polynomial: Polynomial) -> Interval:
        return range_of(polynomial, self.box)

    def is_positive(self, polynomial: Polynomial) -> bool:
        return self.range(polynomial)[0] > 0 or polynomial in self.positive


def plainer_terms(
    draft: ProblemData, formulas: Collection[Formula], table: TermTable, positive: Collection[Polynomial]
) -> tuple[Substitution, TermTable]:
    """A plainer form of each term that has one, and the table with that put in.

    A base that the constraints keep positive needs no case for 0. `positive` are the strict inequalities.
    """
    box, images = _box(draft, table), {}
    discrete = _discrete_variables(draft, formulas, table, box)
    for number, (base, exponent, plain) in table.real_powers.items():
        least, (low, high) = range_of(base, box)[0], range_of(exponent, box)
        if is_constant(base):
            continue
        if least > 0 or base in positive:
            images[number] = plain
        elif least < 0 and base not in draft.inequalities and exponent.variables() <= discrete:
            if low == high >= 0 and low.denominator == 1 and not base.variables() & table.terms.keys():
                images[number] = Expander().power(base, int(low))
            elif not (is_finite(low) and is_finite(high)) or high // 1 >= low:
                raise ModelError(
                    "a power has a whole variable in its exponent, or a fixed one, and a base that may be negative; "
                    "bound the base below by 0, or state the cases with Piecewise"
                )
    for number, plainer in table.plainer_forms.items():
        if (form := plainer(_Known(box, positive))) is not None:
            images[number] = Substitution(images)(form)
    change, changed = Substitution(images), copy.copy(table)
    changed.terms = {number: term.mapped(change) for number, term in table.terms.items()}
    return change, changed


def listed_values(draft: ProblemData, table: TermTable, terms: Collection[int]) -> Iterator[Formula]:
    """For each of these terms that is a power such as 2^k with few whole exponents, the formula that lists its values.

    No enclosure shows that exp(3 log 2) is not above 8, so a strict inequality could not exclude k = 3 without it.
    """
    box = _box(draft, table)
    for number, (base, exponent, own) in table.real_powers.items():
        is_whole = exponent.variables() <= draft.integers and all(c.denominator == 1 for c in exponent.values())
        low, high = range_of(exponent, box)
        if number in terms and not base.degree and is_whole and -_MOST_LISTED <= low <= high <= _MOST_LISTED:
            powers = range(-int(-low // 1), int(high // 1) + 1)
            pairs = ((exponent.plus(-k * ONE), own.plus(-(base.offset**k))) for k in powers)
            yield Or(tuple(And(tuple(Relation(side, "=") for side in pair)) for pair in pairs))


def _discrete_variables(
    draft: ProblemData, formulas: Collection[Formula], table: TermTable, box: dict[int, Interval]
) -> set[int]:
    """The variables and terms that are seen to take only isolated values.

    Those are the whole and the fixed ones, the one that is left in an equation among such, and terms of such.
    """
    discrete = set(draft.integers).union(v for v, (low, high) in box.items() if low == high)
    equations = [h.variables() for h in draft.equalities]
    for formula in formulas:
        if isinstance(formula, Or) and all(isinstance(part, Relation) and part.kind == "=" for part in formula.parts):
            equations.append(set[int]().union(*(p.variables() for p in polynomials_in(formula))))
    count = -1
    while count < len(discrete):
        count = len(discrete)
        for number, term in table.terms.items():
            if all(argument.variables() <= discrete for argument in term.arguments):
                discrete.add(number)
        for variables in equations:
            if len(variables - discrete) == 1:
                discrete |= variables
    return discrete


def _box(draft: ProblemData, table: TermTable) -> dict[int, Interval]:
    """An interval for each variable and term, from the bounds and from the constraints that are bounds."""
    box: dict[int, Interval] = defaultdict(lambda: (-INFINITY, INFINITY))
    for fact in (*draft.facts, *draft.equalities, *(-h for h in draft.equalities)):
        if fact.degree == 1 == len(fact.variables()):
            [variable] = fact.variables()
            (low, high), end = box[variable], -fact.offset / fact[(variable,)]
            box[variable] = (max(low, end), high) if fact[(variable,)] > 0 else (low, min(high, end))
    for number, term in table.terms.items():
        box[number] = term.enclosure([range_of(argument, box) for argument in term.arguments])
    return box
