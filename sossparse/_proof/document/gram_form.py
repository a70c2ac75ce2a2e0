"""A step of a certificate as an identity with Gram matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.numbers import ZERO, Rational, significant_digits
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import UNIT

# A weight, the polynomial whose square it multiplies, and the constraints by which that is multiplied in turn.
WeightedSquare = tuple[Rational, Polynomial, tuple[Polynomial, ...]]


class GramBlock(NamedTuple):
    """product(constraints) * basis' gram basis. Where it is known, the form is also the sum of weighted `squares`."""

    constraints: Sequence[Polynomial]
    basis: Sequence[Monomial]
    gram: Sequence[Sequence[Any]]
    squares: Sequence[tuple[Rational, Polynomial]] = ()


@dataclass
class GramIdentity:
    """product(divisors) * claim = the blocks + sum(multiplier * equation) + `rest`.

    The bounds on the variables keep the rest nonnegative.
    """

    claim: Polynomial
    blocks: list[GramBlock]
    multiples: Sequence[tuple[Any, Polynomial]]
    divisors: Sequence[Polynomial] = ()
    rest: Polynomial = field(default_factory=Polynomial)

    @cached_property
    def digits(self) -> int:
        """The most digits of any number in the Gram matrices and the multipliers."""
        numbers = [entry for block in self.blocks for row in block.gram for entry in row]
        numbers += [value for multiplier, _ in self.multiples for value in multiplier.values()]
        return max(map(significant_digits, numbers), default=0)


def gram_blocks(squares: Sequence[WeightedSquare]) -> list[GramBlock]:
    """The squares, collected into as few Gram matrices as their constraints and their monomials allow."""
    groups: dict[tuple[frozenset[Any], ...], list[WeightedSquare]] = {}
    for square in squares:
        if square[0] and square[1]:
            groups.setdefault(tuple(sorted((frozenset(g.items()) for g in square[2]), key=hash)), []).append(square)
    blocks = [
        block
        for group in groups.values()
        for factors in _factorizations([square[:2] for square in group])
        for block in _connected_parts(group[0][2], factors)
    ]
    return sorted(blocks, key=lambda block: len(block.constraints))


def _factorizations(squares: list[tuple[Rational, Polynomial]]) -> list[list[tuple[Rational, Polynomial]]]:
    """The squares of each clique's matrix.

    The factors of a definite matrix follow each other, and end when there are as many as they have monomials. A later
    square in the same monomials belongs to the same matrix.
    """
    parts: list[tuple[set[Monomial], list[tuple[Rational, Polynomial]]]] = []
    for square in squares:
        is_open = bool(parts) and len(parts[-1][1]) < len(parts[-1][0])
        holders = parts[-1:] if is_open else [part for part in parts if square[1].keys() <= part[0]]
        if not holders:
            parts += (holders := [(set(), [])])
        holders[0][0].update(square[1])
        holders[0][1].append(square)
    merged = sorted(parts, key=lambda part: -len(part[0]))
    for monomials, own in merged[::-1]:
        if larger := next((part for part in merged if monomials < part[0]), None):
            larger[1].extend(own)
            own.clear()
    return [own for _, own in parts if own]


def _connected_parts(
    constraints: Sequence[Polynomial], squares: list[tuple[Rational, Polynomial]]
) -> Iterator[GramBlock]:
    """The Gram matrix of the squares, split where no square joins its rows."""
    basis = sorted({monomial for _, base in squares for monomial in base}, key=lambda m: (len(m), m))
    place = {monomial: row for row, monomial in enumerate(basis)}
    gram, joined = [[ZERO] * len(basis) for _ in basis], np.eye(len(basis), dtype=bool)
    for weight, base in squares:
        entries = [(place[monomial], value) for monomial, value in base.items()]
        for i, value in entries:
            joined[i, entries[0][0]], row, factor = True, gram[i], weight * value
            for j, other in entries:
                row[j] += factor * other
    labels = connected_components(joined, directed=False)[1].tolist()
    for label in sorted(set(labels)):
        rows = [row for row, own in enumerate(labels) if own == label]
        factors = [square for square in squares if labels[place[next(iter(square[1]))]] == label]
        yield GramBlock(constraints, [basis[i] for i in rows], [[gram[i][j] for j in rows] for i in rows], factors)


def squares_on_bounds(rest: Polynomial, facts: Sequence[Polynomial]) -> list[WeightedSquare] | None:
    """A polynomial that the bounds among the `facts` keep nonnegative, as squares times those bounds; or None.

    A linear term is a multiple of its variable's bound, less a constant. Any other must be a square times variables
    whose bound is 0.
    """
    ends: dict[tuple[int, bool], Polynomial] = {}
    for fact in facts:
        if fact.degree == 1 and len(fact.variables()) == 1:
            key = max(fact)[0], fact[max(fact)] > 0
            known = ends.setdefault(key, fact)
            if fact.offset / abs(fact[max(fact)]) < known.offset / abs(known[max(known)]):
                ends[key] = fact
    squares, constant = list[WeightedSquare](), rest.offset
    for monomial, value in rest.items():
        powers = {variable: len(list(repeats)) for variable, repeats in groupby(monomial)}
        odd = [ends.get((v, len(monomial) > 1 or value > 0)) for v, power in powers.items() if power % 2]
        bounds = tuple(bound for bound in odd if bound is not None and (len(monomial) == 1 or not bound.offset))
        weight = value / Polynomial.product(bounds)[tuple(max(bound)[0] for bound in bounds)]
        if monomial and (len(bounds) < len(odd) or weight < 0):
            return None
        if monomial:
            root = tuple(variable for variable, power in powers.items() for _ in range(power // 2))
            squares.append((weight, Polynomial.monomial(root), bounds))
            constant -= weight * bounds[0].offset if len(monomial) == 1 else ZERO
    return None if constant < 0 else [*squares, (constant, UNIT, ())]
