"""The proof of a fixing by reduced costs: one lemma bounds a sum over the variables, and each new end follows from it."""

from functools import partial

from sossparse._algebra.numbers import rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation
from sossparse._search.tree.linear.relaxation import LinearRelaxation
from sossparse._search.tree.proof.lemmas import Ends, Facts, Lemma, Scope
from sossparse._search.tree.proof.linear_step import LinearStep, RootEnds
from sossparse._search.tree.reduced_costs import Fixing


def fixed_ends(
    fixing: Fixing, cutoff: float, ends: Ends, scope: Scope, facts: Facts, linear: LinearRelaxation, root: RootEnds
) -> Ends:
    """The ends after the fixing. Their lemmas join the scope."""
    moves = list(zip(*(part.tolist() for part in (fixing.variables, fixing.sides, fixing.slopes, fixing.values))))

    def room_less_sum() -> Polynomial:
        claim = Polynomial.constant(rational(fixing.room))
        for variable, side, slope, _ in moves:
            distance = facts.end_claim(variable, -side, ends.box.end(variable, -side))
            claim.add_multiple(distance, -abs(rational(slope)))
        return claim

    def by_dual(claim: Polynomial) -> Derivation:
        return facts.cutoff(cutoff).cite(LinearStep(facts, linear, ends, fixing.dual).rely_on_few(0.0, root))

    def by_sum(variable: int, slope: float, claim: Polynomial) -> Derivation:
        uses = facts.cite_ends(ends, ((other, -side) for other, side, _, _ in moves if other != variable))
        return facts.ledger.fact_source(facts.cite(total)).cite(Derivation(uses=uses), 1 / abs(rational(slope)))

    total, lemmas = Lemma(room_less_sum, by_dual), dict(ends.lemmas)
    scope.append(total)
    for variable, side, slope, value in moves:
        lemmas[variable, side] = facts.new_end(variable, side, value, partial(by_sum, variable, slope), scope)
    return Ends(fixing.applied_to(ends.box, facts.model), lemmas)
