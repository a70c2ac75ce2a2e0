"""The proof of a fixing by reduced costs: one lemma bounds a sum over the variables, and each new end follows from
it."""

from functools import partial

from sossparse._algebra.numbers import rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation
from sossparse._tree.linear.relaxation import LinearRelaxation
from sossparse._tree.nodes import Node
from sossparse._tree.proof.lemmas import Ends, Facts, Lemma, Proof, Scope
from sossparse._tree.proof.linear_step import LinearStep, RootEnds
from sossparse._tree.reduced_costs import Fixing, fixed_box


def fixed_ends(node: Node, ends: Ends, scope: Scope, facts: Facts, linear: LinearRelaxation, root: RootEnds) -> Ends:
    """The ends after the node's fixings. Their lemmas join the scope."""
    box = fixed_box(facts.model, ends.box, node.fixings)
    lemmas = dict(ends.lemmas)
    for fixing in node.fixings:
        for variable, side, value, reason in _reasons(fixing, node.cutoff, ends, scope, facts, linear, root):
            if facts.model.rounded_inward(variable, side, value) == box.end(variable, side):
                lemmas[variable, side] = facts.new_end(variable, side, value, reason, scope)
    return Ends(box, lemmas)


def _reasons(
    fixing: Fixing, cutoff: float, ends: Ends, scope: Scope, facts: Facts, linear: LinearRelaxation, root: RootEnds
) -> list[tuple[int, int, float, Proof]]:
    """Each variable, side and value of the fixing, with its proof."""
    moves = list(zip(*(part.tolist() for part in (fixing.variables, fixing.sides, fixing.slopes, fixing.values))))

    def gap_less_sum() -> Polynomial:
        claim = Polynomial.constant(rational(fixing.gap))
        for variable, side, slope, _ in moves:
            distance = facts.end_claim(variable, -side, ends.box.end(variable, -side))
            claim.add_multiple(distance, -abs(rational(slope)))
        return claim

    def by_dual(claim: Polynomial) -> Derivation:
        derivation = LinearStep(facts, linear, ends, fixing.dual).rely_on_few(0.0, root)
        return derivation if fixing.dual.is_ray else facts.cutoff(cutoff).cite(derivation)

    def by_sum(variable: int, slope: float, claim: Polynomial) -> Derivation:
        uses = facts.cite_ends(ends, ((other, -side) for other, side, _, _ in moves if other != variable))
        return facts.ledger.fact_source(facts.cite(total)).cite(Derivation(uses=uses), 1 / abs(rational(slope)))

    scope.append(total := Lemma(gap_less_sum, by_dual))
    return [(variable, side, value, partial(by_sum, variable, slope)) for variable, side, slope, value in moves]
