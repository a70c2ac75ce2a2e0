"""A contradiction from a strict inequality g > 0, where the other constraints give g <= 0.

Relaxations see only g >= 0. So they keep the points at which g = 0, such as those on the wrong side of a jump.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.highs import solve_linear
from sossparse._algebra.intervals import range_of
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import ABSURD, Derivation, Multiple
from sossparse._reductions.linear_bounds import combination
from sossparse._reductions.system import System


def refute_strict(system: System, facts: Iterable[int]) -> None:
    """Gives the system its `contradiction`, if one of these strict facts of its statement is seen to fail."""
    for fact in facts:
        if system.contradiction is not None:
            return
        opposite, multiples = -system.ledger.facts[fact], list[Multiple]()
        for inverse in system.inverses:
            opposite, more = inverse.divide(opposite)
            multiples += more
        if reason := derive_linearly(system, opposite):
            # The identity shows (-1) g >= 0, and the verifier divides by g.
            divided = replace(reason, multiples=reason.multiples + multiples, over=(fact,))
            system.contradiction = system.ledger.add_fact(ABSURD, divided)


def derive_linearly(system: System, polynomial: Polynomial) -> Derivation | None:
    """A derivation of polynomial >= 0: by interval arithmetic, or as a nonnegative combination of the constraints.

    A linear program, with a row for each monomial, chooses the constraints. Their weights are then found exactly.
    """
    if range_of(polynomial, system.interval)[0] >= 0:
        return Derivation(uses=system.box_facts(polynomial))
    sources = [*system.sources(), *(system.ledger.fact_source(bound.fact) for bound in system.box.values())]
    target = {monomial: value for monomial, value in polynomial.items() if monomial}
    if not target or not sources:
        return None
    rows: dict[Monomial, int] = {monomial: number for number, monomial in enumerate([(), *target])}
    entries = [
        (to_float(value / source.polynomial.largest), rows.setdefault(monomial, len(rows)), column)
        for column, source in enumerate(sources)
        for monomial, value in source.polynomial.items()
    ]
    values, *places = zip(*entries)
    matrix = sparse.csr_array((values, places), shape=(len(rows), len(sources)))
    wanted = np.array([to_float(target.get(monomial, 0) / polynomial.largest) for monomial in rows])[1:]
    # The combination with the least constant leaves the most room.
    constants, limits = matrix[[0]].toarray()[0], (np.zeros(len(sources)), np.full(len(sources), np.inf))
    if (weights := solve_linear(constants, matrix[1:], (wanted, wanted), limits, np.inf)) is None:
        return None
    found = combination([sources[column] for column in np.flatnonzero(weights > 0)], target)
    return found[0] if found and found[1] <= polynomial.offset else None
