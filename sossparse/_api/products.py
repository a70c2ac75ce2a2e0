"""Unknowns that multiply each other: finding them, and the two sides between which a program alternates."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

from sossparse._algebra.polynomial import Polynomial
from sossparse._api.draft import Draft
from sossparse._api.sos_reading import Claim, Part, term_text, unknowns_in
from sossparse._api.unknowns import Auxiliary
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import naming
from sossparse._problem.formulas import Relation, polynomials_in
from sossparse._problem.terms.table import is_constant
from sossparse._support.errors import ModelError


def products_in(part: Part) -> Iterator[tuple[Any, Any]]:
    """The pairs of unknowns that multiply. One in a hypothesis multiplies an unknown that has no name, here None.

    Raises ModelError at a product that cannot be made linear by fixing one factor.
    """
    reader = part.reader
    for claim in part.claims:
        hypotheses = [formula.polynomial for formula in claim.given or () if isinstance(formula, Relation)]
        for polynomial in (claim.relation.polynomial, *hypotheses):
            for monomial in polynomial:
                factors = unknowns_in(reader, monomial)
                factors += [None] if factors and polynomial is not claim.relation.polynomial else []
                if len(factors) > min(2, len(set(factors))):
                    with naming(*part.place):
                        raise ModelError(
                            f"the term {term_text(reader, monomial)} is not linear in the unknowns. Only two different "
                            "ones may multiply, and none in a hypothesis; name a factor by a new unknown and an Eq"
                        )
                if len(factors) == 2:
                    yield factors[0], factors[1]


def require_no_products(draft: Draft) -> None:
    for part in (part for part in draft.parts if part.conditions is None):
        for first, second in products_in(part):
            term = f"the term {first.name}*{second.name}" if second else f"a hypothesis that holds {first.name}"
            raise ModelError(
                f"{part.place[0]}: {term} is not linear in the unknowns. To alternate between the factors, give one "
                f"of each product a value, as in solve(start={{{first.name}: 1}}); or make it a parameter"
            )


def with_multipliers(draft: Draft, order: Any, raised: int) -> Draft:
    """The draft in which each hypothesis with unknowns has an unknown multiplier.

    An identity has its own order, or that of the options. Under "auto" it is `raised` so far above the least.
    """
    parts = []
    for part in draft.parts:
        if part.conditions is None and any(second is None for _, second in products_in(part)):
            reader, [claim] = part.reader.copy(), part.claims
            own, *squares = _multiplied(reader, claim, part.order or (0 if order == "auto" else order), raised)
            parts.append(part._replace(reader=reader, claims=[own]))
            parts += [Part(reader, [square], part.place) for square in squares]
        else:
            parts.append(part)
    return replace(draft, parts=parts)


def _multiplied(reader: Reader, claim: Claim, order: int, raised: int) -> list[Claim]:
    """The claim less a multiple of each hypothesis with unknowns, and that those multipliers are sums of squares."""
    given = claim.given or []
    moving = [f for f in given if isinstance(f, Relation) and unknowns_in(reader, sorted(f.polynomial.variables()))]
    polynomials = [claim.relation.polynomial, *(p for formula in given for p in polynomials_in(formula))]
    indices = set[int]().union(*(polynomial.variables() for polynomial in polynomials))
    variables = {k for k in indices if not unknowns_in(reader, [k]) and not is_constant(Polynomial.monomial((k,)))}
    variables.difference_update(claim.linear)

    def degree(polynomial: Polynomial) -> int:
        return max((sum(k in variables for k in monomial) for monomial in polynomial), default=0)

    least = max((degree(polynomial) + 1) // 2 for polynomial in polynomials)
    order = max(order, least) if order else least + raised
    markers: list[tuple[int, ...]] = list(combinations_with_replacement(claim.linear, 2)) or [()]
    polynomial, squares = Polynomial(claim.relation.polynomial), []
    for hypothesis in (formula for formula in moving if formula.kind != "!="):
        most = 2 * order - degree(hypothesis.polynomial)
        multiplier = Polynomial()
        for length in range(1 + (most if hypothesis.kind == "=" else most // 2 * 2)):
            for monomial in combinations_with_replacement(sorted(variables), length):
                for marker in markers:
                    multiplier.add_term(tuple(sorted((*monomial, *marker, reader.index(Auxiliary("s"))))), 1)
        polynomial -= multiplier * hypothesis.polynomial
        if hypothesis.kind != "=":
            squares.append(Claim(Relation(multiplier, ">="), None, claim.linear, is_auxiliary=True))
    rest = [formula for formula in given if formula not in moving]
    return [claim._replace(relation=Relation(polynomial, claim.relation.kind), given=rest), *squares]


def sides(draft: Draft, started: Collection[Any]) -> tuple[list[Any], list[Any]]:
    """Two lists of unknowns such that each product has a factor in either. All of the first have a start."""
    import networkx as nx

    graph = nx.Graph([pair for part in draft.parts if part.conditions is None for pair in products_in(part)])
    if not nx.is_bipartite(graph):
        raise ModelError(
            "the unknowns that multiply do not fall into two groups with every product between them; "
            "name one factor by a new unknown and an Eq"
        )
    first, number_of = set[Any](), draft.numbers.__getitem__
    for component in nx.connected_components(graph):
        groups = sorted(nx.bipartite.sets(graph.subgraph(component)), key=lambda own: min(map(number_of, own)))
        missing = [sorted(group.difference(started), key=number_of) for group in groups]
        if all(missing):
            named = (own for own in missing if not any(isinstance(unknown, Auxiliary) for unknown in own))
            wanted = min(named, key=len, default=None)
            raise ModelError(
                f"start must give a value to one factor of each product, and has none for {wanted[0].name}"
                if wanted
                else "an unknown in a hypothesis multiplies one that is in a hypothesis too; fix one of them"
            )
        first |= groups[missing.index([])]
    ordered = sorted(graph, key=draft.numbers.__getitem__)
    return [unknown for unknown in ordered if unknown in first], [
        unknown for unknown in ordered if unknown not in first
    ]
