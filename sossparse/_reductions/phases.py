"""Pairs of variables (x, y) that act as complex numbers z = x + iy whose common phase does not matter.

Turning every z by the same angle leaves a polynomial p unchanged just if sum(x dp/dy - y dp/dx) = 0. The pairs are
found from that equation, so the problem need not have been written in complex variables.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import comb

from sossparse._algebra.elimination import Row, eliminate
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.system import System
from sossparse._support.run import check_clock

Pairs = tuple[tuple[int, int], ...]
# Entries of the equations for the pairs, and those that their elimination may update: about a second.
_MOST_ENTRIES = 500_000


def phase_pairs(system: System) -> Pairs:
    """The pairs of variables whose common rotation leaves the objective and each constraint unchanged, if any."""
    polynomials = [system.objective, *system.constraints()]
    free = _may_turn(system, polynomials)
    if len(free) < 2 or system.statement.matrices:
        return ()
    classes = _alike(free, polynomials)
    terms = Counter(v for polynomial in polynomials for monomial in polynomial for v in monomial)
    if sum(2 * comb(len(own), 2) * terms[own[0]] for own in classes) > _MOST_ENTRIES:
        return ()
    candidates = [pair for own in classes for pair in combinations(own, 2)]
    speeds = _turning_speeds(candidates, polynomials)
    pairs = tuple(pair if speed > 0 else (pair[1], pair[0]) for pair, speed in zip(candidates, speeds) if speed)
    is_disjoint = len({variable for pair in pairs for variable in pair}) == 2 * len(pairs)
    return pairs if is_disjoint and len({abs(speed) for speed in speeds if speed}) == 1 else ()


def _may_turn(system: System, polynomials: Sequence[Polynomial]) -> set[int]:
    """The variables that are in no linear term, need not be whole, and have no bound of the user's."""
    linear = {monomial[0] for polynomial in polynomials for monomial in polynomial if len(monomial) == 1}
    bounded = {variable for (variable, _), bound in system.box.items() if bound.fact < len(system.statement.facts)}
    return set(system.variables) - linear - bounded - set(system.statement.integers)


def _alike(variables: set[int], polynomials: Sequence[Polynomial]) -> list[list[int]]:
    """The classes of variables that occur alike, up to signs. Both parts of a complex variable lie in one class,
    since a quarter turn exchanges them and changes only signs.
    """
    places: dict[int, Counter[tuple[int, int, Rational]]] = defaultdict(Counter)
    for number, polynomial in enumerate(polynomials):
        check_clock()
        for monomial, value in polynomial.items():
            for variable in variables.intersection(monomial):
                places[variable][number, monomial.count(variable), abs(value)] += 1
    classes = defaultdict(list)
    for variable in sorted(places):
        classes[frozenset(places[variable].items())].append(variable)
    return list(classes.values())


def _turning_speeds(candidates: list[tuple[int, int]], polynomials: Sequence[Polynomial]) -> list[Rational]:
    """A t for each candidate (x, y), with sum(t (x dp/dy - y dp/dx)) = 0 for every p. Each free t is 1."""
    partners: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for column, (x, y) in enumerate(candidates):
        partners[y].append((x, column, 1))
        partners[x].append((y, column, -1))
    rows: dict[tuple[int, Monomial], Row] = defaultdict(dict)
    for number, polynomial in enumerate(polynomials):
        check_clock()
        for monomial, value in polynomial.items():
            for place, variable in enumerate(monomial):
                for partner, column, sign in partners.get(variable, ()):
                    row = rows[number, tuple(sorted((*monomial[:place], partner, *monomial[place + 1 :])))]
                    row[column] = row.get(column, 0) + sign * value
    equations = [{column: value for column, value in row.items() if value} for row in rows.values()]
    echelon = eliminate(equations, work=_MOST_ENTRIES)
    if echelon.deferred:
        return []
    return [sum(echelon.solved[k].values()) if k in echelon.solved else ONE for k in range(len(candidates))]
