"""Bounds D(u) t^k >= N(u) or <= N(u) with a positive D, where no polynomial is near enough to t = f(u).

Each kind of function names its own: see `Elementary.fractional_bounds`. For a goal P = A t^k + B in which A has the
right sign, P D = (A N + B D) + A (D t^k - N). To use a bound on t^2, the goal A t + B gives way to B^2 - A^2 t^2.
"""

from functools import partial

from sossparse._algebra.flint_polynomials import Poly
from sossparse._problem.terms.elementary import Elementary, FractionalBound
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.failures import NeedsSplit
from sossparse._provers.elimination.lemmas import Divisor, Goal, Lemma, Product, Zero, by_power
from sossparse._provers.elimination.rules.argument_range import ArgumentRange
from sossparse._provers.elimination.rules.norms import binomial_norm, by_norm
from sossparse._provers.elimination.rules.rule import Prover
from sossparse._reductions.ledger import Enclosure


def by_far_bound(
    function: Elementary, variable: int, known: ArgumentRange, goal: Goal, cell: Cell, prover: Prover
) -> Lemma | None:
    """Proves the goal by bounding the function with a quotient N / D. None if no such bound leaves a goal that is true
    at the samples.
    """
    builder, prove = prover.builder, partial(prover.prove, cell=cell)

    def cleared(poly: Poly, bound: FractionalBound) -> tuple[Poly, Poly]:
        """A N + B D, and A with the sign that must be positive."""
        rest, *_, slope = by_power(poly, variable)
        return slope * builder.poly(bound.top) + rest * builder.poly(bound.bottom), bound.side * slope

    def finish(bound: FractionalBound, own: Goal) -> Lemma:
        simpler, slope = cleared(own.polynomial, bound)
        below = builder.poly(bound.bottom)
        claim = bound.side * (below * builder.variables[variable] ** bound.power - builder.poly(bound.top))
        reason = Enclosure(variable, function.argument, bound.order, known.interval)
        part = Product([builder.derived(claim, uses=known.lemmas, enclosure=reason), prove(Goal(slope))])
        if bound.bottom.offset:
            divisor = Divisor(builder.derived(below, uses=known.lemmas), None, known.lemmas)
            return builder.reduced(own, simpler, [part], prove, divisor)
        fact, ties = _positive_argument(function, prover)
        return builder.reduced(
            own, simpler, [part, *(Zero(-own.polynomial, h) for h in ties)], prove, Divisor(fact, fact)
        )

    rest, _, *higher = by_power(goal.polynomial, variable)
    for bound in function.fractional_bounds(known.interval) if not higher else ():
        way = binomial_norm(rest, goal.polynomial, bound.power)
        needed = cleared(goal.polynomial, bound) if bound.power == 1 else (rest, *cleared(way.norm, bound))
        if not any(-1 in prover.signs(poly, cell) for poly in needed):
            return (
                finish(bound, goal) if bound.power == 1 else by_norm(builder, goal, way, prove, partial(finish, bound))
            )
    return None


def _positive_argument(function: Elementary, prover: Prover) -> tuple[Lemma, list[Lemma]]:
    """The strict fact that the argument is positive; and, if the argument is an abbreviation, its equation."""
    builder, statement = prover.builder, prover.builder.system.statement
    term, own = statement.terms.get(function.argument), function.arguments[0]
    meaning = (term and term.as_abbreviation()) or own
    facts = [fact for fact in statement.strict if statement.facts[fact] == meaning]
    if not facts or (meaning != own and own - meaning not in statement.equalities):
        raise NeedsSplit
    ties = [] if meaning == own else [builder.equation(statement.equalities.index(own - meaning))]
    return builder.given(facts[0]), ties
