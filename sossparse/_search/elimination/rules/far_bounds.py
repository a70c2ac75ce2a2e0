"""Bounds D(u) t >= N(u) or <= N(u) with a positive D, where no polynomial is near enough to t = f(u).

Each kind of function names its own: see `Elementary.fractional_bounds`. For a goal P = A t + B in which A has the
right sign, P D = (A N + B D) + A (D t - N).
"""

from functools import partial

from sossparse._problem.terms.elementary import Elementary
from sossparse._reductions.ledger import Enclosure
from sossparse._search.elimination.cells import Cell
from sossparse._search.elimination.lemmas import Divisor, Goal, Lemma, Product, Zero, by_power
from sossparse._search.elimination.rules.argument_range import ArgumentRange
from sossparse._search.elimination.rules.rule import Prover


def by_far_bound(
    function: Elementary, variable: int, known: ArgumentRange, goal: Goal, cell: Cell, prover: Prover
) -> Lemma | None:
    """None if no such bound leaves a goal that is true at the samples."""
    book, prove = prover.book, partial(prover.prove, cell=cell)
    rest, slope, *higher = by_power(goal.polynomial, variable)
    for side, top, bottom, order in function.fractional_bounds(known.interval) if not higher else ():
        above, below = book.poly(top), book.poly(bottom)
        simpler = slope * above + rest * below
        if -1 in prover.signs(side * slope, cell) or -1 in prover.signs(simpler, cell):
            continue
        reason = Enclosure(variable, function.argument, order, known.interval)
        bound = book.derived(side * (below * book.variables[variable] - above), uses=known.lemmas, enclosure=reason)
        parts: list[Product | Zero] = [Product([bound, prove(Goal(side * slope))])]
        if bottom.offset:
            return book.reduced(
                goal, simpler, parts, prove, Divisor(book.derived(below, uses=known.lemmas), None, known.lemmas)
            )
        if (positive := _positive_argument(function, prover)) is not None:
            fact, ties = positive
            parts += [Zero(-goal.polynomial, tie) for tie in ties]
            return book.reduced(goal, simpler, parts, prove, Divisor(fact, fact))
    return None


def _positive_argument(function: Elementary, prover: Prover) -> tuple[Lemma, list[Lemma]] | None:
    """The strict fact that the argument is positive; and, if the argument is an abbreviation, its equation."""
    book, statement = prover.book, prover.book.system.statement
    term, own = statement.terms.get(function.argument), function.arguments[0]
    meaning = (term and term.as_abbreviation()) or own
    facts = [fact for fact in statement.strict if statement.facts[fact] == meaning]
    ties = [] if meaning == own else [book.equation(statement.equalities.index(own - meaning))]
    return (book.given(facts[0]), ties) if facts else None
