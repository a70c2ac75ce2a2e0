"""When identities are imposed at sample points."""

from collections.abc import Sequence

from sossparse._relaxation.formulation import Formulation

# The order from which monomials are too ill-conditioned on a bounded set.
_LEAST_ORDER = 7
# The points of all identities together. Every matrix of the sampled SDP is dense, with up to that many rows.
_MOST_POINTS = 3000


def suits_samples(formulations: Sequence[Formulation]) -> bool:
    """Whether one of the identities has a high order on a domain, and all of them can be sampled."""
    is_high = any(max(own.cover.orders, default=0) >= _LEAST_ORDER and _has_domain(own) for own in formulations)
    points = sum(sum(formulation.moment_counts) for formulation in formulations)
    return is_high and points <= _MOST_POINTS and all(map(_can_be_sampled, formulations))


def _has_domain(formulation: Formulation) -> bool:
    return bool(formulation.system.inequalities or formulation.system.box or formulation.system.equalities)


def _can_be_sampled(formulation: Formulation) -> bool:
    """Samples need whole bases of monomials that no rule rewrites, and one of our own interior-point iterations."""
    options, statement = formulation.options, formulation.system.statement
    is_plain = not (formulation.splits_by_terms or formulation.moment_bounds or formulation.rewriting.rules)
    is_polynomial = not (statement.matrices or statement.functions)
    return is_plain and is_polynomial and options.scaling and options.solver in ("auto", "cvxopt")
