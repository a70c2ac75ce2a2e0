"""The permutations of variables that leave a system of polynomials unchanged.

They are the automorphisms of a coloured graph, which igraph finds by BLISS (Junttila and Kaski). The graph has a vertex
for each variable, for each power of one, for each term, and for each polynomial. A term is joined to its polynomial and
to its powers, and has its coefficient as its colour.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from sossparse._algebra.polynomial import Polynomial

# The variable v goes to permutation[v].
Permutation = tuple[int, ...]


def symmetries(count: int, families: Sequence[Iterable[Polynomial]]) -> list[Permutation]:
    """Generators of the group that maps each family to itself. Any of the `count` variables that is in none stays."""
    from igraph import Graph

    colours: list[Hashable] = [("unused", variable) for variable in range(count)]
    edges: list[tuple[int, int]] = []
    powers: dict[tuple[int, int], int] = {}

    def vertex(colour: Hashable, *neighbours: int) -> int:
        edges.extend((len(colours), other) for other in neighbours)
        colours.append(colour)
        return len(colours) - 1

    def power_vertex(variable: int, power: int) -> int:
        if (variable, power) not in powers:
            colours[variable], powers[variable, power] = "variable", vertex(("power", power), variable)
        return powers[variable, power]

    for number, family in enumerate(families):
        for terms in dict.fromkeys(frozenset(polynomial.items()) for polynomial in family):
            own = vertex(("polynomial", number))
            for monomial, value in terms:
                vertex(("term", value), own, *(power_vertex(*factor) for factor in Counter(monomial).items()))
    numbers = {colour: number for number, colour in enumerate(dict.fromkeys(colours))}
    generators = Graph(len(colours), edges).automorphism_group(color=[numbers[colour] for colour in colours])
    return [tuple(generator[:count]) for generator in generators]


def subgroup(count: int, generators: Sequence[Permutation], most: int) -> list[Permutation]:
    """All elements of the group, the identity first. A generator that would make more than `most` is left out."""
    elements, used = [tuple(range(count))], list[Permutation]()
    for generator in generators:
        grown, known = list(elements), set(elements)
        for element in grown:
            products = {tuple(factor[v] for v in element) for factor in (*used, generator)} - known
            known |= products
            grown += sorted(products)
            if len(grown) > most:
                break
        else:
            elements, used = grown, [*used, generator]
    return elements
