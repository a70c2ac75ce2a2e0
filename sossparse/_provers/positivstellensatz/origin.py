"""A homogeneous claim holds at the origin. So where it fails, a form that vanishes only there is positive."""

from collections.abc import Sequence

from sossparse._algebra.flint_polynomials import Poly
from sossparse._provers.elimination.lemmas import Lemma, LemmaBuilder, Part, Product, by_power
from sossparse._provers.positivstellensatz.hypotheses import Hypothesis, Premises
from sossparse._provers.positivstellensatz.identity_form import Algebra


def size_form(premises: Premises, algebra: Algebra) -> Poly:
    """The sum of the free variables if none is negative, or else of their squares; 1 if the claim is no form."""
    if not algebra.is_homogeneous:
        return algebra.ring.constant(1)
    has_signs = all(premises.builder.system.interval(premises.variables[v])[0] >= 0 for v in algebra.free)
    return sum(algebra.ring.gen(variable) ** (1 if has_signs else 2) for variable in algebra.free)


def away_from_origin(premises: Premises, algebra: Algebra, size: Poly) -> Hypothesis:
    """Proves size > 0. Otherwise all free variables are 0, and with them the roots and the denial."""
    builder, denial = premises.builder, algebra.hypotheses[-1].lemma

    def refute(opposite: Lemma) -> Lemma:
        ends, signs = list[Lemma](), builder.bounds_of(opposite.polynomial)
        for own in (premises.images[variable] for variable in algebra.free):
            if size.total_degree() == 1:
                ends += [builder.derived(-own, [Product([opposite])], uses=signs), *builder.bounds_of(own)]
            else:
                ends += [_by_power_of_denial(builder, side * own, 2, [Product([opposite])], []) for side in (1, -1)]
        for variable, equation in sorted(algebra.definitions.items(), reverse=True):
            *lower, lead = by_power(equation.poly, variable)
            own = premises.images[variable]
            # A root that stands times a denominator vanishes with that.
            if algebra.degrees[variable] and own in builder.variables:
                zeros = equation.times(-1 / lead.leading_coefficient())
                ends += [_by_power_of_denial(builder, -own, len(lower), zeros, list(ends)), *builder.bounds_of(own)]
        return builder.derived(-builder.one, over=[denial], uses=[*ends, *builder.bounds_of(denial.polynomial)])

    return premises.positive(size, refute)


def _by_power_of_denial(
    builder: LemmaBuilder, claim: Poly, power: int, parts: Sequence[Part], bounds: list[Lemma]
) -> Lemma:
    """claim >= 0, where -(-claim)^power is the sum of the parts and of what the bounds make nonnegative."""
    return builder.by_contradiction(
        claim, lambda denial: builder.derived(-builder.one, parts, [denial] * power, uses=bounds)
    )
