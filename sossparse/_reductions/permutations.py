"""The group of permutations of variables that leave a system unchanged."""

from collections import Counter, defaultdict
from typing import NamedTuple

from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.symmetry import Permutation, SymmetryGraph
from sossparse._reductions.system import System


class Group(NamedTuple):
    generators: list[Permutation]
    order: int


def symmetry_group(system: System) -> Group | None:
    """The group of permutations that leave the system unchanged, or None if it is trivial or there are matrices."""
    if system.statement.matrices or not _has_twins(system.objective, system.variables):
        return None
    ledger = system.ledger
    inequalities = [ledger.facts[fact] for fact in (*system.inequalities, *(b.fact for b in system.imposed.values()))]
    equalities = [ledger.equalities[number] for number in system.equalities]
    families = [[p.scaled(1 / p.largest) for p in family] for family in (inequalities, equalities)]
    graph = SymmetryGraph(len(system.statement.names), [[system.objective], *families])
    return Group(generators, graph.order()) if (generators := graph.generators()) else None


def _has_twins(polynomial: Polynomial, variables: list[int]) -> bool:
    """Whether two variables occur with the same coefficients. That is much quicker to rule out than a symmetry."""
    colours: dict[int, int] = defaultdict(int)
    for monomial, value in polynomial.items():
        colour = hash((value, len(monomial)))
        for variable in monomial:
            colours[variable] += colour
    return max(Counter(colours[variable] for variable in variables).values(), default=0) > 1
