"""Which sets of variables get a moment matrix, and of what order."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from sossparse._algebra.polynomial import Polynomial
from sossparse._sparsity.chordal import Clique, Graph, chordal_cliques, graph_of


@dataclass(frozen=True)
class Cover:
    """Cliques of variables, each with its relaxation order."""

    cliques: tuple[Clique, ...]
    orders: tuple[int, ...]

    @classmethod
    def uniform(cls, cliques: Sequence[Clique], order: int) -> "Cover":
        return cls(tuple(cliques), (order,) * len(cliques))

    @classmethod
    def maximal(cls, pairs: Iterable[tuple[Clique, int]]) -> "Cover":
        """The cover by these cliques and orders, without the cliques that lie in another of at least their order."""
        cover = cls(*zip(*sorted(set(pairs))))
        kept = [pair for pair in zip(cover.cliques, cover.orders) if len(cover.hosts(*pair)) == 1]
        return cls(*zip(*kept))

    @cached_property
    def holders(self) -> dict[int, set[int]]:
        """The cliques that hold each variable."""
        holders = defaultdict(set)
        for number, clique in enumerate(self.cliques):
            for variable in clique:
                holders[variable].add(number)
        return holders

    def hosts(self, variables: Collection[int], order: int) -> list[int]:
        """The cliques of at least `order` that hold all of `variables`."""
        holders = sorted((self.holders[variable] for variable in variables), key=len)
        common = set.intersection(*holders) if holders else range(len(self.cliques))
        return sorted(number for number in common if self.orders[number] >= order)


def half_degree(degree: int) -> int:
    return (degree + 1) // 2


def csp_graph(variables: Iterable[int], objective: Polynomial, constraints: Sequence[Polynomial]) -> Graph:
    """The graph in which two variables are adjacent if they share a term of the objective, or a constraint."""
    return graph_of(variables, [*objective, *(constraint.variables() for constraint in constraints)])


def correlative_cliques(
    variables: Sequence[int], objective: Polynomial, constraints: Sequence[Polynomial]
) -> list[Clique]:
    graph = csp_graph(variables, objective, constraints)
    return chordal_cliques(graph, lambda: _signatures(variables, [objective, *constraints])) or [()]


def minimal_cover(variables: Sequence[int], objective: Polynomial, constraints: Sequence[Polynomial]) -> Cover:
    """The least that holds every term: order 1 on the graph of terms, and more only around terms of higher degree.

    A constraint that then lies in no clique is imposed on the moments alone, without a localizing matrix.
    """
    terms = [monomial for polynomial in (objective, *constraints) for monomial in polynomial]
    pairs = [(clique, 1) for clique in chordal_cliques(graph_of(variables, terms)) or [()]]
    for order in sorted({half_degree(len(monomial)) for monomial in objective} - {0, 1}):
        high = [monomial for monomial in objective if half_degree(len(monomial)) >= order]
        pairs += [(clique, order) for clique in chordal_cliques(graph_of(set().union(*high), high))]
    for constraint in constraints:
        if high := [monomial for monomial in constraint if len(monomial) > 2]:
            cliques = chordal_cliques(graph_of(set().union(*high), high))
            pairs += [(clique, half_degree(constraint.degree)) for clique in cliques]
    return Cover.maximal(pairs)


def merged_cliques(cliques: Sequence[Clique], size: int) -> list[Clique]:
    """Overlapping cliques joined, most overlap first, while they stay within `size` variables."""
    cover, groups = Cover.uniform(cliques, 1), [set(clique) for clique in cliques]
    links = {pair for holders in map(sorted, cover.holders.values()) for pair in zip(holders, holders[1:])}
    leader = list(range(len(groups)))
    for link in sorted(links, key=lambda pair: (-len(groups[pair[0]] & groups[pair[1]]), pair)):
        first, second = link
        while leader[first] != first or leader[second] != second:
            first, second = leader[first], leader[second]
        if first != second and len(groups[first] | groups[second]) <= size:
            groups[first] |= groups[second]
            leader[second] = first
    return sorted(tuple(sorted(group)) for number, group in enumerate(groups) if leader[number] == number)


def _signatures(variables: Sequence[int], polynomials: Sequence[Polynomial]) -> dict[int, int]:
    """A colour for each variable that depends on neither names nor order, so that neither changes the extension."""
    colours = dict.fromkeys(variables, 0)
    for _ in range(3):
        refined = dict(colours)
        for polynomial in polynomials:
            terms = {m: hash((value, len(m), sum(colours[v] for v in m))) for m, value in polynomial.items()}
            whole = sum(terms.values())
            for monomial, term in terms.items():
                for variable in monomial:
                    refined[variable] += hash((term, whole))
        colours = refined
    return colours
